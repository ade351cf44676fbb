"""The placemarks of a KML document (OGC 07-147). Each Document or Folder is a layer."""

from __future__ import annotations

import re
from collections import Counter
from functools import partial
from pathlib import Path
from xml.etree.ElementTree import Element

import numpy as np
import shapely

from wam_geom.inputs.attributes import columns_of
from wam_geom.inputs.crs import LON_LAT
from wam_geom.inputs.features import Features
from wam_geom.inputs.geo_interface import (
    line_through,
    report_unclosed,
    unclosed_ends,
)
from wam_geom.io.read.faults import Damage, damage_at, quoted
from wam_geom.io.read.options import Layer, ReadOptions
from wam_geom.io.read.xml_text import xml_root, xml_text
from wam_geom.planar.geometries import join, object_array, polygon_parts, simple_parts
from wam_geom.planar.nesting import polygon_from_rings, polygons_by_nesting
from wam_geom.support.arrays import Array
from wam_geom.support.errors import WamGeomError, warn

_CONTAINERS = ("kml", "Document", "Folder")
_COLLECTIONS = ("MultiGeometry", "MultiPolygon", "MultiLineString", "MultiPoint", "MultiTrack")
_NOT_FOLLOWED = ("NetworkLink", "GroundOverlay", "Model")
_NUMERIC_TYPE = re.compile(r"(xsd?:)?(u?int|u?short|float|double|bool)", re.IGNORECASE)
_NUMBER = re.compile(r"[-+]?((\d+\.?\d*|\.\d+)(e[-+]?\d+)?|nan)", re.IGNORECASE)
_FLAGS = ("visibility", "extrude", "tessellate", "drawOrder")
_TEXTS = {"when": "timestamp", "begin": "begin", "end": "end", "altitudeMode": "altitudeMode"}


def kml_layers(path: Path, name: str) -> list[Layer]:
    """Return the layers of a file; `name` is for placemarks in a document that has none."""
    root = _parse(path)
    if skipped := Counter(element.tag for element in root.iter() if element.tag in _NOT_FOLLOWED):
        counts = ", ".join(f"{count} {tag}" for tag, count in skipped.items())
        warn(f"Only the KML's own placemarks are read, not links or image footprints. Skipped: {counts}.")
    types = [(field.get("name", ""), field.get("type", "")) for field in root.iter("SimpleField")]
    numeric = {*_FLAGS, *(name for name, kind in types if _NUMERIC_TYPE.match(kind))}
    layers: list[Layer] = []
    uses: Counter[str] = Counter()
    for container in (element for element in root.iter() if element.tag in _CONTAINERS):
        placemarks = container.findall("Placemark")
        if placemarks or container.tag == "Folder":
            title = _text(container.find("name")) or (f"Layer{len(layers)}" if layers else name)
            uses[title] += 1
            title += f" (#{uses[title]})" if uses[title] > 1 else ""
            layers.append(Layer(title, partial(_read, title, placemarks, numeric)))
    return layers


def _parse(path: Path) -> Element:
    """Return the document without namespaces, under a ``kml`` element."""
    text = xml_text(path.read_bytes())
    if "xsi:" in text and "xmlns:xsi" not in text:  # ArcGIS leaves this prefix undeclared.
        text = re.sub(r'\sxsi:\w+="[^"]*"', "", text)
    root = xml_root(text, "KML")
    for element in root.iter():
        element.tag = element.tag.rpartition("}")[2]
    if root.tag not in (*_CONTAINERS, "Placemark"):
        raise WamGeomError(f"The file is not KML: its root element is <{root.tag}>.")
    document = Element("kml")
    # A NetworkLinkControl holds changes to other documents.
    children = [child for child in root if child.tag != "NetworkLinkControl"]
    document.extend(children if root.tag == "kml" else [root])
    return document


def _text(element: Element | None) -> str | None:
    return None if element is None else "".join(element.itertext()).strip()


