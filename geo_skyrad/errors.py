"""The package's exceptions and its one kind of warning."""

import warnings


class GeoSkyradError(Exception):
    """Root of every error that geo_skyrad raises on purpose."""


class InputError(GeoSkyradError, ValueError):
    """Input that the user can mend. The message names the file, the cause and the remedy."""


class GeoSkyradWarning(UserWarning):
    """The work goes on, but the user should know this before trusting the result."""


def warn(message: str) -> None:
    warnings.warn(message, GeoSkyradWarning, stacklevel=3)
