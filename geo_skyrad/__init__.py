"""National solar maps from Himawari satellite imagery.

The names below are the public API. Submodules are internal and may change.
"""

from importlib import import_module
from typing import Any

from geo_skyrad.errors import GeoSkyradError, GeoSkyradWarning, InputError

__version__ = "0.1.0"

# Imported on first use, so that `geo-skyrad --help` does not wait for the scientific libraries.
_HOMES = {
    "ingest": "workflows.ingest",
}

__all__ = ["GeoSkyradError", "GeoSkyradWarning", "InputError"]


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f"{__name__}.{_HOMES[name]}"), name)
