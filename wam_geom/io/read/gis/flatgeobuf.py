"""FlatGeobuf, version 3: a header, an index that is skipped, and features, each a FlatBuffers table."""

from __future__ import annotations

import struct
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from wam_geom.inputs.attributes import columns_of
from wam_geom.inputs.crs import describe_crs
from wam_geom.inputs.features import Features
from wam_geom.io.read.curved_features import shape_features
from wam_geom.io.read.faults import Damage, cut_short, damage_at
from wam_geom.io.read.options import Layer, ReadOptions
from wam_geom.io.read.wkb_structure import MAX_NESTING, STORED_KINDS, Kind, Shape
from wam_geom.support.arrays import Array
from wam_geom.support.errors import WamGeomError

_MAGIC_BYTES, _INDEX_NODE_BYTES, _DEFAULT_NODE_SIZE = 8, 40, 16
# The fields of each table in the schema, in order, as far as they are used.
_HEADER = "name envelope type has_z has_m has_t has_tm columns count node_size crs"
_CRS = "org code name description wkt code_string"
_COLUMN = "name type"
_FEATURE = "geometry properties columns"
_GEOMETRY = "ends xy z m t tm type parts"
# The struct code of each column type. Later types are text or bytes, with their length first.
_NUMBER_CODES = "bB?hHiIqQfd"
_HAVE_POINTS = (*range(Kind.POINT, Kind.MULTIPOLYGON), Kind.CIRCULAR_STRING, Kind.TIN, Kind.TRIANGLE)


@dataclass(frozen=True, slots=True)
class _Table:
    """A FlatBuffers table: where each of its fields is, if it is there."""

    content: bytes
    places: dict[str, int]

    @classmethod
    def referred_to(cls, content: bytes, reference: int, fields: str) -> _Table:
        start = reference + _unsigned(content, reference)
        directory = start - _unpack("i", content, start)[0]
        (size,) = _unpack("H", content, directory)
        offsets = _unpack(f"{max(size // 2 - 2, 0)}H", content, directory + 4)
        places = {name: start + at for name, at in zip(fields.split(), offsets, strict=False) if at}
        return cls(content, places)

    def number(self, field: str, code: str, default: int = 0) -> int:
        place = self.places.get(field)
        return default if place is None else _unpack(code, self.content, place)[0]

    def vector(self, field: str, dtype: str) -> Array:
        start, count = self._span(field, np.dtype(dtype).itemsize)
        return np.frombuffer(self.content, dtype, count, start)

    def text(self, field: str) -> str:
        return self.vector(field, "u1").tobytes().decode(errors="replace")

    def table(self, field: str, fields: str) -> _Table | None:
        return self.referred_to(self.content, self.places[field], fields) if field in self.places else None

    def tables(self, field: str, fields: str) -> list[_Table]:
        start, count = self._span(field, 4)
        return [self.referred_to(self.content, start + 4 * index, fields) for index in range(count)]

    def _span(self, field: str, item_bytes: int) -> tuple[int, int]:
        if field not in self.places:
            return 0, 0
        start = self.places[field] + _unsigned(self.content, self.places[field])
        count = _unsigned(self.content, start)
        _check_within(self.content, start + 4, count * item_bytes)
        return start + 4, count


def _check_within(content: bytes, position: int, size: int) -> None:
    if not 0 <= position <= len(content) - size:
        raise Damage("an offset or a count points outside it")


def _unpack(code: str, content: bytes, position: int) -> tuple[Any, ...]:
    _check_within(content, position, struct.calcsize(f"<{code}"))
    return struct.unpack_from(f"<{code}", content, position)


def _unsigned(content: bytes, position: int) -> int:
    return _unpack("I", content, position)[0]


def _sized_table(content: bytes, position: int, fields: str) -> tuple[_Table, int]:
    """Return the table that follows its size at `position`, and the position after it."""
    end = position + 4 + int.from_bytes(content[position : position + 4], "little")
    if end > len(content):
        raise cut_short(f"it ends within the record that starts at byte {position:,}")
    return _Table.referred_to(content[position + 4 : end], 0, fields), end


def flatgeobuf_layers(path: Path, name: str) -> list[Layer]:
    """Return the one layer of a file."""
    content = path.read_bytes()
    with damage_at("its header"):
        header, position = _sized_table(content, _MAGIC_BYTES, _HEADER)
        return [Layer(header.text("name") or name, partial(_read, content, header, position))]


