"""Which writer an extension means."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial
from pathlib import Path

from wam_geom.io.write.dataset import Dataset
from wam_geom.io.write.from_elements import Layout
from wam_geom.io.write.gis import write_geojson, write_gpkg
from wam_geom.io.write.gmsh import write_msh
from wam_geom.io.write.tables import write_csv, write_npz
from wam_geom.io.write.vtk import write_vtk, write_vtu
from wam_geom.io.write.xdmf import write_xdmf
from wam_geom.support.errors import WamGeomError, require

Writer = Callable[[Path, Dataset], None]

HAVE_LAGRANGE_CELLS = (write_vtu, write_vtk)
HAVE_CURVED_AREAS = (*HAVE_LAGRANGE_CELLS, write_msh)
"""Gmsh's triangles end at order 10, which is enough for curves but not for fields."""
HAVE_ONLY_ONE_TABLE = (write_csv, write_geojson, write_gpkg)
_LAYOUTS: dict[Writer, Layout] = {
    write_vtu: Layout.VTK,
    write_vtk: Layout.VTK,
    write_msh: Layout.GMSH,
    write_npz: Layout.TABLES,
    write_geojson: Layout.POLYGONS,
    write_gpkg: Layout.POLYGONS,
}
_WRITERS: dict[str, Writer] = {
    ".vtu": write_vtu,
    ".vtk": write_vtk,
    ".xdmf": write_xdmf,
    ".xmf": write_xdmf,
    ".msh": write_msh,
    ".csv": write_csv,
    ".npz": write_npz,
    ".geojson": write_geojson,
    ".json": write_geojson,
    ".gpkg": write_gpkg,
}
_CHOICES = "use .vtu, .vtk, .xdmf, .msh, .csv, .npz, .geojson or .gpkg"

_NEEDS = {"h5m": "h5py", "hmf": "h5py", "med": "h5py", "exodus": "netCDF4"}
_REFUSED = {
    "tetgen": "holds only tetrahedra",
    "cgns": "holds only tetrahedra, as meshio writes it",
    "flac3d": "holds only solids",
    "dolfin-xml": "spreads its data over several files",
    "svg": "is a picture, which plot and --plot make",
}


def layout_for(writer: Writer) -> Layout:
    """How a format holds high-order elements."""
    return _LAYOUTS.get(writer, Layout.LINEAR)


def writer_for(path: Path) -> Writer:
    """The writer of a file's format, if the packages that it needs are there."""
    extension = path.suffix.lower()
    if extension == ".gpkg":
        require("pyogrio", "gis", "Writing a GeoPackage")
    if extension in _WRITERS:
        return _WRITERS[extension]
    from wam_geom.io.read.meshes.private_meshio import formats_of
    from wam_geom.io.write.meshio_formats import write_other

    if not (kinds := formats_of(path)):
        cause = f"the extension {extension} is not a format that can be written"
        if extension in (".png", ".pdf", ".jpg"):
            cause += " (for a picture, use --plot or wg.plot)"
        if extension == ".wam":
            cause += " (to keep a result for wg.load, use wg.save)"
        raise WamGeomError(
            f"cannot write {path}: {cause if extension else 'it has no extension'}; {_CHOICES}"
        )
    kind = kinds[0]
    if kind in _REFUSED:
        raise WamGeomError(f"cannot write {path}: the {kind} format {_REFUSED[kind]}; {_CHOICES}")
    if kind in _NEEDS:
        require(_NEEDS[kind], "hdf", f"Writing the {kind} format")
    return partial(write_other, kind=kind)
