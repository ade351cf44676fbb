"""Dissolve polygons into one region, in about linear time where they tile it as mesh cells do."""

from __future__ import annotations

import numpy as np
import shapely
from numpy.typing import NDArray
from shapely import MultiPolygon, Polygon

from wam_geom.planar.geometries import is_valid, join, place_in, polygon_parts, thickness
from wam_geom.planar.topology import (
    distinct_edges,
    hanging_nodes,
    owned_sides,
    split_edges,
    unique_points,
    weld,
)
from wam_geom.support.arrays import Array
from wam_geom.support.errors import WamGeomError
from wam_geom.support.tolerances import COINCIDENT, SAME_IN_A_FILE, WIDEST_GAP

MAP_VERTICES = 200
"""Polygons with more vertices than this on average are features of a map, which GEOS unites faster."""


def dissolve(polygons: NDArray[np.object_], precision: float = 0.0) -> Polygon | MultiPolygon:
    """Return the union of valid polygons.

    A vertex within rounding error, or within `precision`, of a neighbour's edge is taken to be on it, so
    hanging nodes leave no slivers.
    """
    if len(polygons) == 1 and polygons[0] is not None:
        return join(polygon_parts(polygons))
    parts = polygon_parts(polygons)
    parts = parts[shapely.area(parts) > 0]
    if len(parts) <= 1:
        return join(parts)
    try:
        if not precision and shapely.get_num_coordinates(parts).mean() > MAP_VERTICES:
            return _dissolve_overlapping(parts, precision, close_seams=False)
        tiling = _dissolve_tiling(parts, precision)
        return _dissolve_overlapping(parts, precision, close_seams=True) if tiling is None else tiling
    except shapely.errors.GEOSException as error:
        raise WamGeomError(
            f"The polygons could not be united{place_in(error)}. Remove their overlaps."
        ) from error


def _dissolve_tiling(parts: Array, precision: float) -> Polygon | MultiPolygon | None:
    """Cancel the edges that two polygons share. Return None if the polygons overlap."""
    ends, owner = owned_sides(parts)
    points, numbers = unique_points(ends.reshape(-1, 2))
    edges, leeway = _cancel(numbers.reshape(-1, 2), WIDEST_GAP * thickness(parts)[owner])
    if not len(edges):
        return None
    used, numbers = np.unique(edges.ravel(), return_inverse=True)
    points, edges = points[used], numbers.reshape(-1, 2)
    size = float(np.hypot(*(points - points[0]).T).max())
    tight = max(COINCIDENT * float(np.hypot(*points.T).max()), min(precision, SAME_IN_A_FILE * size))
    edges, leeway = _cancel(weld(points, tight, _reach(len(points), edges, leeway))[edges], leeway)
    edges, leeway = _split_at_hanging_nodes(points, edges, leeway, tight, max(precision, tight))
    return _enclosed_region(points, _cancel(edges, leeway)[0])


def _cancel(edges: Array, leeway: Array) -> tuple[Array, Array]:
    """Remove edges in opposite pairs, which leaves the number of polygons over any point unchanged."""
    pairs, place = distinct_edges(edges)
    surplus = np.bincount(place, np.sign(edges[:, 1] - edges[:, 0])).astype(np.int64)
    least = np.full(len(pairs), np.inf)
    np.minimum.at(least, place, leeway)
    kept = np.repeat(np.arange(len(pairs)), np.abs(surplus))
    return np.where(surplus[kept, None] > 0, pairs[kept], pairs[kept, ::-1]), least[kept]


def _reach(count: int, edges: Array, leeway: Array) -> Array:
    """How far each vertex may be from its neighbour's edge, at the most."""
    reach = np.full(count, np.inf)
    np.minimum.at(reach, edges.ravel(), np.repeat(leeway, 2))
    return reach


def _split_at_hanging_nodes(
    points: Array, edges: Array, leeway: Array, tight: float, loose: float
) -> tuple[Array, Array]:
    spans = points[edges[:, 1]] - points[edges[:, 0]]
    directions = (spans / np.hypot(*spans.T)[:, None]) @ [1, 1j]
    # Rounding moves all the nodes of a level or upright line alike, so it opens no gap there.
    slanted = (spans != 0).all(axis=1)
    edge, node, along, off = hanging_nodes(points, edges, np.minimum(np.where(slanted, loose, tight), leeway))
    # A node beside a short edge of its own outline is no hanging node; one on a seam has an edge
    # that runs the other way.
    arriving, leaving = np.zeros((2, len(points)), dtype=complex)
    np.add.at(arriving, edges[:, 1], directions)
    np.add.at(leaving, edges[:, 0], directions)
    hangs = np.minimum((arriving[node] / directions[edge]).real, (leaving[node] / directions[edge]).real) < 0
    hangs |= np.bincount(edges[:, 0], minlength=len(points))[node] > 1
    hangs &= off <= _reach(len(points), edges, leeway)[node]
    edges, parent = split_edges(edges, edge[hangs], node[hangs], along[hangs])
    return edges, leeway[parent]


def _enclosed_region(points: Array, edges: Array) -> Polygon | MultiPolygon | None:
    """Return the region that has exactly these directed edges as its boundary, if there is one."""
    faces = shapely.get_parts(shapely.polygonize(shapely.linestrings(points[edges])))
    if not len(faces):
        return None
    ends, face = owned_sides(faces)
    keys = np.searchsorted(points @ [1, 1j], ends @ [1, 1j]) @ [len(points), 1]
    wanted = np.sort(edges @ [len(points), 1])
    inside = np.bincount(face, np.isin(keys, wanted), len(faces)) > 0
    if not np.array_equal(np.sort(keys[inside[face]]), wanted):
        return None
    region = join(faces[inside])
    return region if is_valid(region) else None


def _dissolve_overlapping(
    parts: NDArray[np.object_], precision: float, *, close_seams: bool
) -> Polygon | MultiPolygon:
    """Take the general union, then fill the slivers that hanging nodes leave in it."""
    united = polygon_parts(shapely.union_all(parts))
    # As a last resort GEOS rounds to a grid that suits the largest coordinate, and needles vanish.
    if shapely.area(united).sum() < shapely.area(parts).max() / 2:
        raise WamGeomError(
            "The polygons could not be united, as some are too thin for coordinates as large as "
            f"{np.abs(shapely.bounds(parts)).max():.3g}. Look for a vertex that is far out of place."
        )
    width = min(
        max(precision, COINCIDENT * float(np.abs(shapely.bounds(united)).max())),
        WIDEST_GAP * float(thickness(parts).min()),
    )
    rings, owner = shapely.get_rings(united, return_index=True)
    is_shell = np.append(True, owner[1:] != owner[:-1])
    keep = is_shell | (2 * shapely.area(shapely.polygons(rings)) > width * shapely.length(rings))
    filled = shapely.polygons(rings[keep], indices=owner[keep])
    if not is_valid(join(filled)):
        return join(united)
    seamless = _dissolve_tiling(filled, width) if close_seams and len(filled) > 1 else None
    return join(filled) if seamless is None else seamless
