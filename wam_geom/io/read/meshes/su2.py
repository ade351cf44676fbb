"""Read SU2's native meshes; meshio gives every zone the points of the last, and sorts cells by type."""

from __future__ import annotations

import re
from collections.abc import Iterator
from itertools import islice

from wam_geom.io.read.faults import Damage, cut_short, quoted
from wam_geom.io.read.meshes.mesh import Cell, Mesh, joined, volume_error
from wam_geom.io.read.meshes.text import columns, integers

_TYPES = {1: ("vertex", 1), 3: ("line", 2), 5: ("triangle", 3), 9: ("quad", 4)}
_VOLUME_TYPES = {10: "tetrahedral", 12: "hexahedral", 13: "prism", 14: "pyramid"}


def read_su2(text: str) -> Mesh:
    """Return all zones, each a group under its number, and the markers as groups of lines."""
    text = re.sub(r"%.*", "", text)
    # Each zone states its dimension first, also in files that leave out IZONE.
    zones = re.split(r"(?m)^(?=[ \t]*NDIME[ \t]*=)", text)[1:]
    announced = re.search(r"NZONE[ \t]*=[ \t]*(\d+)", text)
    if not zones or (announced and int(announced[1]) != len(zones)):
        raise Damage(f"it has {len(zones)} zone(s) that start with NDIME=, not as many as it should")
    return joined([_zone(zone, str(number)) for number, zone in enumerate(zones, 1)])


def _zone(text: str, name: str) -> Mesh:
    lines = (line for line in text.split("\n") if line.strip())
    cells: list[Cell] = []
    tags: list[int] = []
    groups: dict[str, list[int]] = {}
    points, dimension, marker, marker_number = None, 2, "", 0
    for line in lines:
        keyword, _, value = (part.strip() for part in line.partition("="))
        if keyword == "NDIME":
            (dimension,) = integers([value])
        elif keyword == "NPOIN":
            points = columns(_rows(lines, value), 0, dimension)
        elif keyword == "MARKER_TAG":
            marker, marker_number = value, int(value) if value.isdigit() else marker_number + 1
        elif keyword in ("NELEM", "MARKER_ELEMS"):
            rows, is_marker = _rows(lines, value), keyword != "NELEM"
            members = groups.setdefault(marker if is_marker else name, [])
            members += range(len(cells), len(cells) + len(rows))
            tags += [marker_number if is_marker else 0] * len(rows)
            cells += map(_cell, rows)
        elif keyword.startswith(("FFD_", "NPERIODIC")):  # Design boxes and transforms follow the mesh.
            if points is not None and name in groups:
                break
        elif not value:
            raise Damage(f"the row {line.strip()[:60]!r} lies beyond the count of its section")
    if points is None:
        raise Damage(f"zone {name} has no NPOIN section")
    return Mesh.from_cells(points, cells, groups).with_cell_data({"su2:tag": tags})


def _rows(lines: Iterator[str], counts: str) -> list[list[str]]:
    (count,) = integers(counts.split()[:1])
    rows = [line.split() for line in islice(lines, count)]
    if len(rows) < count:
        raise cut_short(f"a section announces {count:,} rows, and fewer follow")
    return rows


def _cell(row: list[str]) -> Cell:
    code, *nodes = integers(row)
    if code in _VOLUME_TYPES:
        raise volume_error(_VOLUME_TYPES[code])
    if code not in _TYPES or len(nodes) < _TYPES[code][1]:
        raise Damage(f"the row {quoted(row)} is not an element", words=row)
    return _TYPES[code][0], nodes[: _TYPES[code][1]]  # The element's own number may follow.
