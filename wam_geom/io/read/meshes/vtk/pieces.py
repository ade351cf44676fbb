"""From the arrays of either VTK format to a mesh: numbers, tables of cells, grids, and whole pieces."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from wam_geom.inputs.mesh_sets import add_markers
from wam_geom.inputs.vtk_cells import (
    CELL_TYPES,
    DEGREES,
    GHOSTS,
    HIDDEN_POINT,
    LINE,
    POLY_VERTEX,
    POLYGON,
    POLYLINE,
    QUAD,
    STRIP,
    WEIGHTS,
    CellTable,
    has_flag,
    run_starts,
    vtk_blocks,
)
from wam_geom.io.read.faults import Damage, quoted
from wam_geom.io.read.meshes.mesh import Mesh, volume_error
from wam_geom.io.read.meshes.text import numbers, whole
from wam_geom.support.arrays import Array
from wam_geom.support.checks import check_vertex_count
from wam_geom.support.errors import WamGeomError, warn

Arrays = dict[str, Array]
CellList = tuple[Array, Array]
"""The `offsets` and `nodes` of a `CellTable`."""

_TRIANGLE = 5
_MOST_BARE_POINTS = 2_000_000
"""In a grid that a few bytes describe and no array fills. Its cells take about 2 GB."""


def parsed(words: Sequence[Any], dtype: np.dtype) -> Array:
    """Words as numbers of the type that is announced, or of a wider one if they do not fit it."""
    convert, widest = (float, "f8") if dtype.kind == "f" else (int, "u8" if dtype == np.uint64 else "i8")
    try:
        values = np.fromiter(map(convert, words), widest, len(words))
    except (ValueError, OverflowError):
        values = numbers(words) if dtype.kind == "f" else whole(numbers(words))
    if dtype.kind == "f":
        return values.astype(dtype)
    return narrow if ((narrow := values.astype(dtype)) == values).all() else values


def unpacked_values(content: bytes | memoryview, dtype: np.dtype, count: int) -> Array:
    """Binary values in this machine's byte order. Bits come eight to a byte, so `count` says how many."""
    if dtype.kind == "b":
        return np.unpackbits(np.frombuffer(content, np.uint8))[:count].astype(bool)
    return np.frombuffer(content, dtype, len(content) // dtype.itemsize).astype(dtype.newbyteorder("="))


def byte_count(dtype: np.dtype, count: int) -> int:
    """The size of so many binary values."""
    return -(-count // 8) if dtype.kind == "b" else count * dtype.itemsize


def indices(values: Array) -> Array:
    """Offsets, types or nodes, which some programs store as floats."""
    return whole(values.astype(float)) if values.dtype.kind == "f" else values.astype(np.int64, copy=False)


def cell_list(offsets: Array, nodes: Array, section: str) -> CellList:
    """Check the offsets of cells, from the start of the first to the end of the last."""
    offsets = indices(offsets) if len(offsets) else np.zeros(1, np.int64)
    if offsets[0] or (offsets[1:] < offsets[:-1]).any() or offsets[-1] > len(nodes):
        raise Damage(f"the offsets of its {section} do not rise from 0 to the number of their nodes")
    if offsets[-1] < len(nodes):
        warn(f"The file's {section} list more nodes than their offsets use; the rest was left out.")
    return offsets, indices(nodes[: offsets[-1]])


def polydata_cells(lists: Sequence[CellList | None]) -> CellTable:
    """One table of the vertices, lines, polygons and strips, in which order their data is."""
    types, sizes, nodes = ([np.zeros(0, np.int64)] for _ in range(3))
    for code, listed in zip((POLY_VERTEX, POLYLINE, POLYGON, STRIP), lists, strict=True):
        if listed is not None:
            sizes.append(own := np.diff(listed[0]))
            by_size = np.select([own == 3, own == 4], [_TRIANGLE, QUAD], POLYGON)
            types.append(by_size if code == POLYGON else np.full(len(own), code))
            nodes.append(listed[1])
    return CellTable(np.concatenate(types), np.r_[0, np.concatenate(sizes).cumsum()], np.concatenate(nodes))


def grid_counts(shape: Sequence[int]) -> tuple[int, int]:
    """The numbers of points and cells of a grid with so many points along each axis."""
    if min(shape) > 1:
        raise volume_error("hexahedron")
    check_vertex_count(points := math.prod(shape))
    return points, points and math.prod(max(count - 1, 1) for count in shape)


def check_grid_is_filled(shape: Sequence[int], *data: Arrays) -> None:
    """Refuse to make up a huge grid of which the file lists neither points nor values."""
    if math.prod(shape) > _MOST_BARE_POINTS and not any(data):
        raise WamGeomError(
            f"The grid has {math.prod(shape):,} points and no data, above the limit of "
            f"{_MOST_BARE_POINTS:,}. Save it with fewer cells."
        )


def grid_points(axes: Sequence[Array]) -> Array:
    """Every combination of three coordinates, with x running fastest."""
    return np.column_stack([values.ravel() for values in np.meshgrid(*axes[::-1], indexing="ij")[::-1]])


def image_points(shape: Sequence[int], first: Any, origin: Any, spacing: Array, direction: Array) -> Array:
    """The points of an even grid whose indices start at `first`. `direction` is a matrix, row by row."""
    steps = grid_points([np.arange(count) for count in shape]) + first
    return origin + (steps * spacing) @ direction.reshape(3, 3).T


def grid_cells(shape: Sequence[int]) -> CellTable:
    """The quadrilaterals of a flat grid, or the lines of a single row."""
    at = np.arange(math.prod(shape)).reshape(shape[::-1]).squeeze()
    if at.ndim == 2:
        code, corners = QUAD, [at[:-1, :-1], at[:-1, 1:], at[1:, 1:], at[1:, :-1]]
    else:
        code, corners = (LINE, [at[:-1], at[1:]]) if at.ndim == 1 else (POLY_VERTEX, [at])
    count = corners[0].size
    return CellTable(np.full(count, code), len(corners) * np.arange(count + 1), np.stack(corners, -1).ravel())


def leave_out(name: str, count: int, owners: str) -> None:
    """Do without an array of the wrong length, unless the region depends on it."""
    fault = f"array {quoted(name)} does not have one entry for each of the {count:,} {owners}"
    if name in (GHOSTS, DEGREES, WEIGHTS):
        raise Damage(f"the {fault}")
    warn(f"The {fault}, and was left out.")


def piece(points: Array, table: CellTable, point_data: Arrays, cell_data: Arrays) -> Mesh:
    """Check the cells against their types and the points, and make a mesh of them."""
    sizes, is_solid = np.diff(table.offsets), np.zeros(len(table.types), bool)
    for code in CELL_TYPES.keys() & table.types[run_starts(table.types)].tolist():
        known, is_own = CELL_TYPES[code], table.types == code
        is_solid |= is_own & (known.dim == 3)
        for cell in np.flatnonzero(is_own & (sizes != known.size))[:1] if known.size else ():
            raise Damage(f"a cell of type {code} has {sizes[cell]} nodes, not {known.size}", f"cell {cell:,}")
    is_wrong = ((table.nodes < 0) | (table.nodes >= len(points))) & ~np.repeat(is_solid, sizes)
    for entry in np.flatnonzero(is_wrong)[:1]:
        raise Damage(
            f"it refers to node {table.nodes[entry]}, but there are {len(points):,} points, numbered from 0",
            f"cell {np.searchsorted(table.offsets, entry, 'right') - 1:,}",
        )
    blocks, by_block = vtk_blocks(points, table, point_data, cell_data)
    return Mesh(points, blocks, point_data, by_block)


def finished(mesh: Mesh) -> Mesh:
    """The mesh of a whole file, with its markers as sets."""
    add_markers(mesh.sets, mesh)
    if hidden := has_flag(mesh.point_data, len(mesh.points), HIDDEN_POINT).sum():
        mesh.point_data_warning = f"The file blanks {hidden:,} of its points; their values are used too."
    return mesh
