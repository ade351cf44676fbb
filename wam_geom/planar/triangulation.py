"""Cutting polygons into triangles, with Triangle (Shewchuk 1996) or with shapely.

A `graph` is what Triangle takes: vertices, segments and, for refinement, triangles.
"""

from __future__ import annotations

import importlib
import pickle
import subprocess
import sys
from dataclasses import dataclass
from types import ModuleType

import numpy as np
import shapely

from wam_geom.planar.geometries import Prepared, anticlockwise, triangle_areas
from wam_geom.planar.topology import halved, sides, unique_points
from wam_geom.planar.trapezoids import vertical_trapezoids
from wam_geom.support.arrays import Array, cross, exact_origin
from wam_geom.support.checks import MAX_PIECES
from wam_geom.support.errors import WamGeomError, warn
from wam_geom.support.host import can_launch_python
from wam_geom.support.tolerances import SAFE_CLEARANCE

REFINEMENT_SECONDS = 60
"""Ample for `MAX_PIECES` triangles, so that a longer run is taken for a loop."""
ADDED_POINTS, ADDED_PER_VERTEX, ADDED_PER_AREA = 100_000, 20, 4
"""Triangle's allowance of new points. It is generous, being there only to end runs on needle-thin shapes."""
UNDERFLOW = 1e-55
"""Triangle's predicate multiplies four differences, which can be 1e-16 of a coordinate: 1e-284 from this."""
ANGLE_DIGITS = 6
"""Decimals of `min_angle` that Triangle is given, and so is held to."""

# Triangle's refinement can loop or abort on near-degenerate outlines, so it gets a process of its own.
_REFINE = """
import os, pickle, sys
answer = os.fdopen(os.dup(1), "wb")
os.dup2(2, 1)
sys.path[:], graph, switches = pickle.load(sys.stdin.buffer)
import triangle
result = triangle.triangulate(graph, switches)
pickle.dump((result["vertices"], result["triangles"]), answer)
answer.close()
"""


@dataclass(frozen=True)
class PieceRequest:
    """How a polygon is to be cut, as `Domain.pieces` has checked it."""

    kind: str = "triangles"
    max_area: float | None = None
    min_angle: float | None = None
    triangulator: str | None = None
    baseline: tuple[float, ...] | None = None


def check_piece_count(area: float, request: PieceRequest) -> None:
    if request.max_area is not None and 2 * area > MAX_PIECES * request.max_area:
        raise WamGeomError(
            f"max_area {request.max_area:g} would give about {2 * area / request.max_area:.3g} "
            f"triangles, past the limit of {MAX_PIECES:,}; use a larger max_area"
        )


def triangulate(geometry: shapely.Geometry, request: PieceRequest, inner: Array | None = None) -> Array:
    """Anticlockwise triangles ``(t, 3, 2)`` of a valid polygon; Triangle also uses any `inner` points."""
    check_piece_count(geometry.area, request)
    # Both steps are exact, so Triangle sees the very polygon that shapely found valid.
    low, high = np.reshape(geometry.bounds, (2, 2))
    origin, scale = exact_origin(low, high), 2.0 ** np.frexp((high - low).max())[1]
    local = (sides(geometry) - origin) / scale
    underflows = ((local != 0) & (np.abs(local) < UNDERFLOW)).any()

    library = _triangle_library(request)
    if library is None or (underflows and request.min_angle is None):
        triangles = shapely_triangles(np.array([geometry], dtype=object))[0]
    else:
        vertices, place = unique_points(local.reshape(-1, 2))
        segments = place.reshape(-1, 2).astype(np.int32)
        vertices = vertices if inner is None else np.r_[vertices, (inner - origin) / scale]
        graph = {"vertices": vertices, "segments": segments}
        result = {} if underflows else library.triangulate(graph, "pQ")
        if "triangles" not in result:
            raise WamGeomError(
                'Triangle cannot cut this polygon; use triangulator="shapely" without min_angle'
            )
        centres = result["vertices"][result["triangles"]].mean(axis=1) * scale + origin
        inside = result["triangles"][shapely.intersects_xy(Prepared(geometry).geometry, centres)]
        graph = {"vertices": result["vertices"], "segments": result["segments"], "triangles": inside}
        if request.max_area is None and request.min_angle is None:
            triangles = graph["vertices"][inside] * scale + origin
        else:
            triangles = _refine(graph, request, scale) * scale + origin
    triangles = anticlockwise(triangles)
    if request.max_area is not None:
        triangles = bisected(triangles, request.max_area)
    return triangles[triangle_areas(triangles) > 0]


