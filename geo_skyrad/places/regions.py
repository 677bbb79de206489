"""What `--region` names: a box to map and the areas to tabulate within it."""

from dataclasses import dataclass
from pathlib import Path

import geopandas as gpd
import shapely

from geo_skyrad.errors import InputError, warn_of_no_effect
from geo_skyrad.options import RegionSpec
from geo_skyrad.places.grid import Bounds
from geo_skyrad.places.own_areas import read_areas
from geo_skyrad.places.province_names import exact_province
from geo_skyrad.places.thailand import thai_provinces

NAME_COLUMNS = ["iso", "name_en", "name_th"]
PARENT_COLUMNS = ["parent", "parent_th"]


@dataclass(frozen=True)
class Region:
    """`areas` has the `NAME_COLUMNS`, those `PARENT_COLUMNS` that its file can fill, and polygons in EPSG:4326."""

    name: str
    bounds: Bounds
    areas: gpd.GeoDataFrame
    is_box: bool = False


def load_region(
    region: RegionSpec | None = None,
    name_field: str | None = None,
    layer: str | None = None,
    code_field: str | None = None,
) -> Region:
    """Resolve `thailand`, one of its provinces, a box (`W,S,E,N` or four numbers) or a polygon file."""
    spec = "thailand" if region is None else region
    if str(spec).strip().lower() == "thailand":
        built_in = _areas_region("thailand", thai_provinces())
    elif (province := exact_province(str(spec))) and not _holds_polygons(Path(str(spec))):
        provinces = thai_provinces()
        built_in = _areas_region(province.name_en, provinces[provinces["iso"] == province.iso].reset_index(drop=True))
    elif isinstance(spec, str | Path) and Path(spec).exists():
        return _areas_region(Path(spec).name, read_areas(Path(spec), name_field, layer, code_field))
    else:
        built_in = _box_region(_edges(spec))
    of_a_file = {"--layer": layer, "--name-field": name_field, "--code-field": code_field}
    warn_of_no_effect([flag for flag, value in of_a_file.items() if value is not None], "--region is no polygon file")
    return built_in


def _holds_polygons(path: Path) -> bool:
    """A folder with a province's name may be the user's shapefiles, or the --out of this very run."""
    return path.is_file() or any(file.suffix.lower() in (".shp", ".tab", ".mif") for file in path.glob("*"))


def near_thailand(lat: float, lon: float) -> bool:
    return 5 <= lat <= 21 and 97 <= lon <= 106


def local_utc_offset(lat: float, lon: float) -> float:
    """Hours by which local days are cut: Thai time in and near Thailand, elsewhere the longitude's zone."""
    if near_thailand(lat, lon):
        return 7.0
    return float(round(((lon + 180) % 360 - 180) / 15))


def _edges(box: RegionSpec) -> tuple[float, ...]:
    try:
        return tuple(map(float, str(box).split(",") if isinstance(box, str | Path) else box))
    except ValueError:
        raise InputError(
            f"--region {box}: there is no such file or province. Give thailand, a province's name or code, "
            "a box W,S,E,N in degrees, or a polygon file."
        ) from None


def _areas_region(name: str, areas: gpd.GeoDataFrame) -> Region:
    west, south, east, north = map(float, areas.total_bounds)
    return Region(name, (west, south, east, north), areas)


def _box_region(edges: tuple[float, ...]) -> Region:
    """A box tabulates the Thai provinces that it touches, or else itself."""
    name = ",".join(f"{edge:g}" for edge in edges)
    if len(edges) != 4 or not (-180 <= edges[0] < edges[2] <= 360 and -90 <= edges[1] < edges[3] <= 90):
        raise InputError(
            f"--region {name} is not a box. Give west,south,east,north in degrees, such as 97,5,106,21; "
            "across the date line let east run past 180."
        )
    west, south, east, north = edges
    box = shapely.box(west, south, east, north)
    provinces = thai_provinces()
    areas = provinces[provinces.intersects(box) & ~provinces.touches(box)].reset_index(drop=True)
    if areas.empty:
        areas = gpd.GeoDataFrame({"iso": [""], "name_en": [f"Box {name}"], "name_th": [""]}, geometry=[box], crs=4326)
    return Region(name, (west, south, east, north), areas, is_box=True)
