"""The features of a GML file, found without its schema. Each feature type is a layer."""

from __future__ import annotations

import re
from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from pathlib import Path

from wam_geom.inputs.attributes import columns_of
from wam_geom.inputs.features import Features
from wam_geom.io.read.curved_features import shape_features
from wam_geom.io.read.gis.gml.document import Document, Node
from wam_geom.io.read.gis.gml.geometry import Geometries, Parts, geometry_kind
from wam_geom.io.read.gis.gml.systems import with_latitude_second
from wam_geom.io.read.options import Layer, ReadOptions, list_names
from wam_geom.io.read.systems import one_system
from wam_geom.support.errors import WamGeomError, warn

_PLAIN_NUMBER = re.compile(r"[-+]?((0|[1-9]\d{0,17})(\.\d*)?|\.\d+)([eE][-+]?\d+)?")
"""Not a code such as 007, and not an integer too long for 64 bits."""


def gml_layers(path: Path, name: str) -> list[Layer]:
    """Return the layers of a file; `name` is for geometries that belong to no feature."""
    document = Document(path)
    root = document.root
    if root.name.endswith("ExceptionReport"):
        raise WamGeomError("The file holds a server's refusal, and no geometry. Fetch it again.")
    _warn_of_missing_features(root)
    by_type: dict[str, list[Node]] = {}
    for feature in dict.fromkeys(_members(root, document)) or _owners(root, document):
        by_type.setdefault(name if geometry_kind(feature) else feature.name, []).append(feature)
    return [
        Layer(title, partial(_read, title, features, document))
        for title, features in by_type.items()
        if any(next(_geometries(feature, document), None) for feature in features)
    ]


def _warn_of_missing_features(root: Node) -> None:
    matched, returned = (root.attributes.get(name, "") for name in ("numberMatched", "numberReturned"))
    is_page = matched.isdecimal() and returned.isdecimal() and 0 < float(returned) < float(matched)
    if is_page or any(child.name == "truncatedResponse" for child in root.children):
        warn(
            "The server left out some features, so the region may be incomplete. Fetch them with startIndex."
        )
    links = [child for child in root.children if _holds_features(child) and not child.children]
    if count := sum(not link.attributes.get("href", "#").startswith("#") for link in links):
        warn(f"Skipped {count:,} feature(s) that the GML only links to. No other file is opened.")


def _holds_features(node: Node) -> bool:
    return node.name.lower().endswith(("member", "members"))


def _members(collection: Node, document: Document) -> Iterator[Node]:
    """The features of a collection, and of the collections in it."""
    if geometry_kind(collection):
        return
    for holder in filter(_holds_features, collection.children):
        target = None if holder.children else document.target(holder)
        if target:
            yield target
        for member in holder.children:
            inner = list(_members(member, document))
            is_collection = inner and not any(map(geometry_kind, inner))
            yield from inner if is_collection else [member]


def _owners(root: Node, document: Document) -> list[Node]:
    """Where nothing is called a member: the elements with a geometry property, or else the geometries."""
    found = list(_geometries(root, document))
    owners = [holder.parent for holder, _ in found if holder is not root and holder.parent]
    return list(dict.fromkeys(owners or [geometry for _, geometry in found]))


def _geometries(node: Node, document: Document) -> Iterator[tuple[Node, Node]]:
    """The geometries in an element, each after the property that holds it or links to it."""
    if geometry_kind(node):
        yield node, node
        return
    if not node.children and (target := document.target(node)) and geometry_kind(target):
        yield node, target
    for child in node.children:
        if _is_bounds(child):
            continue
        if geometry_kind(child):
            yield node, child
        else:
            yield from _geometries(child, document)


def _is_bounds(node: Node) -> bool:
    """CityGML's element of the same name holds walls and roofs."""
    return node.name == "boundedBy" and (node.is_gml or bool(node.child("Envelope", "Box")))


def _read(title: str, members: list[Node], document: Document, options: ReadOptions) -> Features:
    reader, shapes = Geometries(document), []
    left_out: dict[str, None] = {}
    for member in members:
        properties: dict[str, list[Node]] = {}
        for holder, geometry in _geometries(member, document):
            properties.setdefault(holder.name, []).append(geometry)
        parts = {name: reader.parts(nodes) for name, nodes in properties.items()}
        with_area = [name for name in parts if parts[name].faces]
        left_out |= dict.fromkeys(with_area[1:])
        shapes.append(parts[(with_area or list(parts))[0]].shape() if parts else Parts([], []).shape())
    if left_out:
        warn(f"Of a feature's several surfaces only the first was read, and not {list_names(left_out)}.")
    if reader.has_geodesics:
        warn("Geodesic edges were read as straight in longitude and latitude. Long ones need more vertices.")
    crs, units = one_system({system for system in reader.systems if system[0]})
    if crs is None and reader.unknown_systems:
        warn(f"The CRS {list_names(sorted(reader.unknown_systems))} is not known; x was taken to come first.")
    rows = [_attributes(member) for member in members]
    texts = {name for row in rows for name, text in row.items() if text and not _PLAIN_NUMBER.fullmatch(text)}
    data = columns_of(rows, {name for row in rows for name, text in row.items() if text} - texts)
    features = replace(shape_features(shapes, options), data=data, crs=crs, units=units)
    return with_latitude_second(features, title)


def _attributes(feature: Node) -> dict[str, str | None]:
    """The feature's id and simple properties. Of those with the same name, the outermost counts."""
    row: dict[str, str | None] = {}
    level = [] if geometry_kind(feature) else feature.children
    while level := [node for node in level if not (geometry_kind(node) or _is_bounds(node))]:
        for node in level:
            if not node.children and "href" not in node.attributes:
                row.setdefault(node.name, node.text or None)
        level = [child for node in level for child in node.children]
    names = {"id": "gml_id", "fid": "fid"}
    return {usual: feature.attributes[key] for key, usual in names.items() if key in feature.attributes} | row
