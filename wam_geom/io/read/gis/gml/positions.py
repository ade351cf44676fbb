"""The ways in which GML writes coordinates."""

from __future__ import annotations

import re
from typing import NamedTuple

import numpy as np

from wam_geom.inputs.attributes import as_number
from wam_geom.io.read.faults import Damage, quoted
from wam_geom.io.read.gis.gml.document import Node
from wam_geom.io.read.gis.gml.systems import System
from wam_geom.support.arrays import Array

_DIMENSIONS = ("2", "3", "4")


class Frame(NamedTuple):
    """A system, the `dimension` that a geometry states, and the one that an envelope around it does."""

    system: System = System()
    dimension: int | None = None
    likely_dimension: int | None = None

    def within(self, node: Node) -> Frame:
        """The frame with the dimension that an element states."""
        stated = node.attributes.get(
            "srsDimension", node.attributes.get("dimension") if node.is_gml else None
        )
        if stated is None:
            return self
        if stated.strip() not in _DIMENSIONS:
            raise Damage(f"its dimension is {quoted(stated)}, and not 2 or 3", node.place)
        return self._replace(dimension=int(stated))


def positions(node: Node, frame: Frame, owner: str) -> Array | None:
    """Return the x and y in an element of the geometry `owner`, or None if it is not one for coordinates."""
    match node.name if node.is_gml else "":
        case "posList":
            numbers = _numbers(node.text.split(), node)
            points = numbers.reshape(-1, _dimension(numbers, node, frame, is_ring=owner == "LinearRing"))
        case "pos" | "lowerCorner" | "upperCorner":
            points = _tuples([node.text.split()] if node.text else [], node)
        case "coord":
            points = _tuples([[axis.text for axis in node.children]], node)
        case "coordinates":
            points = _tuples(_separated(node), node)
        case _:
            return None
    return points[:, 1::-1] if frame.system.is_y_first else points[:, :2]


def _numbers(words: list[str], node: Node) -> Array:
    try:
        return np.array(words, dtype=float)
    except ValueError:
        word = next(word for word in words if as_number(word) is None)
        raise Damage(f"{quoted(word)} is not a number", node.place) from None


def _tuples(tuples: list[list[str]], node: Node) -> Array:
    for words in tuples:
        if len(words) not in (2, 3):
            raise Damage(f"{quoted(words)} is not a position of two or three numbers", node.place)
    return _numbers([word for words in tuples for word in words[:2]], node).reshape(-1, 2)


def _separated(node: Node) -> list[list[str]]:
    """Split GML 2's tuples, whose separators and decimal mark the element may choose."""
    within, between = node.attributes.get("cs") or ",", node.attributes.get("ts") or " "
    text, mark = " ".join(node.text.split()), node.attributes.get("decimal") or "."
    if within.strip():
        text = re.sub(f" ?{re.escape(within)} ?", lambda _: within, text)
    tuples = [part.strip() for part in text.split(between.strip() or None)]
    return [
        [word.replace(mark, ".") for word in part.split(within.strip() or None)] for part in tuples if part
    ]


def _dimension(numbers: Array, node: Node, frame: Frame, *, is_ring: bool) -> int:
    """The numbers to a position. Writers of heights often fail to state it, but a ring's closing shows it."""
    count = as_number(node.attributes.get("count"))
    if frame.dimension:
        sizes = [frame.dimension]
    elif count and len(numbers) in (2 * count, 3 * count):
        sizes = [round(len(numbers) / count)]
    else:
        sizes = [3, 2] if (frame.likely_dimension or frame.system.dimension) == 3 else [2, 3]
        sizes = sizes if is_ring or sizes[0] == 3 else [2]
    fitting = [size for size in sizes if len(numbers) % size == 0]
    closing = [size for size in fitting if is_ring and (numbers[:size] == numbers[-size:]).all()]
    if len(closing) == 2 and len(numbers) >= 12 and (numbers[2::3] == numbers[2]).all():
        return 3  # A level ring that starts at (0, 0, 0) closes in pairs too.
    if closing or sizes[0] in fitting or (fitting and sizes[0] == 3):
        return (closing or fitting)[0]
    raise Damage(f"its {len(numbers):,} numbers do not make positions of {sizes[0]} each", node.place)
