"""Polygons from rings that may be open, collapsed or self-crossing, with a note of each repair."""

import struct
from collections.abc import Iterator, Sequence
from enum import Enum
from io import BytesIO
from typing import NamedTuple

import numpy as np
import shapely

Rings = Sequence[np.ndarray]  # of one polygon: the shell, then the holes

_POINT, _LINE, _POLYGON, _TRIANGLE = 1, 2, 3, 17  # WKB's types; all others are collections
_THINNEST = 1e-10  # area over perimeter squared; rounding gives points on a line less than this


class Repair(Enum):
    OPEN = "rings that were open are closed with a straight line"
    COLLAPSED = "rings that had collapsed to a point or a line are dropped"
    NOT_NUMBERS = "points whose coordinates are not numbers are dropped"
    CROSSING = "rings that cross themselves or each other are redrawn around all that they enclose"


class Outline(NamedTuple):
    shape: shapely.Geometry | None  # None for points and lines; empty where there is no geometry, or none is left
    repairs: frozenset[Repair] = frozenset()


def from_wkb(geometries: np.ndarray) -> list[Outline]:
    """`geometries` are two-dimensional. GEOS refuses a whole feature for one short ring, so those are parsed here."""
    shapes = shapely.from_wkb(geometries, on_invalid="ignore")
    is_sound = np.isin(shapely.get_type_id(shapes), [shapely.GeometryType.POLYGON, shapely.GeometryType.MULTIPOLYGON])
    is_sound &= shapely.is_valid(shapes)
    parts, owners = shapely.get_parts(shapes, return_index=True)
    is_sound[owners[_is_collapsed(parts)]] = False
    outlines = []
    for wkb, shape, sound in zip(geometries, shapes, is_sound, strict=True):
        if wkb is None or (shape is not None and shape.is_empty):
            outlines.append(Outline(shapely.MultiPolygon()))
        else:
            outlines.append(Outline(shape) if sound else from_rings(list(_polygons_in(BytesIO(wkb)))))
    return outlines


def from_rings(polygons: Sequence[Rings]) -> Outline:
    """Crossings are left for `make_valid`: a ring across the date line only seems to cross itself."""
    if not polygons:
        return Outline(None)
    parts = []
    repairs: set[Repair] = set()
    for rings in filter(len, polygons):
        shell, *holes = (_usable(ring, repairs) for ring in rings)
        if shell is not None:
            parts.append(shapely.Polygon(shell, [hole for hole in holes if hole is not None]))
    return Outline(parts[0] if len(parts) == 1 else shapely.MultiPolygon(parts), frozenset(repairs))


def make_valid(shapes: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Also whether each one's area changed. It does not where rings only touch, as ArcGIS allows."""
    valid, broken = shapes.copy(), ~shapely.is_valid(shapes)
    valid[broken] = _valid(shapes[broken])
    return valid, ~np.isclose(shapely.area(valid), shapely.area(shapes), rtol=1e-9, atol=0)


def _usable(ring: np.ndarray, repairs: set[Repair]) -> np.ndarray | None:
    """Adds to `repairs`."""
    points = ring[np.isfinite(ring).all(axis=1)]
    if len(points) < len(ring):
        repairs.add(Repair.NOT_NUMBERS)
    if len(points) < 3 or _is_collapsed(_valid(shapely.Polygon(points))):
        repairs.add(Repair.COLLAPSED)
        return None
    if (points[0] != points[-1]).any():
        repairs.add(Repair.OPEN)
    return points


def _valid(shapes: np.ndarray | shapely.Geometry) -> np.ndarray:
    return shapely.make_valid(shapes, method="structure", keep_collapsed=False)


def _is_collapsed(shapes: np.ndarray) -> np.ndarray:
    return shapely.area(shapes) <= _THINNEST * shapely.length(shapes) ** 2


def _polygons_in(wkb: BytesIO) -> Iterator[Rings]:
    order = "<" if wkb.read(1) == b"\1" else ">"

    def integer() -> int:
        return int(struct.unpack(f"{order}I", wkb.read(4))[0])

    def points(count: int) -> np.ndarray:
        return np.frombuffer(wkb.read(16 * count), f"{order}f8").reshape(-1, 2)

    kind = integer()
    if kind in (_POINT, _LINE):
        points(1 if kind == _POINT else integer())
    elif kind in (_POLYGON, _TRIANGLE):
        yield [points(integer()) for _ in range(integer())]
    else:
        for _ in range(integer()):
            yield from _polygons_in(wkb)
