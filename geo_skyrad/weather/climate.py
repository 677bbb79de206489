"""The air over a grid of places: its clear sky, temperature and wind."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd
import pvlib

from geo_skyrad.errors import warn
from geo_skyrad.places.elevation import Elevation
from geo_skyrad.places.grid import Grid
from geo_skyrad.solar import atmosphere, clear_sky
from geo_skyrad.solar.climatology import LAPSE_RATE, UTC_OFFSET, Climatology
from geo_skyrad.solar.lookup import linear_weights
from geo_skyrad.solar.position import Sun
from geo_skyrad.weather.air_grids import Field
from geo_skyrad.weather.method import Method

# The one constant that is set from pyranometers: it takes out the mean error at 24 Thai stations. It applies to
# McClear's sky and to Bird's, and fades out with the climatology: elsewhere it makes GHI too low.
LEVEL = 0.96
_DAILY_SWING, _WARMEST_HOUR = 4, 14  # °C either way, and solar time: where only the day's mean temperature is known


@dataclass(frozen=True)
class Air:
    """What the clear sky depends on, shaped to broadcast against (day, step, place)."""

    altitude: np.ndarray
    turbidity: np.ndarray  # Linke's, or the equivalent
    profile: np.ndarray  # as in `solar.clear_sky`
    dni_extra: np.ndarray
    day_of_year: np.ndarray

    def at(self, places: slice) -> "Air":
        own = self.altitude[places], self.turbidity[..., places], self.profile[..., places]
        return Air(*own, self.dni_extra, self.day_of_year)

    def clear_sky(self, sun: Sun) -> tuple[np.ndarray, np.ndarray]:
        """GHI and DNI."""
        return clear_sky.irradiance(self.profile, sun.up, self.dni_extra)


def air_fields(method: Method, grid: Grid, days: pd.DatetimeIndex) -> dict[str, Field]:
    """What `--atmosphere` holds for the whole of `grid`. It is read and checked once, not by every tile."""
    (west, south, east, north), dem = grid.bounds, method.elevation
    left, bottom, right, top = dem.bounds
    west, east = np.array([west, east]) + 360 * round((left + right - west - east) / 720)
    if not dem.built_in and max(left - west, bottom - south, east - right, north - top) > grid.resolution:
        warn(f"--dem {dem.name} does not cover all of {grid}. Beyond it, the air is that of the built-in elevation.")
    return {} if method.atmosphere is None else method.atmosphere.around(grid, days)


class Climate:
    """Places are the cells of `grid`, row by row."""

    def __init__(self, grid: Grid, method: Method, gridded: dict[str, Field]) -> None:
        self._grid, self._method, self._gridded = grid, method, gridded
        self._altitude = _altitude(grid, method)
        self._thai = Climatology(*grid.places, self._altitude)

    def on(self, days: pd.DatetimeIndex) -> Air:
        """`days` are local midnights in one month."""
        if "aerosol" in self._gridded:
            profile = self._bird(days)
            profile = np.broadcast_to(profile, (2, len(days), *profile.shape[2:]))
            turbidity = clear_sky.linke_turbidity(profile)
        else:
            weights = atmosphere.month_weights(days)
            monthly = self._monthly_profile
            profile = (weights @ monthly.reshape(2, 12, -1)).reshape(2, len(days), *monthly.shape[2:])
            ineichen = self._method.turbidity is not None
            turbidity = (weights @ self._linke)[:, None] if ineichen else clear_sky.linke_turbidity(profile)
        day_of_year = days.day_of_year.to_numpy()[:, None, None]
        extra = pvlib.irradiance.get_extra_radiation(day_of_year).astype(np.float32)
        return Air(self._altitude, turbidity, profile, extra, day_of_year)

    def warmth_and_wind(self, days: pd.DatetimeIndex, minutes: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """°C and m/s at 10 m, as (day or 1, step, place). NaN where nothing covers a place."""
        utc = minutes / 60 - days[0].utcoffset().total_seconds() / 3600
        to_steps = linear_weights(utc + UTC_OFFSET, np.arange(24) + 0.5, period=24)
        hourly = self._thai.temperature(days[0].month)
        temp_air, wind_speed = to_steps @ hourly, to_steps @ self._thai.wind_speed(days[0].month)
        if field := self._gridded.get("temp_air"):
            usual = _DAILY_SWING * np.cos(2 * np.pi * (utc[:, None] + self._grid.places[1] / 15 - _WARMEST_HOUR) / 24)
            at_sea = self._spread(field, field.during(days) + LAPSE_RATE * self._ground["temp_air"])
            swing = np.where(np.isnan(temp_air), usual, temp_air - hourly.mean(axis=0))
            temp_air = at_sea - LAPSE_RATE * self._altitude + swing
        if field := self._gridded.get("wind_speed"):
            wind_speed = self._spread(field, field.during(days)).repeat(len(minutes), axis=1)
        return np.array(temp_air, np.float32, ndmin=3), np.array(wind_speed, np.float32, ndmin=3)

    @cached_property
    def _linke(self) -> np.ndarray:
        """(month, place)."""
        given = self._method.turbidity
        turbidity_on = atmosphere.turbidity_on if given is None or isinstance(given, str) else given.on
        return turbidity_on(self._grid.lat, self._grid.lon).reshape(-1, 12).T.astype(np.float32)

    @cached_property
    def _monthly_profile(self) -> np.ndarray:
        share = self._thai.share * (self._method.turbidity is None)
        profile = share * (self._thai.clear_sky() + np.float32(np.log(LEVEL))) if share.any() else np.float32(0)
        if (share < 1).any():
            profile += (1 - share) * clear_sky.ineichen(self._linke[:, None], self._altitude)
        return np.ascontiguousarray(profile, np.float32)

    def _bird(self, days: pd.DatetimeIndex) -> np.ndarray:
        def column(name: str, height: float) -> np.ndarray:
            """A grid's values are those above its own smooth ground, and are carried down to the sea."""
            field = self._gridded[name]
            return self._spread(field, field.during(days).clip(0) * np.exp(self._ground[name] / height))

        given = self._gridded.get("alpha")
        alpha = clear_sky.ANGSTROM_EXPONENT if given is None else self._spread(given, given.during(days))
        depth, nanometres = column("aerosol", clear_sky.AEROSOL_HEIGHT), self._gridded["aerosol"].nanometres
        aod500 = np.minimum(pvlib.atmosphere.angstrom_aod_at_lambda(depth, nanometres, alpha, 500), 3)  # Bird's range
        water = column("water", clear_sky.WATER_HEIGHT) if "water" in self._gridded else atmosphere.HUMID_TROPICS
        share = 1 if self._method.scales_everywhere else self._thai.share
        return clear_sky.bird(aod500, water, self._altitude, alpha) + share * np.float32(np.log(LEVEL))

    def _spread(self, field: Field, values: np.ndarray) -> np.ndarray:
        return field.spread(values, self._grid.lat, self._grid.lon)

    @cached_property
    def _ground(self) -> dict[str, np.ndarray]:
        return {name: atmosphere.smoothed_altitude(own.lat, own.lon, own.cell) for name, own in self._gridded.items()}


def _altitude(grid: Grid, method: Method) -> np.ndarray:
    """Metres (place,), from the best source that has each cell. pvlib's turbidity goes with pvlib's altitude."""
    sources = [] if method.elevation.built_in else [method.elevation]
    altitude = np.full(grid.shape, np.nan, np.float32)
    for source in sources + [Elevation()] * (method.turbidity is None):
        altitude = np.where(np.isnan(altitude), source.on(grid).clip(0), altitude)  # a DEM may have the sea's bed
    if np.isnan(altitude).any():
        altitude = np.where(np.isnan(altitude), atmosphere.altitude_on(grid.lat, grid.lon), altitude)
    return altitude.astype(np.float32).ravel()
