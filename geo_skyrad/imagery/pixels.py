"""Which pixels are missing data that the file does not mark, and which are only dark.

A lone black pixel is real: the provider's resampling makes one where dark sea lies beside a bright cloud.
"""

import numpy as np
from scipy import ndimage

from geo_skyrad.imagery.calibration import DARKEST_VISIBLE, IMPOSSIBLE_ALBEDO
from geo_skyrad.imagery.sunlight import MAX_SUN_ZENITH

_DARKEST_SUNLIT_ALBEDO = DARKEST_VISIBLE * np.cos(np.radians(MAX_SUN_ZENITH))
_DEEPEST_NOISE = -0.05
_SHORTEST_RUN = 4
_BRIGHTEST_RUN = 1.6  # above any sensor's saturation, equal values in a run are a fill value


def impossible_pixels(albedo: np.ndarray, visible: bool) -> np.ndarray:
    black = albedo < _DARKEST_SUNLIT_ALBEDO if visible else albedo <= 0
    lost = lost_pixels(black, albedo, visible) | lost_pixels(albedo > _BRIGHTEST_RUN, albedo, visible=False)
    return lost | (albedo < _DEEPEST_NOISE) | (albedo > IMPOSSIBLE_ALBEDO)


def lost_pixels(black: np.ndarray, values: np.ndarray, visible: bool) -> np.ndarray:
    """In a visible band, the `black` pixels that touch another.

    In other bands the sea can be black too. It has noise, so only runs of one value along a line or column are lost.
    """
    if not black.any():
        return black
    if visible:
        around = np.pad(black, 1).astype(np.uint8)
        around = around[:-2] + around[1:-1] + around[2:]
        return black & (around[:, :-2] + around[:, 1:-1] + around[:, 2:] > 1)
    return _runs(black, values) | _runs(black.T, values.T).T


def _runs(black: np.ndarray, values: np.ndarray) -> np.ndarray:
    pairs = black[:, 1:] & (values[:, 1:] == values[:, :-1])
    pairs = ndimage.binary_opening(pairs, np.ones((1, _SHORTEST_RUN - 1), bool))
    return np.pad(pairs, ((0, 0), (1, 0))) | np.pad(pairs, ((0, 0), (0, 1)))
