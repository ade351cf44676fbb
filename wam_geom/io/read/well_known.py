"""Read well-known text and binary, with or without PostGIS's SRID."""

from __future__ import annotations

import re
from collections.abc import Iterable
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

import shapely

from wam_geom.inputs.crs import describe_crs
from wam_geom.inputs.features import Features
from wam_geom.io.read.curved_features import shape_features, wkb_features
from wam_geom.io.read.faults import Damage, cut_short, line_at, quoted
from wam_geom.io.read.files import decode, read_text
from wam_geom.io.read.options import ReadOptions
from wam_geom.io.read.wkb_structure import MAX_NESTING, EndsEarly, Shape, walk
from wam_geom.io.read.wkt_structure import parse
from wam_geom.support.errors import WamGeomError

_CURVED = "CIRCULARSTRING|COMPOUNDCURVE|CURVEPOLYGON|MULTICURVE|MULTISURFACE|POLYHEDRALSURFACE|TIN|TRIANGLE"
WKT_START = re.compile(
    r"(?:SRID\s*=\s*(?P<srid>\d+)\s*;\s*)?\b(?P<body>(?:(?:MULTI)?(?:POINT|LINESTRING|POLYGON)|LINEARRING|"
    rf"GEOMETRYCOLLECTION|{_CURVED})\s*(?:ZM|Z|M)?\s*(?:EMPTY\b|(?=\(\s*(?:[-+.\d(]|nan|inf|MULTI|POINT|LINE|POLYGON|GEOM|{_CURVED}|EMPTY))))",
    re.IGNORECASE,
)
_IS_CURVED = re.compile(_CURVED, re.IGNORECASE)
_BRACKET = re.compile(r"[()]")
_HEX_START = re.compile(r"(?:\\x|0x)?0[01][0-9a-f]{8}", re.IGNORECASE)
_HEX_DIGITS = re.compile(r"(?:\\x|0x)?([0-9a-f]+)", re.IGNORECASE)
_STRAY_COORDINATES = re.compile(
    r"\d\s+[-+.\d]+(?:[eE][-+]?\d+)?\s*\)|\(\s*[-+.\d]+(?:[eE][-+]?\d+)?\s+[-+.\d]"
)
_WHOLE_LINE = re.compile(r"\)[^\n,()]*\n[ \t]*\w")
"""A line that ends a geometry, as no comma follows, and another after it."""
_BEGUN = re.compile(
    r"(^|\n)[ \t]*(SRID\b.*|(MULTI|POLY|LINE|CURVEP|CIRCULARS|COMPOUNDC|GEOMETRYC)\w*)[\s(]*\Z|"
    rf"\b(POLYGON|MULTIPOLYGON|GEOMETRYCOLLECTION|{_CURVED})\s*((ZM|Z|M)\s*)?\([\sA-Z(]{{0,80}}\Z",
    re.IGNORECASE,
)
"""The start of a geometry, at the end of a text."""


def read_wkt(path: Path, options: ReadOptions) -> Features:
    """Return every geometry in a text file. Titles, quotes and other columns around them are ignored."""
    text = re.sub(r"(?m)^[ \t]*(#|--|//).*$", "", read_text(path))
    text = text.replace("\u2212", "-").replace("\xa0", " ")
    shapes, codes = [], set()
    position = 0
    while start := WKT_START.search(text, position):
        _check_between(text, position, start.start())
        position = start.end() if start["body"].upper().endswith("EMPTY") else _closing(text, start.end())
        shapes.append(_parsed(text, start.start("body"), position))
        codes.add(int(start["srid"] or 0))
    if not shapes and _HEX_START.match(text.lstrip()):
        return _from_wkb(_hex_records(text), options)
    if not shapes:
        raise WamGeomError("The file holds no WKT geometry, such as POLYGON ((0 0, 1 0, 0 1, 0 0)).")
    _check_between(text, position, len(text))
    if _BEGUN.search(text[position:]):
        raise cut_short("its last geometry has no coordinates")
    crs, units = _common_crs(codes)
    return replace(shape_features(shapes, options), crs=crs, units=units)


def read_wkb(path: Path, options: ReadOptions) -> Features:
    """Return the geometries of a binary file, or of hexadecimal text with one on each line."""
    raw = path.read_bytes()
    if raw[0] > 1 or raw[1:2] == b"0":
        return _from_wkb(_hex_records(decode(raw)), options)
    try:
        records = _split_records(raw)
    except EndsEarly as fault:
        raise cut_short(f"it ends within the geometry that starts at {fault.place}") from None
    return _from_wkb(records, options)


def _check_between(text: str, start: int, end: int) -> None:
    if stray := _STRAY_COORDINATES.search(text, start, end):
        raise WamGeomError(
            f"{line_at(text, stray.start()).capitalize()} has coordinates outside any WKT geometry. "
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
    if _WHOLE_LINE.search(text, start):
        raise Damage("a geometry has a bracket that is never closed", line_at(text, start))
    raise cut_short(f"the geometry that starts on {line_at(text, start)} has a bracket that is never closed")


def _parsed(text: str, start: int, end: int) -> Shape | shapely.Geometry:
    """Leave to GEOS what it can read, as it is several times faster."""
    one = text[start:end]
    if not (_IS_CURVED.search if one[0] in "Gg" else _IS_CURVED.match)(one):
        with suppress(shapely.errors.GEOSException, NotImplementedError, UnicodeError):
            return shapely.from_wkt(one)
    return parse(text, start)[0]


def _hex_records(text: str) -> list[tuple[bytes, int]]:
    records, words = [], list(re.finditer(r"""[^\s"']+""", text))
    if not words or not _HEX_START.match(words[0][0]):
        raise WamGeomError("The file is not WKB, in binary or as hexadecimal text. Check its format.")
    for word in words:
        digits = _HEX_DIGITS.fullmatch(word[0])
        try:
            if not digits:
                raise Damage(f"{quoted(word[0])} is not hexadecimal")
            if len(digits[1]) % 2:
                raise EndsEarly("a geometry has an odd number of hexadecimal digits")
            records += _split_records(bytes.fromhex(digits[1]))
        except Damage as damage:
            line = line_at(text, word.start())
            if isinstance(damage, EndsEarly) and word is words[-1]:
                raise cut_short(f"it ends within the geometry on {line}") from None
            raise Damage(damage.what, line) from None
    return records


def _split_records(raw: bytes) -> list[tuple[bytes, int]]:
    """Cut WKB into its geometries with their SRIDs, because GEOS reads the first and ignores the rest."""
    records, start = [], 0
    while start < len(raw) and raw[start : start + 3] not in (b"\n", b"\r\n"):
        _, end, srid = walk(raw, start)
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
