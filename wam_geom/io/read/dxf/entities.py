"""Convert single DXF entities into exact strokes in the coordinates of their block."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np

from wam_geom.io.read.faults import Damage
from wam_geom.planar.chords import Arc, Chords, Curve, Spline
from wam_geom.planar.strokes import Stroke
from wam_geom.support.arrays import Array
from wam_geom.support.tolerances import LAST_DIGIT, SAME_IF_COMPUTED, SAME_IF_SINGLE

#: Entities that never bound a region.
ANNOTATIONS = frozenset(
    {
        "ACAD_TABLE", "ARC_DIMENSION", "ARCALIGNEDTEXT", "ATTDEF", "ATTRIB", "DGNUNDERLAY", "DIMENSION",
        "DWFUNDERLAY", "IMAGE", "LARGE_RADIAL_DIMENSION", "LEADER", "LIGHT", "MLEADER", "MTEXT",
        "MULTILEADER", "OLE2FRAME", "OLEFRAME", "PDFREFERENCE", "PDFUNDERLAY", "POINT", "RAY", "RTEXT",
        "SEQEND", "TEXT", "TOLERANCE", "VIEWPORT", "WIPEOUT", "XLINE",
    }
)  # fmt: skip

_SPLINE_FRAME_VERTEX = 16
_TEXT_BOX_BOUNDARY = 8
# In radians, the most that rounding moves a full turn: it covers 2 pi printed as 6.28 or 6.29.
_ROUNDED_TURN = 1e-2
# Angles this close differ only in the last digits of a double.
_SAME_ANGLE = 100 * LAST_DIGIT


def strokes_of(entity: Any) -> list[Stroke] | None:
    """Return the strokes of an entity, or None if its kind is not supported."""
    convert = _CONVERTERS.get(entity.dxftype())
    return convert(entity) if convert else None


def _from_object_plane(entity: Any, strokes: list[Stroke], elevation: float = 0.0) -> list[Stroke]:
    """Leave the entity's own coordinate system, whose x axis is reversed in mirrored drawings."""
    system = entity.ocs()
    if not system.transform and not elevation:
        return strokes
    matrix = np.eye(4)
    matrix[:3, :3] = [system.ux.xyz, system.uy.xyz, system.uz.xyz]
    matrix[3, :3] = elevation * matrix[2, :3]
    return [stroke.moved(matrix) for stroke in strokes]


def _in_space(points: Any) -> Array:
    return np.array([(*point, 0.0)[:3] for point in points], dtype=float).reshape(-1, 3)


def _sweep(start: float, end: float) -> float:
    """The angle anticlockwise from start to end; ends a whole turn apart, to rounding, make a full turn."""
    excess = abs(end - start) - math.tau
    decimals = max(len(np.format_float_positional(a, trim="-").partition(".")[2]) for a in (start, end))
    # Printing 2 pi as 6.283 loses up to a unit of its last digit.
    shortfall = min(max(10.0**-decimals, SAME_IF_SINGLE), _ROUNDED_TURN)
    if -shortfall < excess < (_ROUNDED_TURN if end > start else shortfall):
        return math.tau
    return 0.0 if abs(end - start) < _SAME_ANGLE else (end - start) % math.tau


def _circular(center: Any, radius: float, start_degrees: float, end_degrees: float) -> Arc:
    start = math.radians(start_degrees)
    sweep = _sweep(start, math.radians(end_degrees))
    return Arc.about((*center, 0.0)[:3], (abs(radius), 0, 0), (0, abs(radius), 0), start, sweep)


def _line(entity: Any) -> list[Stroke]:
    return [Stroke((Chords(np.array([entity.dxf.start.xyz, entity.dxf.end.xyz])),), False)]


def _circle(entity: Any) -> list[Stroke] | None:
    angles = (entity.dxf.start_angle, entity.dxf.end_angle) if entity.dxftype() == "ARC" else (0, 360)
    arc = _circular(entity.dxf.center, entity.dxf.radius, *angles)
    if arc.sweep == 0:  # Programs disagree on whether equal angles mean nothing or a whole circle.
        return None
    return _from_object_plane(entity, [Stroke((arc,), arc.sweep == math.tau)])


def _ellipse(entity: Any) -> list[Stroke]:
    sweep = _sweep(entity.dxf.start_param, entity.dxf.end_param) or math.tau
    axes = entity.dxf.major_axis.xyz, entity.minor_axis.xyz
    arc = Arc.about(entity.dxf.center.xyz, *axes, entity.dxf.start_param, sweep)
    return [Stroke((arc,), sweep == math.tau)]


def _bulged(vertices: Any, closed: bool) -> list[Stroke]:
    """Return the stroke through rows of x, y and bulge."""
    rows = np.array(vertices, dtype=float).reshape(-1, 3)
    if len(rows) < 2:
        return []
    if closed:
        rows = np.vstack([rows, rows[:1]])
    points = rows * [1, 1, 0]
    curves: list[Curve] = []
    start = 0
    for index in np.flatnonzero(
        (np.abs(rows[:-1, 2]) > SAME_IF_COMPUTED) & np.diff(points, axis=0).any(axis=1)
    ):
        if index > start:
            curves.append(Chords(points[start : index + 1]))
        curves.append(Arc.bulged(points[index], points[index + 1], rows[index, 2]))
        start = int(index) + 1
    if start < len(points) - 1:
        curves.append(Chords(points[start:]))
    return [Stroke(tuple(curves), closed)]


def _lightweight_polyline(entity: Any) -> list[Stroke]:
    return _from_object_plane(entity, _bulged(entity.get_points("xyb"), entity.closed), entity.dxf.elevation)


