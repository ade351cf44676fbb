"""Parse JSON, or a sequence of JSON values, and the positions in it."""

from __future__ import annotations

import contextlib
import json
import re
from pathlib import Path
from typing import Any

import numpy as np

from wam_geom.io.read.faults import Damage, cut_short
from wam_geom.io.read.files import read_text
from wam_geom.support.arrays import Array
from wam_geom.support.errors import WamGeomError

# Sequences of GeoJSON objects are separated by line ends or by the record separator of RFC 8142.
_SEPARATOR = re.compile(r"[\s\x1e]*")
_LAST_WORD = re.compile(r"[-+.\w]*\s*")


def json_members(path: Path) -> list[Any]:
    """Return the values in a file, with the items of a list in its place."""
    try:
        return _parse_json(read_text(path))
    except WamGeomError as error:
        # In East Asian code pages, the second byte of a character can look like a backslash.
        for encoding in ("cp932", "cp936", "cp950") if "\\escape" in str(error) else ():
            with contextlib.suppress(ValueError):
                return _parse_json(path.read_bytes().decode(encoding))
        raise


def _parse_json(text: str) -> list[Any]:
    decoder = json.JSONDecoder(strict=False)
    members: list[Any] = []
    position = 0
    while (position := _SEPARATOR.match(text, position).end()) < len(text):  # type: ignore[union-attr]
        try:
            member, position = decoder.raw_decode(text, position)
        except json.JSONDecodeError as error:
            raise _json_fault(error) from error
        except (RecursionError, ValueError) as error:
            raise WamGeomError("The JSON is nested too deeply, or has too long a number.") from error
        members.extend(member if isinstance(member, list) else [member])
    return members


def _json_fault(error: json.JSONDecodeError) -> WamGeomError:
    place = f"line {error.lineno:,}, column {error.colno:,}"
    if error.msg.startswith("Unterminated") or _LAST_WORD.fullmatch(error.doc, error.pos):
        return cut_short(f"it is not valid JSON, as what is open at {place} is never closed")
    return Damage(f"it is not valid JSON ({error.msg[0].lower()}{error.msg[1:]})", place)


def json_positions(positions: Any, place: str) -> Array:
    """Return the x and y of a list of positions, which may have further numbers or nulls."""
    if isinstance(positions, list):
        with contextlib.suppress(TypeError, ValueError, LookupError, OverflowError):
            pairs = [position[:2] for position in positions]
            points = np.array(pairs) if pairs else np.empty((0, 2))
            if points.dtype.kind in "iuf" and points.shape == (len(pairs), 2):
                return points.astype(float)
    raise Damage("its positions are not [x, y] pairs of numbers", place)
