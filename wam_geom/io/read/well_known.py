"""Read well-known text and binary, with or without PostGIS's SRID."""

from __future__ import annotations

import re
from collections.abc import Callable, Iterable
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import shapely

from wam_geom.inputs.crs import describe_crs
from wam_geom.inputs.features import Features
from wam_geom.inputs.geo_interface import report_unclosed
from wam_geom.io.read.curved_features import wkb_features
from wam_geom.io.read.faults import cut_short
from wam_geom.io.read.files import decode, read_text
from wam_geom.io.read.options import ReadOptions
from wam_geom.io.read.wkb_structure import MAX_NESTING, EndsEarly, walk
from wam_geom.planar.geometries import object_array
from wam_geom.support.errors import WamGeomError

_CURVED = "CIRCULARSTRING|COMPOUNDCURVE|CURVEPOLYGON|MULTICURVE|MULTISURFACE|POLYHEDRALSURFACE|TIN|TRIANGLE"
WKT_START = re.compile(
    r"(?:SRID\s*=\s*(?P<srid>\d+)\s*;\s*)?\b(?P<body>(?:(?:MULTI)?(?:POINT|LINESTRING|POLYGON)|LINEARRING|"
    rf"GEOMETRYCOLLECTION|{_CURVED})\s*(?:ZM|Z|M)?\s*(?:EMPTY\b|(?=\(\s*(?:[-+.\d(]|nan|inf|MULTI|POINT|LINE|POLYGON|GEOM|{_CURVED}|EMPTY))))",
    re.IGNORECASE,
)
_BRACKET = re.compile(r"[()]")
_RING = re.compile(r"\(([^()]*)\)")
_HEX = re.compile(r"(?:\\x|0x)?(0[01](?:[0-9a-f]{2}){8,})", re.IGNORECASE)
_STRAY_COORDINATES = re.compile(
    r"\d\s+[-+.\d]+(?:[eE][-+]?\d+)?\s*\)|\(\s*[-+.\d]+(?:[eE][-+]?\d+)?\s+[-+.\d]"
)


def read_wkt(path: Path, options: ReadOptions) -> Features:
    """Return every geometry in a text file. Titles, quotes and other columns around them are ignored."""
    text = re.sub(r"(?m)^[ \t]*(#|--|//).*$", "", read_text(path))
    text = text.replace("\u2212", "-").replace("\xa0", " ")
    geometries, codes = [], set()
    unclosed: list[Any] = []
    position = 0
    while start := WKT_START.search(text, position):
        _check_between(text, position, start.start())
        position = start.end() if start["body"].upper().endswith("EMPTY") else _closing(text, start.end())
        try:
            geometries.append(_parse_one(text[start.start("body") : position], unclosed))
        except WamGeomError as error:
            raise WamGeomError(f"The WKT on line {_line_at(text, start.start())} {error}") from error
        codes.add(int(start["srid"] or 0))
    if not geometries:
        if _HEX.fullmatch((text.split(None, 1) or [""])[0]):
            return _from_wkb(_hex_records(text), options)
        raise WamGeomError("The file holds no WKT geometry, such as POLYGON ((0 0, 1 0, 0 1, 0 0)).")
    _check_between(text, position, len(text))
    if re.search(r"(?i)(^|\n)\s*(SRID\b.*|(MULTI)?(POLY|LINE)\w*[\s(]*|MULTI\w*)\s*\Z", text[position:]):
        raise WamGeomError("The WKT is truncated: its last geometry has no coordinates. Export it again.")
    report_unclosed(unclosed, repair=options.repair)
    return Features(object_array(geometries), {}, *_common_crs(codes))


def read_wkb(path: Path, options: ReadOptions) -> Features:
    """Return the geometries of a binary file, or of hexadecimal text with one on each line."""
    raw = path.read_bytes()
    is_binary = raw[0] in (0, 1) and raw[1:2] != b"0"
    return _from_wkb(_split_records(raw) if is_binary else _hex_records(decode(raw)), options)


