"""Which of a polygon file's layers are meant."""

from dataclasses import replace
from pathlib import Path, PurePosixPath

import numpy as np
import shapely

from geo_skyrad.errors import InputError, warn
from geo_skyrad.places.area_names import finest_level, level_of
from geo_skyrad.places.crs import in_degrees
from geo_skyrad.places.polygon_files import PolygonLayer
from geo_skyrad.readings import listed


def choose_layers(
    layers: list[PolygonLayer], path: Path, layer: str | None, name_field: str | None, code_field: str | None
) -> list[PolygonLayer]:
    """With their shapes in degrees."""
    has_blanks = any(len(one.shapes) for one in layers)
    layers = [one for one in layers if one.has_polygons]
    if not layers and has_blanks:
        raise InputError(f"{path} holds no polygons: the coordinates are missing, or are not numbers. Export it again.")
    if not layers:
        raise InputError(
            f"{path} holds no polygons. Give a file of areas, not of points, lines or plain rows. If lines outline "
            'the areas, convert them with QGIS\'s "Lines to polygons" tool.'
        )
    layers = _with_field(_named(layers, layer, path), name_field, "--name-field", path)
    layers = _with_field(layers, code_field, "--code-field", path)
    sources = [f"{path}, layer {one.name}" if len(layers) > 1 and not one.is_folder else str(path) for one in layers]
    layers = [replace(one, shapes=in_degrees(one.shapes, source)) for one, source in zip(layers, sources, strict=True)]
    return _of_one_kind(layers, path, chosen=layer is not None)


def _named(layers: list[PolygonLayer], wanted: str | None, path: Path) -> list[PolygonLayer]:
    """A layer answers to its whole name or, failing that, to its own, its file's or a folder's."""
    if wanted is None:
        return layers

    def short_names(layer: PolygonLayer) -> set[str]:
        return {name.casefold() for part in layer.path for name in (part, PurePosixPath(part).stem)}

    found = [one for one in layers if one.name.casefold() == wanted.casefold()]
    found = found or [one for one in layers if wanted.casefold() in short_names(one)]
    if not found:
        raise InputError(f"{path} has no layer of polygons called {wanted!r}. Give --layer one of: {_list(layers)}.")
    return found


def _with_field(layers: list[PolygonLayer], field: str | None, flag: str, path: Path) -> list[PolygonLayer]:
    """Subdistricts have their district's name too, so the layer of the field's own level is preferred."""
    if field is None:
        return layers
    found = [one for one in layers if field.upper() in map(str.upper, one.fields)]
    if not found:
        choices = ", ".join(dict.fromkeys(name for one in layers for name in one.fields))
        remedy = f"Give {flag} one of: {choices}." if choices else f"It has no fields: leave {flag} out."
        raise InputError(f"{path} has no field {field!r}. {remedy}")
    return [one for one in found if finest_level(one.fields) == level_of(field)] or found


def _of_one_kind(layers: list[PolygonLayer], path: Path, *, chosen: bool) -> list[PolygonLayer]:
    """A KML's folders go together unless their levels differ; other layers, if they are like pieces of one map."""
    if all(one.is_folder for one in layers):
        if len({finest_level(one.fields) for one in layers} - {None}) <= 1:
            return layers
    else:
        layers = _without_copies(layers)
        if len(layers) == 1:
            return layers
        if len({frozenset(map(str.upper, one.fields)) for one in layers}) == 1 and not _overlap(layers):
            warn(f"{path}: its {len(layers)} layers have the same fields, and are joined. For one, give --layer.")
            return layers
    which = "several layers of that name" if chosen else "layers of different kinds"
    raise InputError(f"{path} has {which}. Choose one with --layer: {_list(layers)}.")


def _without_copies(layers: list[PolygonLayer]) -> list[PolygonLayer]:
    """A download may have the same areas in several formats, or simplified too. The most detailed is kept."""
    kept: list[PolygonLayer] = []
    for one in sorted(layers, key=lambda one: -shapely.get_num_coordinates(one.shapes.array).sum()):
        if not any(_is_copy(one, other) for other in kept):
            kept.append(one)
    return [one for one in layers if any(one is other for other in kept)]


def _is_copy(one: PolygonLayer, other: PolygonLayer) -> bool:
    fields, others = ({name for name in layer.fields if name != "id"} for layer in (one, other))
    if len(one.table) != len(other.table) or fields != others:
        return False
    mine, theirs = (layer.table[sorted(fields)].astype("string").fillna("") for layer in (one, other))
    return mine.equals(theirs) and np.allclose(one.shapes.total_bounds, other.shapes.total_bounds, atol=0.02)


def _overlap(layers: list[PolygonLayer]) -> bool:
    owners = np.repeat(np.arange(len(layers)), [len(one.shapes) for one in layers])
    shapes = np.concatenate([one.shapes.to_numpy() for one in layers])
    points, around = shapely.STRtree(shapes).query(shapely.point_on_surface(shapes), "within")
    return bool((owners[points] != owners[around]).any())


def _list(layers: list[PolygonLayer]) -> str:
    counts = [f"{len(one.shapes):,} areas" if len(one.shapes) > 1 else "1 area" for one in layers]
    return listed([f"{one.name} ({count})" for one, count in zip(layers, counts, strict=True)])
