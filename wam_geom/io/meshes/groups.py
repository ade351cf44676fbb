"""Read the cells of a mesh file, or those of some of its physical groups or cell sets."""

from __future__ import annotations

from pathlib import Path
from typing import Any

import numpy as np

from wam_geom.errors import WamGeomError
from wam_geom.geometry.features import Features
from wam_geom.geometry.mesh_cells import mesh_cells
from wam_geom.io.meshes.loading import load_mesh
from wam_geom.io.source import ReadOptions, list_names, match_layers

# The cell data in which formats without named sets keep a region number.
_REGION_ARRAYS = (
    "gmsh:physical",
    "medit:ref",
    "nastran:ref",
    "netgen:index",
    "avsucd:material",
    "ugrid:ref",
    "CellEntityIds",
)


def read_mesh(path: Path, options: ReadOptions) -> Features:
    """Return one polygon for each 2-D cell."""
    mesh = load_mesh(path)
    cells = mesh_cells(_select(mesh, options.layers) if options.layers else mesh, options.tolerance)
    return Features(cells.polygons, cells.data, precision=cells.precision)


def _groups(mesh: Any) -> dict[str, list[Any]]:
    """Return the rows of each block that belong to each named or numbered group."""
    groups: dict[str, list[Any]] = {
        str(name): [[] if rows is None else rows for rows in blocks]
        for name, blocks in mesh.cell_sets.items()
        if not str(name).startswith("gmsh:")
    }
    for name in _REGION_ARRAYS:
        if name in mesh.cell_data and mesh.cell_data[name]:
            for tag in np.unique(np.concatenate([np.ravel(block) for block in mesh.cell_data[name]])):
                groups.setdefault(
                    f"{tag:.0f}", [np.flatnonzero(block == tag) for block in mesh.cell_data[name]]
                )
    families = getattr(mesh, "cell_tags", None) or {}  # MED numbers each combination of groups.
    for name in {name for names in families.values() for name in names}:
        tags = [tag for tag, names in families.items() if name in names]
        groups[name] = [np.flatnonzero(np.isin(block, tags)) for block in mesh.cell_data.get("cell_tags", [])]
    return groups


def _select(mesh: Any, layers: tuple[str, ...]) -> Any:
    import meshio

    groups = _groups(mesh)
    surfaces = [
        name
        for name, blocks in groups.items()
        if any(block.dim == 2 and len(rows) for block, rows in zip(mesh.cells, blocks, strict=False))
    ]
    for name in set(layers).intersection(groups).difference(surfaces):
        raise WamGeomError(
            f"The group {name!r} has no 2-D cells. Those that have are: {list_names(surfaces) or 'none'}."
        )
    if not surfaces and mesh.cell_data:
        raise WamGeomError(
            "The mesh has no physical groups or cell sets. Select with where= on "
            f"{list_names(mesh.cell_data)}."
        )
    chosen = match_layers(layers, surfaces, "physical group or cell set")
    rows = {
        index: np.unique(np.concatenate([groups[name][index] for name in chosen])).astype(np.intp)
        for index, block in enumerate(mesh.cells)
        if block.dim == 2
    }
    cells = [(mesh.cells[index].type, mesh.cells[index].data[kept]) for index, kept in rows.items()]
    data = {
        name: [np.asarray(blocks[index])[kept] for index, kept in rows.items()]
        for name, blocks in mesh.cell_data.items()
    }
    return meshio.Mesh(mesh.points, cells, cell_data=data)
