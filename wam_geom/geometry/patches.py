"""Maps from the reference square onto pieces of a domain. One object holds all pieces of a kind."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import ClassVar, Self

import numpy as np
from numpy.polynomial import chebyshev

from wam_geom.arrays import Array, blocks, cross, lerp
from wam_geom.geometry.reference import (
    Grid,
    chebyshev_lobatto,
    gauss_legendre,
    padua_constant,
    padua_grid,
    polar_constant,
)


@dataclass(frozen=True, eq=False)
class Patches(ABC):
    """Pieces of one kind, a row of `data` each. Arguments `index`, `u` and `v` broadcast together."""

    data: Array

    periodic: ClassVar[bool] = False
    """Whether v is an angle, ``pi * (v + 1)``, and not a polynomial variable."""

    def __len__(self) -> int:
        return len(self.data)

    @property
    @abstractmethod
    def degrees(self) -> tuple[int, int, int]:
        """The map's degree in u, its degree in v, and its total degree."""

    @abstractmethod
    def points(self, index: Array, u: Array, v: Array) -> Array:
        """The mapped points, shape ``(..., 2)``."""

    @abstractmethod
    def tangents(self, index: Array, u: Array, v: Array) -> tuple[Array, Array]:
        """The map's derivatives along u and v."""

    @abstractmethod
    def affine(self, matrix: Array, offset: Array) -> Self:
        """The same pieces under ``x -> matrix @ x + offset``."""

    def jacobian(self, index: Array, u: Array, v: Array) -> Array:
        """The signed area element."""
        return cross(*self.tangents(index, u, v))

    def wam_grid(self, degree: int) -> Grid:
        """Reference points whose image is a WAM (Proposition 2)."""
        return padua_grid(self.degrees[2] * degree)

    def wam_constant(self, degree: int) -> float:
        return padua_constant(self.degrees[2] * degree)

    def gauss_lines(self, degree: int) -> tuple[tuple[Array, Array], tuple[Array, Array]]:
        """Rules in u and v whose product, times the Jacobian, is exact to `degree`."""
        in_u, in_v, _ = self.degrees
        return gauss_legendre(in_u * (degree + 2) - 1), gauss_legendre(in_v * (degree + 2) - 1)

    def gauss_rule(self, index: Array, degree: int, windows: Array | None = None) -> tuple[Array, Array]:
        """Points ``(len(index), g, 2)`` and weights ``(len(index), g)``, exact to `degree` on each piece.

        `windows` restricts each to a smaller square: rows of its centre u, v and its half-width.
        """
        (u, weight_u), (v, weight_v) = self.gauss_lines(degree)
        if windows is not None and self.periodic:  # equal steps are exact only round the whole circle
            v, weight_v = gauss_legendre(2 * degree + 8)
        u, weights = u[:, None], np.outer(weight_u, weight_v)
        if windows is not None:
            centre_u, centre_v, half = windows.T[:, :, None, None]
            u, v, weights = centre_u + half * u, centre_v + half * v, half**2 * weights
        weights = weights * np.abs(self.jacobian(index[:, None, None], u, v))
        points = self.points(index[:, None, None], u, v)
        return points.reshape(len(index), -1, 2), weights.reshape(len(index), -1)

    def areas(self) -> Array:
        return self.gauss_rule(np.arange(len(self)), 0)[1].sum(axis=1)

    def outlines(self, samples: int) -> Array:
        """Rings ``(pieces, vertices, 2)`` around the pieces, with `samples` chords to a curved side."""
        along_u, along_v = (np.linspace(-1, 1, (samples if d > 1 else 1) + 1)[:-1] for d in self.degrees[:2])
        u = np.concatenate([along_u, np.ones_like(along_v), -along_u, -np.ones_like(along_v)])
        v = np.concatenate([-np.ones_like(along_u), along_v, np.ones_like(along_u), -along_v])
        return self.points(np.arange(len(self))[:, None], u, v)

    def invert(self, index: Array, points: Array) -> tuple[Array, Array]:
        """Coordinates in the square that map to `points` where those lie in the pieces ``index``."""
        u, v = self._newton_start(index, points)
        for _ in range(40):
            miss = points - self.points(index, u, v)
            du, dv = self.tangents(index, u, v)
            with np.errstate(all="ignore"):
                steps = np.stack([cross(miss, dv), cross(du, miss)]) / cross(du, dv)
                # Where the map collapses, only one direction moves the point.
                alone = np.stack([(miss * d).sum(-1) / (d * d).sum(-1) for d in (du, dv)])
            steps = np.nan_to_num(np.where(np.isfinite(steps), steps, alone), posinf=0, neginf=0)
            before = u, v
            u, v = np.clip(u + steps[0], -1, 1), np.clip(v + steps[1], -1, 1)
            if np.abs(np.subtract(before, (u, v))).max(initial=0) < 1e-13:
                break
        return u, v

    def _newton_start(self, index: Array, points: Array) -> tuple[Array, Array]:
        return np.zeros(len(points)), np.zeros(len(points))

    def joined(self, others: Sequence[Patches]) -> Self:
        return replace(self, data=np.concatenate([self.data, *(other.data for other in others)]))