def _polyline(entity: Any) -> list[Stroke] | None:
    if not (entity.is_2d_polyline or entity.is_3d_polyline):
        return None
    vertices = [vertex.dxf for vertex in entity.vertices if not vertex.dxf.flags & _SPLINE_FRAME_VERTEX]
    if any(vertex.location is None for vertex in vertices):
        raise Damage("a vertex has no coordinates")
    if entity.is_3d_polyline:
        points = _in_space(vertex.location for vertex in vertices)
        return [Stroke((Chords(points),), entity.is_closed)] if len(points) > 1 else []
    rows = [(vertex.location.x, vertex.location.y, vertex.bulge) for vertex in vertices]
    return _from_object_plane(entity, _bulged(rows, entity.is_closed), entity.dxf.elevation.z)


def _spline_curve(spline: Any, knots: Any, degree: int, tangents: list[Any], closed: bool) -> Spline:
    """Return the curve of a SPLINE or of a hatch's edge, which name only their points and weights alike."""
    from ezdxf.math import BSpline, fit_points_to_cad_cv

    points, weights = _in_space(spline.control_points), spline.weights
    if not len(points):
        if closed:
            return _periodic_through(_in_space(spline.fit_points))
        given = all(tangent is not None and any(tangent) for tangent in tangents)
        tool = fit_points_to_cad_cv(_in_space(spline.fit_points), tangents=tangents if given else None)
        points, knots, degree, weights = _in_space(tool.control_points), tool.knots(), tool.degree, ()
    elif not len(knots):
        knots = BSpline(points, order=degree + 1).knots()
    knots = np.array(knots, dtype=float)
    weights = np.array(weights, dtype=float) if len(weights) else np.ones(len(points))
    fits = 1 <= degree < len(points) == len(weights) == len(knots) - degree - 1
    sound = fits and (weights > 0).all() and (np.diff(knots) >= 0).all()
    if not (sound and knots[degree] < knots[-degree - 1]):
        raise Damage("its knots, weights and control points do not agree")
    if not (np.isfinite(knots).all() and np.isfinite(weights).all()):
        raise Damage("its knots or weights are not finite")
    # Surplus knots at the end leave an empty last span, where the curve could not be evaluated.
    while knots[-degree - 2] == knots[-degree - 1]:
        points, weights, knots = points[:-1], weights[:-1], knots[:-1]
    return Spline(points, weights, knots, degree)


def _periodic_through(points: Array) -> Spline:
    """Return the closed cubic spline through fit points, with chord length as the parameter."""
    from scipy.interpolate import make_interp_spline

    points = np.vstack([points, points[:1]])
    points = points[np.append(True, np.diff(points, axis=0).any(axis=1))]
    distance = np.append(0, np.cumsum(np.linalg.norm(np.diff(points, axis=0), axis=1)))
    curve = make_interp_spline(distance, points, k=3, bc_type="periodic")
    return Spline(curve.c, np.ones(len(curve.c)), curve.t, 3)


def _spline(entity: Any) -> list[Stroke]:
    tangents = [entity.dxf.get("start_tangent"), entity.dxf.get("end_tangent")]
    curve = _spline_curve(entity, entity.knots, entity.dxf.degree, tangents, entity.closed)
    return [Stroke((curve,), entity.closed)]


def _hatch_edge(edge: Any) -> Curve:
    kind = type(edge).__name__
    if kind == "LineEdge":
        return Chords(_in_space([edge.start, edge.end]))
    if kind == "SplineEdge":
        tangents = [edge.start_tangent, edge.end_tangent]
        return _spline_curve(edge, edge.knot_values, edge.degree, tangents, bool(edge.periodic))
    if kind == "ArcEdge":
        return _circular(edge.center, edge.radius, edge.start_angle, edge.end_angle)
    x, y = edge.major_axis
    full = _sweep(math.radians(edge.start_angle), math.radians(edge.end_angle)) == math.tau
    sweep = math.tau if full else _sweep(edge.start_param, edge.end_param)
    axes = (x, y, 0), (-y * edge.ratio, x * edge.ratio, 0)
    return Arc.about((*edge.center, 0.0), *axes, edge.start_param, sweep)


def _hatch(entity: Any) -> list[Stroke]:
    strokes = []
    for boundary in entity.paths:
        if boundary.path_type_flags & _TEXT_BOX_BOUNDARY:
            continue
        if hasattr(boundary, "vertices"):
            strokes.extend(_bulged(boundary.vertices, True))
        elif boundary.edges:
            curves = list(map(_hatch_edge, boundary.edges))
            if len(curves) == 1 and isinstance(curves[0], Arc) and curves[0].sweep < _ROUNDED_TURN:
                curves[0] = replace(curves[0], sweep=math.tau)  # A boundary of one edge must go right round.
            strokes.append(Stroke(tuple(curves), True))
    if entity.dxftype() == "MPOLYGON":  # Its vertices are measured from a point of its own.
        shift = np.eye(4)
        shift[3, :2] = tuple(entity.dxf.offset_vector)[:2]
        strokes = [stroke.moved(shift) for stroke in strokes]
    return _from_object_plane(entity, strokes, entity.dxf.elevation.z)


def _face(entity: Any) -> list[Stroke]:
    return [Stroke((Chords(_in_space(entity.wcs_vertices())),), True)]


_CONVERTERS: dict[str, Callable[[Any], list[Stroke] | None]] = {
    "LINE": _line,
    "ARC": _circle,
    "CIRCLE": _circle,
    "ELLIPSE": _ellipse,
    "LWPOLYLINE": _lightweight_polyline,
    "POLYLINE": _polyline,
    "SPLINE": _spline,
    "HATCH": _hatch,
    "MPOLYGON": _hatch,
    "SOLID": _face,
    "TRACE": _face,
    "3DFACE": _face,
}
