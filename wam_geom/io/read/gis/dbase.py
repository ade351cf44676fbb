"""The dBASE table that holds a Shapefile's attributes."""

from __future__ import annotations

import contextlib
import re
import struct
from pathlib import Path

import numpy as np

from wam_geom.inputs.attributes import as_column, as_number_column
from wam_geom.io.read.faults import Damage, cut_short
from wam_geom.support.arrays import Array

_DESCRIPTOR_BYTES, _END_OF_FIELDS, _DELETED = 32, 0x0D, ord("*")
_HEADER = "the header of the .dbf"
# The language drivers that mean each code page. Others are taken for UTF-8, or failing that for Latin-1.
_DRIVERS = {
    437: (1, 11, 13, 15, 17, 21, 24, 25, 27), 850: (2, 10, 14, 16, 18, 20, 22, 26, 29, 37, 55),
    852: (31, 34, 35, 64, 100, 135), 857: (107, 136), 860: (36,), 861: (103,), 863: (28, 108),
    865: (8, 23, 102), 866: (38, 101), 737: (106, 134), 874: (80, 124), 932: (19, 123), 936: (77, 122),
    949: (78, 121), 950: (79, 120), 1250: (200,), 1251: (201,), 1252: (3, 88, 89), 1253: (203,),
    1254: (202,), 1255: (125,), 1256: (126,), 1257: (204,),
}  # fmt: skip
_TRUTH = {**dict.fromkeys("TtYy", True), **dict.fromkeys("FfNn", False)}


def read_dbase(path: Path, count: int) -> tuple[dict[str, Array], Array]:
    """Return the columns of the first `count` rows, and a mask of the rows that are not marked deleted."""
    content = path.read_bytes()
    if len(content) < _DESCRIPTOR_BYTES:
        raise cut_short("the Shapefile's .dbf ends within its header")
    rows, header_size, row_size = struct.unpack_from("<4xIHH", content)
    if header_size < _DESCRIPTOR_BYTES or not row_size:
        raise Damage("it leaves no room for itself or for a row", _HEADER)
    # Some writers count a last byte that they leave out.
    if header_size + rows * row_size > len(content) + 1:
        raise cut_short(f"the Shapefile's .dbf ends before the last of its {rows:,} rows")
    if rows < count:
        raise Damage(f"it counts {rows:,} row(s) for {count:,} shapes", _HEADER)
    content += b" "
    starts = range(header_size, header_size + count * row_size, row_size)
    encodings = _encodings(path.with_suffix(".cpg"), content[29])
    columns, offset = {}, 1
    for position in range(_DESCRIPTOR_BYTES, header_size - _DESCRIPTOR_BYTES + 1, _DESCRIPTOR_BYTES):
        if content[position] == _END_OF_FIELDS:
            break
        label, kind, width = struct.unpack_from("<11sc4xB", content, position)
        cells = [content[start + offset : start + offset + width] for start in starts]
        name, *texts = _decoded([label, *cells], encodings)
        columns[name] = _column(kind, texts)
        offset += width
    if offset > row_size:
        raise Damage("its fields are wider than its rows", _HEADER)
    return columns, np.array([content[start] != _DELETED for start in starts], dtype=bool)


def _encodings(code_page_file: Path, driver: int) -> list[str]:
    """Return the encodings that the files state, the more trusted first."""
    stated = code_page_file.read_bytes().decode("latin-1").strip() if code_page_file.exists() else ""
    if number := re.fullmatch(r"(?i)(?:ANSI|OEM)?\s*(8859)?-?(\d+)", stated):
        stated = ("iso8859-" if number[1] else "cp") + number[2]
    pages = [f"cp{page}" for page, drivers in _DRIVERS.items() if driver in drivers]
    return [stated, *pages] if stated else pages


def _decoded(cells: list[bytes], encodings: list[str]) -> list[str]:
    cells = [cell.partition(b"\0")[0].strip(b" ") for cell in cells]
    for encoding in encodings:  # Writers cut text at the field's width, also in the middle of a character.
        with contextlib.suppress(LookupError, ValueError):
            texts = [cell.decode(encoding, errors="replace").rstrip("\ufffd") for cell in cells]
            if not any("\ufffd" in text for text in texts):
                return texts
    with contextlib.suppress(UnicodeDecodeError):
        return [cell.decode("utf-8") for cell in cells]
    return [cell.decode("latin-1") for cell in cells]


def _column(kind: bytes, texts: list[str]) -> Array:
    if kind in b"NF":  # Stars stand for no value, and some writers use their locale's decimal comma.
        return as_number_column([text.strip("*").replace(",", ".") for text in texts])
    if kind == b"L":
        return as_column([_TRUTH.get(text) for text in texts])
    if kind == b"D":
        texts = [re.sub(r"^(\d{4})(\d\d)(\d\d)$", r"\1-\2-\3", t) if t.strip("0") else "" for t in texts]
    return as_column([text or None for text in texts])
