"""What every kind of piece tells the library about itself."""

from __future__ import annotations

import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from itertools import product
from typing import ClassVar, Protocol, Self

import numpy as np
import shapely

from wam_geom.pieces.reference import Grid, lobatto_constant
from wam_geom.planar.curved.spans import Spans
from wam_geom.planar.curves import Curves
from wam_geom.planar.geometries import with_fewer_chords
from wam_geom.planar.triangulation import shapely_triangles
from wam_geom.support.arrays import Array, cross
from wam_geom.support.interval import chebyshev_lobatto, chebyshev_transform, gauss_legendre, stationary
from wam_geom.support.tolerances import COINCIDENT, LONG_SUM_NOISE

ARC_DEGREE = 14
"""On an eighth of a circle, a polynomial of degree n is one of degree n + 14 in the angle, to rounding."""
NEWTON_STEPS = 100
"""Five are usual. Where a map stands still, a step gains one bit at least, and a point may overshoot once."""


class QuickBounds(Protocol):
    """Bounds that need no grid. Both methods take convex sets by their corners, ``(n, k, 2)``."""

    def sift(self, hulls: Array) -> Array:
        """Settle clusters of small pieces, each within its hull; return the indices of the others."""

    def settle_quads(self, quads: Array, *, inside: bool = True) -> Array:
        """Which of these need no further look. Unless `inside`, they may reach out of the domain."""


@dataclass(frozen=True, eq=False)
class PieceGroup(ABC):
    """Maps from the square onto pieces of one kind, a row of `data` each.

    A kind defines the four abstract methods, and the others follow; it overrides those for which it knows
    better. Arguments `index`, `u` and `v` broadcast together.
    """

    data: Array

    periodic: ClassVar[bool] = False
    """Whether v is an angle, ``pi * (v + 1)``, and not a polynomial variable."""

    def __len__(self) -> int:
        return len(self.data)

    @abstractmethod
    def pullback(self, degree: int) -> tuple[int, int]:
        """The degrees in u and in v, up to rounding, of a polynomial of x and y on these pieces."""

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
        """Reference points whose image is a WAM."""
        u, v = map(chebyshev_lobatto, self.pullback(degree))
        return Grid(u, v)

    def wam_constant(self, degree: int) -> float:
        return math.prod(map(lobatto_constant, self.pullback(degree)))

    def gauss_lines(self, degree: int) -> tuple[tuple[Array, Array], tuple[Array, Array]]:
        """Rules in u and v whose product, times the Jacobian, is exact to `degree`."""
        in_u, in_v = self.pullback(degree + 2)
        return gauss_legendre(in_u - 1), gauss_legendre(in_v - 1)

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
        along_u, along_v = (np.linspace(-1, 1, (samples if d > 1 else 1) + 1)[:-1] for d in self.pullback(1))
        u = np.concatenate([along_u, np.ones_like(along_v), -along_u, -np.ones_like(along_v)])
        v = np.concatenate([-np.ones_like(along_u), along_v, np.ones_like(along_u), -along_v])
        return self.points(np.arange(len(self))[:, None], u, v)

    def polygon(self, samples: int) -> shapely.Geometry:
        """The first piece as a polygon."""
        return shapely.Polygon(self.outlines(samples)[0])

    def sides(self) -> list[Curves]:
        """The sides of the first piece, some of which may have no length."""
        line = np.linspace(-1, 1, 33)
        turning = np.sign(self.jacobian(np.zeros((), int), line[:, None], line).sum())
        return [
            Side(self, np.zeros((1, 1), int), axis, end, turning * end * (1 if axis else -1))
            for axis in ((1,) if self.periodic else (0, 1))
            for end in (1.0, -1.0)
        ]

    def extremes(self) -> Array:
        """Points of the first piece that include those where x or y is extreme: corners, or stationary."""
        degree, stops = max(self.pullback(1)), [chebyshev_lobatto(64)]  # a map that folds peaks inside
        for axis, end in product((0, 1), (1.0, -1.0)):
            side = Side(self, np.zeros((), int), axis, end, 1).points(chebyshev_lobatto(degree))
            stops += map(stationary, (chebyshev_transform(degree) @ (side - side[0])).T)
        line = np.concatenate(stops)
        return self.points(np.zeros((), int), *Grid(line, line).flat())

    def lengths(self, index: Array, degree: int, change: Callable[[Array], Array]) -> Array:
        """Lengths ``(n, 2)`` along u and v as polynomials see them: by default, the most they can be.

        `change` takes points ``(3, n, 2)`` to the relative changes of the basis from the first to the others.
        """
        return np.tile(2.0 * np.multiply(self.pullback(degree), (1, 1 + self.periodic)), (len(index), 1))

    def taper(self, index: Array, v: Array) -> Array:
        """The length of the row at `v` over that of the middle row, as polynomials see it."""
        return np.ones(len(index))

    def unsettled(self, lengths: Array, bounds: QuickBounds) -> PieceGroup:
        """What is left for grids to bound, after whatever `bounds` can settle more cheaply."""
        return self

    def around(self, index: Array, points: Array) -> PieceGroup:
        """The pieces `index`, each with a map that moves freely near its point."""
        return replace(self, data=self.data[index])

    def linear_cells(self, polygons: Callable[[], Array]) -> list[tuple[Array, Array]]:
        """Blocks of triangles or quadrilaterals that cover the pieces' `polygons`, and the piece of each."""
        return [shapely_triangles(with_fewer_chords(polygons()))]

    def exact_sides(self) -> Spans | None:
        """For a kind that files show as curved cells: spans anticlockwise round each piece, its `source`."""
        return None

    def invert(self, index: Array, points: Array) -> tuple[Array, Array]:
        """Coordinates in the square that map to `points` where those lie in the pieces ``index``."""
        places, moving = np.array(self._newton_start(index, points)), np.arange(len(points))
        nearest, least = places.copy(), np.full(len(points), np.inf)
        for _ in range(NEWTON_STEPS):
            if not len(moving):
                break
            before = places[:, moving]
            miss = points[moving] - self.points(index[moving], *before)
            is_nearer = (distance := np.hypot(*miss.T)) < least[moving]
            nearest[:, moving[is_nearer]], least[moving[is_nearer]] = (
                before[:, is_nearer],
                distance[is_nearer],
            )
            places[:, moving] = after = np.clip(
                before + self._newton_steps(index[moving], miss, *before), -1, 1
            )
            moving = moving[np.abs(after - before).max(axis=0) >= LONG_SUM_NOISE]
        # Where the map stands still, rounding throws a point off again each time that it has arrived.
        places[:, moving] = nearest[:, moving]
        return places[0], places[1]

    def _newton_steps(self, index: Array, miss: Array, u: Array, v: Array) -> Array:
        du, dv = self.tangents(index, u, v)
        with np.errstate(all="ignore"):
            steps = np.stack([cross(miss, dv), cross(du, miss)]) / cross(du, dv)
            # Where the map collapses, only one direction moves the point.
            alone = np.stack([(miss * d).sum(-1) / (d * d).sum(-1) for d in (du, dv)])
        return np.nan_to_num(np.where(np.isfinite(steps), steps, alone), posinf=0, neginf=0)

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

    def joined(self, others: Sequence[PieceGroup]) -> Self:
        return replace(self, data=np.concatenate([self.data, *(other.data for other in others)]))


