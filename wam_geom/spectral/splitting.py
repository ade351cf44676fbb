"""Splitting into triangles the cells that cannot be one element."""

from __future__ import annotations

from dataclasses import replace

import numpy as np
import shapely

from wam_geom.cells.curved_edges import CurvedEdges
from wam_geom.cells.edges import Adjacency
from wam_geom.planar.curved.spans import as_complex, as_xy
from wam_geom.planar.topology import cell_sides, distinct_edges, hanging_nodes, pair_keys, split_edges
from wam_geom.planar.triangulation import shapely_triangles
from wam_geom.spectral.frame import Frame, Wires
from wam_geom.spectral.reference import reference_element
from wam_geom.support.arrays import Array, positions_in
from wam_geom.support.errors import WamGeomError
from wam_geom.support.tolerances import ON_SIDE, SAME_IF_SINGLE

MAX_BOW = 0.09
"""Of a side's length, in a cell that is split anyway: an arc of 40 degrees."""
FLAT_CORNER = np.radians(150)
"""An element can have no corner of 180 degrees, and its Jacobian is poor well before."""
MAX_HALVINGS = 14
"""Each makes a curve four times flatter against its length, so the last leaves eight digits."""


def between_given_sides(corners: Array, given: Array) -> Array:
    """Which corners lie between two of the `given` sides, so that no other cut could change their angle."""
    is_given = np.isin(pair_keys(cell_sides(corners)), pair_keys(given))
    return is_given & np.roll(is_given, 1, axis=1)


def without_flat_corners(wires: Wires, triangles: Array, given: Array) -> tuple[Wires, Array, Array]:
    """Split at its centre each triangle that has a flat corner on a curve. Also return each one's parent."""
    suspects = np.flatnonzero((wires.find(cell_sides(triangles)) >= 0).any(axis=1))
    flat = (wires.angles(triangles[suspects]) > FLAT_CORNER) & between_given_sides(triangles[suspects], given)
    split, element = suspects[flat.any(axis=1)], reference_element(3, 1)
    wires, centre = wires.with_vertices(wires.placed(element, triangles[split], np.full((1, 2), 1 / 3))[:, 0])
    thirds = np.column_stack([cell_sides(triangles[split]).reshape(-1, 2), np.repeat(centre, 3)])
    kept = np.setdiff1d(np.arange(len(triangles)), split)
    return wires, np.r_[triangles[kept], thirds], np.r_[kept, np.repeat(split, 3)]


