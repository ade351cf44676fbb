"""The mesh that every reader returns, and the steps that readers share in building one."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from itertools import groupby
from typing import Any

import numpy as np

from wam_geom.inputs.mesh_cells import Block
from wam_geom.inputs.mesh_sets import MeshSets, add_members
from wam_geom.io.read.faults import Damage
from wam_geom.support.arrays import Array
from wam_geom.support.errors import WamGeomError

Cell = tuple[str, Sequence[int]]
"""A cell's type and its nodes."""


@dataclass
class Mesh:
    """A mesh with its cells in the order of the file.

    Attributes
    ----------
    points : ndarray, shape (P, 2) or (P, 3)
    cells : list of Block
    point_data : dict
        Arrays with a row for each point.
    cell_data : dict
        For each name, an array for each block.
    sets : MeshSets
    point_data_warning : str
        What someone who uses the point data should be told; it does not concern the region.
    """

    points: Array
    cells: list[Block]
    point_data: dict[str, Array] = field(default_factory=dict)
    cell_data: dict[str, list[Array]] = field(default_factory=dict)
    sets: MeshSets = field(default_factory=MeshSets)
    point_data_warning: str = ""

    @classmethod
    def from_cells(cls, points: Array, cells: Iterable[Cell], groups: dict | None = None) -> Mesh:
        """A mesh of cells that were read one by one."""
        members = {name: np.asarray(rows, dtype=np.int64) for name, rows in (groups or {}).items()}
        return cls(points, blocks_of(cells), sets=MeshSets(members))

    @property
    def cell_dimensions(self) -> Array:
        return np.repeat([block.dim for block in self.cells], [len(block) for block in self.cells])

    @property
    def cell_count(self) -> int:
        return sum(map(len, self.cells))

    def with_cell_data(self, arrays: Mapping[str, Any]) -> Mesh:
        """The mesh with arrays that have a row for each cell."""
        return replace(self, cell_data={name: self._by_block(name, rows) for name, rows in arrays.items()})

    def renumbered(self, node_numbers: Any) -> Mesh:
        """The mesh with rows of the points in place of the file's node numbers."""
        distinct, counts = np.unique(node_numbers, return_counts=True)
        if (counts > 1).any():
            raise Damage(f"node {distinct[counts > 1][0]} is defined more than once")
        numbering, blocks = Numbering(node_numbers), []
        for block in self.cells:
            rows = numbering.find(block.data)
            if (rows < 0).any():
                raise Damage(f"an element refers to node {block.data[rows < 0][0]}, which is not defined")
            blocks.append(replace(block, data=rows))
        return replace(self, cells=blocks)

    def selected(self, keep: Array) -> Mesh:
        """The mesh with only the cells of a mask."""
        masks = self._by_block("keep", keep)
        cells = [replace(block, data=block.data[mask]) for block, mask in zip(self.cells, masks, strict=True)]
        cell_data = {
            name: [values[mask] for values, mask in zip(blocks, masks, strict=True)]
            for name, blocks in self.cell_data.items()
        }
        new_number = np.cumsum(keep) - 1
        groups = {name: new_number[members[keep[members]]] for name, members in self.sets.cells.items()}
        return replace(self, cells=cells, cell_data=cell_data, sets=replace(self.sets, cells=groups))

    def name_cells(self, name: str) -> None:
        """Make a group of the cells of the highest dimension: a surface's name is not that of its lines."""
        dimensions = self.cell_dimensions
        add_members(self.sets.cells, name, np.flatnonzero(dimensions == dimensions.max(initial=0)))

    def side_ends(self, cells: Array, sides: Array) -> Array:
        """The ``(k, 2)`` corners of the cells' sides, counted from 0. Those that do not exist are dropped."""
        found, start = [np.zeros((0, 2), dtype=np.int64)], 0
        for block in self.cells:
            corners = _corner_count(block)
            own = (start <= cells) & (cells < start + len(block)) & (sides >= 0) & (sides < corners)
            if own.any():
                found.append(block.data[cells[own, None] - start, (sides[own, None] + [0, 1]) % corners])
            start += len(block)
        return np.concatenate(found)

    def outer_sides(self, cells: Array) -> Array:
        """The ``(k, 2)`` corners of those sides of the cells that no other cell has."""

        def keys(chosen: Array) -> Array:
            ends = self.side_ends(np.repeat(chosen, 4), np.tile(np.arange(4), len(chosen)))
            return np.sort(ends) @ [len(self.points), 1]

        distinct, uses = np.unique(keys(np.arange(self.cell_count)), return_counts=True)
        return np.column_stack(np.divmod(np.intersect1d(keys(cells), distinct[uses == 1]), len(self.points)))

    def _by_block(self, name: str, values: Any) -> list[Array]:
        if len(values) != self.cell_count:
            raise Damage(f"the array {name!r} has {len(values):,} rows for {self.cell_count:,} cells")
        return np.split(np.asarray(values), np.cumsum([len(block) for block in self.cells], dtype=int))[:-1]


def _corner_count(block: Block) -> int:
    if block.type == "polygon":
        return block.data.shape[1]
    return 3 if "triangle" in block.type else 4 if "quad" in block.type else 0


