"""The mesh formats, with their extensions and their readers."""

from __future__ import annotations

from pathlib import Path
from typing import Literal, NamedTuple

from wam_geom.io.read.meshes import signatures


class MeshFormat(NamedTuple):
    """A format that is read.

    Attributes
    ----------
    title : str
    extensions : str
        Those that mean this format, unless the content shows another.
    reader : str
        A function in this package that returns a Mesh. It is imported on first use.
    takes : str
        What the reader is given.
    signature : Signature, optional
        How the content shows this format.
    package : str
        What the reader needs from the ``hdf`` extra.
    """

    title: str
    extensions: str
    reader: str
    takes: Literal["path", "text", "bytes"]
    signature: signatures.Signature | None = None
    package: str = ""


_VTK_XML_EXTENSIONS = ".vtu .vtp .vts .vtr .vti .pvtu .pvtp .pvts .pvtr .pvti .vtm .pvd"
_EXODUS_EXTENSIONS = ".e .exo .ex2 .exii .g .gen"

# Signatures are tried in this order.
MESH_FORMATS = (
    MeshFormat("Gmsh", ".msh", "gmsh.reader:read_gmsh", "bytes", signatures.GMSH),
    MeshFormat("Fluent", "", "meshio_guards:read_fluent", "bytes", signatures.FLUENT),
    MeshFormat("AVS", ".avs", "meshio_guards:read_avs", "text", signatures.AVS),
    MeshFormat("Exodus", _EXODUS_EXTENSIONS, "exodus:read_exodus", "path", signatures.EXODUS, "netCDF4"),
    MeshFormat("VTK", ".vtk", "vtk.legacy:read_legacy", "bytes", signatures.VTK),
    MeshFormat("VTK XML", _VTK_XML_EXTENSIONS, "vtk.xml:read_xml", "path", signatures.VTK_XML),
    MeshFormat("SU2", ".su2", "su2:read_su2", "text", signatures.SU2),
    MeshFormat("Medit", ".mesh .meshb", "medit.reader:read_medit", "bytes", signatures.MEDIT),
    MeshFormat("BAMG", "", "medit.reader:read_medit", "bytes", signatures.BAMG),
    MeshFormat("MFEM", "", "mfem.reader:read_mfem", "text", signatures.MFEM),
    MeshFormat("FreeFEM", "", "freefem:read_freefem", "text", signatures.FREEFEM),
    MeshFormat("2DM", ".2dm", "sms:read_sms", "text", signatures.SMS),
    MeshFormat("ADCIRC", ".14 .gr3 .ll", "adcirc:read_adcirc", "text", signatures.ADCIRC),
    MeshFormat("Nastran", ".bdf .fem .nas", "nastran:read_nastran", "text", signatures.NASTRAN),
    MeshFormat("Netgen", ".vol", "meshio_guards:read_netgen", "text", signatures.NETGEN),
    MeshFormat("PERMAS", ".post .dato", "permas:read_permas", "text", signatures.PERMAS),
    MeshFormat("Tecplot", ".tec", "tecplot:read_tecplot", "text", signatures.TECPLOT),
    MeshFormat("WKT TIN", "", "surfaces:read_tin", "text", signatures.TIN),
    # The rest are known by their extensions alone.
    MeshFormat("Abaqus", ".inp", "abaqus.reader:read_abaqus", "path"),
    MeshFormat("XDMF", ".xdmf .xmf", "xdmf.reader:read_xdmf", "path"),
    MeshFormat("Kratos", ".mdpa", "mdpa:read_mdpa", "text"),
    MeshFormat("Triangle", ".ele .node", "triangle:read_triangulation", "path"),
    MeshFormat("NumPy archive", ".npz", "npz:read_npz", "path"),
    MeshFormat("OBJ", ".obj", "surfaces:read_obj", "text"),
    MeshFormat("OFF", ".off", "surfaces:read_off", "text"),
    MeshFormat("PLY", ".ply", "ply:read_ply", "bytes"),
    MeshFormat("STL", ".stl", "meshio_guards:read_stl", "bytes"),
    MeshFormat("MED", ".med", "meshio_guards:read_med", "path", package="h5py"),
    MeshFormat("FLAC3D", ".f3grid", "meshio_guards:read_flac3d", "bytes"),
    MeshFormat("AFLR3", ".ugrid", "meshio_guards:read_aflr3", "path"),
    MeshFormat("DOLFIN XML", ".xml", "meshio_guards:read_by_extension", "path"),
    MeshFormat("MOAB", ".h5m", "meshio_guards:read_by_extension", "path", package="h5py"),
    MeshFormat("HMF", ".hmf", "meshio_guards:read_by_extension", "path", package="h5py"),
)


def mesh_format(path: Path, start: str) -> MeshFormat | None:
    """The format that the `start` of a file's text shows, or else the one that its extension means."""
    extension = Path(path.name.lower().removesuffix(".gz")).suffix
    for known in MESH_FORMATS:
        if known.signature and known.signature.identifies(path, start, extension, known.extensions):
            return known
    return next((known for known in MESH_FORMATS if extension in known.extensions.split()), None)
