"""Rules that are found for many cells at once are exact, at every degree and vertex count."""

import numpy as np
import pytest
import shapely
from oracles import moment_error

import wam_geom as wg
from wam_geom.cells import chunks
from wam_geom.cells.stacks.values import orthonormal_values


def stars(count, corners, dent):
    random = np.random.default_rng(corners)
    angles = 2 * np.pi * (np.arange(corners) + random.uniform(-0.3, 0.3, (count, corners))) / corners
    z = random.uniform(dent, 1, (count, corners)) * np.exp(1j * angles)
    return shapely.polygons(np.stack([z.real, z.imag], axis=-1))


CELLS = {
    "convex": [cell for corners in (4, 5, 6, 9) for cell in stars(2, corners, 1)],
    "stars": [*stars(2, 8, 0.45), *stars(1, 24, 0.45)],
    "thin L": [shapely.Polygon([(0, 0), (1, 0), (1, e), (e, e), (e, 1 + e), (0, 1)]) for e in (0.02, 0.2)],
}


@pytest.fixture
def only_stacks(monkeypatch):
    monkeypatch.setattr(chunks, "_single", lambda job, domain: pytest.fail("a cell left the stacks"))


@pytest.mark.parametrize("method", ["compressed", "gauss"])
@pytest.mark.parametrize("degree", [3, 8, 15])
@pytest.mark.parametrize("name", CELLS)
def test_stacked_rules_match_greens_theorem(name, degree, method, only_stacks):
    rule = wg.cell_cubature(CELLS[name], degree, method=method)
    assert rule.weights.min() > 0 and rule.residuals.max() < 2e-12
    assert method == "gauss" or np.diff(rule.offsets).max() <= (degree + 1) * (degree + 2) / 2
    for index, cell in enumerate(CELLS[name]):
        points, weights = rule.points[rule.cell_id == index], rule.weights[rule.cell_id == index]
        assert shapely.contains_xy(cell, points).all()
        assert moment_error(cell, points, weights, degree) < 1e-13


def test_a_thin_cell_is_exact_for_its_own_orthonormal_polynomials(only_stacks):
    cell = CELLS["thin L"][0]
    basis, rule = wg.orthonormal_basis(cell, 15), wg.cell_cubature([cell], 15)
    moments = basis.integral()
    assert rule.integrate(basis)[0] == pytest.approx(moments, abs=2e-11 * moments[0])


def test_a_cell_without_a_basis_spoils_no_other():
    points = np.random.default_rng(0).random((5, 40, 2))
    points[3, :, 1] = points[3, :, 0] ** 2
    values, check = orthonormal_values(points, 3, 40)
    assert np.isnan(check).any(axis=(1, 2)).tolist() == [False, False, False, True, False]
    assert values[4] @ check[4].T == pytest.approx(np.eye(10), abs=1e-13)
