"""Wrap the meshio readers that trip on ordinary files, or that read only part of one without saying so."""

from __future__ import annotations

import re
from pathlib import Path
from typing import Any

import numpy as np

from wam_geom.errors import WamGeomError, require, warn
from wam_geom.io.meshes.guard import read_bytes, scratch_file
from wam_geom.io.source import check_vertex_count, existing_file

_VTU_PIECE = re.compile(rb"<Piece\b[^>]*?(?:/>|>.*?</Piece>)", re.DOTALL)
_UNREAD_NASTRAN = re.compile(
    rb"(?m)^(INCLUDE|CQUAD|CQUADX\d?|CTRIAX|CTRAX3|CPLST[NS]\d|C(?:TRIA|QUAD)\w\*)(?=[\s,*'])"
)


def read_vtu(content: bytes) -> Any:
    """Read every piece; meshio keeps the cells of the last one only."""
    import meshio

    def read(version: bytes) -> Any:
        with scratch_file(version, "mesh.vtu") as path:
            return meshio.vtu.read(path)

    markup = content.partition(b"<AppendedData")[0]
    sizes = [int(count) for count in re.findall(rb"<Piece\b[^>]*NumberOfPoints=.\s*(\d+)", markup)]
    check_vertex_count(sum(sizes))
    if len(sizes) <= 1:
        return read(content)
    found = list(_VTU_PIECE.finditer(markup))
    pieces = [piece[0] for piece in found]
    is_raw = b'encoding="raw"' in content[len(markup) : len(markup) + 100]
    meshes = []
    for index, size in enumerate(sizes):
        if size:
            # Raw appended data can be decoded only while every array that points into it is present.
            others = pieces[:index] + pieces[index + 1 :] if is_raw else []
            mesh = read(
                b"".join([content[: found[0].start()], *others, pieces[index], content[found[-1].end() :]])
            )
            offset = len(mesh.points) - size
            cells = [(block.type, block.data - offset) for block in mesh.cells]
            point_data = {name: values[offset:] for name, values in mesh.point_data.items()}
            meshes.append(meshio.Mesh(mesh.points[offset:], cells, point_data, mesh.cell_data))
    return _merged(meshes)


def read_vtk(content: bytes) -> Any:
    """Read legacy VTK, with a remedy for PolyData."""
    from meshio.vtk._main import read_buffer

    if re.search(rb"(?i)DATASET\s+POLYDATA", content[:1000]):
        raise WamGeomError(
            "This is VTK PolyData, which meshio does not read. Save it as an unstructured grid."
        )
    return read_bytes(read_buffer, content, "mesh.vtk")


def read_tecplot(content: bytes) -> Any:
    """Read every zone; meshio stops after the first."""
    import meshio

    header, *zones = re.split(rb"(?im)^(?=[ \t]*ZONE\b)", content)
    return _merged(
        [read_bytes(meshio.tecplot.read, header + zone, "mesh.dat", as_text=True) for zone in zones or [b""]]
    )


def read_obj(content: bytes) -> Any:
    """Read faces without the normals and texture points, whose counts meshio rejects, and name the groups."""
    import meshio

    content = re.sub(rb"(?m)^[ \t]*v[tn]\s.*$", b"", content.replace(b"\\\n", b" "))
    content = re.sub(rb"(?m)^o(?=[ \t])", b"g", content)
    mesh = read_bytes(meshio.obj.read, content, "mesh.obj", as_text=True)
    if mesh.points.ndim == 2:
        mesh.points = mesh.points[:, :3]  # Colours may follow.
    numbers: dict[str, list[int]] = {}
    for number, name in enumerate(re.findall(rb"(?m)^[ \t]*g(?:[ \t]+(.*))?$", content)):
        numbers.setdefault(name.decode(errors="replace").strip(), []).append(number)
    for name, group in numbers.items():
        mesh.cell_sets[name] = [
            np.flatnonzero(np.isin(ids, group)) for ids in mesh.cell_data["obj:group_ids"]
        ]
    return mesh


def read_stl(content: bytes) -> Any:
    """Read STL, and refuse one that is cut short."""
    import meshio

    is_binary = len(content) == 84 + 50 * int.from_bytes(content[80:84], "little")
    if not is_binary and b"endsolid" not in content[-500:].lower():
        raise EOFError("it is neither complete binary STL nor text that ends with endsolid")
    with scratch_file(content, "mesh.stl") as path:
        return meshio.stl.read(path)


def check_ply_ends(content: bytes) -> None:
    """Refuse text PLY with fewer rows than its header announces."""
    header, _, body = content.partition(b"end_header")
    announced = sum(map(int, re.findall(rb"(?m)^element\s+\S+\s+(\d+)", header)))
    if announced > (body.strip().count(b"\n") + 1 if b"format ascii" in header else len(body)):
        raise EOFError(f"its header announces {announced:,} rows, and fewer follow")


