"""The examples give the right numbers. The manual's build runs them as scripts, with all their pictures."""

from itertools import pairwise

import cad_part_to_paraview
import curved_mesh_for_a_solver
import cut_cells_on_a_grid
import dg_on_voronoi_cells
import gis_outline_to_fitted_field
import numpy as np
import paper_tables
import pieces_to_nodes
import poisson_by_collocation
import poisson_by_spectral_elements
import pytest
import scikit_fem_assembly
import section_properties_from_dxf
import shapely
from real_readers import gmsh_session, read_back

import wam_geom as wg

ROUNDING_LEVEL = 1e-13


def is_picture(path):
    """A PNG file that is too large to be blank."""
    return path.read_bytes().startswith(b"\x89PNG") and path.stat().st_size > 10_000


def test_pieces_to_nodes(tmp_path):
    numbers = pieces_to_nodes.main(tmp_path)
    vertices, holes = 133, 3
    assert (numbers["pieces"], numbers["nodes"]) == (vertices + 2 * holes - 2, 28)
    assert is_picture(tmp_path / "pieces_to_nodes.png")


def test_cad_part_to_paraview(tmp_path):
    numbers = cad_part_to_paraview.main(tmp_path)
    arms, round_ends, fillet = 100 * 40 + 40 * 40, np.pi * 20**2, 15**2 * (1 - np.pi / 4)
    holes = 2 * np.pi * 9**2 + 30 * 14 + np.pi * 7**2
    assert numbers["area"] == pytest.approx(arms + round_ends + fillet - holes, rel=1e-4)
    assert numbers["largest_error"] < 0.01
    assert is_picture(tmp_path / "bracket_field.png")
    assert len(read_back(tmp_path / "bracket_nodes.vtu").points) == 91
    assert read_back(tmp_path / "bracket_field.vtu").point_data["temperature"].max() == pytest.approx(
        80, abs=0.2
    )


def test_gis_outline_to_fitted_field(tmp_path):
    numbers = gis_outline_to_fitted_field.main(tmp_path)
    assert numbers["volume"] == pytest.approx(numbers["true_volume"], rel=2e-3)
    assert 0.4 < numbers["residual"] < 1  # the largest of a thousand errors of 0.2 m
    assert is_picture(tmp_path / "lake_depth.png")


def test_cut_cells_match_the_closed_forms_and_a_fine_polygon():
    example = cut_cells_on_a_grid
    cells = example.cut_cells()
    assert example.totals(cells) == pytest.approx(example.closed_forms(), rel=1e-12)
    disk, hole = shapely.buffer(shapely.points([(0, 0), (0.3, 0.1)]), [1, 0.45], quad_segs=1000)
    sides = list(pairwise(example.LINES))
    squares = [shapely.box(west, south, east, north) for south, north in sides for west, east in sides]
    assert cells.areas == pytest.approx(shapely.area(shapely.intersection(squares, disk - hole)), abs=1e-7)


def test_gmsh_finds_the_curved_boundaries_of_the_plate_by_name(tmp_path):
    curved_mesh_for_a_solver.main(tmp_path)
    lengths = {}
    with gmsh_session() as gmsh:
        gmsh.open(str(tmp_path / "plate.msh"))
        for group in gmsh.model.getPhysicalGroups(1):
            curves = gmsh.model.getEntitiesForPhysicalGroup(*group)
            lengths[gmsh.model.getPhysicalName(*group)] = sum(gmsh_length(gmsh, curve) for curve in curves)
    assert lengths == pytest.approx({"edge": 2 * (4 + 2), "holes": 2 * np.pi * (0.5 + 0.3)}, rel=1e-7)


def gmsh_length(gmsh, curve):
    [kind] = gmsh.model.mesh.getElementTypes(1, curve)
    points, weights = gmsh.model.mesh.getIntegrationPoints(kind, "Gauss12")
    _, speeds, _ = gmsh.model.mesh.getJacobians(kind, points, curve)
    return (speeds.reshape(-1, len(weights)) @ weights).sum()


