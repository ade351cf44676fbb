"""The geometries of GML 2, 3.1 and 3.2 (ISO 19136), as shapes."""

from __future__ import annotations

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from wam_geom.inputs.attributes import as_number
from wam_geom.io.read.curved_features import check_arc_points
from wam_geom.io.read.faults import Damage, quoted
from wam_geom.io.read.gis.centred_arcs import arc_points
from wam_geom.io.read.gis.gml.document import MAX_DEPTH, Document, Node
from wam_geom.io.read.gis.gml.positions import Frame, positions
from wam_geom.io.read.gis.gml.systems import System, named_system
from wam_geom.io.read.wkb_structure import Kind, Shape
from wam_geom.support.arrays import Array
from wam_geom.support.checks import check_vertex_count
from wam_geom.support.errors import WamGeomError

_FACES = {"Polygon", "PolygonPatch", "Triangle", "Rectangle"}
_BOXES = {"Envelope", "Box"}
_RUNS = {"LineString", "LinearRing", "LineStringSegment", "GeodesicString", "Geodesic"}
_CHAINS = {"Curve", "Ring", "CompositeCurve", "OrientableCurve"}
_ARCS = {"Arc", "ArcString", "Circle", "ArcByCenterPoint", "CircleByCenterPoint"}
_GROUPS = {
    "Surface", "PolyhedralSurface", "TriangulatedSurface", "Tin", "CompositeSurface", "OrientableSurface",
    "MultiSurface", "MultiPolygon", "MultiCurve", "MultiLineString", "MultiPoint", "MultiGeometry",
    "GeometricComplex", "Solid", "Shell", "CompositeSolid", "MultiSolid",
}  # fmt: skip
_UNREAD = {
    "ArcByBulge", "ArcStringByBulge", "Bezier", "BSpline", "CubicSpline", "Clothoid", "OffsetCurve", "Cone",
    "Cylinder", "Sphere", "TopoSurface",
}  # fmt: skip
_KINDS = {"Point"} | _FACES | _BOXES | _RUNS | _CHAINS | _ARCS | _GROUPS | _UNREAD
_SHELLS, _HOLES = ("exterior", "outerBoundaryIs"), ("interior", "innerBoundaryIs")
_KIND_BY_CONTENT = {
    "patches": "Surface", "segments": "Curve", "exterior": "Polygon", "posList": "LineString", "pos": "Point",
}  # fmt: skip
_HOLDERS = ("Member", "Members", "atches", "segments", "baseCurve", "baseSurface", "exterior", "element")
"""How the names end of the properties that hold a geometry's parts."""
_METRES = {"m": 1.0, "metre": 1.0, "meter": 1.0, "9001": 1.0, "km": 1000.0}
_RADIANS = {"deg": math.pi / 180, "degree": math.pi / 180, "9102": math.pi / 180, "rad": 1.0, "9101": 1.0}
_LEADING = 10
"""A geometry's content follows a few names and notes at most, and a collection has very many children."""
_VISITS_PER_ELEMENT = 20
"""A curve that is linked to bounds two features in each of a few layers. Links to links could multiply."""


def geometry_kind(node: Node) -> str | None:
    """GML's name for a geometry. Schemas such as AIXM derive their own, which their content gives away."""
    if node.is_gml and node.name in _KINDS:
        return node.name if node.children or not node.text else None
    kinds = (_KIND_BY_CONTENT.get(child.name) for child in node.children[:_LEADING] if child.is_gml)
    kind = next(filter(None, kinds), None)
    is_plain = not node.is_gml and node.attributes.get("interpolation", "linear") in ("linear", "planar")
    return kind if is_plain or kind is None else "unread"


class Parts(NamedTuple):
    """The faces of a geometry, and its curves and points."""

    faces: list[Shape]
    others: list[Shape]

    def shape(self) -> Shape:
        """One shape: the faces, if there are any."""
        return Shape(Kind.PATCHES if self.faces else Kind.COLLECTION, members=self.faces or self.others)


