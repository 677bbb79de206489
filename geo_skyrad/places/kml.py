"""The polygons of a KML file.

GDAL would make a layer of each folder and parse the whole file again for each, and only some builds read ExtendedData.
"""

import html
import re
from collections.abc import Iterator
from xml.etree.ElementTree import Element, TreeBuilder
from xml.parsers import expat

import numpy as np
import pandas as pd

from geo_skyrad.errors import InputError
from geo_skyrad.places.rings import Outline, from_rings

Folder = tuple[str, ...]  # with the folders that hold it, the outermost first

# ArcGIS puts a feature's fields in its description, as a table.
_TABLE_ROW = re.compile(r"<t[dh][^>]*>([^<]+)</t[dh]>\s*<td[^>]*>([^<]*)</td>\s*</tr>", re.IGNORECASE)


def read_kml(text: str, source: str) -> Iterator[tuple[Folder, pd.DataFrame, list[Outline]]]:
    """Each folder, with the names and data of its placemarks, and their outlines."""
    folders: dict[Folder, list[tuple[dict[str, str | None], Outline]]] = {}
    try:
        for folder, placemark in _placemarks(_parse(text), ()):
            folders.setdefault(folder, []).append((_fields(placemark), _outline(placemark)))
    except (expat.ExpatError, ValueError) as error:
        raise InputError(f"{source} cannot be read as KML ({error}). Save it again from its program.") from None
    for folder, rows in folders.items():
        yield folder, pd.DataFrame([fields for fields, _ in rows]), [outline for _, outline in rows]


def _parse(text: str) -> Element:
    """Without namespaces: KML has had several, and programs use prefixes that they never declare."""
    builder, parser = TreeBuilder(), expat.ParserCreate()
    parser.buffer_text = True
    parser.StartElementHandler = lambda tag, attributes: builder.start(tag.rpartition(":")[2], attributes)
    parser.EndElementHandler = lambda tag: builder.end(tag.rpartition(":")[2])
    parser.CharacterDataHandler = builder.data
    parser.Parse(text.lstrip(), True)
    return builder.close()


def _placemarks(parent: Element, folder: Folder) -> Iterator[tuple[Folder, Element]]:
    for child in parent:
        if child.tag == "Placemark":
            yield folder, child
        elif child.tag in ("Folder", "Document"):
            name = child.findtext("name", "").strip()
            yield from _placemarks(child, (*folder, name) if name else folder)


def _fields(placemark: Element) -> dict[str, str | None]:
    table = _TABLE_ROW.findall(placemark.findtext("description", ""))
    fields = [
        ("name", placemark.findtext("name")),
        *((html.unescape(name).strip(), html.unescape(value)) for name, value in table),
        *((data.get("name", ""), data.findtext("value")) for data in placemark.iter("Data")),
        *((data.get("name", ""), data.text) for data in placemark.iter("SimpleData")),
    ]
    # A field called NAME was chosen by someone; the placemark's own name is often a serial number.
    return {"name" if name.lower() == "name" else name: value for name, value in fields if value}


def _outline(placemark: Element) -> Outline:
    polygons = []
    for polygon in placemark.iter("Polygon"):
        holes = [_ring(ring.text or "") for ring in polygon.iterfind("innerBoundaryIs//coordinates")]
        polygons.append([_ring(polygon.findtext("outerBoundaryIs//coordinates", "")), *holes])
    return from_rings(polygons)


def _ring(coordinates: str) -> np.ndarray:
    points = re.sub(r"\s*,\s*", ",", coordinates).split()
    return np.array([point.split(",")[:2] for point in points], float).reshape(len(points), 2)
