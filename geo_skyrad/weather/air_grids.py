"""What `--atmosphere` names: NetCDF grids of aerosol, water vapour, temperature and wind."""

import glob
import re
import warnings
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from geo_skyrad.errors import InputError
from geo_skyrad.places.grid import Grid
from geo_skyrad.solar.lookup import linear_weights

if TYPE_CHECKING:
    import xarray as xr


@dataclass(frozen=True)
class Quantity:
    """`names` are those of MERRA-2, CAMS, ERA5 and CF, best first. `units` give the scale and offset to our unit."""

    title: str
    names: tuple[str, ...]
    units: dict[str, tuple[float, float]]
    limits: tuple[float, float]


_PURE = dict.fromkeys(("", "1", "~", "-", "none", "dimensionless", "unitless", "numeric"), (1.0, 0.0))
_CELSIUS = dict.fromkeys(
    ("c", "°c", "degc", "celsius", "degreec", "degreesc", "degreecelsius", "degreescelsius"), (1, 0)
)
# fmt: off
_NANOMETRES = {
    "totexttau": 550, "aod550": 550, "od550aer": 550, "aodana": 550, "aot550": 550, "aod500": 500, "aod469": 469,
    "aod670": 670, "aod700": 700, "aod865": 865, "aod1240": 1240, "beta": 1000,
}
QUANTITIES = {
    "aerosol": Quantity("aerosol depth", tuple(_NANOMETRES), _PURE, (-0.05, 15)),
    "alpha": Quantity("Ångström exponent", ("totangstr", "alpha", "angstromexponent"), _PURE, (-1, 4)),
    "water": Quantity(
        "water vapour",
        ("tqv", "tcwv", "prw", "pwater", "pwat", "precipitablewater", "atmospheremasscontentofwatervapor"),
        {"kgm-2": (0.1, 0), "kg/m2": (0.1, 0), "mm": (0.1, 0), "cm": (1, 0), "gcm-2": (1, 0), "g/cm2": (1, 0)},
        (0, 12)),
    "temp_air": Quantity(
        "air temperature", ("t2m", "2t", "t2mmean", "tas", "tempair"),
        {"k": (1, -273.15), "kelvin": (1, -273.15), **_CELSIUS}, (-90, 60)),
    "wind_speed": Quantity(
        "wind speed", ("si10", "10si", "sfcwind", "ws10m", "windspeed"), {"ms-1": (1, 0), "m/s": (1, 0)}, (0, 60)),
}
# fmt: on
# How each kind of time axis names a day.
_STEPS: dict[str, Callable[[Any, Any, Any], Any]] = {
    "climatology": lambda year, month, day: month,
    "months": lambda year, month, day: 100 * year + month,
    "days": lambda year, month, day: 10000 * year + 100 * month + day,
}
_USUAL_CELL = 0.75  # degrees, for a grid of one row or column


@dataclass(frozen=True, eq=False)
class Field:
    """One quantity around a region, as (time, lat, lon) with both coordinates ascending."""

    values: np.ndarray
    lat: np.ndarray
    lon: np.ndarray
    cell: float  # degrees
    step: str  # one of `_STEPS`
    keys: np.ndarray
    nanometres: int | None

    def during(self, days: pd.DatetimeIndex) -> np.ndarray:
        """For days of one month: (day, lat, lon), or (1, lat, lon) if the values are monthly."""
        wanted = _keys(self.step, days if self.step == "days" else days[:1])
        return self.values[np.abs(self.keys - wanted[:, None]).argmin(axis=1)]

    def spread(self, values: np.ndarray, lat: np.ndarray, lon: np.ndarray) -> np.ndarray:
        """Interpolate `values` on this grid linearly to another, as (time, 1, place)."""
        spread = linear_weights(lat, self.lat) @ values.astype(np.float32) @ linear_weights(lon, self.lon).T
        return spread.reshape(len(values), 1, -1)


@dataclass(frozen=True)
class Atmosphere:
    """Which file and variable hold each quantity. The values are read once the region and the period are known."""

    name: str
    variables: dict[str, list[tuple[Path, str]]]

    @classmethod
    def load(cls, specs: Sequence[str | Path]) -> "Atmosphere":
        variables: dict[str, list[tuple[Path, str]]] = {}
        paths = list(dict.fromkeys(path for spec in specs for path in _find(spec)))
        for path in paths:
            with _opened(path) as dataset:
                found = {key: name for key, kind in QUANTITIES.items() if (name := _variable(dataset, kind))}
                if not found:
                    raise InputError(
                        f"--atmosphere {path} has no aerosol, water vapour or temperature among its variables "
                        f"({', '.join(map(str, dataset.data_vars))}). Give TOTEXTTAU or aod550, and TQV or tcwv."
                    )
                for key, name in found.items():
                    _conversion(path, dataset[name], QUANTITIES[key])
                    variables.setdefault(key, []).append((path, name))
        name = ", ".join(path.name for path in paths[:3]) + f" and {len(paths) - 3} more" * (len(paths) > 3)
        if "aerosol" not in variables and variables.keys() & {"water", "alpha"} and "temp_air" not in variables:
            raise InputError(f"--atmosphere {name} has no aerosol depth. Also give a file of TOTEXTTAU or aod550.")
        return cls(name, variables)

    def around(self, grid: Grid, days: pd.DatetimeIndex) -> dict[str, Field]:
        """Refuses a quantity that misses any of the grid or of the days."""
        return {key: _field(files, QUANTITIES[key], grid, days) for key, files in self.variables.items()}