class Geometries:
    """Reads geometries, and notes which `systems` they are in and whether any has geodesic sides."""

    def __init__(self, document: Document) -> None:
        self.systems: set[tuple[str | None, str | None]] = set()
        self.unknown_systems: set[str] = set()
        self.has_geodesics = False
        self._document, self._visits, self._vertices = document, 0, 0
        self._named: dict[str, System] = {}
        self._frames: dict[Node, Frame] = {}

    def parts(self, nodes: list[Node]) -> Parts:
        """Return the parts of a feature's geometries."""
        found = Parts([], [])
        for node in nodes:
            self._collect(node, self._frame_around(node), found, 0)
        return found

    def _frame_around(self, node: Node) -> Frame:
        """What the elements around a geometry, or their envelopes, say of its coordinates."""
        if (parent := node.parent) is None:
            return Frame()
        if parent not in self._frames:
            frame = self._frame_around(parent)
            if (bounds := parent.child("boundedBy")) and (box := bounds.child(*_BOXES)):
                frame = self._within(box, frame)
                frame = Frame(frame.system, likely_dimension=frame.dimension or frame.likely_dimension)
            self._frames[parent] = self._within(parent, frame)
        return self._frames[parent]

    def _within(self, node: Node, frame: Frame) -> Frame:
        if name := node.attributes.get("srsName"):
            if name not in self._named:
                self._named[name] = named_system(name)
            if self._named[name].crs is None:
                self.unknown_systems.add(name)
            frame = frame._replace(system=self._named[name])
        return frame.within(node)

    def _members(self, node: Node, depth: int, holders: tuple[str, ...] = _HOLDERS) -> Iterator[Node]:
        """The geometries that a geometry's properties hold or link to."""
        if depth > MAX_DEPTH:
            raise Damage("its links go round in a circle", node.place)
        for holder in node.children:
            if not (holder.is_gml and holder.name.endswith(holders)):
                continue
            target = self._document.target(holder)
            if not holder.children and target is None and (link := holder.attributes.get("href")):
                raise WamGeomError(
                    f"The {holder.place} links to {quoted(link)}, which is not in this file, and no other is "
                    "opened. Export the GML with its links resolved."
                )
            for member in holder.children or ([target] if target else []):
                self._visits += 1 + len(member.children)
                if self._visits > _VISITS_PER_ELEMENT * self._document.size:
                    raise WamGeomError(
                        "The GML's links repeat its geometry too often. Export it without links."
                    )
                yield member

    def _frame_of(self, node: Node, frame: Frame) -> Frame:
        """A geometry that is linked to keeps the system of the place where it stands."""
        around = self._frame_around(node)
        return self._within(node, around if around.system.crs else frame)

    def _collect(self, node: Node, frame: Frame, found: Parts, depth: int) -> None:
        kind, frame = geometry_kind(node), self._frame_of(node, frame)
        if kind in _GROUPS:
            for member in self._members(node, depth):
                self._collect(member, frame, found, depth + 1)
        elif kind in _FACES:
            found.faces.extend(self._face(node, frame, depth))
        elif kind in _BOXES:
            corners = self._positions(node, frame, depth, count=2)
            ring = np.column_stack([corners[[0, 1, 1, 0, 0], 0], corners[[0, 0, 1, 1, 0], 1]])
            found.faces.append(Shape(Kind.POLYGON, [ring]))
        elif kind == "Point":
            found.others.append(Shape(Kind.POINT, [self._positions(node, frame, depth)]))
        else:
            found.others.append(Shape(Kind.COMPOUND_CURVE, members=self._pieces(node, frame, depth)))

    def _face(self, node: Node, frame: Frame, depth: int) -> list[Shape]:
        shells, holes = (list(self._members(node, depth, names)) for names in (_SHELLS, _HOLES))
        if len(shells) != 1:
            if shells or holes:
                raise Damage(f"it has {len(shells):,} outer rings, and not one", node.place)
            return []
        rings = [self._pieces(ring, frame, depth + 1) for ring in shells + holes]
        if all(len(ring) == 1 and ring[0].kind == Kind.LINE for ring in rings):
            return [Shape(Kind.POLYGON, [ring[0].runs[0] for ring in rings])]
        return [Shape(Kind.CURVE_POLYGON, members=[Shape(Kind.COMPOUND_CURVE, (), ring) for ring in rings])]

    def _pieces(self, node: Node, frame: Frame, depth: int) -> list[Shape]:
        """The lines and circular strings of a curve, in order."""
        kind, frame = geometry_kind(node), self._frame_of(node, frame)
        if kind in _CHAINS:
            curves = [self._pieces(member, frame, depth + 1) for member in self._members(node, depth)]
            pieces = _chained([curve for curve in curves if curve])
            return _reversed(pieces) if node.attributes.get("orientation") == "-" else pieces
        if kind in _RUNS:
            self.has_geodesics |= kind.startswith("Geodesic") and frame.system.units == "degree"
            points = self._positions(node, frame, depth)
            return [Shape(Kind.LINE, [points])] if len(points) else []
        if kind in _ARCS:
            return [Shape(Kind.CIRCULAR_STRING, [self._arc(node, frame, depth)])]
        raise WamGeomError(
            f"The {node.place} is not read: of GML's curves and surfaces, only straight lines, circular arcs "
            "and the flat faces that they bound are. Convert it to those."
        )

    def _arc(self, node: Node, frame: Frame, depth: int) -> Array:
        if node.name.endswith("ByCenterPoint"):
            return _centred_arc(node, self._positions(node, frame, depth, count=1)[0], frame.system)
        points = self._positions(node, frame, depth, count=3 if node.name == "Circle" else None)
        check_arc_points(len(points) or 1, node.place)
        return _circle_through(points, node) if node.name == "Circle" else points

    def _positions(self, node: Node, frame: Frame, depth: int, count: int | None = None) -> Array:
        runs = [np.empty((0, 2))]
        for child in node.children:
            if child.is_gml and child.name in ("pointProperty", "pointRep"):
                holder = Node(node.name, True, {}, node.line, None, [child])
                for point in self._members(holder, depth, (child.name,)):
                    runs.append(self._positions(point, self._frame_of(point, frame), depth + 1, count=1))
            elif (run := positions(child, own := self._within(child, frame), node.name)) is not None:
                runs.append(run)
                self.systems.add((own.system.crs, own.system.units))
        points = np.concatenate(runs)
        if count and len(points) != count:
            raise Damage(f"it has {len(points):,} position(s), and not {count}", node.place)
        self._vertices += len(points)
        check_vertex_count(self._vertices)
        return points


