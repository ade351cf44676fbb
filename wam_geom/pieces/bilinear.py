"""Triangles and convex quadrilaterals."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from wam_geom.pieces.group import QuickBounds, measured_lengths
from wam_geom.pieces.polynomial import PaduaPieces
from wam_geom.support.arrays import Array, cross, lerp
from wam_geom.support.progress import report
from wam_geom.support.tolerances import TINY

TAPER_POWER = 0.75
"""A triangle widens to its base, though less to polynomials: 1 would starve its tip, and 0 its base."""
THIN, SHORT = 1, 4
"""Lengths, with nodes about 2 apart: a grid is wasted below the first, a series bound above the second."""
MAX_HALVINGS, MAX_HALVES = 40, 2**17
"""Where halving gives way to grids: at lengths near rounding, or before the halves fill the memory."""


@dataclass(frozen=True, eq=False)
class Bilinear(PaduaPieces):
    """Convex quadrilaterals; `data` is ``(pieces, 4, 2)`` corners at (-1,-1), (1,-1), (1,1), (-1,1).

    A triangle repeats its last corner, which gives the Duffy map, equation (11) of the paper.
    """

    total_degree = 2

    @classmethod
    def from_triangles(cls, triangles: Array) -> Bilinear:
        return cls(triangles[:, [0, 1, 2, 2]])

    def pullback(self, degree: int) -> tuple[int, int]:
        return degree, degree

    def points(self, index: Array, u: Array, v: Array) -> Array:
        s, t = (np.asarray(u) + 1) / 2, (np.asarray(v) + 1) / 2
        mapped = []
        for axis in range(2):
            a, b, c, d = (self.data[index, corner, axis] for corner in range(4))
            mapped.append(lerp(lerp(a, b, s), lerp(d, c, s), t))
        return np.stack(mapped, axis=-1)

    def tangents(self, index: Array, u: Array, v: Array) -> tuple[Array, Array]:
        a, b, c, d = (self.data[index, corner] for corner in range(4))
        u, v = np.asarray(u)[..., None], np.asarray(v)[..., None]
        return ((b - a) * (1 - v) + (c - d) * (1 + v)) / 4, ((d - a) * (1 - u) + (c - b) * (1 + u)) / 4

    def jacobian(self, index: Array, u: Array, v: Array) -> Array:
        a, b, c, d = (self.data[index, corner] for corner in range(4))
        centre = cross(c - a, d - b)
        return (centre + cross(b - a, c - d) * u + cross(c - b, d - a) * v) / 8

    def affine(self, matrix: Array, offset: Array) -> Self:
        return replace(self, data=self.data @ matrix.T + offset)

    def _newton_start(self, index: Array, points: Array) -> tuple[Array, Array]:
        return np.zeros(len(points)), np.zeros(len(points))

    def lengths(self, index: Array, degree: int, change: Callable[[Array], Array]) -> Array:
        return measured_lengths(self, index, degree, change)

    def taper(self, index: Array, v: Array) -> Array:
        bottom, top = (np.hypot(*(self.data[index, k + 1] - self.data[index, k]).T) for k in (0, 2))
        return (1 + v * (top - bottom) / (top + bottom).clip(TINY)).clip(0) ** TAPER_POWER

    def unsettled(self, lengths: Array, bounds: QuickBounds) -> Bilinear:
        """Thin pieces, on which a full grid would be wasted, are settled half by half."""
        index = bounds.sift(self.data)
        quads, lengths = self.data[index], lengths[index]
        thin = lengths.min(axis=1) < THIN
        left, quads, lengths = [quads[~thin]], quads[thin], lengths[thin]
        for depth in range(MAX_HALVINGS):
            if not 0 < len(quads) < MAX_HALVES:
                break
            report("Certifying", depth, MAX_HALVINGS)
            settled = lengths.max(axis=1) < SHORT
            settled[settled] = bounds.settle_quads(quads[settled])
            quads, lengths = quads[~settled], lengths[~settled]
            # Number the corners so that the longer direction is u.
            quads = np.where((lengths[:, 0] < lengths[:, 1])[:, None, None], quads[:, [0, 3, 2, 1]], quads)
            a, b, c, d = quads.swapaxes(0, 1)
            low, high = (a + b) / 2, (c + d) / 2
            quads = np.concatenate([np.stack([a, low, high, d], 1), np.stack([low, b, c, high], 1)])
            lengths = np.tile(np.sort(lengths)[:, ::-1] * [0.5, 1], (2, 1))
        return Bilinear(np.concatenate([*left, quads]))

    def around(self, index: Array, points: Array) -> Bilinear:
        """Turn each triangle so that the corner where its map collapses is the farthest from the point."""
        quads = self.data[index]
        corners = quads[:, :3] - points[:, None]
        apex = np.abs(cross(np.roll(corners, -1, axis=1), np.roll(corners, -2, axis=1))).argmin(axis=1)
        turned = quads[np.arange(len(quads))[:, None], (apex[:, None] + [1, 2, 0, 0]) % 3]
        return Bilinear(np.where((quads[:, 2] == quads[:, 3]).all(axis=1)[:, None, None], turned, quads))

    def linear_cells(self, polygons: Callable[[], Array]) -> list[tuple[Array, Array]]:
        distinct = (self.data != np.roll(self.data, 1, axis=1)).any(axis=2)
        three = distinct.sum(axis=1) == 3
        triangles = self.data[three][distinct[three]].reshape(-1, 3, 2)
        return [(triangles, np.flatnonzero(three)), (self.data[~three], np.flatnonzero(~three))]