@dataclass(frozen=True, eq=False)
class Side(Curves):
    """Where the coordinate other than `axis` is `end`. With `direction` -1, t runs against that axis."""

    group: PieceGroup
    index: Array
    axis: int
    end: float
    direction: float

    def _place(self, t: Array) -> list[Array]:
        return [self.direction * t, np.full_like(t, self.end)][:: -1 if self.axis else 1]

    def points(self, t: Array) -> Array:
        return self.group.points(self.index, *self._place(t))

    def tangents(self, t: Array) -> Array:
        return self.direction * self.group.tangents(self.index, *self._place(t))[self.axis]

    def gauss(self, degree: int) -> tuple[Array, Array]:
        if not self.group.periodic:
            return self.panel_rule(self.group.pullback(degree + 1)[self.axis] - 1, 1)
        speeds = np.linalg.norm(self.tangents(chebyshev_lobatto(5)), axis=-1)
        if np.ptp(speeds) <= COINCIDENT * speeds.max():  # on a circle, equal steps are exact
            return self.group.gauss_lines(degree + 1)[1]
        return self.panel_rule(degree + 1 + ARC_DEGREE, 8)

    def taken(self, index: Array) -> Side:
        return replace(self, index=self.index[index])


def measured_lengths(group: PieceGroup, index: Array, degree: int, change: Callable[[Array], Array]) -> Array:
    """`PieceGroup.lengths` for pieces that are even enough to be judged at one place."""
    step = 0.1 / max(degree, 1)  # a small part of a wavelength, off the centre where symmetry could hide it
    u, v = np.array([[0.1, 0.1 + step, 0.1], [-0.1, -0.1, -0.1 + step]])[:, :, None]
    return np.fmin(np.pi * change(group.points(index, u, v)) / step, 2.0 * np.array(group.pullback(degree)))
