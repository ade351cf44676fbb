"""Polynomial images of the square, the pieces of the paper's Proposition 2."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Self

import numpy as np
from numpy.polynomial import chebyshev

from wam_geom.pieces.group import PieceGroup
from wam_geom.pieces.reference import Grid, padua_constant, padua_grid
from wam_geom.support.arrays import LARGE_BLOCK, Array, blocks


class PaduaPieces(PieceGroup):
    """Pieces whose map is a polynomial of some `total_degree`."""

    total_degree: int

    def wam_grid(self, degree: int) -> Grid:
        """The Padua points (Proposition 2)."""
        return padua_grid(self.total_degree * degree)

    def wam_constant(self, degree: int) -> float:
        return padua_constant(self.total_degree * degree)


@dataclass(frozen=True, eq=False)
class PolynomialImages(PaduaPieces):
    """Polynomial images of the square; `data` is ``(pieces, p + 1, q + 1, 2)`` Chebyshev coefficients."""

    total_degree: int

    def pullback(self, degree: int) -> tuple[int, int]:
        return (self.data.shape[1] - 1) * degree, (self.data.shape[2] - 1) * degree

    @staticmethod
    def _series(data: Array, index: Array, u: Array, v: Array) -> Array:
        shape = np.broadcast_shapes(np.shape(index), np.shape(u), np.shape(v))
        index, u, v = (np.broadcast_to(a, shape).ravel() for a in (index, u, v))
        result = np.empty((len(u), 2))
        for part in blocks(len(u), 2 * LARGE_BLOCK // data[0].size):
            along_u = chebyshev.chebvander(u[part], data.shape[1] - 1)
            along_v = chebyshev.chebvander(v[part], data.shape[2] - 1)
            along_u[:, 0] = along_v[:, 0] = 1
            rows = data[index[part]].copy()
            # The constant goes in last, so that a large offset is rounded only once.
            constant = rows[:, 0, 0].copy()
            rows[:, 0, 0] = 0
            result[part] = np.einsum("ni,nj,nijc->nc", along_u, along_v, rows) + constant
        return result.reshape(*shape, 2)

    def points(self, index: Array, u: Array, v: Array) -> Array:
        return self._series(self.data, index, u, v)

    def tangents(self, index: Array, u: Array, v: Array) -> tuple[Array, Array]:
        du, dv = (self._series(chebyshev.chebder(self.data, axis=axis), index, u, v) for axis in (1, 2))
        return du, dv

    def affine(self, matrix: Array, offset: Array) -> Self:
        data = self.data @ matrix.T
        data[:, 0, 0] += offset
        return replace(self, data=data)
