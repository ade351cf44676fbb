"""Read VTK's XML files: data sets, and the parallel files, blocks and time series that list others."""

from __future__ import annotations

import math
from collections.abc import Iterator
from pathlib import Path
from xml.etree.ElementTree import Element

import numpy as np

from wam_geom.io.read.faults import Damage, quoted
from wam_geom.io.read.files import existing_file, named_path, text_start, unpacked
from wam_geom.io.read.meshes.mesh import Mesh, joined
from wam_geom.io.read.meshes.vtk.legacy import legacy_piece
from wam_geom.io.read.meshes.vtk.pieces import finished
from wam_geom.io.read.meshes.vtk.xml_document import Allowance, Document, attribute
from wam_geom.io.read.meshes.vtk.xml_pieces import DATA_SETS, GRIDS, read_piece
from wam_geom.support.checks import check_vertex_count
from wam_geom.support.errors import WamGeomError, warn

_COMPOSITES = ("vtkMultiBlockDataSet", "vtkPartitionedDataSet", "vtkPartitionedDataSetCollection")


def read_xml(path: Path) -> Mesh:
    """Return all pieces of the first time step as one mesh, with the names of blocks as groups."""
    meshes = _Files(path).meshes(path)
    return finished(_joined(meshes)) if meshes else Mesh(np.zeros((0, 3)), [])


class _Files:
    """Reads a file and those that it lists, within limits that hold for all of them together."""

    def __init__(self, path: Path) -> None:
        self._seen, self._allowance, self._points = {path.resolve()}, Allowance(), 0

    def meshes(self, path: Path) -> list[Mesh]:
        if text_start(path).startswith("#"):
            return self._counted(legacy_piece(unpacked(path)))
        document = Document(unpacked(path), self._allowance)
        kind = document.root.get("type", "")
        if kind.removeprefix("P") not in DATA_SETS and kind not in ("PolyData", "Collection", *_COMPOSITES):
            raise WamGeomError(
                f"VTK files of type {quoted(kind)} are not read. Open it in ParaView, and save the surface "
                "as .vtu."
            )
        if (top := document.root.find(kind)) is None:
            raise Damage(f"its VTKFile has no {kind} element")
        if kind == "Collection" or kind in _COMPOSITES:
            return list(self._blocks(path, _first_step(top) if kind == "Collection" else list(top)))
        if (steps := len(top.get("TimeValues", "").split())) > 1:
            _warn_of_steps(steps)
        meshes = []
        for element in top.findall("Piece"):
            if kind in DATA_SETS:
                meshes += self._counted(read_piece(document, top, element))
            else:
                meshes += self._listed(path, element.get("Source", ""))
        if kind.removeprefix("P") in GRIDS and len(meshes) > 1:
            return [_without_repeats(_joined(meshes))]
        return meshes

    def _counted(self, mesh: Mesh | None) -> list[Mesh]:
        if mesh is None:
            return []
        self._points += len(mesh.points)
        check_vertex_count(self._points)
        return [mesh]

    def _blocks(self, path: Path, elements: list[Element]) -> Iterator[Mesh]:
        for element in elements:
            name = element.get("name") or element.get("group")
            for mesh in [*self._listed(path, element.get("file", "")), *self._blocks(path, list(element))]:
                if name and mesh.cell_count:
                    mesh.sets.cells.pop(name, None)  # A block within may have the same name.
                    mesh.name_cells(name)
                yield mesh

    def _listed(self, path: Path, name: str) -> list[Mesh]:
        if not name.strip():
            return []
        file = existing_file(named_path(path, name))
        if file.resolve() in self._seen:
            raise WamGeomError(f"{name} is listed twice, or the files list one another. List each once.")
        self._seen.add(file.resolve())
        try:
            return self.meshes(file)
        except WamGeomError as error:
            raise WamGeomError(f"It lists {name}: {error}") from error


def _first_step(collection: Element) -> list[Element]:
    listed = collection.findall("DataSet")
    times = [float(np.nan_to_num(attribute(entry, "timestep", 1, "f8", "0")[0])) for entry in listed]
    if (steps := len(set(times))) > 1:
        _warn_of_steps(steps)
    first = min(times, default=0.0)
    return [entry for entry, time in zip(listed, times, strict=True) if time == first]


def _warn_of_steps(count: int) -> None:
    warn(f"The file has {count:,} time steps, of which the first was read.")


def _joined(meshes: list[Mesh]) -> Mesh:
    """Join pieces, in which arrays of one name may have different shapes."""
    point_shapes: dict[str, set[tuple[int, ...]]] = {}
    cell_shapes: dict[str, set[tuple[int, ...]]] = {}
    for mesh in meshes:
        for name, values in mesh.point_data.items():
            point_shapes.setdefault(name, set()).add(values.shape[1:])
        for name, blocks in mesh.cell_data.items():
            cell_shapes.setdefault(name, set()).update(values.shape[1:] for values in blocks[:1])
    of_points, of_cells = _common_shapes(point_shapes), _common_shapes(cell_shapes)
    for mesh in meshes:
        mesh.point_data = {
            name: values.reshape(len(values), *of_points[name])
            for name, values in mesh.point_data.items()
            if name in of_points
        }
        mesh.cell_data = {
            name: [values.reshape(len(values), *of_cells[name]) for values in blocks]
            for name, blocks in mesh.cell_data.items()
            if name in of_cells
        }
    return joined(meshes)


def _common_shapes(shapes: dict[str, set[tuple[int, ...]]]) -> dict[str, tuple[int, ...]]:
    common = {}
    for name, own in shapes.items():
        if len(set(map(math.prod, own))) > 1:
            warn(f"The array {quoted(name)} has different components in different pieces, and was left out.")
        elif own:
            common[name] = min(own)
    return common


def _without_repeats(mesh: Mesh) -> Mesh:
    """The pieces of a grid may overlap without marking any cell as a ghost."""
    if {block.type for block in mesh.cells} != {"quad"}:
        return mesh
    corners = mesh.points[np.concatenate([block.data for block in mesh.cells])].reshape(mesh.cell_count, -1)
    keep = np.zeros(len(corners), bool)
    keep[np.unique(corners, axis=0, return_index=True)[1]] = True
    return mesh.selected(keep)
