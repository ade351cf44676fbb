"""GeoParquet 1.0 and 1.1, and Parquet's own geometry types, through pyarrow."""

from __future__ import annotations

import json
from dataclasses import replace
from functools import partial
from itertools import pairwise
from pathlib import Path
from typing import Any

import numpy as np

from wam_geom.inputs.attributes import as_column
from wam_geom.inputs.crs import LON_LAT, describe_crs
from wam_geom.inputs.features import Features
from wam_geom.inputs.geo_interface import parse_features
from wam_geom.io.read.curved_features import wkb_features
from wam_geom.io.read.faults import Damage, cut_short, quoted
from wam_geom.io.read.files import check_expanded_size
from wam_geom.io.read.options import Layer, ReadOptions, list_names
from wam_geom.support.arrays import Array
from wam_geom.support.checks import check_vertex_count
from wam_geom.support.errors import WamGeomError, require, warn
from wam_geom.support.host import NATIVE_CALL

_MARK, _ENCRYPTED_MARK = b"PAR1", b"PARE"
_USUAL_NAMES = ("geometry", "geom", "wkb_geometry", "wkb", "shape")
_LISTS_AROUND_A_POINT = {
    "point": 0, "multipoint": 1, "linestring": 1, "multilinestring": 2, "polygon": 2, "multipolygon": 3,
}  # fmt: skip
_EXPORT_LESS = "Export only the part that you need."
_BATCH_ROWS = 1024
"""A repeated value is stored once, so the expanded size is checked after every so many rows."""


def geoparquet_layers(path: Path, name: str) -> list[Layer]:
    """Return the one layer of a file."""
    return [Layer(name, partial(_read, path))]


def _read(path: Path, options: ReadOptions) -> Features:
    table, columns = _load(path.read_bytes())
    primary, described = next(iter(columns.items()))
    encoding = str(described.get("encoding", "WKB")).lower().removeprefix("geoarrow.")
    stored = table.column(primary).combine_chunks()
    stored = getattr(stored, "storage", stored)  # The host may have registered GeoArrow's types.
    if encoding == "wkb" and _is_binary(stored.type):
        features = wkb_features(stored.to_pylist(), options)
    elif encoding in _LISTS_AROUND_A_POINT:
        features = Features(parse_features(_native(stored, encoding), repair=options.repair)[0])
    else:
        raise WamGeomError(
            f"The column {quoted(primary)} is not binary WKB or one of GeoArrow's simple types, but "
            f"{quoted(encoding)} stored as {quoted(str(stored.type))}. Save it with WKB as the encoding."
        )
    if described.get("edges", "planar") != "planar":
        warn(
            "The file's edges follow the globe, but were read as straight in its coordinates. If they are "
            "long, add vertices along them before saving."
        )
    boxes = {name for name in table.column_names if _is_box(table.schema.field(name).type)}
    skipped = {*columns, *boxes, "__index_level_0__"}
    data = {name: _attribute(table.column(name)) for name in table.column_names if name not in skipped}
    crs = described.get("crs", LON_LAT)  # Null, unlike none at all, means that it is unknown.
    crs, units = describe_crs(json.dumps(crs) if isinstance(crs, dict) else crs)
    return replace(features, data=data, crs=crs, units=units)


def _load(content: bytes) -> tuple[Any, dict[str, dict[str, Any]]]:
    """Return the table, and the descriptions of its geometry columns with the primary one first."""
    arrow, parquet = (require(name, "gis", "Reading GeoParquet") for name in ("pyarrow", "pyarrow.parquet"))
    if content.startswith(_ENCRYPTED_MARK):
        raise WamGeomError("The Parquet file is encrypted. Save it without encryption.")
    if not _MARK.startswith(content[:4]):
        raise WamGeomError("The file is not Parquet, whatever its extension says. Export it again.")
    if len(content) <= 2 * len(_MARK) or not content.endswith(_MARK):
        raise cut_short("it lacks the footer with which Parquet ends")
    # Given bytes and told not to use threads, Arrow opens no file system and starts no pool.
    with NATIVE_CALL:
        try:
            file = parquet.ParquetFile(arrow.BufferReader(content), pre_buffer=False)
            columns, batches, size = _geometry_columns(file), [], 0
            check_vertex_count(file.metadata.num_rows)
            groups = map(file.metadata.row_group, range(file.num_row_groups))
            check_expanded_size(sum(group.total_byte_size for group in groups), _EXPORT_LESS)
            for batch in file.iter_batches(_BATCH_ROWS, use_threads=False):
                batch.validate(full=True)
                batches.append(batch)
                check_expanded_size(size := size + batch.nbytes, _EXPORT_LESS)
        except (OSError, arrow.ArrowInvalid, arrow.ArrowNotImplementedError) as error:
            raise WamGeomError(
                "pyarrow cannot decode the file: it is damaged, or newer than pyarrow. Export it again, or "
                "upgrade pyarrow."
            ) from error
        return arrow.Table.from_batches(batches, file.schema_arrow), columns


