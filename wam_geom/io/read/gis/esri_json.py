"""The geometries, features and feature sets of ArcGIS's REST API and its Features To JSON tool."""

from __future__ import annotations

import cmath
import math
from dataclasses import replace
from functools import partial
from itertools import groupby
from typing import Any

import numpy as np
import shapely

from wam_geom.inputs.attributes import columns_of
from wam_geom.inputs.crs import describe_crs
from wam_geom.inputs.features import Features
from wam_geom.io.read.curved_features import shape_features
from wam_geom.io.read.faults import Damage, quoted
from wam_geom.io.read.geojson import warn_of_transfer_limit
from wam_geom.io.read.gis.centred_arcs import arc_points
from wam_geom.io.read.json_text import json_positions
from wam_geom.io.read.options import Layer, ReadOptions
from wam_geom.io.read.systems import one_system
from wam_geom.io.read.wkb_structure import Kind, Shape
from wam_geom.support.arrays import Array
from wam_geom.support.errors import WamGeomError
from wam_geom.support.tolerances import SAME_IF_COMPUTED, SAME_IF_SINGLE

_LISTS = ("features", "geometries", "results")
_PATHS = ("curveRings", "rings", "curvePaths", "paths")
_CORNERS = ("xmin", "ymin", "xmax", "ymax")
_WEB_MERCATOR = (102100, 102113, 900913)
_LAST_EPSG_CODE = 32767
_NEARLY_HALF = 0.1
"""In radians: far more than rounded coordinates can take an arc beyond a half circle, or short of it."""


def is_esri_json(member: Any) -> bool:
    """Whether a JSON value is Esri's. ArcGIS's JavaScript also gives geometries a type, as GeoJSON does."""
    if not isinstance(member, dict) or "coordinates" in member:
        return False
    rows = member.get("features")
    rows = rows if isinstance(rows, list) else [member]
    geometries = (row.get("geometry") for row in rows if isinstance(row, dict))
    geometry = next((found for found in geometries if isinstance(found, dict)), member)
    if "coordinates" in geometry:
        return False
    if any(isinstance(geometry.get(key), list) for key in _PATHS) or set(_CORNERS) <= geometry.keys():
        return True
    marks = {"spatialReference", "geometryType", "attributes"}
    has_mark = any(marks & part.keys() for part in (member, geometry, *rows[:1]) if isinstance(part, dict))
    return "type" not in member and (has_mark or any(_parts(member)) or "results" in member)


def esri_layers(members: list[Any], name: str) -> list[Layer]:
    """Return the layers of a feature collection, or else one layer with all the features."""
    if len(members) > 1 or not (parts := _parts(members[0])):
        return [Layer(name, partial(_read, members))]
    layers = []
    for index, part in enumerate(parts):
        title = _mapping(part.get("layerDefinition")).get("name", part.get("name", part.get("id", index)))
        layers.append(Layer(str(title), partial(_read, [part.get("featureSet", part)])))
    return layers


def _parts(member: dict[str, Any]) -> list[dict[str, Any]]:
    layers = _mapping(member.get("featureCollection", member)).get("layers")
    listed = layers if isinstance(layers, list) else []
    return [layer for layer in listed if {"featureSet", "features"} & _mapping(layer).keys()]


def _mapping(value: Any) -> dict[str, Any]:
    return value if isinstance(value, dict) else {}


def _read(members: list[Any], options: ReadOptions) -> Features:
    warn_of_transfer_limit(members)
    shapes: list[Shape | shapely.Geometry | None] = []
    rows, names = [], set()
    for member in map(_mapping, members):
        listed = next((member[key] for key in _LISTS if isinstance(member.get(key), list)), [member])
        for feature in listed:
            place = f"feature {len(shapes)}"
            if not isinstance(feature, dict):
                raise Damage("it is not a JSON object", place)
            geometry = feature.get("geometry", None if "attributes" in feature else feature)
            shapes.append(_shape(geometry, member.get("transform"), place))
            rows.append(_mapping(feature.get("attributes")))
            names.add(_crs_name(_mapping(geometry)) or _crs_name(member))
    crs, units = one_system({describe_crs(name) for name in names if name})
    return replace(shape_features(shapes, options), data=columns_of(rows), crs=crs, units=units)


def _crs_name(owner: dict[str, Any]) -> str | None:
    reference = _mapping(owner.get("spatialReference"))
    for key in ("latestWkid", "wkid"):
        if str(reference.get(key)).isdecimal() and (code := int(reference[key])):
            code = 3857 if code in _WEB_MERCATOR else code
            return f"{'EPSG' if code <= _LAST_EPSG_CODE else 'ESRI'}:{code}"
    text = reference.get("wkt2") or reference.get("wkt")
    return text if isinstance(text, str) else None


