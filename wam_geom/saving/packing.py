"""Plain or smaller forms of geometries and corners."""

from __future__ import annotations

from collections.abc import Callable
from itertools import pairwise
from typing import Any

import numpy as np
import shapely

from wam_geom.io.read.wkb_structure import walk
from wam_geom.pieces.atlas import Atlas
from wam_geom.saving.kind import Record, State
from wam_geom.support.arrays import Array

_POLYGON = b"\x01\x03\x00\x00\x00"
"""How the well-known binary of a plain polygon starts."""


def holds_geometries(value: Any) -> bool:
    is_column = isinstance(value, np.ndarray) and value.dtype == object and value.ndim == 1
    return is_column and all(item is None or isinstance(item, shapely.Geometry) for item in value)


def geometries_record(geometries: Array) -> Record:
    """Well-known binary, end to end. A missing geometry takes no bytes."""
    blobs = [blob or b"" for blob in shapely.to_wkb(geometries.copy(), byte_order=1)]
    offsets = np.cumsum([0, *map(len, blobs)])
    return Record("geometries", {"wkb": np.frombuffer(b"".join(blobs), np.uint8), "offsets": offsets})


def _geometries(wkb: Array, offsets: Array) -> Array:
    joined = wkb.tobytes()
    blobs = [joined[start:end] or None for start, end in pairwise(offsets.tolist())]
    for blob in blobs:
        if blob is not None and not blob.startswith(_POLYGON):
            walk(blob, 0)  # refuses nesting that would overflow GEOS's stack
    with np.errstate(invalid="ignore"):  # cells may hold NaN, and are judged where they are used
        return shapely.from_wkb(np.array(blobs, dtype=object))


def indexed_points(points: Array) -> Record:
    """Points ``(..., 2)`` that repeat, each held once. They are compared as bytes, to keep signed zeros."""
    rows = np.ascontiguousarray(points, float).reshape(-1, 2)
    _, first, index = np.unique(rows.view("V16").ravel(), return_index=True, return_inverse=True)
    index = index.astype(np.min_scalar_type(len(first))).reshape(points.shape[:-1])
    return Record("indexed_points", {"points": rows[first], "index": index})


def piece_starts(atlas: State) -> Array:
    return Atlas(atlas["groups"]).starts


PLAIN_KINDS: dict[str, Callable[..., Any]] = {
    "geometries": _geometries,
    "geometry": lambda wkb: _geometries(wkb, np.array([0, len(wkb)]))[0],
    "indexed_points": lambda points, index: points[index],
}
"""The kinds that stand for arrays and shapely's objects, each with its function of its fields."""
