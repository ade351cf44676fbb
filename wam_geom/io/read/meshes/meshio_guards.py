"""Wrap the meshio readers that trip on ordinary files, or that read only part of one without saying so."""

from __future__ import annotations

import re
from dataclasses import replace
from pathlib import Path
from urllib.parse import unquote

import numpy as np

from wam_geom.inputs.pyvista_meshes import GHOST_CELL
from wam_geom.io.read.faults import Damage, cut_short
from wam_geom.io.read.files import as_utf8, unicode_encoding
from wam_geom.io.read.meshes.end_of_file import read_bytes, read_copy
from wam_geom.io.read.meshes.mesh import Mesh, joined
from wam_geom.io.read.meshes.private_meshio import formats_of, read_with_meshio
from wam_geom.io.read.meshes.text import decimal_comma_error, integers, rows_of
from wam_geom.support.checks import check_vertex_count
from wam_geom.support.errors import WamGeomError

_VTU_PIECE = re.compile(rb"<Piece\b[^>]*?(?:/>|>.*?</Piece>)", re.DOTALL)
_VTU_TEXT_ARRAY = re.compile(rb"<DataArray\b[^>]*format=.ascii[^>]*>([^<]*)")


def read_vtu(content: bytes) -> Mesh:
    """Read every piece; meshio keeps the cells of the last one only."""

    markup = content.partition(b"<AppendedData")[0]
    for array in _VTU_TEXT_ARRAY.finditer(markup):  # NumPy 1 would keep what comes before the comma.
        if b"," in array[1]:
            raise decimal_comma_error(next(w for w in array[1].split() if b"," in w).decode(errors="replace"))
    sizes = [int(count) for count in re.findall(rb"<Piece\b[^>]*NumberOfPoints\s*=\s*.\s*(\d+)", markup)]
    check_vertex_count(sum(sizes))
    if len(sizes) <= 1:
        return _without_ghost_cells(read_copy("vtu", content, "mesh.vtu"))
    found = list(_VTU_PIECE.finditer(markup))
    pieces = [piece[0] for piece in found]
    is_raw = b'encoding="raw"' in content[len(markup) : len(markup) + 100]
    meshes = []
    for index, size in enumerate(sizes):
        if size:
            # Raw appended data can be decoded only while every array that points into it is present.
            others = pieces[:index] + pieces[index + 1 :] if is_raw else []
            version = [content[: found[0].start()], *others, pieces[index], content[found[-1].end() :]]
            mesh = read_copy("vtu", b"".join(version), "mesh.vtu")
            offset = len(mesh.points) - size
            cells = [replace(block, data=block.data - offset) for block in mesh.cells]
            point_data = {name: values[offset:] for name, values in mesh.point_data.items()}
            piece = replace(mesh, points=mesh.points[offset:], cells=cells, point_data=point_data)
            meshes.append(_without_ghost_cells(piece))
    return joined(meshes)


def read_vtk(content: bytes) -> Mesh:
    """Read legacy VTK, with the names of arrays decoded as VTK does, and a remedy for PolyData."""
    content = as_utf8(content)
    if re.search(rb"(?i)DATASET\s+POLYDATA", content[:1000]):
        raise WamGeomError(
            "This is VTK PolyData, which meshio does not read. Save it as an unstructured grid."
        )
    mesh = read_bytes("vtk", content)
    mesh.point_data = {unquote(name): values for name, values in mesh.point_data.items()}
    mesh.cell_data = {unquote(name): blocks for name, blocks in mesh.cell_data.items()}
    return _without_ghost_cells(mesh)


def _without_ghost_cells(mesh: Mesh) -> Mesh:
    """Leave out what VTK does not count: copies of another piece's cells, and blanked cells."""
    if not mesh.cell_data.get("vtkGhostType"):
        return mesh
    flags = np.concatenate(mesh.cell_data["vtkGhostType"]).ravel().astype(int)
    return mesh.selected(flags & GHOST_CELL == 0)


def read_stl(content: bytes) -> Mesh:
    """Read STL, and refuse one that is cut short or whose facets are not triangles."""
    if len(content) != 84 + 50 * int.from_bytes(content[80:84], "little"):
        content = as_utf8(content).lower()
        if b"endsolid" not in content[-500:]:
            raise cut_short("it is neither complete binary STL nor text that ends with endsolid")
        rows = b"".join(re.findall(rb"(?m)^[ \t]*(?=facet|vertex)(.)", content))
        if rows != b"fvvv" * (len(rows) // 4):  # meshio takes every fourth row for a normal.
            raise Damage("a facet does not have three vertices")
    return read_copy("stl", content, "mesh.stl")


def read_medit(content: bytes) -> Mesh:
    """Read Medit; meshio would round the text of a version 1 file to single precision."""
    name = "mesh.meshb" if b"\0" in content[:8] and not unicode_encoding(content) else "mesh.mesh"
    content = re.sub(rb"MeshVersionFormatted\s+[01]\b", b"MeshVersionFormatted 2", as_utf8(content), count=1)
    return read_bytes("medit", content, name, as_text=True)


def read_fluent(content: bytes) -> Mesh:
    """Read a Fluent mesh that lists the nodes of each cell."""
    return read_bytes("ansys", as_utf8(content))


def read_flac3d(content: bytes) -> Mesh:
    """Read FLAC3D's grid."""
    return read_bytes("flac3d", as_utf8(content))


def read_aflr3(path: Path) -> Mesh:
    """Read an AFLR3 .ugrid file, whose variants meshio tells by their lower-case suffixes."""
    name = "mesh" + re.sub(r"[^\w.]", "", "".join(path.suffixes[-2:]).lower())
    return read_copy("ugrid", path.read_bytes(), name)


def read_by_extension(path: Path) -> Mesh:
    """Read a format that needs no guard."""
    return read_with_meshio(formats_of(path)[0], str(path.resolve()))


def read_avs(text: str) -> Mesh:
    """Read AVS UCD, and refuse one with fewer rows than it announces."""
    rows = rows_of(text, "#")
    if not rows or sum(integers(rows[0][:2])) >= len(rows):
        raise cut_short("it has fewer nodes and cells than its first line announces")
    return read_bytes("avsucd", text.encode(), as_text=True)


def read_netgen(text: str) -> Mesh:
    """Read Netgen without the blank lines at which NumPy warns, and refuse one that is cut short."""
    rows = rows_of(text, "#")
    if ["endmesh"] not in rows:
        raise cut_short("it does not end with endmesh")
    return read_bytes("netgen", "\n".join(map(" ".join, rows)).encode(), as_text=True)


def read_med(path: Path) -> Mesh:
    """Read MED, and refuse the cylindrical and spherical coordinates that meshio takes for x and y."""
    import h5py

    with h5py.File(path, "r") as store:
        if any(mesh.attrs.get("REP", 0) in (1, 2) for mesh in store["ENS_MAA"].values()):
            raise WamGeomError("The mesh is in cylindrical or spherical coordinates. Export Cartesian ones.")
    return read_with_meshio("med", str(path))
