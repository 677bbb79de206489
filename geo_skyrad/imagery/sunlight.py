"""The sun's part in an image: which slots have daylight, and albedo to reflectivity."""

from collections.abc import Iterable

import numpy as np
from pyorbital.astronomy import cos_zen, sun_earth_distance_correction

from geo_skyrad.places.grid import Grid

MAX_SUN_ZENITH = 80.0
_SECONDS_PER_DEGREE = 240


def to_reflectivity(albedo: np.ndarray, seconds: np.ndarray, slot: int, grid: Grid) -> np.ndarray:
    """ρ = A d² / cos Zs, with the sun where it stood when each cell was scanned, `seconds` after the slot.

    A is the albedo, Satpy's `reflectance` / 100, and d the Earth-Sun distance in AU. NaN where Zs > 80°.
    """
    time = np.datetime64(slot, "s")
    # Within minutes the sun only moves west, so a later scan is the same as a place further east.
    cos_zenith = cos_zen(time, grid.lon + seconds / _SECONDS_PER_DEGREE, grid.lat[:, np.newaxis])
    cos_zenith[cos_zenith < np.cos(np.radians(MAX_SUN_ZENITH))] = np.nan
    return (albedo * sun_earth_distance_correction(time) ** 2 / cos_zenith).astype(np.float32)


def is_sunlit(time: int, grid: Grid, max_zenith: float) -> np.ndarray:
    return cos_zen(np.datetime64(time, "s"), grid.lon, grid.lat[:, np.newaxis]) >= np.cos(np.radians(max_zenith))


def daylight_slots(slots: Iterable[int], grid: Grid, *minutes_after: float) -> set[int]:
    """The slots for which the sun is high enough anywhere on the grid, at any of `minutes_after` their start."""
    times = np.array(sorted(set(slots)), "datetime64[s]")
    lon = np.linspace(grid.lon[0], grid.lon[-1], 9)
    lit = np.zeros(len(times), bool)
    for lat in np.linspace(grid.lat[0], grid.lat[-1], 9):
        for minutes in minutes_after:
            cos_zenith = cos_zen(times[:, np.newaxis] + np.timedelta64(round(minutes * 60), "s"), lon, lat)
            lit |= cos_zenith.max(axis=1) >= np.cos(np.radians(MAX_SUN_ZENITH))
    return set(times[lit].astype(np.int64).tolist())
