"""The named sets of a mesh, gathered from the many ways in which formats and meshio keep them."""

from __future__ import annotations

import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from wam_geom.support.arrays import Array
from wam_geom.support.errors import warn

GroupNumbers = dict[tuple[int, str], int]
"""The number that a file gives a group, by the group's dimension and name."""

MARKER_ARRAYS = (
    "gmsh:physical",
    "medit:ref",
    "freefem:label",
    "mfem:attribute",
    "2dm:material",
    "nastran:ref",
    "netgen:index",
    "avsucd:material",
    "ugrid:ref",
    "su2:tag",
    "CellEntityIds",
)
"""The cell data in which formats keep the number of a region or boundary. In all of them 0 marks nothing."""

_MOST_MARKERS = 1000
"""More than a model has boundaries or materials: an array with more values numbers the cells themselves."""
_BOOKKEEPING = re.compile(r"gmsh:.*|vtk[A-Z].*|cell_tags|HigherOrderDegrees")


@dataclass
class MeshSets:
    """What bears a name in a mesh.

    Attributes
    ----------
    cells : dict of str to array
        Numbers of cells, counted through all blocks. Lines are cells too.
    nodes : dict of str to array
        Rows of the points.
    sides : dict of str to (k, 2) array
        Rows of the points at the ends of edges.
    numbers : dict
        See `GroupNumbers`.
    """

    cells: dict[str, Array] = field(default_factory=dict)
    nodes: dict[str, Array] = field(default_factory=dict)
    sides: dict[str, Array] = field(default_factory=dict)
    numbers: GroupNumbers = field(default_factory=dict)

    def add_sides(self, name: str, ends: Array) -> None:
        """Add edges by their ends, less those with a node that was not found and is -1."""
        if len(ends := ends[(ends >= 0).all(axis=1)]):
            add_members(self.sides, name, ends)

    def add(self, other: MeshSets, first_cell: int, first_point: int) -> None:
        """Take in the sets of a mesh that is appended to this one."""
        for own, more, start in (
            (self.cells, other.cells, first_cell),
            (self.nodes, other.nodes, first_point),
            (self.sides, other.sides, first_point),
        ):
            for name, rows in more.items():
                add_members(own, name, rows + start)
        self.numbers |= other.numbers


def positions_by_value(values: Array) -> dict[Any, Array]:
    """Where each distinct value stands."""
    order = np.argsort(values, kind="stable")
    distinct, starts = np.unique(values[order], return_index=True)
    return dict(zip(distinct.tolist(), np.split(order, starts)[1:], strict=True))


def add_members(sets: dict[str, Array], name: str, rows: Array) -> None:
    """Add rows to the set of that name, which may be new."""
    sets[name] = np.concatenate([sets[name], rows]) if name in sets else rows


def meshio_sets(mesh: Any) -> MeshSets:
    """The cell sets, point sets, MED families and markers of a meshio.Mesh."""
    sets = MeshSets(numbers=_declared_numbers(getattr(mesh, "field_data", None) or {}))
    sizes = [len(block) for block in mesh.cells]
    starts = np.cumsum([0, *sizes])
    for name, blocks in mesh.cell_sets.items():
        if not str(name).startswith("gmsh:"):  # meshio keeps the entities' boundaries there.
            for start, size, members in zip(starts, sizes, blocks, strict=False):
                add_members(sets.cells, str(name), start + _rows(name, members, size))
    for name, members in (getattr(mesh, "point_sets", None) or {}).items():
        sets.nodes[str(name)] = _rows(name, members, len(mesh.points))
    if "cell_tags" in mesh.cell_data and getattr(mesh, "cell_tags", None):
        sets.cells |= _med_groups(mesh.cell_tags, np.concatenate(mesh.cell_data["cell_tags"]))
    if "point_tags" in getattr(mesh, "point_data", ()) and getattr(mesh, "point_tags", None):
        sets.nodes |= _med_groups(mesh.point_tags, mesh.point_data["point_tags"])
    add_markers(sets, mesh)
    return sets


def add_markers(sets: MeshSets, mesh: Any) -> None:
    """Add a set for each value of the mesh's markers, named by that number unless it has a name."""
    dimensions = np.repeat([block.dim for block in mesh.cells], [len(block) for block in mesh.cells])
    names = {(dimension, number): name for (dimension, name), number in sets.numbers.items()}
    has_named_lines = any((dimensions[rows] == 1).any() for rows in sets.cells.values())
    for dimension in (1, 2):
        cells = np.flatnonzero(dimensions == dimension)
        markers = dict(_markers(mesh, dimension, may_guess=1 in dimensions and not has_named_lines))
        for array, values in markers.items():
            for number, rows in positions_by_value(values).items():
                if number < (1 if array in MARKER_ARRAYS else 0):
                    continue
                label = f"{array}={number}" if len(markers) > 1 else str(number)
                name = names.get((dimension, number), label)
                # A name that looks like a number hides the group of that number.
                if sets.numbers.setdefault((dimension, name), number) == number:
                    add_members(sets.cells, name, cells[rows])


def _markers(mesh: Any, dimension: int, *, may_guess: bool) -> Iterator[tuple[str, Array]]:
    """The format's own marker of the cells of one dimension or, as a guess, every array of few integers."""
    known = [name for name in MARKER_ARRAYS if name in mesh.cell_data][:1]
    others = [name for name in mesh.cell_data if may_guess and not _BOOKKEEPING.fullmatch(str(name))]
    chosen = [index for index, block in enumerate(mesh.cells) if block.dim == dimension and len(block)]
    for name in known or others:
        try:
            values = np.concatenate([np.ravel(mesh.cell_data[name][index]) for index in chosen])
        except (IndexError, ValueError):  # There are no such cells, or it is defined on others only.
            continue
        if len(values) != sum(len(mesh.cells[index]) for index in chosen):
            continue
        if known and values.dtype.kind in "iuf":
            yield name, np.where(np.isfinite(values), values, 0).astype(np.int64)
        elif values.dtype.kind in "iu" and len(np.unique(values)) <= _MOST_MARKERS:
            yield str(name), values


def _declared_numbers(field_data: dict[str, Any]) -> GroupNumbers:
    """meshio keeps the names of Gmsh's and Netgen's groups as field data: a number and a dimension."""
    entries = {str(name): np.asarray(entry) for name, entry in field_data.items() if np.iterable(entry)}
    return {
        (int(entry[1]), name): int(entry[0])
        for name, entry in entries.items()
        if entry.shape == (2,) and entry.dtype.kind in "iu" and entry[1] in (1, 2)
    }


def _med_groups(families: dict[int, list[str]], tags: Array) -> dict[str, Array]:
    """MED numbers each combination of groups."""
    groups: dict[str, Array] = {}
    for tag, rows in positions_by_value(tags).items():
        for name in families.get(tag, ()):
            add_members(groups, name, rows)
    return groups


def _rows(name: Any, members: Any, count: int) -> Array:
    """A set as indices below `count`. A faulty set must not keep anyone from using the cells."""
    try:
        rows = np.ravel([] if members is None else members)
    except ValueError:
        rows = np.array([None])
    if rows.dtype == bool and len(rows) == count:
        return np.flatnonzero(rows)
    if rows.dtype.kind in "iuf" and ((rows >= 0) & (rows < count) & (rows == np.floor(rows))).all():
        return rows.astype(np.int64)
    warn(f"The mesh's set {name!r} lists entries that the mesh does not have, and was left out. Correct it.")
    return np.zeros(0, np.int64)
