"""Read the .poly, .node and .ele files of Shewchuk's Triangle."""

from __future__ import annotations

import re
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path

import numpy as np
import shapely

from wam_geom.inputs.features import Features
from wam_geom.inputs.mesh_cells import Block
from wam_geom.inputs.mesh_sets import MeshSets, positions_by_value
from wam_geom.io.read.faults import quoted
from wam_geom.io.read.files import existing_file, find_sibling, read_text, sibling
from wam_geom.io.read.meshes.mesh import Mesh, Numbering, block_of
from wam_geom.io.read.meshes.text import Row, Rows, columns, decimal_comma_error, is_whole, number, rows_of
from wam_geom.io.read.options import ReadOptions
from wam_geom.planar.curved.spans import Spans, as_complex
from wam_geom.planar.geometries import check_finite
from wam_geom.support.arrays import Array
from wam_geom.support.errors import WamGeomError, format_point, warn

_DECIMAL_COMMA = re.compile(r"[-+]?\d+,\d+([eE][-+]?\d+)?[,;]?")
_MAX_ATTRIBUTES = 1000
"""A larger count is taken for a sign of another format, before a table that wide is made."""


def _rows(path: Path) -> Rows:
    """Commas may separate numbers, but not where blanks do so too and a comma stands between digits."""
    text = read_text(path)
    for row in rows_of(text, "#") if "," in text else ():
        if len(row) > 1 and any(map(_DECIMAL_COMMA.fullmatch, row)):
            raise decimal_comma_error(" ".join(row))
    return Rows(rows_of(text.replace(",", " "), "#"))


def _header(rows: Rows, what: str) -> list[int]:
    """The count that opens a section and the three numbers after it, or zeros for those."""
    first = rows.take(1, f"count of {what}")
    values = _numbers(first, 1, padded_to=4)[0]
    if not ((values >= 0) & is_whole(values)).all():
        raise first[0].damage(f"the row {quoted(first[0])} stands where the count of {what} should")
    return values.astype(np.int64).tolist()


def _numbers(rows: Sequence[Row], width: int, padded_to: int = 0) -> Array:
    """The first `width` numbers of each row, and up to `padded_to` those that follow before any remark."""
    values = np.pad(columns(rows, 0, width), ((0, 0), (0, max(padded_to - width, 0))))
    for index, row in enumerate(rows if padded_to > width else ()):
        with suppress(WamGeomError):
            for column, word in enumerate(row[width:padded_to], width):
                values[index, column] = number(word)
    return values


def read_poly(path: Path, options: ReadOptions) -> Features:
    """Return the faces that the segments enclose, except those that hold a hole point."""
    records = _rows(path)
    numbers, points, vertex_markers = _vertices(records)
    if not len(points):
        numbers, points, vertex_markers = _vertices(_rows(sibling(path, ".node")))
    segments, markers = _segments(records, numbers)
    if not markers.any():
        first, second = vertex_markers[segments].T
        markers = np.where(first == second, first, 0)
    holes, regions = _holes_and_regions(records)

    lines = shapely.linestrings(points[segments])
    noded = shapely.get_parts(shapely.union_all(lines))
    enclosed, _, dangles, _ = shapely.polygonize_full(noded)
    faces = shapely.get_parts(enclosed)
    if not len(faces):
        raise WamGeomError("The segments enclose no area. Add the segments that close the outline.")
    tree = shapely.STRtree(faces)
    loose = shapely.get_parts(dangles)
    if len(outside := np.delete(loose, tree.query(loose, predicate="covered_by")[0])):
        place = format_point(shapely.get_coordinates(outside)[0])
        warn(f"{len(outside):,} segment(s) enclose nothing and were not used, the first at {place}.")

    data = {}
    if len(regions):
        region, face = tree.query(shapely.points(regions[:, 1:3]), predicate="within")
        data["region"] = np.zeros(len(faces))
        data["region"][face] = regions[region, 3]
    keep = np.ones(len(faces), dtype=bool)
    if len(holes):
        hole, face = tree.query(shapely.points(holes), predicate="within")
        keep[face] = False
        for stray in np.delete(holes, hole, axis=0)[:1]:
            warn(f"The hole point {format_point(stray)} is not inside any face, and removes nothing.")
    if not keep.any():
        raise WamGeomError(
            "Every face holds a hole point, so no area is left. Close the segments round each hole."
        )
    names = {
        name: Spans.straight(as_complex(points[segments[rows]])) for name, rows in _marked(markers).items()
    }
    groups = _marked(data["region"]) if data else None
    return Features(faces, data, named_lines=names or None, groups=groups, vertices=points).select(keep)


