"""Read XDMF 2 and 3. meshio reads one grid, ignores BaseOffset and Order, and always needs h5py."""

from __future__ import annotations

import math
import re
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from xml.etree.ElementTree import Element

import numpy as np

from wam_geom.inputs.mesh_cells import Block
from wam_geom.inputs.mesh_sets import add_markers, add_members
from wam_geom.io.read.faults import Damage
from wam_geom.io.read.files import existing_file, named_path
from wam_geom.io.read.meshes.mesh import Cell, Mesh, block_of, blocks_of, face, joined, volume_error
from wam_geom.io.read.meshes.text import integers, numbers, whole
from wam_geom.io.read.meshes.xdmf.tags import Tags, add_tags
from wam_geom.io.read.xml_text import xml_root, xml_text
from wam_geom.support.arrays import Array
from wam_geom.support.errors import WamGeomError, require, warn

# By their codes in a mixed topology: XDMF's names, ours, and the number of nodes, or 0 where the file says.
_TOPOLOGIES = {
    1: ("polyvertex", "vertex", 0),
    2: ("polyline", "line", 0),
    3: ("polygon", "polygon", 0),
    4: ("triangle", "triangle", 3),
    5: ("quadrilateral", "quad", 4),
    34: ("edge_3", "line3", 3),
    35: ("quadrilateral_9 quad_9", "quad9", 9),
    36: ("triangle_6 tri_6", "triangle6", 6),
    37: ("quadrilateral_8 quad_8", "quad8", 8),
}
_BY_NAME = {name: (ours, size) for names, ours, size in _TOPOLOGIES.values() for name in names.split()}
_SIGNED_TYPES = {"char": "i1", "short": "i2", "int": "i4"}
_NUMBER_TYPES = {"float": "f4", **_SIGNED_TYPES, "uchar": "u1", "ushort": "u2", "uint": "u4"}


def read_xdmf(path: Path) -> Mesh:
    """Return all grids of the first time step, each a group under its name."""
    # Entities commonly stand for the name of the data file.
    root = xml_root(xml_text(path.read_bytes()), "XDMF", allows_entities=True)
    if root.tag != "Xdmf":
        raise WamGeomError("The outermost element is not Xdmf, so this is not XDMF. Check the extension.")
    zones: dict[bytes, Mesh] = {}
    for grid in (grid for domain in root.findall("Domain") for grid in _first_step(domain)):
        zone = _Reader(path, root).grid(grid)
        # FEniCS repeats the mesh for each function.
        zones.setdefault(b"".join(a.tobytes() for a in (zone.points, *(b.data for b in zone.cells))), zone)
    if not zones:
        raise WamGeomError("The file has no grid with its own Geometry and Topology. Read the file that has.")
    mesh = joined(list(zones.values()))
    borrowers = [grid for grid in root.findall("Domain/Grid") if _borrows_points(grid) and len(zones) == 1]
    tags = [own for grid in borrowers if (own := _Reader(path, root).tags(grid)) is not None]
    add_tags(mesh, tags)
    grids = [grid for grid in root.iter("Grid") if not _is_collection(grid)]
    if len(grids) > (used := len(zones) + len(tags)):
        warn(
            f"The XDMF file has {len(grids)} grids or time steps, of which {used} were read: later "
            "steps, and grids that repeat or borrow another's points, are left out."
        )
    return mesh


def _borrows_points(grid: Element) -> bool:
    geometry = grid.find("Geometry")
    return geometry is None or bool(geometry.get("Reference"))


def _is_collection(grid: Element) -> bool:
    return _setting(grid, "GridType", default="uniform") in ("collection", "tree")


def _first_step(parent: Element) -> Iterator[Element]:
    """Yield the grids that make up the mesh. One that borrows its points holds tags or a later step."""
    for child in parent:
        if child.tag.endswith("}include") and child.get("href"):
            raise WamGeomError(
                f"The file includes {child.get('href')}, which is not supported. Read that file."
            )
        if child.tag != "Grid":
            continue
        if _is_collection(child):
            grids = list(_first_step(child))
        else:
            geometry = child.find("Geometry")
            is_whole = geometry is not None and child.find("Topology") is not None
            is_borrowed = geometry is not None and geometry.get("Reference") and parent.tag == "Domain"
            grids = [child] if is_whole and not is_borrowed else []
        yield from grids
        if grids and _setting(parent, "CollectionType") == "temporal":
            return


