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
from wam_geom.io.read.options import Layer, ReadOptions
from wam_geom.io.read.wkb_structure import Kind, Shape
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


@dataclass(frozen=True, slots=True)
class _Table:
    """A FlatBuffers table: where each of its fields is, if it is there."""

    content: bytes
    places: dict[str, int]

    @classmethod
    def referred_to(cls, content: bytes, reference: int, fields: str) -> _Table:
        start = reference + _unsigned(content, reference)
        directory = start - struct.unpack_from("<i", content, start)[0]
        (size,) = struct.unpack_from("<H", content, directory)
        offsets = struct.unpack_from(f"<{size // 2 - 2}H", content, directory + 4)
        places = {name: start + at for name, at in zip(fields.split(), offsets, strict=False) if at}
        return cls(content, places)

    def number(self, field: str, code: str, default: int = 0) -> int:
        place = self.places.get(field)
        return default if place is None else struct.unpack_from(f"<{code}", self.content, place)[0]

    def vector(self, field: str, dtype: str) -> Array:
        start, count = self._span(field)
        return np.frombuffer(self.content, dtype, count, start)

    def text(self, field: str) -> str:
        return self.vector(field, "u1").tobytes().decode(errors="replace")

    def table(self, field: str, fields: str) -> _Table | None:
        return self.referred_to(self.content, self.places[field], fields) if field in self.places else None

    def tables(self, field: str, fields: str) -> list[_Table]:
        start, count = self._span(field)
        return [self.referred_to(self.content, start + 4 * index, fields) for index in range(count)]

    def _span(self, field: str) -> tuple[int, int]:
        if field not in self.places:
            return 0, 0
        start = self.places[field] + _unsigned(self.content, self.places[field])
        return start + 4, _unsigned(self.content, start)


def _unsigned(content: bytes, position: int) -> int:
    return struct.unpack_from("<I", content, position)[0]


def _sized_table(content: bytes, position: int, fields: str) -> tuple[_Table, int]:
    """Return the table that follows its size at `position`, and the position after it."""
    end = position + 4 + _unsigned(content, position)
    if end > len(content):
        raise ValueError("it ends in the middle of a record")
    return _Table.referred_to(content[position + 4 : end], 0, fields), end


def flatgeobuf_layers(path: Path, name: str) -> list[Layer]:
    """Return the one layer of a file."""
    content = path.read_bytes()
    header, position = _sized_table(content, _MAGIC_BYTES, _HEADER)
    return [Layer(header.text("name") or name, partial(_read, content, header, position))]


def _read(content: bytes, header: _Table, position: int, options: ReadOptions) -> Features:
    announced = header.number("count", "Q")
    position += _index_bytes(announced, header.number("node_size", "H", _DEFAULT_NODE_SIZE))
    columns = _columns(header)
    geometries, rows = [], []
    while position < len(content):
        feature, position = _sized_table(content, position, _FEATURE)
        stored = feature.table("geometry", _GEOMETRY)
        geometries.append(_geometry(stored, header.number("type", "B")) if stored else None)
        rows.append(_properties(feature.vector("properties", "u1").tobytes(), _columns(feature) or columns))
    if len(rows) < announced:
        raise WamGeomError(
            f"The file is truncated: {len(rows):,} of its {announced:,} features are there. Copy it again."
        )
    numeric = {name for name, kind in columns if kind < len(_NUMBER_CODES)}
    data = columns_of(rows, numeric, dict(columns))
    crs, units = describe_crs(_crs(header.table("crs", _CRS)))
    return replace(shape_features(geometries, options), data=data, crs=crs, units=units)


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


def _geometry(stored: _Table, kind: int) -> Shape:
    kind = stored.number("type", "B") or kind
    if parts := stored.tables("parts", _GEOMETRY):
        # The parts of a multipolygon need not state their type.
        return Shape(kind, members=[_geometry(part, Kind.POLYGON) for part in parts])
    runs = np.split(stored.vector("xy", "<f8").reshape(-1, 2), stored.vector("ends", "<u4")[:-1].tolist())
    if kind == Kind.TIN:
        return Shape(kind, members=[Shape(Kind.TRIANGLE, [run]) for run in runs])
    return Shape(kind, runs)


def _properties(packed: bytes, columns: list[tuple[str, int]]) -> dict[str, Any]:
    row, position = {}, 0
    while position + 2 < len(packed):
        name, kind = columns[struct.unpack_from("<H", packed, position)[0]]
        position += 2
        if kind < len(_NUMBER_CODES):
            code = f"<{_NUMBER_CODES[kind]}"
            (row[name],) = struct.unpack_from(code, packed, position)
            position += struct.calcsize(code)
        else:
            start, position = position + 4, position + 4 + _unsigned(packed, position)
            row[name] = packed[start:position].decode(errors="replace")
    return row
