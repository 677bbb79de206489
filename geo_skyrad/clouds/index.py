"""Cloud index and sky type (Cano et al. 1986; Janjai et al. 2013)."""

import numpy as np
from numpy.typing import ArrayLike

SKY_TYPES = 10


def sky_type(cloud_index: ArrayLike) -> np.ndarray:
    """Class 1 (clear) to 10 (overcast) by tenths of the cloud index, and 0 where that is missing.

    Upper edges belong to the class: 0.1 is type 1. Values outside 0 to 1 fall in the end classes.
    """
    # The margin keeps 0.3, which is 0.30000001 in single precision, in its own class.
    tenths = np.ceil(np.asarray(cloud_index) * SKY_TYPES - 1e-5)
    return np.nan_to_num(np.clip(tenths, 1, SKY_TYPES)).astype(np.int8)
