"""Read VTK's legacy format, versions 1 to 5.1."""

from __future__ import annotations

import math
import re
from urllib.parse import unquote

import numpy as np

from wam_geom.inputs.vtk_cells import GHOSTS, HIDDEN_POINT, CellTable
from wam_geom.io.read.faults import Damage, cut_short, quoted
from wam_geom.io.read.files import as_utf8
from wam_geom.io.read.meshes.mesh import Mesh, volume_error
from wam_geom.io.read.meshes.vtk import pieces
from wam_geom.io.read.meshes.vtk.legacy_stream import Stream
from wam_geom.io.read.meshes.vtk.pieces import Arrays, CellList
from wam_geom.support.arrays import Array
from wam_geom.support.checks import check_vertex_count
from wam_geom.support.errors import WamGeomError

_HEADER = re.compile(rb"(?i)\s*+[^\n]*+\n(?:[^\n]*+\n)??\s*+(ASCII|BINARY)\s++(?=DATASET|FIELD|#)")
_POLYDATA = ("VERTICES", "LINES", "POLYGONS", "TRIANGLE_STRIPS")
_AXES = ("X_COORDINATES", "Y_COORDINATES", "Z_COORDINATES")
_GRIDS = ("STRUCTURED_GRID", "RECTILINEAR_GRID", "STRUCTURED_POINTS")
_SHAPES = {
    **dict.fromkeys(("VECTORS", "NORMALS"), (3,)),
    **dict.fromkeys(("GLOBAL_IDS", "PEDIGREE_IDS", "PROCESS_IDS", "EDGE_FLAGS"), ()),
    "TENSORS": (3, 3),
    "TENSORS6": (6,),
}
_REMEDY = "Open it in ParaView, and save the surface as .vtu."


def read_legacy(content: bytes) -> Mesh:
    """Return the cells and the numeric arrays of a data set."""
    return pieces.finished(legacy_piece(content))


def legacy_piece(content: bytes) -> Mesh:
    """The data set, before its markers become sets."""
    header = _HEADER.match(content)
    if not header or header[1].upper() == b"ASCII":
        header = _HEADER.match(content := as_utf8(content))
    if not header:
        if re.match(rb"(?i)\s*#\s*vtk", content):
            raise Damage("its title is not followed by ASCII or BINARY, and then by DATASET", "line 3")
        raise WamGeomError(f"The file is not in VTK's legacy format, which starts with '# vtk'. {_REMEDY}")
    return _Reader(Stream(content, header.end(), is_binary=header[1].upper() == b"BINARY")).mesh()


