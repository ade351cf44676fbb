"""A stack of cells with equally many pieces, and the grids and Gauss rules on it."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from wam_geom.pieces.atlas import sliver_weight
from wam_geom.pieces.bilinear import Bilinear
from wam_geom.pieces.group import PieceGroup
from wam_geom.pieces.ruled import Ruled
from wam_geom.support.arrays import Array


@dataclass(frozen=True, eq=False)
class Stack:
    """The numbers of some cells, and their pieces' corners ``(cells, pieces, 4, 2)``."""

    cells: Array
    corners: Array
    convex: bool

    def pieces(self, origin: Array) -> PieceGroup:
        """All the pieces, less an `origin` of shape ``(cells, 1, 2)``."""
        return Bilinear((self.corners - origin[:, None]).reshape(-1, 4, 2))

    def grid(self, line: Array) -> Array:
        """The product grid of `line` on every piece, shape ``(cells, n, 2)``."""
        pieces = self.pieces(0 * self.origin)
        points = pieces.points(np.arange(len(pieces))[:, None, None], line[:, None], line)
        return points.reshape(len(self.cells), -1, 2)

    def gauss(self, degree: int) -> tuple[Array, Array, Array]:
        """Gauss points less `origin`, their weights, and which of them are surely off the boundary."""
        pieces = self.pieces(self.origin)
        points, weights = pieces.gauss_rule(np.arange(len(pieces)), degree)
        weights = weights.reshape(len(self.cells), -1)
        vertices = self.corners.reshape(len(self.cells), -1, 2)
        clear = weights > sliver_weight(vertices.min(axis=1), vertices.max(axis=1))[:, None]
        return points.reshape(len(self.cells), -1, 2), weights, clear

    @property
    def origin(self) -> Array:
        """A vertex of each cell, shape ``(cells, 1, 2)``."""
        return self.corners[:, :1, 0]


@dataclass(frozen=True, eq=False)
class CurvedStack(Stack):
    """A stack whose pieces are all `ruled`; `corners` are the ends of their curves."""

    ruled: Ruled

    def pieces(self, origin: Array) -> Ruled:
        data = self.ruled.data.reshape(len(self.cells), -1, *self.ruled.data.shape[1:]).copy()
        data[:, :, :, :2] -= origin[:, :, None, None]
        return replace(self.ruled, data=data.reshape(self.ruled.data.shape))
