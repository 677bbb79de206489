"""Reading a run's rasters back."""

from pathlib import Path

import rioxarray
import xarray as xr

from geo_skyrad.errors import InputError
from geo_skyrad.layers import OVERALL


def open_maps(folder: str | Path, period: str = OVERALL) -> xr.Dataset:
    """One period's layers from the folder that `map` or `run` wrote, on `lat` and `lon`, with NaN for no data."""
    paths = sorted((Path(folder) / "maps" / period).glob("*.tif"))
    if not paths:
        periods = ", ".join(sorted(path.name for path in Path(folder).glob("maps/*")))
        remedy = f"Choose one of {periods}." if periods else "Give the folder that `geo-skyrad map` or `run` wrote."
        raise InputError(f"{folder} has no maps of {period}. {remedy}")
    layers = {}
    for path in paths:
        with rioxarray.open_rasterio(path, masked=True) as raster:  # type: ignore[union-attr]
            layer = raster.load().rename(y="lat", x="lon")
        layers[path.stem] = layer.squeeze("band", drop=True) if layer.sizes["band"] == 1 else layer
    return xr.Dataset(layers, attrs={name: layer.attrs[name] for name in ("period", "simulated")})
