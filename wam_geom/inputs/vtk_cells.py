"""VTK's table of cells as blocks, for its files and for PyVista's meshes alike."""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from wam_geom.inputs.mesh_cells import Block
from wam_geom.support.arrays import Array, sum_runs
from wam_geom.support.errors import WamGeomError

POLY_VERTEX, LINE, POLYLINE, STRIP, POLYGON, PIXEL, QUAD = 2, 3, 4, 6, 7, 8, 9
GHOSTS, DEGREES, WEIGHTS = "vtkGhostType", "HigherOrderDegrees", "RationalWeights"
HIDDEN_POINT = 2
_GHOST_CELL = 1 | 8 | 32
"""The flags of a copy of another piece's cell, of a cell that finer ones replace, and of a blanked cell."""
_QUADS_WITH_DEGREES = (70, 77)
_BEZIER_SURFACES = (76, 77)
_SOLIDS = (*range(10, 17), *range(24, 28), 29, 31, 32, 33, 37, 41, 42, *range(71, 75), *range(78, 82))


class CellType(NamedTuple):
    """The name of a `Block` with the same order of nodes, its dimension, and its size if that is fixed."""

    name: str
    dim: int
    size: int = 0


CELL_TYPES = {
    **dict.fromkeys((0, 1, POLY_VERTEX), CellType("vertex", 0)),
    LINE: CellType("line", 1, 2),
    POLYLINE: CellType("line", 1),
    5: CellType("triangle", 2, 3),
    **dict.fromkeys((STRIP, POLYGON), CellType("polygon", 2)),
    **dict.fromkeys((PIXEL, QUAD), CellType("quad", 2, 4)),
    21: CellType("line3", 1, 3),
    22: CellType("triangle6", 2, 6),
    23: CellType("quad8", 2, 8),
    28: CellType("quad9", 2, 9),
    30: CellType("VTK_LAGRANGE_QUADRILATERAL 2x1", 2, 6),
    34: CellType("triangle7", 2, 7),
    35: CellType("line4", 1, 4),
    36: CellType("quadratic_polygon", 2),
    68: CellType("VTK_LAGRANGE_CURVE", 1),
    69: CellType("VTK_LAGRANGE_TRIANGLE", 2),
    70: CellType("VTK_LAGRANGE_QUADRILATERAL", 2),
    75: CellType("VTK_BEZIER_CURVE", 1),
    76: CellType("VTK_BEZIER_TRIANGLE", 2),
    77: CellType("VTK_BEZIER_QUADRILATERAL", 2),
    **dict.fromkeys(_SOLIDS, CellType("solid", 3)),
    **{code: CellType(name, 3) for code, name in enumerate(("tetra", "voxel", "hexahedron", "wedge"), 10)},
}


class CellTable(NamedTuple):
    """Cell ``i`` has ``types[i]`` and the ``nodes[offsets[i]:offsets[i + 1]]``."""

    types: Array
    offsets: Array
    nodes: Array


def vtk_blocks(
    points: Array, table: CellTable, point_data: Mapping[str, Array], cell_data: Mapping[str, Array]
) -> tuple[list[Block], dict[str, list[Array]]]:
    """The cells in order, without ghosts and blanked ones, and their data for each block."""
    kept = np.flatnonzero(_is_shown(table, point_data, cell_data))
    types, sizes = table.types[kept].astype(np.int64), np.diff(table.offsets)[kept]
    degrees = np.zeros((len(kept), 2), np.int64)
    if DEGREES in cell_data and cell_data[DEGREES].shape[1:] == (3,):
        has_degrees = np.isin(types, _QUADS_WITH_DEGREES)
        degrees[has_degrees] = cell_data[DEGREES][kept[has_degrees], :2]
    starts = run_starts(types, sizes, *degrees.T)
    places = np.unique(points, axis=0, return_inverse=True)[1].ravel() if STRIP in types else kept[:0]
    found: list[tuple[Block, Array]] = []
    for start, stop in pairwise([*starts.tolist(), len(kept)]):
        code, cells = int(types[start]), kept[start:stop]
        nodes = table.nodes[table.offsets[cells[0]] : table.offsets[cells[-1] + 1]]
        if cells[-1] - cells[0] < len(cells):
            nodes = nodes.reshape(len(cells), sizes[start])
        else:  # Ghosts lie between.
            nodes = table.nodes[table.offsets[cells, None] + np.arange(sizes[start])]
        if code in _BEZIER_SURFACES and WEIGHTS in point_data:
            _refuse_rational(point_data[WEIGHTS][nodes])
        if code == STRIP and nodes.shape[1] > 2:
            found += [(block, cells[rows]) for block, rows in _strips(points, places, nodes)]
        else:
            found.append((_block(code, nodes, *degrees[start].tolist()), cells))
    by_block = {name: [values[cells] for _, cells in found] for name, values in cell_data.items()}
    return [block for block, _ in found], by_block


