"""Triangles with curved sides, under a map that is smooth up to their corners, as a cone's is not.

The map is Szabó and Babuška's: each side's distance from its chord fades towards the other two sides. If the
sides are polynomials of degree p, so is the map. Places are `shares`: rows of three barycentric coordinates.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from wam_geom.planar.curved.spans import Spans, as_complex, as_xy, bow_shapes
from wam_geom.planar.lagrange import lagrange_lattice
from wam_geom.planar.topology import cell_sides, distinct_edges, merged, weld
from wam_geom.support.arrays import Array
from wam_geom.support.tolerances import TINY


def blend(bow: Callable[[int, Array], Array], shares: Array, *, ruled: bool = False) -> Array:
    """What curved sides add to the straight triangle's points, shape ``(T, len(shares))``.

    ``bow(side, t)`` is the complex offset from the chord that runs from corner `side` to the next, for t in
    [-1, 1]. With `ruled`, lines parallel to side 1 stay straight, which suits a cusp at corner 0.
    """
    terms = []
    for side, lean in enumerate((1, 0, -1) if ruled else (0, 0, 0)):
        start, end, opposite = np.roll(shares, -side, axis=1).T
        t = (end - start + lean * opposite).clip(-1, 1)
        fading = np.divide(4 * start * end, 1 - t * t, out=np.zeros(len(t)), where=np.abs(t) < 1)
        terms.append(bow(side, t) * fading)
    return np.sum(terms, axis=0)


@dataclass(frozen=True, eq=False)
class CurvedTriangles:
    """Anticlockwise triangles whose sides are spans, from each corner to the next.

    Attributes
    ----------
    corners : complex ndarray, shape (T, 3)
    bows : complex ndarray, shape (T, 3, DEGREE - 1)
    owner : ndarray of int, shape (T,)
    is_ruled : ndarray of bool, shape (T,)
        As for `blend`.
    """

    corners: Array
    bows: Array
    owner: Array
    is_ruled: Array

    @classmethod
    def of(cls, sides: Spans, owner: Array) -> CurvedTriangles:
        """From three consecutive spans for each."""
        bows = sides.bows.reshape(-1, 3, sides.bows.shape[1])
        return cls(sides.ends[:, 0].reshape(-1, 3), bows, owner, np.zeros(len(owner), bool))

    @classmethod
    def straight(cls, triangles: Array, owner: Array) -> CurvedTriangles:
        return cls.of(Spans.straight(_side_ends(as_complex(triangles))), owner)

    @classmethod
    def joined(cls, sets: Sequence[CurvedTriangles]) -> CurvedTriangles:
        fields = zip(*((own.corners, own.bows, own.owner, own.is_ruled) for own in sets), strict=True)
        return cls(*map(np.concatenate, fields))

    def __len__(self) -> int:
        return len(self.owner)

    def taken(self, index: Array | slice) -> CurvedTriangles:
        return CurvedTriangles(self.corners[index], self.bows[index], self.owner[index], self.is_ruled[index])

    def by_owner(self) -> CurvedTriangles:
        return self.taken(np.argsort(self.owner, kind="stable"))

    @property
    def sides(self) -> Spans:
        return Spans(
            _side_ends(self.corners), self.bows.reshape(-1, self.bows.shape[2]), np.arange(3 * len(self))
        )

    @property
    def is_curved(self) -> Array:
        return np.count_nonzero(self.bows, axis=(1, 2)) > 0

    def centred(self) -> CurvedTriangles:
        """Each with its first corner at the origin, where its points are free of a far offset's rounding."""
        return replace(self, corners=self.corners - self.corners[:, :1])

    def points(self, shares: Array) -> Array:
        """Complex, shape ``(T, len(shares))``."""
        # Measured from the nearest corner, corners are exact and a far offset is rounded only once.
        nearest = shares.argmax(axis=1)
        offsets = np.empty((len(self), len(shares)), complex)
        for corner in range(3):
            is_near = nearest == corner
            offsets[:, is_near] = (self.corners - self.corners[:, [corner]]) @ shares[is_near].T
        for ruled in (False, True):
            rows = np.flatnonzero(self.is_curved & (self.is_ruled == ruled))
            offsets[rows] += self.taken(rows)._blended(shares, ruled)
        return self.corners[:, nearest] + offsets

    def _blended(self, shares: Array, ruled: bool) -> Array:
        return blend(lambda side, t: self.bows[:, side] @ bow_shapes(t).T, shares, ruled=ruled)

    def numbered_sides(self) -> tuple[Array, Array]:
        """For each of the `sides`: the numbers of its two vertices, and one that it shares with its twin."""
        sides, ends = self.sides, _side_ends(merged(as_xy(self.corners.ravel()))[1].reshape(-1, 3))
        # Two curves may join the same corners, so their middles must agree too.
        middle = weld(as_xy(sides.at(sides.source, np.zeros(1))), sides.rounding + TINY)
        return ends, merged(np.column_stack([distinct_edges(ends)[1], middle]))[1]

    def lagrange_cells(self, order: int) -> tuple[Array, Array]:
        """Points ``(P, 2)`` and rows of their numbers, in the order of `lagrange_lattice`.

        Triangles with the same side share the points on it.
        """
        nodes, (ends, edge) = self.points(lagrange_lattice(order) / order), self.numbered_sides()
        vertex = ends[:, 0].reshape(-1, 3)
        steps = np.arange(order - 1)
        along = edge[:, None] * (order - 1) + np.where(ends[:, :1] < ends[:, 1:], steps, steps[::-1])
        labels = nodes.size + np.arange(nodes.size).reshape(nodes.shape)
        labels[:, : 3 * order] = np.hstack([vertex, vertex.size + along.reshape(len(self), -1)])
        _, first, place = np.unique(labels, return_index=True, return_inverse=True)
        return as_xy(nodes.ravel()[first]), place.reshape(nodes.shape)


def _side_ends(corners: Array) -> Array:
    return cell_sides(corners).reshape(-1, 2)