def block_of(cell_type: str, nodes: Any) -> Block:
    """A block of vertices, lines or 2-D cells."""
    dimension = 0 if cell_type == "vertex" else 1 if cell_type.startswith("line") else 2
    return Block(cell_type, np.asarray(nodes, dtype=np.int64), dimension)


def blocks_of(cells: Iterable[Cell]) -> list[Block]:
    """A block for each run of cells of one type and size."""
    runs = groupby(cells, key=lambda cell: (cell[0], len(cell[1])))
    return [block_of(cell_type, [nodes for _, nodes in run]) for (cell_type, _), run in runs]


def face(nodes: Sequence[int]) -> Cell:
    """A cell with straight sides."""
    return {1: "vertex", 2: "line", 3: "triangle", 4: "quad"}.get(len(nodes), "polygon"), nodes


def element(nodes: Sequence[int]) -> Cell:
    """A linear or quadratic 2-D element whose corners come first."""
    types = {3: "triangle", 4: "quad", 6: "triangle6", 7: "triangle7", 8: "quad8", 9: "quad9"}
    if len(nodes) not in types:
        raise Damage(f"a 2-D element has {len(nodes)} nodes")
    return types[len(nodes)], nodes


def places_on_sides(corners: Any, order: int) -> list[tuple[int, ...]]:
    """Where the corners, and then the nodes of each side, lie in the lattice of a cell of this order."""
    ends = np.array(corners)
    sides = list(zip(ends, np.roll(ends, -1, axis=0), strict=True))[: 1 if len(ends) == 2 else None]
    between = [(order - step) * start + step * end for start, end in sides for step in range(1, order)]
    return [tuple(place.tolist()) for place in (*(order * ends), *between)]


def first_equal_rows(rows: Array) -> Array:
    """For each row of integers, the first that equals it. Comparing bytes beats ``unique(axis=0)``."""
    keys = np.ascontiguousarray(rows).view(f"V{rows.itemsize * rows.shape[1]}").ravel()
    _, first, twin = np.unique(keys, return_index=True, return_inverse=True)
    return first[twin]


class Numbering:
    """The numbers by which a file refers to its nodes or elements; they may have gaps and any order."""

    def __init__(self, numbers: Any) -> None:
        self._order = np.argsort(numbers, kind="stable")
        self._sorted = np.asarray(numbers)[self._order]

    def find(self, wanted: Array) -> Array:
        """The row of each number, or -1."""
        if not len(self._sorted):
            return np.full(wanted.shape, -1)
        places = np.searchsorted(self._sorted, wanted).clip(max=len(self._sorted) - 1)
        return np.where(self._sorted[places] == wanted, self._order[places], -1)

    def known(self, wanted: Array) -> Array:
        """The rows of those numbers that exist."""
        rows = self.find(wanted)
        return rows[rows >= 0]


def volume_error(kind: str) -> WamGeomError:
    """The refusal of a solid element."""
    return WamGeomError(
        f"This is a 3-D volume mesh ({kind} elements). Only planar meshes are supported: export one flat "
        "face."
    )


def joined(zones: list[Mesh]) -> Mesh:
    """Join meshes that each number their own nodes. Data that a zone lacks is NaN there."""
    if len(zones) == 1:
        return zones[0]
    width = max(zone.points.shape[1] for zone in zones)
    points = [np.pad(zone.points, ((0, 0), (0, width - zone.points.shape[1]))) for zone in zones]
    cells: list[Block] = []
    sets = MeshSets()
    first_point = first_cell = 0
    for number, zone in enumerate(zones, 1):
        for block in zone.cells:
            # Once shifted, such a number would pass for a node of the neighbouring zone.
            for stray in block.data[(block.data < 0) | (block.data >= len(zone.points))][:1]:
                raise Damage(f"a cell of zone {number} refers to node {stray}, which its zone does not have")
            cells.append(Block(block.type, block.data.astype(np.int64) + first_point, block.dim))
        sets.add(zone.sets, first_cell, first_point)
        first_point += len(zone.points)
        first_cell += zone.cell_count
    point_data = _stacked([zone.point_data for zone in zones], [len(zone.points) for zone in zones])
    cell_data = _stacked([flat_cell_data(zone) for zone in zones], [zone.cell_count for zone in zones])
    return Mesh(np.concatenate(points), cells, point_data, sets=sets).with_cell_data(cell_data)


def flat_cell_data(mesh: Any) -> dict[str, Array]:
    """The cell data of our mesh or of meshio's, with a row for each cell of all blocks in turn."""
    return {name: np.concatenate(blocks) for name, blocks in mesh.cell_data.items() if len(blocks)}


def _stacked(tables: list[dict[str, Array]], sizes: list[int]) -> dict[str, Array]:
    shapes = {name: values.shape[1:] for table in tables for name, values in table.items()}

    def part(table: dict[str, Array], size: int, name: str) -> Array:
        return table[name] if name in table else np.full((size, *shapes[name]), np.nan)

    zones = list(zip(tables, sizes, strict=True))
    return {name: np.concatenate([part(table, size, name) for table, size in zones]) for name in shapes}
