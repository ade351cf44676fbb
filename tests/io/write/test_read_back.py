"""Whatever is written of a region, a mesh or a field has the same area when it is read again."""

import warnings
from importlib.util import find_spec

import meshio
import numpy as np
import pytest
import shapely

import wam_geom as wg

PLATE = wg.as_domain(shapely.box(0, 0, 4, 3) - shapely.box(1, 1, 2, 2))
WASHER = wg.as_domain(shapely.box(0, 0, 4, 3)) - wg.Disk((2, 1.5), 1)
DART = shapely.Polygon([(3, 0), (4, 1), (5, 0), (4, 2)])
CELLS = wg.read_cells(
    [shapely.box(0, 0, 1, 1), shapely.Polygon([(0, 1), (1, 1), (1, 2), (0.5, 2.5), (0, 2)]), DART]
)
AREAS = {"plate": 11, "washer": 12 - np.pi, "cells": 3.25}
SPECTRAL = wg.spectral_mesh(WASHER, 8)
RESULTS = {
    "plate": PLATE,
    "plate pieces": PLATE.pieces("trapezoids"),
    "plate mesh": wg.spectral_mesh(PLATE, 3, quads=True),
    "plate field": wg.least_squares(PLATE, 2, lambda x, y: x + x * y / 100),
    "washer": WASHER,
    "washer mesh": SPECTRAL,
    "washer field": wg.least_squares(WASHER, 2, lambda x, y: x + x * y / 100),
    "washer mesh field": SPECTRAL.interpolate(SPECTRAL.points[:, 0]),
    "cells": CELLS,
    "cells field": wg.cell_basis(CELLS, 2).project(lambda x, y: x + x * y / 10),
}
EXTENSIONS = sorted({*meshio.extension_to_filetypes, ".csv", ".npz", ".geojson", ".json", ".gpkg"})
NEVER_WRITTEN = {".cgns", ".ele", ".node", ".f3grid", ".svg", ".xml"}
ALWAYS_WRITTEN = {
    ".vtu",
    ".vtk",
    ".xdmf",
    ".msh",
    ".csv",
    ".npz",
    ".geojson",
    ".gpkg",
    ".obj",
    ".off",
    ".stl",
    ".su2",
}
SECOND_NAMES = {
    ".xmf",
    ".json",
    ".e",
    ".ex2",
    ".fem",
    ".nas",
    ".tec",
    ".dato",
    ".dato.gz",
    ".post.gz",
    ".vol.gz",
}
CHORDS = 1e-3
"""Formats without curved cells get chords; those of a spectral mesh join its nodes."""


def is_a_table_of_points(extension, name):
    """The values of a field, and a mesh's nodes, are rows of a table with no cells between them."""
    tables = {".csv": ("field", "mesh"), **dict.fromkeys((".geojson", ".json", ".gpkg"), ("field",))}
    return name.endswith(tables.get(extension, ()))


def keeps_curves(extension, name):
    kept = {".vtu": "", ".vtk": "", ".msh": ("washer", "mesh", "mesh field"), ".npz": ("mesh", "mesh field")}
    return name.endswith(kept.get(extension, ()))


@pytest.mark.parametrize("extension", EXTENSIONS)
def test_the_area_comes_back(tmp_path, extension):
    if extension == ".gpkg" and not find_spec("pyogrio"):
        pytest.skip("pyogrio is not installed")
    written = []
    for name, result in ({"plate": PLATE} if extension in SECOND_NAMES else RESULTS).items():
        path = tmp_path / (name + extension)
        try:
            with warnings.catch_warnings():
                warnings.simplefilter("ignore", wg.WamGeomWarning)  # of arrays that the format loses
                wg.write(path, result)
        except wg.WamGeomError:
            assert extension not in ALWAYS_WRITTEN and not path.exists()
            continue
        written.append(name)
        if is_a_table_of_points(extension, name):
            with pytest.raises(wg.WamGeomError, match="points"):
                wg.read(path)
            continue
        is_exact = not name.startswith("washer") or keeps_curves(extension, name)
        area = pytest.approx(AREAS[name.split()[0]], rel=1e-11 if is_exact else CHORDS)
        assert wg.read(path).area == area, name
    assert bool(written) != (extension in NEVER_WRITTEN)


def test_an_archive_gives_back_the_names_of_a_spectral_mesh(tmp_path):
    points = [(0.0, 0), (2, 0), (2, 1), (0, 1), (3, 0)]
    blocks = [("quad", [[0, 1, 2, 3]]), ("triangle", [[1, 4, 2]]), ("line", [[0, 3]])]
    source = meshio.Mesh(points, blocks, cell_sets={"in/let": [[], [], [0]], "tip": [[], [0], []]})
    wg.write(tmp_path / "a.npz", wg.spectral_mesh(source, 4))
    edges = wg.read_cells(tmp_path / "a.npz").edges
    assert sorted(edges.ends[edges.tags["in/let"]][0].tolist()) == [[0, 0], [0, 1]]
    assert wg.read(tmp_path / "a.npz", layer="tip").area == pytest.approx(0.5)


def test_an_archive_of_points_is_refused(tmp_path):
    wg.write(tmp_path / "a.npz", wg.cell_nodes(CELLS, 2))
    with pytest.raises(wg.WamGeomError, match="no area"):
        wg.read(tmp_path / "a.npz")
