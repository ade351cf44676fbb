"""Read the cells in the .npz archives that this library writes of regions, meshes and fields."""

from __future__ import annotations

import zipfile
import zlib
from itertools import pairwise
from pathlib import Path

import numpy as np

from wam_geom.io.read.faults import Damage
from wam_geom.io.read.files import check_expanded_size
from wam_geom.io.read.meshes.mesh import Mesh, block_of
from wam_geom.planar.topology import cell_sides
from wam_geom.support.arrays import Array
from wam_geom.support.errors import WamGeomError
from wam_geom.support.interval import lobatto_to_equal_steps

_CELL_TABLES = {"triangles": "triangle", "quads": "quad"}


def npz_arrays(path: Path) -> dict[str, Array]:
    """Every array of an archive, without running any pickle."""
    try:
        with zipfile.ZipFile(path) as listing:
            growth = sum(member.file_size - member.compress_size for member in listing.infolist())
        check_expanded_size(growth, "Save it unpacked.")
        with path.open("rb") as stream:
            archive = np.lib.npyio.NpzFile(stream, allow_pickle=False)
            return {name: np.asarray(values) for name, values in archive.items()}
    except WamGeomError:
        raise
    except (ValueError, EOFError, zipfile.BadZipFile, zlib.error) as error:
        raise WamGeomError("it is not an .npz archive of plain arrays; save it with numpy.savez") from error


def read_npz(path: Path) -> Mesh:
    """Return the `triangles` and `quads`, or a spectral mesh's elements with its boundaries and groups."""
    arrays = npz_arrays(path)
    if "points" not in arrays or not arrays.keys() & {*_CELL_TABLES, "boundary_edges"}:
        raise WamGeomError(
            "The archive has no array points with triangles or quads, so it has no area. Write the region "
            "itself, or a mesh of it."
        )
    if arrays.keys() & _CELL_TABLES:
        blocks = [block_of(kind, arrays[name]) for name, kind in _CELL_TABLES.items() if name in arrays]
        mesh = Mesh(arrays["points"], blocks)
    else:
        mesh = _spectral_mesh(arrays)
    ids = {name: arrays[name] for name in ("piece_id", "cell_id", "element_id") if name in arrays}
    return mesh.with_cell_data({name: rows for name, rows in ids.items() if len(rows) == mesh.cell_count})


def _spectral_mesh(arrays: dict[str, Array]) -> Mesh:
    """An element lists its corners, and then the Gauss-Lobatto points of each side."""
    order, offsets, given = int(arrays["degree"]), arrays["offsets"], arrays["points"]
    sizes = np.diff(offsets)
    if not np.isin(sizes, [(order + 1) * (order + 2) // 2, (order + 1) ** 2]).all():
        raise Damage(f"they do not fit elements of degree {order}", "the array offsets")
    to_even_steps = lobatto_to_equal_steps(order)
    mesh = Mesh(given.copy(), [])
    for start, stop in pairwise([*np.flatnonzero(np.diff(sizes, prepend=0)), len(sizes)]):
        sides, shape = (4, "quad") if sizes[start] == (order + 1) ** 2 else (3, "triangle")
        nodes = arrays["connectivity"][offsets[start:stop, None] + np.arange(sides * order)]
        corners, between = nodes[:, :sides, None], nodes[:, sides:].reshape(len(nodes), sides, order - 1)
        along = given[np.concatenate([cell_sides(nodes[:, :sides]), between], axis=2)]
        mesh.points[between] = given[corners] + to_even_steps @ (along - given[corners])
        mesh.cells.append(block_of(f"incomplete_{shape}", nodes))
    for name, rows in zip(
        arrays["boundary_names"].tolist(), _entries(arrays, "boundary_edges:"), strict=True
    ):
        mesh.sets.add_sides(name, rows[:, :2])
    mesh.sets.cells = dict(zip(arrays["group_names"].tolist(), _entries(arrays, "group:"), strict=True))
    return mesh


def _entries(arrays: dict[str, Array], prefix: str) -> list[Array]:
    return [rows for name, rows in arrays.items() if name.startswith(prefix)]
