"""Read the plain lists of faces: Wavefront OBJ, OFF and a WKT TIN."""

from __future__ import annotations

import re
from itertools import pairwise

import numpy as np

from wam_geom.io.read.faults import Damage, cut_short, quoted
from wam_geom.io.read.meshes.mesh import Cell, Mesh, block_of, face
from wam_geom.io.read.meshes.text import (
    Row,
    Rows,
    columns,
    continued,
    integers,
    row_at,
    rows_of,
    whole_columns,
)
from wam_geom.support.errors import WamGeomError


def read_obj(text: str) -> Mesh:
    """Return the faces, with a set for each object and for each group, which may also hold lines."""
    vertices: list[Row] = []
    cells: list[Cell] = []
    groups: dict[str, list[int]] = {}
    lines: dict[str, list[tuple[int, int]]] = {}
    current: dict[str, list[str]] = {"o": [], "g": []}
    group_ids, group_id = [], -1
    with Rows(continued(rows_of(text, "#"), ends_with="\\")) as rows:
        for row in rows:
            keyword, *words = row
            if keyword == "v":
                vertices.append(row)
            elif keyword in ("f", "fo"):
                if len(words) < 3 or -1 in (nodes := _obj_nodes(words, len(vertices))):
                    raise Damage(f"the face {quoted(words)} needs three vertices, numbered from 1")
                for name in current["o"] + current["g"]:
                    groups.setdefault(name, []).append(len(cells))
                cells.append(face(nodes))
                group_ids.append(group_id)
            elif keyword == "l" and all(re.fullmatch(r"-?\d{1,15}(/.*)?", word) for word in words):
                for name in current["g"] or current["o"]:
                    lines.setdefault(name, []).extend(pairwise(_obj_nodes(words, len(vertices))))
            elif keyword == "o":
                current, group_id = {"o": [" ".join(words)], "g": []}, group_id + 1
            elif keyword == "g":  # Several words name several groups, but some programs mean one name.
                current["g"], group_id = list({" ".join(words): 0, **dict.fromkeys(words)}), group_id + 1
            elif keyword in ("surf", "call"):
                raise WamGeomError(
                    f"The {keyword!r} statement adds a free-form surface or another file, which is not "
                    "supported. Export one mesh of polygons."
                )
    points = columns(vertices, 1, 3 if all(len(vertex) == 3 for vertex in vertices) else 4)
    members = {name: np.unique(rows) for name, rows in groups.items()}
    mesh = Mesh.from_cells(points, cells, members)
    for name, ends in lines.items():
        mesh.sets.add_sides(name, np.array(ends, dtype=np.int64).reshape(-1, 2))
    return mesh.with_cell_data({"obj:group_ids": group_ids})


def _obj_nodes(words: list[str], vertex_count: int) -> list[int]:
    """Negative numbers count back from the latest vertex. Textures and normals follow a slash."""
    nodes = integers([word.partition("/")[0] for word in words])
    return [node - 1 if node >= 0 else vertex_count + node for node in nodes]


def read_off(text: str) -> Mesh:
    """Return the faces, without the normals and colours that may end each row."""
    if not (header := re.match(r"(?:\s|#.*\n)*(?:ST)?C?N?OFF", text)):
        raise WamGeomError(
            "The file does not start with OFF, so it is not in that format. Check its extension."
        )
    with Rows(rows_of(text[header.end() :], "#", first_line=1 + header[0].count("\n"))) as rows:
        vertex_count, face_count = whole_columns(rows.take(1, "counts"), 0, 2)[0].tolist()
        points = columns(rows.take(vertex_count, "vertices"), 0, 3)
        faces = rows.take(face_count, "faces")
        for row in rows:
            raise Damage(f"the row {quoted(row)} lies beyond the count of faces")
    with Rows(faces) as rows:
        return Mesh.from_cells(points, [_off_face(row) for row in rows])


def _off_face(row: Row) -> Cell:
    (size,) = integers(row[:1])
    if not 0 < size < len(row):
        raise Damage(f"the face {quoted(row)} is incomplete")
    return face(integers(row[1 : 1 + size]))


def read_tin(text: str) -> Mesh:
    """Read a WKT TIN; meshio's pattern for it takes exponential time on a truncated one."""
    if text.count("(") != text.count(")"):
        raise cut_short("its brackets are not closed")
    corners: list[Row] = []
    line, position = 1, 0
    for number, ring in enumerate(re.finditer(r"\(([^()]*)\)", text), 1):
        line, position = line + text.count("\n", position, ring.start()), ring.start()
        if ring[1].count(",") != 3:
            raise Damage(f"triangle {number:,} is not a closed ring of four points", f"line {line:,}")
        corners += [row_at(line, point.split()) for point in ring[1].split(",")[:3]]
    if not corners:
        raise WamGeomError("The TIN has no triangles, so it has no area. Export it again.")
    has_heights = len(corners[0]) > 2 and not re.match(r"(?i)\s*TIN\s*M", text)
    points = columns(corners, 0, 3 if has_heights else 2)
    return Mesh(points, [block_of("triangle", np.arange(len(points)).reshape(-1, 3))])