def _shape(geometry: Any, transform: Any, place: str) -> Shape | shapely.Geometry | None:
    if not geometry:
        return None
    geometry = _mapping(geometry)
    if key := next((key for key in _PATHS if geometry.get(key)), None):
        if not isinstance(paths := geometry[key], list) or not all(isinstance(path, list) for path in paths):
            raise Damage(f"its {key!r} are not lists of points", place)
        kind = Kind.NESTED_RINGS if key.lower().endswith("rings") else Kind.MULTICURVE
        members = [_path(path, transform, place) for path in paths]
        if kind == Kind.NESTED_RINGS and [member.kind for member in members] == [Kind.LINE]:
            return Shape(Kind.POLYGON, members[0].runs)  # The usual case has nothing to nest.
        return Shape(kind, members=members)
    if "points" in geometry:
        return Shape(Kind.MULTIPOINT, [_placed(json_positions(geometry["points"], place), transform)])
    # An empty point or envelope has null or "NaN" for its first number.
    if geometry.get("x", geometry.get("xmin")) in (None, "NaN"):
        if not geometry.keys() & {"x", "xmin", "spatialReference", *_PATHS}:
            raise Damage("its geometry has no rings, paths or points", place)
        return None
    if "x" in geometry:
        point = json_positions([[geometry["x"], geometry.get("y")]], place)
        return Shape(Kind.POINT, [_placed(point, transform)])
    numbers = [geometry.get(key) for key in _CORNERS]
    corners = json_positions([numbers[:2], numbers[2:]], place)
    return shapely.box(*np.concatenate([_placed(corner[None], transform)[0] for corner in corners]))


def _placed(points: Array, transform: Any) -> Array:
    """Undo quantisation: each point is a step from the last, on a grid whose rows may run down."""
    if transform is None:
        return points
    transform = _mapping(transform)
    scale, origin = json_positions([transform.get("scale"), transform.get("translate")], "the transform")
    corner = transform.get("originPosition", "upperLeft")
    if corner not in ("upperLeft", "lowerLeft", "bottomLeft"):
        raise WamGeomError(
            f"The grid's origin {quoted(str(corner))} is not known. Query without quantizationParameters."
        )
    return origin + np.cumsum(points, axis=0) * scale * [1, -1 if corner == "upperLeft" else 1]


def _path(items: list[Any], transform: Any, place: str) -> Shape:
    if not any(isinstance(item, dict) for item in items):
        return Shape(Kind.LINE, [_placed(json_positions(items, place), transform)])
    if transform is not None:
        raise WamGeomError("Quantised curves are not read. Query without quantizationParameters.")
    if isinstance(items[0], dict):
        raise Damage("a curve has no point to start from", place)
    pieces, last = [], np.empty((0, 2))
    for are_curves, run in groupby(items, lambda item: isinstance(item, dict)):
        for item in run if are_curves else [list(run)]:
            if isinstance(item, dict):
                pieces.append(_segment(last[0], item, place))
            else:
                pieces.append(Shape(Kind.LINE, [np.vstack([last, json_positions(item, place)])]))
            last = pieces[-1].runs[0][-1:]
    return Shape(Kind.COMPOUND_CURVE, members=pieces)


def _segment(start: Array, curve: dict[str, Any], place: str) -> Shape:
    """Return the curve from `start`: by its end and a point on it, or by its end, centre and direction."""
    if "b" in curve:
        raise _unread_curve("a Bézier curve", place)
    values = curve.get("c", curve.get("a"))
    if not isinstance(values, list) or len(values) < (2 if "c" in curve else 4):
        raise Damage(f"{quoted(str(curve))} is not a whole curve", place)
    end, other = json_positions(values[:2], place)
    if "c" in curve:
        return Shape(Kind.CIRCULAR_STRING, [np.array([start, other, end])])
    if len(values) > 6 and not (
        isinstance(values[6], int | float) and abs(values[6] - 1) <= SAME_IF_COMPUTED
    ):
        raise _unread_curve("an elliptic arc", place)
    is_minor, direction = bool(values[2]), -1 if values[3] else 1
    turn = cmath.phase(complex(*(end - other)) * complex(*(start - other)).conjugate())
    sweep = (direction * turn) % math.tau
    # Where the ends nearly meet, rounding decides their order, and only the flag tells nothing from all.
    if abs(turn) <= SAME_IF_SINGLE:
        if is_minor:
            return Shape(Kind.LINE, [np.array([start, end])])
        sweep = math.tau
    elif is_minor != (sweep < math.pi) and abs(sweep - math.pi) > _NEARLY_HALF:
        raise Damage("an arc's ends and direction contradict its flag for being under half a circle", place)
    points = arc_points(other, start, direction * sweep)
    points[-1] = end
    return Shape(Kind.CIRCULAR_STRING, [points])


def _unread_curve(kind: str, place: str) -> WamGeomError:
    return WamGeomError(
        f"There is {kind} in {place}, and only circular arcs are read. Query with returnTrueCurves=false, "
        "or use ArcGIS's Densify tool."
    )
