"""Present a PyVista mesh as meshio would, without importing either."""

from __future__ import annotations

from types import SimpleNamespace
from typing import Any

import numpy as np

from wam_geom.inputs.vtk_cells import DEGREES, WEIGHTS, CellTable, vtk_blocks
from wam_geom.support.arrays import Array
from wam_geom.support.errors import WamGeomError


def is_pyvista(obj: Any) -> bool:
    """Recognise a data set, or a MultiBlock of them."""
    return hasattr(type(obj), "cast_to_unstructured_grid") or hasattr(type(obj), "as_polydata_blocks")


def from_pyvista(obj: Any) -> Any:
    """An object with the attributes of a meshio.Mesh. Cells keep their order, and ghosts are left out."""
    grid = obj.cast_to_unstructured_grid() if hasattr(obj, "cast_to_unstructured_grid") else obj.combine()
    if not grid.n_cells:
        raise WamGeomError(
            "The PyVista mesh has no cells, so it has no area. Mesh it, as with delaunay_2d()."
        )
    points, listed = np.asarray(grid.points), grid.GetCells()
    table = CellTable(
        *map(np.asarray, (grid.celltypes, listed.GetOffsetsArray(), listed.GetConnectivityArray()))
    )
    point_data = _arrays(grid.point_data, WEIGHTS, grid.GetPointData().GetRationalWeights())
    cell_data = _arrays(grid.cell_data, DEGREES, grid.GetCellData().GetHigherOrderDegrees())
    cells, by_block = vtk_blocks(points, table, point_data, cell_data)
    return SimpleNamespace(
        points=points,
        cells=cells,
        cell_data=by_block,
        cell_sets={},
        field_data={name: np.asarray(values) for name, values in obj.field_data.items()},
    )


def _arrays(data: Any, role: str, holder: Any) -> dict[str, Array]:
    """The arrays by name. The `holder` of a `role`, which may have any name, goes by the usual one too."""
    arrays = {name: np.asarray(values) for name, values in data.items()}
    return arrays if holder is None else arrays | {role: np.asarray(holder)}
