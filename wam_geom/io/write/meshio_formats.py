"""meshio's remaining formats: written, read back and compared, so that every loss is reported."""

from __future__ import annotations

from pathlib import Path
from typing import Any

import numpy as np

from wam_geom.io.read.meshes.loading import load_mesh
from wam_geom.io.read.meshes.mesh import flat_cell_data
from wam_geom.io.read.meshes.private_meshio import write_with_meshio
from wam_geom.io.write.dataset import Dataset, as_floats, columns
from wam_geom.io.write.triangles import as_triangles
from wam_geom.support.errors import WamGeomError, collected_warnings, warn
from wam_geom.views.view import Arrays

_LOST_IN_VTK = ("ply", "exodus")
_ONLY_TRIANGLES = ("off", "stl", "wkt")
_REMEDY = ".vtu, .vtk, .xdmf, .msh, .csv and .npz keep everything"


def write_other(path: Path, dataset: Dataset, kind: str) -> None:
    def convert(arrays: Arrays) -> Arrays:
        # Floats are the one type that all these formats share; int64 in a PLY file crashes VTK.
        return {name: as_floats(name, values) for name, values in columns(arrays).items()}

    if kind in _ONLY_TRIANGLES:
        dataset = as_triangles(dataset)
    mesh, wanted = dataset.to_meshio(convert), dataset.to_meshio(convert)
    if kind == "su2":  # Three columns would make it a volume mesh, with the cells as its boundary.
        mesh.points = dataset.points
    try:
        write_with_meshio(path, mesh, kind)
        with collected_warnings():  # What matters of them shows in the comparison.
            found = load_mesh(path)
    except (OSError, MemoryError):
        raise
    except (Exception, SystemExit) as error:  # meshio's writers fail in every way on what they cannot hold
        cells = " and ".join(name for name, _ in dataset.cells)
        raise WamGeomError(
            f"the {kind} format cannot hold this result's {cells} cells and arrays in a file that can be "
            f"read again; {_REMEDY}"
        ) from error
    if losses := _losses(wanted, found):
        warn(f"the {kind} format loses {'; '.join(losses)}. {_REMEDY}")
    if kind in _LOST_IN_VTK:
        warn(f"ParaView reads the {kind} format in single precision, and loses its arrays. {_REMEDY}")


def _losses(wanted: Any, found: Any) -> list[str]:
    losses = []
    points, order = wanted.points[:, :2], np.arange(len(wanted.points))
    if len(found.points) != len(points):
        losses.append(f"points ({len(found.points):,} of {len(points):,} remain)")
    elif not np.array_equal(found.points[:, :2], points):
        from scipy.spatial import KDTree

        distance, order = KDTree(found.points[:, :2]).query(points)
        moved = distance.max()
        losses.append(f"digits of the coordinates (by up to {moved:.1e})" if moved else "the points' order")
    if sum(map(len, found.cells)) != sum(map(len, wanted.cells)) and wanted.cells[0].type != "vertex":
        losses.append("cells")

    read = {name: v[order] for name, v in found.point_data.items() if len(v) == len(order)}
    missing, rounded = [], []
    for given, kept in ((wanted.point_data, read), (flat_cell_data(wanted), flat_cell_data(found))):
        for name, values in given.items():
            if name not in kept or kept[name].size != values.size:
                missing.append(repr(name))
            elif not np.array_equal(kept[name].ravel(), values, equal_nan=True):
                rounded.append(repr(name))
    losses += [f"the arrays {', '.join(missing)}"] if missing else []
    return losses + ([f"digits of {', '.join(rounded)}"] if rounded else [])
