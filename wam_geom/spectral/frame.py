"""The corners and sides of a mesh's elements, before they have nodes, and their subdivision."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from wam_geom.cells.curved_edges import CurvedEdges
from wam_geom.planar.curved.spans import as_complex
from wam_geom.planar.topology import cell_sides, distinct_edges, pair_keys
from wam_geom.spectral.reference import Element, reference_element
from wam_geom.support.arrays import Array, lerp, positions_in

TANGENT_STEP = 1e-4
"""Of a side's length: the step that finds its direction at an end, to 1e-4 radians even in UTM."""


@dataclass(frozen=True, eq=False)
class Wires:
    """Complex `vertices`, and the sides between them that follow a curve.

    Such a side joins the vertex numbers `ends`, and runs over `shares` of edge number `curve` of `curves`.
    """

    vertices: Array
    curves: CurvedEdges | None
    ends: Array
    curve: Array
    shares: Array

    def find(self, pairs: Array) -> Array:
        """The row of `ends` for each pair of vertex numbers, or -1 where the side is straight."""
        return positions_in(pair_keys(self.ends), pair_keys(pairs))

    def along(self, pairs: Array, shares: Array) -> Array:
        """Points ``(n, m)`` at m `shares` of the way along n sides."""
        points = lerp(self.vertices[pairs[:, :1]], self.vertices[pairs[:, 1:]], shares)
        if self.curves is not None and (curved := (row := self.find(pairs)) >= 0).any():
            first, last = self._shares(pairs[curved], row[curved]).T[:, :, None]
            points[curved] = as_complex(
                self.curves.evenly_at(self.curve[row[curved], None], lerp(first, last, shares))
            )
        return points

    def _shares(self, pairs: Array, row: Array) -> Array:
        return np.where(pairs[:, :1] == self.ends[row, :1], self.shares[row], self.shares[row, ::-1])

    def bow(self, corners: Array, side: int, t: Array) -> Array:
        """A `Bow` for the elements with these `corners`."""
        pairs, shares = cell_sides(corners)[:, side], (t + 1) / 2
        return self.along(pairs, shares) - lerp(
            self.vertices[pairs[:, :1]], self.vertices[pairs[:, 1:]], shares
        )

    def placed(self, element: Element, corners: Array, places: Array) -> Array:
        return element.mapped(self.vertices[corners], partial(self.bow, corners), places)

    def angles(self, corners: Array) -> Array:
        """The angle between the true sides at each corner, from -pi / 2 up."""
        sides = cell_sides(corners).reshape(-1, 2)
        steps = self.along(sides, np.array([TANGENT_STEP, 1 - TANGENT_STEP])) - self.vertices[sides]
        leaving, arriving = steps.T.reshape(2, *corners.shape)
        return (np.angle(np.roll(arriving, 1, axis=1) / leaving) + np.pi / 2) % (2 * np.pi) - np.pi / 2

    def with_vertices(self, points: Array) -> tuple[Wires, Array]:
        return replace(self, vertices=np.r_[self.vertices, points]), len(self.vertices) + np.arange(
            len(points)
        )

    def halved(self, pairs: Array) -> tuple[Wires, Array]:
        """With a vertex in the middle of each of the distinct sides; and those vertices' numbers."""
        wires, middle = self.with_vertices(self.along(pairs, np.full(1, 0.5))[:, 0])
        row = self.find(pairs)
        row, centre = row[row >= 0], middle[row >= 0]
        kept, half = np.setdiff1d(np.arange(len(self.ends)), row), self.shares[row].mean(axis=1)
        ends = np.r_[self.ends[kept], np.c_[self.ends[row, 0], centre], np.c_[centre, self.ends[row, 1]]]
        shares = np.r_[self.shares[kept], np.c_[self.shares[row, 0], half], np.c_[half, self.shares[row, 1]]]
        return replace(wires, ends=ends, curve=self.curve[np.r_[kept, row, row]], shares=shares), middle


@dataclass(frozen=True, eq=False)
class Frame:
    """Anticlockwise `corners`: an array for the triangles, and one for the quadrilaterals.

    `parents` has an array for each too, and says what each element is part of.
    """

    wires: Wires
    corners: tuple[Array, Array]
    parents: tuple[Array, Array]

    def edges(self) -> tuple[Array, list[Array]]:
        """The distinct pairs of vertices, and for each kind of element the pair of each side."""
        pairs, edge = distinct_edges(np.concatenate([cell_sides(own).reshape(-1, 2) for own in self.corners]))
        three, four = np.split(edge, [self.corners[0].size])
        return pairs, [three.reshape(-1, 3), four.reshape(-1, 4)]

    def areas(self) -> Array:
        """Of the triangles and then the quadrilaterals, with each curved side taken for a parabola."""
        found = []
        for corners in self.corners:
            z = self.wires.vertices[corners] - self.wires.vertices[corners[:, :1]]
            bows = np.hstack([self.wires.bow(corners, side, np.zeros(1)) for side in range(corners.shape[1])])
            found.append(((z / 2 + 2 / 3 * bows).conj() * (np.roll(z, -1, axis=1) - z)).imag.sum(axis=1))
        return np.concatenate(found)

    def subdivided(self, *, quads: bool) -> Frame:
        """Halve every side. A quadrilateral becomes four; a triangle becomes four, or three `quads`."""
        pairs, sides = self.edges()
        wires, middle = self.wires.halved(pairs)
        children: tuple[list[Array], list[Array]] = [np.empty((0, 3), int)], []
        parents: tuple[list[Array], list[Array]] = [np.empty(0, int)], []
        for corners, own, parent in zip(self.corners, sides, self.parents, strict=True):
            after, before = middle[own], np.roll(middle[own], 1, axis=1)
            if corners.shape[1] == 3 and not quads:
                children[0].append(
                    np.hstack([np.stack([corners, after, before], axis=-1), after[:, None]]).reshape(-1, 3)
                )
                parents[0].append(np.repeat(parent, 4))
                continue
            element = reference_element(corners.shape[1], 1)
            wires, centre = wires.with_vertices(
                self.wires.placed(element, corners, element.corners.mean(axis=0)[None])[:, 0]
            )
            children[1].append(
                np.stack(np.broadcast_arrays(corners, after, centre[:, None], before), axis=-1).reshape(-1, 4)
            )
            parents[1].append(np.repeat(parent, corners.shape[1]))
        triangles, quadrilaterals, first, second = map(np.concatenate, (*children, *parents))
        return Frame(wires, (triangles, quadrilaterals), (first, second))
