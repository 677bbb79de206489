"""Zenith radiance of a cloudless tropical sky."""

import numpy as np
from numpy.typing import ArrayLike

Cubic = tuple[float, float, float, float]

PUBLISHED: Cubic = (0.0008, -0.0690, 2.9288, -10.5170)


def clear_sky_zenith_radiance(altitude: ArrayLike, coefficients: Cubic = PUBLISHED) -> np.ndarray:
    """Rz = 0.0008 α³ - 0.0690 α² + 2.9288 α - 10.5170 in W/m²/sr (Kanchanachat et al. 2025).

    α is the sun's altitude in degrees, and `coefficients` run from the highest power down. The result is 0 at night
    and where the cubic is negative, which for the published one is below about 4°. It was fitted to cloudless scans
    at Nakhon Pathom from 8:00 to 16:00. Never scale a dome by it: with a low sun that implies more diffuse light
    than the whole GHI.
    """
    altitude = np.asarray(altitude)
    a, b, c, d = coefficients
    return np.where(altitude <= 0, 0, np.maximum(((a * altitude + b) * altitude + c) * altitude + d, 0))
