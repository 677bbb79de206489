"""CSV that Excel opens with Thai intact and without running anything."""

from pathlib import Path

import pandas as pd

from geo_skyrad.atomic import replacing

_FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r")


def write_csv(table: pd.DataFrame, path: Path) -> None:
    """Write the columns (not the index). Times keep their offset, and missing values are empty."""
    table = table.copy()
    for name, column in table.items():
        if isinstance(column.dtype, pd.DatetimeTZDtype):
            table[name] = column.map(pd.Timestamp.isoformat, na_action="ignore")
        elif not pd.api.types.is_numeric_dtype(column):
            table[name] = column.map(_as_text)
    with replacing(path) as scratch:
        table.to_csv(scratch, index=False, encoding="utf-8-sig", lineterminator="\r\n")


def _as_text(value: object) -> object:
    # Excel runs a cell that starts like a formula, quoted or not; an apostrophe keeps it text.
    return f"'{value}" if isinstance(value, str) and value.lstrip(" ").startswith(_FORMULA_STARTS) else value
