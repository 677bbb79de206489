"""A table's header and columns as its shape shows them, for when its headings are not known."""

import re
from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass

from geo_skyrad.readings import Column
from geo_skyrad.tables.cells import Rows
from geo_skyrad.tables.headings import label_of
from geo_skyrad.tables.numbers import is_missing

_SAMPLE = 1000  # rows: a minute's data is past dawn by then
_MOST_LISTED = 60


@dataclass(frozen=True)
class Layout:
    header_row: int  # -1 if the data begin on the first row
    header: list[str]
    columns: list[list[str]]  # each one's first distinct values

    @classmethod
    def of(cls, rows: Rows) -> "Layout":
        """The data are the rows that have numbers where most rows have. The header is among the few above them."""
        cells_by_shape: Counter[tuple[bool, ...]] = Counter()
        for row in rows[:_SAMPLE]:
            if any(shape := tuple(map(is_value, row))):
                cells_by_shape[shape] += len(row)
        usual = max(cells_by_shape, key=cells_by_shape.__getitem__, default=())

        def is_data(row: list[str]) -> bool:
            numbers = [cell for cell, is_number in zip(row, usual, strict=False) if is_number and not is_missing(cell)]
            # Years and the numbers of months are headings.
            is_other = re.fullmatch(r"((19|20|25)\d\d ?)*|1 2 3 4 5 6 7 8 9 10 11 12.*", " ".join(numbers))
            return not is_other and all(map(is_value, numbers)) and 2 * len(row) > len(usual)

        body = [number for number, row in enumerate(rows[:_SAMPLE]) if is_data(row)]
        if body[:1] == [0] and not rows[0][0]:  # pandas heads its index with a blank, and unnamed columns 0, 1 ...
            del body[0]
        above = [number for number in range(body[0] if body else 1) if rows[number]][-4:]
        start = max(reversed(above), key=lambda number: _likeness_to_header(rows[number], len(usual)), default=-1)
        header = rows[start] if above else []
        places = range(max([len(header), *(len(rows[number]) for number in body)]))
        cells = [dict.fromkeys(cell for number in body for cell in rows[number][at : at + 1] if cell) for at in places]
        return cls(start, header, [[value[:30] for value in list(values)[:3]] for values in cells])

    def has(self, position: int) -> bool:
        """Whether a column has a heading or values."""
        return any(self.header[position : position + 1]) or any(self.columns[position : position + 1])

    def listing(self, positions: Iterable[int] | None = None) -> str:
        """A line for each column, to end a message with."""
        headings = dict(enumerate(self.header))
        lines = [
            f"\n  {Column(headings.get(at, ''), at + 1)}: {', '.join(self.columns[at]) or 'empty'}"
            for at in (range(len(self.columns)) if positions is None else positions)
            if self.has(at)
        ]
        more = f"\n  and {len(lines) - _MOST_LISTED} more" if len(lines) > _MOST_LISTED else ""
        return f" The columns, with their first values:{''.join(lines[:_MOST_LISTED])}{more}" if lines else ""


def is_value(cell: str) -> bool:
    """A number, a date or a time, as against a word."""
    return re.match(r"[+-]?[.,]?\d|.*\b\d{4}\W+\d\d?[:.]\d\d", cell) is not None


def _likeness_to_header(row: list[str], width: int) -> tuple[bool, int, bool]:
    """A header is as wide as the data, and has more different names than a row of units or of notes."""
    names = {label_of(cell) for cell in row[:width] if not is_value(cell)} - {""}
    return 2 * len(row) > width, len(names), len(row) <= width
