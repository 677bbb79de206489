"""Files of fitted sky coefficients."""

from pathlib import Path

from geo_skyrad.sky.models import SkyModel, get_model


def load_sky_model(name_or_file: str | Path, cie_type: int | None = None) -> SkyModel:
    """A published model by its name."""
    return get_model(str(name_or_file), cie_type)
