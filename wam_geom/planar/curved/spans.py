"""Short curves as Chebyshev series: the one form of lines, arcs, splines and users' functions."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cache

import numpy as np
import shapely
from numpy.polynomial import chebyshev

from wam_geom.support.arrays import CACHE_BLOCK, Array, blocks, lerp, ragged_range
from wam_geom.support.checks import check_extent
from wam_geom.support.host import cached_property
from wam_geom.support.interval import chebyshev_lobatto, chebyshev_transform, gauss_legendre, stationary
from wam_geom.support.tolerances import COINCIDENT, EPS, MAPPED, NEGLIGIBLE, ON_CURVE

DEGREE = 12
"""An arc of 30 degrees needs 11 to reach rounding level, and the edges of Gmsh's elements need 10."""
MAX_SLOPE = 0.37
"""A tame span leans at most 20 degrees from its chord, which leaves room for an arc of 30 degrees."""
LENGTH_RULE = 6 * DEGREE
"""The degree of a Gauss rule that integrates a tame span's speed to rounding."""
FEW_NEIGHBOURS = 8
"""Most spans have fewer points than this around them, and a k-d tree finds those faster than shapely does."""
NEWTON_STEPS = 60
"""Five are usual. Where a curve's speed vanishes they turn into bisections, which gain one bit each."""
REVERSED_BOWS = (-1.0) ** np.arange(DEGREE - 1)
"""The factors that make a bow run the other way: its odd terms change sign."""


def as_complex(xy: Array) -> Array:
    return np.ascontiguousarray(xy, dtype=float).view(complex)[..., 0]


def as_xy(z: Array) -> Array:
    return np.stack([z.real, z.imag], axis=-1)


@cache
def bow_series(order: int = 0) -> Array:
    """Columns of Chebyshev coefficients of ``T_j - T_(j mod 2)`` for j from 2, or of their derivatives."""
    series = np.eye(DEGREE + 1)[:, 2:]
    series[0, 0::2] = series[1, 1::2] = -1
    return chebyshev.chebder(series, order)


def bow_shapes(t: Array, order: int = 0) -> Array:
    """Those polynomials at `t`, along a new last axis. They vanish at both ends."""
    return (chebyshev.chebvander(t, DEGREE - order) @ bow_series(order)).reshape(*np.shape(t), DEGREE - 1)


