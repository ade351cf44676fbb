"""Features from the geometry types of ISO 19125 and SQL/MM, whose sides may be circular arcs.

A reader calls `wkb_features`, or describes its geometries as `Shape` and calls `shape_features`::

    ring = Shape(Kind.COMPOUND_CURVE, members=[Shape(Kind.LINE, [xy]), Shape(Kind.CIRCULAR_STRING, [arcs])])
    features = shape_features([Shape(Kind.CURVE_POLYGON, members=[ring, *holes])], options)
    return dataclasses.replace(features, data=data, crs=crs, units=units)

The geometries of the result only join the stored points, and its `arcs` say which of those are the middles
of arcs, so the two must stay together. `arc_tracing` draws the arcs once layers and rows have been chosen.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import shapely

from wam_geom.inputs.features import Arcs, Features
from wam_geom.inputs.geo_interface import line_through, report_unclosed, unclosed_ends
from wam_geom.io.read.faults import Damage, damage_at
from wam_geom.io.read.options import ReadOptions
from wam_geom.io.read.surfaces import plan_view, report_solids, united_patches
from wam_geom.io.read.wkb_structure import Kind, Shape, walk
from wam_geom.planar.geometries import join, object_array
from wam_geom.planar.nesting import polygon_from_rings, polygons_by_nesting, polygons_from_rings
from wam_geom.support.arrays import Array
from wam_geom.support.tolerances import SAME_IF_COMPUTED

_CURVES = (Kind.LINE, Kind.CIRCULAR_STRING, Kind.COMPOUND_CURVE)
_FACES = (Kind.POLYGON, Kind.TRIANGLE)
_NO_ARCS = np.empty(0, int)


def wkb_features(blobs: Sequence[bytes | None], options: ReadOptions) -> Features:
    """Return one geometry for each blob of ISO or extended WKB, with its arcs, and with no data or CRS."""
    plain = object_array([blob if blob and _is_plain(blob) else None for blob in blobs])
    with np.errstate(invalid="ignore", over="ignore"):
        geometries = shapely.force_2d(shapely.from_wkb(plain, on_invalid="ignore"))
    # GEOS also rejects open and short rings, which can be repaired, and does not say where damage is.
    for index in np.flatnonzero(shapely.is_missing(geometries)).tolist():
        if blob := blobs[index]:
            with damage_at(f"feature {index}"):
                geometries[index] = walk(blob, 0).shape
    return shape_features(geometries.tolist(), options)


def _is_plain(blob: bytes) -> bool:
    code = int.from_bytes(blob[1:5], "little" if blob[0] else "big")
    return blob[0] <= 1 and (code & 0x0FFFFFFF) % 1000 < Kind.COLLECTION


def shape_features(shapes: Sequence[Shape | shapely.Geometry | None], options: ReadOptions) -> Features:
    """Return one geometry for each shape, with its arcs, and with no data or CRS.

    A shapely geometry or None is passed on. What a `Shape` holds depends on its kind:

    - `POINT`, `MULTIPOINT`, `LINE`: one run. `MULTILINE`: any number.
    - `CIRCULAR_STRING`: one run of start, middle, end, middle, end and so on. An arc that ends where it
      starts is the circle on which its middle lies opposite.
    - `COMPOUND_CURVE`: lines and circular strings as members, each starting where the last ended.
    - `POLYGON`, `TRIANGLE`: a run for each ring, the shell first.
    - `CURVE_POLYGON`: a line, circular string or compound curve as member for each ring, the shell first.
    - `NESTED_RINGS`: the same in any order, to be nested into parts and holes. It cannot be a member.
    - `TIN`, `POLYHEDRAL_SURFACE`: faces as members. They are united, as seen from above.
    - `PATCHES`: the same, but faces may be curved and are united only if they meet. It cannot be a member.
    - Any other: shapes as members.

    Open rings are closed with one warning, or refused, as `options` say.
    """
    geometries, arcs, builder = object_array(shapes), np.full(len(shapes), None), _Builder()
    for index, shape in enumerate(shapes):
        if isinstance(shape, Shape):
            with damage_at(f"feature {index}"):
                geometries[index], arcs[index] = builder.feature(shape)
    report_unclosed(builder.unclosed, repair=options.repair)
    report_solids(builder.solids)
    features = Features(geometries)
    return replace(features, arcs=arcs) if any(arcs) else features


def check_arc_points(count: int, place: str = "") -> None:
    """Refuse a circular string that does not consist of whole arcs."""
    if count == 1 or (count and count % 2 == 0):
        raise Damage(f"a circular string has {count:,} point(s), but arcs need 3, 5, 7 and so on", place)


class PatchArcs(Arcs):
    """The arcs of faces that can be united only once their arcs are drawn."""


class _Part(NamedTuple):
    """A geometry, and which of its coordinates are the middles of arcs."""

    geometry: shapely.Geometry
    middles: Array = _NO_ARCS


class _Builder:
    """Builds geometries, and notes the ends of open rings and the number of solids among them."""

    def __init__(self) -> None:
        self.unclosed: list[Array] = []
        self.solids = 0

    def feature(self, shape: Shape) -> tuple[shapely.Geometry, Arcs | None]:
        parts = [part for part in self._parts(shape) if not part.geometry.is_empty]
        if not parts:
            return shapely.Polygon(), None
        geometry, middles = parts[0] if len(parts) == 1 else _collected(parts)
        if shape.kind == Kind.PATCHES and len(parts) > 1:
            if len(middles):
                return geometry, PatchArcs(middles)
            geometry, is_solid = united_patches(geometry)
            self.solids += is_solid
        must_nest = shape.kind == Kind.NESTED_RINGS
        if len(middles):
            return geometry, Arcs(middles, must_nest)
        return (nested(geometry) if must_nest else geometry), None

    def _parts(self, shape: Shape) -> list[_Part]:
        kind, runs, members = shape
        if kind in _CURVES:
            points, middles = self._path(shape)
            return [_Part(line_through(points), middles)]
        if kind in _FACES:
            return [_Part(polygon_from_rings(self._rings(shape)))]
        if kind in (Kind.CURVE_POLYGON, Kind.NESTED_RINGS):
            return [self._curve_polygon(members)]
        if kind in (Kind.TIN, Kind.POLYHEDRAL_SURFACE):
            polygons, is_solid = plan_view(polygons_from_rings([self._rings(face) for face in members]))
            self.solids += is_solid
            return list(map(_Part, polygons))
        if kind in (Kind.POINT, Kind.MULTIPOINT) and runs:
            # WKB has no empty point but one of NaN.
            return list(map(_Part, shapely.points(runs[0][~np.isnan(runs[0]).all(axis=1)].astype(float))))
        lines = [_Part(line_through(run)) for run in runs]
        return lines + [part for member in members for part in self._parts(member)]

    def _rings(self, face: Shape) -> list[Array]:
        if face.kind not in _FACES:
            raise Damage("a surface has a face that is not a polygon")
        rings = [np.asarray(run, float) for run in face.runs]
        self.unclosed.extend(unclosed_ends(rings))
        return rings

    def _path(self, curve: Shape) -> tuple[Array, Array]:
        """The points of a curve, and which are the middles of arcs."""
        if curve.kind not in _CURVES:
            raise Damage("a ring or a compound curve has a part that is not a curve")
        if curve.kind != Kind.COMPOUND_CURVE:
            points = np.asarray(curve.runs[0], float) if curve.runs else np.empty((0, 2))
            if curve.kind == Kind.LINE:
                return points, _NO_ARCS
            check_arc_points(len(points))
            return points, np.arange(1, len(points), 2)
        runs, middles, count = [np.empty((0, 2))], [_NO_ARCS], 0
        for points, own in map(self._path, curve.members):
            if not len(points):
                continue
            if count and (runs[-1][-1] == points[0]).all() and len(points) > 1:
                points, own = points[1:], own - 1
            elif count:
                self._note_gap(runs[-1][-1], points)
            runs.append(points)
            middles.append(own + count)
            count += len(points)
        return np.concatenate(runs), np.concatenate(middles)

    def _note_gap(self, end: Array, following: Array) -> None:
        """The ends of an arc are often computed, and then miss their neighbours by rounding."""
        if np.abs(following[0] - end).max() > SAME_IF_COMPUTED * np.abs(following).max():
            self.unclosed.append(end)

    def _curve_polygon(self, rings: Sequence[Shape]) -> _Part:
        paths = [path for path in map(self._path, rings) if len(path[0])]
        for points, _ in paths:
            self._note_gap(points[-1], points)
        polygon = polygon_from_rings([points for points, _ in paths])
        sizes = shapely.get_num_coordinates(shapely.get_rings(polygon))
        return _Part(polygon, _numbered_through([middles for _, middles in paths], sizes))


def _numbered_through(middles: Sequence[Array], sizes: Array) -> Array:
    starts = np.cumsum(sizes) - sizes
    return np.concatenate([_NO_ARCS, *(own + start for own, start in zip(middles, starts, strict=True))])


def _collected(parts: list[_Part]) -> _Part:
    geometries = object_array([part.geometry for part in parts])
    sizes = shapely.get_num_coordinates(geometries)
    return _Part(collection_of(geometries), _numbered_through([part.middles for part in parts], sizes))


def collection_of(parts: Array) -> shapely.Geometry:
    """One geometry that holds points, lines and polygons in their order, of the narrowest type that can."""
    kinds = set(shapely.get_type_id(parts).tolist())
    if len(parts) == 1 or kinds == {shapely.GeometryType.POLYGON}:
        return join(parts)
    if kinds == {shapely.GeometryType.LINESTRING}:
        return shapely.multilinestrings(parts)
    are_points = kinds == {shapely.GeometryType.POINT}
    return shapely.multipoints(parts) if are_points else shapely.geometrycollections(parts)


def nested(polygon: shapely.Geometry) -> shapely.Geometry:
    """The parts and holes that a polygon's rings bound, whichever of them it has as its shell."""
    return polygons_by_nesting([list(map(shapely.get_coordinates, shapely.get_rings(polygon)))])[0]
