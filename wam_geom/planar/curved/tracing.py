"""Chords that have the topology of their curves, and the way back from them to the curves."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np
import shapely

from wam_geom.planar.curved.spans import Spans, as_xy, near_pairs, within
from wam_geom.planar.topology import distinct_edges, merged
from wam_geom.support.arrays import Array, best_of_each
from wam_geom.support.host import cached_property

MAX_ROUNDS = 60
"""Each round at least halves the crowd in a lens, or the way to a cusp; this many reach rounding level."""
LENS_MARGIN = 0.1
"""A vertex this share of a lens's height outside it counts as inside, since it would leave a sliver."""


def chord_counts(spans: Spans, error: Array | float) -> Array:
    """How many equal steps keep chords within about `error` of each span."""
    return np.ceil(np.sqrt(spans.sag / np.maximum(error, spans.rounding))).astype(int).clip(1)


def faithful(spans: Spans, group: Array) -> tuple[Spans, Array, Array]:
    """Split tame spans that meet only at their ends, until their chords bound the same faces as they do.

    That holds once no vertex lies in the lens between a span and its chord, and no two spans have one chord.
    Only spans of one `group` see each other. Also returns each one's parent, and its interval there.
    """
    parent, intervals = np.arange(len(spans)), np.tile([-1.0, 1.0], (len(spans), 1))
    noise = spans.rounding / 16
    for _ in range(MAX_ROUNDS):
        first, vertex = merged(as_xy(spans.ends.ravel()), owner := np.repeat(group[parent], 2))
        curved, vertex = np.flatnonzero(spans.sag > noise), vertex.reshape(-1, 2)
        span, point = near_pairs(spans.taken(curved), spans.ends.ravel()[first], 0)
        span = curved[span]
        foreign = (owner[first[point]] == owner[2 * span]) & (point[:, None] != vertex[span]).all(axis=1)
        span, z = span[foreign], spans.ends.ravel()[first[point[foreign]]]
        t, offset = spans.beneath(span, z)
        height = ((z - spans.ends[span, 0]) / spans.chords[span]).imag * np.abs(spans.chords[span])
        bow = height - offset.imag
        inside = (np.abs(bow) > noise) & (offset.imag * bow < 0) & (height * bow > -LENS_MARGIN * bow**2)
        # A split beneath the vertex, and not in the middle, pairs off the two sides of a cusp.
        chosen = best_of_each(span[inside], np.abs(t[inside]))
        span, t = span[inside][chosen], t[inside][chosen]
        chord = distinct_edges(vertex)[1]
        doubled = np.setdiff1d(curved[np.bincount(chord)[chord[curved]] > 1], span)
        if not len(span) + len(doubled):
            break
        spans, part_of, parts = spans.split(np.r_[span, doubled], np.r_[t, np.zeros(len(doubled))])
        parent, intervals = parent[part_of], within(intervals[part_of], parts)
    return spans, parent, intervals


@dataclass(frozen=True, eq=False)
class Tracing:
    """The curves behind the chords of some polygons.

    Attributes
    ----------
    spans : Spans
    span : ndarray of int, shape (m,)
        The span of each chord.
    intervals : ndarray, shape (m, 2)
        The chord's parameters on that span.
    ends : complex ndarray, shape (m, 2)
    slack : float
        How far welding may since have moved a vertex.
    seam : float
        How far a chord may since have been bent, to meet a vertex of a neighbour.
    """

    spans: Spans
    span: Array
    intervals: Array
    ends: Array
    slack: float = 0.0
    seam: float = 0.0

    @cached_property
    def _index(self) -> tuple[Any, Array, Array]:
        """A tree of the vertices, and the sorted keys of the chords in both directions with their order."""
        from scipy.spatial import KDTree

        vertices, number = np.unique(self.ends.ravel(), return_inverse=True)
        keys = np.r_[number.reshape(-1, 2), number.reshape(-1, 2)[:, ::-1]] @ [len(vertices) + 1, 1]
        return KDTree(as_xy(vertices)), np.sort(keys), np.argsort(keys)

    def chord_of(self, sides: Array) -> tuple[Array, Array]:
        """For ``(n, 2, 2)`` sides: the chord that each is, or -1, and 1 where it runs against that chord."""
        tree, keys, order = self._index
        wanted = tree.query(sides, distance_upper_bound=self.slack + self.spans.rounding)[1] @ [tree.n + 1, 1]
        place = np.searchsorted(keys, wanted).clip(max=len(keys) - 1)
        backwards, chord = np.divmod(order[place], len(self.span))
        return np.where(keys[place] == wanted, chord, -1), backwards

    def lost(self, sides: Array) -> Array:
        """For sides that are no whole chord: how far each is from a curve, if it is part of a chord."""
        chords = np.flatnonzero(self.spans.is_curved[self.span])
        middles = shapely.STRtree(shapely.points(sides.mean(axis=1)))
        reach = self.slack + self.seam + self.spans.rounding
        chord, side = middles.query(shapely.linestrings(as_xy(self.ends[chords])), "dwithin", reach)
        errors = np.zeros(len(sides))
        parts = self.spans.restricted(self.span[chords[chord]], self.intervals[chords[chord]])
        errors[side] = parts.sag + self.seam
        return errors
