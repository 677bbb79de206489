"""The package's exceptions and its one kind of warning."""

import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar

_noted: ContextVar[list[str] | None] = ContextVar("noted", default=None)


class GeoSkyradError(Exception):
    """Root of every error that geo_skyrad raises on purpose."""


class InputError(GeoSkyradError, ValueError):
    """Input that the user can mend. The message names the file, the cause and the remedy."""


class GeoSkyradWarning(UserWarning):
    """The work goes on, but the user should know this before trusting the result."""


def warn(message: str) -> None:
    if (noted := _noted.get()) is not None and message not in noted:
        noted.append(message)
    warnings.warn(message, GeoSkyradWarning, stacklevel=3)


@contextmanager
def noting_warnings() -> Iterator[list[str]]:
    """Keep a copy of each warning, for run.json. A nested block shares the outer one's list."""
    outer = _noted.get()
    noted = [] if outer is None else outer
    token = _noted.set(noted)
    try:
        yield noted
    finally:
        _noted.reset(token)
