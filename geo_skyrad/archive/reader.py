"""Reading an archive."""

import os
from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from geo_skyrad.archive import store
from geo_skyrad.archive.ledger import Ledger
from geo_skyrad.errors import InputError
from geo_skyrad.grid import Grid

if TYPE_CHECKING:
    import xarray as xr

_ALL = slice(None)
_CELLS_PER_DASK_CHUNK = 8_000_000


@dataclass(frozen=True, eq=False)
class Archive:
    """A picklable, read-only snapshot: scenes added after `open` are not seen.

    `times` are the nominal slots, sorted and unique. `scan_times` say when the centre of the grid was scanned, and
    `complete` whether all of a scene's segments were there. `source` is the sensor family, such as "ahi".
    """

    path: Path
    grid: Grid
    band: str
    source: str
    simulated: bool
    times: pd.DatetimeIndex = field(repr=False)
    scan_times: pd.DatetimeIndex = field(repr=False)
    complete: np.ndarray = field(repr=False)
    inputs: list[str] = field(repr=False)
    rejected: list[dict[str, str]] = field(repr=False)
    _chunks: np.ndarray = field(repr=False)

    @classmethod
    def open(cls, path: str | Path) -> "Archive":
        identity = store.read_identity(Path(path))
        ledger = Ledger.load(Path(path))
        chunks = np.argsort([scene.time for scene in ledger.scenes])
        scenes = [ledger.scenes[number] for number in chunks]
        return cls(
            path=Path(path).absolute(),  # workers may have another current directory
            **vars(identity),
            times=_utc([scene.time for scene in scenes]),
            scan_times=_utc([scene.scan_time for scene in scenes]),
            complete=np.array([not scene.missing for scene in scenes], bool),
            inputs=[name for scene in scenes for name in scene.files],
            rejected=[{"file": rejection.file, "reason": rejection.reason} for rejection in ledger.rejected],
            _chunks=chunks,
        )

    def read(self, scenes: Sequence[int] | np.ndarray, rows: slice = _ALL, columns: slice = _ALL) -> np.ndarray:
        """Reflectivity as float32 (scene, row, column), NaN where missing. `scenes` are positions in `times`."""
        top, bottom, row_step = rows.indices(self.grid.height)
        if row_step < 0:
            raise ValueError("rows are read from north to south")
        band = np.empty((max(bottom - top, 0), self.grid.width), store.COUNT)
        window = band[::row_step, columns]
        reflectivity = np.empty((len(scenes), *window.shape), np.float32)
        for position, scene in enumerate(scenes):
            self._read_rows(scene, top, band)
            reflectivity[position] = store.decode(window)
        return reflectivity

    def intact(self) -> np.ndarray:
        """Whether each scene's chunk is there, at its full size."""
        return np.array([store.has_chunk(self.path, number, self.grid) for number in self._chunks], bool)

    def to_xarray(self) -> "xr.Dataset":
        """`reflectivity(time, lat, lon)`, lazy and sorted by time. Times are UTC, without a zone, as in NetCDF."""
        import dask.array as da
        import xarray as xr

        height, width = self.grid.shape
        positions = da.arange(len(self.times), chunks=max(_CELLS_PER_DASK_CHUNK // (height * width), 1))
        values = positions.map_blocks(
            self.read, new_axis=(1, 2), chunks=(*positions.chunks, height, width), meta=np.empty((0, 0, 0), np.float32)
        )
        described = store.describe(store.Identity(self.grid, self.band, self.source, self.simulated))
        coordinates = {
            "time": ("time", self.times.tz_localize(None), described["time"]),
            "scan_time": ("time", self.scan_times.tz_localize(None), described["scan_time"]),
            "lat": ("lat", self.grid.lat, described["lat"]),
            "lon": ("lon", self.grid.lon, described["lon"]),
        }
        reflectivity = (("time", "lat", "lon"), values, described["reflectivity"])
        return xr.Dataset({"reflectivity": reflectivity}, coordinates, described[""])

    def _read_rows(self, scene: int, top: int, band: np.ndarray) -> None:
        path = store.chunk_path(self.path, self._chunks[scene])
        try:
            with path.open("rb") as chunk:
                whole = os.fstat(chunk.fileno()).st_size == store.chunk_size(self.grid)
                chunk.seek(top * self.grid.width * band.itemsize)
                chunk.readinto(band.data)
        except FileNotFoundError:
            raise InputError(
                f"{path}, the scene of {self.times[scene]:%Y-%m-%d %H:%M} UTC, is missing. Ingest that day again; on a "
                "cluster, check that every worker sees the archive at this path."
            ) from None
        if not whole or band.min(initial=store.MISSING) == store.BLANKED:
            raise InputError(
                f"{path}, the scene of {self.times[scene]:%Y-%m-%d %H:%M} UTC, is damaged. "
                "Delete that file and ingest that day again."
            )


def _utc(seconds: list[int]) -> pd.DatetimeIndex:
    return pd.to_datetime(seconds, unit="s", utc=True).as_unit("ns")
