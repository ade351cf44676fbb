"""The pieces of a data set in VTK's XML format."""

from __future__ import annotations

from xml.etree.ElementTree import Element

import numpy as np

from wam_geom.inputs.vtk_cells import DEGREES, WEIGHTS, CellTable
from wam_geom.io.read.faults import Damage, quoted
from wam_geom.io.read.meshes.mesh import Mesh
from wam_geom.io.read.meshes.vtk import pieces
from wam_geom.io.read.meshes.vtk.pieces import Arrays, CellList
from wam_geom.io.read.meshes.vtk.xml_document import Document, attribute, count_in
from wam_geom.support.arrays import Array

GRIDS = ("StructuredGrid", "RectilinearGrid", "ImageData")
DATA_SETS = ("UnstructuredGrid", "PolyData", *GRIDS)
_POLYDATA = ("Verts", "Lines", "Polys", "Strips")


def read_piece(document: Document, data_set: Element, element: Element) -> Mesh | None:
    """The mesh of a Piece, or None if it has no points."""
    reader = _Reader(document, element)
    return reader.grid(data_set) if data_set.tag in GRIDS else reader.listed_cells(data_set)


class _Reader:
    """Reads the children of one Piece."""

    def __init__(self, document: Document, element: Element) -> None:
        self._document, self._element = document, element

    def listed_cells(self, data_set: Element) -> Mesh | None:
        point_count = count_in(self._element, "NumberOfPoints")
        if data_set.tag == "PolyData":
            table = pieces.polydata_cells([self._cell_list(section) for section in _POLYDATA])
        elif (listed := self._cell_list("Cells")) is None:
            table = pieces.polydata_cells([None] * len(_POLYDATA))
        else:
            types = self._exactly(self._array("Cells", "types"), len(listed[0]) - 1)
            table = CellTable(pieces.indices(types), *listed)
        if not (point_count or len(table.nodes)):
            return None
        return pieces.piece(self._points(point_count), table, *self._data(point_count, len(table.types)))

    def grid(self, data_set: Element) -> Mesh | None:
        extent = attribute(self._element, "Extent", 6, "i8", data_set.get("WholeExtent", "")).tolist()
        shape = [max(last - first + 1, 0) for first, last in zip(extent[::2], extent[1::2], strict=True)]
        point_count, cell_count = pieces.grid_counts(shape)
        if not point_count:
            return None
        data = self._data(point_count, cell_count)
        if data_set.tag == "StructuredGrid":
            return pieces.piece(self._points(point_count), pieces.grid_cells(shape), *data)
        pieces.check_grid_is_filled(shape, *data)
        if data_set.tag == "RectilinearGrid":
            if len(axes := self._arrays("Coordinates")) != 3:
                raise Damage("a Piece does not have three arrays of Coordinates")
            points = pieces.grid_points(list(map(self._exactly, axes, shape)))
        else:
            origin = attribute(data_set, "Origin", 3, "f8", "0 0 0")
            spacing = attribute(data_set, "Spacing", 3, "f8", "1 1 1")
            direction = attribute(data_set, "Direction", 9, "f8", "1 0 0 0 1 0 0 0 1")
            points = pieces.image_points(shape, extent[::2], origin, spacing, direction)
        return pieces.piece(points, pieces.grid_cells(shape), *data)

    def _arrays(self, section: str) -> list[Element]:
        """The numeric arrays of a section, at the first time step."""
        return [
            array
            for array in self._element.findall(f"{section}/*")
            if array.tag in ("DataArray", "Array")
            and array.get("type") not in ("String", "Variant")
            and "0" in array.get("TimeStep", "0").split()
        ]

    def _array(self, section: str, name: str = "") -> Element:
        for array in self._arrays(section):
            if not name or array.get("Name") == name:
                return array
        raise Damage(f"a Piece lacks the {name or 'array'} of its {section}")

    def _exactly(self, array: Element, count: int) -> Array:
        if len(values := self._document.values(array, count)) != count:
            raise Damage(
                f"it has {'more' if len(values) > count else 'fewer'} than the {count:,} values announced",
                f"the array {quoted(array.get('Name', 'Points'))}",
            )
        return values

    def _points(self, count: int) -> Array:
        array = self._array("Points")
        if (width := count_in(array, "NumberOfComponents", "3")) not in (2, 3):
            raise Damage(f"its Points have {width:,} components")
        return self._exactly(array, count * width).reshape(count, width)

    def _cell_list(self, section: str) -> CellList | None:
        if not (count := count_in(self._element, f"NumberOf{section}", "" if section == "Cells" else "0")):
            return None
        offsets = np.r_[0, pieces.indices(self._exactly(self._array(section, "offsets"), count))]
        nodes = self._document.values(self._array(section, "connectivity"), max(int(offsets[-1]), 0))
        return pieces.cell_list(offsets, nodes, section)

    def _data(self, point_count: int, cell_count: int) -> tuple[Arrays, Arrays]:
        return self._named("PointData", point_count, WEIGHTS), self._named("CellData", cell_count, DEGREES)

    def _named(self, section: str, count: int, role: str) -> Arrays:
        """The arrays by name. The one that has the `role` goes by that name too."""
        found = {}
        for array in self._arrays(section):
            name, width = array.get("Name", section), count_in(array, "NumberOfComponents", "1")
            if len(values := self._document.values(array, count * width)) != count * width or not width:
                pieces.leave_out(name, count, "points" if section == "PointData" else "cells")
            else:
                found[name] = values.reshape(count, width) if array.get("NumberOfComponents") else values
        holder = next((own.get(role) for own in self._element.findall(section)), None)
        return found | {role: found[holder]} if holder in found else found
