"""Read PERMAS. meshio keeps only the last $COOR block, and takes every element's nodes in its own order."""

from __future__ import annotations

import re

from wam_geom.io.read.meshes.mesh import Cell, Mesh, element, volume_error
from wam_geom.io.read.meshes.text import Row, columns, continued, rows_of, whole_columns
from wam_geom.support.errors import WamGeomError

_SURFACE = re.compile(r"(?:TRIA|TRIMS|QUAD|QUAMS|SHELL|PLOTA|LOADA)([3469])[KS]?")
_NO_AREA = re.compile(r"PLOT1|PLOTL\d|FLA\d|BE[A-Z]+\d?|FSCPIPE2|MASS\d|SPRING\d")
_VOLUME = re.compile(r"(?:HEX|TET|PYRA|PENTA).*")
# A quadratic triangle lists its nodes round the outline, and a quadratic quadrilateral row by row.
_CORNERS_FIRST = {3: [0, 1, 2], 4: [0, 1, 2, 3], 6: [0, 2, 4, 1, 3, 5], 9: [0, 2, 8, 6, 1, 5, 7, 3, 4]}


def read_permas(text: str) -> Mesh:
    """Return the surface elements of all $ELEMENT blocks."""
    blocks: list[tuple[str, list[Row]]] = [("", [])]
    for row in continued(rows_of(text.upper(), "!"), starts_with="&"):
        if row[0].startswith("$"):
            blocks.append((" ".join(row)[1:], []))
        else:
            blocks[-1][1].append(row)
    nodes: list[Row] = []
    cells: list[Cell] = []
    for head, rows in blocks:
        if re.match(r"COOR", head):
            if re.search(r"\b(CYL|SPH|RSYS)\w*", re.sub(r"NSET\s*=\s*\S+", "", head)):
                raise WamGeomError("Some nodes are in a local coordinate system. Export Cartesian ones.")
            nodes += rows
        elif re.match(r"ELEM(E|EN|ENT)?\b", head):
            kind = re.search(r"TYPE\s*=\s*(\w+)", head)
            cells += _elements(kind[1] if kind else "?", rows)
    points = columns(nodes, 1, 3 if all(len(row) == 3 for row in nodes) else 4)
    return Mesh.from_cells(points, cells).renumbered(whole_columns(nodes, 0, 1)[:, 0])


def _elements(kind: str, rows: list[Row]) -> list[Cell]:
    if _VOLUME.fullmatch(kind):
        raise volume_error(kind)
    if _NO_AREA.fullmatch(kind):
        return []
    if not (surface := _SURFACE.fullmatch(kind)):
        raise WamGeomError(f"PERMAS elements of type {kind} are not supported. Export the mesh as .vtu.")
    order = _CORNERS_FIRST[int(surface[1])]
    for row in rows:
        if len(row) != 1 + len(order):
            raise row.damage(f"an element of type {kind} does not have {len(order)} nodes")
    return [element(nodes) for nodes in whole_columns(rows, 1, 1 + len(order))[:, order].tolist()]