class _Reader:
    """Gathers the sections, which may come in any order."""

    def __init__(self, stream: Stream) -> None:
        self._stream, self._kind = stream, ""
        self._geometry: Arrays = {}
        self._lists: dict[str, CellList] = {}
        self._data: dict[str, Arrays] = {"POINT_DATA": {}, "CELL_DATA": {}}
        # Where arrays go, and how many rows they have. Those of the data set as a whole are not used.
        self._arrays: Arrays = {}
        self._rows = 0

    def mesh(self) -> Mesh:
        while keyword := self._stream.word():
            self._section(keyword.upper())
        if not self._kind:
            raise WamGeomError("The file holds VTK field data alone, and no mesh. Read the mesh's own file.")
        if self._kind in _GRIDS:
            points, table = self._grid()
        else:
            points = self._needed("POINTS")
            table = self._cells()
            self._fit_arrays(len(points), len(table.types))
        return pieces.piece(points, table, *self._data.values())

    def _section(self, keyword: str) -> None:
        stream = self._stream
        if keyword in self._geometry or keyword in self._lists or (keyword == "DATASET" and self._kind):
            raise stream.damage(f"{keyword} comes a second time")
        if keyword.startswith("#"):
            stream.line()
        elif keyword == "DATASET":
            self._kind = stream.word(keyword).upper()
            if self._kind not in ("UNSTRUCTURED_GRID", "POLYDATA", *_GRIDS):
                raise WamGeomError(f"VTK data sets of type {quoted(self._kind)} are not read. {_REMEDY}")
        elif keyword in ("POINTS", "BLANKING", *_AXES):
            count, shape = stream.count(keyword), (3,) if keyword == "POINTS" else ()
            self._geometry[keyword] = self._values(stream.word(keyword), (count, *shape), keyword)
        elif keyword in ("CELLS", *_POLYDATA):
            self._lists[keyword] = self._cell_list(keyword)
        elif keyword == "CELL_TYPES":
            self._geometry[keyword] = self._values("int", (stream.count(keyword),), keyword)
        elif keyword in ("DIMENSIONS", "EXTENT"):
            self._geometry[keyword] = stream.numbers(6 if keyword == "EXTENT" else 3, keyword, "i8")
        elif keyword in ("ORIGIN", "SPACING", "ASPECT_RATIO", "DIRECTION"):
            self._geometry[keyword] = stream.numbers(9 if keyword == "DIRECTION" else 3, keyword)
        elif keyword in self._data:
            self._arrays, self._rows = self._data[keyword], stream.count(keyword)
        elif keyword == "FIELD":
            self._field()
        else:
            self._attribute(keyword)

    def _attribute(self, keyword: str) -> None:
        stream = self._stream
        if keyword in ("COLOR_SCALARS", "LOOKUP_TABLE"):  # Colours are not values to fit.
            _, count = stream.word(keyword), stream.count(keyword)
            shape = (count, 4) if keyword == "LOOKUP_TABLE" else (self._rows, count)
            self._values("unsigned_char" if stream.is_binary else "float", shape, keyword)
        elif keyword == "SCALARS":
            name, kind = stream.word(keyword), stream.word(keyword)
            components = stream.count(keyword) if stream.take(rb"[ \t]+(?=\d)") else 1
            if stream.takes_keyword("LOOKUP_TABLE"):
                stream.take(rb"[ \t]*\S*")
            self._add(name, kind, (self._rows, components))
        elif keyword == "TEXTURE_COORDINATES":
            name, components = stream.word(keyword), stream.count(keyword)
            self._add(name, stream.word(keyword), (self._rows, components))
        elif keyword in _SHAPES:
            self._add(stream.word(keyword), stream.word(keyword), (self._rows, *_SHAPES[keyword]))
        elif keyword.startswith(("FACE", "POLYHEDRON")):
            raise volume_error("polyhedron")
        elif re.fullmatch(r"[A-Z][A-Z_\d]+", keyword):
            raise WamGeomError(f"The keyword {quoted(keyword)} at {stream.place} is not known. {_REMEDY}")
        else:
            raise stream.damage("more values follow than the section before announces")

    def _field(self) -> None:
        stream = self._stream
        stream.word("FIELD")
        for _ in range(stream.count("FIELD")):
            if (name := stream.word("FIELD")) != "NULL_ARRAY":
                components, rows = stream.count("FIELD"), stream.count("FIELD")
                self._add(name, stream.word("FIELD"), (rows,) if components == 1 else (rows, components))

    def _add(self, name: str, kind: str, shape: tuple[int, ...]) -> None:
        stream, section = self._stream, f"array {quoted(name)}"
        if kind.lower() in ("string", "utf8_string", "variant"):
            are_lines = not stream.is_binary or kind.lower() == "variant"
            stream.skip_strings(math.prod(shape), section, are_lines=are_lines)
            stream.skip_metadata(math.prod(shape[1:]))
        else:
            self._arrays[unquote(name)] = self._values(kind, shape, section)

    def _values(self, kind: str, shape: tuple[int, ...], section: str) -> Array:
        values = self._stream.array(kind, math.prod(shape), section)
        self._stream.skip_metadata(math.prod(shape[1:]))
        return values.reshape(shape) if values.size else values.reshape(0, *shape[1:])

    def _cell_list(self, section: str) -> CellList:
        stream = self._stream
        count, size = stream.count(section), stream.count(section)
        if stream.takes_keyword("OFFSETS"):
            offsets = self._values(stream.word(section), (count,), section)
            if stream.word(section).upper() != "CONNECTIVITY":
                raise stream.damage(f"CONNECTIVITY does not follow the {count:,} OFFSETS")
            return pieces.cell_list(offsets, self._values(stream.word(section), (size,), section), section)
        entries = self._values("int", (size,), section).astype(np.int64)
        heads = _heads(entries)
        if heads is None or (len(heads) != count and section != "CELLS"):  # CELL_TYPES counts those again.
            raise Damage(f"its {size:,} numbers do not make up {count:,} cells", f"the section {section}")
        return np.r_[0, entries[heads].cumsum()], np.delete(entries, heads)

    def _needed(self, section: str) -> Array:
        if section not in self._geometry:
            raise cut_short(f"it ends without its {section}")
        return self._geometry[section]

    def _cells(self) -> CellTable:
        if self._kind == "POLYDATA" or not ("CELLS" in self._lists or "CELL_TYPES" in self._geometry):
            for section in self._lists.keys() & ["CELLS"]:
                raise Damage("POLYDATA cannot have it", f"the section {section}")
            return pieces.polydata_cells([self._lists.get(section) for section in _POLYDATA])
        types = self._needed("CELL_TYPES")
        if self._lists.keys() != {"CELLS"} or len(self._lists["CELLS"][0]) != len(types) + 1:
            raise Damage("its CELLS and CELL_TYPES do not match")
        return CellTable(types, *self._lists["CELLS"])

    def _grid(self) -> tuple[Array, CellTable]:
        given = self._geometry
        if "EXTENT" in given:
            first, shape = given["EXTENT"][::2], (given["EXTENT"][1::2] - given["EXTENT"][::2] + 1).tolist()
        else:
            first, shape = np.zeros(3), self._needed("DIMENSIONS").tolist()
        if min(shape) < 0:
            raise Damage("a count is negative", "the section DIMENSIONS")
        check_vertex_count(max(shape))
        point_count, cell_count = pieces.grid_counts(shape)
        if "BLANKING" in given:
            self._data["POINT_DATA"][GHOSTS] = HIDDEN_POINT * (given["BLANKING"] == 0)
        self._fit_arrays(point_count, cell_count)
        if self._kind == "STRUCTURED_GRID":
            if len(points := self._needed("POINTS")) != point_count:
                raise Damage("its DIMENSIONS and POINTS do not match")
            return points, pieces.grid_cells(shape)
        pieces.check_grid_is_filled(shape, *self._data.values())
        if self._kind == "RECTILINEAR_GRID":
            if [len(self._needed(axis)) for axis in _AXES] != shape:
                raise Damage("its DIMENSIONS and COORDINATES do not match")
            points = pieces.grid_points([given[axis] for axis in _AXES])
        else:
            if not any(self._data.values()):  # VTK has defaults for these, but here the file may be cut.
                self._needed("ORIGIN")
                self._needed("ASPECT_RATIO" if "ASPECT_RATIO" in given else "SPACING")
            spacing = given.get("SPACING", given.get("ASPECT_RATIO", np.ones(3)))
            origin, direction = given.get("ORIGIN", 0.0), given.get("DIRECTION", np.eye(3))
            points = pieces.image_points(shape, first, origin, spacing, direction)
        return points, pieces.grid_cells(shape)

    def _fit_arrays(self, *counts: int) -> None:
        for arrays, count, owners in zip(self._data.values(), counts, ("points", "cells"), strict=True):
            for name in [name for name, values in arrays.items() if len(values) != count]:
                pieces.leave_out(name, count, owners)
                del arrays[name]


def _heads(entries: Array) -> Array | None:
    """Where the cells start, in a list that has each one's size before its nodes; None if it is no such."""
    step = int(entries[0]) + 1 if len(entries) else 0
    if step > 0 and not len(entries) % step and (entries[::step] == step - 1).all():
        return np.arange(0, len(entries), step)
    listed, heads, position = entries.tolist(), [], 0
    while position < len(listed) and listed[position] >= 0:
        heads.append(position)
        position += 1 + listed[position]
    return np.array(heads, np.int64) if position == len(listed) else None
