"""Read FreeFEM's own .msh: three counts, then vertices, triangles and edges, each with a label."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from wam_geom.inputs.mesh_sets import add_markers
from wam_geom.io.read.faults import cut_short, quoted
from wam_geom.io.read.meshes.mesh import Mesh, block_of, volume_error
from wam_geom.io.read.meshes.text import Row, Rows, columns, integers, rows_of, whole_columns
from wam_geom.support.arrays import Array


def read_freefem(text: str) -> Mesh:
    """Return the triangles and edges. A surface mesh has a third coordinate, and old files have no edges."""
    with Rows(rows_of(text, "#")) as rows:
        counts = [*integers(next(rows)), 0]
        vertices = rows.take(counts[0], "vertices")
        triangles, edges = rows.take(counts[1], "triangles"), rows.take(counts[2], "edges")
    dimension = 3 if vertices and len(vertices[0]) == 4 else 2
    if dimension == 3 and triangles and len(triangles[0]) == 5:
        raise volume_error("tetrahedral")
    for part, width, what in (
        (vertices, dimension, "a vertex"),
        (triangles, 3, "a triangle"),
        (edges, 2, "an edge"),
    ):
        for row in part:
            if len(row) <= width and not rows.remaining and row is (edges or triangles or vertices)[-1]:
                raise cut_short(f"it ends within {what}")
            if len(row) != width + 1:
                raise row.damage(f"the row {quoted(row)} is not {what} with its label")
    if (surplus := next(rows, None)) and surplus[0].isdigit():
        raise surplus.damage(f"the row {quoted(surplus)} lies beyond the counts of the first line")

    cells = [
        block_of("triangle", _nodes(triangles, 3, len(vertices))),
        block_of("line", _nodes(edges, 2, len(vertices))),
    ]
    mesh = Mesh(
        columns(vertices, 0, dimension),
        cells,
        {"freefem:label": whole_columns(vertices, dimension, dimension + 1)[:, 0]},
        {"freefem:label": [whole_columns(triangles, 3, 4)[:, 0], whole_columns(edges, 2, 3)[:, 0]]},
    )
    add_markers(mesh.sets, mesh)
    return mesh


def _nodes(rows: Sequence[Row], width: int, vertex_count: int) -> Array:
    nodes = whole_columns(rows, 0, width)
    for row, column in np.argwhere((nodes < 1) | (nodes > vertex_count))[:1]:
        raise rows[row].damage(f"vertex {nodes[row, column]} is not defined")
    return nodes - 1
