"""Load a mesh from any file, with an error in place of a print, an exit or a hang."""

from __future__ import annotations

import os
import pkgutil
import re
from pathlib import Path

import numpy as np

from wam_geom.io.read.faults import Damage, reading_as
from wam_geom.io.read.files import decode, existing_file, text_start, unpacked
from wam_geom.io.read.meshes.formats import MeshFormat, mesh_format
from wam_geom.io.read.meshes.mesh import Mesh
from wam_geom.io.read.meshes.private_meshio import MESSAGES
from wam_geom.support.checks import check_vertex_count
from wam_geom.support.errors import WamGeomError, collected_warnings, require, warn

_REMEDY = "Save the mesh as .vtu or as Gmsh's .msh, from the program that made it or from ParaView."
_LOSES_CELLS = re.compile(r"cannot handle|doesn't know|Unsupported H5M element")
_HARMLESS = re.compile(r"Zone specification|Unknown index|Discarding")


def load_mesh(path: str | os.PathLike[str]) -> Mesh:
    """Load a mesh or a point cloud.

    Parameters
    ----------
    path : str or path
        A file in one of the `MESH_FORMATS`.

    Returns
    -------
    Mesh
        With the file's point data, cell data and groups.

    Raises
    ------
    WamGeomError
        If the file is not such a mesh, is truncated, or has cells that would be left out.
    """
    file = existing_file(path)
    known = mesh_format(file, text_start(file))
    if known is None:
        raise WamGeomError(f"The extension {file.suffix!r} is not that of a mesh format. Try .vtu or .msh.")
    if known.package:
        require(known.package, "hdf", f"Reading the {known.title} format")
    with (
        reading_as(known.title, _REMEDY),
        collected_warnings(MESSAGES) as messages,
        np.errstate(all="ignore"),
    ):
        mesh = _load(file, known)
    for message in dict.fromkeys(messages):
        if _LOSES_CELLS.search(message):
            raise WamGeomError(f"Part of the mesh could not be read: {message} {_REMEDY}")
        if not _HARMLESS.search(message):
            warn(f"meshio reports: {message}")
    if np.ndim(mesh.points) != 2 or not len(mesh.points):
        raise WamGeomError(
            f"The file holds no points: it is empty, or is not a mesh in {known.title} format."
        )
    check_vertex_count(len(mesh.points))
    return mesh


def _load(file: Path, known: MeshFormat) -> Mesh:
    reader = pkgutil.resolve_name(f"wam_geom.io.read.meshes.{known.reader}")
    try:
        if known.takes == "path":
            return reader(file)
        return reader(decode(unpacked(file)) if known.takes == "text" else unpacked(file))
    except Damage as damage:
        raise damage.located(decode(unpacked(file)) if damage.words else "") from None
