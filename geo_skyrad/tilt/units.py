"""From the unit of a monthly table to means a day in MJ or kWh."""

import calendar
import re
from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from geo_skyrad.errors import InputError, warn
from geo_skyrad.planes.monthly import DAYS_IN_MONTH
from geo_skyrad.readings import Reading
from geo_skyrad.tables.monthly import MonthlyTable
from geo_skyrad.tables.times import full_year
from geo_skyrad.tables.units import unit_key
from geo_skyrad.tilt.checks import MEGAJOULES

_AFTER = "(m2|$|da?y?(m2|$)|mo|วัน|เดือน)"
_UNITS = {"MJ": f"mj{_AFTER}", "kWh": f"kwh{_AFTER}", "Wh": "(?<!k)wh(d|day|month)?m2", "W": "(?<!k)wm2"}
_PER = "(m2|mj|wh)(a|each)?"
_PERIODS = {
    "day": f"{_PER}(day|d1?$|dm2|วัน)",
    "month": f"{_PER}(month(?!ly)|mon?1?$|mth|เดือน)|monthly(total|sum)|totals?(by|for)?month|รวมรายเดือน",
}
_KILOWATT_HOURS = {"Wh": 0.001, "W": 0.024}  # a day
_MOST_IN_A_DAY = 48  # MJ/m2, above the atmosphere


def daily_means(table: MonthlyTable, asked: str | None) -> tuple[np.ndarray, str, Reading]:
    """The values, their unit ("MJ" or "kWh" per m2 and day), and the table's reading. `asked` is --unit."""
    path, stated = table.reading.path, _stated(_UNITS, table.notes)
    given = asked and _stated(_UNITS, [[asked]])
    if asked is not None and not given:
        raise InputError(f"--unit {asked} is not known. Give MJ or kWh (per m2 and day), kWh/m2/month, Wh/m2 or W/m2.")
    if given and stated not in (None, given):
        warn(f"{path} says that it is in {stated}, but --unit {given} is used as given.")
    energy = given or stated or "MJ"
    unit = energy if energy in MEGAJOULES else "kWh"
    values = table.values * _KILOWATT_HOURS.get(energy, 1)
    period = "day" if energy == "W" else _stated(_PERIODS, [[asked or ""], *table.notes])
    assumed = [] if given or stated else ["ghi"]
    if period is None and energy == stated:
        # Only with the table's own unit: a bare 200 may be kWh/m2 a month or W/m2.
        known = values[np.isfinite(values)] * MEGAJOULES[unit]
        period = "month" if 2 * (known > _MOST_IN_A_DAY).sum() > known.size else "day"
        assumed.append("values")
    facts = {"values": "totals of the month" if period == "month" else "means a day"}
    if period == "month":
        years = [re.fullmatch(r"(\d\d|\d{4})(\.0)?", year) for year in table.years]
        days = np.tile(DAYS_IN_MONTH, (len(years), 1))
        days[:, 1] = [29 if year and calendar.isleap(full_year(year[1])) else 28 for year in years]
        values = values / days
        facts["february"] = "by its year" if all(years) else "28 days"
        assumed += [] if all(years) else ["february"]
    ghi = replace(table.reading.columns["ghi"], unit="W/m2" if energy == "W" else f"{energy}/m2/{period or 'day'}")
    return (
        values,
        unit,
        replace(table.reading, columns={**table.reading.columns, "ghi": ghi}, facts=facts, assumed=assumed),
    )


def _stated(spellings: Mapping[str, str], notes: Sequence[Sequence[str]]) -> str | None:
    """Which of `spellings` is stated. A group of `notes` outranks the later ones, unless it states several."""
    for texts in notes:
        keys = list(map(unit_key, texts))
        named = [name for name, spelling in spellings.items() if any(re.search(spelling, text) for text in keys)]
        if len(named) == 1:
            return named[0]
    return None
