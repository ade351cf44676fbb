"""Turn the 2-D cells of a meshio mesh into polygons, following curved edges."""

from __future__ import annotations

import math
import re
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from wam_geom.inputs.edge_spacing import side_orders, with_even_nodes
from wam_geom.planar.geometries import MAX_COORDINATE
from wam_geom.planar.mesh_edges import MeshPolygons, chord_cells, straight_cells, traced_cells
from wam_geom.support.arrays import Array
from wam_geom.support.errors import WamGeomError
from wam_geom.support.tolerances import LAST_DIGIT, SAME_IF_SINGLE

_SINGLE_EPS = float(np.finfo(np.float32).eps)
_HIGHEST_UNEVEN_ORDER = 20
"""Twice what solvers use. It keeps the work on a long, narrow cell in proportion to its nodes."""


@dataclass
class Block:
    """Consecutive cells of one type and size, with meshio's names and node order."""

    type: str
    data: Array
    dim: int

    def __len__(self) -> int:
        return len(self.data)


class MeshCells(NamedTuple):
    """The 2-D cells of a mesh in order, with their data, and how far a node may lie from its edge.

    `vertices` ``(V, 2)`` are the mesh's points in the plane of the cells, and NaN where they are off it.
    `sides` has ``(cells, sides, order + 1)`` rows of those for each block.
    """

    shapes: MeshPolygons
    data: dict[str, Array]
    precision: float
    vertices: Array
    sides: list[Array]


def is_mesh(obj: Any) -> bool:
    """Recognise a meshio.Mesh without importing meshio."""
    return all(hasattr(obj, name) for name in ("points", "cells", "cell_sets", "cell_data"))


def mesh_cells(mesh: Any, *, chords: bool = False, tolerance: float | None = None) -> MeshCells:
    chosen = _surface_blocks(mesh)
    edges = [_edge_nodes(mesh.cells[index], mesh.cell_data, index) for index in chosen]
    points, precision = _planar_points(np.asarray(mesh.points), edges)
    points, edges = with_even_nodes(points, [mesh.cells[index].type for index in chosen], edges)
    if all(nodes.shape[2] == 2 for nodes in edges):
        cells = MeshPolygons(np.concatenate([straight_cells(points, nodes[:, :, 0]) for nodes in edges]))
    else:
        cells = chord_cells(points, edges, tolerance) if chords else traced_cells(points, edges, precision)
    return MeshCells(cells, _cell_data(mesh, chosen), max(precision, cells.seam), points, edges)


def _surface_blocks(mesh: Any) -> list[int]:
    filled = [(index, block) for index, block in enumerate(mesh.cells) if len(block)]
    if volumes := sorted({block.type for _, block in filled if block.dim == 3}):
        raise WamGeomError(
            f"This is a 3-D volume mesh ({', '.join(volumes)} cells). Only planar meshes are supported: "
            "export one flat face or a slice of it."
        )
    chosen = [index for index, block in filled if block.dim == 2]
    if not chosen:
        found = ", ".join(sorted({block.type for _, block in filled}))
        raise WamGeomError(
            f"The mesh has no 2-D cells ({f'only {found} cells' if found else 'no cells at all'}), so it "
            "has no area. Mesh the surface too; in Gmsh, put it in a physical group so that it is saved."
        )
    return chosen