def _find(spec: str | Path) -> list[Path]:
    path = Path(spec)
    if path.is_file():
        return [path]
    matches = path.glob("*.nc*") if path.is_dir() else map(Path, glob.glob(str(spec)))  # noqa: PTH207
    if not (paths := sorted(matches)):
        raise InputError(f"--atmosphere {spec}: there is no such file. Give NetCDF files, or a folder of them.")
    return paths


@contextmanager
def _opened(path: Path) -> Iterator["xr.Dataset"]:
    import xarray as xr

    try:
        with (
            warnings.catch_warnings(action="ignore", category=xr.SerializationWarning),  # of a climatology's year 1
            xr.open_dataset(path, engine="netcdf4", decode_timedelta=False) as dataset,
        ):
            yield dataset
    except InputError:
        raise
    except (OSError, RuntimeError, ValueError) as error:
        cause = "has times that are not understood" if "time units" in str(error) else "is not NetCDF, or is cut off"
        raise InputError(f"--atmosphere {path} {cause}. Download it again as NetCDF, and unpack any zip.") from None


def _plain(name: object) -> str:
    return re.sub(r"[\s_*^().]", "", str(name).lower())


def _variable(dataset: "xr.Dataset", quantity: Quantity) -> str | None:
    names = {_plain(values.attrs.get("standard_name")): name for name, values in dataset.data_vars.items()}
    names |= {_plain(name): name for name in dataset.data_vars}
    return next((str(names[name]) for name in quantity.names if name in names), None)


def _conversion(path: Path, values: "xr.DataArray", quantity: Quantity) -> tuple[float, float]:
    unit = values.attrs.get("units", "")
    if _plain(unit) not in quantity.units:
        raise InputError(
            f"--atmosphere {path}: {values.name} has the unit {unit!r}, which is not known for {quantity.title}. "
            f"Set its `units` to {' or '.join([known for known in quantity.units if known][:4:3])}, and convert it."
        )
    return quantity.units[_plain(unit)]


def _field(files: list[tuple[Path, str]], quantity: Quantity, grid: Grid, days: pd.DatetimeIndex) -> Field:
    parts = [_read(path, name, quantity, grid) for path, name in files]
    (first, name), lat, lon = files[0], *(parts[0].columns.unique(axis).to_numpy() for axis in ("lat", "lon"))
    label = f"--atmosphere {first}" + f" and {len(files) - 1} more" * (len(files) > 1)
    for (path, other), part in zip(files, parts, strict=True):
        if other != name or not part.columns.equals(parts[0].columns):
            raise InputError(f"--atmosphere {first} and {path} differ in their {quantity.title}'s grid. Give one kind.")
    table = pd.concat(parts)
    step = _step(table.index)
    table = table.groupby(_STEPS[step](*map(table.index.get_level_values, range(3)))).mean()
    if len(missing := days[~np.isin(_keys(step, days), table.index)]):
        first_key, last_key = (re.sub(r"(?<=\d{4})(\d\d)", r"-\1", str(key)) for key in table.index[[0, -1]])
        span = f"{'month ' * (step == 'climatology')}{first_key} to {last_key}"
        raise InputError(
            f"{label} has no {quantity.title} for {len(missing)} of the days, from {missing[0]:%Y-%m-%d} on: it runs "
            f"from {span}. Add the files that are missing, or give a climatology."
        )
    values = table.to_numpy(np.float32).reshape(-1, len(lat), len(lon))
    field = Field(values, lat, lon, _cell(lat), step, table.index.to_numpy(), _NANOMETRES.get(_plain(name)))
    used = values[np.isin(field.keys, _keys(step, days))]
    if len(wrong := used[~((used >= quantity.limits[0]) & (used <= quantity.limits[1]))]):
        cause = "has gaps" if np.isnan(wrong[0]) else f"reaches an impossible {wrong[0]:g}"
        raise InputError(f"{label}: its {quantity.title} {cause} over this region. Check its unit and fill value.")
    return field


