"""The feature tables of a GeoPackage (OGC 12-128)."""

from __future__ import annotations

import itertools
import re
import sqlite3
import struct
from contextlib import closing
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

from wam_geom.inputs.attributes import as_column, as_number_column
from wam_geom.inputs.crs import describe_crs
from wam_geom.inputs.features import Features
from wam_geom.io.read.curved_features import wkb_features
from wam_geom.io.read.faults import Damage, cut_short, quoted
from wam_geom.io.read.files import first_bytes
from wam_geom.io.read.options import Layer, ReadOptions
from wam_geom.support.arrays import Array
from wam_geom.support.errors import WamGeomError
from wam_geom.support.host import NATIVE_CALL

_GEOMETRY_COLUMNS, _SYSTEMS = "gpkg_geometry_columns", "gpkg_spatial_ref_sys"
_HEADER_BYTES, _IS_EMPTY = 100, 0x10
_ENVELOPE_BYTES = (0, 32, 48, 48, 64)
_NUMERIC_TYPE = re.compile(r"(TINY|SMALL|MEDIUM|BIG)?INT|FLOAT|DOUBLE|REAL", re.IGNORECASE)
# A view may never end. Reading a table takes under one step of SQLite for each byte of the file.
_STEPS_PER_BYTE, _STEPS_PER_CHECK = 100, 10_000


def geopackage_layers(path: Path, name: str) -> list[Layer]:
    """Return a layer for each table that has geometry."""
    _check_size(path)
    existing = {
        str(row[0]).lower() for row in _query(path, "sqlite_master", "SELECT name FROM sqlite_master")
    }
    if _GEOMETRY_COLUMNS not in existing:
        raise WamGeomError(
            f"The database has no table {_GEOMETRY_COLUMNS}, and so no features of a GeoPackage. If it holds "
            "tiles, or is a SpatiaLite file, export the polygons with QGIS or ogr2ogr."
        )
    tables = _query(
        path, _GEOMETRY_COLUMNS, f"SELECT table_name, column_name, srs_id FROM {_GEOMETRY_COLUMNS}"
    )
    return [
        Layer(str(table), partial(_read, path, str(table), str(column), system))
        for table, column, system in tables
        if str(table).lower() in existing
    ]


def _check_size(path: Path) -> None:
    """SQLite would fill a last page that is cut short with zeros."""
    header, size = first_bytes(path, _HEADER_BYTES), path.stat().st_size
    if size < _HEADER_BYTES:
        raise cut_short("it ends within SQLite's header")
    page_bytes, change, pages, counted_at = struct.unpack(">16xH6xII60xI4x", header)
    announced = pages * (2**16 if page_bytes == 1 else page_bytes)
    if change == counted_at and size < announced and not path.with_suffix(".gpkg-wal").exists():
        raise cut_short(f"it has {size:,} of {announced:,} bytes")


def _query(path: Path, table: str, statement: str, *parameters: Any) -> list[tuple[Any, ...]]:
    checks = itertools.count(-path.stat().st_size * _STEPS_PER_BYTE // _STEPS_PER_CHECK)
    try:
        with NATIVE_CALL, closing(sqlite3.connect(path)) as database:
            database.text_factory = lambda raw: raw.decode(errors="replace")
            database.set_progress_handler(lambda: next(checks) > 0, _STEPS_PER_CHECK)
            return database.execute(statement, parameters).fetchall()
    except UnicodeDecodeError as error:
        raise Damage("a name is not text", "the definitions of its tables") from error
    except sqlite3.Error as error:
        raise _refusal(getattr(error, "sqlite_errorcode", 0) & 0xFF, quoted(table)) from error


def _refusal(code: int, table: str) -> WamGeomError:
    if code == sqlite3.SQLITE_NOTADB:
        return Damage("SQLite does not accept it", "its header")
    if code == sqlite3.SQLITE_CORRUPT:
        return Damage("its pages fail SQLite's checks", f"the table {table}")
    if code == sqlite3.SQLITE_INTERRUPT:
        return WamGeomError(f"The view {table} takes too long to compute. Export it as a table.")
    return WamGeomError(
        f"SQLite cannot read {table}, which may lack a column or be a view that needs an extension. "
        "Export the layer with QGIS or ogr2ogr."
    )


def _quoted(name: str) -> str:
    return "`" + name.replace("`", "``") + "`"


def _read(path: Path, table: str, geometry_column: str, system: int, options: ReadOptions) -> Features:
    fields = {
        name: kind
        for name, kind, is_key in _query(
            path, table, "SELECT name, type, pk FROM pragma_table_info(?)", table
        )
        if name.lower() != geometry_column.lower() and not (is_key and kind.upper() == "INTEGER")
    }
    rows = _query(
        path, table, f"SELECT {', '.join(map(_quoted, [geometry_column, *fields]))} FROM {_quoted(table)}"
    )
    data = {name: _column(fields[name], [row[i] for row in rows]) for i, name in enumerate(fields, 1)}
    crs, units = describe_crs(_crs(path, system))
    features = wkb_features([_wkb(row[0], index, table) for index, row in enumerate(rows)], options)
    return replace(features, data=data, crs=crs, units=units)


def _column(kind: str, values: list[Any]) -> Array:
    if kind.upper() == "BOOLEAN":
        return as_column([bool(value) if isinstance(value, int) else value for value in values])
    return as_number_column(values) if _NUMERIC_TYPE.match(kind) else as_column(values)


def _crs(path: Path, system: int) -> str | None:
    names = [row[0] for row in _query(path, _SYSTEMS, "SELECT name FROM pragma_table_info(?)", _SYSTEMS)]
    for row in _query(path, _SYSTEMS, f"SELECT * FROM {_SYSTEMS} WHERE srs_id = ?", system):
        entry = {name.lower(): str(value or "") for name, value in zip(names, row, strict=True)}
        code = entry.get("organization_coordsys_id", "").strip()
        if entry.get("organization", "").upper() == "EPSG" and code.isdecimal() and int(code):
            return f"EPSG:{code}"
        for text in (entry.get("definition_12_063", ""), entry.get("definition", "")):
            if text and "undefined" not in text[:60].lower():
                return text
    return None


def _wkb(blob: Any, index: int, table: str) -> bytes | None:
    if not blob:
        return None
    if isinstance(blob, bytes) and blob[:2] == b"GP" and len(blob) >= 8:
        envelope = blob[3] >> 1 & 7
        wkb = blob[8 + _ENVELOPE_BYTES[envelope] :] if envelope < len(_ENVELOPE_BYTES) else b""
        if wkb or blob[3] & _IS_EMPTY:
            return wkb
    raise Damage("its geometry lacks a GeoPackage's header", f"feature {index} of {quoted(table)}")
