"""Read a Kratos model part. meshio ignores the numbers of nodes, and counts conditions as cells."""

from __future__ import annotations

import re

import numpy as np

from wam_geom.io.read.faults import cut_short
from wam_geom.io.read.meshes.mesh import Cell, Mesh, Numbering, element, volume_error
from wam_geom.io.read.meshes.text import Row, Rows, columns, integers, rows_of, whole_columns

_NO_AREA = re.compile(r"Line(?!ar)|Beam|Truss|Cable|Point")
_SURFACE = re.compile(r"2D|Triangle|Quadrilateral|Shell|Membrane|Surface")


def read_mdpa(text: str) -> Mesh:
    """Return the 2-D elements; geometries and conditions repeat them, and count only where there are none."""
    nodes: list[Row] = []
    found: dict[str, list[Cell]] = {"Elements": [], "Geometries": [], "Conditions": []}
    numbers: dict[str, list[int]] = {section: [] for section in found}
    lines: dict[int, list[int]] = {}
    members: dict[tuple[str, str], list[int]] = {}
    section = name = ""
    parts: list[str] = []
    with Rows(rows_of(text, "//")) as rows:
        for row in rows:
            if row[0] in ("Begin", "End"):
                section, name = [*row, "", ""][1:3] if row[0] == "Begin" else ("", "")
                if row[1:2] == ["SubModelPart"]:
                    parts = [*parts, name] if row[0] == "Begin" else parts[:-1]
            elif section == "Nodes":
                nodes.append(row)
            elif section in found:  # Geometries have no column for a property.
                listed = integers(row[1 if section == "Geometries" else 2 :])
                if surface := _surface(name, listed):
                    found[section] += surface
                    numbers[section] += integers(row[:1])
                elif section == "Conditions" and len(listed) > 1:
                    lines[integers(row[:1])[0]] = listed[:2]
            elif (kind := section.removeprefix("SubModelPart")) in ("Nodes", *found):
                for part in parts:  # What is in an inner part is in the outer ones too.
                    members.setdefault((kind, part), []).extend(integers(row))
    if section:
        raise cut_short(f"its {section} block is never ended")
    used, node_numbers = next(filter(found.get, found), "Elements"), whole_columns(nodes, 0, 1)[:, 0]
    mesh = Mesh.from_cells(columns(nodes, 1, 4), found[used]).renumbered(node_numbers)
    points, cells = Numbering(node_numbers), Numbering(numbers[used])
    for (kind, part), listed in members.items():
        if kind == "Nodes":
            mesh.sets.nodes[part] = points.known(np.array(listed))
        elif kind == used:
            mesh.sets.cells[part] = cells.known(np.array(listed))
        elif kind == "Conditions" and (ends := [lines[number] for number in listed if number in lines]):
            mesh.sets.add_sides(part, points.find(np.array(ends)))
    return mesh


def _surface(name: str, nodes: list[int]) -> list[Cell]:
    """Only the name tells a quadrilateral from a tetrahedron, or a triangle from a curved line."""
    if len(nodes) < 3 or _NO_AREA.search(name):
        return []
    if len(nodes) > 3 and not _SURFACE.search(name):
        raise volume_error(name)
    return [element(nodes)]
