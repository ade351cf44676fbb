"""Read Medit and BAMG meshes; meshio stops at keywords that it does not know, and at curved cells."""

from __future__ import annotations

import numpy as np

from wam_geom.inputs.mesh_cells import Block
from wam_geom.inputs.mesh_sets import add_markers
from wam_geom.io.read.faults import Damage
from wam_geom.io.read.files import decode
from wam_geom.io.read.meshes.medit.sections import (
    CELLS,
    CORNERS,
    Table,
    binary_tables,
    node_count,
    text_tables,
)
from wam_geom.io.read.meshes.mesh import Mesh, block_of, places_on_sides
from wam_geom.io.read.meshes.text import is_whole
from wam_geom.support.arrays import Array
from wam_geom.support.errors import WamGeomError

_BINARY_MARKS = (b"\1\0\0\0", b"\0\0\0\1")
_OF_A_GEOMETRY = {"angleofcornerbound", "maximalangleofcorner", "hvertices", "subdomain", "subdomainfromgeom"}
_CORNER_PLACES = {2: [[0], [1]], 3: [[1, 0, 0], [0, 1, 0], [0, 0, 1]], 4: [[0, 0], [1, 0], [1, 1], [0, 1]]}
_AS_GMSH = "Save the mesh as Gmsh's .msh or as .vtu."


def read_medit(content: bytes) -> Mesh:
    """Return the cells and edges in the order of the file, with their references as markers."""
    is_binary = content.startswith(_BINARY_MARKS)
    tables = list(binary_tables(content) if is_binary else text_tables(decode(content)))
    by_keyword = {table.keyword: table for table in tables}
    vertices = [table for table in tables if table.keyword == "vertices"]
    if not vertices:
        raise WamGeomError(
            "The file has no Vertices section, so it is not a Medit mesh or is cut short. Check its format."
        )
    if len(vertices) > 1:
        raise Damage("the vertices are listed a second time", vertices[1].place)
    labels = vertices[0].values[:, -1]
    mesh = Mesh(
        vertices[0].values[:, :-1], [], {"medit:ref": np.where(is_whole(labels), labels, 0).astype(int)}
    )
    references = mesh.cell_data.setdefault("medit:ref", [])
    for table in tables:
        cells = CELLS.fullmatch(table.keyword)
        if cells and not cells[3] and len(table.values):
            if not is_whole(table.values).all():
                raise Damage("a node or reference is not a whole number", table.place)
            mesh.cells.append(_block(table, CORNERS[cells[1]], int(cells[2] or 1), by_keyword, mesh.points))
            references.append(table.values[:, -1].astype(np.int64))
    if {block.dim for block in mesh.cells} == {1} and _OF_A_GEOMETRY.intersection(by_keyword):
        raise WamGeomError(
            "This is a BAMG geometry: it has edges, but no triangles. Read the mesh that was made from it, "
            "or make one with bamg -g FILE -o region.mesh."
        )
    add_markers(mesh.sets, mesh)
    return mesh


def _block(table: Table, corners: int, order: int, by_keyword: dict[str, Table], points: Array) -> Block:
    """The cells with the nodes of their sides, which are all that their shape depends on."""
    nodes = table.values[:, :-1].astype(np.int64) - 1
    if corners > 2:
        for node in nodes[(nodes < 0) | (nodes >= len(points))][:1]:
            raise Damage(f"an element refers to vertex {node + 1}, which is not defined", table.place)
    width = nodes.shape[1]
    if width != node_count(corners, order) and order == 1:  # Gmsh's quadrilaterals.
        order = {9: 2, 16: 3, 25: 4}.get(width, width // corners)
        if width == 16 and not _is_in_turn(points[nodes[:, :12]], corners):
            order = 4  # The sides alone of the next order have as many nodes.
    if order > 1 and "bezierbasis" in by_keyword and by_keyword["bezierbasis"].values.any():
        raise WamGeomError(f"Medit's curved cells in a Bezier basis are not read. {_AS_GMSH}")
    name = {2: "edgesp", 3: "trianglesp", 4: "quadrilateralsq"}[corners]
    if ordering := by_keyword.get(f"{name}{order}ordering"):
        nodes = nodes[:, _side_columns(ordering, corners, order, width)]
    elif corners > 2:
        nodes = nodes[:, : corners * order]
        # The format fixes no order for these; Gmsh's is taken where the coordinates bear it out.
        if order > 2 and (width < corners * order or not _is_in_turn(points[nodes], corners)):
            raise WamGeomError(
                f"The file does not say in which order its cells of order {order} list their nodes. Add the "
                f"section {name[:-1].title()}{name[-1].upper()}{order}Ordering. Or: {_AS_GMSH}"
            )
    if corners == 2:
        return block_of("line" if order == 1 else f"line{order + 1}", nodes)
    return block_of(("incomplete_" if order > 1 else "") + ("triangle" if corners == 3 else "quad"), nodes)


def _side_columns(ordering: Table, corners: int, order: int, width: int) -> list[int]:
    """The columns of the corners and then of each side, from the places of the nodes in their lattice."""
    wanted = places_on_sides(_CORNER_PLACES[corners], order)
    column = {tuple(place): index for index, place in enumerate(ordering.values.tolist())}
    if len(ordering.values) != width or any(place not in column for place in wanted):
        raise Damage("the ordering does not list each node of an element", ordering.place)
    return [column[place] for place in wanted]


def _is_in_turn(nodes: Array, corners: int) -> bool:
    """Whether the nodes after the corners advance along each side in turn."""
    starts = nodes[:, :corners, None]
    inner = nodes[:, corners:].reshape(len(nodes), corners, -1, nodes.shape[2])
    stops = np.roll(starts, -1, axis=1)
    steps = np.diff(np.concatenate([starts, inner, stops], axis=2), axis=2)
    return bool(((steps * (stops - starts)).sum(axis=-1) >= 0).all())
