"""Read Exodus II. meshio gives element variables the wrong names where a block does not store them all."""

from __future__ import annotations

import io
import os
import re
from itertools import zip_longest
from pathlib import Path
from typing import Any

import numpy as np

from wam_geom.inputs.mesh_cells import Block
from wam_geom.inputs.mesh_sets import add_members
from wam_geom.io.read.faults import cut_short
from wam_geom.io.read.files import first_bytes
from wam_geom.io.read.meshes.mesh import Mesh, block_of, blocks_of, face, volume_error
from wam_geom.io.read.meshes.private_meshio import netcdf_lock
from wam_geom.support.arrays import Array
from wam_geom.support.errors import WamGeomError, warn

_SOLIDS = re.compile(r"HEX|TET|WEDGE|PYR|PRISM|NFACED")
_LINES = re.compile(r"BAR|BEAM|TRUSS|EDGE|ROD|LINE|SPRING")
_TRIANGLES = {
    **dict.fromkeys((3, 4), ("triangle", 3)),
    **dict.fromkeys((6, 7), ("triangle6", 6)),
    **dict.fromkeys((9, 10, 13), ("incomplete_triangle", 9)),
}
_QUADRILATERALS = {
    **dict.fromkeys((4, 5), ("quad", 4)),
    **dict.fromkeys((8, 9), ("quad8", 8)),
    **dict.fromkeys((12, 16), ("incomplete_quad", 12)),
}
"""By an element's number of nodes: our type, and how many of them lie on its sides. The others come last."""
_PADDING = 3
"""The bytes by which a classic netCDF file may fall short of a multiple of four."""


def read_exodus(path: Path) -> Mesh:
    """Return all blocks, side sets and node sets, with the first step's variables."""
    import netCDF4

    _check_length(path)
    # An absolute path cannot be taken for an address by netCDF.
    with netcdf_lock(), netCDF4.Dataset(str(path.resolve())) as store:
        store.set_auto_mask(False)
        store.set_auto_chartostring(False)
        mesh, steps = _mesh(store.variables), len(store.dimensions.get("time_step", ()))
    if steps > 1:
        mesh.point_data_warning = f"The file has {steps:,} time steps; the values of the first are used."
        if mesh.cell_data:
            warn(mesh.point_data_warning)
    return mesh


class _WholeReads(io.BufferedReader):
    came_short = False

    def read(self, size: int | None = -1, /) -> bytes:
        if size and self.tell() + size > os.fstat(self.fileno()).st_size + _PADDING:
            raise cut_short(f"an array that starts at byte {self.tell():,} runs past its end")
        content = super().read(size)
        self.came_short = len(content) < (size or 0)
        return content


def _check_length(path: Path) -> None:
    """The netCDF library reads zeros beyond the end of a classic file, so SciPy's reader goes first."""
    from scipy.io import netcdf_file

    start = first_bytes(path, 4)
    if not start.startswith((b"CDF", b"\x89HDF")):
        raise WamGeomError("The file is not netCDF, so it is not Exodus II. Check its format and extension.")
    if start in (b"CDF\1", b"CDF\2"):
        with _WholeReads(io.FileIO(path)) as file:
            try:
                netcdf_file(file, mmap=False).close()
            except (ValueError, IndexError) as error:
                if file.came_short:
                    raise cut_short("it ends within a number") from error
                raise


def _mesh(stored: dict[str, Any]) -> Mesh:
    names = [name for name in ("coordx", "coordy", "coordz") if name in stored]
    axes = stored["coord"][:] if "coord" in stored else [stored[name][:] for name in names]
    # An empty block has a name and a number, but no table.
    indices = sorted(int(key[7:]) for key in stored if re.fullmatch(r"connect\d+", key))
    runs = {index: _cells(stored, index, len(axes)) for index in indices}
    sizes = {index: sum(map(len, own)) for index, own in runs.items()}
    mesh = Mesh(np.transpose(axes), [block for own in runs.values() for block in own], _point_data(stored))
    _add_sets(mesh, stored, sizes)
    cell_data = {}
    for number, name in enumerate(_names(stored, "name_elem_var"), 1):
        tables = {index: stored.get(f"vals_elem_var{number}eb{index}", ()) for index in indices}
        if any(map(len, tables.values())):
            parts = [table[0] if len(table) else np.full(sizes[i], np.nan) for i, table in tables.items()]
            cell_data[name] = np.concatenate(parts)
    return mesh.with_cell_data(cell_data)