def shapely_triangles(polygons: Array) -> tuple[Array, Array]:
    """Anticlockwise triangles ``(t, 3, 2)`` of valid polygons, and the index of each one's polygon."""
    try:
        collections = shapely.constrained_delaunay_triangles(shapely.remove_repeated_points(polygons))
    except shapely.errors.GEOSException:
        if len(polygons) == 1:  # GEOS gives up on some touching holes; halving trapezoids always works
            halves = vertical_trapezoids(sides(polygons[0]))[:, [0, 1, 2, 0, 2, 3]].reshape(-1, 3, 2)
            return halves, np.zeros(len(halves), dtype=int)
        middle = len(polygons) // 2
        (left, first), (right, second) = map(shapely_triangles, np.split(polygons, [middle]))
        return np.concatenate([left, right]), np.concatenate([first, middle + second])
    triangles = shapely.get_coordinates(collections).reshape(-1, 4, 2)[:, :3]
    owner = np.repeat(np.arange(len(polygons)), shapely.get_num_geometries(collections))
    return anticlockwise(triangles), owner


def _triangle_library(request: PieceRequest) -> ModuleType | None:
    if request.triangulator == "shapely":
        if request.min_angle is not None:
            raise WamGeomError('shapely cannot bound angles; omit min_angle, or use triangulator="triangle"')
        return None
    try:
        return importlib.import_module("triangle")
    except ImportError as error:
        if request.triangulator is None and request.min_angle is None:
            return None
        raise WamGeomError(
            'the package triangle, which min_angle and triangulator="triangle" need, is not installed. '
            "Install it with pip install triangle, or omit those options"
        ) from error


def _refine(graph: dict[str, Array], request: PieceRequest, scale: float) -> Array:
    allowed = ADDED_POINTS + ADDED_PER_VERTEX * len(graph["vertices"])
    switches = "rpQ"
    if request.min_angle is not None:
        switches += f"q{request.min_angle:.{ANGLE_DIGITS}f}"
    if request.max_area is not None:
        area = min(request.max_area / scale / scale, 1.0)
        allowed += int(ADDED_PER_AREA * triangle_areas(graph["vertices"][graph["triangles"]]).sum() / area)
        switches += "a" + np.format_float_positional(area)  # Triangle reads no exponents
    allowed = min(allowed, MAX_PIECES)
    try:
        vertices, triangles = _run_refinement(graph, f"{switches}S{allowed}")
    except (subprocess.SubprocessError, OSError, RuntimeError) as error:
        if request.min_angle is None:
            return graph["vertices"][graph["triangles"]]  # bisection meets max_area without Triangle
        raise WamGeomError(
            f"Triangle could not reach min_angle {request.min_angle:g}: the outline has details too fine for "
            "it. Omit min_angle, or simplify the outline"
        ) from error
    # Sharp corners of the outline are no fault, so angles are judged only where the allowance ran low.
    if request.min_angle is not None and len(vertices) - len(graph["vertices"]) >= 0.5 * allowed:
        corners = vertices[triangles]
        edges = np.roll(corners, -1, axis=1) - corners
        before = -np.roll(edges, 1, axis=1)
        smallest = np.degrees(np.arctan2(np.abs(cross(edges, before)), (edges * before).sum(-1)).min())
        if smallest < request.min_angle - 10**-ANGLE_DIGITS:
            warn(
                f"refinement stopped at {len(triangles):,} triangles with a smallest angle of {smallest:.2g} "
                f"degrees, short of min_angle {request.min_angle:g}; the shape is too thin for that angle"
            )
    return vertices[triangles]


def _run_refinement(graph: dict[str, Array], switches: str) -> tuple[Array, Array]:
    if can_launch_python():
        command, given = [sys.executable, "-I", "-c", _REFINE], pickle.dumps((sys.path, graph, switches))
        run = subprocess.run(
            command, input=given, capture_output=True, timeout=REFINEMENT_SECONDS, check=True
        )
        return pickle.loads(run.stdout)
    outline = shapely.multilinestrings(graph["vertices"][graph["segments"]])
    if shapely.minimum_clearance(outline) < SAFE_CLEARANCE:
        raise RuntimeError("the outline is too nearly degenerate to refine in this process")
    result = importlib.import_module("triangle").triangulate(graph, switches)
    return result["vertices"], result["triangles"]


def bisected(triangles: Array, max_area: float) -> Array:
    """Halve triangles across their longest side until none is above `max_area`."""
    done = [triangles[:0]]
    while len(triangles):
        small = triangle_areas(triangles) <= max_area
        done.append(triangles[small])
        triangles = triangles[~small]
        longest = np.linalg.norm(np.roll(triangles, -1, axis=1) - triangles, axis=-1).argmax(axis=1)
        a, b = (triangles[np.arange(len(triangles)), (longest + k) % 3] for k in range(2))
        middle = (a + b) / 2
        if ((middle == a).all(axis=1) | (middle == b).all(axis=1)).any():
            raise WamGeomError("max_area is below the resolution of the coordinates; use a larger max_area")
        triangles = halved(triangles, longest, middle)
    return np.concatenate(done)
