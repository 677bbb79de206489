"""Tables put into a finished workbook as XML.

XlsxWriter takes a minute over the five million cells of a year by subdistrict; a column at a time takes seconds.
"""

import re
import zipfile
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import BinaryIO
from xml.sax.saxutils import escape

import numpy as np
import pandas as pd
from xlsxwriter.utility import xl_col_to_name

FIRST_ROW = 3  # under the banner and the header
_ROWS_AT_ONCE = 10_000
_MOST_BYTES_PER_CELL = 200  # of XML, as a mean over a sheet; 45 is usual
_NOT_IN_XML = re.compile("[\x00-\x08\x0b-\x1f\ufffe\uffff]|_(?=x[0-9A-Fa-f]{4}_)")  # or would read as Excel's escape


def add_rows(workbook: BinaryIO, tables: Mapping[int, pd.DataFrame], path: Path) -> None:
    """Copy `workbook` to `path`, with each table in the sheet of that number, in the formats of its columns."""
    sheets = {f"xl/worksheets/sheet{number}.xml": table for number, table in tables.items()}
    with (
        zipfile.ZipFile(workbook) as source,
        zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as target,
    ):
        for name in source.namelist():
            xml = source.read(name).decode()
            is_large = name in sheets and _needs_zip64(xml, sheets[name])
            # Opened by name, a part has a fixed date, so equal runs give equal files.
            with target.open(name, "w", force_zip64=is_large) as part:
                for piece in _filled(xml, sheets[name]) if name in sheets else [xml]:
                    part.write(piece.encode())


def _needs_zip64(sheet: str, table: pd.DataFrame) -> bool:
    """Over 2 GB. A smaller sheet does without, since not every program reads that form of zip file."""
    may_be = table.size * _MOST_BYTES_PER_CELL > zipfile.ZIP64_LIMIT
    return may_be and sum(len(piece.encode()) for piece in _filled(sheet, table)) > zipfile.ZIP64_LIMIT


def _filled(sheet: str, table: pd.DataFrame) -> Iterator[str]:
    corner = f"{xl_col_to_name(table.shape[1] - 1)}{len(table) + FIRST_ROW - 1}"
    head, end, tail = re.sub('<dimension ref="[^"]*"', f'<dimension ref="A1:{corner}"', sheet).partition("</sheetData>")
    spans = re.findall(r'<col min="(\d+)" max="(\d+)"[^>]* style="(\d+)"', head)
    styles = [style for first, last, style in spans for _ in range(int(first), int(last) + 1)]
    yield head
    for start in range(0, len(table), _ROWS_AT_ONCE):
        rows = table.iloc[start : start + _ROWS_AT_ONCE]
        numbers = [str(start + FIRST_ROW + row) for row in range(len(rows))]
        columns = [
            _cells(rows.iloc[:, column], xl_col_to_name(column), numbers, style) for column, style in enumerate(styles)
        ]
        yield "".join(f'<row r="{row}">{"".join(cells)}</row>' for row, *cells in zip(numbers, *columns, strict=True))
    yield end + tail


def _cells(values: pd.Series, letter: str, rows: list[str], style: str) -> list[str]:
    """A missing value has no cell. Text is never a formula, a link or a number, whatever it looks like."""
    codes, distinct = pd.factorize(values)
    if pd.api.types.is_numeric_dtype(values):
        ends = [f'" s="{style}"><v>{value:.15g}</v></c>' if np.isfinite(value) else "" for value in distinct.tolist()]
    else:
        texts = (escape(_NOT_IN_XML.sub(lambda match: f"_x{ord(match[0]):04X}_", text)) for text in distinct)
        ends = [
            text and f'" s="{style}" t="inlineStr"><is><t xml:space="preserve">{text}</t></is></c>' for text in texts
        ]
    ends.append("")  # for the code -1
    return [ends[code] and f'<c r="{letter}{row}{ends[code]}' for row, code in zip(rows, codes.tolist(), strict=True)]
