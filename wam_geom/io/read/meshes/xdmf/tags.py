"""Markers listed apart from their mesh, as FEniCS writes them: cells by their nodes, with a value."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from wam_geom.inputs.mesh_cells import Block
from wam_geom.inputs.mesh_sets import add_members, positions_by_value
from wam_geom.io.read.meshes.mesh import Mesh, first_equal_rows
from wam_geom.support.arrays import Array


class Tags(NamedTuple):
    """Some lines or cells, and the marker of each."""

    name: str
    cells: Block
    values: Array


def add_tags(mesh: Mesh, tables: list[Tags]) -> None:
    """Add a set for each value. If several tables have one dimension, their names tell the sets apart."""
    for name, cells, values in tables:
        has_rival = sum(other.cells.dim == cells.dim for other in tables) > 1
        numbers = _cell_numbers(mesh, cells) if cells.dim == 2 else np.full(len(cells), -1)
        for value, rows in positions_by_value(values).items():
            label = f"{name}={value}" if has_rival else str(value)
            mesh.sets.numbers.setdefault((cells.dim, label), value)
            if cells.dim == 1:
                mesh.sets.add_sides(label, cells.data[rows, :2])
            elif len(found := numbers[rows][numbers[rows] >= 0]):
                add_members(mesh.sets.cells, label, found)


def _cell_numbers(mesh: Mesh, wanted: Block) -> Array:
    """The cell of the mesh that has the same nodes as each wanted one, or -1."""
    numbers, start = np.full(len(wanted), -1), 0
    for block in mesh.cells:
        if block.type == wanted.type and block.data.shape[1] == wanted.data.shape[1]:
            found = first_equal_rows(np.sort(np.concatenate([block.data, wanted.data])))[len(block) :]
            numbers = np.where(found < len(block), start + found, numbers)
        start += len(block)
    return numbers
