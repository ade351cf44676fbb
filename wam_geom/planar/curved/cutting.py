"""Cutting curved regions into triangles, and into pieces that are ruled between two curves.

The chords are triangulated, and a triangle with a curved side becomes the cone from its opposite vertex. The
pieces' boundaries add up to the region's, so if no Jacobian is negative they cover it exactly once.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from itertools import count
from typing import NamedTuple

import numpy as np

from wam_geom.planar.curved.noding import INSIDE, noded
from wam_geom.planar.curved.outlines import Outlines
from wam_geom.planar.curved.spans import DEGREE, Spans, as_complex, as_xy, bow_shapes, near_pairs, within
from wam_geom.planar.geometries import triangle_areas
from wam_geom.planar.topology import merged
from wam_geom.planar.triangulation import PieceRequest, shapely_triangles, triangulate
from wam_geom.support.arrays import Array, best_of_each, cross, positions_in
from wam_geom.support.errors import format_point, warn
from wam_geom.support.interval import chebyshev_lobatto, gauss_legendre
from wam_geom.support.tolerances import ON_SIDE, SAMPLED, TINY

CHECKED_AT = chebyshev_lobatto(4 * DEGREE)
"""Where Jacobians are checked: twice as many places as their degree."""
PEAK_MARGIN = 1.01
"""Allows for a bow that is a little higher between those places than at them."""
CUSP_ANGLE = 0.2
"""In radians. Cones would need many halvings to fit into a corner that is sharper."""
MAX_HALVINGS = 40
MAX_ADDED_SPANS = 100_000
"""Beyond these, chords stand in. A wall of 1e-8 of its radius is within them."""
STEINER_ROUNDS, FAR_APEX = 4, 4
"""In the first rounds, an apex more than so many chords away gives way to a new point. On a plate with rows
of holes, that takes the rounds from 21 to 4."""
QUARTERING_ROUND = 2
"""The few spans that fail a third time usually need several halvings, and a round cuts the whole region."""
QUALITY_PASSES = 2
"""Triangle splits chords, and the new vertices move onto the curves; a second pass mends what that bent."""


class RuledParts(NamedTuple):
    """Pieces made of the straight lines from ``lower(t)`` to ``upper(t)``. In a cone, `upper` is one point.

    `anchors` ``(n, 3)`` are triangles within each one's region, or of no area where none is known.
    """

    lower: Spans
    upper: Spans
    anchors: Array
    owner: Array

    @classmethod
    def joined(cls, sets: Sequence[RuledParts]) -> RuledParts:
        lower, upper, anchors, owner = zip(*sets, strict=True)
        return cls(Spans.joined(lower), Spans.joined(upper), np.concatenate(anchors), np.concatenate(owner))

    @classmethod
    def cones(cls, sides: Spans, apex: Array, owner: Array) -> RuledParts:
        # The triangle of the chord, shrunk towards the apex until it is clear of the curve.
        level = np.exp(-1j * np.angle(sides.chords))
        height = ((apex - sides.ends[:, 0]) * level).imag
        inward = ((sides.bows @ bow_shapes(CHECKED_AT).T) * level[:, None]).imag
        share = (1 - PEAK_MARGIN * inward.max(axis=1) / height.clip(TINY)).clip(0)
        anchors = np.column_stack([apex[:, None] + share[:, None] * (sides.ends - apex[:, None]), apex])
        return cls(sides, Spans.straight(np.column_stack([apex, apex])), anchors, owner)

    def taken(self, index: Array) -> RuledParts:
        return RuledParts(
            self.lower.taken(index), self.upper.taken(index), self.anchors[index], self.owner[index]
        )

    def jacobians(self, t: Array) -> Array:
        """Shape ``(2, n, len(t))``: twice the Jacobian along either curve. Between them it is linear."""
        lower, upper = self.lower, self.upper
        across = within(upper.ends - lower.ends, t) + (upper.bows - lower.bows) @ bow_shapes(t).T
        return np.stack([cross(side.tangents(t), as_xy(across)) for side in (lower, upper)])

    def are_valid(self) -> Array:
        jacobians = self.jacobians(CHECKED_AT)
        # At a cusp the Jacobian is zero, up to the rounding of the directions there.
        lengths = np.abs(self.lower.chords) + np.abs(self.upper.chords)
        noise = np.minimum(
            ON_SIDE * lengths * np.abs(self.lower.ends).max(axis=1), SAMPLED * jacobians.max(axis=(0, 2))
        )
        return jacobians.min(axis=(0, 2)) > -noise

    def areas(self) -> Array:
        t, weights = gauss_legendre(2 * DEGREE)
        return self.jacobians(t).mean(axis=0) @ weights

    def no_larger_than(self, max_area: float) -> RuledParts:
        """Halve pieces across their longer direction."""
        done, parts = [], self
        while (large := parts.areas() > max_area).any():
            done.append(parts.taken(~large))
            lower, upper, anchors, owner = parts = parts.taken(large)
            length = np.maximum(np.abs(lower.chords), np.abs(upper.chords))
            along = length > np.abs(upper.ends - lower.ends).max(axis=1)
            middle = Spans((lower.ends + upper.ends) / 2, (lower.bows + upper.bows) / 2, lower.source)
            (first, parent, _), second = lower.divided(1 + along), upper.divided(1 + along)[0]
            halves = RuledParts(first, second, anchors[parent], owner[parent]).taken(along[parent])
            parts = RuledParts.joined(
                [
                    halves,
                    parts._replace(upper=middle).taken(~along),
                    parts._replace(lower=middle).taken(~along),
                ]
            )
        return RuledParts.joined([*done, parts])


class Decomposition(NamedTuple):
    """Anticlockwise `triangles` ``(t, 3, 2)`` with the `owner` of each, and the curved pieces."""

    triangles: Array
    owner: Array
    ruled: RuledParts

    def largest_anchors(self, wanted: Array) -> Array:
        """For each of the `wanted` owners, the largest triangle that is known to lie in its region."""
        anchors, owner = (
            np.r_[self.ruled.anchors, as_complex(self.triangles)],
            np.r_[self.ruled.owner, self.owner],
        )
        largest = best_of_each(owner, -np.abs(triangle_areas(as_xy(anchors))))
        return anchors[largest[np.searchsorted(owner[largest], wanted)]]


def decomposed(outlines: Outlines, request: PieceRequest) -> Decomposition:
    """The pieces of all the regions. Only `min_angle`, for a single region, and the triangulator count."""
    inner = np.empty((0, 2))
    for _ in range(QUALITY_PASSES * (request.min_angle is not None)):
        outlines, inner = with_quality_points(outlines, request, inner)
    done, most = [], len(outlines.spans) + MAX_ADDED_SPANS
    for halving in count():
        polygons = outlines.polygons()
        if len(polygons) == 1:
            triangles = triangulate(
                polygons[0], PieceRequest(triangulator=request.triangulator), clear_of(outlines.spans, inner)
            )
            owner = np.full(len(triangles), outlines.owners[0])
        else:
            triangles, region = shapely_triangles(polygons)
            owner = outlines.owners[region]
        pieces, failed, grazed = _curved(outlines, as_complex(triangles), owner)
        again = np.unique(outlines.owner[failed])
        kept = ~np.isin(pieces.owner, again)
        done.append(
            (
                pieces.triangles[kept],
                pieces.owner[kept],
                pieces.ruled.taken(~np.isin(pieces.ruled.owner, again)),
            )
        )
        if not len(again):
            break
        spans = outlines.spans
        if halving < STEINER_ROUNDS and len(polygons) == 1 and request.triangulator != "shapely":
            # Seen from afar at a grazing angle, half a span is hardly better off. A nearer apex is.
            apexes = spans.at(np.flatnonzero(grazed), np.zeros(1)) + 0.5j * spans.chords[grazed]
            inner, failed = np.r_[inner, as_xy(apexes)], failed & ~(grazed & (halving == 0))
        failed |= _lines_between_cusps(outlines) & np.isin(outlines.owner, again)
        if halving < MAX_HALVINGS and len(spans) + failed.sum() < most:
            spans = spans.straightened(failed & (spans.sag <= spans.rounding))
            counts = np.where(failed, 4 if halving == QUARTERING_ROUND else 2, 1)
            outlines = outlines.with_spans(*spans.divided(counts)[:2]).taken(again).made_faithful()
        else:
            # The far side of a thin wall must give way to chords too, or the wall would change its thickness.
            worst = (spans.sag * failed).argmax()
            sag = spans.sag * (chords := spans.sag <= 2 * spans.sag[worst])
            if sag.max() > spans.rounding:
                warn(
                    f"the region is too thin near {format_point(as_xy(spans.ends[worst, 0]))} for "
                    f"curved pieces; chords stand for the curves there, up to {sag.max():.1e} away"
                )
            outlines = replace(outlines, spans=spans.straightened(chords)).taken(again)
    corners, owners, ruled = zip(*done, strict=True)
    return Decomposition(np.concatenate(corners), np.concatenate(owners), RuledParts.joined(ruled))


def _lines_between_cusps(outlines: Outlines) -> Array:
    """The straight spans that curves touch at both ends. A cusp without a part of its own gets needles."""
    spans, ring, index = outlines.spans, outlines.ring, np.arange(len(outlines.ring))
    following = np.where(np.diff(ring, append=-1) == 0, index + 1, np.searchsorted(ring, ring))
    arriving, leaving = (
        spans.velocity(index, np.full(1, INSIDE)),
        spans.velocity(following, np.full(1, -INSIDE)),
    )
    ends_in_cusp = np.abs(np.angle(-arriving * leaving.conj())) < CUSP_ANGLE
    ends_in_cusp &= spans.is_curved | spans.is_curved[following]
    return ~spans.is_curved & ends_in_cusp & np.isin(index, following[ends_in_cusp])


def _curved(outlines: Outlines, corners: Array, owner: Array) -> tuple[Decomposition, Array, Array]:
    """Give the triangles their curved sides. Also return the spans where that fails, and those of them
    whose apex is far away."""
    spans = outlines.spans
    span = _spans_of_sides(outlines, corners, owner)
    is_curved = (span >= 0) & spans.is_curved[span]
    failed = spans.is_curved & ~np.isin(np.arange(len(spans)), span)

    # With one curved side the apex is the opposite vertex. With more, it is the centroid.
    triangle, side = np.nonzero(is_curved)
    several = is_curved.sum(axis=1) > 1
    apex = np.where(several[triangle], corners[triangle].mean(axis=1), corners[triangle, side - 1])
    cones = RuledParts.cones(spans.taken(span[triangle, side]), apex, owner[triangle])
    folds = ~cones.are_valid()
    folded = np.isin(np.arange(len(corners)), triangle[folds])

    # In a cusp no cone fits, however small. There the piece is ruled between the two sides.
    tip, corner = np.nonzero(
        folded[:, None] & (span >= 0) & (np.roll(span, 1, axis=1) >= 0) & ~np.roll(is_curved, -1, axis=1)
    )
    leaving, arriving = span[tip, corner], span[tip, corner - 1]
    angle = np.angle(
        -spans.velocity(arriving, np.full(len(tip), INSIDE))
        / spans.velocity(leaving, np.full(len(tip), -INSIDE))
    )
    sharp = np.flatnonzero(np.abs(angle) < CUSP_ANGLE)
    sharp = sharp[best_of_each(tip[sharp], np.abs(angle[sharp]))]
    tip, leaving, arriving = tip[sharp], leaving[sharp], arriving[sharp]
    tips = RuledParts(
        spans.taken(leaving), spans.taken(arriving).reversed(), np.zeros((len(tip), 3), complex), owner[tip]
    )
    fits = tips.are_valid()
    failed[span[triangle, side][folds & ~np.isin(triangle, tip)]] = True
    for own, other in (leaving, arriving), (arriving, leaving):  # of unequal sides, only the longer is halved
        failed[own[~fits & (np.abs(spans.chords[own]) > np.abs(spans.chords[other]) / np.sqrt(2))]] = True
    grazed = np.zeros(len(spans), dtype=bool)
    is_far = np.abs(apex - cones.lower.ends[:, 0]) > FAR_APEX * np.abs(cones.lower.chords)
    grazed[span[triangle, side]] = is_far

    plain = ~is_curved.any(axis=1)
    rest, side = np.nonzero((several & ~folded)[:, None] & ~is_curved)
    thirds = np.column_stack([corners[rest, side], corners[rest, (side + 1) % 3], corners[rest].mean(axis=1)])
    ruled = RuledParts.joined([cones.taken(~folded[triangle]), tips.taken(fits)])
    straight = as_xy(np.r_[corners[plain], thirds])
    return Decomposition(straight, np.r_[owner[plain], owner[rest]], ruled), failed, grazed & failed


def _spans_of_sides(outlines: Outlines, corners: Array, owner: Array) -> Array:
    """For the side from each corner of the triangles, the span whose chord it is, or -1."""
    ends = outlines.spans.ends
    vertex = merged(
        as_xy(np.r_[ends.ravel(), corners.ravel()]), np.r_[np.repeat(outlines.owner, 2), np.repeat(owner, 3)]
    )[1]
    chords, starts = vertex[: ends.size].reshape(-1, 2) @ [len(vertex), 1], vertex[ends.size :].reshape(-1, 3)
    return positions_in(chords, starts * len(vertex) + np.roll(starts, -1, axis=1))


def with_quality_points(outlines: Outlines, request: PieceRequest, inner: Array) -> tuple[Outlines, Array]:
    """The outlines split where Triangle would split their chords, and the points that it would put inside."""
    spans = outlines.spans
    triangles = triangulate(outlines.polygons()[0], request, clear_of(spans, inner))
    added = np.setdiff1d(as_complex(triangles), spans.ends)
    span, point = near_pairs(Spans.straight(spans.ends), added, spans.rounding)
    t = spans.beneath(span, added[point])[0]
    finer = outlines.with_spans(*spans.split(span[np.abs(t) < 1], t[np.abs(t) < 1])[:2])
    return finer.made_faithful(), as_xy(np.delete(added, point))


def clear_of(spans: Spans, points: Array) -> Array:
    """The points that are in no span's lens."""
    return np.delete(points, near_pairs(spans, as_complex(points), spans.rounding)[1], axis=0)


def baseline_parts(outlines: Outlines, line: Array) -> RuledParts:
    """The paper's trapezoids between each span and its projection on a line; some may not be valid."""
    (origin, through), spans = as_complex(line), outlines.spans
    along, noise = (through - origin) / abs(through - origin), spans.rounding
    reach = np.abs(spans.ends - origin).max() * 2
    both, parent, _ = noded(
        Spans.joined([spans, Spans.straight(origin + reach * along * np.array([[-1, 1]]))]), 2 * noise
    )
    spans = both.taken(parent < len(spans))
    feet = Spans(
        origin + along * ((spans.ends - origin) / along).real, along * (spans.bows / along).real, spans.source
    )
    parts = RuledParts(spans, feet, np.zeros((len(spans), 3), complex), np.zeros(len(spans), int))
    return parts.taken(
        np.abs(parts.areas()) > noise * (np.abs(spans.chords) + np.abs(feet.ends - spans.ends).max(axis=1))
    )