def _read(title: str, placemarks: list[Element], numeric: set[str], options: ReadOptions) -> Features:
    unclosed: list[Array] = []
    geometries = []
    for index, placemark in enumerate(placemarks):
        name = _text(placemark.find("name"))
        with damage_at(f"placemark {quoted(name) if name else index} of {quoted(title)}"):
            members = simple_parts(object_array(_members(placemark, unclosed)))
        is_area = len(polygon_parts(members)) == len(members)
        geometries.append(join(members) if is_area else shapely.geometrycollections(members))
    report_unclosed(unclosed, repair=options.repair)
    data = columns_of([_attributes(placemark) for placemark in placemarks], numeric)
    return Features(object_array(geometries), data, LON_LAT, "degree")


def _attributes(placemark: Element) -> dict[str, str | None]:
    row = {
        "id": placemark.get("id"),
        "Name": _text(placemark.find("name")),
        "description": _text(placemark.find("description")),
    }
    for element in placemark.iter():
        if element.tag in _FLAGS or element.tag in _TEXTS:
            row.setdefault(_TEXTS.get(element.tag, element.tag), _text(element))
        elif element.tag in ("Data", "SimpleData") and "name" in element.attrib:
            row[element.attrib["name"]] = _text(element.find("value") if element.tag == "Data" else element)
    return row


def _members(parent: Element, unclosed: list[Array]) -> list[shapely.Geometry]:
    members = []
    for element in parent:
        if element.tag in _COLLECTIONS:
            members.extend(_members(element, unclosed))
        elif element.tag == "Polygon":
            members.append(_polygon(element, unclosed))
        elif element.tag == "Point":
            members.extend(shapely.MultiPoint(run) for run in _runs(element))
        elif element.tag == "LinearRing":
            rings = [ring for ring in _runs(element) if len(ring)]
            unclosed.extend(unclosed_ends(rings))
            members.extend(
                line_through(np.r_[ring, ring[:1]] if unclosed_ends([ring]) else ring) for ring in rings
            )
        elif element.tag == "LineString":
            members.extend(line_through(run) for run in _runs(element))
        elif element.tag == "Track":
            places = [",".join((place.text or "").split()) for place in element.iter("coord")]
            members.append(line_through(_coordinates(" ".join(places))))
    return members


def _polygon(element: Element, unclosed: list[Array]) -> shapely.Geometry:
    """Take every ring: writers put several in one boundary, although the schema allows one."""
    rings = _runs(element)
    unclosed.extend(unclosed_ends(rings))
    outer = [ring for boundary in element.iter("outerBoundaryIs") for ring in _runs(boundary)]
    inner = [ring for boundary in element.iter("innerBoundaryIs") for ring in _runs(boundary)]
    if len(outer) == 1 and len(inner) == len(rings) - 1:
        return polygon_from_rings(outer + inner)
    return polygons_by_nesting([rings])[0]


def _runs(element: Element) -> list[Array]:
    return [_coordinates(_text(run) or "") for run in element.iter("coordinates")]


def _coordinates(text: str) -> Array:
    """Read tuples of longitude, latitude and perhaps altitude; spaces beside a comma separate nothing."""
    tuples = [word.split(",") for word in re.sub(r"\s*,\s*", ",", text).rstrip(",").split()]
    if len(tuples) == 1:
        tuples = _split_ring(tuples[0])
    for numbers in tuples:
        if not 2 <= len(numbers) <= 3 or not all(map(_NUMBER.fullmatch, numbers)):
            raise Damage(
                f"{quoted(','.join(numbers))} is not longitude,latitude or longitude,latitude,altitude, with "
                "decimal points and only spaces between vertices"
            )
    return np.array([numbers[:2] for numbers in tuples], dtype=float).reshape(-1, 2)


def _split_ring(numbers: list[str]) -> list[list[str]]:
    """Cut up a ring with commas between its vertices too, if the way it closes shows where they end."""
    sizes = [size for size in range(2, 7) if _closes(numbers, size)]  # Above 3, the commas may be decimal.
    if len(sizes) != 1:
        return [numbers]
    return [numbers[start : start + sizes[0]] for start in range(0, len(numbers), sizes[0])]


def _closes(numbers: list[str], size: int) -> bool:
    return len(numbers) >= 4 * size and len(numbers) % size == 0 and numbers[:size] == numbers[-size:]
