"""Cloud index and sky type (Cano et al. 1986; Janjai et al. 2013)."""

import math

import numpy as np
from numpy.typing import ArrayLike

from geo_skyrad.compiled import compiled
from geo_skyrad.grid import KM_PER_DEGREE

SKY_TYPES = 10
SKY_WIDTH_KM = 27
BRIGHTEST_CLOUD = 1.5  # no cloud, averaged over a cell, reflects more; such a value is a hot pixel or glint
DARKEST_SHADOW = 0.25  # of the ground's reflectivity; the air alone is brighter than that
LEAST_CONTRAST = 0.2  # of the cloud's reflectivity, below which cloud cannot be told from ground


def cloud_index(reflectivity: np.ndarray, ground: np.ndarray, cloud: np.ndarray | float) -> np.ndarray:
    """n = (ρ − ρG) / (ρC − ρG), not clipped. NaN where the ground is nearly as bright as cloud, as snow is."""
    contrast = cloud - ground
    return (reflectivity - ground) / np.where(contrast > LEAST_CONTRAST * cloud, contrast, np.nan)


def is_faulty(reflectivity: np.ndarray, ground: np.ndarray, cloud: np.ndarray | float) -> np.ndarray:
    """Values that no sky explains: black scan lines and frames, hot pixels and glint."""
    return (reflectivity < DARKEST_SHADOW * ground) | (reflectivity > BRIGHTEST_CLOUD * np.maximum(cloud, 1))


def sky_reach(resolution: float, lat: float) -> tuple[int, int]:
    """Rows and columns, on each side of a cell, of the odd window nearest to 27 km."""
    cells = SKY_WIDTH_KM / (KM_PER_DEGREE * resolution)
    return int(cells / 2), int(cells / max(math.cos(math.radians(lat)), 0.2) / 2)


@compiled
def window_mean(index: np.ndarray, row: int, reach: tuple[int, int]) -> np.ndarray:
    """Mean of `index` (scene, row, column) around each cell of one row, as (scene, column).

    Missing neighbours are left out, and a missing cell stays missing.
    """
    scenes, height, width = index.shape
    rows, columns = reach
    mean = np.empty((scenes, width), np.float32)
    strips = np.empty((2, width + 2 * columns), np.float32)
    windows = np.empty((2, width), np.float32)
    for scene in range(scenes):
        strips[:] = 0
        windows[:] = 0
        sums, counts = strips[0, columns:], strips[1, columns:]
        for neighbour in range(max(row - rows, 0), min(row + rows + 1, height)):
            values = index[scene, neighbour]
            for column in range(width):
                seen = not np.isnan(values[column])
                sums[column] += values[column] if seen else np.float32(0)
                counts[column] += np.float32(seen)
        for part in range(2):
            window = windows[part]
            for shift in range(2 * columns + 1):
                strip = strips[part, shift:]
                for column in range(width):
                    window[column] += strip[column]
        for column in range(width):
            mean[scene, column] = windows[0, column] / windows[1, column] + index[scene, row, column] * np.float32(0)
    return mean


def sky_type(cloud_index: ArrayLike) -> np.ndarray:
    """Class 1 (clear) to 10 (overcast) by tenths of the cloud index, and 0 where that is missing.

    Upper edges belong to the class: 0.1 is type 1. Values outside 0 to 1 fall in the end classes.
    """
    # The margin keeps 0.3, which is 0.30000001 in single precision, in its own class.
    tenths = np.ceil(np.asarray(cloud_index) * SKY_TYPES - 1e-5)
    return np.fmax(np.clip(tenths, 1, SKY_TYPES), 0).astype(np.int8)
