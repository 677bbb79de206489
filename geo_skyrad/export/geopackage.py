"""The province table with its polygons."""

from io import BytesIO
from pathlib import Path

import geopandas as gpd

from geo_skyrad.atomic import replacing

LAYER = "provinces"


def write_geopackage(provinces: gpd.GeoDataFrame, path: Path) -> None:
    # Built in memory, so that a full disk is an ordinary error. Version 1.3 opens in older QGIS without a warning.
    content = BytesIO()
    provinces.to_file(content, driver="GPKG", layer=LAYER, promote_to_multi=True, VERSION="1.3")
    with replacing(path) as scratch:
        scratch.write_bytes(content.getvalue())
