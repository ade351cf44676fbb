"""The sides of polygons as arrays."""

from __future__ import annotations

import numpy as np
import shapely

from wam_geom.arrays import Array


def owned_sides(polygons: Array) -> tuple[Array, Array]:
    """Sides ``(m, 2, 2)``, with the material on their left, and the index of each one's polygon."""
    parts, part_owner = shapely.get_parts(shapely.orient_polygons(polygons), return_index=True)
    rings, ring_part = shapely.get_rings(parts, return_index=True)
    xy, ring = shapely.get_coordinates(rings, return_index=True)
    first = np.flatnonzero((ring[:-1] == ring[1:]) & (xy[:-1] != xy[1:]).any(axis=1))
    return np.stack([xy[first], xy[first + 1]], axis=1), part_owner[ring_part[ring[first]]]


def sides(geometry: shapely.Geometry) -> Array:
    """The sides ``(m, 2, 2)`` of one geometry, with the material on their left."""
    return owned_sides(np.array([geometry], dtype=object))[0]


def unique_points(points: Array) -> tuple[Array, Array]:
    """The distinct rows of ``(n, 2)`` points, sorted by x and then y, and each row's place among them."""
    distinct, place = np.unique(np.ascontiguousarray(points + 0.0).view(complex).ravel(), return_inverse=True)
    return distinct.view(float).reshape(-1, 2), place


def first_of_close(points: Array, tolerance: Array) -> Array:
    """For each point, the lowest index of a point within `tolerance` (along x and y) of it."""
    from scipy.spatial import KDTree

    scaled = (points - points[0]) / np.maximum(tolerance, np.finfo(float).tiny)
    # Sorting along a skew direction sets aside the many points that have no close neighbour.
    key = scaled @ [0.7548776662466927, 0.5698402909980532]
    order = np.argsort(key)
    close = np.diff(key[order]) <= 3
    suspects = np.sort(order[np.r_[close, False] | np.r_[False, close]])
    first = np.arange(len(points))
    if len(suspects):
        distinct, place = unique_points(scaled[suspects])
        lowest = np.full(len(distinct), len(points))
        np.minimum.at(lowest, place, suspects)
        pairs = KDTree(distinct).query_pairs(1, p=np.inf, output_type="ndarray")
        while (lowest[pairs[:, 0]] != lowest[pairs[:, 1]]).any():
            np.minimum.at(lowest, pairs.ravel(), np.repeat(lowest[pairs].min(axis=1), 2))
        first[suspects] = lowest[place]
    return first
