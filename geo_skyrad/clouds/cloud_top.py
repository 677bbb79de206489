"""The reflectivity of thick cloud, which is where the cloud index reaches 1."""

from collections.abc import Iterable

import numpy as np

from geo_skyrad.clouds.index import BRIGHTEST_CLOUD

TYPICAL_GROUND = 0.12  # in calibrated imagery of Thailand
# A cloud that lets no light through reflects it all. Only a cloud's side, facing a low sun, looks brighter.
DEEP_CLOUD = 1.0
BRIGHTEST_SHARE = 0.005
THICK_CLOUD = 0.65  # in calibrated imagery; a cell that never got this bright has seen none
THICK_CLOUD_CONTRAST = 4  # as a multiple of the ground; this is enough too where the scale is unknown
_LEVELS_PER_UNIT = 1000


def robust_cloud(samples: Iterable[np.ndarray], calibrated: bool) -> tuple[float, bool]:
    """One value for all cells, and whether it was seen rather than assumed. `samples` yields (scene, cell).

    Each cell offers the level that its brightest half percent of views reach, and never one of its two brightest.
    The median of the offers passes over hot pixels and glint. Where under a tenth of the cells saw thick cloud,
    `DEEP_CLOUD` stands in. A signal that is not calibrated is scaled down where its ground is dark, but not up where
    that is bright, as desert is.
    """
    at_or_below = np.cumsum(sum(map(_histogram, samples)), axis=1)
    at_or_below = at_or_below[at_or_below[:, -1] > 0]
    if not len(at_or_below):
        return DEEP_CLOUD, False
    count = at_or_below[:, -1:]
    top = np.argmax(at_or_below >= count - np.maximum(BRIGHTEST_SHARE * count, 2), axis=1) / _LEVELS_PER_UNIT
    ground = np.argmax(at_or_below >= 0.1 * count, axis=1) / _LEVELS_PER_UNIT
    saw_cloud = top >= (THICK_CLOUD if calibrated else np.minimum(THICK_CLOUD_CONTRAST * ground, THICK_CLOUD))
    if saw_cloud.mean() >= 0.1:
        return float(np.median(top[saw_cloud])), True
    scale = 1 if calibrated else min(float(np.median(ground)) / TYPICAL_GROUND, 1)
    return DEEP_CLOUD * scale, False


def _histogram(views: np.ndarray) -> np.ndarray:
    levels, cells = round(BRIGHTEST_CLOUD * _LEVELS_PER_UNIT) + 1, views.shape[1]
    possible = (views > 0) & (views <= BRIGHTEST_CLOUD)
    bins = np.rint(views[possible] * _LEVELS_PER_UNIT).astype(int) + np.nonzero(possible)[1] * levels
    return np.bincount(bins, minlength=cells * levels).reshape(cells, levels)