def read_nastran(content: bytes) -> Any:
    """Read bulk data, and refuse the cards whose neglect would change the region."""
    import meshio

    if card := _UNREAD_NASTRAN.search(content):
        raise WamGeomError(
            f"meshio does not read Nastran's {card[1].decode()} card. "
            "Export the mesh as one small-field file of CTRIA3 and CQUAD4 elements, or as .vtu."
        )
    if b"BEGIN BULK" not in content:
        content = b"BEGIN BULK\n" + content
    mesh = read_bytes(meshio.nastran.read, content, "mesh.bdf", as_text=True)
    if re.search(rb"(?m)^CORD[12]", content) and np.any(mesh.point_data.get("nastran:ref", 0)):
        raise WamGeomError(
            "Some GRID points are in local coordinate systems. Export them in the basic system."
        )
    return mesh


def read_tin(content: bytes) -> Any:
    """Read a WKT TIN; meshio's pattern for it takes exponential time on a truncated one."""
    import meshio

    if content.count(b"(") != content.count(b")"):
        raise EOFError("its brackets are not closed")
    rings = re.findall(rb"\(([^()]*)\)", content)
    corners = np.array([[point.split()[:3] for point in ring.split(b",")] for ring in rings], dtype=float)
    if corners.ndim != 3 or corners.shape[1] != 4:
        raise ValueError("its triangles are not closed rings of four points")
    points = corners[:, :3].reshape(3 * len(corners), -1)
    return meshio.Mesh(points, [("triangle", np.arange(len(points)).reshape(-1, 3))])


def read_xdmf(path: Path) -> Any:
    """Read XDMF, needing h5py only where the data is in HDF5, and finding data files beside the XML."""
    from meshio.xdmf.common import xdmf_to_numpy_type
    from meshio.xdmf.main import XdmfReader

    class Reader(XdmfReader):
        def _read_data_item(self, item: Any, root: Any = None) -> Any:
            storage = item.get("Format", "XML")
            if "Reference" in item.attrib:
                require("h5py", "hdf", "Reading XDMF with references")
                return super()._read_data_item(item, root)
            kind = item.get("DataType") or item.get("NumberType") or "Float"
            shape = [int(size) for size in item.get("Dimensions").split()]
            if storage == "XML":
                return np.array((item.text or "").split(), dtype=float if kind == "Float" else int).reshape(
                    shape
                )
            if storage == "Binary":
                dtype = np.dtype(xdmf_to_numpy_type[kind, item.get("Precision", "4")])
                dtype = dtype.newbyteorder({"Big": ">", "Little": "<"}.get(item.get("Endian"), "="))
                data = _data_file(path, item.text.strip())
                return np.fromfile(data, dtype, int(np.prod(shape)), offset=int(item.get("Seek", 0))).reshape(
                    shape
                )
            h5py = require("h5py", "hdf", "Reading XDMF with HDF5 data")
            name, _, dataset = item.text.strip().rpartition(":")
            with h5py.File(_data_file(path, name), "r") as store:
                return store[dataset][()]

        def read_xdmf3(self, root: Any) -> Any:
            _keep_first_mesh(root)
            return super().read_xdmf3(root)

    return Reader(str(path)).read()


def _keep_first_mesh(root: Any) -> None:
    """Reduce a time series, or a mesh followed by its tags, to the one grid that meshio accepts."""
    domain = root.find("Domain")
    grids = list(domain.iter("Grid"))
    if len(grids) <= 1:
        return
    if any(
        grid.get("CollectionType", "Spatial") == "Spatial"
        for grid in grids
        if grid.get("GridType") == "Collection"
    ):
        raise WamGeomError(
            "The XDMF file is a spatial collection of grids. Merge them into one, or save as .vtu."
        )
    meshes = [
        grid for grid in grids if grid.find("Geometry") is not None and grid.find("Topology") is not None
    ]
    warn(f"The XDMF file has {len(grids)} grids or time steps; only the first with a mesh was read.")
    meshes[0][:] = [child for child in meshes[0] if child.tag in ("Geometry", "Topology", "Attribute")]
    domain[:] = meshes[:1]


def _data_file(path: Path, name: str) -> Path:
    """Look for a data file where the XML says, then beside it: the pair may have been moved."""
    if name.startswith(("//", "\\\\")):
        raise WamGeomError(f"The data file {name} is on the network. Copy it beside the XDMF file.")
    named = path.parent / name
    return existing_file(named if named.exists() else path.parent / re.split(r"[/\\]", name)[-1])


def _merged(meshes: list[Any]) -> Any:
    import meshio

    if len(meshes) == 1:
        return meshes[0]
    offsets = np.cumsum([0] + [len(mesh.points) for mesh in meshes])
    cells = [
        (block.type, block.data.astype(np.int64) + offset)
        for mesh, offset in zip(meshes, offsets, strict=False)
        for block in mesh.cells
    ]
    point_data = {
        name: np.concatenate([mesh.point_data[name] for mesh in meshes])
        for name in meshes[0].point_data
        if all(name in mesh.point_data for mesh in meshes)
    }
    cell_data = {
        name: [block for mesh in meshes for block in mesh.cell_data[name]]
        for name in meshes[0].cell_data
        if all(name in mesh.cell_data for mesh in meshes)
    }
    return meshio.Mesh(np.concatenate([mesh.points for mesh in meshes]), cells, point_data, cell_data)
