"""The strokes of paths and basic shapes, in their own coordinates. What is malformed raises a ValueError."""

from __future__ import annotations

import cmath
import math
import re
from typing import Any

import numpy as np

from wam_geom.io.read.svg.values import BadValue, Lengths, numbers, turn
from wam_geom.planar.chords import Arc, Chords, Curve, Spline
from wam_geom.planar.strokes import Stroke
from wam_geom.support.arrays import Array
from wam_geom.support.errors import require
from wam_geom.support.tolerances import COINCIDENT

SHAPES = ("path", "rect", "circle", "ellipse", "polygon", "polyline", "line")

_BARE_POINT = re.compile(r"(?<![\d.])(\d++)\.(?!\d)")
"""A number such as ``1.``, which SVG 1.1 allows and svgelements does not."""
_BARE_COMMAND = re.compile(r"[VAa][\s,]*+(?![-+.\d])")
"""The commands that svgelements lets pass without their numbers."""


def strokes_of(tag: str, lengths: Lengths) -> list[Stroke]:
    """One stroke for each subpath of an element."""
    pen = _Pen()
    if tag == "path":
        _draw_path(pen, lengths.attributes.get("d", ""))
    elif tag == "rect":
        _draw_rectangle(pen, lengths)
    elif tag == "line":
        pen.move((lengths.get("x1"), lengths.get("y1")))
        pen.line((lengths.get("x2"), lengths.get("y2")))
    elif tag in ("polygon", "polyline"):
        _draw_points(pen, numbers(lengths.attributes.get("points", "")), closed=tag == "polygon")
    else:
        rx, ry = (lengths.get("r"),) * 2 if tag == "circle" else _radii(lengths)
        ellipse = Arc.about((lengths.get("cx"), lengths.get("cy"), 0.0), (rx, 0, 0), (0, ry, 0), 0, math.tau)
        return [Stroke((ellipse,), closed=True)] if rx and ry else []
    pen.lift()
    return pen.strokes


def _radii(lengths: Lengths) -> tuple[float, float]:
    """A radius that is not given is equal to the other."""
    return lengths.get("rx", lengths.get("ry")), lengths.get("ry", lengths.get("rx"))


def _draw_path(pen: _Pen, data: str) -> None:
    lexer = require("svgelements", "cad", "Reading SVG").svgelements.SVGLexicalParser()
    data = _BARE_POINT.sub(r"\1.0", data.strip())
    if data in ("", "none"):
        return
    if data[0] not in "Mm":
        raise BadValue("the path data does not start with M")
    try:
        lexer.parse(pen, data)
        fault = lexer.pos if lexer.pos < len(data) else None
    except (ValueError, TypeError):  # The lexer gives None for a missing number.
        fault = lexer.pos
    if bare := _BARE_COMMAND.search(data):
        fault = bare.end()
    if fault is not None:
        raise BadValue(f"the path data is malformed near {data[max(fault - 15, 0) : fault + 15]!r}")


def _draw_points(pen: _Pen, values: list[float], *, closed: bool) -> None:
    if len(values) % 2:
        raise BadValue("the last point has no y")
    for index, point in enumerate(zip(values[::2], values[1::2], strict=True)):
        (pen.line if index else pen.move)(point)
    if closed:
        pen.closed()


def _draw_rectangle(pen: _Pen, lengths: Lengths) -> None:
    x, y, width, height = map(lengths.get, ("x", "y", "width", "height"))
    if not (width and height):
        return
    rx, ry = _radii(lengths)
    rx, ry = (min(rx, width / 2), min(ry, height / 2)) if rx and ry else (0, 0)
    right, bottom = x + width, y + height
    pen.move((x + rx, y))
    for side_end, corner_end in (
        ((right - rx, y), (right, y + ry)),
        ((right, bottom - ry), (right - rx, bottom)),
        ((x + rx, bottom), (x, bottom - ry)),
        ((x, y + ry), (x + rx, y)),
    ):
        pen.line(side_end)
        pen.arc(rx, ry, 0, False, True, corner_end)
    pen.closed()


def _in_space(points: Any) -> Array:
    z = np.asarray(points, dtype=complex)
    return np.stack([z.real, z.imag, np.zeros(z.shape)], axis=-1)