def _geometry_columns(file: Any) -> dict[str, dict[str, Any]]:
    """What GeoParquet's metadata says of the columns, or else Parquet's types, GeoArrow's, or their names."""
    metadata, schema = file.metadata.metadata or {}, file.schema_arrow
    if b"geo" in metadata:
        try:
            geo = json.loads(metadata[b"geo"])
            primary = geo.get("primary_column") or next(iter(geo["columns"]))
            columns = {primary: dict(geo["columns"][primary])} | geo["columns"]
        except (ValueError, LookupError, TypeError, AttributeError, StopIteration) as error:
            raise Damage("it describes no primary column", "the metadata 'geo'") from error
        if primary in schema.names:
            return columns
    columns = {}
    for column in map(file.schema.column, range(len(file.schema))):
        stated = json.loads(column.logical_type.to_json())
        if stated.get("Type") in ("Geometry", "Geography") and column.path in schema.names:
            columns[column.path] = _logical_type(stated, metadata)
    for field in schema:
        extension = field.metadata or {}
        if (kind := extension.get(b"ARROW:extension:name", b"").decode()).startswith("geoarrow."):
            stated = json.loads(extension.get(b"ARROW:extension:metadata") or "{}")
            columns.setdefault(field.name, {"crs": None, **stated, "encoding": kind})
    named = [field.name for field in schema if field.name.lower() in _USUAL_NAMES and _is_binary(field.type)]
    if not (columns or named):
        raise WamGeomError(
            f"The Parquet file has no geometry, only the columns {list_names(schema.names)}. Save it as "
            "GeoParquet, or a table of coordinates as CSV."
        )
    return columns or {name: {"crs": None} for name in named}


def _logical_type(stated: dict[str, Any], metadata: dict[bytes, bytes]) -> dict[str, Any]:
    crs = stated.get("crs") or LON_LAT
    if isinstance(crs, str):
        scheme, _, key = crs.partition(":")
        if scheme == "srid":
            crs = None if key == "0" else f"EPSG:{key}"
        elif scheme == "projjson":
            crs = metadata.get(key.encode(), b"").decode()
    return {"crs": crs, "edges": "planar" if stated["Type"] == "Geometry" else "spherical"}


def _is_binary(kind: Any) -> bool:
    return str(kind) in ("binary", "large_binary", "binary_view")


def _is_box(kind: Any) -> bool:
    """Whether a column is the bounding box that lets other readers skip rows."""
    return str(kind).startswith("struct<") and {"xmin", "ymax"} <= {field.name for field in kind}


def _native(stored: Any, encoding: str) -> list[dict[str, Any] | None]:
    """Return GeoArrow's nested lists of points as GeoJSON geometries."""
    is_present, lengths = stored.is_valid().to_pylist(), []
    for _ in range(_LISTS_AROUND_A_POINT[encoding]):
        lengths.append([length or 0 for length in stored.value_lengths().to_pylist()])
        stored = stored.flatten()
    if hasattr(stored.type, "list_size"):  # Interleaved.
        width = stored.type.list_size
        points = [point or [np.nan] * width for point in stored.to_pylist()]
        items: Any = np.array(points, float).reshape(-1, width)[:, :2]
    else:
        items = np.array([stored.field(axis).to_pylist() for axis in "xy"], float).T
    for counts in reversed(lengths):
        items = [items[start:end] for start, end in pairwise(np.cumsum([0, *counts]).tolist())]
    if encoding == "point":
        items = [[] if np.isnan(point).all() else point.tolist() for point in items]
    return [
        {"type": encoding, "coordinates": item} if present else None
        for item, present in zip(items, is_present, strict=True)
    ]


def _attribute(column: Any) -> Array:
    import pyarrow as arrow

    if arrow.types.is_decimal(column.type):
        return as_column([None if value is None else float(value) for value in column.to_pylist()])
    if arrow.types.is_timestamp(column.type):  # Python's own have no nanoseconds.
        column = column.cast(arrow.timestamp("us", column.type.tz), safe=False)
    try:
        return as_column(column.to_pylist())
    except (ValueError, OverflowError):  # A date beyond the year 9999 need not cost the region.
        return as_column([None] * len(column))
