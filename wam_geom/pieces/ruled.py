"""Pieces with exact curved sides, ruled between two curves or between a curve and a point.

Along a ruling a polynomial of degree n keeps its degree. Along a curve it has degree 12 n, but most of that
is below rounding. If T is a triangle in the domain, with barycentric coordinates l, then at complex points
``|p| <= max_T |p| h(|l_0| + |l_1| + |l_2|) ** n`` with ``h(x) = x + sqrt(x^2 - 1)`` (Baran's formula). Taken
on a Bernstein ellipse of the parameter, that bounds the Chebyshev coefficients of p along the curve.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from wam_geom.pieces.bilinear import SHORT, Bilinear
from wam_geom.pieces.group import PieceGroup, QuickBounds, measured_lengths
from wam_geom.pieces.reference import Grid, lobatto_constant
from wam_geom.planar.curved.cutting import Decomposition, RuledParts
from wam_geom.planar.curved.spans import (
    DEGREE,
    REVERSED_BOWS,
    Spans,
    as_complex,
    as_xy,
    bow_series,
    bow_shapes,
)
from wam_geom.planar.curves import Curves
from wam_geom.planar.topology import cell_sides
from wam_geom.support.arrays import Array, lerp
from wam_geom.support.host import cached_property
from wam_geom.support.interval import chebyshev_lobatto
from wam_geom.support.tolerances import EPS, TINY

ELLIPSES = 2.0 ** np.arange(1, 11)
"""The Bernstein ellipses that are tried. A finer choice would save less than one degree."""
WAM_TAIL = 1e-3
"""The share of a polynomial that a WAM's grid need not resolve. It raises the constant by about 2%."""
SIDE_SAMPLES = 24
"""Chords that draw a tame span to a thousandth of its length."""
CLASS_RATIO = 1.3
"""Pieces share their grids with those whose needs are within this factor: few groups, and little waste."""


@dataclass(frozen=True, eq=False)
class Ruled(PieceGroup):
    """`data` is ``(pieces, 2, DEGREE + 1, 2)``: for v = -1 and 1, a span's two ends and then its bows.

    `growth` is the logarithm of the largest h above, on each of the `ELLIPSES`.
    """

    growth: Array

    @classmethod
    def of(cls, parts: RuledParts, growth: Array) -> Ruled:
        curves = [np.column_stack([side.ends, side.bows]) for side in (parts.lower, parts.upper)]
        return cls(as_xy(np.stack(curves, axis=1)), growth.max(axis=0))

    @cached_property
    def _curve_degree(self) -> int:
        return int(np.flatnonzero(self.data.any(axis=(0, 1, 3))).max(initial=1))

    def _degree_in_u(self, degree: int, tail: float) -> int:
        return int(np.minimum(degree * self._curve_degree, degree_along(self.growth, degree, tail)))

    def pullback(self, degree: int) -> tuple[int, int]:
        return self._degree_in_u(degree, EPS), degree

    def wam_grid(self, degree: int) -> Grid:
        return Grid(chebyshev_lobatto(self._degree_in_u(degree, WAM_TAIL)), chebyshev_lobatto(degree))

    def wam_constant(self, degree: int) -> float:
        """Interpolating each row misses at most ``(1 + in_u) WAM_TAIL`` of the maximum on the domain."""
        in_u, in_v = lobatto_constant(self._degree_in_u(degree, WAM_TAIL)), lobatto_constant(degree)
        return in_u * in_v / (1 - in_v * (1 + in_u) * WAM_TAIL)

    @cached_property
    def chords(self) -> Bilinear:
        """The pieces without their bows."""
        return Bilinear(self.data[:, [0, 0, 1, 1], [0, 1, 1, 0]])

    def _bows(self, index: Array, u: Array, order: int = 0) -> tuple[Array, Array]:
        """The bows of the lower and of the upper curve, or their derivatives."""
        shapes = bow_shapes(np.asarray(u, dtype=float), order)[..., None, :]
        lower, upper = ((shapes @ self.data[index, side, 2:])[..., 0, :] for side in range(2))
        return lower, upper

    def points(self, index: Array, u: Array, v: Array) -> Array:
        return self.chords.points(index, u, v) + lerp(
            *self._bows(index, u), (np.asarray(v)[..., None] + 1) / 2
        )

    def tangents(self, index: Array, u: Array, v: Array) -> tuple[Array, Array]:
        (du, dv), (lower, upper) = self.chords.tangents(index, u, v), self._bows(index, u)
        du = du + lerp(*self._bows(index, u, 1), (np.asarray(v)[..., None] + 1) / 2)
        return du, np.broadcast_to(dv + (upper - lower) / 2, du.shape)

    def affine(self, matrix: Array, offset: Array) -> Self:
        data = self.data @ matrix.T
        data[:, :, :2] += offset
        return replace(self, data=data)

    def joined(self, others: Sequence[PieceGroup]) -> Self:
        growths = [group.growth for group in (self, *others) if isinstance(group, Ruled)]
        return replace(super().joined(others), growth=np.max(growths, axis=0))

    def outlines(self, samples: int) -> Array:
        return super().outlines(min(samples, SIDE_SAMPLES))

    def exact_sides(self) -> Spans:
        corners, curves = as_complex(self.chords.data), as_complex(self.data[:, :, 2:])
        ends = cell_sides(corners)
        bows = np.zeros((len(self), 4, DEGREE - 1), complex)
        bows[:, 0], bows[:, 2] = curves[:, 0], curves[:, 1] * REVERSED_BOWS
        return Spans(ends.reshape(-1, 2), bows.reshape(-1, DEGREE - 1), np.repeat(np.arange(len(self)), 4))

    def lengths(self, index: Array, degree: int, change: Callable[[Array], Array]) -> Array:
        return measured_lengths(self, index, degree, change)

    def taper(self, index: Array, v: Array) -> Array:
        return self.chords.taper(index, v)

    def unsettled(self, lengths: Array, bounds: QuickBounds) -> Ruled:
        """Short pieces are settled by a bound on a rectangle around them, where that is low enough."""
        corners, bows = as_complex(self.chords.data), as_complex(self.data[:, :, 2:])
        along = np.exp(1j * np.angle(corners[:, 1:2] - corners[:, :1]))
        local = as_xy((corners - corners[:, :1]) / along)
        reach = 2 * np.abs(as_xy(bows / along[..., None])).sum(axis=2).max(axis=1)
        box = np.stack([local.min(axis=1) - reach, local.max(axis=1) + reach], axis=1)
        quads = as_xy(corners[:, :1] + along * (box[:, [0, 1, 1, 0], 0] + 1j * box[:, [0, 0, 1, 1], 1]))
        index = bounds.sift(quads)
        settled = lengths[index].max(axis=1) < SHORT
        settled[settled] = bounds.settle_quads(quads[index[settled]], inside=False)
        return replace(self, data=self.data[index[~settled]])

    def _newton_start(self, index: Array, points: Array) -> tuple[Array, Array]:
        """The ruling that passes nearest to each point, and the place on it."""
        u = np.linspace(-1, 1, 2 * SIDE_SAMPLES + 1)[1::2]
        lower, upper = (as_complex(self.points(index[:, None], u, np.full(1, v))) for v in (-1.0, 1.0))
        offset, across = as_complex(points)[:, None] - lower, upper - lower
        share = ((offset * across.conj()).real / (np.abs(across) ** 2).clip(TINY)).clip(0, 1)
        best = np.abs(offset - share * across).argmin(axis=1)
        return u[best], 2 * share[np.arange(len(best)), best] - 1


