"""The curves that files hold, and the chords that replace them: arcs and splines.

ezdxf's own paths replace arcs by Bézier curves, which stay 2.7e-4 of the radius off at any tolerance.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from wam_geom.support.arrays import Array, ragged_range
from wam_geom.support.checks import check_vertex_count
from wam_geom.support.tolerances import LAST_DIGIT, TINY

LARGER_TOLERANCE = "Give a larger tolerance, or choose fewer layers."
_ROUGH_SHARE = 2e-4
"""Without a tolerance a curve is followed to this share of its own size, for a first idea of the region."""
_FINEST_SHARE = 100 * LAST_DIGIT
"""Of a spline's size: a finer tolerance would chase the rounding of its points."""
_SPLINE_AIM, _SPLINE_PASSES = 0.95, 30
"""The share of the tolerance left after a margin for peaks between probes, and a stop to endless refining."""
_PEAK_ZOOMS = 5
"""Each narrows the search for a chord's greatest distance at least threefold: five give it to four digits."""


def _moved(points: Array, matrix: Array) -> Array:
    """Apply a 4 by 4 matrix in ezdxf's convention, where points are rows."""
    return points @ matrix[:3, :3] + matrix[3, :3]


@dataclass(frozen=True, slots=True)
class Chords:
    """Straight segments through (m, 3) points."""

    points: Array

    def moved(self, matrix: Array) -> Chords:
        return Chords(_moved(self.points, matrix))

    def flatten(self, tolerance: float | None) -> Array:
        return self.points

    def chord_error(self, tolerance: float | None) -> float:
        return 0.0


@dataclass(frozen=True, slots=True)
class Arc:
    """The elliptical arc ``start + radial (cos t - 1) + tangent sin t`` for t from 0 to `sweep`.

    Measuring from the start, not the centre, keeps a nearly straight arc of huge radius accurate.
    """

    start: Array
    radial: Array
    tangent: Array
    sweep: float

    @classmethod
    def about(cls, center: Any, major: Any, minor: Any, angle: float, sweep: float) -> Arc:
        """Return the arc ``center + major cos t + minor sin t`` that starts at t = `angle`."""
        major, minor = np.array(major, dtype=float), np.array(minor, dtype=float)
        radial = major * math.cos(angle) + minor * math.sin(angle)
        tangent = minor * math.cos(angle) - major * math.sin(angle)
        return cls(np.array(center) + radial, radial, tangent, sweep)

    @classmethod
    def bulged(cls, start: Array, end: Array, bulge: float) -> Arc:
        """Return a polyline's arc; its bulge is the tangent of a quarter of the angle turned."""
        x, y, _ = (end - start) / 2
        offset = (1 / bulge - bulge) / 2
        radial = np.array([offset * y - x, -offset * x - y, 0.0])
        return cls(start, radial, np.array([-radial[1], radial[0], 0.0]), 4 * math.atan(bulge))

    def moved(self, matrix: Array) -> Arc:
        linear = matrix[:3, :3]
        return Arc(_moved(self.start, matrix), self.radial @ linear, self.tangent @ linear, self.sweep)

    def chord_count(self, tolerance: float | None) -> float:
        a, b, c = self.radial @ self.radial, self.tangent @ self.tangent, self.radial @ self.tangent
        radius = math.sqrt((a + b) / 2 + math.hypot((a - b) / 2, c))
        sweep = abs(self.sweep)
        # A chord over the angle s is at most radius s**2 / 8 from the arc; the rest is left for rounding.
        step = math.sqrt(7.9 * (tolerance / radius if tolerance and radius else _ROUGH_SHARE * min(sweep, 1)))
        return sweep / min(step, math.pi / 4) if step else 1.0

    def _angles(self, tolerance: float | None) -> Array:
        # Whole chords in each quarter turn put vertices on the extreme points of circles and half circles.
        quarters = max(1, round(abs(self.sweep) / (math.pi / 2)))
        count = quarters * max(1, math.ceil(self.chord_count(tolerance) / quarters))
        return np.arange(count + 1) * (self.sweep / count)

    def flatten(self, tolerance: float | None) -> Array:
        angles = self._angles(tolerance)[:, None]
        return self.start - 2 * np.sin(angles / 2) ** 2 * self.radial + np.sin(angles) * self.tangent

    def chord_error(self, tolerance: float | None) -> float:
        # At the middle angle the arc runs parallel to its chord, and so is farthest from it.
        angles = self._angles(tolerance)
        middles, half = (angles[1:] + angles[:-1]) / 2, angles[1] / 2
        radial, tangent = complex(*self.radial[:2]), complex(*self.tangent[:2])
        speed = np.abs(tangent * np.cos(middles) - radial * np.sin(middles)).min()
        spanned = abs((radial.conjugate() * tangent).imag)
        return float(2 * math.sin(half / 2) ** 2 * spanned / max(speed, TINY))


