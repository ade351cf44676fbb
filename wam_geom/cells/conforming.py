"""Numbering the edge nodes of a mesh once, so that neighbours share them."""

from __future__ import annotations

from functools import cache

import numpy as np
import shapely

from wam_geom.cells.curved_edges import CurvedEdges
from wam_geom.cells.families import TRIANGLE
from wam_geom.cells.skeleton import Skeleton
from wam_geom.nodes.interpolation import interpolation_nodes
from wam_geom.planar.topology import distinct_edges, weld
from wam_geom.support.arrays import Array, lerp, ragged_range, read_only
from wam_geom.support.interval import gauss_lobatto


def side_shares(degree: int) -> Array:
    """The Gauss-Lobatto points strictly inside [0, 1]."""
    return (gauss_lobatto(degree)[1:-1] + 1) / 2


def _along(ends: Array, degree: int) -> Array:
    """The Gauss-Lobatto points strictly between the ``(k, 2, 2)`` ends, shape ``(k, degree - 1, 2)``."""
    return lerp(ends[:, :1], ends[:, 1:], side_shares(degree)[:, None])


@cache
def triangle_interior(degree: int, effort: float | None) -> Array:
    """Interior nodes of the reference triangle, optimised with its vertices and edge nodes held."""
    corners = shapely.get_coordinates(TRIANGLE)
    held = np.concatenate([corners[:3], *_along(np.stack([corners[:-1], corners[1:]], axis=1), degree)])
    nodes = interpolation_nodes(TRIANGLE, degree, method="lebesgue", fixed=held, effort=effort)
    return read_only(nodes.points[len(held) :])


def assemble(
    cells: Skeleton, degree: int, interior_offsets: Array, interior: Array, curved: CurvedEdges | None
) -> tuple[Array, Array, Array]:
    """Points, offsets and connectivity. A cell lists its vertices, its edges' nodes, and its interior."""
    straight, steps = cells.curve < 0, np.arange(degree - 1)
    edges, edge = distinct_edges(sides := cells.sides[straight])
    on_sides = np.empty((len(straight), len(steps)), dtype=int)
    forward = sides[:, :1] < sides[:, 1:]
    on_sides[straight] = (
        len(cells.vertices) + edge[:, None] * len(steps) + np.where(forward, steps, steps[::-1])
    )
    shared = np.concatenate([cells.vertices, _along(cells.vertices[edges], degree).reshape(-1, 2)])
    if curved is not None and on_sides[~straight].size:
        # Two curves can join the same two vertices, so their nodes are matched by place.
        points = curved.at(cells.curve[~straight, None], side_shares(degree)).reshape(-1, 2)
        first, numbers = np.unique(weld(points, curved.tolerance), return_inverse=True)
        on_sides[~straight] = len(shared) + numbers.reshape(-1, len(steps))
        shared = np.r_[shared, points[first]]
    inner_cell = ragged_range(np.diff(interior_offsets))[0]
    cell = np.concatenate([cells.owner, np.repeat(cells.owner, len(steps)), inner_cell])
    numbers = np.concatenate([cells.sides[:, 0], on_sides.ravel(), len(shared) + np.arange(len(interior))])
    offsets = np.r_[0, np.cumsum(np.bincount(cell, minlength=len(interior_offsets) - 1))]
    return np.concatenate([shared, interior]), offsets, numbers[np.argsort(cell, kind="stable")]
