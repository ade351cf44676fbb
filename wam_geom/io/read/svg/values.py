"""Numbers, lengths and transforms as SVG writes them. What is malformed raises BadValue."""

from __future__ import annotations

import math
import re
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from wam_geom.support.arrays import Array
from wam_geom.support.errors import WamGeomError

_NUMBER = r"[-+]?(?:\d+(?:\.\d*)?|\.\d+)(?:[eE][-+]?\d+)?"
_QUANTITY = re.compile(rf"({_NUMBER})([a-zA-Z]*+%?)[\s,]*")
_FUNCTION = re.compile(r"([a-zA-Z]+)\s*\(([^()]*)\)[\s,]*")
_PLAIN = {"": 1.0, "px": 1.0}
_USER_UNITS = {
    **_PLAIN,
    "in": 96.0,
    "cm": 96 / 2.54,
    "mm": 96 / 25.4,
    "q": 24 / 25.4,
    "pt": 4 / 3,
    "pc": 16.0,
}
_DEGREES = {"": 1.0, "deg": 1.0, "grad": 0.9, "rad": 180 / math.pi, "turn": 360.0}
_ALIGNMENT = re.compile(r"(?:defer\s+)?(?:none|x(Min|Mid|Max)Y(Min|Mid|Max))(?:\s+(meet|slice))?")
_SHARE_BEFORE = {"Min": 0.0, "Mid": 0.5, "Max": 1.0}


class BadValue(WamGeomError):
    """Why an attribute cannot be used, as a clause. Whoever knows the element names it."""


class Box(NamedTuple):
    x: float
    y: float
    width: float
    height: float


def _matches(pattern: re.Pattern[str], text: str) -> list[tuple[str, ...]]:
    """The groups of matches that follow each other through all of the text."""
    text, position, found = text.strip(), 0, []
    while position < len(text):
        if not (match := pattern.match(text, position)):
            raise BadValue(f"{text[position : position + 20]!r} is not understood")
        found.append(match.groups())
        position = match.end()
    return found


def numbers(text: str, units: Mapping[str, float] = _PLAIN) -> list[float]:
    """A list of numbers, each times the factor of its unit."""
    values = []
    for digits, unit in _matches(_QUANTITY, text):
        if unit.lower() not in units:
            raise BadValue(f"{(digits + unit)[:40]!r} has a unit that cannot be converted")
        values.append(float(digits) * units[unit.lower()])
    if not all(map(math.isfinite, values)):
        raise BadValue("a number is not finite")
    return values


def length(text: str, whole: float | None) -> float:
    """A length in user units. A percentage is of `whole`."""
    values = numbers(text, _USER_UNITS if whole is None else {**_USER_UNITS, "%": whole / 100})
    if len(values) != 1:
        raise BadValue(f"{text[:20]!r} is not one length")
    return values[0]


class Lengths(NamedTuple):
    """The attributes of an element as lengths, with percentages of the viewport that it is in."""

    attributes: Mapping[str, str]
    viewport: Box | None

    def has(self, name: str) -> bool:
        return self.attributes.get(name, "").strip() not in ("", "auto")

    def get(self, name: str, default: float = 0.0) -> float:
        if not self.has(name):
            return default
        whole = None
        if self.viewport:
            _, _, width, height = self.viewport
            diagonal = math.hypot(width, height) / math.sqrt(2)
            whole = diagonal if name == "r" else width if "x" in name or name == "width" else height
        value = length(self.attributes[name], whole)
        if value < 0 and name in ("width", "height", "r", "rx", "ry"):
            raise BadValue(f"{name} is negative")
        return value


def view_box(attributes: Mapping[str, str]) -> Box | None:
    values = numbers(attributes.get("viewBox", ""))
    if values and (len(values) != 4 or min(values[2:]) <= 0):
        raise BadValue("the viewBox is not a corner with a positive width and height")
    return Box(*values) if values else None


def affine(a: float = 1, b: float = 0, c: float = 0, d: float = 1, e: float = 0, f: float = 0) -> Array:
    """SVG's ``matrix(a b c d e f)`` as strokes take it: 4 by 4, for points that are rows."""
    return np.array([[a, b, 0, 0], [c, d, 0, 0], [0, 0, 1, 0], [e, f, 0, 1]], dtype=float)


def turn(degrees: float) -> complex:
    """The unit number at this angle, exact for right angles."""
    quarters, rest = divmod(degrees, 90)
    return 1j ** int(quarters % 4) * complex(math.cos(math.radians(rest)), math.sin(math.radians(rest)))


def transform(text: str) -> Array:
    """The matrix of a list of transforms."""
    matrix = affine()
    for name, arguments in _matches(_FUNCTION, "" if text.strip() == "none" else text):
        is_angular = name.lower().startswith(("rotate", "skew"))
        matrix = _step(name, numbers(arguments, _DEGREES if is_angular else _USER_UNITS)) @ matrix
    return matrix


def _step(name: str, arguments: list[float]) -> Array:
    match name.lower(), arguments:
        case "matrix", [_, _, _, _, _, _]:
            return affine(*arguments)
        case "translate", [x, y]:
            return affine(e=x, f=y)
        case "translate" | "translatex", [x]:
            return affine(e=x)
        case "translatey", [y]:
            return affine(f=y)
        case "scale", [_] | [_, _]:
            return affine(a=arguments[0], d=arguments[-1])
        case "scalex", [x]:
            return affine(a=x)
        case "scaley", [y]:
            return affine(d=y)
        case "rotate", [angle]:
            unit = turn(angle)
            return affine(unit.real, unit.imag, -unit.imag, unit.real)
        case "rotate", [angle, x, y]:
            return affine(e=-x, f=-y) @ _step(name, [angle]) @ affine(e=x, f=y)
        case "skewx", [angle] if turn(angle).real:
            return affine(c=math.tan(math.radians(angle)))
        case "skewy", [angle] if turn(angle).real:
            return affine(b=math.tan(math.radians(angle)))
    raise BadValue(f"{name[:20]}({' '.join(f'{value:g}' for value in arguments[:9])}) is not a transform")


def fitting(view: Box, port: Box, aspect: str) -> Array:
    """The matrix that puts a viewBox into a viewport, by the rule of ``preserveAspectRatio``."""
    if not (rule := _ALIGNMENT.fullmatch(aspect.strip() or "xMidYMid")):
        raise BadValue(f"preserveAspectRatio={aspect[:30]!r} is not understood")
    across, down = port.width / view.width, port.height / view.height
    x, y = port.x, port.y
    if rule[1]:
        across = down = max(across, down) if rule[3] == "slice" else min(across, down)
        x += _SHARE_BEFORE[rule[1]] * (port.width - across * view.width)
        y += _SHARE_BEFORE[rule[2]] * (port.height - down * view.height)
    return affine(across, 0, 0, down, x - across * view.x, y - down * view.y)
