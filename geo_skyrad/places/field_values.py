"""What a field's values are, whatever its heading: names, codes, serial numbers or something else."""

import pandas as pd

_BLANKS = ("NA", "N/A", "n.a.", "NULL", "null", "<Null>", "None", "-", "-99")
_NOT_LATIN = "[\u0370-\u1dff\u2e80-\ud7ff]"
_LETTER = r"[^\W\d_]"
# What programs call a feature that has no name.
_SERIAL = r"(?i)(?:kml|feature|placemark|(?:untitled |unnamed |new )?polygon|untitled|unnamed|รูปหลายเหลี่ยม\D*)?[ _]?\d*"
# One word with a digit, such as TH5002, THA.1.2_1 or way/4217, but not Site1; or capitals such as PHL or TH.CM.
_CODE = r"(?![A-Z][a-z]{2})(?=\D*\d)[A-Za-z\d{][-A-Za-z\d_./:{}]*|[A-Z]{2,3}|[A-Z]{2}(?:[-._][A-Z]{1,3})+|\d[\d -]*"
# Fractions, dates, addresses of files or pages, markup, lists, colours, flags and long text.
_NEITHER = (
    r"(?is)-?\d+[.,]\d+(?:e[-+]?\d+)?|-\d+|\d{4}[-/]\d\d[-/]\d\d(?:[ T].*)?|\d\d?/\d\d?/\d{4}.*|.*(?:://|\\|</|<br).*"
    r"|\[.*|\{[\"' ].*|#[\da-f]{3,8}|true|false|yes|no|.{100,}"
)
_SAMPLE = 500


def as_text(column: pd.Series) -> pd.Series:
    """Empty where there is no value."""
    if pd.api.types.is_float_dtype(column) and (column.dropna() % 1 == 0).all():
        column = column.map("{:.0f}".format, na_action="ignore")  # a code, in a column with gaps
    text = column.map(str, na_action="ignore").astype(object).fillna("").str.strip()
    return text if str(column.name).lower() == "iso" else text.mask(text.isin(_BLANKS), "")  # NA is Namibia


def count_distinct(*columns: pd.Series) -> int:
    """How many areas the columns tell apart, together."""
    return len({row for row in zip(*columns, strict=True) if any(row)})


def holds_names(column: pd.Series) -> bool:
    values = _sample(column)
    others = values.str.fullmatch(_SERIAL) | values.str.fullmatch(_CODE) | values.str.fullmatch(_NEITHER)
    return bool((values.str.contains(_LETTER) & ~others).mean() >= 0.5)


def holds_codes(column: pd.Series) -> bool:
    """Row numbers are none."""
    values = _sample(column)
    is_code = values.str.fullmatch(_CODE) & ~values.str.fullmatch(_NEITHER)
    return bool(is_code.mean() > 0.5) and not _holds_row_numbers(column)


def holds_serials(column: pd.Series) -> bool:
    return bool(column.str.fullmatch(_SERIAL).all())


def _holds_row_numbers(column: pd.Series) -> bool:
    if not holds_serials(column):
        return False
    numbers = set(column.str.replace(r"\D", "", regex=True))
    return any(numbers <= {"", *map(str, range(first, first + len(column)))} for first in (0, 1))


def is_latin(column: pd.Series) -> bool:
    return bool(_sample(column).str.contains(_NOT_LATIN).mean() <= 0.5)


def _sample(column: pd.Series) -> pd.Series:
    filled = column[column != ""]
    return filled.iloc[:: len(filled) // _SAMPLE + 1]
