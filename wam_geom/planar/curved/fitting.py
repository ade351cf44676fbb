"""Spans that follow arcs, splines and arbitrary functions to rounding level."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from wam_geom.planar.curved.spans import DEGREE, Spans, as_complex, as_xy
from wam_geom.planar.curves import Curves
from wam_geom.support.arrays import Array, lerp, ragged_range
from wam_geom.support.interval import chebyshev_lobatto, chebyshev_transform
from wam_geom.support.tolerances import MAPPED, SAME_IN_A_FILE

ARC_STEP = np.pi / 6
"""The widest arc that one span follows to rounding level."""
SAMPLES = DEGREE + 8
"""The degree of the trial series, whose last eight terms show what a span would leave out."""
MAX_DEPTH = 50
"""Halvings of a parameter interval, after which its samples would repeat."""
MAX_SPANS = 4000
"""Added to one curve before its tolerance is loosened: a noisy function would need them without end."""
KINK_WIDTH = 1e-4
"""Of the parameter range. Halving closes in this far only on a kink, which then becomes a break."""

Track = Callable[[Array], Array]
"""Takes parameters of any shape to complex points."""


def arc_spans(start: Array, radial: Array, tangent: Array, sweep: Array) -> Spans:
    """The elliptic arcs ``start + radial (cos t - 1) + tangent sin t`` for t from 0 to `sweep`.

    All are arrays of one length, and `source` numbers the arcs. The spans of a flat ellipse are not tame yet.
    """
    from scipy.special import jv

    counts = np.ceil(np.abs(sweep) / ARC_STEP * (1 - SAME_IN_A_FILE)).astype(int).clip(1)
    arc, step = ragged_range(counts)
    half, radial, tangent = (sweep / counts / 2)[arc, None], radial[arc, None], tangent[arc, None]
    angles = 2 * half * (step[:, None] + [0, 1])
    ends = start[arc, None] + (np.sin(angles) * tangent - 2 * np.sin(angles / 2) ** 2 * radial)
    # About the middle angle, the Jacobi-Anger expansion gives the series without cancellation.
    order, middle = np.arange(2, DEGREE + 1), angles[:, :1] + half
    outward, onward = (
        radial * np.cos(middle) + tangent * np.sin(middle),
        tangent * np.cos(middle) - radial * np.sin(middle),
    )
    return Spans(
        ends, 2 * (-1.0) ** (order // 2) * jv(order, half) * np.where(order % 2, onward, outward), arc
    )


def half_turns(start: Array, middle: Array, end: Array) -> Array:
    """Complex numbers whose angles are half of those that the arcs through three complex points turn.

    That is the angle between the two chords at the middle. The imaginary part is twice the points' area.
    """
    first = (middle - start).conj()
    return ((end - middle) * first).real + 1j * ((end - start) * first).imag


def circular_spans(start: Array, middle: Array, end: Array, is_circle: Array) -> Spans:
    """The arcs through complex points that are not on a line. A whole circle has its middle opposite."""
    turns = half_turns(start, middle, end)
    off_chord = 1j * turns.real / np.where(is_circle, 1, turns.imag)  # the centre, in half chords
    radial = np.where(is_circle, (start - middle) / 2, (start - end) / 2 * (1 + off_chord))
    arcs = arc_spans(start, radial, 1j * radial, np.where(is_circle, 2 * np.pi, 2 * np.angle(turns)))
    arcs.ends[np.diff(arcs.source, append=-1) != 0, 1] = end
    return arcs


def three_point_spans(start: Array, middle: Array, end: Array, noise: float) -> Spans:
    """Tame spans, in order, along the circular arcs through complex points. `source` numbers the arcs.

    An arc that ends where it starts is the circle on which its middle lies opposite. Three points on a line,
    to within `noise` times their coordinates, are joined straight. Reversed arcs get the same points.
    """
    is_turned = (start.real > end.real) | ((start.real == end.real) & (start.imag > end.imag))
    a, b, c = np.where(is_turned, end, start), middle, np.where(is_turned, start, end)
    reach = noise * np.abs([a, b, c]).max(axis=0)
    across = half_turns(a, b, c).imag
    is_circle = (np.abs(c - a) <= reach) & (np.abs(b - a) > reach)
    is_arc = ~is_circle & (np.abs(across) > reach * np.abs([c - a, b - a, c - b]).max(axis=0))
    curved, straight = np.flatnonzero(is_circle | is_arc), np.flatnonzero(~is_circle & ~is_arc)
    arcs = circular_spans(a[curved], b[curved], c[curved], is_circle[curved])
    lines = Spans.straight(np.column_stack([a, b, b, c])[straight].reshape(-1, 2))
    source = np.r_[curved[arcs.source], np.repeat(straight, 2)]
    spans, backwards = replace(Spans.joined([arcs, lines]), source=source), is_turned[source]
    order = np.lexsort((np.where(backwards, -1, 1) * np.arange(len(spans)), source))
    other = spans.reversed()
    ends, bows = (
        np.where(backwards[:, None], *pair) for pair in ((other.ends, spans.ends), (other.bows, spans.bows))
    )
    return Spans(ends, bows, source).taken(order)


def spline_spans(control: Array, weights: Array, knots: Array, degree: int) -> Spans:
    """A rational B-spline with complex `control` points and positive weights."""
    from scipy.interpolate import BSpline

    # Relative to a control point, a far offset leaves no noise in the series.
    series = BSpline(knots, np.column_stack([(control - control[0]) * weights, weights]), degree)

    def path(t: Array) -> Array:
        values = series(t)
        return values[..., 0] / values[..., 1].real

    spans = path_spans(path, np.unique(knots[degree : len(knots) - degree]))[0]
    return replace(spans, ends=spans.ends + control[0])


def bezier_spans(control: Array, weights: Array) -> Spans:
    return spline_spans(control, weights, np.repeat([0.0, 1.0], len(control)), len(control) - 1)


def path_spans(path: Track, breaks: Array) -> tuple[Spans, Array]:
    """Spans of a function that is smooth between `breaks`, and their errors where above rounding."""
    values = as_xy(path(lerp(breaks[:-1, None], breaks[1:, None], np.linspace(0, 1, 33))).ravel())
    noise = tolerance = MAPPED * (np.abs(values).max() + np.ptp(values, axis=0).max())
    while (found := _resolved(path, breaks, tolerance)) is None:
        tolerance *= 16
    widths = np.abs(np.diff(found[0]))
    is_kink = (
        (widths < KINK_WIDTH * np.ptp(breaks))
        & (widths < np.r_[0, widths[:-1]])
        & (widths <= np.r_[widths[1:], 0])
    )
    if is_kink.any():
        again = _resolved(path, np.union1d(breaks, found[0][1:][is_kink]), tolerance)
        found = again if again is not None and len(again[0]) < len(found[0]) else found
    _, spans, errors = found
    return spans, np.where(errors > 16 * noise, errors, 0)


def _resolved(path: Track, breaks: Array, tolerance: float) -> tuple[Array, Spans, Array] | None:
    """Finer breaks, the spans between them and their errors; None if there would be too many."""
    intervals, done = np.column_stack([breaks[:-1], breaks[1:]]), []
    fractions, budget = (chebyshev_lobatto(SAMPLES) + 1) / 2, MAX_SPANS + 16 * len(breaks)
    for depth in range(MAX_DEPTH + 1):
        z = path(lerp(intervals[:, :1], intervals[:, 1:], fractions))
        ends, local = z[:, [-1, 0]], z - z[:, -1:]
        bows = (local - local[:, :1] * fractions) @ chebyshev_transform(SAMPLES)[2:].T
        errors = np.abs(bows[:, DEGREE - 1 :]).max(axis=1)
        # However unevenly it is run through, a straight stretch needs no series.
        turned = local * np.exp(-1j * np.angle(local[:, :1]))
        off = np.abs(turned - turned.real.clip(0, turned.real[:, :1])).max(axis=1)
        bows[off <= tolerance], errors[off <= tolerance] = 0, 0
        settled = (errors <= tolerance) | (depth == MAX_DEPTH)
        bows = np.where(np.abs(bows) > 2 * errors[:, None], bows, 0)[:, : DEGREE - 1]
        done.append(
            (intervals[settled, 0], ends[settled], bows[settled], (SAMPLES - DEGREE) * errors[settled])
        )
        first, last = intervals[~settled].T
        if not len(first):
            break
        if (budget := budget - len(first)) < 0:
            return None
        intervals = np.column_stack([first, (first + last) / 2, (first + last) / 2, last]).reshape(-1, 2)
    first, ends, bows, errors = map(np.concatenate, zip(*done, strict=True))
    order = np.argsort(first)
    return (
        np.r_[first[order], breaks[-1]],
        Spans(ends[order], bows[order], np.zeros(len(order), int)),
        errors[order],
    )


def curve_spans(curve: Curves) -> Spans:
    """Spans that follow a single curve."""

    def path(t: Array) -> Array:
        return as_complex(curve.points(t.ravel())).reshape(t.shape)

    return path_spans(path, np.array([-1.0, 1.0]))[0]
