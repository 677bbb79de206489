"""Months written as dates, and the turning of a table that has them down its rows."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import replace
from itertools import accumulate, product, zip_longest

from geo_skyrad.errors import InputError
from geo_skyrad.spelling import key
from geo_skyrad.tables.header import Table
from geo_skyrad.tables.headings import label_of
from geo_skyrad.tables.words import COORDINATE_COLUMNS, MONTH_NAMES, is_summary, month_number

MONTHS = [names[0] for names in MONTH_NAMES]
YEAR = re.compile(r"(?:19|20|25)\d\d")
YEAR_WORDS = ("year", "yr", "ปี", "พ.ศ.", "ปี พ.ศ.", "ค.ศ.", "ทั้งปี", "รายปี")
_PARTS = re.compile(rf"{YEAR.pattern}|\d+|[^\d\s/,-]+")
_AXES = {key(word): axis for axis, words in COORDINATE_COLUMNS.items() for word in (axis, *words)}


def parse_months(cells: Sequence[str]) -> tuple[list[str], list[str]]:
    """Each cell's month and year, or "". The month is the part of the dates that runs through most months."""
    # After a year, the month comes first.
    dates = [
        re.findall(rf"^{YEAR.pattern}\W?(\d\d?)", cell) or _PARTS.findall(cell.partition(":")[0]) for cell in cells
    ]
    by_part = [[_month(part) for part in parts] for parts in zip_longest(*dates, fillvalue="")] or [[""] * len(cells)]
    months = max(by_part, key=lambda months: (all(months), len(set(months))))
    years = [YEAR.search(cell) or re.search(r"(?<=[\s/.-])\d\d$", cell) for cell in cells]
    return months, [year[0] if year else "" for year in years]


def _month(text: str) -> str:
    number = int(text) if text.isdecimal() else month_number(text) or 0
    return MONTHS[number - 1] if 1 <= number <= 12 else ""


def months_across(table: Table, values: Mapping[int, Mapping[str, str]], quantity: str) -> Table:
    """A row for each place and year. `values` are the columns to turn, each with the name or year that heads it."""
    place_columns = [name for name in table.cells if name not in ("month", "year", quantity)]
    labels = [label_of(cell) or cell for cell in table.text("month")]
    axes = {_AXES[key(label)]: table.rows[row] for row, label in enumerate(labels) if key(label) in _AXES}
    not_months = {*_AXES, *map(key, YEAR_WORDS)}
    rows = [row for row, label in enumerate(labels) if key(label) not in not_months and not is_summary(label)]
    months, dated = parse_months([labels[row] for row in rows])
    # A merged cell is given once, for the rows below it too.
    years = list(accumulate(zip(table.text("year")), _own_or_above))
    own_places = [tuple(table.cells[name][row] for name in place_columns) for row in range(len(table))]
    places = list(accumulate(own_places, _own_or_above))
    has_repeats = len({(places[row], month) for row, month in zip(rows, months, strict=True)}) < len(rows)
    records: dict[tuple[object, ...], dict[str, str]] = {}
    for at, (row, month, date_year) in product(values, zip(rows, months, dated, strict=True)):
        year = values[at].get("year") or years[row][0] or date_year
        record = records.setdefault((at, places[row], year if has_repeats else ""), {"year": year})
        if not month or month in record:
            raise InputError(
                f"{table.place(row)}: {labels[row]!r} is {'there twice' if month else 'not a month'}. Give one row "
                "for each month. If a column tells places or years apart, give --column name=#N or --column year=#N."
            )
        record.setdefault("line", f"{table.lines[row]} onward")
        record |= dict(zip(place_columns, places[row], strict=True)) | dict(values[at])
        record |= {name: "".join(cells[at : at + 1]) for name, cells in (axes | {month: table.rows[row]}).items()}
        if month == "Feb":  # twelve months may run from July to June, and only February's length differs by year
            record["year"] = year
    names = dict.fromkeys(name for record in records.values() for name in record if name != "line")
    cells = {name: [record.get(name, "") for record in records.values()] for name in names}
    lines = [record["line"] for record in records.values()]
    return replace(table, cells=cells, lines=lines, header=["year"], positions={"year": 0})


def _own_or_above(above: tuple[str, ...], own: tuple[str, ...]) -> tuple[str, ...]:
    return above if all(cell in ("", upper) for cell, upper in zip(own, above, strict=True)) else own