def _setting(element: Element, *names: str, default: str = "") -> str:
    return next((element.attrib[name] for name in names if name in element.attrib), default).strip().lower()


class _Reader:
    """Reads the elements of one file, following its references."""

    def __init__(self, path: Path, root: Element) -> None:
        self._path, self._root = path, root

    def grid(self, grid: Element) -> Mesh:
        points = self._points(self._resolved(grid.findall("Geometry")[0]))
        cells = self._cells(self._resolved(grid.findall("Topology")[0]))
        counts = {"node": len(points), "cell": sum(map(len, cells))}
        data: dict[str, dict[str, Array]] = {"node": {}, "cell": {}}
        for attribute in map(self._resolved, grid.findall("Attribute")):
            if (center := _setting(attribute, "Center", default="node")) in data:
                name, values = attribute.get("Name", "data"), self._arrays(attribute)[0]
                if len(values) != counts[center]:
                    raise Damage(
                        f"{len(values):,} rows are given for {counts[center]:,} {center}s", repr(name)
                    )
                data[center][name] = values
        mesh = Mesh(points, cells, data["node"]).with_cell_data(data["cell"])
        add_markers(mesh.sets, mesh)
        if "Name" in grid.attrib:
            mesh.name_cells(grid.attrib["Name"])
        for listed in grid.findall("Set"):
            if (center := _setting(listed, "SetType")) in counts and "Name" in listed.attrib:
                rows = whole(self._arrays(listed)[0].astype(float)).ravel()
                sets = mesh.sets.nodes if center == "node" else mesh.sets.cells
                add_members(sets, listed.attrib["Name"], rows[(rows >= 0) & (rows < counts[center])])
        return mesh

    def tags(self, grid: Element) -> Tags | None:
        """The marked cells of a grid that borrows its points and has one attribute, of integers."""
        topology, attributes = grid.find("Topology"), grid.findall("Attribute")
        if topology is None or len(attributes) != 1 or _setting(attributes[0], "Center") != "cell":
            return None
        try:
            blocks, values = self._cells(self._resolved(topology)), self._arrays(attributes[0])[0].ravel()
        except (KeyError, OSError, ValueError, WamGeomError):  # The grid then counts as left out.
            return None
        if len(blocks) != 1 or len(values) != len(blocks[0]) or values.dtype.kind not in "iu":
            return None
        return Tags(grid.get("Name", "tags"), blocks[0], values)

    def _points(self, geometry: Element) -> Array:
        kind = _setting(geometry, "GeometryType", "Type", default="xyz")
        if kind in ("x_y", "x_y_z"):
            points = np.column_stack([axis.ravel() for axis in self._arrays(geometry)])
        elif kind in ("xy", "xyz"):
            values = self._arrays(geometry)[0]
            if values.size % len(kind) and values.shape[1:] not in ((2,), (3,)):
                raise Damage(
                    f"the {values.size:,} numbers of an {kind.upper()} Geometry are not whole points"
                )
            points = values if values.shape[1:] in ((2,), (3,)) else values.reshape(-1, len(kind))
        else:
            raise WamGeomError(f"XDMF geometry of type {kind} is not supported. Save an unstructured grid.")
        origin = numbers(geometry.get("Origin", "").split())[: points.shape[1]]
        return points + np.pad(origin, (0, points.shape[1] - len(origin))) if origin.any() else points

    def _cells(self, topology: Element) -> list[Block]:
        kind = _setting(topology, "TopologyType", "Type")
        if kind.startswith(("tet", "hex", "wedge", "pyramid", "polyhedron")):
            raise volume_error(kind)
        if kind != "mixed" and kind not in _BY_NAME:
            raise WamGeomError(f"XDMF topology of type {kind} is not supported. Save an unstructured grid.")
        entries = whole(self._arrays(topology)[0].astype(float))
        if kind == "mixed":
            cells = blocks_of(_mixed_cells(entries.ravel().tolist()))
        else:
            cell_type, size = _BY_NAME[kind]
            size = size or int(topology.get("NodesPerElement", entries.shape[1] if entries.ndim > 1 else 1))
            if entries.ndim > 1 and entries.shape[-1] not in (1, size) and len(entries) > 1:
                raise Damage(f"its {kind} cells have {entries.shape[-1]} nodes each")
            order = integers(topology.get("Order", "").split()) or list(range(size))
            if sorted(order) != list(range(size)):
                raise Damage(f"its Order does not list the numbers 0 to {size - 1}")
            cells = [block_of(cell_type, entries.reshape(-1, size)[:, order])]
        (base,) = integers([_setting(topology, "BaseOffset", "Offset", default="0")])
        return [replace(block, data=block.data - base) for block in cells]

    def _resolved(self, element: Element) -> Element:
        seen = set()
        while reference := element.get("Reference"):
            seen.add(element)
            path = ((element.text or "") if reference == "XML" else reference).strip()
            target = self._root.find(re.sub(r"^(/Xdmf(?=/)|(?=//))", ".", path))
            if target is None or target in seen:
                raise Damage(f"the reference {path[:80]!r} leads nowhere")
            element = target
        return element

    def _arrays(self, parent: Element) -> list[Array]:
        if not (items := parent.findall("DataItem")):
            raise Damage(f"one of its {parent.tag} elements has no DataItem")
        try:
            return [self._array(self._resolved(item)) for item in items]
        except Damage as damage:
            found = damage.located(self._path.read_text(errors="replace"))
            raise Damage(
                damage.what, found.place or f"the {parent.tag} {parent.get('Name', '')}".strip()
            ) from None

    def _array(self, item: Element) -> Array:
        if (layout := _setting(item, "ItemType", "Type", default="uniform")) != "uniform":
            raise WamGeomError(f"XDMF data items of type {layout} are not supported. Save the mesh as .vtu.")
        shape, text = integers(item.get("Dimensions", "").split()), (item.text or "").strip()
        code = _NUMBER_TYPES[_setting(item, "DataType", "NumberType", default="float")]
        storage = _setting(item, "Format", default="xml")
        if storage == "xml":
            values = numbers(text.split())
            values = values if code[0] == "f" else whole(values)
        elif storage == "binary":
            if _setting(item, "Compression", default="raw") != "raw":
                raise WamGeomError("Compressed binary XDMF data is not supported. Save it raw, or in HDF5.")
            byte_order = {"big": ">", "little": "<"}.get(_setting(item, "Endian"), "=")
            dtype = byte_order + code[0] + item.get("Precision", code[1])
            offset = int(item.get("Seek", 0))
            values = np.fromfile(self._data_file(text), dtype, math.prod(shape), offset=offset)
        else:
            h5py = require("h5py", "hdf", "Reading XDMF with HDF5 data")
            name, _, dataset = text.rpartition(":")
            with h5py.File(self._data_file(name), "r") as store:
                values = store[dataset][()]
        if shape and values.size != math.prod(shape):
            raise Damage(f"a DataItem announces {math.prod(shape):,} numbers, and has {values.size:,}")
        return values.reshape(shape or values.shape)

    def _data_file(self, name: str) -> Path:
        """Look for a data file where the XML says, then beside it: the pair may have been moved."""
        named = named_path(self._path, name)
        return existing_file(named if named.exists() else self._path.parent / named.name)


def _mixed_cells(entries: list[int]) -> Iterator[Cell]:
    position = 0
    while position < len(entries):
        if (code := entries[position]) not in _TOPOLOGIES:
            raise volume_error(f"XDMF type {code}") if code > 5 else Damage(f"{code} is not a cell type")
        _, cell_type, size = _TOPOLOGIES[code]
        start = position + (1 if size else 2)
        position = start + (size or sum(entries[start - 1 : start]))
        if not start < position <= len(entries):
            raise Damage("its last cell is incomplete")
        nodes = entries[start:position]
        yield face(nodes) if cell_type == "polygon" else (cell_type, nodes)
