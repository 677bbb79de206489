"""The published coefficient tables that ship in data/sky, where SOURCES cites them."""

from functools import cache
from importlib.resources import files

import numpy as np


@cache
def coefficients(table: str) -> np.ndarray:
    """The rows of a table without its first column, which only labels them. Blanks are NaN."""
    lines = files("geo_skyrad").joinpath("data", "sky", f"{table}.csv").read_text(encoding="utf-8").splitlines()
    rows = np.genfromtxt(lines, delimiter=",", skip_header=1)[:, 1:]
    rows.setflags(write=False)
    return rows
