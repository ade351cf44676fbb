"""Vertices and edges: welding close points, finding shared edges, and splitting edges at hanging nodes."""

from __future__ import annotations

import numpy as np
import shapely

from wam_geom.planar.geometries import object_array
from wam_geom.support.arrays import Array, cross

_SKEW = 0.7548776662466927, 0.5698402909980532
"""A direction that no grid follows: the powers -1 and -2 of the plastic number."""


def ring_sides(rings: Array) -> tuple[Array, Array]:
    """The sides ``(m, 2, 2)`` of lines, rings or polygons without holes, as given, and the owner of each."""
    xy, ring = shapely.get_coordinates(rings, return_index=True)
    first = np.flatnonzero((ring[:-1] == ring[1:]) & (xy[:-1] != xy[1:]).any(axis=1))
    return np.stack([xy[first], xy[first + 1]], axis=1), ring[first]


def owned_sides(polygons: Array) -> tuple[Array, Array]:
    """Sides ``(m, 2, 2)``, ring by ring with the material on their left, and each one's polygon."""
    rings, part = polygons, (owner := np.arange(len(polygons)))
    # Plain polygons are their own rings, and taking them apart would cost more than all the rest.
    if ((shapely.get_type_id(polygons) > 3) | (shapely.get_num_interior_rings(polygons) > 0)).any():
        parts, owner = shapely.get_parts(polygons, return_index=True)
        rings, part = shapely.get_rings(parts, return_index=True)
    ends, ring = ring_sides(rings)
    first = np.searchsorted(ring, np.arange(len(rings) + 1))
    turning = np.bincount(ring, cross(ends[:, 0] - ends[first[ring], 0], ends[:, 1] - ends[:, 0]), len(rings))
    is_shell = np.diff(part, prepend=-1) != 0
    backwards = np.flatnonzero(((turning > 0) != is_shell)[ring])
    ends[backwards] = ends[first[ring[backwards]] + first[ring[backwards] + 1] - 1 - backwards, ::-1]
    return ends, owner[part[ring]]


def sides(geometry: shapely.Geometry) -> Array:
    """The sides ``(m, 2, 2)`` of one geometry, with the material on their left."""
    return owned_sides(object_array([geometry]))[0]


def unique_points(points: Array) -> tuple[Array, Array]:
    """The distinct rows of ``(n, 2)`` points, sorted by x and then y, and each row's place among them."""
    distinct, place = np.unique(np.ascontiguousarray(points + 0.0).view(complex).ravel(), return_inverse=True)
    return distinct.view(float).reshape(-1, 2), place


def merged(points: Array, owner: Array | None = None) -> tuple[Array, Array]:
    """The first of each set of equal points with the same owner, and each point's set."""
    keys = [*points.T] if owner is None else [*points.T, owner]
    order = np.lexsort(keys)
    is_new = np.r_[True, np.any([key[order[1:]] != key[order[:-1]] for key in keys], axis=0)][: len(order)]
    place = np.empty(len(points), dtype=np.int64)
    place[order] = np.cumsum(is_new) - 1
    return order[is_new], place


def first_connected(count: int, pairs: Array) -> Array:
    """Label each of `count` items with the first item that a chain of pairs connects it to."""
    from scipy.sparse import coo_array
    from scipy.sparse.csgraph import connected_components

    graph = coo_array((np.ones(len(pairs)), (pairs[:, 0], pairs[:, 1])), shape=(count, count))
    labels = connected_components(graph, directed=False)[1]
    return np.unique(labels, return_index=True)[1][labels]


