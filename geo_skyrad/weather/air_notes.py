"""What the user is told of a series that was read: its times and extent, and what is doubtful in it."""

from collections.abc import Sequence

import numpy as np

from geo_skyrad.errors import warn
from geo_skyrad.places.grid import Grid
from geo_skyrad.solar.atmosphere import altitude_on
from geo_skyrad.weather.air_means import REACH_KM, Field
from geo_skyrad.weather.air_series import Series

WITH_A_CYCLE = "temp_air", "wind_speed"
_SUNNY_HOURS, _NEAR_HOURS = np.arange(8, 17), 3  # solar time; values six hours apart still outline a day
_WARM_HOURS, _WARMER_BY_NIGHT = (11, 16), 1.5  # solar time, and °C by which another hour is unlikely to be warmer
_WINDIEST_MONTH = 15  # m/s; the Southern Ocean averages about 12
_DRIEST_TROPICS, _TROPICS = 0.8, 15  # cm of water vapour in a month's mean, and degrees of latitude
_LOWLAND = 1000  # metres


def describe(series: Series, fields: Sequence[Field]) -> tuple[dict[str, str], list[str]]:
    """For the reading, with the names of those that are assumed."""
    first, hours = series.first, _hours(fields)
    assert first.lat is not None and first.lon is not None
    step = "daily means" if series.step == "days" else "monthly means"
    if len(hours):
        step = "hours" if series.step == "days" else "monthly means by hour of day"
    facts = {"period": series.period} | ({} if series.is_timeless else {"step": step})
    if len(hours):
        facts["hours"] = _name_hours(hours)
    lat, lon = (
        " to ".join(dict.fromkeys(f"{end:g}" for end in (own.min(), own.max()))) for own in (first.lat, first.lon)
    )
    single = first.lat.size == first.lon.size == 1
    facts["extent"] = f"latitude {lat}, longitude {lon}, " + ("one point" if single else f"every {series.cell:.3g}°")
    if any(field.has_gaps for field in fields):
        facts["gaps"] = f"the nearest value within {REACH_KM} km, else the default"
    if series.step == "days":
        stated = len(hours) > 0 or first.says_mean
    else:
        stated = series.step == "climatology" or first.says_monthly or (first.says_mean and not len(hours))
    return facts, [] if stated else ["step"]


def warn_of_times(series: Series, fields: Sequence[Field], grid: Grid) -> None:
    label, first, by_hour = f"--atmosphere {series.path}", series.first, [one for one in fields if len(one.hours)]
    if len(series.parts) > 1 and (series.step != "days" or not by_hour):
        warn(
            f"{label}: the wind speed is from {'daily' if series.step == 'days' else 'monthly'} means of "
            f"{series.names}. That is too low where the wind changes direction, and so is the PV yield. "
            "Give the mean speed (si10), or hourly components."
        )
    if (
        series.step == "months"
        and by_hour
        and not first.says_monthly
        and (len(series.dates) == 1 or first.says_instant)
    ):
        warn(f"{label} has {series.names} for one day of a month. It is taken as the month's mean by hour of day.")
    if series.key not in WITH_A_CYCLE:
        return
    if series.step == "days" and not by_hour and not first.says_mean:
        warn(
            f"{label} has one {series.quantity.title} a day, which is taken as the day's mean. If it is that of "
            "midnight UTC, download more hours."
        )
    sunny = _SUNNY_HOURS - grid.lon.mean() / 15
    if few := [
        one for one in by_hour if np.abs((sunny[:, None] - one.hours + 12) % 24 - 12).min(1).max() > _NEAR_HOURS
    ]:
        rest = "follow a usual daily cycle" if series.key == "temp_air" else "are interpolated"
        warn(
            f"{label} has the {series.quantity.title} of {_name_hours(few[0].hours)} only, which misses much of the "
            f"daylight here. The other hours {rest}. Download all hours for a better PV yield."
        )


def warn_of_values(series: Series, fields: Sequence[Field], grid: Grid) -> None:
    label = f"--atmosphere {series.path}: its {series.quantity.title}"
    typical = [float(np.nanmedian(field.means.mean(axis=0))) for field in fields]
    if series.key == "wind_speed" and min(typical) > _WINDIEST_MONTH:
        warn(f"{label} averages over {_WINDIEST_MONTH} m/s, which is unlikely. Check whether it is in km/h or knots.")
    humid = np.abs(grid.lat).max() < _TROPICS and np.nanmedian(fields[0].ground) < _LOWLAND
    if series.key == "water" and humid and max(typical) < _DRIEST_TROPICS:
        warn(f"{label} is under {_DRIEST_TROPICS} cm, which is unlikely in the tropics. Check whether it is in cm.")
    if series.key == "temp_air" and len(fields[0].hours):
        cycle = np.nanmean(fields[0].cycle, axis=(1, 2))
        solar_time = (fields[0].hours + grid.lon.mean() / 15) % 24
        by_day = (solar_time >= _WARM_HOURS[0]) & (solar_time <= _WARM_HOURS[1])
        if by_day.any() and cycle.max() - cycle[by_day].max() > _WARMER_BY_NIGHT:
            warn(
                f"{label} is warmest at {solar_time[cycle.argmax()]:.0f}:00 solar time, which is unlikely. Its times "
                "are read as UTC. If they are local, convert them."
            )
    holed = [field for field in fields if np.isnan(field.ground).any()]
    if holed:
        land = (altitude_on(grid.lat, grid.lon) != 0).ravel()
        lacking = np.any([np.isnan(one.spread(one.ground[None], grid.lat, grid.lon)).ravel() for one in holed], axis=0)
        if count := np.count_nonzero(lacking & land):
            warn(
                f"{label} has no value within {REACH_KM} km of {count:,} of the {np.count_nonzero(land):,} cells on "
                "land, so they take the default. ERA5 and MERRA-2 have no gaps."
            )


def _hours(fields: Sequence[Field]) -> np.ndarray:
    return np.unique(np.concatenate([field.hours for field in fields]))


def _name_hours(hours: np.ndarray) -> str:
    """Such as "00:00 to 11:00, 23:00 UTC"."""
    runs = np.split(hours, np.flatnonzero(np.diff(hours) > 1) + 1)
    clocks = [[f"{int(hour):02}:{round(hour % 1 * 60):02}" for hour in run[[0, -1]]] for run in runs]
    return ", ".join(" to ".join(dict.fromkeys(ends)) for ends in clocks) + " UTC"
