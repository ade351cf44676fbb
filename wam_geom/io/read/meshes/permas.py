"""Read PERMAS. meshio keeps only the last $COOR block, and takes every element's nodes in its own order."""

from __future__ import annotations

import re

from wam_geom.io.read.faults import Damage
from wam_geom.io.read.meshes.mesh import Cell, Mesh, element, volume_error
from wam_geom.io.read.meshes.text import columns, integers, rows_of
from wam_geom.support.errors import WamGeomError

_SURFACE = re.compile(r"(?:TRIA|TRIMS|QUAD|QUAMS|SHELL|PLOTA|LOADA)([3469])[KS]?")
_NO_AREA = re.compile(r"PLOT1|PLOTL\d|FLA\d|BE[A-Z]+\d?|FSCPIPE2|MASS\d|SPRING\d")
_VOLUME = re.compile(r"(?:HEX|TET|PYRA|PENTA).*")
# A quadratic triangle lists its nodes round the outline, and a quadratic quadrilateral row by row.
_CORNERS_FIRST = {3: [0, 1, 2], 4: [0, 1, 2, 3], 6: [0, 2, 4, 1, 3, 5], 9: [0, 2, 8, 6, 1, 5, 7, 3, 4]}


def read_permas(text: str) -> Mesh:
    """Return the surface elements of all $ELEMENT blocks."""
    text = re.sub(r"\n[ \t]*&", " ", re.sub(r"(?m)^[ \t]*!.*\n|!.*", "", text.upper()))
    nodes: list[list[str]] = []
    cells: list[Cell] = []
    for block in re.split(r"(?m)^[ \t]*\$", text)[1:]:
        head, _, body = block.partition("\n")
        if re.match(r"COOR", head):
            if re.search(r"\b(CYL|SPH|RSYS)\w*", re.sub(r"NSET\s*=\s*\S+", "", head)):
                raise WamGeomError("Some nodes are in a local coordinate system. Export Cartesian ones.")
            nodes += rows_of(body, "!")
        elif re.match(r"ELEM(E|EN|ENT)?\b", head):
            kind = re.search(r"TYPE\s*=\s*(\w+)", head)
            cells += _elements(kind[1] if kind else "?", rows_of(body, "!"))
    points = columns(nodes, 1, 3 if all(len(row) == 3 for row in nodes) else 4)
    return Mesh.from_cells(points, cells).renumbered(integers([row[0] for row in nodes]))


def _elements(kind: str, rows: list[list[str]]) -> list[Cell]:
    if _VOLUME.fullmatch(kind):
        raise volume_error(kind)
    if _NO_AREA.fullmatch(kind):
        return []
    if not (surface := _SURFACE.fullmatch(kind)):
        raise WamGeomError(f"PERMAS elements of type {kind} are not supported. Export the mesh as .vtu.")
    order = _CORNERS_FIRST[int(surface[1])]
    if any(len(row) != 1 + len(order) for row in rows):
        raise Damage(f"an element of type {kind} does not have {len(order)} nodes")
    return [element(integers([row[1 + place] for place in order])) for row in rows]