def _holes_and_regions(records: Rows) -> tuple[Array, Array]:
    """The hole points, and rows of each region's number, point and attribute."""
    if not records.remaining:
        warn("The file ends before its count of holes, so it may be truncated. It was read as having none.")
        return np.empty((0, 2)), np.empty((0, 4))
    holes = columns(records.take(_header(records, "holes")[0], "holes"), 1, 3)
    count = _header(records, "regions")[0] if records.remaining else 0
    return holes, _numbers(records.take(min(count, records.remaining), "regions"), 3, padded_to=4)


def read_triangulation(path: Path) -> Mesh:
    """Return the mesh of a .node and .ele pair."""
    numbers, points, vertex_markers = _vertices(_rows(sibling(path, ".node")))
    records = _rows(sibling(path, ".ele"))
    count, nodes, attributes, _ = _header(records, "triangles")
    if nodes not in (3, 6) or attributes > _MAX_ATTRIBUTES:
        raise WamGeomError("The .ele file does not hold triangles of 3 or 6 nodes.")
    rows = columns(records.take(count, "triangles"), 0, 1 + nodes + attributes)
    data = {f"attribute_{index + 1}": [rows[:, 1 + nodes + index]] for index in range(attributes)}
    sets = MeshSets(_marked(rows[:, 1 + nodes]) if attributes else {}, sides=_marked_edges(path, numbers))
    if not sets.sides:
        sets.nodes = _marked(vertex_markers)
    triangles = _triangles(points, _positions(rows[:, 1 : 1 + nodes], numbers, "triangle"))
    return Mesh(points, [triangles], cell_data=data, sets=sets)


def _triangles(points: Array, nodes: Array) -> Block:
    """Triangle lists each middle node opposite a corner, and other programs after one. The places tell."""
    if nodes.shape[1] == 3:
        return block_of("triangle", nodes)
    middles = (points[nodes[:, :3]] + points[nodes[:, [1, 2, 0]]]) / 2
    order = min([5, 3, 4], [3, 4, 5], key=lambda order: np.abs(points[nodes[:, order]] - middles).sum())
    return block_of("triangle6", nodes[:, [0, 1, 2, *order]])


def _marked_edges(path: Path, numbers: Array) -> dict[str, Array]:
    """The ends of the edges with each marker, from the .edge or .poly file that was written with a mesh."""
    for extension in (".edge", ".poly"):
        if (companion := find_sibling(path, extension)) is None:
            continue
        try:
            records = _rows(existing_file(companion))
            if extension == ".poly" and _header(records, "vertices")[0]:
                continue  # With vertices of its own, it does not share the mesh's numbers.
            ends, markers = _segments(records, numbers)
        except WamGeomError as error:
            warn(f"The markers in {companion.name} were not used. {error}")
            continue
        if marked := _marked(markers):
            return {name: ends[rows] for name, rows in marked.items()}
    return {}


def _marked(markers: Array) -> dict[str, Array]:
    """The rows of each marker but 0. An attribute that is not a whole number is data, and no marker."""
    if not is_whole(markers).all():
        return {}
    return {f"{marker:.0f}": rows for marker, rows in positions_by_value(markers).items() if marker}


def _segments(records: Rows, numbers: Array) -> tuple[Array, Array]:
    """The rows of each segment's two vertices, and its marker."""
    count, has_markers, _, _ = _header(records, "segments")
    rows = _numbers(records.take(count, "segments"), 3, padded_to=4)
    return _positions(rows[:, 1:3], numbers, "segment"), rows[:, 3] * bool(has_markers)


def _vertices(records: Rows) -> tuple[Array, Array, Array]:
    """The vertices' numbers, coordinates and markers."""
    count, dimension, attributes, has_markers = _header(records, "vertices")
    if dimension == 3:
        raise WamGeomError("This is a 3-D (TetGen) volume model. Only planar ones are supported.")
    is_marked = bool(has_markers) and attributes <= _MAX_ATTRIBUTES
    rows = _numbers(records.take(count, "vertices"), 3, padded_to=(4 + attributes) * is_marked)
    check_finite(shapely.points(rows[:, 1:3]))
    if len(np.unique(rows[:, 0])) < count:
        raise WamGeomError("Two vertices have the same number. Number them consecutively from 0 or from 1.")
    return rows[:, 0], rows[:, 1:3], rows[:, -1] * is_marked


def _positions(references: Array, numbers: Array, what: str) -> Array:
    """Translate the file's vertex numbers, which start at 0 or at 1, into rows."""
    rows = Numbering(numbers).find(references)
    for unknown in references[rows < 0][:1]:
        raise WamGeomError(
            f"A {what} refers to vertex {unknown:g}, which is not listed. Check the numbering."
        )
    return rows
