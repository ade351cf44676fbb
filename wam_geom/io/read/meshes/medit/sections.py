"""The sections of a Medit or BAMG file that bear on its region, from text or from binary data."""

from __future__ import annotations

import re
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from wam_geom.io.read.faults import Damage, cut_short
from wam_geom.io.read.meshes.keywords import Section, sections_of
from wam_geom.io.read.meshes.mesh import volume_error
from wam_geom.support.arrays import Array
from wam_geom.support.errors import WamGeomError

CELLS = re.compile(r"(edges|triangles|quadrilaterals|quadrangles)(?:[pq]([1-9]))?(ordering)?")
CORNERS = {"edges": 2, "triangles": 3, "quadrilaterals": 4, "quadrangles": 4}
_VOLUMES = re.compile(r"(tetrahedra|hexah?edra|pentahedra|polyhedra|prisms|pyramids)([pq]\d|headers)?")
_POLYGONS = ("polygons", "boundarypolygonheaders")
_WITH_NAMES = ("ReferenceStrings", "IRefGroups", "Comments", "Identifier", "Geometry")
_GMSH_NODE_COUNTS = {3: (9, 12), 4: (8, 9, 12, 16, 25)}
"""Gmsh leaves out the inner nodes of incomplete elements, and lists every order under Quadrilaterals."""

_CODES = {  # libMeshb's numbers for the keywords.
    code: keyword
    for keyword, codes in {
        "dimension": [3],
        "vertices": [4],
        "end": [54],
        "bezierbasis": [125],
        "polygons": [47, 203],
        "tetrahedra": [8, 30, 96, 97],
        "prisms": [9, 86, 102, 103],
        "hexahedra": [10, 33, 98, 99],
        "pyramids": [49, 87, 100, 101],
        "polyhedra": [46, 207],
    }.items()
    for code in codes
} | {
    code: f"{shape}{order}{suffix}"
    for shape, suffix, codes in (
        ("edgesp", "", (5, 25, 92, 93)),
        ("trianglesp", "", (6, 24, 90, 91)),
        ("quadrilateralsq", "", (7, 27, 88, 89)),
        ("edgesp", "ordering", (141, 127, 128, 142)),
        ("trianglesp", "ordering", (143, 129, 130, 144)),
        ("quadrilateralsq", "ordering", (145, 131, 132, 146)),
    )
    for order, code in enumerate(codes, 1)
}


class Table(NamedTuple):
    """A section under its keyword in lower case. It has no `values` if it is passed over."""

    keyword: str
    place: str
    values: Array = np.zeros((0, 0))


def node_count(corners: int, order: int) -> int:
    """Of a complete element."""
    return {2: order + 1, 3: (order + 1) * (order + 2) // 2, 4: (order + 1) ** 2}[corners]


def text_tables(text: str) -> Iterator[Table]:
    """The sections up to End, or else to the end of the text."""
    dimension = 0
    for section in sections_of(text, _WITH_NAMES):
        keyword = section.keyword.lower()
        if keyword == "end":
            return
        if keyword == "dimension":
            dimension = section.count
        if _has_other_cells(keyword) and section.count:
            raise _other_cells_error(keyword)
        with section:
            width = _width(keyword, dimension)
        if keyword == "bezierbasis":
            yield Table(keyword, section.place, section.values)
        elif width:
            yield Table(keyword, section.place, section.table(section.count, _as_written(section, width)))
        else:
            yield Table(keyword, section.place)


def _as_written(section: Section, width: int) -> int:
    """The width of the rows, where a writer is known to depart from what the keyword says."""
    found, rest = divmod(len(section.values) - 1, max(section.count, 1))
    if rest or found == width:
        return width
    if cells := CELLS.fullmatch(section.keyword.lower()):
        is_known = not cells[3] and found - 1 in _GMSH_NODE_COUNTS.get(CORNERS[cells[1]], ())
    else:
        is_known = found == 4  # A third coordinate in spite of Dimension 2.
    return found if is_known and all(len(row) == found for row in section.rows[1:]) else width


def binary_tables(content: bytes) -> Iterator[Table]:
    """The sections of versions 1 to 4. Each starts with its code and the position of the next."""
    position = 4

    def take(dtype: str | np.dtype, count: int = 1) -> Array:
        nonlocal position
        record = np.dtype(dtype).newbyteorder("<" if content[0] else ">")
        start, position = position, position + count * record.itemsize
        if count < 0:
            raise Damage("a count is negative", f"byte {start:,}")
        if position > len(content):
            raise cut_short(f"it ends at byte {len(content):,}, before its keyword End")
        return np.frombuffer(content, record, count, start)

    version, dimension = int(take("i4")[0]), 0
    if not 1 <= version <= 4:
        raise WamGeomError(f"Version {version} of binary Medit is not read. Save the mesh as text (.mesh).")
    real, integer = "f4" if version == 1 else "f8", "i8" if version == 4 else "i4"
    while (keyword := _CODES.get(int(take("i4")[0]), "")) != "end":
        place = f"byte {position - 4:,}"
        following = int(take("i8" if version >= 3 else "i4")[0])
        if keyword == "dimension":
            dimension = int(take("i4")[0])
        elif keyword == "bezierbasis":
            yield Table(keyword, place, take(integer))
        elif _has_other_cells(keyword):
            if take(integer)[0]:
                raise _other_cells_error(keyword)
        elif width := _width(keyword, dimension, place):
            reals = dimension if keyword == "vertices" else 0
            record = np.dtype([("reals", real, (reals,)), ("integers", integer, (width - reals,))])
            rows = take(record, int(take(integer)[0]))
            yield Table(keyword, place, np.hstack([rows["reals"], rows["integers"]], dtype=float))
        elif following:
            position = max(position, following)
        if not following:
            return
        if following != position:
            raise Damage("the section does not end where the next is said to start", place)


def _width(keyword: str, dimension: int, place: str = "") -> int:
    """The numbers in each row of a section that is read, and otherwise 0."""
    if keyword == "vertices":
        if dimension == 1:
            raise WamGeomError("This is a 1-D mesh, which has no area. Give a planar one.")
        if dimension not in (2, 3):
            raise Damage("the vertices do not follow a Dimension of 2 or 3", place)
        return dimension + 1
    if not (cells := CELLS.fullmatch(keyword)):
        return 0
    corners = CORNERS[cells[1]]
    return {2: 1, 3: 3, 4: 2}[corners] if cells[3] else node_count(corners, int(cells[2] or 1)) + 1


def _has_other_cells(keyword: str) -> bool:
    return keyword in _POLYGONS or bool(_VOLUMES.fullmatch(keyword))


def _other_cells_error(keyword: str) -> WamGeomError:
    if volume := _VOLUMES.fullmatch(keyword):
        return volume_error(volume[1])
    return WamGeomError("Medit's polygons are not read. Split them into triangles, or save the mesh as .vtu.")
