"""Continuous high-order elements as a view holds them, resampled for files and pictures.

`places` are points of the unit triangle or square. A `lattice` is equally spaced places times the order.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import shapely

from wam_geom.planar.geometries import triangle_areas
from wam_geom.planar.lagrange import lagrange_lattice
from wam_geom.support.arrays import Array, lerp
from wam_geom.support.interval import lobatto_to_equal_steps
from wam_geom.support.tolerances import NEGLIGIBLE

MOST_STEPS, PICTURE_STEPS = 48, 300_000
"""Along one side, and in a whole picture: more would take time and show nothing."""


@dataclass(frozen=True)
class ElementBlock:
    """The `elements` with so many `sides`, and their `nodes`: corners, each side in turn, then the inside.

    The nodes belong to the places `reference`, and `shapes` takes n places to their functions ``(n, N)``.
    """

    sides: int
    elements: Array
    nodes: Array
    reference: Array
    shapes: Callable[[Array], Array]

    def sampled(self, values: Array, places: Array) -> Array:
        """Shape ``(elements, places, k)``, from `values` ``(P, k)`` at the nodes."""
        return _combined(self.shapes(places), values[self.nodes])

    def lattice(self, order: int) -> Array:
        """In the order of the nodes. Inside a square, the first coordinate varies fastest."""
        if self.sides == 3:
            return lagrange_lattice(order)[:, 1:]
        corners, steps = np.array([(0, 0), (1, 0), (1, 1), (0, 1)]), np.arange(1, order)
        along = np.roll(corners, -1, axis=0) - corners
        on_sides = order * corners[:, None] + steps[:, None] * along[:, None]
        inside = np.stack(np.meshgrid(steps, steps), axis=-1).reshape(-1, 2)
        return np.concatenate([order * corners, *on_sides, inside])

    def grid(self) -> Array:
        """For quadrilaterals: which node is the i-th along the first axis and the j-th along the second."""
        side = math.isqrt(len(self.reference))
        grid = np.empty((side, side), int)
        grid[tuple(self.lattice(side - 1).T)] = np.arange(grid.size)
        return grid


@dataclass(frozen=True)
class Elements:
    """A mesh whose edges have Gauss-Lobatto nodes, with or without the `values` of a field at its `points`.

    Attributes
    ----------
    edge_nodes : (E, degree + 1) array
        The two ends of each edge, then its other nodes from the first end on.
    rim : array
        The edges on the boundary of the mesh.
    boundaries, groups : dict
        The edges, and the elements, of each name.
    group_numbers : dict
        The source's number for a dimension and a name, where it has one.
    indices : dict
        Further tables, for formats that hold arrays of any length.
    """

    points: Array
    degree: int
    blocks: list[ElementBlock]
    cell_id: Array
    edge_nodes: Array
    rim: Array
    boundaries: dict[str, Array]
    groups: dict[str, Array]
    group_numbers: dict[tuple[int, str], int]
    indices: dict[str, Array]
    values: Array | None = None

    def __len__(self) -> int:
        return len(self.cell_id)

    def evenly_spaced(self, values: Array) -> Array:
        """The elements' polynomials through nodal `values`, with node i moved to its place in the lattice.

        An edge is evaluated once, from its own nodes, so a NaN beside it does not reach it.
        """
        if (order := self.degree) <= 2:
            return values
        given = values.reshape(len(values), -1).astype(np.result_type(values, float))
        moved = given.copy()
        moved[self.edge_nodes[:, 2:]] = _combined(lobatto_to_equal_steps(order), given[self.edge_nodes])
        for block in self.blocks:
            inside = slice(block.sides * order, None)
            moved[block.nodes[:, inside]] = block.sampled(given, block.lattice(order)[inside] / order)
        return moved.reshape(values.shape)

    def directed_edges(self) -> Array:
        """The `edge_nodes`, turned so that an element lies to the left of each edge."""
        corners = [block.nodes[:, : block.sides].astype(np.int64) for block in self.blocks]
        count = len(self.points)
        sides = np.concatenate([(own * count + np.roll(own, -1, axis=1)).ravel() for own in corners])
        is_side = np.isin(self.edge_nodes[:, :2] @ np.array([count, 1], np.int64), sides)
        turned = self.edge_nodes[:, np.r_[1, 0, self.degree : 1 : -1]]
        return np.where(is_side[:, None], self.edge_nodes, turned)

    def polygons(self) -> Array:
        """Each element as the polygon of the nodes on its sides, which neighbours share exactly."""
        polygons = np.empty(len(self), object)
        for block in self.blocks:
            between = np.arange(block.sides, block.sides * self.degree).reshape(block.sides, -1)
            around = np.column_stack([np.arange(block.sides), between]).ravel()
            polygons[block.elements] = shapely.polygons(self.points[block.nodes[:, around]])
        return polygons

    def smooth_polygons(self) -> Array:
        """Each element as a polygon that looks curved in a picture."""
        polygons, steps = np.empty(len(self), object), min(MOST_STEPS, PICTURE_STEPS // (3 * len(self)))
        if self.degree == 1 or steps <= self.degree:
            return self.polygons()
        for block in self.blocks:
            corners, shares = block.reference[: block.sides, None], np.arange(steps)[:, None] / steps
            around = lerp(corners, np.roll(corners, -1, axis=0), shares).reshape(-1, 2)
            polygons[block.elements] = shapely.polygons(block.sampled(self.points, around))
        return polygons

    def smooth_triangles(self, values: Array) -> tuple[Array, Array, Array]:
        """Points, triangles and values that show one field, given at the nodes, smoothly in a picture."""
        steps = max(self.degree, min(MOST_STEPS, math.isqrt(PICTURE_STEPS // (2 * len(self)))))
        table, triangles = np.column_stack([self.points, values]), []
        samples: list[Array] = []
        for block in self.blocks:
            places = block.lattice(steps) / steps
            first = sum(map(len, samples)) + len(places) * np.arange(len(block.nodes))
            samples.append(block.sampled(table, places).reshape(-1, 3))
            triangles.append((first[:, None, None] + _triangles_of(places)).reshape(-1, 3))
        table = np.concatenate(samples)
        return table[:, :2], np.concatenate(triangles), table[:, 2]


def sub_cells(block: ElementBlock) -> Array:
    """Linear triangles or quadrilaterals that tile the reference element, as its nodes anticlockwise."""
    if block.sides == 3:
        return _triangles_of(block.reference)
    grid = block.grid()
    return np.stack([grid[:-1, :-1], grid[1:, :-1], grid[1:, 1:], grid[:-1, 1:]], axis=-1).reshape(-1, 4)


def _triangles_of(places: Array) -> Array:
    from scipy.spatial import Delaunay

    triangles = Delaunay(places).simplices
    area = 2 * triangle_areas(places[triangles])
    # Rounding bends the slanted side, which may give flat triangles along it.
    return np.where(area[:, None] > 0, triangles, triangles[:, ::-1])[np.abs(area) > NEGLIGIBLE]


def _combined(shapes: Array, values: Array) -> Array:
    """Differences from the first node keep a constant exact, and lose nothing to a far offset."""
    with np.errstate(invalid="ignore", over="ignore"):  # a user's array may hold infinities
        return values[:, :1] + shapes @ (values - values[:, :1])
