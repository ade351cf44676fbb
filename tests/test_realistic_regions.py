"""What the tests on the corpus ask of real countries, parts and layers, asked of our own shapes."""

import warnings
from pathlib import Path

import numpy as np
import oracles
import pytest
import shapely
import shapes

import wam_geom as wg

ROOT = Path(__file__).parents[1]
COUNTRIES = {"peninsula": shapes.peninsula(900), "ribbon": shapes.ribbon(400), "enclave": shapes.enclave(300)}
COUNTIES = shapes.districts(80, (2e5, 4.04e6, 9.5e5, 4.38e6))  # in UTM metres
MESHES = [
    "gmsh41_binary.msh",
    "gmsh22_text.msh",
    "medit_curved.mesh",
    "wavefront.obj",
    "mixed.xdmf",
    "abaqus.inp",
]


@pytest.mark.parametrize(
    ("name", "degree", "limit"),
    [("peninsula", 10, 22), ("enclave", 10, 22), ("ribbon", 20, 80)],
)
def test_default_nodes_keep_a_low_constant(name, degree, limit):
    nodes = wg.interpolation_nodes(COUNTRIES[name], degree)
    assert (nodes.lebesgue(0.5)[1] if degree < 20 else 1.5 * nodes.lebesgue_estimate) <= limit


def test_nodes_on_a_thin_bent_country_agree_with_multi_precision():
    nodes = wg.interpolation_nodes(COUNTRIES["ribbon"], 15)
    vertices = shapely.get_coordinates(COUNTRIES["ribbon"])
    ranked = np.argsort(-np.abs(nodes.lagrange(*vertices.T)).sum(axis=1))
    points = vertices[np.r_[ranked[:10], vertices[:, 0].argmin(), ranked[::25]]]
    exact = oracles.precise_cardinals(nodes.points, 15, points)
    assert np.abs(nodes.lagrange(*points.T) - exact).max() < 1e-9
    assert np.abs(exact).sum(axis=1).max() <= 45


@pytest.mark.parametrize("name", ["peninsula", "bracket"])
def test_optimised_nodes_on_detailed_outlines(name):
    domain = wg.read(ROOT / "examples/data/bracket.dxf") if name == "bracket" else COUNTRIES[name]
    nodes = wg.interpolation_nodes(domain, 10, method="lebesgue")
    assert nodes.lebesgue()[1] <= 8
    assert nodes.domain.contains(*nodes.points.T).all()


@pytest.mark.parametrize(("name", "degree"), [("peninsula", 16), ("ribbon", 12), ("enclave", 8)])
def test_moments_of_countries(name, degree):
    rule = wg.cubature(country := COUNTRIES[name], degree)
    assert oracles.moment_error(country, rule.points, rule.weights, degree) <= 1e-9
    assert rule.weights.min() > 0 and shapely.contains_xy(country, rule.points).all()
    assert len(rule) <= (degree + 1) * (degree + 2) // 2 and rule.residual < 1e-9


def test_a_fit_in_a_state_of_counties_warns_or_is_near():
    state = wg.as_domain(list(COUNTIES))
    low, high = np.reshape(state.bounds, (2, 2))
    random = np.random.default_rng(0)
    points = random.uniform(low, high, (1000, 2))
    points = points[state.contains(*points.T)][:200]

    def field(where):
        s, t = ((where - low) / (high - low)).T
        return 10 + 5 * np.sin(5 * s) * np.cos(2 * t)

    values = field(points) + 0.5 * random.normal(size=200)
    border = shapely.get_coordinates(state.to_shapely())
    for degree, is_far in (4, False), (12, True):
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always")
            fit = wg.least_squares(state, degree, values, points=points)
        assert bool(caught) == (np.abs(fit(*border.T) - field(border)).max() > 3) == is_far


@pytest.mark.parametrize("name", MESHES)
def test_meshes_run_per_cell(name):
    chords = wg.read_cells(ROOT / "tests/io/read/samples" / name, chords=True)
    cells = wg.read_cells(ROOT / "tests/io/read/samples" / name)
    for given, error in (chords, 1e-10), (cells, 1e-4 if chords.boundary_error else 1e-10):
        found = wg.cell_cubature(given, 4).integrate(lambda x, y: 1)
        assert found == pytest.approx(shapely.area(chords.geometries), rel=error)
    assert (np.diff(wg.cell_nodes(cells, 3).offsets) == 10).all()


@pytest.mark.parametrize("extension", [".shp", ".gpkg"])
def test_a_layer_with_an_invalid_feature_runs_whole_and_per_cell(extension, tmp_path):
    geopandas = pytest.importorskip("geopandas")
    bow_tie = shapely.Polygon(np.array([(0, 0), (6e3, 4e3), (6e3, 0), (0, 4e3)]) + (1e5, 4e6))
    layer = geopandas.GeoDataFrame(geometry=[*COUNTIES, bow_tie], crs=32617)
    layer.to_file(path := tmp_path / f"counties{extension}")
    areas = np.append(shapely.area(COUNTIES), 12e6)
    with pytest.warns(wg.WamGeomWarning, match="(?i)repaired"):
        state, cells = wg.read(path), wg.read_cells(path)
        rule, nodes = wg.cell_cubature(cells, 4), wg.cell_nodes(cells, 3)
    assert state.area == pytest.approx(areas.sum(), rel=1e-10) and state.holes == 0
    assert rule.integrate(lambda x, y: 1) == pytest.approx(areas, rel=1e-10)
    assert (np.diff(nodes.offsets) == 10).all()
