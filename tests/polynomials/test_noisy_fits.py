"""Weights, cross-validation and standard errors, against plain least squares in monomials."""

from pathlib import Path

import numpy as np
import pytest
import shapely
import shapes
from numpy.testing import assert_allclose

import wam_geom as wg

L = wg.as_domain(shapes.L)


def scatter(count, seed=0):
    random = np.random.default_rng(seed)
    points = random.uniform(0, 2, (3 * count + 20, 2))
    return points[shapely.contains_xy(shapes.L, points)][:count], random


def field(x, y):
    return np.sin(2.5 * x) * np.cos(y)


def monomials(points, degree):
    x, y = points.T - 1
    return np.column_stack([x ** (n - j) * y**j for n in range(degree + 1) for j in range(n + 1)])


def solver(points, degree, weights):
    """The matrix from values to monomial coefficients."""
    return np.linalg.pinv(monomials(points, degree) * np.sqrt(weights)[:, None]) * np.sqrt(weights)


def brute_force_cv(points, degree, values, weights):
    errors = []
    for left_out, others in enumerate(~np.eye(len(points), dtype=bool)):
        terms = solver(points[others], degree, weights[others]) @ values[others]
        errors.append(monomials(points, degree)[left_out] @ terms - values[left_out])
    return np.sqrt(weights @ np.abs(errors) ** 2 / weights.sum())


@pytest.mark.parametrize(("shape", "unit"), [((), 1), ((), 1j), ((3,), 1), ((2,), 1j)])
def test_weighted_fits_and_their_errors(shape, unit):
    (points, random), (at, _) = scatter(60), scatter(7, 1)
    values = 100 + random.normal(size=(60, *shape)) + unit * random.normal(size=(60, *shape))
    weights = random.uniform(0.2, 5, 60)
    fit = wg.least_squares(L, 2, values, points=points, weights=1e9 * weights)
    to_terms = solver(points, 2, weights)
    cardinal = monomials(at, 2) @ to_terms
    variance = weights @ np.abs(monomials(points, 2) @ to_terms @ values - values) ** 2 / (60 - 6)
    assert_allclose(fit(*at.T), cardinal @ values)
    assert_allclose(fit.cv_error, brute_force_cv(points, 2, values, weights))
    assert_allclose(fit.standard_error(*at.T) ** 2, np.multiply.outer(cardinal**2 @ (1 / weights), variance))
    assert np.shape(fit.cv_error) == fit.standard_error(1, 1).shape == shape
    norm = np.abs(monomials(shapely.get_coordinates(shapes.L), 2) @ to_terms).sum(axis=1).max()
    assert fit.lebesgue()[0] == pytest.approx(norm, rel=0.02)


def test_a_nearly_exact_value_spoils_neither_the_error_nor_the_choice():
    points, random = scatter(150)
    values, weights = field(*points.T) + 0.01 * random.normal(size=150), np.r_[1e12, np.ones(149)]
    fit = wg.least_squares(L, 3, values, points=points, weights=weights)
    assert fit.cv_error == pytest.approx(brute_force_cv(points, 3, values, weights), rel=1e-6)
    assert wg.least_squares(L, "auto", values, points=points, weights=weights).degree in (6, 7, 8)


def test_a_point_that_cannot_be_left_out():
    points = [(0, 0), (1, 0), (1.5, 0), (2, 0), (0, 2)]
    assert wg.least_squares(L, 1, [0, 1, 1.51, 2, 3], points=points).cv_error == np.inf


def test_weight_zero_drops_a_point_and_its_missing_value():
    points, random = scatter(40)
    values, kept = field(*points.T), np.arange(40) % 5 > 0
    plain = wg.least_squares(L, 1, values[kept], points=points[kept])
    for holed in np.where(kept, values, np.nan), np.ma.array(values, mask=~kept), field:
        fit = wg.least_squares(L, 1, holed, points=points, weights=kept)
        assert_allclose([fit(1, 1), fit.cv_error], [plain(1, 1), plain.cv_error])
        assert len(fit.points) == 32