class CellSides:
    """The `sides` of cells as their curves are halved, and which cells stay `whole` as one element."""

    def __init__(self, table: Adjacency) -> None:
        vertices, self.sides, self.owner, curve = table.skeleton
        counts = np.bincount(self.owner)
        self.whole = (counts == 3) | (counts == 4)
        self.whole[
            self.owner[:-1][(np.diff(self.owner) == 0) & (self.sides[:-1, 1] != self.sides[1:, 0])]
        ] = False
        # Sides are told apart by their ends, so a curve that has the ends of another is first cut in three.
        edges = table.skeleton.sides[table.side]
        pair = distinct_edges(edges)[1]
        shares_ends = (table.curve >= 0) & ((np.bincount(pair)[pair] > 1) | (edges[:, 0] == edges[:, 1]))
        plain, cut = np.flatnonzero((table.curve >= 0) & ~shares_ends), np.flatnonzero(shares_ends)
        self.wires = Wires(
            as_complex(vertices),
            table.curves,
            edges[plain],
            table.curve[plain],
            np.tile([0.0, 1.0], (len(plain), 1)),
        )
        if table.curves is not None and len(cut):
            self._cut_in_three(table, cut, table.curves)
        self._join_touching_rings()

    def _join_touching_rings(self) -> None:
        """Where a hole's corner lies on a straight side, that side gets a vertex there."""
        follows = (np.diff(self.owner) != 0) | (self.sides[:-1, 1] == self.sides[1:, 0])
        sides = self.sides[np.isin(self.owner, self.owner[:-1][~follows])]
        if not len(pairs := distinct_edges(sides)[0]):
            return
        reach = np.where(self.wires.find(pairs) < 0, ON_SIDE * np.abs(self.wires.vertices).max(), 0)
        pair, vertex, along, _ = hanging_nodes(as_xy(self.wires.vertices), pairs, reach)
        pair, vertex, along = (own[reach[pair] > 0] for own in (pair, vertex, along))
        directed = np.r_[pairs[pair], pairs[pair, ::-1]] @ [len(self.wires.vertices), 1]
        side = positions_in(self.sides @ [len(self.wires.vertices), 1], directed)
        self._insert(side[side >= 0], np.tile(vertex, 2)[side >= 0], np.r_[along, 1 - along][side >= 0])

    def _cut_in_three(self, table: Adjacency, cut: Array, curves: CurvedEdges) -> None:
        thirds = np.linspace(0, 1, 4)
        wires, inner = self.wires.with_vertices(
            as_complex(curves.evenly_at(table.curve[cut, None], thirds[1:3])).ravel()
        )
        ends = table.skeleton.sides[table.side[cut]]
        chain = np.column_stack([ends[:, 0], inner.reshape(-1, 2), ends[:, 1]])
        self.wires = replace(
            wires,
            ends=np.r_[wires.ends, cell_sides(chain)[:, :3].reshape(-1, 2)],
            curve=np.r_[wires.curve, np.repeat(table.curve[cut], 3)],
            shares=np.r_[wires.shares, np.tile(cell_sides(thirds[None])[0, :3], (len(cut), 1))],
        )
        side = np.flatnonzero((row := positions_in(cut, table.edge)) >= 0)
        along = np.where(np.isin(side, table.side)[:, None], thirds[1:3], thirds[2:0:-1])
        self._insert(np.repeat(side, 2), chain[row[side], 1:3].ravel(), along.ravel())

    def _insert(self, side: Array, vertex: Array, along: Array) -> None:
        self.whole[self.owner[side]] = False
        self.sides, parent = split_edges(self.sides, side, vertex, along)
        self.owner = self.owner[parent]

    def halve(self, pairs: Array) -> None:
        self.wires, middle = self.wires.halved(pairs)
        side = np.flatnonzero((row := positions_in(pair_keys(pairs), pair_keys(self.sides))) >= 0)
        self._insert(side, middle[row[side]], np.full(len(side), 0.5))

    def frame(self) -> tuple[Frame, Array]:
        """The whole cells and the triangles of the others, and which elements are whole cells."""
        corners, cell = self._triangles_of_split_cells()
        wires, corners, parent = without_flat_corners(self.wires, corners, self.sides)
        counts, whole = np.bincount(self.owner)[self.owner], self.whole[self.owner]
        (three, first), (four, second) = (
            (self.sides[whole & (counts == k), 0].reshape(-1, k), self.owner[whole & (counts == k)][::k])
            for k in (3, 4)
        )
        frame = Frame(wires, (np.r_[three, corners], four), (np.r_[first, cell[parent]], second))
        return frame, self.whole[np.concatenate(frame.parents)]

    def _triangles_of_split_cells(self) -> tuple[Array, Array]:
        """Halve their curves until these are gentle and the chords bound a polygon, and triangulate that."""
        for _ in range(MAX_HALVINGS):
            sides, owner = self.sides[split := ~self.whole[self.owner]], self.owner[split]
            if not len(sides):
                return np.empty((0, 3), int), owner
            (cells, first, member), z = (
                np.unique(owner, return_index=True, return_inverse=True),
                self.wires.vertices[sides],
            )
            lines = shapely.multilinestrings(shapely.linestrings(as_xy(z)), indices=member)
            polygons, local = shapely.build_area(lines), z - z[first[member], :1]
            signed = np.bincount(member, (local[:, 0].conj() * local[:, 1]).imag) / 2
            tangled = ~shapely.is_simple(lines) | ~np.isclose(
                shapely.area(polygons), signed, rtol=SAME_IF_SINGLE, atol=0
            )
            bent = np.abs(self.wires.bow(sides, 0, np.array([-0.5, 0, 0.5]))).max(axis=1) > MAX_BOW * np.abs(
                z[:, 1] - z[:, 0]
            )
            if not (halve := (self.wires.find(sides) >= 0) & (tangled[member] | bent)).any():
                break
            self.halve(distinct_edges(sides[halve])[0])
        if tangled.any():
            raise WamGeomError(
                f"cell {cells[tangled][0]} is too thin to be split into elements; merge it with a neighbour"
            )
        triangles, polygon = shapely_triangles(polygons)
        corners = positions_in(self.wires.vertices, as_complex(triangles))
        if (corners < 0).any():
            raise WamGeomError(
                f"cell {cells[polygon[(corners < 0).any(axis=1)][0]]} touches itself; part it there"
            )
        return corners, cells[polygon]