def test_collocation_converges_spectrally(tmp_path):
    errors = poisson_by_collocation.main(tmp_path)
    assert errors[20] < 1e-9
    assert errors[14] / errors[11] < errors[5] / errors[2] < 0.1
    assert is_picture(tmp_path / "poisson_convergence.png")


def test_spectral_elements_converge_in_size_and_in_degree():
    orders, errors = poisson_by_spectral_elements.main()
    assert orders == pytest.approx({2: 3, 3: 4, 4: 5, 5: 6}, abs=0.3)
    assert errors[8] < 1e-10
    assert all(errors[degree + 2] < errors[degree] / 100 for degree in (2, 4, 6))


def test_section_properties_match_the_closed_forms():
    computed, expected = section_properties_from_dxf.main()
    assert computed == pytest.approx(expected, rel=1e-12)


def test_dg_converges_at_the_expected_order():
    assert dg_on_voronoi_cells.main() == pytest.approx({1: 2, 2: 3, 3: 4, 4: 5}, abs=0.2)


def test_dg_keeps_its_order_on_a_curved_gmsh_mesh(tmp_path):
    errors, sizes = [], []
    for size in (0.2, 0.1):
        with gmsh_session() as gmsh:
            gmsh.model.occ.cut(
                [(2, gmsh.model.occ.addDisk(0, 0, 0, 1, 0.8))],
                [(2, gmsh.model.occ.addDisk(0.2, 0, 0, 0.4, 0.4))],
            )
            gmsh.model.occ.synchronize()
            gmsh.option.setNumber("Mesh.MeshSizeMax", size)
            gmsh.option.setNumber("Mesh.MeshSizeMin", size)
            gmsh.model.mesh.generate(2)
            gmsh.model.mesh.setOrder(4)
            gmsh.write(str(tmp_path / "ring.msh"))
        cells = wg.read_cells(tmp_path / "ring.msh")
        assert cells.areas.sum() == pytest.approx(0.64 * np.pi, rel=1e-6)
        errors.append(dg_on_voronoi_cells.l2_error(cells, 4))
        sizes.append(len(cells) ** -0.5)
    assert np.log(errors[0] / errors[1]) / np.log(sizes[0] / sizes[1]) > 4.8


def test_scikit_fem_gets_its_own_result():
    result = scikit_fem_assembly.main()
    assert result["difference"] < 1e-11 and result["nodes"] <= 18


def test_all_nine_tables_are_recomputed(tmp_path):
    text = paper_tables.main(tmp_path, degrees=[5])
    assert [line[:11] for line in text.splitlines() if line.startswith("###")] == [
        f"### Table {k}" for k in range(1, 10)
    ]
    assert "| AM | 2032 (2032) |" in text and "| WAM | 56 (60) |" in text


@pytest.mark.parametrize("name", ["disk", "simplex"])
@pytest.mark.parametrize("column", range(6))
def test_least_squares_errors_are_within_three_times_tables_3_and_5(name, column):
    printed = [float(row.split()[column]) for row in paper_tables.ERRORS[name, "LS WAM"]]
    for error, value in zip(
        paper_tables.errors(name, "LS WAM", paper_tables.DEGREES[column]), printed, strict=True
    ):
        assert error <= max(3 * value, ROUNDING_LEVEL)


def test_zones_get_their_names_and_true_means(tmp_path):
    example = pytest.importorskip("regional_means_to_geopackage")
    written = example.main(tmp_path)
    south, north = np.sin(np.radians(list(example.ZONES.values()))).T
    on_a_sphere = 27 - 15 * (south**2 + south * north + north**2)
    assert written["name"].tolist() == list(example.ZONES)
    assert written["temperature"].tolist() == pytest.approx(on_a_sphere, abs=0.05)
