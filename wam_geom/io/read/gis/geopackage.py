"""The feature tables of a GeoPackage (OGC 12-128)."""

from __future__ import annotations

import itertools
import re
import sqlite3
from contextlib import closing
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

from wam_geom.inputs.attributes import as_column, as_number_column
from wam_geom.inputs.crs import describe_crs
from wam_geom.inputs.features import Features
from wam_geom.io.read.curved_features import wkb_features
from wam_geom.io.read.options import Layer, ReadOptions
from wam_geom.support.arrays import Array
from wam_geom.support.errors import WamGeomError
from wam_geom.support.host import NATIVE_CALL

_ENVELOPE_BYTES = (0, 32, 48, 48, 64)
_NUMERIC_TYPE = re.compile(r"(TINY|SMALL|MEDIUM|BIG)?INT|FLOAT|DOUBLE|REAL", re.IGNORECASE)
# A view may never end. Reading a table takes under one step of SQLite for each byte of the file.
_STEPS_PER_BYTE, _STEPS_PER_CHECK = 100, 10_000


def geopackage_layers(path: Path, name: str) -> list[Layer]:
    """Return a layer for each table that has geometry."""
    tables = _query(path, "SELECT table_name, column_name, srs_id FROM gpkg_geometry_columns")
    existing = {str(row[0]).lower() for row in _query(path, "SELECT name FROM sqlite_master")}
    return [Layer(row[0], partial(_read, path, *row)) for row in tables if str(row[0]).lower() in existing]


def _query(path: Path, statement: str, *parameters: Any) -> list[tuple[Any, ...]]:
    checks = itertools.count(-path.stat().st_size * _STEPS_PER_BYTE // _STEPS_PER_CHECK)
    try:
        with NATIVE_CALL, closing(sqlite3.connect(path)) as database:
            database.text_factory = lambda raw: raw.decode(errors="replace")
            database.set_progress_handler(lambda: next(checks) > 0, _STEPS_PER_CHECK)
            return database.execute(statement, parameters).fetchall()
    except sqlite3.Error as error:
        raise WamGeomError(
            f"The GeoPackage cannot be read ({error}). It is truncated or damaged, or has no features: "
            "export it again."
        ) from error


def _quoted(name: str) -> str:
    return "`" + name.replace("`", "``") + "`"


def _read(path: Path, table: str, geometry_column: str, system: int, options: ReadOptions) -> Features:
    fields = {
        name: kind
        for name, kind, is_key in _query(path, "SELECT name, type, pk FROM pragma_table_info(?)", table)
        if name.lower() != geometry_column.lower() and not (is_key and kind.upper() == "INTEGER")
    }
    rows = _query(path, f"SELECT {', '.join(map(_quoted, [geometry_column, *fields]))} FROM {_quoted(table)}")
    data = {name: _column(fields[name], [row[i] for row in rows]) for i, name in enumerate(fields, 1)}
    crs, units = describe_crs(_crs(path, system))
    features = wkb_features([_wkb(row[0]) if row[0] else None for row in rows], options)
    return replace(features, data=data, crs=crs, units=units)


def _column(kind: str, values: list[Any]) -> Array:
    if kind.upper() == "BOOLEAN":
        return as_column([bool(value) if isinstance(value, int) else value for value in values])
    return as_number_column(values) if _NUMERIC_TYPE.match(kind) else as_column(values)


def _crs(path: Path, system: int) -> str | None:
    names = [row[0] for row in _query(path, "SELECT name FROM pragma_table_info('gpkg_spatial_ref_sys')")]
    for row in _query(path, "SELECT * FROM gpkg_spatial_ref_sys WHERE srs_id = ?", system):
        entry = {name.lower(): str(value or "") for name, value in zip(names, row, strict=True)}
        if entry["organization"].upper() == "EPSG" and int(entry["organization_coordsys_id"] or 0) > 0:
            return f"EPSG:{entry['organization_coordsys_id']}"
        for text in (entry.get("definition_12_063", ""), entry["definition"]):
            if text and "undefined" not in text[:60].lower():
                return text
    return None


def _wkb(blob: bytes) -> bytes:
    if blob[:2] != b"GP":
        raise ValueError("a geometry lacks the GeoPackage header")
    return blob[8 + _ENVELOPE_BYTES[blob[3] >> 1 & 7] :]