def _read(path: Path, name: str, quantity: Quantity, grid: Grid) -> pd.DataFrame:
    """A row per (year, month, day), in which a climatology's year is 0, and a column per (lat, lon)."""
    with _opened(path) as dataset:
        values = dataset[name]
        scale, offset = _conversion(path, values, quantity)
        (rows, lat), (columns, lon) = _window(path, values, "lat", grid.lat), _window(path, values, "lon", grid.lon)
        values = values.isel(rows | columns).transpose(..., *rows, *columns)
        cells = values.to_numpy().reshape(-1, len(lat) * len(lon)) * scale + offset
        dates = _dates(path, values.isel(dict.fromkeys([*rows, *columns], 0)))
    if len(cells) == 1 and not dates[0].any() and not dates[1].any():  # it has no time, and holds for all
        cells, dates = cells.repeat(12, axis=0), [np.zeros(12, int), np.arange(1, 13), np.ones(12, int)]
    places = pd.MultiIndex.from_product([lat, lon], names=["lat", "lon"])
    return pd.DataFrame(cells, pd.MultiIndex.from_arrays(dates), places)


def _window(path: Path, values: "xr.DataArray", axis: str, wanted: np.ndarray) -> tuple[dict[str, Any], np.ndarray]:
    """The positions along `axis`, "lat" or "lon", that surround the `wanted` degrees, and their own degrees."""
    spellings = (axis, {"lat": "latitude", "lon": "longitude"}[axis])
    name = next((str(dim) for dim in values.dims if str(dim).lower() in spellings and dim in values.coords), None)
    if name is None:
        raise InputError(f"--atmosphere {path}: {values.name} has no {spellings[1]} axis. Give a regular grid.")
    own = values[name].to_numpy().astype(float)
    turned = (own - wanted.mean() + 180) % 360 - 180 + wanted.mean() if axis == "lon" else own
    known, positions = np.unique(turned.round(5), return_index=True)
    cell = _cell(known)
    if np.abs(known - wanted[:, None]).min(axis=1).max() > cell:
        raise InputError(
            f"--atmosphere {path} does not cover the region: its {spellings[1]} runs from {own.min():g} to "
            f"{own.max():g}, and {wanted.min():.2f} to {wanted.max():.2f} is needed. Download a wider area."
        )
    near = (known >= wanted.min() - cell) & (known <= wanted.max() + cell)
    return {name: positions[near]}, known[near]


def _cell(degrees: np.ndarray) -> float:
    return float(np.median(np.diff(degrees))) if len(degrees) > 1 else _USUAL_CELL


def _dates(path: Path, series: "xr.DataArray") -> list[np.ndarray]:
    """Year, month and day of each value at one place. A forecast has two axes of time, and `valid_time` joins them."""
    name = next((name for name in ("valid_time", "time", "date", "month") if name in series.coords), None)
    name = name or ("month" if series.sizes.get("month") == 12 else None)
    if name is None and series.size == 1:
        return [np.zeros(1, int)] * 3
    if name is not None:
        time = series[name]
        stamps = (time + 1 if name not in series.coords else time).broadcast_like(series)
        if stamps.dtype.kind in "MO":
            year, month, day = (getattr(stamps.dt, part).to_numpy().ravel() for part in ("year", "month", "day"))
            undated = "climatology" in time.attrs | time.encoding or year.max() <= 1900
            return [year * (not undated), month, day]
        numbers = stamps.to_numpy().ravel().astype(int)
        if set(numbers) <= set(range(1, 13)):
            return [0 * numbers, numbers, 0 * numbers + 1]
        if name == "date":  # 20230301, as the Copernicus stores have written months
            return [numbers // 10000, numbers // 100 % 100, numbers % 100]
    raise InputError(
        f"--atmosphere {path}: the axes of {series.name} ({', '.join(map(str, series.dims))}) are not dates. "
        "Give it a time axis with CF units, or one named month that runs from 1 to 12."
    )


def _step(dates: pd.MultiIndex) -> str:
    """Monthly means bear one date a month. A lone date is a month's if it has one value, on the 1st or mid-month."""
    year, month, day = map(dates.get_level_values, range(3))
    if not year.to_numpy().any():
        return "climatology"
    months = len(set(zip(year, month, strict=True)))
    if months == 1:
        return "months" if len(dates) == 1 and day[0] in (1, 14, 15, 16) else "days"
    starts = pd.to_datetime({"year": year, "month": month, "day": day}).drop_duplicates().sort_values()
    return "months" if starts.diff().min() >= pd.Timedelta(days=27) else "days"


def _keys(step: str, days: pd.DatetimeIndex) -> np.ndarray:
    return np.asarray(_STEPS[step](days.year, days.month, days.day))