@dataclass(frozen=True, slots=True)
class Spline:
    """A rational B-spline."""

    control_points: Array
    weights: Array
    knots: Array
    degree: int

    def moved(self, matrix: Array) -> Spline:
        return replace(self, control_points=_moved(self.control_points, matrix))

    def flatten(self, tolerance: float | None) -> Array:
        at = self._from_first_point()
        return self.control_points[0] + at(self._parameters(at, tolerance))

    def chord_error(self, tolerance: float | None) -> float:
        at = self._from_first_point()
        parameters = self._parameters(at, tolerance)
        ends = at(np.column_stack([parameters[:-1], parameters[1:]]))[..., :2]
        low, high, rows = parameters[:-1], parameters[1:], np.arange(len(ends))
        for _ in range(_PEAK_ZOOMS):
            probes = np.linspace(low, high, 2 * self.degree + 3, axis=1)
            distances = _off_chords(at(probes)[..., :2] - ends[:, :1], np.diff(ends, axis=1))
            peak = distances.argmax(axis=1).clip(1, probes.shape[1] - 2)
            low, high = probes[rows, peak - 1], probes[rows, peak + 1]
        error = float(distances.max())
        return error if error > _FINEST_SHARE * np.abs(ends).max() else 0.0

    def _from_first_point(self) -> Callable[[Array], Array]:
        """The curve as a function, measured from its first control point."""
        from scipy.interpolate import BSpline

        origin = self.control_points[0]
        homogeneous = np.column_stack([(self.control_points - origin) * self.weights[:, None], self.weights])
        curve = BSpline(self.knots, homogeneous, self.degree)

        def at(parameters: Array) -> Array:
            values = curve(parameters)
            return values[..., :3] / values[..., 3:]

        return at

    def _parameters(self, at: Callable[[Array], Array], tolerance: float | None) -> Array:
        size = float(np.ptp(self.control_points, axis=0).max())
        tolerance = max(tolerance or _ROUGH_SHARE * size, _FINEST_SHARE * size)
        parameters = np.unique(self.knots[self.degree : len(self.knots) - self.degree])
        probes = np.linspace(0, 1, 2 * self.degree + 3)
        for _ in range(_SPLINE_PASSES):
            steps = np.diff(parameters)
            samples = at(parameters[:-1, None] + steps[:, None] * probes)
            samples = samples - samples[:, :1]
            deviation = _off_chords(samples, samples[:, -1:]).max(axis=1)
            wanted = np.maximum(1, np.ceil(np.sqrt(deviation / max(_SPLINE_AIM * tolerance, TINY))))
            if wanted.max() == 1:
                break
            check_vertex_count(wanted.sum(), LARGER_TOLERANCE)
            counts = wanted.astype(np.int64)
            within = ragged_range(counts)[1]
            refined = np.repeat(parameters[:-1], counts) + within * np.repeat(steps / counts, counts)
            parameters = np.append(refined, parameters[-1])
        return parameters


def _off_chords(points: Array, chords: Array) -> Array:
    """The distances of ``(k, m, d)`` points from ``(k, 1, d)`` chords that start at the origin."""
    along = (points * chords).sum(axis=2) / np.maximum((chords * chords).sum(axis=2), TINY)
    return np.linalg.norm(points - np.clip(along, 0, 1)[..., None] * chords, axis=2)


Curve = Chords | Arc | Spline
