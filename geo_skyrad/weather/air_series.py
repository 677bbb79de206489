"""Variables of many files, joined into series of one name, grid and step."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path

import numpy as np
import pandas as pd

from geo_skyrad.readings import listed
from geo_skyrad.weather.air_files import AirFile
from geo_skyrad.weather.air_variables import ALL_TIMES, QUANTITIES, Quantity, Variable

STEPS = "days", "months", "climatology"  # best first
_MONTH_APART = 27  # days
_DATES_OF_A_MONTH = 1, 14, 15, 16
_ERA5_CELL, _MERRA2_CELL = 0.25, 0.5  # degrees


@dataclass(frozen=True, eq=False)
class Series:
    """`parts` holds the variables of one name, a file each; or for the wind, of its two components."""

    key: str  # of QUANTITIES
    step: str  # one of STEPS
    parts: tuple[tuple[Variable, ...], ...]

    @property
    def quantity(self) -> Quantity:
        return QUANTITIES[self.key]

    @property
    def first(self) -> Variable:
        return self.parts[0][0]

    @cached_property
    def files(self) -> tuple[AirFile, ...]:
        return tuple(dict.fromkeys(variable.file for part in self.parts for variable in part))

    @property
    def path(self) -> Path:
        """The first file's, with the number of the others."""
        return Path(listed([file.shown for file in self.files], 1))

    @property
    def names(self) -> str:
        return " and ".join(part[0].name for part in self.parts)

    @cached_property
    def cell(self) -> float:
        """Degrees. A single point is taken to be from MERRA-2 if its name is in capitals, and else from ERA5."""
        spacings = (spacing(degrees) for degrees in (self.first.lat, self.first.lon) if degrees is not None)
        return next(filter(None, spacings), _MERRA2_CELL if self.first.name.isupper() else _ERA5_CELL)

    @cached_property
    def dates(self) -> np.ndarray:
        """Those that every part has."""
        first, *others = (np.unique(np.concatenate([one.dates.ravel() for one in part])) for part in self.parts)
        return np.intersect1d(first, others[0]) if others else first

    @cached_property
    def has_hours(self) -> bool:
        return _has_hours(self.first)

    @cached_property
    def is_timeless(self) -> bool:
        return bool((self.dates == ALL_TIMES).all())

    def keys(self, dates: np.ndarray) -> np.ndarray:
        """The step that each date falls in: 20230315, 202303 or 3."""
        if self.is_timeless:
            return np.zeros_like(dates)
        return {"days": dates, "months": dates // 100, "climatology": dates // 100 % 100}[self.step]

    def has(self, days: pd.DatetimeIndex) -> np.ndarray:
        return np.isin(self.keys(as_dates(days)), self.keys(self.dates))

    @property
    def period(self) -> str:
        if self.is_timeless:
            return "all times"
        keys, months = np.unique(self.keys(self.dates)), np.unique(self.dates // 100)
        ends = dict.fromkeys(re.sub(r"(?<=\d{4})(\d\d)", r"-\1", str(key)) for key in keys[[0, -1]])
        span = " to ".join(ends)
        counted = 12 * (months // 100) + months % 100
        if (spanned := np.ptp(counted) + 1) > len(months):
            span += f", {len(months)} of those {spanned} months"
        return f"month {span} of any year" if self.step == "climatology" else span


def as_dates(days: pd.DatetimeIndex) -> np.ndarray:
    return np.asarray(10000 * days.year + 100 * days.month + days.day)


def spacing(degrees: np.ndarray) -> float | None:
    """None for a single row or column."""
    known = np.unique(degrees.round(5))
    return float(np.median(np.diff(known))) if len(known) > 1 else None


def join(variables: Sequence[Variable]) -> dict[str, list[Series]]:
    """Each quantity's series, best first. A component of the wind that lacks the other is in none."""
    alike: dict[tuple[object, ...], list[Variable]] = {}
    for variable in variables:
        axes = (None if degrees is None else degrees.round(4).tobytes() for degrees in (variable.lat, variable.lon))
        alike.setdefault((variable.key, variable.rank, *axes), []).append(variable)
    parts: dict[tuple[object, ...], dict[str, list[Variable]]] = {}
    for (key, *kind), group in alike.items():
        for variable, step in zip(group, _steps(group), strict=True):
            hours = _has_hours(variable), _has_one_hour(variable)
            shared = "components" if key in ("wind_u", "wind_v") else key, *kind, step, hours
            parts.setdefault(shared, {}).setdefault(variable.key, []).append(variable)
    found = []
    for (key, *_, of_step, _), by_key in parts.items():
        series = Series(str(key), str(of_step), tuple(tuple(by_key[name]) for name in sorted(by_key)))
        if key != "components":
            found.append(series)
        elif len(by_key) == 2 and len(series.dates):
            found.append(replace(series, key="wind_speed"))
    found.sort(key=_preference)
    return {key: own for key in QUANTITIES if (own := [series for series in found if series.key == key])}


def _preference(series: Series) -> tuple[float, ...]:
    """The year's own weather; then what is unbiased, as one hour and means of components are not; then the finest."""
    understated = len(series.parts) > 1 and not (series.step == "days" and series.has_hours)
    wavelength = series.first.rank if series.key == "aerosol" else 0
    fineness = STEPS.index(series.step), not series.has_hours, round(series.cell, 3)
    return (
        series.step == "climatology",
        understated or _has_one_hour(series.first),
        *fineness,
        wavelength,
        len(series.parts),
    )


def _has_hours(variable: Variable) -> bool:
    return len(np.unique(1440 * variable.dates + variable.minutes)) > len(np.unique(variable.dates))


def _has_one_hour(variable: Variable) -> bool:
    return variable.says_instant and not _has_hours(variable)


def _steps(group: Sequence[Variable]) -> list[str]:
    """Monthly means bear one date a month. A file of a single date is judged by the dates of the other files."""
    days = [_day_numbers(np.unique(variable.dates)) for variable in group]
    steps: list[str | None] = []
    for variable, own in zip(group, days, strict=True):
        if not (variable.dates // 10000).any():
            steps.append("climatology")
        elif len(own) > 1:
            steps.append("months" if np.diff(own).min() >= _MONTH_APART else "days")
        else:
            steps.append("days" if variable.says_daily else "months" if variable.says_monthly else None)
    others = np.unique(np.concatenate([[], *(own for own, step in zip(days, steps, strict=True) if step != "months")]))
    in_company = "months" in steps or len(others) > 1

    def by_others(variable: Variable, day: float) -> str:
        if np.count_nonzero(np.abs(others - day) < _MONTH_APART) > 1:
            return "days"
        usual = (1,) if _has_hours(variable) else _DATES_OF_A_MONTH
        return "months" if variable.dates.max() % 100 in usual or (in_company and "days" not in steps) else "days"

    return [step or by_others(variable, own[0]) for variable, own, step in zip(group, days, steps, strict=True)]


def _day_numbers(dates: np.ndarray) -> np.ndarray:
    """Near enough for the distance between dates, in any calendar."""
    return (12 * (dates // 10000) + dates // 100 % 100) * 30.5 + np.minimum(dates % 100, 31)
