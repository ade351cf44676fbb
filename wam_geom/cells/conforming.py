"""Numbering the vertices and edge nodes of a mesh once, so that neighbours share them."""

from __future__ import annotations

from functools import cache
from typing import NamedTuple

import numpy as np
import shapely

from wam_geom.arrays import EPS, Array, cross, lerp, ragged_range, read_only
from wam_geom.cells.affine import TRIANGLE
from wam_geom.geometry.reference import gauss_lobatto
from wam_geom.geometry.rings import first_of_close, owned_sides
from wam_geom.results.nodes import interpolation_nodes


class Skeleton(NamedTuple):
    """Distinct vertices, and each cell's sides as pairs of their numbers, ring by ring."""

    vertices: Array
    sides: Array
    owner: Array

    def without(self, cells: Array) -> Skeleton:
        keep = ~np.isin(self.owner, cells)
        used, sides = np.unique(self.sides[keep], return_inverse=True)
        return Skeleton(self.vertices[used], sides.reshape(-1, 2), self.owner[keep])

    def edges(self) -> tuple[Array, Array, Array]:
        """Distinct edges, lower vertex number first; each side's edge; and each edge's uses."""
        count = len(self.vertices)
        keys = self.sides.min(axis=1) * count + self.sides.max(axis=1)
        keys, edge, uses = np.unique(keys, return_inverse=True, return_counts=True)
        return np.column_stack(np.divmod(keys, max(count, 1))), edge, uses


def skeleton(polygons: Array, precision: float) -> Skeleton:
    """Merge equal vertices, and make every hanging node a vertex of the larger neighbour too.

    `precision` is how far the file's rounding may have moved a node off its neighbour's edge.
    """
    sides, owner = owned_sides(polygons)
    if not len(sides):
        return Skeleton(np.empty((0, 2)), np.empty((0, 2), dtype=int), owner)
    ends = sides.reshape(-1, 2)
    rounding = 16 * EPS * np.abs(ends).max()
    typical = np.quantile(np.hypot(*(sides[:, 1] - sides[:, 0]).T), 0.1)
    first, numbers = np.unique(
        first_of_close(ends, np.full(2, rounding + 1e-9 * typical)), return_inverse=True
    )
    numbers = numbers.reshape(-1, 2)
    has_length = numbers[:, 0] != numbers[:, 1]
    return _with_hanging_nodes(
        Skeleton(ends[first], numbers[has_length], owner[has_length]), rounding, precision
    )


def _with_hanging_nodes(mesh: Skeleton, rounding: float, precision: float) -> Skeleton:
    _, edge, uses = mesh.edges()
    lone = np.flatnonzero(uses[edge] == 1)
    loose = np.unique(mesh.sides[lone])
    ends = mesh.vertices[mesh.sides[lone]]
    along = ends[:, 1] - ends[:, 0]
    length = np.hypot(*along.T)
    reach = rounding + np.clip(precision, 1e-9 * length, 1e-3 * length)
    tree = shapely.STRtree(shapely.points(mesh.vertices[loose]))
    side, vertex = (
        tree.query(shapely.linestrings(ends), "dwithin", reach) if len(lone) else np.empty((2, 0), int)
    )
    vertex, count = loose[vertex], len(mesh.vertices)
    offset = mesh.vertices[vertex] - ends[side, 0]
    position = (offset * along[side]).sum(axis=1) / length[side] ** 2
    hangs = (position > 0) & (position < 1) & (np.abs(cross(along[side], offset)) <= (reach * length)[side])
    # A sliver's own vertex can be that close to its opposite side.
    hangs &= ~np.isin(mesh.owner[lone[side]] * count + vertex, mesh.owner * count + mesh.sides[:, 0])

    parent = np.r_[np.arange(len(mesh.sides)), lone[side[hangs]]]
    order = np.lexsort((np.r_[np.zeros(len(mesh.sides)), position[hangs]], parent))
    parent, start = parent[order], np.r_[mesh.sides[:, 0], vertex[hangs]][order]
    end = np.where(np.diff(parent, append=-1) == 0, np.roll(start, -1), mesh.sides[parent, 1])
    return Skeleton(mesh.vertices, np.column_stack([start, end]), mesh.owner[parent])


def _along(ends: Array, degree: int) -> Array:
    """The Gauss-Lobatto points strictly between the ``(k, 2, 2)`` ends, shape ``(k, degree - 1, 2)``."""
    return lerp(ends[:, :1], ends[:, 1:], (gauss_lobatto(degree)[1:-1, None] + 1) / 2)


@cache
def triangle_interior(degree: int, effort: float | None) -> Array:
    """Interior nodes of the reference triangle, optimised with its vertices and edge nodes held."""
    corners = shapely.get_coordinates(TRIANGLE)
    held = np.concatenate([corners[:3], *_along(np.stack([corners[:-1], corners[1:]], axis=1), degree)])
    nodes = interpolation_nodes(TRIANGLE, degree, method="lebesgue", fixed=held, effort=effort)
    return read_only(nodes.points[len(held) :])


def assemble(
    mesh: Skeleton, degree: int, interior_offsets: Array, interior: Array
) -> tuple[Array, Array, Array]:
    """Points, offsets and connectivity. A cell lists its vertices, its edges' nodes, and its interior."""
    edges, edge, _ = mesh.edges()
    steps = np.arange(degree - 1)
    forward = mesh.sides[:, :1] < mesh.sides[:, 1:]
    on_sides = len(mesh.vertices) + edge[:, None] * len(steps) + np.where(forward, steps, steps[::-1])
    shared = np.concatenate([mesh.vertices, _along(mesh.vertices[edges], degree).reshape(-1, 2)])
    inner_cell = ragged_range(np.diff(interior_offsets))[0]
    cell = np.concatenate([mesh.owner, np.repeat(mesh.owner, len(steps)), inner_cell])
    numbers = np.concatenate([mesh.sides[:, 0], on_sides.ravel(), len(shared) + np.arange(len(interior))])
    offsets = np.r_[0, np.cumsum(np.bincount(cell, minlength=len(interior_offsets) - 1))]
    return np.concatenate([shared, interior]), offsets, numbers[np.argsort(cell, kind="stable")]