@dataclass(frozen=True, eq=False)
class Spans:
    """Curves on [-1, 1], each its chord plus a bow. Moving an end moves the curve with it, by no more.

    Attributes
    ----------
    ends : complex ndarray, shape (k, 2)
    bows : complex ndarray, shape (k, DEGREE - 1)
        Coefficients of `bow_shapes`; all zero for a straight span.
    source : ndarray of int, shape (k,)
        The line or curve, as it was given, that each span is part of.
    """

    ends: Array
    bows: Array
    source: Array

    @classmethod
    def straight(cls, ends: Array) -> Spans:
        return cls(ends, np.zeros((len(ends), DEGREE - 1), complex), np.arange(len(ends)))

    @classmethod
    def joined(cls, sets: Sequence[Spans]) -> Spans:
        """All the spans in order, with their sources numbered apart."""
        sets = [cls.straight(np.empty((0, 2), complex)), *sets]
        starts = np.cumsum([0, *(spans.source.max(initial=-1) + 1 for spans in sets)])
        source = np.concatenate([spans.source + start for spans, start in zip(sets, starts, strict=False)])
        return cls(np.concatenate([s.ends for s in sets]), np.concatenate([s.bows for s in sets]), source)

    def __len__(self) -> int:
        return len(self.ends)

    def taken(self, index: Array) -> Spans:
        return Spans(self.ends[index], self.bows[index], self.source[index])

    @cached_property
    def chords(self) -> Array:
        return self.ends[:, 1] - self.ends[:, 0]

    @cached_property
    def is_curved(self) -> Array:
        return np.count_nonzero(self.bows, axis=1) > 0

    @cached_property
    def sag(self) -> Array:
        """A bound on each span's distance from the line of its chord, close to the truth for an arc."""
        return 2 * np.abs((self.bows * np.exp(-1j * np.angle(self.chords))[:, None]).imag).sum(axis=1)

    @cached_property
    def rounding(self) -> float:
        """The distance within which points on these curves cannot be told apart."""
        xy = as_xy(self.ends.ravel())
        return float(COINCIDENT * np.abs(xy).max() + ON_CURVE * np.ptp(xy, axis=0).max()) if len(xy) else 0.0

    def lines(self) -> Array:
        """The chords as shapely lines."""
        return shapely.linestrings(as_xy(self.ends))

    def bow(self, index: Array, t: Array, order: int = 0) -> Array:
        return np.einsum("...j,...j->...", self.bows[index], bow_shapes(t, order))

    def at(self, index: Array, t: Array) -> Array:
        """Points, for `index` and `t` that broadcast together."""
        far = t > 0  # measured from the nearer end, which makes both ends exact
        nearer = np.where(far, self.ends[index, 1], self.ends[index, 0])
        return nearer + ((t + 1) / 2 - far) * self.chords[index] + self.bow(index, t)

    def velocity(self, index: Array, t: Array) -> Array:
        return self.chords[index] / 2 + self.bow(index, t, 1)

    def points(self, t: Array) -> Array:
        return as_xy(self.at(np.arange(len(self))[:, None], t))

    def tangents(self, t: Array) -> Array:
        return as_xy(self.chords[:, None] / 2 + self.bows @ bow_shapes(t, 1).T)

    def lens_areas(self) -> Array:
        """What each span adds to the area on its left, beyond that of its chord."""
        t, weights = gauss_legendre(2 * DEGREE)
        bow, slope = self.bows @ bow_shapes(t).T, self.bows @ bow_shapes(t, 1).T
        return (bow.conj() * (self.chords[:, None] + slope)).imag @ weights / 2

    def lengths(self) -> Array:
        """Of tame spans, along the curves."""
        t, weights = gauss_legendre(LENGTH_RULE)
        lengths = np.abs(self.chords)
        lengths[self.is_curved] = np.linalg.norm(self.taken(self.is_curved).tangents(t), axis=-1) @ weights
        return lengths

    def boxes(self, margin: float) -> Array:
        """Rows ``(xmin, ymin, xmax, ymax)`` that hold the tame spans with a `margin`."""
        ends, reach = as_xy(self.ends), self.sag[:, None] + margin
        return np.hstack([ends.min(axis=1) - reach, ends.max(axis=1) + reach])

    def extremes(self) -> Array:
        """Points of tame spans that include those where x or y is least or greatest."""
        boxes, ends = self.boxes(0), as_xy(self.ends.ravel())
        found = [self.ends.ravel()]
        for index in np.flatnonzero(
            ((boxes[:, :2] < ends.min(axis=0)) | (boxes[:, 2:] > ends.max(axis=0))).any(axis=1)
        ):
            series = bow_series() @ self.bows[index]
            series[1] += self.chords[index] / 2
            found.append(self.at(np.array(index), np.r_[stationary(series.real), stationary(series.imag)]))
        return np.concatenate(found)

    def affine(self, matrix: Array, offset: Array) -> Spans:
        ends, bows = as_xy(self.ends) @ matrix.T + offset, as_xy(self.bows) @ matrix.T
        return Spans(as_complex(ends), as_complex(bows), self.source)

    def straightened(self, chosen: Array) -> Spans:
        return replace(self, bows=np.where(chosen[:, None], 0, self.bows))

    def reversed(self) -> Spans:
        """The same curves, each running the other way."""
        return Spans(self.ends[:, ::-1], self.bows * REVERSED_BOWS, self.source)

    def restricted(self, index: Array, intervals: Array, ends: Array | None = None) -> Spans:
        """The parts between ``(n, 2)`` parameters, in that direction, optionally pinned to given `ends`."""
        bows, (first, last) = self.bows[index], intervals.T
        bows[(first > last) & (np.abs(last - first) == 2)] *= REVERSED_BOWS
        part = np.flatnonzero(self.is_curved[index] & (np.abs(last - first) != 2))
        # Equal steps repeat a few intervals, and each interval has one matrix.
        distinct, which = np.unique(as_complex(intervals[part]), return_inverse=True)
        shapes = bow_shapes(within(as_xy(distinct), chebyshev_lobatto(DEGREE)))
        matrices = chebyshev_transform(DEGREE)[2:] @ shapes
        series = np.empty((len(part), DEGREE - 1), complex)
        for rows in blocks(len(part), CACHE_BLOCK // DEGREE**2):
            series[rows] = as_complex(matrices[which[rows]] @ as_xy(bows[part[rows]]))
        noise = MAPPED * np.abs(bows[part]).sum(axis=1, keepdims=True)
        bows[part] = np.where(np.abs(series) > noise, series, 0)
        return Spans(self.at(index[:, None], intervals) if ends is None else ends, bows, self.source[index])

    def split(self, index: Array, t: Array, points: Array | None = None) -> tuple[Spans, Array, Array]:
        """Split spans `index` at `t`. Also return the parent of each new span, and its interval there."""
        every = np.arange(len(self))
        parent, first = np.r_[every, index], np.r_[np.full(len(self), -1.0), t]
        order = np.lexsort((first, parent))
        parent, first = parent[order], first[order]
        starts = np.r_[self.ends[:, 0], self.at(index, t) if points is None else points][order]
        goes_on = np.diff(parent, append=-1) == 0
        intervals = np.column_stack([first, np.where(goes_on, np.roll(first, -1), 1.0)])
        ends = np.column_stack([starts, np.where(goes_on, np.roll(starts, -1), self.ends[parent, 1])])
        return self.restricted(parent, intervals, ends), parent, intervals

    def divided(self, counts: Array) -> tuple[Spans, Array, Array]:
        """Like `split`, into so many equal steps of the parameter."""
        index, step = ragged_range(counts - 1)
        return self.split(index, 2 * (step + 1) / counts[index] - 1)

    def tamed(self) -> tuple[Spans, Array]:
        """Spans that are each a gentle graph over their chord, and the parent of each."""
        if self.is_curved.any():  # products that underflow or overflow would never look gentle
            check_extent(max(np.abs(self.ends - self.ends[0, 0]).max(), np.abs(self.bows).max()))
        spans, parent = self, np.arange(len(self))
        shapes, flat = bow_shapes(gauss_legendre(4 * DEGREE)[0], 1).T, self.rounding / 16
        while True:
            # A loop's chord has no direction, so its sag says nothing.
            is_flat = (spans.sag <= flat) & (np.abs(spans.bows).sum(axis=1) <= np.abs(spans.chords) + flat)
            spans = spans.straightened(is_flat)
            leaning = (spans.chords[:, None] / 2 + spans.bows @ shapes) * spans.chords[:, None].conj()
            wild = spans.is_curved & ~(np.abs(leaning.imag) < MAX_SLOPE * leaning.real).all(axis=1)
            if not wild.any():
                return spans, parent
            spans, half_of, _ = spans.divided(1 + wild)
            parent = parent[half_of]

    def beneath(self, index: Array, z: Array) -> tuple[Array, Array]:
        """For points near tame spans: the parameter that is level with each, seen from the chord, and the
        point less the curve there, turned so that the chord runs along the real axis."""
        chords = self.chords[index]
        local = (z - self.ends[index, 0]) / chords
        wanted = local.real.clip(0, 1)
        t, bow = 2 * wanted - 1, np.zeros(len(z), complex)
        active = np.flatnonzero(self.is_curved[index] & (np.abs(t) < 1))
        low, high = np.full(len(active), -1.0), np.ones(len(active))
        for _ in range(NEWTON_STEPS):
            now, own = t[active], index[active]
            bow[active] = self.bow(own, now) / chords[active]
            miss = (now + 1) / 2 + bow[active].real - wanted[active]
            if not (far := np.abs(miss) > EPS).any():
                break
            low, high = np.where(miss < 0, now, low)[far], np.where(miss > 0, now, high)[far]
            active, slope = active[far], (self.velocity(own[far], now[far]) / chords[active[far]]).real
            newton = now[far] - miss[far] / slope.clip(EPS)
            t[active] = np.where((low <= newton) & (newton <= high), newton, (low + high) / 2)
        return t, (local - (t + 1) / 2 - bow) * np.abs(chords)


def near_pairs(spans: Spans, z: Array, margin: float) -> tuple[Array, Array]:
    """Pairs of a tame span and a point, among them all that are within `margin` of its curve or its lens."""
    from scipy.spatial import KDTree

    if not len(z) or not len(spans):
        return np.empty(0, int), np.empty(0, int)
    reach, tree = spans.sag + margin, KDTree(as_xy(z), balanced_tree=False, compact_nodes=False)
    distance, nearest = tree.query(as_xy(spans.ends.mean(axis=1)), FEW_NEIGHBOURS)
    slack = MAPPED * np.abs(spans.ends[:, 0]) + NEGLIGIBLE * np.abs(spans.chords)
    in_circle = distance <= (np.abs(spans.chords) / 2 + reach + slack)[:, None]
    crowded = np.flatnonzero(in_circle[:, -1])
    span, rank = np.nonzero(in_circle & ~in_circle[:, -1:])
    point = nearest[span, rank]
    local = (z[point] - spans.ends[span, 0]) * np.exp(-1j * np.angle(spans.chords))[span]
    is_near = np.abs(local - local.real.clip(0, np.abs(spans.chords[span]))) <= reach[span] + slack[span]
    span, point = span[is_near], point[is_near]
    if len(crowded):
        lines = spans.taken(crowded).lines()
        own, more = shapely.STRtree(shapely.points(as_xy(z))).query(lines, "dwithin", reach[crowded])
        span, point = np.r_[span, crowded[own]], np.r_[point, more]
    order = np.argsort(span, kind="stable")
    return span[order], point[order]


def within(intervals: Array, t: Array) -> Array:
    """The places in ``(n, 2)`` intervals that are as `t`, of shape ``(m,)`` or ``(n, m)``, is in [-1, 1]."""
    return lerp(intervals[:, :1], intervals[:, 1:], (t + 1) / 2)
