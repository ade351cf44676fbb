"""Read SMS's .2dm meshes in plan view: the third coordinate is the level of the bed."""

from __future__ import annotations

import re
from collections.abc import Iterator

import numpy as np

from wam_geom.inputs.mesh_sets import add_markers
from wam_geom.io.read.faults import Damage, cut_short, quoted
from wam_geom.io.read.meshes.mesh import Cell, Mesh, Numbering, volume_error
from wam_geom.io.read.meshes.text import Row, Rows, columns, integers, number, rows_of, whole_columns
from wam_geom.support.errors import WamGeomError

_ELEMENTS = {  # The nodes run round the element, corners and middles in turn.
    "E2L": ("line", (0, 1)),
    "E3L": ("line3", (0, 2, 1)),
    "E3T": ("triangle", (0, 1, 2)),
    "E6T": ("triangle6", (0, 2, 4, 1, 3, 5)),
    "E4Q": ("quad", (0, 1, 2, 3)),
    "E8Q": ("quad8", (0, 2, 4, 6, 1, 3, 5, 7)),
    "E9Q": ("quad9", (0, 2, 4, 6, 1, 3, 5, 7, 8)),
}
_VOLUMES = {"E4T": "tetrahedral", "E5P": "pyramid", "E6W": "prism", "E8H": "hexahedral"}
_FIRST_MIDDLE = {"line3": 2, "triangle6": 3, "quad8": 4, "quad9": 4}
_MATERIAL_NAME = re.compile(r'(?m)^[ \t]*MAT[ \t]+(\d{1,9})[ \t]+"([^"\n]+)"')


def read_sms(text: str) -> Mesh:
    """Return the elements grouped by material, and the node strings as names of edges."""
    nodes: list[Row] = []
    strings: list[Row] = []
    cells: list[Cell] = []
    materials: list[int] = []
    with Rows(rows_of(text, "#")) as rows:
        for row in rows:
            card = row[0].upper()
            if card == "ND":
                nodes.append(row)
            elif card == "NS":
                strings.append(row)
            elif card in _ELEMENTS:
                cell, material = _element(row, *_ELEMENTS[card])
                cells.append(cell)
                materials.append(material)
            elif card in _VOLUMES:
                raise volume_error(_VOLUMES[card])
            elif re.fullmatch(r"E\d+[A-Z]", card):
                raise WamGeomError(
                    f"The element card {card} at line {row.line:,} is not read. Export the mesh with "
                    "triangles and quadrilaterals."
                )
    if not nodes:
        raise WamGeomError("The file has no ND cards, so it is not a 2DM mesh or is cut short. Check it.")
    node_numbers = whole_columns(nodes, 1, 2)[:, 0]
    mesh = Mesh.from_cells(columns(nodes, 2, 4), cells).renumbered(node_numbers)
    mesh = mesh.with_cell_data({"2dm:material": np.array(materials, dtype=np.int64)})
    if any(len(row) > 4 for row in nodes):
        mesh.point_data["elevation"] = columns(nodes, 4, 5)[:, 0]
    for material, name in _MATERIAL_NAME.findall(text):
        mesh.sets.numbers.setdefault((2, name), int(material))
    add_markers(mesh.sets, mesh)
    _name_edges(mesh, strings, Numbering(node_numbers))
    return mesh


def _element(row: Row, cell_type: str, order: tuple[int, ...]) -> tuple[Cell, int]:
    """The cell and its material. Some programs write none, or a measured value in its place."""
    nodes = integers(row[2 : 2 + len(order)])
    if len(nodes) < len(order):
        raise Damage(f"the element {quoted(row)} has fewer than {len(order)} nodes")
    material = number(row[2 + len(order)]) if len(row) > 2 + len(order) else 0.0
    is_number = material.is_integer() and abs(material) < np.iinfo(np.int32).max
    return (cell_type, [nodes[index] for index in order]), int(material) if is_number else 0


def _name_edges(mesh: Mesh, strings: list[Row], numbering: Numbering) -> None:
    is_middle = np.zeros(len(mesh.points) + 1, dtype=bool)  # The last entry stands for an unknown node.
    for block in mesh.cells:
        is_middle[block.data[:, _FIRST_MIDDLE.get(block.type, block.data.shape[1]) :]] = True
    for name, string in _node_strings(strings):
        nodes = numbering.find(np.array(string))
        corners = nodes[~is_middle[nodes]]
        mesh.sets.add_sides(name, np.column_stack([corners[:-1], corners[1:]]))


def _node_strings(cards: list[Row]) -> Iterator[tuple[str, list[int]]]:
    """A string goes on over cards until a negative node. Its number, its name or both may follow."""
    string: list[int] = []
    count = 0
    with Rows(cards) as rows:
        for row in rows:
            stop = next((index + 1 for index, word in enumerate(row) if word.startswith("-")), None)
            string += map(abs, integers(row[1:stop]))
            if stop:
                count += 1
                words = row[stop:]
                label = words.pop(0) if words and words[0].isdigit() else count
                yield " ".join(words).strip('"') or f"nodestring {label}", string
                string = []
    if string:
        raise cut_short(f"the node string at line {cards[-1].line:,} has no end")
