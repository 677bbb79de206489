"""What `--atmosphere` names: NetCDF grids of aerosol, water vapour, temperature and wind."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd

from geo_skyrad.errors import InputError, warn
from geo_skyrad.places.grid import Grid
from geo_skyrad.readings import Column, Reading, listed, report
from geo_skyrad.weather.air_files import AirFile, Opener, UnreadableError, find_files
from geo_skyrad.weather.air_means import Field, NotCoveredError, read_month, window
from geo_skyrad.weather.air_notes import WITH_A_CYCLE, describe, warn_of_times, warn_of_values
from geo_skyrad.weather.air_series import Series, join
from geo_skyrad.weather.air_variables import WIND_HEIGHT, Variable, variables_in

Fields = dict[str, dict[tuple[int, int], Field]]  # by quantity, then by year and month


@dataclass(frozen=True)
class Atmosphere:
    """Which files hold each quantity. The values are read once the region and the period are known."""

    name: str
    variables: dict[str, list[Series]]  # best first
    contents: dict[AirFile, list[str]]  # the names of every file's variables

    @classmethod
    def load(cls, specs: Sequence[str | Path]) -> "Atmosphere":
        found: list[Variable] = []
        contents: dict[AirFile, list[str]] = {}
        unreadable: list[UnreadableError] = []
        unfit: dict[str, str] = {}  # by name, so that many files draw one warning
        for file in find_files(specs):
            contents[file] = []
            if not file.is_grid:
                continue
            try:
                with Opener() as opener, opener.dataset(file) as dataset:
                    own, reasons = variables_in(file, dataset)
                    contents[file] = [str(name) for name in dataset.data_vars if "bnds" not in str(name)]
            except UnreadableError as error:
                if file.named:
                    raise
                unreadable.append(error)
                continue
            found += own
            unfit = {name: f"{name} in {file.shown.name} {why}" for name, why in reasons.items()} | unfit
        variables = join(found)
        joined = {variable for own in variables.values() for one in own for part in one.parts for variable in part}
        unfit |= {
            lone.name: f"{lone.name} in {lone.file.shown.name} lacks the wind's other component for its grid and times"
            for lone in found
            if lone not in joined
        }
        if not variables.keys() & {"aerosol", *WITH_A_CYCLE}:
            raise unreadable[0] if unreadable else _nothing_usable(contents, list(unfit.values()), bool(variables))
        for problem in unreadable:
            warn(f"{problem} It is passed over.")
        # Other heights are in every MERRA-2 file of winds, and matter only where 10 m is not.
        if reasons_left := [why for why in unfit.values() if "wind_speed" not in variables or "wind at" not in why]:
            warn(f"--atmosphere passes over what it cannot use: {'; '.join(reasons_left)}.")
        names = dict.fromkeys(variable.file.path.name for variable in found if variable in joined)
        return cls(listed(list(names), 3), variables, contents)

    def around(self, grid: Grid, days: pd.DatetimeIndex) -> Fields:
        """Each month is from the best series that covers it. Refuses a quantity that misses the grid or the days."""
        fields: Fields = {}
        taken: dict[Series, list[Field]] = {}
        with Opener() as opener:
            for key, rivals in self.variables.items():
                if key not in WITH_A_CYCLE and "aerosol" not in self.variables:
                    continue
                rivals = _covering(rivals, grid)
                covered, months = _covered_days(rivals, days), fields.setdefault(key, {})
                for month, own in covered.groupby(100 * covered.year + covered.month).items():
                    series, field = _best(rivals, grid, own, opener)
                    months[divmod(month, 100)] = field
                    taken.setdefault(series, []).append(field)
                for day in days.difference(covered):
                    months.setdefault((day.year, day.month), months[min(months) if day == days[0] else max(months)])
        for reading in self._readings(taken):
            report(reading)
        for series, own in taken.items():
            warn_of_times(series, own, grid)
            warn_of_values(series, own, grid)
        return fields

    def _readings(self, taken: Mapping[Series, Sequence[Field]]) -> list[Reading]:
        """One for each set of files that were read alike. The last names the files that were passed over."""
        alike: dict[tuple[object, ...], list[Series]] = {}
        described = {series: describe(series, fields) for series, fields in taken.items()}
        for series, (facts, _) in described.items():
            alike.setdefault((series.files, *facts.items()), []).append(series)
        used = {(one.file, one.name) for series in taken for part in series.parts for one in part}
        used_files = {file for file, _ in used}
        unused = [file for file in self.contents if file not in used_files]
        readings = []
        for number, group in enumerate(alike.values(), 1):
            first = group[0]
            facts = dict(described[first][0])
            if number == len(alike) and unused:
                facts["files_passed_over"] = listed([_with_contents(file, self.contents[file]) for file in unused], 6)
            columns = {one.key: Column(one.names, unit=one.first.unit if one.quantity.unit else "") for one in group}
            assumed = [one.key for one in group if one.first.unit_assumed]
            assumed += dict.fromkeys(name for one in group for name in described[one][1])
            if any(one.first.height_assumed for one in group):
                facts["wind_height"] = f"{WIND_HEIGHT} m"
                assumed.append("wind_height")
            others = [name for file in first.files for name in self.contents[file] if (file, name) not in used]
            passed_over = [Column(name) for name in dict.fromkeys(others)]
            readings.append(Reading(first.path, "a grid of the atmosphere", columns, facts, assumed, passed_over))
        return readings


def _nothing_usable(contents: Mapping[AirFile, list[str]], unfit: list[str], has_water: bool) -> InputError:
    files = listed([_with_contents(file, names, 8) for file, names in contents.items()], 3)
    if has_water:
        return InputError(f"--atmosphere {files} has no aerosol depth. Also give a file of TOTEXTTAU or aod550.")
    if not any(file.is_grid for file in contents):
        return InputError(f"--atmosphere {files} is not NetCDF. Give NetCDF files, or a folder or zip of them.")
    reasons = f": {'; '.join(unfit)}" if unfit else ""
    return InputError(
        f"--atmosphere {files} has no aerosol, temperature or wind to use{reasons}. Give TOTEXTTAU or aod550 with TQV "
        "or tcwv; T2M or t2m; or the wind at 10 m, as si10 or as u10 and v10."
    )


def _covering(rivals: Sequence[Series], grid: Grid) -> list[Series]:
    covering, errors = [], []
    for series in rivals:
        try:
            window(series, "latitude", grid), window(series, "longitude", grid)
            covering.append(series)
        except NotCoveredError as error:
            errors.append(error)
    if not covering:
        raise errors[0]
    return covering


def _covered_days(rivals: Sequence[Series], days: pd.DatetimeIndex) -> pd.DatetimeIndex:
    """Without a first or last day that no series has: a period in local time reaches a day past the same in UTC."""
    has = np.any([series.has(days) for series in rivals], axis=0)
    spared = np.zeros(len(days), bool)
    if len(days) > 2:
        for end, inner in ((0, 1), (-1, -2)):
            spared[end] = not has[end] and has[inner] and abs(days[end] - days[inner]) == pd.Timedelta(days=1)
    if len(missing := days[~has & ~spared]):
        raise _no_days(rivals[0], days[~has] if len(missing) > 1 else missing)
    for day in days[spared]:
        title = rivals[0].quantity.title
        warn(f"--atmosphere {rivals[0].path} has no {title} for {day:%Y-%m-%d}. That of the day beside it is used.")
    return days[~spared]


def _best(rivals: Sequence[Series], grid: Grid, days: pd.DatetimeIndex, opener: Opener) -> tuple[Series, Field]:
    errors = []
    for series in rivals:
        if series.has(days).all():
            try:
                return series, read_month(series, grid, days, opener)
            except NotCoveredError as error:
                errors.append(error)
    if errors:
        raise errors[0]
    first, second, *_ = (series for series in rivals if series.has(days).any())
    raise InputError(
        f"--atmosphere {first.path} and {second.path} each have the {first.quantity.title} of a part of "
        f"{days[0]:%Y-%m}, but differ in their grid or step. Give one kind for the whole month."
    )


def _no_days(series: Series, missing: pd.DatetimeIndex) -> InputError:
    return InputError(
        f"--atmosphere {series.path} has no {series.quantity.title} for {len(missing)} of the days, from "
        f"{missing[0]:%Y-%m-%d} on: it has {series.period}. Add the files that are missing or a climatology, or "
        "choose a shorter period."
    )


def _with_contents(file: AirFile, names: Sequence[str], most: int = 3) -> str:
    return f"{file.shown.name} ({listed(names, most)})" if names else file.shown.name
