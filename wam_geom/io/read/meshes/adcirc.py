"""Read the grids of ADCIRC (fort.14) and SCHISM (.gr3) in plan view: the third coordinate is the depth."""

from __future__ import annotations

import re
from collections.abc import Sequence

import numpy as np

from wam_geom.io.read.faults import Damage, quoted
from wam_geom.io.read.meshes.mesh import Cell, Mesh, Numbering, face
from wam_geom.io.read.meshes.text import Row, Rows, columns, integers, rows_of, whole_columns
from wam_geom.support.arrays import Array
from wam_geom.support.errors import WamGeomError, warn

_ISLANDS = (1, 11, 21)
_INNER_BARRIERS = (4, 5, 24, 25, 64)
"""Each of their rows pairs a node with the one across the barrier."""


def read_adcirc(text: str) -> Mesh:
    """Return the elements, and the boundaries as edges named "open 1", "land 1" and "land type 20"."""
    body = text.partition("\n")[2].replace("=", " = ")  # The first line is a title, and may be blank.
    if "," in body:
        body = "\n".join(map(_without_separating_commas, body.split("\n")))
    with Rows(rows_of(body, "!", first_line=2)) as rows:
        counts = next(rows, [])[:2]
        if len(counts) < 2 or not all(word.isdecimal() for word in counts):
            raise WamGeomError(
                "The second line does not count elements and nodes, so this is not an ADCIRC or SCHISM grid. "
                "Check the extension; a table of coordinates needs .txt or .csv."
            )
        element_count, node_count = integers(counts)
        nodes = rows.take(node_count, "nodes")
        node_numbers, points = whole_columns(nodes, 0, 1)[:, 0], columns(nodes, 1, 4)
        with Rows(rows.take(element_count, "elements")) as elements:
            cells = [_element(row) for row in elements]
    mesh = Mesh.from_cells(points[:, :2], cells).renumbered(node_numbers)
    mesh.point_data["depth"] = points[:, 2]
    with rows:
        for kind in ("open", "land"):
            _name_boundaries(mesh, kind, rows, Numbering(node_numbers))
    _warn_of_wrapping(mesh)
    return mesh


def _without_separating_commas(line: str) -> str:
    """Fortran takes commas for spaces. Among numbers that spaces already separate, they are decimal."""
    data = line.partition("!")[0].partition("=")[0]
    return line if re.search(r"\d,\d", data) and re.search(r"\d\s+[-+\d]", data) else line.replace(",", " ")


def _element(row: Row) -> Cell:
    if len(row) < 2 or row[1] not in ("3", "4") or len(row) < 2 + int(row[1]):
        raise Damage(f"the row {quoted(row)} is not a triangle or a quadrilateral")
    return face(integers(row[2 : 2 + int(row[1])]))


def _name_boundaries(mesh: Mesh, kind: str, rows: Rows, numbering: Numbering) -> None:
    """Read the open or the land boundaries, which a file may leave out."""
    if not (first := next(rows, None)) or not first[0].isdecimal():
        return
    if len(first) >= 5 and all(word.isdecimal() for word in first[:5]):
        raise Damage(f"the row {quoted(first)} lies beyond the count of elements")
    (count,) = integers(first[:1])
    next(rows, None)  # The total of nodes, in which programs count barriers differently.
    by_type: dict[int, list[Array]] = {}
    for index in range(1, count + 1):
        name = f"{kind} {index}"
        (header,) = rows.take(1, f"boundary {name}")
        listed = rows.take(integers(header[:1])[0], f"boundary {name}")
        has_type = kind == "land" and len(header) > 1 and header[1].isdecimal()
        code = integers(header[1:2])[0] if has_type else int(kind == "land" and "island" in header)
        ends = numbering.find(_sides(listed, code))
        mesh.sets.add_sides(name, ends)
        if has_type:
            by_type.setdefault(code, []).append(ends)
    for code, sides in by_type.items():
        mesh.sets.add_sides(f"land type {code}", np.concatenate(sides))


def _sides(rows: Sequence[Row], code: int) -> Array:
    """The node numbers at the ends of a boundary's edges. An island need not repeat its first node."""
    strings = whole_columns(rows, 0, 2 if code in _INNER_BARRIERS else 1)
    if code in _ISLANDS and len(strings) > 2 and strings[0, 0] != strings[-1, 0]:
        strings = np.concatenate([strings, strings[:1]])
    return np.column_stack([strings[:-1].ravel(), strings[1:].ravel()])


def _warn_of_wrapping(mesh: Mesh) -> None:
    """A global grid has some elements with nodes at both ends of the range of longitudes."""
    if (np.abs(mesh.points) <= [360, 90]).all():
        wide = sum(int((np.ptp(mesh.points[block.data, 0], axis=1) > 180).sum()) for block in mesh.cells)
        if 0 < wide < mesh.cell_count / 2:
            warn(
                f"{wide:,} element(s) span more than 180 in x. If that is longitude, they were read the long "
                "way round and cover others. Project the grid, or cut it where the longitudes jump."
            )
