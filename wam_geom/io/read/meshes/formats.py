"""The mesh formats: their extensions, how their content gives them away, and their readers."""

from __future__ import annotations

import re
from itertools import islice
from pathlib import Path
from typing import Literal, NamedTuple

from wam_geom.io.read.files import decode, unpacked

ANY = "*"
_SHARED_EXTENSIONS = (".msh", ".mesh", ".dat", ".grd", ".txt", "")


class MeshFormat(NamedTuple):
    """A format that is read.

    Attributes
    ----------
    title : str
    extensions : str
        Those that mean this format, unless the content shows another.
    reader : str
        A function under ``io.read`` that returns a Mesh. It is imported on first use.
    takes : str
        What the reader is given.
    signature, also : str
        A pattern for the start of the text, and the further extensions under which it is looked for.
    package : str
        What the reader needs from the ``hdf`` extra.
    first_cell : str
        For a format that starts like a table: a pattern for the row after the ``nodes`` that the signature
        counts. A file that has it is of this format under any of the shared extensions.
    """

    title: str
    extensions: str
    reader: str
    takes: Literal["path", "text", "bytes"]
    signature: str = ""
    also: str = ""
    package: str = ""
    first_cell: str = ""

    def is_shown_by(self, start: str) -> bool:
        return bool(self.signature and re.match(self.signature, start))

    def has_first_cell(self, path: Path) -> bool:
        text = decode(unpacked(path)).lstrip()
        if not (header := re.match(self.signature, text)):
            return False
        rows = re.compile(r"\S.*").finditer(text, header.end())
        row = next(islice(rows, int(header["nodes"]), None), None)
        return bool(row and re.match(self.first_cell, row[0]))


