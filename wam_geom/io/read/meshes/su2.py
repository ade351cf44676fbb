"""Read SU2's native meshes; meshio gives every zone the points of the last, and sorts cells by type."""

from __future__ import annotations

import re
from dataclasses import dataclass, field
from functools import cache

from wam_geom.io.read.faults import Damage, cut_short, quoted
from wam_geom.io.read.meshes.mesh import Cell, Mesh, joined, places_on_sides, volume_error
from wam_geom.io.read.meshes.text import Row, Rows, columns, integers, rows_of
from wam_geom.support.arrays import Array
from wam_geom.support.errors import WamGeomError

_TYPES = {1: ("vertex", 1), 3: ("line", 2), 5: ("triangle", 3), 9: ("quad", 4)}
_VOLUME_TYPES = {10: "tetrahedral", 12: "hexahedral", 13: "prism", 14: "pyramid"}


@dataclass
class _Zone:
    """What a zone has listed so far. Its cells are a group under its `name`."""

    name: str
    dimension: int
    points: Array | None = None
    cells: list[Cell] = field(default_factory=list)
    tags: list[int] = field(default_factory=list)
    groups: dict[str, list[int]] = field(default_factory=dict)
    marker: str = ""
    marker_number: int = 0
    has_other_tables: bool = False

    def read(self, keyword: str, words: list[str], rows: Rows) -> None:
        if keyword == "NPOIN":
            self.points = columns(rows.take(_count(keyword, words), "points"), 0, self.dimension)
        elif keyword == "NELEM":
            self._add(self.name, 0, rows, _count(keyword, words))
        elif keyword == "MARKER_TAG":
            self.marker = " ".join(words)
            is_number = re.fullmatch(r"[0-9]{1,9}", self.marker)
            self.marker_number = int(self.marker) if is_number else self.marker_number + 1
        elif keyword == "MARKER_ELEMS":
            self._add(self.marker, self.marker_number, rows, _count(keyword, words))
        elif keyword.startswith(("FFD_", "NPERIODIC")):  # Design boxes and transforms.
            self.has_other_tables = True

    def _add(self, group: str, tag: int, rows: Rows, count: int) -> None:
        with Rows(rows.take(count, "elements")) as listed:
            cells = [_cell(row) for row in listed]
        self.groups.setdefault(group, []).extend(range(len(self.cells), len(self.cells) + count))
        self.tags += [tag] * count
        self.cells += cells

    def mesh(self) -> Mesh:
        if self.points is None:
            raise cut_short(f"zone {self.name} has no NPOIN section")
        return Mesh.from_cells(self.points, self.cells, self.groups).with_cell_data({"su2:tag": self.tags})


def read_su2(text: str) -> Mesh:
    """Return all zones, each a group under its number, and the markers as groups of lines."""
    zones: list[_Zone] = []
    announced = 0
    with Rows(rows_of(text.replace("=", " = "), "%")) as rows:
        for row in rows:
            keyword, words = row[0], row[2:]
            if keyword == "NZONE":
                announced = _count(keyword, words)
            elif keyword == "NDIME":  # It opens a zone, also in files that leave out IZONE.
                zones.append(_Zone(str(len(zones) + 1), _count(keyword, words)))
                if zones[-1].dimension not in (2, 3):
                    raise Damage("the dimension is neither 2 nor 3")
            elif zones and "=" in row:
                zones[-1].read(keyword, words, rows)
            elif zones and not zones[-1].has_other_tables:
                raise Damage(f"the row {quoted(row)} lies beyond the count of its section")
    if not zones:
        raise WamGeomError("The file has no NDIME= line, so it is not an SU2 mesh. Check its extension.")
    if announced and announced != len(zones):
        fault = cut_short if announced > len(zones) else Damage
        raise fault(f"NZONE announces {announced:,} zones, and {len(zones)} start with NDIME=")
    return joined([zone.mesh() for zone in zones])


def _count(keyword: str, words: list[str]) -> int:
    if not words:
        raise Damage(f"{keyword} has no number")
    return integers(words[:1])[0]


def _cell(row: Row) -> Cell:
    """The last two digits of an element's type give its shape, and the two before them its order less one."""
    code, *nodes = integers(row)  # The element's own number may follow its nodes.
    shape, order = code % 100, code // 100 % 100 + 1
    if shape in _VOLUME_TYPES:
        raise volume_error(_VOLUME_TYPES[shape])
    if code < 0 or shape not in _TYPES:
        raise Damage(f"the row {quoted(row)} is not an element")
    name, places = _layout(shape, order)
    if max(places) >= len(nodes):
        raise Damage(f"the element {quoted(row)} does not have {max(places) + 1} nodes")
    return name, [nodes[place] for place in places]


@cache
def _layout(shape: int, order: int) -> tuple[str, list[int]]:
    """A cell's type, and where its corners and then the nodes on its sides stand in a row."""
    name, count = _TYPES[shape]
    if order == 1 or name == "vertex":
        return name, list(range(count))
    if name == "line":
        return name, [0, order]
    # High-order elements list their lattice row by row.
    lattice = [(i, j) for j in range(order + 1) for i in range(order + 1) if name == "quad" or i + j <= order]
    corners = [(0, 0), (1, 0), (1, 1), (0, 1)] if name == "quad" else [(0, 0), (1, 0), (0, 1)]
    row = {place: index for index, place in enumerate(lattice)}
    return f"incomplete_{name}", [row[i, j] for i, j in places_on_sides(corners, order)]