class _Pen:
    """Collects strokes. svgelements' lexer calls the commands by these names, with absolute points."""

    def __init__(self) -> None:
        self.strokes: list[Stroke] = []
        self._curves: list[Curve] = []
        self._run = [0j]  # the straight run that ends at the pen
        self._first = 0j
        self._control: list[complex] = []  # of the last command, if that drew a Bézier curve

    @property
    def x(self) -> float:
        return self._run[-1].real

    @property
    def y(self) -> float:
        return self._run[-1].imag

    @property
    def current_point(self) -> _Pen:
        return self

    def start(self) -> None:
        """The lexer announces a path, for which a new pen is ready."""

    def end(self) -> None:
        self.lift()

    def lift(self, *, closed: bool = False) -> None:
        """End the subpath."""
        self._end_run()
        if self._curves:
            self.strokes.append(Stroke(tuple(self._curves), closed))
        self._curves, self._control = [], []

    def move(self, point: Any, relative: bool = False) -> None:
        self.lift()
        self._first = complex(*point)
        self._run = [self._first]

    def closed(self, relative: bool = False) -> None:
        self.line("z")
        self.lift(closed=True)

    def line(self, point: Any, relative: bool = False) -> None:
        if (end := self._point(point)) != self._run[-1]:
            self._run.append(end)
        self._control = []

    def horizontal(self, x: float, relative: bool = False) -> None:
        self.line((self.x + x if relative else x, self.y))

    def vertical(self, y: float, relative: bool = False) -> None:
        self.line((self.x, self.y + y if relative else y))

    def quad(self, *points: Any, relative: bool = False) -> None:
        self._bezier([self._run[-1], *map(self._point, points)])

    cubic = quad

    def smooth_quad(self, *points: Any, relative: bool = False) -> None:
        here, follows_its_kind = self._run[-1], len(self._control) == len(points) + 2
        mirrored = here + (here - self._control[-2]) if follows_its_kind else here
        self._bezier([here, mirrored, *map(self._point, points)])

    smooth_cubic = smooth_quad

    def arc(
        self,
        rx: float,
        ry: float,
        degrees: float,
        large: bool,
        sweep: bool,
        point: Any,
        relative: bool = False,
    ) -> None:
        start, end = self._run[-1], self._point(point)
        if None in (large, sweep) or not all(map(cmath.isfinite, (rx, ry, degrees, start, end))):
            raise ValueError
        if not (rx and ry) or abs(end - start) <= COINCIDENT * abs(start):
            self.line(point)
        else:
            self._add(_arc_between(start, end, abs(rx), abs(ry), turn(degrees), large, sweep), end)

    def _point(self, point: Any) -> complex:
        """SVG 2 lets a Z stand for the subpath's first point."""
        return self._first if isinstance(point, str) else complex(*point)

    def _bezier(self, control: list[complex]) -> None:
        if set(control[1:-1]) <= {control[0], control[-1]}:
            self.line((control[-1].real, control[-1].imag))
        else:
            knots = np.repeat([0.0, 1.0], len(control))
            self._add(Spline(_in_space(control), np.ones(len(control)), knots, len(control) - 1), control[-1])
        self._control = control

    def _add(self, curve: Curve, end: complex) -> None:
        self._end_run()
        self._curves.append(curve)
        self._run, self._control = [end], []

    def _end_run(self) -> None:
        if len(self._run) > 1:
            self._curves.append(Chords(_in_space(self._run)))
        self._run = self._run[-1:]


def _arc_between(
    start: complex, end: complex, rx: float, ry: float, axis: complex, large: bool, sweep: bool
) -> Arc:
    """The arc that SVG's flags choose, worked out where the ellipse is the unit circle."""
    half = (end - start) / 2 / axis
    half = complex(half.real / rx, half.imag / ry)
    reach = abs(half)
    # Near a half turn the centre moves by the root of any error, so rounding must not decide.
    rounding = COINCIDENT * (1 + max(abs(start), abs(end)) / min(rx, ry))
    if reach >= 1 - rounding:  # Radii that are too short grow until they reach.
        rx, ry, half, reach = rx * reach, ry * reach, half / reach, 1.0
    height = math.sqrt((1 - reach) * (1 + reach))
    radial = -half - (1 if large != sweep else -1) * 1j * height * half / reach
    angle = 2 * math.atan2(reach, -height if large else height)

    def stretched(z: complex) -> complex:
        return axis * complex(rx * z.real, ry * z.imag)

    start_xyz, radial_xyz, tangent_xyz = _in_space([start, stretched(radial), stretched(1j * radial)])
    return Arc(start_xyz, radial_xyz, tangent_xyz, angle if sweep else -angle)
