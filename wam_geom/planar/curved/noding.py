"""Splitting spans wherever they cross, touch or begin to overlap, so that they meet only at their ends."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from itertools import product

import numpy as np
import shapely

from wam_geom.planar.curved.spans import Spans, as_xy, near_pairs
from wam_geom.planar.topology import distinct_edges, pair_numbers, weld
from wam_geom.support.arrays import Array, best_of_each
from wam_geom.support.tolerances import EPS

PROBES = np.linspace(-1, 1, 13)
"""Where one span is compared with another. Between neighbours, their distance may turn once."""
APART = 0.7
"""Tame spans that leave a common end with less than this cosine between their chords do not meet again."""
INSIDE = 1 - 1e-9
"""So far inside its ends, even a curve that starts from rest has a direction."""
ROOT_STEPS = 80
"""The Illinois method needs about ten, and more only at a multiple root."""


def noded(spans: Spans, tolerance: float) -> tuple[Spans, Array, float]:
    """Tame spans split at every meeting, the parent of each, and the farthest that a point was moved.

    Points within `tolerance` become one, and curves that come that close touch. Spans that overlap get
    the same ends; `twins` finds them.
    """
    # A corner of straight sides is given exactly, so it stays and the others come to it.
    order = np.argsort(np.repeat(spans.is_curved, 2), kind="stable")
    ends = np.empty_like(given := spans.ends.ravel())
    ends[order] = given[order][weld(as_xy(given[order]), tolerance)]
    moved, kept = float(np.abs(ends - given).max(initial=0)), np.flatnonzero(ends[::2] != ends[1::2])
    spans = replace(spans, ends=ends.reshape(-1, 2)).taken(kept)
    if not len(spans):
        return spans, kept, moved

    nodes = np.r_[np.unique(spans.ends), _meetings(spans, tolerance)]
    nodes = nodes[np.unique(weld(as_xy(nodes), tolerance))]
    span, node = near_pairs(spans, nodes, tolerance)
    foreign = (nodes[node, None] != spans.ends[span]).all(axis=1)
    span, z = span[foreign], nodes[node[foreign]]
    t, offset = spans.beneath(span, z)
    # A meeting may have been welded to a node that is a little farther off.
    on = (np.abs(offset) <= 2 * tolerance) & (np.abs(t) < 1)
    spans, parent, _ = spans.split(span[on], t[on], z[on])
    return spans, kept[parent], max(moved, float(np.abs(offset[on]).max(initial=0)))


def twins(spans: Spans, tolerance: float) -> Array:
    """For each noded span, the one that stands for all that coincide with it; a straight one, if any is."""
    pair = pair_numbers(spans.ends)
    leader, waiting = np.arange(len(spans)), np.lexsort((spans.is_curved, pair))
    while len(waiting):
        first = waiting[np.searchsorted(pair[waiting], pair[waiting])]
        same = (first == waiting) | ~spans.is_curved[waiting]
        z = spans.at(waiting[~same, None], np.array([-0.5, 0.1, 0.6]))
        offsets = spans.beneath(np.repeat(first[~same], 3), z.ravel())[1]
        same[~same] = np.abs(offsets).reshape(-1, 3).max(axis=1) <= 4 * tolerance
        leader[waiting[same]], waiting = first[same], waiting[~same]
    return leader


def _candidates(spans: Spans, tolerance: float) -> tuple[Array, Array]:
    """Pairs that may meet away from their ends. The second is straight, or else the longer."""
    lines = spans.lines()
    pairs = shapely.STRtree(lines).query(lines, "dwithin", 2 * spans.sag + tolerance).T
    a, b = distinct_edges(pairs[pairs[:, 0] != pairs[:, 1]])[0].T
    cosine = np.cos(np.angle(spans.chords[a] / spans.chords[b]))
    both_straight, keep = ~spans.is_curved[a] & ~spans.is_curved[b], np.ones(len(a), dtype=bool)
    for i, j in product((0, 1), repeat=2):
        apart = both_straight | (cosine * (-1) ** (i + j) < APART)
        keep &= ~(apart & (spans.ends[a, i] == spans.ends[b, j]))
    a, b = a[keep], b[keep]
    rank = np.where(spans.is_curved, np.abs(spans.chords), np.inf)
    return np.where(rank[a] > rank[b], b, a), np.where(rank[a] > rank[b], a, b)


def _meetings(spans: Spans, tolerance: float) -> Array:
    """The points where spans cross or touch. Those at an end, as in every overlap, need no search."""
    a, b = _candidates(spans, tolerance)

    def compare(pair: Array, t: Array) -> tuple[Array, Array]:
        """The height of the first over the second, continued along its tangents, and that height's trend."""
        level, offset = spans.beneath(b[pair], spans.at(a[pair], t))
        along = spans.velocity(b[pair], level.clip(-INSIDE, INSIDE))
        slope = np.tan(np.angle(along / spans.chords[b[pair]]))
        trend = np.sin(np.angle(spans.velocity(a[pair], t.clip(-INSIDE, INSIDE)) / along))
        return offset.imag - slope * offset.real, trend

    # Where the second ends, its tangent takes over and the height may turn again.
    opposite = spans.beneath(np.repeat(a, 2), spans.ends[b].ravel())[0].reshape(-1, 2)
    t = np.sort(np.hstack([np.tile(PROBES, (len(a), 1)), opposite]), axis=1)
    pair, t = np.repeat(np.arange(len(a)), t.shape[1]), t.ravel()
    height, trend = compare(pair, t)
    is_off = np.abs(height) > tolerance
    turn = np.flatnonzero((np.diff(pair) == 0) & (trend[:-1] * trend[1:] < 0) & (is_off[:-1] | is_off[1:]))
    turning = _roots(
        lambda k, t: compare(pair[turn[k]], t)[1], t[turn], t[turn + 1], trend[turn], trend[turn + 1], EPS
    )
    # With the turning points put in, the height is monotone from each place to the next.
    height = np.insert(height, turn + 1, compare(pair[turn], turning)[0])
    trend, t = np.insert(trend, turn + 1, 0), np.insert(t, turn + 1, turning)
    pair = np.insert(pair, turn + 1, pair[turn])

    side = np.sign(height) * (np.abs(height) > tolerance)
    cross_at = np.flatnonzero((np.diff(pair) == 0) & (side[:-1] * side[1:] < 0))
    brackets = t[cross_at], t[cross_at + 1], height[cross_at], height[cross_at + 1]
    crossing = _roots(lambda k, t: compare(pair[cross_at[k]], t)[0], *brackets, tolerance / 256)
    # A run of places on the other curve is one touch, unless it reaches an end.
    run = np.cumsum((side != 0) | (np.diff(pair, prepend=-1) != 0))
    on = np.flatnonzero((side == 0) & ~np.isin(run, run[(side == 0) & (np.abs(t) == 1)]))
    touch = on[best_of_each(run[on], np.abs(trend[on]))]

    pair = pair[np.r_[cross_at, touch]]
    z = spans.at(a[pair], np.r_[crossing, t[touch]])
    level, offset = spans.beneath(b[pair], z)
    # Points are taken from the straight one, so that level and upright lines stay so.
    found = spans.at(b[pair], level)
    upright, flat = (
        ~spans.is_curved[a[pair]] & (part[a[pair]] == 0) for part in (spans.chords.real, spans.chords.imag)
    )
    found = np.where(upright, z.real, found.real) + 1j * np.where(flat, z.imag, found.imag)
    return found[np.abs(offset) <= 2 * tolerance]


def _roots(
    f: Callable[[Array, Array], Array], a: Array, b: Array, fa: Array, fb: Array, small: float
) -> Array:
    """Zeros of ``f(k, t)`` in brackets number k, by the Illinois method."""
    roots, active = b.copy(), np.arange(len(a))
    for _ in range(ROOT_STEPS):
        if not len(active):
            break
        roots[active] = new = b - fb * (b - a) / (fb - fa)
        value = f(active, new)
        flips, goes_on = value * fb < 0, (np.abs(value) > small) & (np.abs(new - b) > EPS)
        state = np.where(flips, b, a), new, np.where(flips, fb, fa / 2), value, active
        a, b, fa, fb, active = (array[goes_on] for array in state)
    return roots
