"""What the chain needs of its input. A station's series is an archive of one cell."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Protocol

import numpy as np
import pandas as pd

from geo_skyrad.errors import InputError
from geo_skyrad.grid import Grid
from geo_skyrad.solar.position import HIGH_SUN, sun_at, sun_from_earth


class Imagery(Protocol):
    @property
    def grid(self) -> Grid: ...
    @property
    def times(self) -> pd.DatetimeIndex: ...
    @property
    def scan_times(self) -> pd.DatetimeIndex: ...
    def read(self, scenes: Sequence[int] | np.ndarray, rows: slice, columns: slice) -> np.ndarray: ...


@dataclass(frozen=True, eq=False)
class PixelSeries:
    """One pixel's reflectivity, of a scale that is not known."""

    grid: Grid
    times: pd.DatetimeIndex
    scan_times: pd.DatetimeIndex
    values: np.ndarray

    @classmethod
    def at(cls, lat: float, lon: float, reflectivity: pd.Series, name: str) -> "PixelSeries":
        """Keep the values with the sun above 10 degrees, as ingest does."""
        times = pd.DatetimeIndex(reflectivity.index).tz_convert("UTC")
        kept = (
            sun_at(sun_from_earth(times), lat, np.array([lon])).up[:, 0] > HIGH_SUN
        ) & reflectivity.notna().to_numpy()
        if not kept.any():
            raise InputError(
                f"{name} has no reflectivity with the sun above 10 degrees at {lat:g}, {lon:g}. "
                "Check the position and the times' zone."
            )
        size = 0.03
        grid = Grid(lon - size / 2, lat + size / 2, size, 1, 1)
        return cls(grid, times[kept], times[kept], reflectivity.to_numpy(np.float32)[kept])

    def read(self, scenes: Sequence[int] | np.ndarray, rows: slice, columns: slice) -> np.ndarray:
        return self.values[np.asarray(scenes), None, None][:, rows, columns]
