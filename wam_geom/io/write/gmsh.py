"""Gmsh's format 2.2, the version that most solvers read. A mesh for them is text, the rest binary."""

from __future__ import annotations

import json
from pathlib import Path
from typing import BinaryIO

import numpy as np

from wam_geom.io.write.dataset import (
    LAGRANGE,
    LAGRANGE_QUAD,
    ROWS_AT_ONCE,
    Dataset,
    as_floats,
    components,
    padded,
    real_arrays,
    rebuilt,
)
from wam_geom.planar.lagrange import GMSH_TRIANGLE_TYPES
from wam_geom.support.arrays import Array, blocks
from wam_geom.support.checks import dimension
from wam_geom.support.errors import warn
from wam_geom.views.view import Arrays

_LINES = {order + 1: code for order, code in enumerate([1, 8, 26, 27, 28, *range(62, 67)], 1)}
_TRIANGLES = {dimension(order): code for order, code in GMSH_TRIANGLE_TYPES.items()}
_QUADS = {(order + 1) ** 2: code for order, code in enumerate([3, 10, 36, 37, 38, *range(47, 52)], 1)}
_TYPES = {"vertex": {1: 15}, "line": _LINES, "triangle": _TRIANGLES, "quad": _QUADS}
_TYPES |= {LAGRANGE: _TRIANGLES, LAGRANGE_QUAD: _QUADS}
"""Gmsh's element type for each kind of cell and number of nodes."""
_NUMBERINGS = ("element_id", "cell_id", "piece_id", "source_row")


def write_msh(path: Path, dataset: Dataset) -> None:
    write_mesh, write_rows = (
        (_write_for_solvers, _write_text) if dataset.groups else (_write_binary, _write_tagged)
    )
    cell_data = _left_out(dataset.cell_data) if dataset.groups else dataset.cell_data
    with path.open("wb") as file:
        write_mesh(file, dataset)
        for section, arrays in (("NodeData", dataset.point_data), ("ElementData", cell_data)):
            for name, values in rebuilt(real_arrays(arrays), _views).items():
                rows = values.reshape(len(values), -1)
                # One string, the name; one real, the time; three integers: step, components and rows.
                write_rows(file, section, f'1\n"{name}"\n1\n0.0\n3\n0\n{rows.shape[1]}\n', rows)
        # Some readers take any word with a dollar sign for the start of a section.
        facts = json.dumps(dataset.metadata).replace("$", r"\u0024")
        file.write(f"$Comments\n{facts}\n$EndComments\n".encode())


def _left_out(cell_data: Arrays) -> Arrays:
    """meshio, through which many solvers read, fails on a file with element data and both lines and cells."""
    # A colon marks a format's own tags, such as gmsh:physical, which the groups stand for.
    if lost := [repr(name) for name in cell_data if ":" not in name and not name.endswith(_NUMBERINGS)]:
        warn(f"a mesh in .msh has groups but no cell data, so it loses {', '.join(lost)}; .vtu keeps them")
    return {}


def _write_for_solvers(file: BinaryIO, dataset: Dataset) -> None:
    """As text, which alone is read by all. Each group is an entity of its own, with the same number."""
    file.write(f"$MeshFormat\n2.2 0 8\n$EndMeshFormat\n$PhysicalNames\n{len(dataset.groups)}\n".encode())
    sizes = [len(block) for _, block in dataset.cells]
    numbers, lines = np.empty(sum(sizes), int), []
    for group in dataset.groups:
        file.write(f'{group.dimension} {group.number} "{group.name}"\n'.encode())
        if group.dimension == 2:
            numbers[group.members] = group.number
        else:
            lines.append((("line", group.members), np.full(len(group.members), group.number)))
    file.write(b"$EndPhysicalNames\n")
    _write_text(file, "Nodes", "", dataset.points_3d)
    tables = []
    for (kind, block), own in [
        *zip(dataset.cells, np.split(numbers, np.cumsum(sizes)[:-1]), strict=True),
        *lines,
    ]:
        type_and_tag_count = np.tile([_TYPES[kind][block.shape[1]], 2], (len(block), 1))
        tables.append(np.column_stack([type_and_tag_count, own, own, block + 1]))
    _write_text(file, "Elements", "", *tables)


def _write_text(file: BinaryIO, section: str, header: str, *tables: Array) -> None:
    """Write a section whose rows are tagged from 1. repr gives text that reads back as the same float."""
    file.write(f"${section}\n{header}{sum(map(len, tables))}\n".encode())
    rows = (
        row for table in tables for part in blocks(len(table), ROWS_AT_ONCE) for row in table[part].tolist()
    )
    file.writelines(f"{tag} {' '.join(map(repr, row))}\n".encode() for tag, row in enumerate(rows, 1))
    file.write(f"$End{section}\n".encode())


def _write_binary(file: BinaryIO, dataset: Dataset) -> None:
    # The integer 1 shows the order of the bytes.
    file.write(b"$MeshFormat\n2.2 1 8\n\1\0\0\0\n$EndMeshFormat\n")
    _write_tagged(file, "Nodes", "", dataset.points_3d)
    _write_elements(file, dataset.cells)


def _write_tagged(file: BinaryIO, section: str, header: str, rows: Array) -> None:
    """Write a section whose rows of floats are tagged from 1."""
    table = np.empty(len(rows), [("tag", "<i4"), ("values", "<f8", rows.shape[1:])])
    table["tag"], table["values"] = np.arange(1, len(rows) + 1), rows
    file.writelines(
        [f"${section}\n{header}{len(rows)}\n".encode(), table.tobytes(), f"\n$End{section}\n".encode()]
    )


def _write_elements(file: BinaryIO, cells: list[tuple[str, Array]]) -> None:
    file.write(f"$Elements\n{sum(len(block) for _, block in cells)}\n".encode())
    first_tag = 1
    for kind, block in cells:
        code = _TYPES[kind][block.shape[1]]
        labels = np.ones((len(block), 2), int)  # Physical group 1 and entity 1.
        rows = np.column_stack([first_tag + np.arange(len(block)), labels, block + 1])
        file.write(np.r_[code, labels.shape, rows.ravel()].astype("<i4").tobytes())
        first_tag += len(block)
    file.write(b"\n$EndElements\n")


def _views(name: str, values: Array) -> list[tuple[str, Array]]:
    """A view has 1, 3 or 9 components, and its name ends at a double quote."""
    if name.startswith("gmsh:") or name == "cell_tags":  # meshio would take these for the elements' own tags
        name = name.replace("gmsh:", "gmsh_").replace("cell_tags", "source_cell_tags")
    if '"' in name:
        warn(f"Gmsh names cannot hold double quotes, so {name!r} is written with single ones")
        name = name.replace('"', "'")
    values = as_floats(name, padded(values) if values.shape[1:] == (2,) else values)
    return [(name, values)] if values.shape[1:] in ((3,), (9,)) else components(name, values)
