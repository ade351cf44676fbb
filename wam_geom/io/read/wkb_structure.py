"""The structure of well-known binary, with its curved types and PostGIS's flags, which GEOS hides."""

from __future__ import annotations

import struct
from collections.abc import Sequence
from enum import IntEnum
from typing import NamedTuple

import numpy as np

from wam_geom.io.read.faults import Damage
from wam_geom.support.arrays import Array
from wam_geom.support.errors import WamGeomError

MAX_NESTING = 100
"""GEOS parses nested collections by recursion, so deeper ones could overflow the stack."""


class Kind(IntEnum):
    """The types of ISO 19125 and SQL/MM, by the codes that WKB and FlatGeobuf share."""

    POINT, LINE, POLYGON, MULTIPOINT, MULTILINE, MULTIPOLYGON, COLLECTION = range(1, 8)
    CIRCULAR_STRING, COMPOUND_CURVE, CURVE_POLYGON, MULTICURVE, MULTISURFACE = range(8, 13)
    POLYHEDRAL_SURFACE, TIN, TRIANGLE = range(15, 18)
    NESTED_RINGS = -1  # In no standard: rings that do not say which of them are holes.
    PATCHES = -2  # In GML alone: faces that may share sides, as those of a multipolygon may not.


STORED_KINDS = frozenset(Kind) - {Kind.NESTED_RINGS, Kind.PATCHES}
_UNREAD = "CIRCLE GEODESICSTRING ELLIPTICALCURVE NURBSCURVE CLOTHOID SPIRALCURVE COMPOUNDSURFACE BREPSOLID"
UNREAD_KINDS = dict(enumerate(_UNREAD.split(), start=18))


class Shape(NamedTuple):
    """A geometry as it is stored: runs of ``(m, 2)`` points, or else other shapes."""

    kind: int
    runs: Sequence[Array] = ()
    members: Sequence[Shape] = ()


class Record(NamedTuple):
    """A geometry, the position after it, and its SRID or 0."""

    shape: Shape
    end: int
    srid: int


class EndsEarly(Damage):
    """WKB that is shorter than its counts say."""


def unread_kind(name: str) -> WamGeomError:
    return WamGeomError(f"A geometry is a {name}, which is not read. Convert it to arcs or straight lines.")


def walk(raw: bytes, position: int, depth: int = 0) -> Record:
    """Return the geometry at `position`."""
    if depth > MAX_NESTING:
        raise WamGeomError(f"The WKB is nested more deeply than the limit of {MAX_NESTING} levels.")
    start = position

    def skip(size: int) -> int:
        nonlocal position
        position += size
        if position > len(raw):
            raise EndsEarly("a geometry is shorter than its counts say", f"byte {start:,}")
        return position - size

    def number() -> int:
        return struct.unpack_from(f"{order}I", raw, skip(4))[0]

    def points(count: int) -> Array:
        numbers = np.frombuffer(raw, f"{order}f8", width * count, skip(8 * width * count))
        return numbers.reshape(-1, width)[:, :2]

    if raw[skip(1)] > 1:
        raise Damage("a geometry does not start with its byte order, 0 or 1", f"byte {start:,}")
    order = "><"[raw[start]]
    code = number()
    dimensions, kind = divmod(code & 0x0FFFFFFF, 1000)
    if dimensions < 4 and kind in UNREAD_KINDS:
        raise unread_kind(UNREAD_KINDS[kind])
    if dimensions > 3 or kind not in STORED_KINDS:
        raise Damage(f"{code} is not a type of geometry", f"byte {start + 1:,}")
    # The top bits mean Z, M and an SRID.
    width = 2 + ((code >> 31 | dimensions) & 1) + ((code >> 30 | dimensions >> 1) & 1)
    srid = number() if code >> 29 & 1 else 0

    runs, members = [], []
    if kind in (Kind.POLYGON, Kind.TRIANGLE):
        runs = [points(number()) for _ in range(number())]
    elif kind in (Kind.POINT, Kind.LINE, Kind.CIRCULAR_STRING):
        runs = [points(1 if kind == Kind.POINT else number())]
    else:
        for _ in range(number()):
            member, position, _ = walk(raw, position, depth + 1)
            members.append(member)
    return Record(Shape(kind, runs, members), position, srid if srid < 2**31 else 0)
