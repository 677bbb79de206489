"""Numbers and coordinates as people type them."""

import re
from collections.abc import Callable, Iterable, Sequence

import numpy as np

from geo_skyrad.errors import InputError

_MISSING_WORDS = {"na", "n/a", "n.a.", "nan", "null", "none", "nil", "nd", "missing", "no data", "ไม่มีข้อมูล"}
_EXCEL_ERRORS = {"#n/a", "#value!", "#div/0!", "#ref!", "#num!"}
_MISSING_CODES = (-99, -99.9, -99.99, -999, -999.9, -999.99, -6999, -7999, -9999, -9999.9, -99999, 9999, 9999.9, 99999)

# Keyed by the decimal mark; the other mark, a space or an apostrophe may group thousands.
_NUMBER = {
    ".": re.compile(r"[+-]?(([1-9]\d{0,2}([, '’]\d{3})+|\d+)(\.\d*)?|\.\d+)([eE][+-]?\d+)?"),
    ",": re.compile(r"[+-]?(([1-9]\d{0,2}([. '’]\d{3})+|\d+)(,\d*)?|,\d+)([eE][+-]?\d+)?"),
}
_PART = r"(\d+(?:\.\d+)?)"
_ANGLE = re.compile(
    rf"""([+-]?)\s*{_PART}\s*(?:°|º|˚|ฐ|o|deg(?:rees?)?|d|องศา|:)?
    (?:\s*(?<![\d.]){_PART}\s*(?:['′’‘´]|min|m|ลิปดา|:)?)?
    (?:\s*(?<![\d.]){_PART}\s*(?:["″”“]|['′’]{{2}}|sec|[ฟพ]ิลิปดา)?)?""",
    re.VERBOSE,
)
_HEMISPHERES = {
    "lat": {"north": 1, "south": -1, "n": 1, "s": -1, "เหนือ": 1, "ใต้": -1},
    "lon": {"east": 1, "west": -1, "e": 1, "w": -1, "ตะวันออก": 1, "ตะวันตก": -1},
}


def is_missing(cell: str) -> bool:
    return not cell.strip("-–—.* ") or cell.lower() in _MISSING_WORDS or cell.lower() in _EXCEL_ERRORS


def parse_numbers(cells: Sequence[str], place: Callable[[int], str], neighbours: Iterable[str] = ()) -> np.ndarray:
    """Floats, with NaN for blanks and codes such as -999. `place(i)` names cell `i` in a message.

    Whether 1,234 is a thousand or one is settled by the other cells, and failing that by
    `neighbours`, the cells of the table's other columns.
    """
    numbers = np.full(len(cells), np.nan)
    undecided = []
    for i, cell in enumerate(cells):
        marks = _possible_marks(cell)
        if len(marks) == 2 and ("," in cell or "." in cell):
            undecided.append(i)
        elif marks:
            numbers[i] = _number(cell, marks[0])
        elif not is_missing(cell):
            raise InputError(f"{place(i)}: {cell!r} is not a number. Correct it, or leave the cell empty.")
    if undecided:
        mark = _proven_mark(cells) or _proven_mark(neighbours) or _customary_mark(cells)
        if mark is None:
            raise InputError(
                f"{place(undecided[0])}: in {cells[undecided[0]]!r} the mark may be a decimal mark or separate "
                "thousands. Save the table with decimal points and no thousands separators."
            )
        numbers[undecided] = [_number(cells[i], mark) for i in undecided]
    return np.where(np.isin(numbers, _MISSING_CODES) | np.isinf(numbers), np.nan, numbers)


def _possible_marks(cell: str) -> list[str]:
    return [mark for mark, pattern in _NUMBER.items() if pattern.fullmatch(cell)]


def _number(cell: str, mark: str) -> float:
    return float(re.sub(rf"[^\d{mark}eE+-]", "", cell).replace(",", "."))


def _proven_mark(cells: Iterable[str]) -> str | None:
    """The decimal mark, if some cells can be read in only one way and they agree."""
    proven = {marks[0] for marks in map(_possible_marks, set(cells)) if len(marks) == 1}
    return proven.pop() if len(proven) == 1 else None


def _customary_mark(cells: Sequence[str]) -> str | None:
    """Among whole hundreds 1,012 is a thousand and 1.012 is in doubt; elsewhere it is the other way round."""
    among_hundreds = any(re.fullmatch(r"[1-9]\d\d", cell) for cell in cells)
    return "." if among_hundreds == any("," in cell for cell in cells) else None


def parse_coordinate(cell: str, axis: str, place: str) -> float:
    """Degrees north (`axis` "lat") or east ("lon") from 13.7494, 13,7494 N or 13°44'57.7"N; NaN if blank."""
    if is_missing(cell) or re.fullmatch(r"-9{3,}([.,][09]*)?", cell):
        return np.nan
    text, sign = cell.lower().replace(",", ".").strip(), None
    for word, direction in _HEMISPHERES[axis].items():
        if text.startswith(word) or text.endswith(word):
            text, sign = text.removeprefix(word).removesuffix(word).strip(), direction
            break
    if re.fullmatch(r"[+-]?\d+(\.\d*)?e[+-]?\d{1,2}", text):
        text = f"{float(text):.10f}"
    if match := _ANGLE.fullmatch(text):
        parts = [float(part) for part in match.groups()[1:] if part]
        degrees = sum(part / 60**position for position, part in enumerate(parts))
        degrees *= sign or (-1 if match[1] == "-" else 1)
        well_formed = all(part < 60 for part in parts[1:]) and all(part.is_integer() for part in parts[:-1])
        in_range = abs(degrees) <= 90 if axis == "lat" else -180 <= degrees <= 360
        if well_formed and in_range and not (match[1] == "-" and sign == 1):
            return degrees
    noun, example = ("latitude", "13.7494 or 13°44'57.7\"N") if axis == "lat" else ("longitude", "100.52 or 100°31'E")
    raise InputError(
        f"{place}: {cell!r} is not a {noun}. Write it as {example}, and check that the two are not swapped."
    )
