"""Gmsh's format 2.2 in binary: the version that meshio writes for mixed cells, and that solvers read."""

from __future__ import annotations

import json
from pathlib import Path

import numpy as np

from wam_geom.arrays import Array
from wam_geom.errors import warn
from wam_geom.io.export.dataset import Dataset, as_floats, components, padded, real_arrays, rebuilt


def write_msh(path: Path, dataset: Dataset) -> None:
    import meshio

    mesh = dataset.to_meshio(lambda arrays: rebuilt(real_arrays(arrays), _views))
    for tag in ("gmsh:physical", "gmsh:geometrical"):
        mesh.cell_data[tag] = [np.ones(len(block), int) for block in mesh.cells]
    meshio.write(path, mesh, "gmsh22", binary=True)
    with path.open("ab") as file:
        file.write(f"$Comments\n{json.dumps(dataset.metadata)}\n$EndComments\n".encode())


def _views(name: str, values: Array) -> list[tuple[str, Array]]:
    """A view has 1, 3 or 9 components, and its name ends at a double quote."""
    if name.startswith("gmsh:") or name == "cell_tags":  # meshio would take these for the elements' own tags
        name = name.replace("gmsh:", "gmsh_").replace("cell_tags", "source_cell_tags")
    if '"' in name:
        warn(f"Gmsh names cannot hold double quotes, so {name!r} is written with single ones")
        name = name.replace('"', "'")
    values = as_floats(name, padded(values) if values.shape[1:] == (2,) else values)
    return [(name, values)] if values.shape[1:] in ((3,), (9,)) else components(name, values)