def _read(content: bytes, header: _Table, position: int, options: ReadOptions) -> Features:
    with damage_at("its header"):
        announced, kind, columns = header.number("count", "Q"), header.number("type", "B"), _columns(header)
        position += _index_bytes(announced, header.number("node_size", "H", _DEFAULT_NODE_SIZE))
        crs, units = describe_crs(_crs(header.table("crs", _CRS)))
    shapes: list[Shape | None] = []
    rows = []
    while position < len(content):
        with damage_at(f"feature {len(shapes)}"):
            feature, position = _sized_table(content, position, _FEATURE)
            stored = feature.table("geometry", _GEOMETRY)
            shapes.append(_shape(stored, kind, len(feature.content))[0] if stored else None)
            rows.append(
                _properties(feature.vector("properties", "u1").tobytes(), _columns(feature) or columns)
            )
    if len(rows) < announced:
        raise cut_short(f"{len(rows):,} of its {announced:,} features are there")
    numeric = {name for name, code in columns if code < len(_NUMBER_CODES)}
    data = columns_of(rows, numeric, dict(columns))
    return replace(shape_features(shapes, options), data=data, crs=crs, units=units)


def _index_bytes(count: int, node_size: int) -> int:
    """The size of the packed R-tree, which has a root above even a single leaf."""
    if not count or not node_size:
        return 0
    levels = [count]
    while len(levels) == 1 or levels[-1] > 1:
        levels.append(-(-levels[-1] // max(node_size, 2)))
    return _INDEX_NODE_BYTES * sum(levels)


def _columns(table: _Table) -> list[tuple[str, int]]:
    return [(column.text("name"), column.number("type", "B")) for column in table.tables("columns", _COLUMN)]


def _crs(crs: _Table | None) -> str | None:
    if crs is None:
        return None
    authority, code = crs.text("org").upper() or "EPSG", crs.number("code", "i") or crs.text("code_string")
    named = f"{authority}:{code}" if code else None
    return named if named and authority == "EPSG" else crs.text("wkt") or named


def _shape(stored: _Table, kind: int, room: int, depth: int = 0) -> tuple[Shape, int]:
    """Return a geometry, and what it leaves of `room` bytes: parts that refer to the same bytes run out."""
    if depth > MAX_NESTING:
        raise WamGeomError(f"A geometry is nested more deeply than the limit of {MAX_NESTING} levels.")
    kind = stored.number("type", "B") or kind
    parts = stored.tables("parts", _GEOMETRY)
    xy, ends = stored.vector("xy", "<f8"), stored.vector("ends", "<u4")
    room -= 4 * len(parts) + xy.nbytes + ends.nbytes
    if room < 0:
        raise Damage("its geometry has more parts than there is room for")
    if not parts and not len(xy):
        return Shape(Kind.COLLECTION), room
    if kind not in STORED_KINDS:
        raise Damage(f"{kind} is not a type of geometry")
    if parts:
        members = []
        for part in parts:  # Those of a multipolygon need not state their type.
            member, room = _shape(part, Kind.POLYGON, room, depth + 1)
            members.append(member)
        return Shape(kind, members=[member for member in members if member.runs or member.members]), room
    cuts = ends[:-1].tolist()
    if kind not in _HAVE_POINTS or len(xy) % 2 or [*cuts, len(xy) // 2] != sorted([*cuts, len(xy) // 2]):
        raise Damage("its coordinates do not fit its type or the ends of its rings")
    runs = np.split(xy.reshape(-1, 2), cuts)
    if kind == Kind.TIN:
        return Shape(kind, members=[Shape(Kind.TRIANGLE, [run]) for run in runs]), room
    return Shape(kind, runs), room


def _properties(packed: bytes, columns: list[tuple[str, int]]) -> dict[str, Any]:
    row, position = {}, 0
    while position + 2 < len(packed):
        (column,) = _unpack("H", packed, position)
        if column >= len(columns):
            raise Damage(f"it has a value for column {column}, which is not declared")
        name, kind = columns[column]
        position += 2
        if kind < len(_NUMBER_CODES):
            (row[name],) = _unpack(_NUMBER_CODES[kind], packed, position)
            position += struct.calcsize(f"<{_NUMBER_CODES[kind]}")
        else:
            start, position = position + 4, position + 4 + _unsigned(packed, position)
            row[name] = packed[start:position].decode(errors="replace")
    return row
