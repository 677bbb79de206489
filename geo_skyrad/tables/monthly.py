"""Tables with a row per place and a column per month."""

import re
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from geo_skyrad.tables.header import read_table
from geo_skyrad.tables.numbers import is_missing
from geo_skyrad.tables.units import unit_key
from geo_skyrad.tables.words import COORDINATE_COLUMNS, MONTH_NAMES

_MONTH_COLUMNS = {
    names[0]: (*names, *(f"เดือน{name}" for name in names), str(number), f"{number:02}", f"m{number}", f"m{number:02}")
    for number, names in enumerate(MONTH_NAMES, 1)
}
# A row's name is the first of these that it fills in.
_NAME_COLUMNS = {
    "name": ("site", "place", "location", "city", "site name", "station name", "ชื่อ", "สถานที่", "ชื่อสถานี"),
    "station": ("สถานี",),
    "province": ("province name", "changwat", "จังหวัด", "ชื่อจังหวัด", "รายชื่อจังหวัด"),
    "name_en": ("province en",),
    "name_th": ("province th",),
    "iso": ("iso code", "province code", "รหัสจังหวัด"),
}


@dataclass(frozen=True)
class MonthlyTable:
    """Each field but `unit` has an entry per row. Names are as typed and are not checked here."""

    names: list[str]  # "" for a row that has only coordinates
    provinces: list[str]  # the row's province if a column gives it, else its name
    lat: np.ndarray  # NaN where not given
    lon: np.ndarray
    values: np.ndarray  # rows by twelve months, NaN where missing
    places: list[str]  # file and line, for messages
    unit: str | None  # "MJ" or "kWh", if the table states one of them


def read_monthly(path: str | Path) -> MonthlyTable:
    """Read twelve months, by name or number, for rows that have a name, coordinates or both."""
    table = read_table(
        path,
        _NAME_COLUMNS | COORDINATE_COLUMNS | _MONTH_COLUMNS,
        [("province", "lat", *_NAME_COLUMNS), *_MONTH_COLUMNS],
    )

    def first_filled(*columns: str) -> list[str]:
        rows = zip(*map(table.text, columns), strict=True)
        return [next((cell for cell in row if cell.strip("-")), "") for row in rows]

    # A sentence with no numbers beside it is a note; a name with none is a row that lacks its values.
    filled = np.array([[not is_missing(cell) for cell in table.text(name)] for name in (*_MONTH_COLUMNS, "lat")])
    has_data = filled.any(axis=0)
    is_note = np.array([len(name) > 40 or ":" in name for name in first_filled(*_NAME_COLUMNS)])
    rows = np.flatnonzero(has_data | ~is_note).tolist()
    names = first_filled(*_NAME_COLUMNS)
    provinces = first_filled("province", "iso", *_NAME_COLUMNS)
    notes = [*table.units.values(), *(cell for row in table.titles for cell in row)]
    return MonthlyTable(
        names=[names[row] for row in rows],
        provinces=[provinces[row] for row in rows],
        lat=table.coordinates("lat")[rows],
        lon=table.coordinates("lon")[rows],
        values=np.column_stack([table.numbers(month) for month in _MONTH_COLUMNS])[rows],
        places=[table.place(row) for row in rows],
        unit=_stated_unit(notes),
    )


def _stated_unit(notes: list[str]) -> str | None:
    keys = [unit_key(note) for note in notes]
    stated = [unit for unit in ("MJ", "kWh") if any(re.search(rf"{unit.lower()}(m2|$)", text) for text in keys)]
    return stated[0] if len(stated) == 1 else None