def _line_at(text: str, position: int) -> int:
    return text.count("\n", 0, position) + 1


def _check_between(text: str, start: int, end: int) -> None:
    if stray := _STRAY_COORDINATES.search(text, start, end):
        raise WamGeomError(
            f"Line {_line_at(text, stray.start())} has coordinates outside any WKT geometry. "
            "Check the type name and the brackets before them."
        )


def _closing(text: str, start: int) -> int:
    """Return the position after the bracket that closes the one at `start`."""
    depth = 0
    for bracket in _BRACKET.finditer(text, start):
        depth += 1 if bracket[0] == "(" else -1
        if depth == 0:
            return bracket.end()
        if depth > MAX_NESTING:
            raise WamGeomError(f"The WKT is nested more deeply than the limit of {MAX_NESTING} brackets.")
    raise WamGeomError(
        f"The WKT that starts on line {_line_at(text, start)} has a bracket that is never closed. "
        "The file is probably truncated: export it again."
    )


def _parse_one(text: str, unclosed: list[Any]) -> shapely.Geometry:
    if curved := re.search(_CURVED, text[:40] if text[0] not in "Gg" else text, re.IGNORECASE):
        raise WamGeomError(
            f"is a {curved[0].upper()}, which is not supported. Convert it to polygons (ST_CurveToLine)."
        )
    try:
        return _parse_with(shapely.from_wkt, text, unclosed)
    except shapely.errors.GEOSException as error:
        if "POLYGON" in text[:12].upper():
            with suppress(shapely.errors.GEOSException):
                padded = shapely.from_wkt(_RING.sub(_pad_short_ring, text), on_invalid="fix")
                if padded is not None:
                    return padded
        raise WamGeomError(
            f"is malformed ({str(error).strip()}). Write finite coordinates as 'x y, x y', with decimal "
            "points."
        ) from error


def _pad_short_ring(ring: re.Match[str]) -> str:
    """GEOS cannot hold a ring of one or two points; a longer one is dropped by repair, with a warning."""
    points = ring[1].split(",")
    return f"({','.join(points + points[:1] * (4 - len(points)))})"


def _parse_with(parser: Callable[..., Any], record: str | bytes, unclosed: list[Any]) -> shapely.Geometry:
    with np.errstate(invalid="ignore", over="ignore"):
        try:
            return parser(record)
        except shapely.errors.GEOSException as error:
            closed = parser(record, on_invalid="fix") if "closed" in str(error) else None
            if closed is None:
                raise
    unclosed.append(shapely.get_coordinates(closed)[-2])
    return closed


def _hex_records(text: str) -> list[tuple[bytes, int]]:
    records = [_HEX.fullmatch(word.strip("\"'")) for word in text.split()]
    if not records or not all(records):
        raise WamGeomError("The file is not WKB, in binary or as hexadecimal text, or it is truncated.")
    return [part for record in records if record for part in _split_records(bytes.fromhex(record[1]))]


def _split_records(raw: bytes) -> list[tuple[bytes, int]]:
    """Cut WKB into its geometries with their SRIDs, because GEOS reads the first and ignores the rest."""
    records, start = [], 0
    while start < len(raw) and raw[start : start + 3] not in (b"\n", b"\r\n"):
        try:
            _, end, srid = walk(raw, start)
        except EndsEarly as fault:
            raise cut_short(f"it ends within the geometry that starts at {fault.place}") from None
        records.append((raw[start:end], srid))
        start = end
    return records


def _from_wkb(records: list[tuple[bytes, int]], options: ReadOptions) -> Features:
    crs, units = _common_crs(srid for _, srid in records)
    return replace(wkb_features([blob for blob, _ in records], options), crs=crs, units=units)


def _common_crs(codes: Iterable[int]) -> tuple[str | None, str | None]:
    known = sorted({code for code in codes if code > 0})
    if len(known) > 1:
        raise WamGeomError(f"The geometries have different SRIDs, {known}. Transform them to one.")
    return describe_crs(f"EPSG:{known[0]}" if known else None)
