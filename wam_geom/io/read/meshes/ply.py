"""Read PLY. meshio takes unsigned bytes for signed ones, and misplaces the properties of faces."""

from __future__ import annotations

import re
import struct
from dataclasses import dataclass, field
from itertools import chain
from typing import Any

import numpy as np

from wam_geom.io.read.faults import Damage, cut_short, quoted
from wam_geom.io.read.files import as_utf8, decode, unicode_encoding
from wam_geom.io.read.meshes.mesh import Mesh, blocks_of, face
from wam_geom.io.read.meshes.text import Rows, integers, numbers, rows_of, whole
from wam_geom.support.arrays import Array
from wam_geom.support.errors import WamGeomError

# Each struct code has a name after C and a name by its size; those of 64-bit integers have only the second.
_C_TYPES = ("char", "uchar", "short", "ushort", "int", "uint", "float", "double")
_CODES = dict(zip(_C_TYPES, "bBhHiIfd", strict=True))
_CODES |= {np.dtype(code).name: code for code in "bBhHiIqQfd"}
_BYTE_ORDERS = {"ascii": "", "binary_little_endian": "<", "binary_big_endian": ">"}


@dataclass
class _Element:
    """A table of the file. A property has one type code, or for a list those of its length and entries."""

    name: str
    count: int
    properties: dict[str, str] = field(default_factory=dict)


class _Body:
    """The numbers after the header. Text is turned into doubles, which keep all its digits."""

    def __init__(self, content: bytes, byte_order: str) -> None:
        self._is_text, self._order, self._position = not byte_order, byte_order or "=", 0
        self._content = numbers(content.split()).tobytes() if self._is_text else content

    def table(self, element: _Element) -> dict[str, Any]:
        """The columns of the next element: arrays, or lists of rows."""
        if not 0 <= element.count <= len(self._content) - self._position:
            raise cut_short(f"its header announces {element.count:,} rows, and fewer follow")
        found: dict[str, Any] = {name: [] for name in element.properties}
        if all(len(codes) == 1 for codes in element.properties.values()):
            row = np.dtype([(name, self._order + self._stored(c)) for name, c in element.properties.items()])
            start = self._advance(element.count * row.itemsize)
            rows = np.frombuffer(self._content, row, element.count, start)
            found = {name: rows[name] for name in found}
        else:
            for _ in range(element.count):
                for name, codes in element.properties.items():
                    (first,) = self._take(codes[0], 1)
                    found[name].append(self._list(codes[1], first) if codes[1:] else first)
        return {
            name: found[name] if codes[1:] else self._typed(np.asarray(found[name]), codes)
            for name, codes in element.properties.items()
        }

    def has_more_text(self) -> bool:
        return self._is_text and self._position < len(self._content)

    def _stored(self, code: str) -> str:
        return "d" if self._is_text else code

    def _typed(self, values: Array, code: str) -> Array:
        return whole(values) if self._is_text and code not in "fd" else values.astype(self._stored(code))

    def _advance(self, size: int) -> int:
        start, self._position = self._position, self._position + size
        if not start <= self._position <= len(self._content):
            raise cut_short("its header announces more rows than follow")
        return start

    def _list(self, code: str, length: float) -> tuple[Any, ...]:
        if not (length >= 0 and float(length).is_integer()):
            raise Damage(f"{length:g} stands where the length of a list should", words=[f"{length:g}"])
        return self._take(code, int(length))

    def _take(self, code: str, count: int) -> tuple[Any, ...]:
        start = self._advance(count * struct.calcsize(self._order + self._stored(code)))
        return struct.unpack_from(f"{self._order}{count}{self._stored(code)}", self._content, start)


def read_ply(content: bytes) -> Mesh:
    """Return the faces, with the other properties of vertices and faces as data."""
    if unicode_encoding(content[:16]) or b"format ascii" in content[:1000]:
        content = as_utf8(content)
    # The body may begin with a byte that looks like a line end, so only that of the first line is dropped.
    first = re.match(rb"ply[ \t]*(\r\n|\n|\r)", content)
    end = first and re.search(rb"[\r\n]end_header[ \t]*" + first[1], content)
    if not first:
        raise WamGeomError("The file does not start with ply, so it is not PLY. Check its extension.")
    if not end:
        raise cut_short("its header has no end_header line")
    byte_order, elements = _header(decode(content[: end.start()]))
    body = _Body(content[end.end() :], byte_order)
    tables = {element.name: body.table(element) for element in elements if element.properties}
    if body.has_more_text():
        raise Damage("it has more rows than its header announces", "its end")
    if "tristrips" in tables:
        raise WamGeomError("The file holds triangle strips, which are not supported. Export it with faces.")
    vertices, faces = tables.get("vertex", {}), tables.get("face", {})
    if not {"x", "y"} <= _scalars(vertices).keys():
        raise WamGeomError("The header declares no vertex element with x and y. Export the mesh again.")
    points = np.column_stack([vertices.pop(axis) for axis in ("xyz" if "z" in vertices else "xy")])
    corners = faces.get("vertex_indices", faces.get("vertex_index", []))
    if not isinstance(corners, list) or any(len(column) != len(corners) for column in faces.values()):
        raise WamGeomError("The header's faces have no list named vertex_indices. Export the mesh again.")
    whole(np.fromiter(chain.from_iterable(corners), float))
    blocks = blocks_of(map(face, corners))
    return Mesh(points, blocks, _scalars(vertices)).with_cell_data(_scalars(faces))


def _scalars(table: dict[str, Any]) -> dict[str, Array]:
    return {name: values for name, values in table.items() if not isinstance(values, list)}


def _header(text: str) -> tuple[str, list[_Element]]:
    byte_order, elements = "", []
    with Rows(rows_of(text, comment="\0")) as rows:
        for row in rows:
            match row:
                case ["format", encoding, *_] if encoding in _BYTE_ORDERS:
                    byte_order = _BYTE_ORDERS[encoding]
                case ["element", name, count, *_]:
                    elements.append(_Element(name, integers([count])[0]))
                case ["property", "list", length, entry, *words] if elements:
                    _add_property(elements[-1], " ".join(words), [length, entry])
                case ["property", entry, *words] if elements:
                    _add_property(elements[-1], " ".join(words), [entry])
                case ["format" | "element" | "property", *_]:
                    raise Damage(f"{quoted(row)} is incomplete or out of place")
    return byte_order, elements


def _add_property(element: _Element, name: str, types: list[str]) -> None:
    if not name or not set(types) <= _CODES.keys():
        raise Damage("a property lacks a name, or one of PLY's types")
    if name in element.properties:
        raise Damage(f"two properties are named {name!r}")
    element.properties[name] = "".join(_CODES[word] for word in types)
