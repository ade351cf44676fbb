"""Load a meshio.Mesh from any file, with an error in place of a print, an exit or a hang."""

from __future__ import annotations

import gzip
import os
import re
import warnings
from pathlib import Path
from typing import Any

import numpy as np

from wam_geom.errors import WamGeomError, require, warn
from wam_geom.io.meshes import adapters
from wam_geom.io.meshes.abaqus import read_abaqus
from wam_geom.io.meshes.gmsh import read_gmsh
from wam_geom.io.meshes.guard import as_utf8, collected_messages, read_bytes, scratch_file
from wam_geom.io.source import MAX_EXPANDED_BYTES, check_vertex_count, decode, existing_file, first_bytes
from wam_geom.io.triangle_files import read_triangulation

_NEEDS = {"cgns": "h5py", "h5m": "h5py", "hmf": "h5py", "med": "h5py", "exodus": "netCDF4"}
_TEXT_STREAMS = {"avsucd", "medit", "netgen", "off", "permas", "su2"}
_BINARY_STREAMS = {"ansys", "flac3d", "mdpa", "ply"}
_FROM_PATH = {"abaqus": read_abaqus, "tetgen": read_triangulation, "xdmf": adapters.read_xdmf}
_FROM_BYTES = {
    "gmsh": read_gmsh,
    "nastran": adapters.read_nastran,
    "obj": adapters.read_obj,
    "stl": adapters.read_stl,
    "tecplot": adapters.read_tecplot,
    "vtk": adapters.read_vtk,
    "vtu": adapters.read_vtu,
    "wkt": adapters.read_tin,
}
_LOSES_CELLS = re.compile(r"not closed by|cannot handle|doesn't know|Unsupported H5M element")
_HARMLESS = re.compile(
    r"tag data|Zone specification|time data|Unknown index|string tags|Discarding|tags of a marker"
)


def mesh_formats(path: Path) -> list[str]:
    """Return the names of meshio's formats that use this file's extension."""
    import meshio

    extensions = ("".join(path.suffixes[-2:]).lower(), path.suffix.lower())
    return next(
        (list(meshio.extension_to_filetypes[e]) for e in extensions if meshio.extension_to_filetypes.get(e)),
        [],
    )


def load_mesh(path: str | os.PathLike[str]) -> Any:
    """Load a mesh or a point cloud.

    Parameters
    ----------
    path : str or path
        A file in a format that meshio reads.

    Returns
    -------
    meshio.Mesh
        With the file's point data and cell data, and with its physical groups as cell sets.

    Raises
    ------
    WamGeomError
        If the file is not such a mesh, is truncated, or has cells that meshio would leave out.
    """
    file = existing_file(path)
    name = _format_of(file)
    if name in _NEEDS:
        require(_NEEDS[name], "hdf", f"Reading the {name} format")
    try:
        with collected_messages() as messages, np.errstate(all="ignore"), warnings.catch_warnings():
            warnings.filterwarnings("ignore", "genfromtxt|loadtxt|string or file could not be read")
            mesh = _load(file, name)
    except WamGeomError:
        raise
    except (Exception, SystemExit) as error:  # meshio's readers fail in every way on damaged input.
        cause = f"unknown or missing entry {error}" if isinstance(error, KeyError) else str(error)
        raise WamGeomError(
            f"The file could not be read as a mesh in {name} format "
            f"({cause[:200].strip() or 'unexpected content'}). It is truncated, damaged or a variant that "
            "meshio does not read: export it again, as .vtu if possible."
        ) from error
    for message in dict.fromkeys(messages):
        if _LOSES_CELLS.search(message):
            raise WamGeomError(
                f"Part of the mesh could not be read: {message} The file is truncated or has unsupported "
                "cells. Export it again with triangles, quadrilaterals or polygons."
            )
        if not _HARMLESS.search(message):
            warn(f"meshio reports: {message}")
    if np.ndim(mesh.points) != 2 or not len(mesh.points):
        raise WamGeomError(f"The file holds no points: it is empty, or is not a mesh in {name} format.")
    check_vertex_count(len(mesh.points))
    return mesh


def _format_of(file: Path) -> str:
    names = mesh_formats(file)
    if not names:
        raise WamGeomError(f"The extension {file.suffix!r} is not that of a mesh format. Try .vtu or .msh.")
    start = decode(first_bytes(file)).lstrip()
    if "gmsh" in names:
        return "ansys" if start.startswith("(") else "gmsh"
    if start.startswith("MFEM"):
        raise WamGeomError("This is MFEM's own mesh format, which meshio does not read. Save it as VTK.")
    if "abaqus" in names and re.match(r"(#.*\n\s*)*\d+\s+\d+\s+\d+\s+\d+\s+\d+", start):
        return "avsucd"
    return names[0]


def _load(file: Path, name: str) -> Any:
    from meshio._helpers import reader_map

    if name in _FROM_PATH:
        return _FROM_PATH[name](file)
    if name == "ugrid":  # Its variant is told by the lower-case suffixes.
        with scratch_file(file.read_bytes(), _plain_name(file)) as copy:
            return reader_map[name](copy)
    if name not in _TEXT_STREAMS | _BINARY_STREAMS | _FROM_BYTES.keys():
        # An absolute path cannot be taken for an address by netCDF.
        return reader_map[name](str(file.resolve()))
    if file.suffix.lower() == ".gz":
        with gzip.open(file) as packed:
            content = packed.read(MAX_EXPANDED_BYTES + 1)
        if len(content) > MAX_EXPANDED_BYTES:
            raise WamGeomError(
                f"The file expands beyond the limit of {MAX_EXPANDED_BYTES:,} bytes. Unpack it."
            )
        file = file.with_suffix("")
    else:
        content = file.read_bytes()
    if name in _FROM_BYTES:
        return _FROM_BYTES[name](content if name == "vtu" else as_utf8(content))
    content = as_utf8(content)
    if name == "medit":  # meshio would round the text of a version 1 file to single precision.
        content = re.sub(rb"MeshVersionFormatted\s+[01]\b", b"MeshVersionFormatted 2", content, count=1)
    if name == "ply":
        adapters.check_ply_ends(content)
    return read_bytes(reader_map[name], content, _plain_name(file), as_text=name in _TEXT_STREAMS)


def _plain_name(file: Path) -> str:
    return "mesh" + re.sub(r"[^\w.]", "", "".join(file.suffixes[-2:]).lower())