def weld(points: Array, tolerance: Array | float, reach: Array | None = None) -> Array:
    """For each point, the lowest index that steps of `tolerance`, or of one for x and one for y, lead to.

    No step from a point is longer than its own `reach`.
    """
    from scipy.spatial import KDTree

    scaled = (points - points[:1]) / np.maximum(tolerance, np.finfo(float).tiny)
    # Sorting along a skew direction sets aside the many points that have no close neighbour.
    key = scaled @ _SKEW
    order = np.argsort(key)
    close = np.diff(key[order]) <= 3  # neighbours' keys differ by less than 1; the rest is for their rounding
    suspects = np.sort(order[(np.r_[close, False] | np.r_[False, close])[: len(order)]])
    first = np.arange(len(points))
    if len(suspects):
        distinct, place = unique_points(scaled[suspects])
        lowest = np.empty(len(distinct), dtype=int)
        lowest[place[::-1]] = np.arange(len(suspects))[::-1]
        pairs = lowest[KDTree(distinct).query_pairs(1, output_type="ndarray")]
        if reach is not None:
            ends = suspects[pairs]
            pairs = pairs[np.hypot(*(points[ends[:, 0]] - points[ends[:, 1]]).T) <= reach[ends].min(axis=1)]
        first[suspects] = suspects[first_connected(len(suspects), pairs)[lowest[place]]]
    return first


def cell_sides(corners: Array) -> Array:
    """Shape ``(n, k, 2)``: from each of ``(n, k)`` corners, as numbers or complex points, to the next."""
    return np.stack([corners, np.roll(corners, -1, axis=1)], axis=-1)


def pair_keys(pairs: Array) -> Array:
    """One number for each pair of vertex numbers, whichever comes first."""
    return pairs.min(axis=-1).astype(np.int64) << 32 | pairs.max(axis=-1)


def pair_numbers(ends: Array) -> Array:
    """For ``(m, 2)`` complex ends, a count from 0 that is the same for edges between the same two points."""
    return distinct_edges(np.unique(ends, return_inverse=True)[1].reshape(-1, 2))[1]


def distinct_edges(sides: Array) -> tuple[Array, Array]:
    """The distinct pairs of vertex numbers, in order and lower one first, and the pair of each side."""
    count = int(sides.max(initial=0)) + 1
    keys, place = np.unique(sides.min(axis=1) * count + sides.max(axis=1), return_inverse=True)
    return np.column_stack(np.divmod(keys, count)), place


def hanging_nodes(points: Array, edges: Array, reach: Array) -> tuple[Array, Array, Array, Array]:
    """Ends within the `reach` of another edge: that edge, the end, how far along it and how far off."""
    ends, nodes = points[edges], np.unique(edges)
    boxes = shapely.box(*(ends.min(axis=1).T - reach), *(ends.max(axis=1).T + reach))
    edge, node = shapely.STRtree(shapely.points(points[nodes])).query(boxes)
    node = nodes[node]
    span, offset = ends[edge, 1] - ends[edge, 0], points[node] - ends[edge, 0]
    length = np.hypot(*span.T)
    direction = span / length[:, None]  # The square of a tiny length would underflow.
    along, off = (offset * direction).sum(axis=1) / length, np.abs(cross(direction, offset))
    hangs = (along > 0) & (along < 1) & (off <= reach[edge]) & (node[:, None] != edges[edge]).all(axis=1)
    return edge[hangs], node[hangs], along[hangs], off[hangs]


def split_edges(edges: Array, edge: Array, node: Array, along: Array) -> tuple[Array, Array]:
    """The edges in order, with each `node` put `along` its `edge`, and the edge that each part is from."""
    parent = np.r_[np.arange(len(edges)), edge]
    order = np.lexsort((np.r_[np.zeros(len(edges)), along], parent))
    parent, start = parent[order], np.r_[edges[:, 0], node][order]
    end = np.where(np.diff(parent, append=-1) == 0, np.roll(start, -1), edges[parent, 1])
    return np.column_stack([start, end]), parent


def halved(triangles: Array, side: Array, middle: Array) -> Array:
    """Both halves of triangles, of points or their numbers, cut at the `middle` of the given `side`."""
    a, b, c = (triangles[np.arange(len(side)), (side + k) % 3] for k in range(3))
    return np.concatenate([np.stack([a, middle, c], 1), np.stack([middle, b, c], 1)])


def outer_sides(triangles: Array) -> Array:
    """The sides ``(m, 2, 2)`` that belong to only one of conforming triangles."""
    points, corners = unique_points(triangles.reshape(-1, 2))
    edges, edge = distinct_edges(cell_sides(corners.reshape(-1, 3)).reshape(-1, 2))
    return points[edges[np.bincount(edge) == 1]]