@dataclass(frozen=True, eq=False)
class Bilinear(Patches):
    """Convex quadrilaterals; `data` is ``(pieces, 4, 2)`` corners at (-1,-1), (1,-1), (1,1), (-1,1).

    A triangle repeats its last corner, which gives the Duffy map, equation (11) of the paper.
    """

    @classmethod
    def from_triangles(cls, triangles: Array) -> Bilinear:
        return cls(triangles[:, [0, 1, 2, 2]])

    @property
    def degrees(self) -> tuple[int, int, int]:
        return 1, 1, 2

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


@dataclass(frozen=True, eq=False)
class PolynomialPatches(Patches):
    """Polynomial images of the square; `data` is ``(pieces, p + 1, q + 1, 2)`` Chebyshev coefficients."""

    total_degree: int

    @property
    def degrees(self) -> tuple[int, int, int]:
        return self.data.shape[1] - 1, self.data.shape[2] - 1, self.total_degree

    @staticmethod
    def _series(data: Array, index: Array, u: Array, v: Array) -> Array:
        shape = np.broadcast_shapes(np.shape(index), np.shape(u), np.shape(v))
        index, u, v = (np.broadcast_to(a, shape).ravel() for a in (index, u, v))
        result = np.empty((len(u), 2))
        for part in blocks(len(u), 2**22 // data[0].size):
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

    def _newton_start(self, index: Array, points: Array) -> tuple[Array, Array]:
        from scipy.spatial import KDTree

        line = np.linspace(-1, 1, 129)[1::2]
        u, v = Grid(line, line).flat()
        nearest = np.empty(len(points), dtype=int)
        for piece in np.unique(index):
            samples = self.points(piece, u, v)
            centre = samples.mean(axis=0)
            whiten = np.linalg.pinv(np.linalg.qr(samples - centre, mode="r"))
            mine = index == piece
            nearest[mine] = KDTree((samples - centre) @ whiten).query((points[mine] - centre) @ whiten)[1]
        return u[nearest], v[nearest]


@dataclass(frozen=True, eq=False)
class Polar(Patches):
    """Affine images of annuli; `data` is ``(pieces, 4, 2)``: centre, two axes, (inner, outer) radius."""

    periodic: ClassVar[bool] = True

    @property
    def degrees(self) -> tuple[int, int, int]:
        return 1, 1, 1

    def _frame(self, index: Array, u: Array, v: Array) -> tuple[Array, Array, Array]:
        first, second, radii = (self.data[index, row] for row in (1, 2, 3))
        angle = np.pi * (np.asarray(v)[..., None] + 1)
        radius = lerp(radii[..., :1], radii[..., 1:], (np.asarray(u)[..., None] + 1) / 2)
        cos, sin = np.cos(angle), np.sin(angle)
        return radius, cos * first + sin * second, cos * second - sin * first

    def points(self, index: Array, u: Array, v: Array) -> Array:
        radius, outward, _ = self._frame(index, u, v)
        return self.data[index, 0] + radius * outward

    def tangents(self, index: Array, u: Array, v: Array) -> tuple[Array, Array]:
        radius, outward, around = self._frame(index, u, v)
        du, dv = np.broadcast_arrays(np.diff(self.data[index, 3]) / 2 * outward, np.pi * radius * around)
        return du, dv

    def affine(self, matrix: Array, offset: Array) -> Self:
        data = self.data.copy()
        data[:, :3] = data[:, :3] @ matrix.T
        data[:, 0] += offset
        return replace(self, data=data)

    def wam_grid(self, degree: int) -> Grid:
        """The polar grid of Proposition 1."""
        return Grid(chebyshev_lobatto(degree), np.linspace(-1, 1, 2 * degree + 1, endpoint=False))

    def wam_constant(self, degree: int) -> float:
        return polar_constant(degree)

    def gauss_lines(self, degree: int) -> tuple[tuple[Array, Array], tuple[Array, Array]]:
        count = degree + 1
        return gauss_legendre(degree + 1), ((2 * np.arange(count) + 1) / count - 1, np.full(count, 2 / count))

    def outlines(self, samples: int) -> Array:
        v = np.linspace(-1, 1, 4 * samples + 1)
        v[-1] = -1
        u = np.repeat([1.0, -1.0], len(v))
        return self.points(np.arange(len(self))[:, None], u, np.concatenate([v, v[::-1]]))

    def invert(self, index: Array, points: Array) -> tuple[Array, Array]:
        centre, first, second, radii = (self.data[index, row] for row in range(4))
        shifted = points - centre
        x, y = np.stack([cross(shifted, second), cross(first, shifted)]) / cross(first, second)
        u = 2 * (np.hypot(x, y) - radii[:, 0]) / (radii[:, 1] - radii[:, 0]) - 1
        return np.clip(u, -1, 1), np.arctan2(y, x) % (2 * np.pi) / np.pi - 1
