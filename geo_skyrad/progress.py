"""Progress of long work. The library is silent; the command line installs a display."""

from collections.abc import Callable, Iterable
from contextvars import ContextVar
from typing import Any, TypeVar

T = TypeVar("T")
Display = Callable[[Iterable[Any], int, str, str], Iterable[Any]]

display: ContextVar[Display | None] = ContextVar("display", default=None)


def track(items: Iterable[T], total: int, description: str, unit: str) -> Iterable[T]:
    """Pass `items` through, counting each as one `unit` (a plural, such as "scenes") done."""
    show = display.get()
    return items if show is None else show(items, total, description, unit)
