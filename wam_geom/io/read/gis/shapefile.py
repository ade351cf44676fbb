"""Shapefiles, after the ESRI Shapefile Technical Description."""

from __future__ import annotations

import struct
from functools import partial
from itertools import pairwise
from pathlib import Path

import numpy as np
import shapely

from wam_geom.inputs.crs import describe_crs
from wam_geom.inputs.features import Features
from wam_geom.inputs.geo_interface import lines_through, report_unclosed, unclosed_ends
from wam_geom.io.read.faults import Damage, cut_short, damage_at
from wam_geom.io.read.files import decode
from wam_geom.io.read.gis.dbase import read_dbase
from wam_geom.io.read.options import Layer, ReadOptions
from wam_geom.io.read.surfaces import plan_view, report_solids
from wam_geom.planar.geometries import join, object_array
from wam_geom.planar.nesting import polygons_by_nesting
from wam_geom.support.arrays import Array
from wam_geom.support.errors import warn

_HEADER_BYTES = 100
# The types with heights or measures add 10 or 20 to these, and store them after x and y.
_POINTS, _LINES, _POLYGONS, _MULTIPOINTS = ({kind, kind + 10, kind + 20} for kind in (1, 3, 5, 8))
_NULL, _MULTIPATCH = 0, 31
_STRIP, _FAN, _OUTER_RING, _INNER_RING, _FIRST_RING, _RING = range(6)


def shapefile_layers(path: Path, name: str) -> list[Layer]:
    """Return the one layer of a .shp file and the companions beside it."""
    return [Layer(name, partial(_read, path))]


def _read(path: Path, options: ReadOptions) -> Features:
    records = _records(path)
    table, projection = path.with_suffix(".dbf"), path.with_suffix(".prj")
    columns: dict[str, Array] = {}
    is_live = np.ones(len(records), bool)
    if table.exists() and table.stat().st_size:
        columns, is_live = read_dbase(table, len(records))
    features = Features(object_array(records), columns).select(is_live)
    crs, units = describe_crs(decode(projection.read_bytes()).strip() if projection.exists() else None)
    if crs is not None and units is None and "[" not in crs:
        warn("The Shapefile's .prj is not well-known text, so the CRS is unknown. Export it again.")
        crs = None
    return Features(
        _geometries(features.geometries, np.flatnonzero(is_live), options), features.data, crs, units
    )


def _whole(path: Path) -> tuple[bytes, int]:
    """The content of a .shp or .shx file, and the size that its header announces."""
    content = path.read_bytes()
    size = 2 * int.from_bytes(content[24:28], "big")
    if max(size, _HEADER_BYTES) > len(content):
        raise cut_short(
            f"the Shapefile's {path.suffix} has {len(content):,} of {max(size, _HEADER_BYTES):,} bytes"
        )
    return content, size


def _records(path: Path) -> list[bytes]:
    """Cut the file into shapes. The index has the last word, as editing leaves dead shapes behind."""
    content, index = _whole(path)[0], path.with_suffix(".shx")

    def end_of(start: int) -> int:
        return start + 8 + 2 * struct.unpack_from(">I", content, start + 4)[0]

    if index.exists():
        entries, size = _whole(index)
        if size < _HEADER_BYTES:
            raise Damage("the size that it gives is less than its own", "the header of the .shx")
        words = np.frombuffer(entries, ">u4", 2 * ((size - _HEADER_BYTES) // 8), _HEADER_BYTES)
        starts = [2 * offset for offset in words[::2].tolist()]
    else:
        starts, position = [], _HEADER_BYTES
        while position + 12 <= len(content):
            starts.append(position)
            position = end_of(position)
    # No two shapes share bytes, so together they are no larger than the file.
    following = dict(pairwise([*sorted(starts), len(content)]))
    records = []
    for number, start in enumerate(starts):
        if start and (start not in following or not _HEADER_BYTES <= start <= len(content) - 12):
            raise Damage("it does not point to a shape of its own", f"entry {number} of the .shx")
        records.append(content[start + 8 : min(end_of(start), following.pop(start))] if start else bytes(4))
    return records


def _geometries(records: Array, numbers: Array, options: ReadOptions) -> Array:
    geometries = np.full(len(records), None)
    rings, solids = {}, 0
    for index, record in enumerate(records):
        with damage_at(f"shape {numbers[index]}"):
            kind = _numbers(record, 0, 1)[0]
            if kind in _POLYGONS:
                rings[index] = _parts(record, bytes_per_part=4)
            elif kind in _POINTS:
                geometries[index] = shapely.points(_xy(record, 4, 1)[0])
            elif kind in _MULTIPOINTS:
                geometries[index] = shapely.MultiPoint(_xy(record, 40, _numbers(record, 36, 1)[0]))
            elif kind in _LINES:
                geometries[index] = lines_through(_parts(record, bytes_per_part=4))
            elif kind == _MULTIPATCH:
                polygons, is_solid = plan_view(_faces(record))
                geometries[index], solids = join(polygons), solids + is_solid
            elif kind != _NULL:
                raise Damage(f"{kind} is not a type of shape")
    report_unclosed([end for own in rings.values() for end in unclosed_ends(own)], repair=options.repair)
    report_solids(solids)
    geometries[list(rings)] = polygons_by_nesting(list(rings.values()))
    return geometries


def _check_room(record: bytes, size: int) -> None:
    if size > len(record):
        raise Damage("it is shorter than its type and counts say")


def _numbers(record: bytes, start: int, count: int) -> tuple[int, ...]:
    _check_room(record, start + 4 * count)
    return struct.unpack_from(f"<{count}I", record, start)


def _xy(record: bytes, start: int, count: int) -> Array:
    _check_room(record, start + 16 * count)
    return np.frombuffer(record, "<f8", 2 * count, start).reshape(-1, 2)


def _parts(record: bytes, *, bytes_per_part: int) -> list[Array]:
    part_count, point_count = _numbers(record, 36, 2)
    points = _xy(record, 44 + bytes_per_part * part_count, point_count)
    starts = [0, *_numbers(record, 44, part_count)[1:], point_count]
    if starts != sorted(starts):
        raise Damage("its parts are out of order")
    return [points[start:end] for start, end in pairwise(starts)]


def _faces(record: bytes) -> Array:
    """Return the polygons of a MultiPatch, without their heights."""
    parts = _parts(record, bytes_per_part=8)
    kinds = _numbers(record, 44 + 4 * len(parts), _numbers(record, 36, 1)[0])
    faces: list[list[Array]] = []
    takes_rings = False
    for points, code in zip(parts, kinds, strict=False):
        kind = code & 0xF  # ArcGIS keeps a material and a level of detail in the higher bits.
        if kind in (_STRIP, _FAN):
            corners = np.arange(len(points) - 2)[:, None] + np.arange(3)
            if kind == _FAN:
                corners[:, 0] = 0
            faces.extend([triangle] for triangle in points[corners])
        elif kind > _RING:
            raise Damage(f"{code} is not a type of part in a MultiPatch")
        elif kind in (_INNER_RING, _RING) and takes_rings:
            faces[-1].append(points)
            continue
        else:
            faces.append([points])
        # Plain rings with no first ring before them are each a face.
        takes_rings = kind in (_OUTER_RING, _INNER_RING, _FIRST_RING)
    return polygons_by_nesting(faces)
