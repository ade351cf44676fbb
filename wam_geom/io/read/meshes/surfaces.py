"""Read the plain lists of faces: Wavefront OBJ, OFF and a WKT TIN."""

from __future__ import annotations

import re
from itertools import pairwise

import numpy as np

from wam_geom.io.read.faults import Damage, cut_short, quoted
from wam_geom.io.read.meshes.mesh import Cell, Mesh, block_of, face
from wam_geom.io.read.meshes.text import columns, integers, rows_of
from wam_geom.support.errors import WamGeomError


def read_obj(text: str) -> Mesh:
    """Return the faces, with a set for each object and for each group, which may also hold lines."""
    vertices: list[list[str]] = []
    cells: list[Cell] = []
    groups: dict[str, list[int]] = {}
    lines: dict[str, list[tuple[int, int]]] = {}
    current: dict[str, list[str]] = {"o": [], "g": []}
    group_ids, group_id = [], -1
    for keyword, *words in rows_of(re.sub(r"\\[ \t]*\n", " ", text), "#"):
        if keyword == "v":
            vertices.append(words)
        elif keyword in ("f", "fo"):
            nodes = integers([word.partition("/")[0] for word in words])
            if len(nodes) < 3 or 0 in nodes:
                raise Damage(f"the face {quoted(words)} needs three vertices, numbered from 1", words=words)
            for name in current["o"] + current["g"]:
                groups.setdefault(name, []).append(len(cells))
            # Negative numbers count back from the latest vertex.
            cells.append(face([node - 1 if node > 0 else len(vertices) + node for node in nodes]))
            group_ids.append(group_id)
        elif keyword == "l" and all(re.fullmatch(r"-?\d{1,18}(/.*)?", word) for word in words):
            nodes = integers([word.partition("/")[0] for word in words])
            nodes = [node - 1 if node >= 0 else len(vertices) + node for node in nodes]
            for name in current["g"] or current["o"]:
                lines.setdefault(name, []).extend(pairwise(nodes))
        elif keyword == "o":
            current, group_id = {"o": [" ".join(words)], "g": []}, group_id + 1
        elif keyword == "g":  # Several words name several groups, but some programs mean one name.
            current["g"], group_id = list({" ".join(words): 0, **dict.fromkeys(words)}), group_id + 1
        elif keyword in ("surf", "call"):
            raise WamGeomError(
                f"The {keyword!r} statement adds a free-form surface or another file, which is not "
                "supported. Export one mesh of polygons."
            )
    points = columns(vertices, 0, 2 if all(len(vertex) == 2 for vertex in vertices) else 3)
    members = {name: np.unique(rows) for name, rows in groups.items()}
    mesh = Mesh.from_cells(points, cells, members)
    for name, ends in lines.items():
        mesh.sets.add_sides(name, np.array(ends, dtype=np.int64).reshape(-1, 2))
    return mesh.with_cell_data({"obj:group_ids": group_ids})


def read_off(text: str) -> Mesh:
    """Return the faces, without the normals and colours that may end each row."""
    header = re.match(r"(?:\s|#.*\n)*(?:ST)?C?N?OFF", text)
    rows = rows_of(text[header.end() :], "#") if header else []
    if not rows or len(rows[0]) < 2:
        raise Damage("it does not start with OFF and the numbers of vertices and faces")
    vertex_count, face_count = integers(rows[0][:2])
    if min(vertex_count, face_count) < 0 or len(rows) != 1 + vertex_count + face_count:
        raise Damage(f"it announces {vertex_count + face_count:,} rows, and {len(rows) - 1:,} follow")
    cells = []
    for row in rows[1 + vertex_count :]:
        (size,) = integers(row[:1])
        if not 0 < size < len(row):
            raise Damage(f"the face {quoted(row)} is incomplete", words=row)
        cells.append(face(integers(row[1 : 1 + size])))
    return Mesh.from_cells(columns(rows[1 : 1 + vertex_count], 0, 3), cells)


def read_tin(text: str) -> Mesh:
    """Read a WKT TIN; meshio's pattern for it takes exponential time on a truncated one."""
    if text.count("(") != text.count(")"):
        raise cut_short("its brackets are not closed")
    rings = [[point.split() for point in ring.split(",")] for ring in re.findall(r"\(([^()]*)\)", text)]
    if not rings or any(len(ring) != 4 for ring in rings):
        raise Damage("its triangles are not closed rings of four points")
    corners = [point for ring in rings for point in ring[:3]]
    has_heights = len(corners[0]) > 2 and not re.match(r"(?i)\s*TIN\s*M", text)
    points = columns(corners, 0, 3 if has_heights else 2)
    return Mesh(points, [block_of("triangle", np.arange(len(points)).reshape(-1, 3))])
