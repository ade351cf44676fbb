"""Formats that are recognised but not read, each with a way to convert it."""

from __future__ import annotations

import re
from pathlib import Path
from typing import NamedTuple

from wam_geom.support.errors import WamGeomError


class _Unread(NamedTuple):
    """A format is known by one of its `extensions`, or by a `signature` under one of the `also` or any."""

    title: str
    remedy: str
    extensions: str = ""
    signature: bytes = b""
    also: str = ""


_BY_QGIS = "Open it in QGIS as a mesh layer, and save a GeoPackage with the tool Export mesh faces"
_BY_GMSH = "Open it in Gmsh, and save it as .msh"
_BY_PARAVIEW = "Open it in ParaView, apply Merge Blocks, and save it as .vtu"
_AS_NASTRAN = "Export the mesh as Nastran (.bdf), Abaqus (.inp) or VTK"
_SELAFIN = rb"(?s)(\0\0\0P.{80}\0\0\0P\0\0\0\x08|P\0\0\0.{80}P\0\0\0\x08\0\0\0)"
"""Fortran records of a title of 80 characters, and of two counts."""
_GID = rb"(?i)\s*((#|BackgroundMesh|Group\b).*\n\s*)*MESH\b.*\bdimension\b.*\bElemType\b"
FLUENT = _Unread("an ANSYS Fluent mesh", _BY_PARAVIEW, ".cas .cas.h5 .msh.h5")
_UNREAD = (
    _Unread("a DWG drawing", "Save it as DXF in your CAD program", ".dwg", rb"AC10\d\d\0"),
    _Unread("a 3-D CAD model", "Export the face as DXF", ".step .stp .iges .igs"),
    _Unread("a PDF or DGN drawing", "Export it as DXF or SVG", ".pdf .dgn"),
    _Unread("a spreadsheet", "Save it as CSV", ".xlsx .xls .ods"),
    _Unread("a GDAL VRT or MapInfo layer", "Convert it to GeoPackage, with QGIS or ogr2ogr", ".vrt .mif"),
    _Unread("a Gmsh script", "Mesh it with gmsh -2 and read the .msh file", ".geo"),
    FLUENT,
    # The header is the count of nodes and a projection, in newer files after the codes of a unit.
    _Unread("a DHI MIKE mesh", _BY_QGIS, "", rb"\s*(\d+[ \t]+\d+[ \t]+)?\d+[ \t]+[A-Za-z]", ".mesh"),
    _Unread("a DHI MIKE result", f"Export its mesh from MIKE as .mesh. {_BY_QGIS}", ".dfsu"),
    _Unread("a TELEMAC Selafin file", _BY_QGIS, ".slf", _SELAFIN),
    _Unread(
        "an I-DEAS universal file (UNV)", _BY_GMSH, ".unv .uff", rb"\s*-1\s*\n *(151|164|2411|2420) *\r?\n"
    ),
    _Unread("a UGRID netCDF mesh", _BY_QGIS, "", rb"(?s)(CDF|\x89HDF).*(mesh_topology|UGRID)", ".nc .nc4"),
    _Unread(
        "a netCDF file of an unknown kind",
        f"If it is Exodus, name it .exo. If it is a UGRID mesh: {_BY_QGIS}",
        ".nc .nc4",
    ),
    _Unread("a mesh in Gmsh's format 1", _BY_GMSH, "", rb"\s*\$NOD\s"),
    _Unread("a GiD mesh", _AS_NASTRAN, "", _GID),
    _Unread("Netgen's neutral format", "Save it in Netgen as .vol", "", rb"\s*\d+\s*\n\s*[-\d.]", ".mesh"),
    _Unread("a Gambit neutral file", _BY_PARAVIEW, "", rb"\s*CONTROL INFO.*\n\s*\*\* GAMBIT NEUTRAL"),
    _Unread("a Gambit or Femap neutral file", _AS_NASTRAN, ".neu"),
    _Unread("a binary Tecplot file", "Save it from Tecplot as text (.dat)", ".szplt", rb"#!(TDV|SZPLT)"),
    _Unread(
        "a Surfer grid of heights", "Export its outline as a Shapefile or DXF", "", rb"DS(AA|BB|RB)", ".grd"
    ),
    _Unread("a CGNS file", _BY_PARAVIEW, ".cgns"),
    _Unread("an OpenFOAM case", "Open it in ParaView, and save one flat patch as .vtp", ".foam"),
    _Unread("a COMSOL, ANSYS or LS-DYNA model", _AS_NASTRAN, ".mphtxt .mphbin .cdb .k .key"),
)


def refuse_unread_format(path: Path, start: bytes, text: str) -> None:
    """Refuse a file whose `start`, the `text` of that, or its extension shows one of these formats."""
    name = Path(path.name.lower().removesuffix(".gz"))
    extensions = {name.suffix, "".join(name.suffixes[-2:])}
    starts = (start, text.encode())  # The second is unpacked, and free of byte-order marks.
    for known in _UNREAD:
        may_be = not known.also or extensions.intersection(known.also.split())
        if may_be and known.signature and any(re.match(known.signature, one) for one in starts):
            raise unread_error(known)
    for known in _UNREAD:
        if extensions.intersection(known.extensions.split()):
            raise unread_error(known)


def unread_error(known: _Unread) -> WamGeomError:
    """The refusal of a format."""
    return WamGeomError(f"This is {known.title}, which is not read. {known.remedy}.")
