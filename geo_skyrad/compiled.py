"""How the inner loops are compiled."""

from collections.abc import Callable
from typing import TypeVar, cast

import numba

Function = TypeVar("Function", bound=Callable)


def compiled(function: Function) -> Function:
    """Compile with Numba, once per machine. NaN keeps its meaning, and dividing by zero acts as in NumPy."""
    may_reorder_sums = {"contract", "reassoc"}
    return cast(Function, numba.njit(function, cache=True, nogil=True, error_model="numpy", fastmath=may_reorder_sums))