def _edge_nodes(block: Any, cell_data: Any, block_index: int) -> Array:
    """Return (cells, sides, order + 1) node numbers, each edge running from its corner to the next."""
    cells = np.asarray(block.data)
    if cells.ndim != 2 or cells.shape[1] < 3 or cells.dtype.kind not in "iuf":
        raise WamGeomError(f"The mesh's {block.type} cells are not rows of at least three node numbers.")
    cells = cells.astype(np.int64)
    count = cells.shape[1]
    if orders := side_orders(block.type):
        sides, order = 4, max(orders)
        known = (
            min(orders) > 0 and order <= _HIGHEST_UNEVEN_ORDER and count == (orders[0] + 1) * (orders[1] + 1)
        )
    elif re.fullmatch(r"triangle\d*|VTK_(LAGRANGE|BEZIER)_TRIANGLE", block.type):
        sides, order = 3, (math.isqrt(8 * count + 1) - 3) // 2
        known = count in ((order + 1) * (order + 2) // 2, 7)
    elif re.fullmatch(r"quad\d*|VTK_(LAGRANGE|BEZIER)_QUADRILATERAL", block.type):
        sides, order = 4, 2 if count == 8 else math.isqrt(count) - 1
        known = order > 0 and count in ((order + 1) ** 2, 8)
        if "HigherOrderDegrees" in cell_data and block.type.startswith("VTK"):
            degrees = np.asarray(cell_data["HigherOrderDegrees"][block_index])[:, :2]
            known &= not ((degrees != order) & (degrees > 0)).any()  # A piece without the array has NaN.
    elif block.type == "quadratic_polygon":
        sides, order, known = count // 2, 2, count % 2 == 0 and count > 4
    elif block.type in ("incomplete_triangle", "incomplete_quad"):  # All nodes are on the edges.
        sides = 3 if block.type.endswith("triangle") else 4
        order, known = count // sides, count % sides == 0
    else:
        sides, order, known = count, 1, block.type.startswith("polygon")
    if not known:
        raise WamGeomError(
            f"Cells of type {block.type} with {count} nodes are not supported. "
            "Export the mesh with the same order in both directions, or as linear cells."
        )
    return cells[:, _side_columns(orders or [order] * sides, is_vtk_quad="_QUADRILATERAL" in block.type)]


def _side_columns(orders: list[int], *, is_vtk_quad: bool) -> Array:
    """Where each side's nodes stand in a cell. A side of a lower order repeats its end."""
    columns = np.repeat(np.roll(np.arange(len(orders)), -1)[:, None], max(orders) + 1, axis=1)
    columns[:, 0], start = np.arange(len(orders)), len(orders)
    for side, order in enumerate(orders if max(orders) > 1 else ()):
        # VTK runs opposite edges the same way.
        columns[side, 1:order] = np.arange(start, start + order - 1)[:: -1 if is_vtk_quad and side > 1 else 1]
        start += order - 1
    return columns


def _planar_points(points: Array, edges: list[Array]) -> tuple[Array, float]:
    """Return the two coordinates in which the cells extend, and the size of their rounding errors."""
    if points.ndim != 2 or points.shape[1] not in (2, 3) or points.dtype.kind not in "iuf":
        raise WamGeomError(f"Mesh points must be an (n, 2) or (n, 3) array of numbers, not {points.shape}.")
    is_used = np.zeros(len(points), dtype=bool)
    for nodes in edges:
        if nodes.min() < 0 or nodes.max() >= len(points):
            raise WamGeomError(
                f"A cell refers to node {nodes.min() if nodes.min() < 0 else nodes.max()}, but the mesh's "
                f"nodes are numbered 0 to {len(points) - 1}. It is damaged or incomplete: export it again."
            )
        is_used[nodes] = True
    points = points.astype(float)
    used = points[is_used]
    for node in np.flatnonzero(is_used & ~(np.abs(points) <= MAX_COORDINATE).all(axis=1))[:1]:
        raise WamGeomError(
            f"Mesh node {node} has non-finite or absurdly large coordinates, {points[node]}. Correct it."
        )
    axes = [0, 1]
    if points.shape[1] == 3:
        extent = np.ptp(used, axis=0)
        noise = SAME_IF_SINGLE * extent.max() + 10 * LAST_DIGIT * np.abs(used).max(axis=0)
        flat = 2 - int(np.argmin(extent[::-1]))
        if extent[flat] > noise[flat]:
            raise WamGeomError(
                "The mesh is not planar in x, y or z: it is a curved or tilted surface that extends "
                f"{extent[0]:.4g} by {extent[1]:.4g} by {extent[2]:.4g}. Rotate it into a coordinate plane "
                "or, for its plan view, drop the heights: mesh.points = mesh.points[:, :2]."
            )
        axes = [axis for axis in range(3) if axis != flat]
        # Another face of a model may lie right above this one, and has its own nodes and names.
        points[~(np.abs(points[:, flat] - used[0, flat]) <= noise[flat])] = np.nan
    return points[:, axes], _rounding(used[:, axes])


def _rounding(points: Array) -> float:
    """Estimate how coarsely coordinates were stored: as single precision, or as text of 6 or more digits."""
    largest = float(np.abs(points).max())
    if not 1e-30 < largest < 1e30:  # Well inside the range of single precision.
        return 0.0
    values = points[points != 0]
    rounding = 2 * _SINGLE_EPS * largest if (values.astype(np.float32) == values).all() else 0.0
    values = values[np.abs(values) > SAME_IF_SINGLE * largest]
    decades = 10.0 ** (np.floor(np.log10(np.abs(values))) + 1)
    # Text with a fixed number of decimals has no more significant digits than its largest entry.
    for digits in range(6, 15):
        scaled = values / decades * 10.0**digits
        noise = LAST_DIGIT + (_SINGLE_EPS if rounding and digits == 6 else 0.0)
        if (np.abs(scaled - np.round(scaled)) <= noise * np.abs(scaled)).all():
            # A node and the edge beside it are each off by up to 0.71 of the last digit.
            return max(rounding, 1.5 * float(decades.max()) * 10.0**-digits)
    return rounding


def _cell_data(mesh: Any, chosen: list[int]) -> dict[str, Array]:
    count = sum(len(mesh.cells[index]) for index in chosen)
    data = {}
    for name, blocks in mesh.cell_data.items():
        try:
            values = np.concatenate([np.asarray(blocks[index]) for index in chosen])
        except (IndexError, ValueError):  # Defined on other cells only, or with a shape for each type.
            continue
        if len(values) == count and values.dtype.kind in "biufc":
            data[str(name)] = values.astype(values.dtype.newbyteorder("="))
    return data