def _reversed(pieces: list[Shape]) -> list[Shape]:
    return [Shape(piece.kind, [piece.runs[0][::-1]]) for piece in reversed(pieces)]


def _chained(curves: list[list[Shape]]) -> list[Shape]:
    """Join curves. Writers that link to a neighbour's curve often forget to say that it runs backwards."""
    pieces: list[Shape] = []
    for index, curve in enumerate(curves):
        start, end = _ends(curve)
        if pieces:
            is_backwards = start != _ends(pieces)[1] == end
        else:
            following = _ends(curves[index + 1]) if len(curves) > 1 else ()
            is_backwards = start in following and end not in following
        pieces.extend(_reversed(curve) if is_backwards else curve)
    return pieces


def _ends(pieces: list[Shape]) -> tuple[list[float], list[float]]:
    return pieces[0].runs[0][0].tolist(), pieces[-1].runs[0][-1].tolist()


def _circle_through(points: Array, node: Node) -> Array:
    """Return the whole circle from the first of three points."""
    first, second = (complex(*offset) for offset in points[1:] - points[0])
    if not (twice_area := (first.conjugate() * second).imag):
        raise Damage("its three points lie on a line", node.place)
    diameter = 1j * first * second * (second - first).conjugate() / twice_area
    return np.array([points[0], points[0] + [diameter.real, diameter.imag], points[0]])


def _centred_arc(node: Node, centre: Array, system: System) -> Array:
    """Angles run anticlockwise from the x axis, and the arc passes through their mean, as in GDAL."""
    is_whole = node.name.startswith("Circle")
    if system.units == "degree" or (system.is_y_first and not is_whole):
        raise WamGeomError(
            f"The {node.place} is not read in a system whose coordinates are degrees or start with the "
            "northing. Convert the file to GeoPackage, with QGIS or ogr2ogr."
        )
    # Without a CRS, the radius can only be in the unit of the coordinates.
    lengths = _METRES if system.units == "metre" else {} if system.crs else {"m": 1.0}
    radius = _measure(node, "radius", {**lengths, "": 1.0, str(system.units).lower(): 1.0})
    if is_whole:
        return centre + radius * np.array([[1, 0], [-1, 0], [1, 0]])
    start, end = (
        _measure(node, name, _RADIANS | {"": _RADIANS["deg"]}) for name in ("startAngle", "endAngle")
    )
    sweep = min(max(end - start, -math.tau), math.tau)
    return arc_points(centre, centre + radius * np.array([math.cos(start), math.sin(start)]), sweep)


def _measure(node: Node, name: str, factors: dict[str, float]) -> float:
    child = node.child(name)
    value = as_number(child.text) if child else None
    if child is None or value is None or not math.isfinite(value):
        raise Damage(f"it has no number as its {name}", node.place)
    unit = child.attributes.get("uom", "").rpartition(":")[2].lower()
    if unit not in factors:
        raise WamGeomError(
            f"The unit {quoted(unit)} of the {child.place} is not known. Convert the arc to points."
        )
    return value * factors[unit]