def run_starts(*keys: Array) -> Array:
    """Where each run of equal keys starts."""
    changes = np.logical_or.reduce([key[1:] != key[:-1] for key in keys])
    return np.flatnonzero(np.r_[len(keys[0]) > 0, changes])


def has_flag(arrays: Mapping[str, Array], count: int, flags: int) -> Array:
    """Which of `count` points or cells have one of these flags in VTK's array of ghosts."""
    if GHOSTS not in arrays or arrays[GHOSTS].size != count:
        return np.zeros(count, bool)
    return np.nan_to_num(arrays[GHOSTS]).ravel().astype(np.int64) & flags != 0


def _is_shown(table: CellTable, point_data: Mapping[str, Array], cell_data: Mapping[str, Array]) -> Array:
    is_shown = ~has_flag(cell_data, len(table.types), _GHOST_CELL)
    if (levels := cell_data.get("vtkGhostLevels")) is not None and levels.size == len(is_shown):
        is_shown &= levels.ravel() == 0  # As VTK marked ghosts until version 6.
    if (is_hidden := has_flag(point_data, len(point_data.get(GHOSTS, ())), HIDDEN_POINT)).any():
        is_shown &= sum_runs(is_hidden.take(table.nodes, mode="clip").astype(int), table.offsets) == 0
    return is_shown


def _block(code: int, nodes: Array, across: int, up: int) -> Block:
    if code not in CELL_TYPES:
        raise WamGeomError(
            f"Cells of VTK type {code} are not supported. Use linear, quadratic or Lagrange cells, as "
            "ParaView's Tessellate or PyVista's tessellate() gives."
        )
    name, dimension, _ = CELL_TYPES[code]
    if dimension == 3:  # Solids are only ever refused or left out, and a polyhedron's entries are not nodes.
        return Block(name, nodes[:, :0], 3)
    if code in (STRIP, POLYGON) and nodes.shape[1] < 3:
        return Block("vertex", nodes, 0)
    if across != up or (across and across != math.isqrt(nodes.shape[1]) - 1):
        name += f" {across}x{up}"
    return Block(name, _around(nodes) if code == PIXEL else nodes, dimension)


def _refuse_rational(weights: Array) -> None:
    if (weights != weights[:, :1]).any():
        raise WamGeomError(
            "Rational Bezier cells are not supported. Turn them into linear cells with ParaView's Tessellate "
            "or PyVista's tessellate()."
        )


def _around(nodes: Array) -> Array:
    """The outlines of cells whose nodes zigzag between two opposite sides."""
    return np.roll(np.hstack([nodes[:, 1::2], nodes[:, ::2][:, ::-1]]), 1, axis=1)


def _strips(points: Array, places: Array, nodes: Array) -> Iterator[tuple[Block, Array]]:
    """Strips as polygons, with their rows. One that has no simple outline gives its triangles instead.

    Such a strip folds, closes on itself, or joins several. `places` numbers the distinct points.
    """
    triangles = np.lib.stride_tricks.sliding_window_view(nodes, 3, axis=1)
    first, second, third = (points[triangles[..., corner]].astype(float) for corner in range(3))
    u, v = second - first, third - first
    normals = u * np.roll(v, 1, axis=2) - v * np.roll(u, 1, axis=2)
    areas = normals[..., np.abs(normals).sum(axis=(0, 1)).argmax()] * (-1) ** np.arange(triangles.shape[1])
    outlines = _around(nodes)
    is_step = places[outlines] != np.roll(places[outlines], 1, axis=1)
    distinct = 1 + np.count_nonzero(np.diff(np.sort(places[outlines])), axis=1)
    folds = (areas > 0).any(axis=1) & (areas < 0).any(axis=1)
    sizes = np.where((is_step.sum(axis=1) == distinct) & (distinct > 2) & ~folds, distinct, 0)
    for start, stop in pairwise([*run_starts(sizes).tolist(), len(sizes)]):
        if sizes[start]:
            corners = outlines[start:stop][is_step[start:stop]].reshape(stop - start, -1)
            yield Block("polygon", corners, 2), np.arange(start, stop)
        else:
            rows, steps = np.nonzero(normals[start:stop].any(axis=2))
            yield Block("triangle", triangles[start + rows, steps], 2), start + rows