def degree_along(growth: Array, degree: int, tail: float) -> Array:
    """The degree beyond which the series along a curve sums to less than `tail` times the maximum."""
    return np.ceil(((degree * growth + np.log(2 / (tail * (ELLIPSES - 1)))) / np.log(ELLIPSES)).min(axis=-1))


def growth_of(parts: RuledParts, region: Decomposition) -> Array:
    """Shape ``(n, len(ELLIPSES))``, by the better of each piece's own anchor and its region's largest."""
    # The set where h is below a level is convex, so the rulings stay within what their ends reach.
    anchors = parts.anchors, region.largest_anchors(parts.owner)
    return np.minimum(
        *(np.maximum(growth_along(parts.lower, own), growth_along(parts.upper, own)) for own in anchors)
    )


def growth_along(spans: Spans, triangles: Array) -> Array:
    """A bound on log h along the curves, on each ellipse; infinite for a triangle without area."""
    series = spans.bows @ bow_series().T
    series[:, 1] += spans.chords / 2
    total, order = np.zeros(series.shape), np.arange(DEGREE + 1)[:, None]
    with np.errstate(all="ignore"):
        for a, b, c in (np.roll(triangles, k, axis=1).T for k in range(3)):
            terms = series.copy()
            terms[:, 0] += spans.ends[:, 0] - a + spans.chords / 2
            total += np.abs((terms / (b - a)[:, None]).imag / ((c - a) / (b - a)).imag[:, None])
        return np.arccosh(
            np.nan_to_num(total @ ((ELLIPSES**order + ELLIPSES**-order) / 2), nan=np.inf).clip(1)
        )


def grid_classes(growth: Array) -> Array:
    """A number that is the same for pieces that need about equally fine grids, judged at degree 10."""
    return np.ceil(np.log(degree_along(growth, 10, EPS).clip(1, 10 * DEGREE)) / np.log(CLASS_RATIO))


def ruled_groups(parts: RuledParts, region: Decomposition) -> list[Ruled]:
    classes = grid_classes(growth := growth_of(parts, region))
    return [Ruled.of(parts.taken(classes == c), growth[classes == c]) for c in np.unique(classes)]


@dataclass(frozen=True, eq=False)
class CurvedSides(Curves):
    """Spans of a boundary, with the `growth` of polynomials along them."""

    spans: Spans
    growth: Array

    @classmethod
    def grouped(cls, spans: Spans, anchors: Array) -> list[CurvedSides]:
        classes = grid_classes(growth := growth_along(spans, anchors))
        return [cls(spans.taken(classes == c), growth[classes == c].max(axis=0)) for c in np.unique(classes)]

    def points(self, t: Array) -> Array:
        return self.spans.points(t)

    def tangents(self, t: Array) -> Array:
        return self.spans.tangents(t)

    def gauss(self, degree: int) -> tuple[Array, Array]:
        return self.panel_rule(
            int(degree_along(self.growth, degree + 1, EPS).clip(max=DEGREE * (degree + 1))), 1
        )

    def taken(self, index: Array) -> CurvedSides:
        return replace(self, spans=self.spans.taken(index))