def test_auto_is_near_the_best_degree_and_its_errors_cover_the_truth():
    at, covered = scatter(500, 99)[0], []
    for seed in range(8):
        points, random = scatter(400, seed)
        sigma = random.choice([0.03, 0.1], 400)
        values = field(*points.T) + sigma * random.normal(size=400)
        fit = wg.least_squares(L, "auto", values, points=points, weights=sigma**-2)
        fits = [monomials(at, n) @ (solver(points, n, sigma**-2) @ values) for n in range(11)]
        misses = fit(*at.T) - field(*at.T)
        assert np.linalg.norm(misses) < 1.5 * np.linalg.norm(fits - field(*at.T), axis=1).min()
        covered.append(np.abs(misses) < 2 * fit.standard_error(*at.T))
    assert 0.92 < np.mean(covered) < 0.985


def test_two_standard_errors_of_a_given_degree_cover_the_truth():
    (points, random), (at, _) = scatter(200), scatter(50, 1)
    fit = wg.least_squares(L, 3, points[:, :1] ** 3 + 0.1 * random.normal(size=(200, 400)), points=points)
    covered = np.abs(fit(*at.T) - at[:, :1] ** 3) < 2 * fit.standard_error(*at.T)
    assert covered.mean() == pytest.approx(0.953, abs=0.015)


@pytest.mark.parametrize("scale", [1e-200, 1e200j])
def test_auto_finds_the_degree_of_exact_data_at_a_far_offset(scale):
    points = scatter(60)[0] * 100 + (5e5, 4e6)
    x, y = (points - (5e5, 4e6)).T / 100
    values = scale * np.column_stack([x**3 - y, 1e-6 * y, 0 * x])
    fit = wg.least_squares(L.affine(100 * np.eye(2), (5e5, 4e6)), "auto", values, points=points)
    assert fit.degree == 3 and (fit.cv_error < 1e-12 * abs(scale)).all()


def test_auto_stays_below_what_the_points_determine():
    grid = np.tile(np.mgrid[-1:1:4j, -1:1:4j].reshape(2, -1).T, (5, 1))
    assert wg.least_squares(shapes.SQUARE, "auto", lambda x, y: np.exp(x + y), points=grid).degree == 3
    points, random = scatter(200)
    for where in points * (1, 0), points / 10:
        values = np.sin(30 * where[:, 0]) + 0.01 * random.normal(size=200)
        with pytest.warns(wg.WamGeomWarning, match="degree was held to [01]"):
            wg.least_squares(L, "auto", values, points=where)


@pytest.mark.parametrize(
    ("degree", "options", "message"),
    [
        ("best", {}, 'or "auto"'),
        ("auto", {"points": None}, "use approximate"),
        ("auto", {"weights": np.eye(10)[0]}, "at least 2"),
        (1, {"points": None, "weights": np.ones(10)}, "pass points"),
        (1, {"weights": np.eye(10)[0]}, "too few points"),
        (1, {"weights": np.ones(9)}, "must have shape"),
        (1, {"weights": -np.ones(10)}, "negative"),
        (1, {"weights": np.zeros(10)}, "all weights are zero"),
        (1, {"weights": np.full(10, np.inf)}, "non-finite"),
    ],
)
def test_bad_input(degree, options, message):
    with pytest.raises(wg.WamGeomError, match=message):
        wg.least_squares(L, degree, field, **{"points": scatter(10)[0], **options})


def test_an_interpolant_has_no_errors_to_report():
    fit = wg.interpolation_nodes(L, 2).interpolate(field)
    assert fit.cv_error is None
    with pytest.raises(wg.WamGeomError, match="more points than coefficients"):
        fit.standard_error(1, 1)


def test_a_sparse_survey_gets_a_shape_and_a_warning_with_a_place():
    data = Path(__file__).parents[2] / "examples" / "data"
    table = np.loadtxt(data / "soundings.csv", delimiter=",", skiprows=1, max_rows=40)
    with pytest.warns(wg.WamGeomWarning, match=r"held to \d.*most of all near \(51"):
        fit = wg.least_squares(wg.read(data / "lake.geojson"), "auto", table[:, 2], points=table[:, :2])
    assert fit.degree >= 2 and fit.cv_error < 0.7 * table[:, 2].std()