def _add_sets(mesh: Mesh, stored: dict[str, Any], sizes: dict[int, int]) -> None:
    """Blocks and sets bear their names, or else their numbers. `sizes` counts the cells of each block."""
    sets, dimensions, labels = mesh.sets, mesh.cell_dimensions, _labels(stored, "eb")
    for (index, size), start in zip(sizes.items(), np.cumsum([0, *sizes.values()]), strict=False):
        name, number = labels.get(index, (str(index), index))
        add_members(sets.cells, name, start + np.arange(size))
        if size:
            sets.numbers.setdefault((int(dimensions[start]), name), number)
    side_sets = [
        (*label, stored[f"elem_ss{index}"][:] - 1, stored[f"side_ss{index}"][:] - 1)
        for index, label in _labels(stored, "ss").items()
        if f"elem_ss{index}" in stored and f"side_ss{index}" in stored
    ]
    if side_sets:
        kinds = [(_kind(stored, index), size) for index, size in sizes.items()]
        listed = [np.concatenate([own[column] for own in side_sets]) for column in (2, 3)]
        first_edge = _first_edges(mesh, kinds, *listed)
        for name, number, cells, sides in side_sets:
            sets.add_sides(name, mesh.side_ends(cells, sides - first_edge.take(cells, mode="clip")))
            sets.numbers.setdefault((1, name), number)
    for index, (name, _) in _labels(stored, "ns").items():
        if f"node_ns{index}" in stored:
            nodes = stored[f"node_ns{index}"][:].astype(np.int64) - 1
            add_members(sets.nodes, name, nodes[(nodes >= 0) & (nodes < len(mesh.points))])


def _first_edges(mesh: Mesh, kinds: list[tuple[str, int]], cells: Array, sides: Array) -> Array:
    """Which of each cell's sides is its first edge: a shell counts its two faces before them.

    Exodus takes a triangle in space for a shell, but libMesh does not. The `sides` in use tell which.
    """
    sizes = [size for _, size in kinds]
    is_shell = np.repeat(["SHELL" in kind for kind, _ in kinds], sizes)
    is_triangle = np.repeat(["TRI" in kind for kind, _ in kinds], sizes) & ~is_shell
    used = sides[is_triangle.take(cells, mode="clip")]
    if mesh.points.shape[1] == 3 and len(used):
        if (used == 2).all():
            warn("The side sets list only side 3 of triangles in space. It was read as their first edge.")
        if used.max() > 2 or used.min() == 2:
            is_shell |= is_triangle
    return 2 * is_shell


def _labels(stored: dict[str, Any], kind: str) -> dict[int, tuple[str, int]]:
    """The name and number of each block or set, by its place from 1."""
    numbers = stored[f"{kind}_prop1"][:].tolist() if f"{kind}_prop1" in stored else []
    pairs = enumerate(zip_longest(_names(stored, f"{kind}_names"), numbers), 1)
    numbered = [(index, name, index if number is None else number) for index, (name, number) in pairs]
    return {index: (name or str(number), number) for index, name, number in numbered}


def _kind(stored: dict[str, Any], index: int) -> str:
    return str(getattr(stored[f"connect{index}"], "elem_type", "")).partition("\0")[0].strip().upper()


def _cells(stored: dict[str, Any], index: int, dimension: int) -> list[Block]:
    """The cells of a block. Programs embellish the names, as in ``SOLID_QUAD_4_2D`` and ``TRISHELL3``."""
    kind, nodes = _kind(stored, index), stored[f"connect{index}"][:] - 1
    if _SOLIDS.search(kind):
        raise volume_error(kind)
    if kind.startswith("NSIDED"):
        rings = np.split(nodes.ravel(), np.cumsum(stored[f"ebepecnt{index}"][:])[:-1])
        return blocks_of(face(ring.tolist()) for ring in rings)
    count = nodes.shape[1]
    if count == 1:
        return [block_of("vertex", nodes)]
    is_plane_shell = kind.startswith("SHELL") and "TRI" not in kind and dimension == 2 and count == 3
    if count == 2 or _LINES.search(kind) or is_plane_shell:
        return [block_of("line" if count == 2 else f"line{count}", nodes)]
    types = {"TRI": _TRIANGLES, "QUAD": _QUADRILATERALS, "SHELL": _TRIANGLES | _QUADRILATERALS}
    known = next((table for shape, table in types.items() if shape in kind), {})
    if count not in known:
        raise WamGeomError(
            f"Exodus elements of type {kind!r} with {count} nodes are not supported. Export the mesh as .vtu."
        )
    cell_type, on_sides = known[count]
    return [block_of(cell_type, nodes[:, :on_sides])]


def _point_data(stored: dict[str, Any]) -> dict[str, Array]:
    arrays = {}
    for index, name in enumerate(_names(stored, "name_nod_var")):
        table = stored.get(f"vals_nod_var{index + 1}", stored.get("vals_nod_var"))
        if table is not None and len(table):  # Old files keep all variables in one table.
            arrays[name] = table[0, index] if table.ndim == 3 else table[0]
    for suffixes in (("X", "Y", "Z"), ("_R", "_Z")):  # The components of a vector.
        for stem in [name.removesuffix(suffixes[0]) for name in arrays if name.endswith(suffixes[0])]:
            if stem and stem not in arrays and all(stem + suffix in arrays for suffix in suffixes):
                arrays[stem] = np.column_stack([arrays.pop(stem + suffix) for suffix in suffixes])
    return arrays


def _names(stored: dict[str, Any], key: str) -> list[str]:
    rows = stored[key][:] if key in stored else []
    return [row.tobytes().partition(b"\0")[0].decode(errors="replace").strip() for row in rows]
