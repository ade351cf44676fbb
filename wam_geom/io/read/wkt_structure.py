"""The structure of well-known text that GEOS does not read: curves, surfaces, open rings and faults."""

from __future__ import annotations

import re

import numpy as np

from wam_geom.io.read.curved_features import check_arc_points
from wam_geom.io.read.faults import Damage, line_at, quoted
from wam_geom.io.read.wkb_structure import UNREAD_KINDS, Kind, Shape, unread_kind
from wam_geom.support.arrays import Array

# Each type, and that of a member which does not name its own.
_TYPES = {
    "POINT": (Kind.POINT, None),
    "LINESTRING": (Kind.LINE, None),
    "LINEARRING": (Kind.LINE, None),
    "CIRCULARSTRING": (Kind.CIRCULAR_STRING, None),
    "POLYGON": (Kind.POLYGON, "LINESTRING"),
    "TRIANGLE": (Kind.TRIANGLE, "LINESTRING"),
    "COMPOUNDCURVE": (Kind.COMPOUND_CURVE, "LINESTRING"),
    "CURVEPOLYGON": (Kind.CURVE_POLYGON, "LINESTRING"),
    "MULTIPOINT": (Kind.MULTIPOINT, "POINT"),
    "MULTILINESTRING": (Kind.MULTILINE, "LINESTRING"),
    "MULTICURVE": (Kind.MULTICURVE, "LINESTRING"),
    "MULTIPOLYGON": (Kind.MULTIPOLYGON, "POLYGON"),
    "MULTISURFACE": (Kind.MULTISURFACE, "POLYGON"),
    "POLYHEDRALSURFACE": (Kind.POLYHEDRAL_SURFACE, "POLYGON"),
    "TIN": (Kind.TIN, "TRIANGLE"),
    "GEOMETRYCOLLECTION": (Kind.COLLECTION, ""),
}
_START = re.compile(
    rf"\s*(?:(?P<name>{'|'.join([*_TYPES, *UNREAD_KINDS.values()])})\s*(?:(?:ZM|Z|M)\s*)?)?"
    r"(?P<opening>\(|EMPTY)?",
    re.IGNORECASE | re.ASCII,
)
_AFTER_MEMBER = re.compile(r"\s*([,)]?)")
_POINTS = re.compile(r"([^()]*)\)")
_NUMBER = re.compile(r"[-+]?((\d+(\.\d*)?|\.\d+)(e[-+]?\d+)?|nan|inf(inity)?)", re.IGNORECASE | re.ASCII)


def parse(text: str, position: int, implied: str = "") -> tuple[Shape, int]:
    """Return the geometry at `position`, and the position after it. The caller limits the nesting."""
    start = _START.match(text, position)
    assert start is not None
    name, position = (start["name"] or implied).upper(), start.end()
    if name in UNREAD_KINDS.values():
        raise unread_kind(name)
    if not name or not start["opening"]:
        raise _unexpected(text, position, "a type of geometry or an opening bracket")
    kind, member_name = _TYPES[name]
    if start["opening"] != "(":
        return Shape(kind), position
    run = _POINTS.match(text, position)
    if member_name is None or (kind == Kind.MULTIPOINT and run):
        if not run:
            raise _unexpected(text, position, "a list of points")
        points = _points(text, run)
        if kind == Kind.CIRCULAR_STRING:
            try:
                check_arc_points(len(points))
            except Damage as damage:
                raise Damage(damage.what, line_at(text, position)) from None
        return Shape(kind, [points]), run.end()
    members, position = _members(text, position, member_name)
    if kind not in (Kind.POLYGON, Kind.TRIANGLE):
        return Shape(kind, members=members), position
    if any(ring.kind != Kind.LINE for ring in members):
        raise Damage(f"a {name} has a ring that is not a list of points", line_at(text, start.end()))
    return Shape(kind, [run for ring in members for run in ring.runs]), position


def _members(text: str, position: int, implied: str) -> tuple[list[Shape], int]:
    members = []
    while True:
        member, position = parse(text, position, implied)
        members.append(member)
        after = _AFTER_MEMBER.match(text, position)
        assert after is not None
        if not after[1]:
            raise _unexpected(text, after.end(), "a comma or a closing bracket")
        position = after.end()
        if after[1] == ")":
            return members, position


def _points(text: str, run: re.Match[str]) -> Array:
    points = run[1].split(",")
    rows = [point.split() for point in points]
    for index, row in enumerate(rows):
        if not (2 <= len(row) == len(rows[0]) <= 4 and all(map(_NUMBER.fullmatch, row))):
            end = run.start() + len(",".join(points[: index + 1]).rstrip())
            raise Damage(
                f"the point {quoted(row)} is not in the form 'x y, x y', with decimal points and as many "
                "numbers as the others",
                line_at(text, end),
            )
    return np.array([row[:2] for row in rows], dtype=float)


def _unexpected(text: str, position: int, wanted: str) -> Damage:
    found = text[position : position + 20].split()
    return Damage(f"{quoted(found)} stands where {wanted} belongs", line_at(text, position))
