"""Wrap the meshio readers that trip on ordinary files, or that read only part of one without saying so."""

from __future__ import annotations

import re
from pathlib import Path

from wam_geom.io.read.faults import Damage, cut_short
from wam_geom.io.read.files import as_utf8, decode
from wam_geom.io.read.meshes.end_of_file import read_bytes, read_copy
from wam_geom.io.read.meshes.mesh import Mesh
from wam_geom.io.read.meshes.private_meshio import formats_of, read_with_meshio
from wam_geom.io.read.meshes.text import columns, rows_of, whole_columns
from wam_geom.io.read.unread import FLUENT, unread_error
from wam_geom.support.errors import WamGeomError

_FLUENT_FACES = re.compile(rb"(?m)^[ \t]*\([ \t]*(?:20|30)?13\s*\(")


def read_stl(content: bytes) -> Mesh:
    """Read STL, and refuse one that is cut short or whose facets are not triangles."""
    is_binary = len(content) == 84 + 50 * int.from_bytes(content[80:84], "little")
    if not is_binary:
        content = as_utf8(content).lower()
        if b"endsolid" not in content[-500:]:
            raise cut_short("it is neither complete binary STL nor text that ends with endsolid")
        rows = b"".join(re.findall(rb"(?m)^[ \t]*(?=facet|vertex)(.)", content))
        # meshio takes every fourth row for a normal.
        for number, facet in enumerate(rows.removeprefix(b"f").split(b"f") if rows else (), 1):
            if facet != b"vvv":
                raise Damage("it does not have three vertices", f"facet {number:,}")
    try:
        return read_copy("stl", content if is_binary else re.sub(rb"\n\s+", b"\n", content), "mesh.stl")
    except ValueError:  # Only now is it worth parsing the text, to find the line.
        columns([row for row in rows_of(decode(content), "#") if row[0] == "vertex"], 1, 4)
        raise


def read_fluent(content: bytes) -> Mesh:
    """Read a Fluent mesh that lists the nodes of each cell, as meshio writes it. Fluent's own list faces."""
    if _FLUENT_FACES.search(content := as_utf8(content)):  # meshio would take the faces for cells.
        raise unread_error(FLUENT)
    try:
        mesh = read_bytes("ansys", content)
    except OSError:
        raise
    except Exception as error:  # meshio knows too little of the format for its failure to show damage.
        raise unread_error(FLUENT) from error
    if not mesh.cell_count:
        raise unread_error(FLUENT)
    return mesh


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
    """Read AVS UCD, and refuse one with fewer rows than it announces or with a faulty node."""
    rows = rows_of(text, "#")
    node_count, cell_count = whole_columns(rows[:1], 0, 2)[0].tolist() if rows else (0, 0)
    if node_count + cell_count >= len(rows):
        raise cut_short("it has fewer nodes and cells than its first line announces")
    columns(rows[1 : 1 + node_count], 0, 4)  # meshio would make NaN of a word, and gives no line.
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