_COMMENTS = r"(?:#.*\n\s*)*"
_ON_ANY_LINE = r"(?s:.*?)(?im:^[ \t]*(?:{}))"
_VTK_XML_EXTENSIONS = ".vtu .vtp .vts .vtr .vti .pvtu .pvtp .pvts .pvtr .pvti .vtm .pvd"
_EXODUS = r"(?s)CDF.*num_el_blk"
_NASTRAN = _ON_ANY_LINE.format(r"BEGIN[ \t]+BULK|CEND\s|GRID\*?[ \t,]+\d+[ \t,]")
_PERMAS = _ON_ANY_LINE.format(r"\$ENTER[ \t]+COMP|\$STRUCTURE\s")
_TECPLOT = _ON_ANY_LINE.format(r"ZONE\b.*=")
_MEDIT = (
    _COMMENTS + r"MeshVersionFormatted\s+\d|\x01\0{3}[\x01-\x04]\0{3}\x03|\0{3}\x01\0{3}[\x01-\x04]\0{3}\x03"
)
_BAMG = _COMMENTS + r"(?:Dimension\s+\d|Identifier\s|Geometry\s)"
_SMS = _COMMENTS + r"MESH2D\s" + _ON_ANY_LINE.format(r"(?:ND|E\d[LTQ])[ \t]+\d")
_REAL = r"[-+.\d][-+.,\deEdD]*"
_FREEFEM = rf"(?P<nodes>\d{{1,9}})(?:[ \t]+\d+){{1,2}}[ \t]*\n(?=\s*(?:{_REAL}[ \t]+){{2,3}}-?\d+[ \t]*\n)"
_FREEFEM_CELL = r"(?:\d+[ \t]+){3,4}-?\d+\s*$"
_NO_MORE_NUMBERS = r"[ \t,]*(?:[^-+.,\d\s].*)?\n"
_ADCIRC = (
    rf"(?:.*\n)??[ \t]*\d+[ \t,]+(?P<nodes>[1-9]\d{{0,8}}){_NO_MORE_NUMBERS}"
    rf"(?=\s*\d+(?:[ \t,]+[-+.\d][-+.\deEdD]*(?![-+.\w])){{3}}{_NO_MORE_NUMBERS})"
)
_ADCIRC_CELL = r"\d+[ \t,]+[34](?:[ \t,]+\d+){3}(?![.\d])"
MESH_FORMATS = (
    MeshFormat("Gmsh", ".msh", "meshes.gmsh:read_gmsh", "bytes", r"\$MeshFormat\s", ANY),
    MeshFormat("Fluent", "", "meshes.meshio_guards:read_fluent", "bytes", r"\(\s*\d", ".msh"),
    MeshFormat("Abaqus", ".inp", "meshes.abaqus:read_abaqus", "path"),
    MeshFormat(
        "AVS", ".avs", "meshes.meshio_guards:read_avs", "text", _COMMENTS + r"\d+(?:\s+\d+){4}", ".inp"
    ),
    MeshFormat(
        "Exodus", ".e .exo .ex2 .exii .g .gen", "meshes.exodus:read_exodus", "path", _EXODUS, ANY, "netCDF4"
    ),
    MeshFormat("VTK", ".vtk", "meshes.vtk.legacy:read_legacy", "bytes", r"(?i)#\s*vtk\s+DataFile", ANY),
    MeshFormat(
        "VTK XML", _VTK_XML_EXTENSIONS, "meshes.vtk.xml:read_xml", "path", r"(?s)<.*?(?<=<)VTKFile\s", ANY
    ),
    MeshFormat("XDMF", ".xdmf .xmf", "meshes.xdmf:read_xdmf", "path"),
    MeshFormat("SU2", ".su2", "meshes.su2:read_su2", "text", r"(?:%.*\n\s*)*(?:NDIME|NZONE)\s*=", ANY),
    MeshFormat("Kratos", ".mdpa", "meshes.mdpa:read_mdpa", "text"),
    MeshFormat("Medit", ".mesh .meshb", "meshes.medit:read_medit", "bytes", _MEDIT, ANY),
    MeshFormat("BAMG", "", "meshes.medit:read_medit", "bytes", _BAMG, ".msh"),
    MeshFormat("MFEM", "", "meshes.mfem:read_mfem", "text", r"MFEM [\w -]*mesh v\d", ANY),
    MeshFormat(
        "FreeFEM", "", "meshes.freefem:read_freefem", "text", _FREEFEM, ".msh", first_cell=_FREEFEM_CELL
    ),
    MeshFormat("2DM", ".2dm", "meshes.sms:read_sms", "text", _SMS, ANY),
    MeshFormat(
        "ADCIRC",
        ".14 .gr3 .ll",
        "meshes.adcirc:read_adcirc",
        "text",
        _ADCIRC,
        ".grd",
        first_cell=_ADCIRC_CELL,
    ),
    MeshFormat("Nastran", ".bdf .fem .nas", "meshes.nastran:read_nastran", "text", _NASTRAN, ".dat"),
    MeshFormat(
        "Netgen", ".vol", "meshes.meshio_guards:read_netgen", "text", _COMMENTS + r"mesh3d\s", ".mesh"
    ),
    MeshFormat("PERMAS", ".post .dato", "meshes.permas:read_permas", "text", _PERMAS, ".dat"),
    MeshFormat("Tecplot", ".tec", "meshes.tecplot:read_tecplot", "text", _TECPLOT, ".dat .plt"),
    MeshFormat("Triangle", ".ele .node", "triangle_files:read_triangulation", "path"),
    MeshFormat("NumPy archive", ".npz", "meshes.npz:read_npz", "path"),
    MeshFormat("OBJ", ".obj", "meshes.surfaces:read_obj", "text"),
    MeshFormat("OFF", ".off", "meshes.surfaces:read_off", "text"),
    MeshFormat("WKT TIN", "", "meshes.surfaces:read_tin", "text", "(?i:TIN)", ".wkt"),
    MeshFormat("PLY", ".ply", "meshes.ply:read_ply", "bytes"),
    MeshFormat("STL", ".stl", "meshes.meshio_guards:read_stl", "bytes"),
    MeshFormat("MED", ".med", "meshes.meshio_guards:read_med", "path", package="h5py"),
    MeshFormat("FLAC3D", ".f3grid", "meshes.meshio_guards:read_flac3d", "bytes"),
    MeshFormat("AFLR3", ".ugrid", "meshes.meshio_guards:read_aflr3", "path"),
    MeshFormat("DOLFIN XML", ".xml", "meshes.meshio_guards:read_by_extension", "path"),
    MeshFormat("MOAB", ".h5m", "meshes.meshio_guards:read_by_extension", "path", package="h5py"),
    MeshFormat("HMF", ".hmf", "meshes.meshio_guards:read_by_extension", "path", package="h5py"),
)


def mesh_format(path: Path, start: str) -> MeshFormat | None:
    """The format that the `start` of a file's text shows, or else the one that its extension means."""
    extension = Path(path.name.lower().removesuffix(".gz")).suffix
    for known in MESH_FORMATS:
        may_be = known.also == ANY or extension in f"{known.extensions} {known.also}".split()
        needs_cell = not may_be and known.first_cell and extension in _SHARED_EXTENSIONS
        if (may_be or needs_cell) and known.is_shown_by(start) and (may_be or known.has_first_cell(path)):
            return known
    return next((known for known in MESH_FORMATS if extension in known.extensions.split()), None)
