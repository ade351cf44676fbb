import warnings

import genz
import numpy as np
import pytest
import shapely

import wam_geom as wg

SQUARE, TRIANGLE = shapely.box(0, 0, 1, 1), shapely.Polygon([(0, 0), (1, 0), (0, 1)])
GRID = [shapely.box(i / 4, j / 4, (i + 1) / 4, (j + 1) / 4) for i in range(4) for j in range(4)]


def inverse_distance(a, b):
    """The integral of 1 / r over a rectangle with the pole at a corner."""
    return a * np.arcsinh(b / a) + b * np.arcsinh(a / b)


@pytest.mark.parametrize("name", genz.DIFFICULTY)
@pytest.mark.parametrize("region", genz.REGIONS)
def test_genz_families_meet_the_tolerance_or_warn(region, name):
    for seed, rtol in enumerate([1e-3, 1e-6, 1e-10]):
        f, antiderivative, special = genz.family(name, seed)
        exact = genz.exact(region, antiderivative, special)
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always")
            value, error = wg.integrate(genz.REGIONS[region][0], f, rtol=rtol, max_evaluations=10**6)
        assert abs(value - exact) <= error
        assert bool(caught) == (error > rtol * abs(value))
        assert not caught or (name in ("kink", "jump") and region in ("disk", "plate"))


@pytest.mark.parametrize(
    ("domain", "f", "exact"),
    [
        (SQUARE, lambda x, y: 1 / np.hypot(x, y), inverse_distance(1, 1)),
        (SQUARE, lambda x, y: 1 / np.hypot(x - 1, y - 1), inverse_distance(1, 1)),
        (SQUARE, lambda x, y: 1 / np.hypot(x - 0.5, y - 0.5), 2 * inverse_distance(1, 1)),
        (
            SQUARE,
            lambda x, y: 1 / np.hypot(x - 0.3, y - 0.4),
            sum(inverse_distance(a, b) for a in (0.3, 0.7) for b in (0.4, 0.6)),
        ),
        (SQUARE, lambda x, y: x**-0.5, 2),
        (SQUARE, lambda x, y: np.log(1 - y), -1),
        (TRIANGLE, lambda x, y: (1 - x - y) ** -0.5, 4 / 3),
        (wg.Disk(), lambda x, y: np.hypot(x, y) ** -1.5, 4 * np.pi),
        (wg.Disk() & shapely.box(-2, 0, 2, 2), lambda x, y: (1 - x * x - y * y) ** -0.5, np.pi),
        (SQUARE, lambda x, y: np.exp(-((x - 0.31) ** 2 + (y - 0.77) ** 2) / 1e-6), np.pi * 1e-6),
        (SQUARE, lambda x, y: np.abs(x - y), 1 / 3),
        (shapely.box(5e5, 4e6, 5e5 + 100, 4e6 + 100), lambda x, y: np.exp((y - 4e6) / 50), 5e3 * np.expm1(2)),
    ],
)
def test_singularities_and_peaks(domain, f, exact):
    value, error = wg.integrate(domain, f, rtol=2e-8)
    assert abs(value - exact) <= error <= 2e-8 * abs(value)


def test_a_jump_just_inside_a_side_is_seen():
    value, error = wg.integrate(SQUARE, lambda x, y: x > 1e-7)
    assert abs(value - (1 - 1e-7)) <= error <= 1e-10


@pytest.mark.parametrize("seed", range(4))
def test_a_disk_of_ones_loses_no_cap(seed):
    x0, y0, radius = np.random.default_rng(seed).uniform(0.3, 0.5, 3) * [1, 1, 0.5]
    value, error = wg.integrate(SQUARE, lambda x, y: np.hypot(x - x0, y - y0) < radius, rtol=1e-3)
    assert abs(value - np.pi * radius**2) <= error / 10


def test_values_may_be_complex_arrays_with_zero_integrals():
    value, error = wg.integrate(wg.Disk(), lambda x, y: [[x, x * x], [1j, x * y]])
    assert value == pytest.approx(np.pi * np.array([[0, 0.25], [1j, 0]]), abs=1e-14)
    assert error.shape == (2, 2) and error.max() < 1e-12


def test_cells_get_an_integral_each():
    cells = wg.clip(GRID, wg.Disk((0, 0), 0.9))
    value, error = wg.integrate(cells, lambda x, y: (1 / np.hypot(x, y), 1), rtol=1e-9)
    assert value.shape == error.shape == (16, 2) and not value[-1].any()
    assert value[:, 0].sum() == pytest.approx(0.45 * np.pi, rel=1e-9)
    assert value[0, 0] == pytest.approx(inverse_distance(0.25, 0.25), rel=1e-9)
    assert value[:, 1] == pytest.approx(cells.areas, abs=1e-15)


def test_a_field_that_jumps_between_the_cells_needs_no_refining():
    cells = wg.read_cells(shapely.transform(GRID, lambda xy: 400 * xy + (5e5, 4e6)))
    field = wg.cell_basis(cells, 0).polynomial(np.arange(1.0, 17)[:, None])
    assert wg.integrate(cells, field, max_evaluations=1)[0] == pytest.approx(100 * np.arange(1, 17))


@pytest.mark.parametrize(
    ("f", "options", "message"),
    [
        (lambda x, y: x > y * y, {"max_evaluations": 10**5}, "budget of 100,000"),
        (lambda x, y: 1 / x, {}, r"too singular.*near \(\d.*e-1\d"),
        (lambda x, y: np.exp(x), {"rtol": 1e-20}, "rounding"),
    ],
)
def test_a_missed_tolerance_is_reported(f, options, message):
    with pytest.warns(wg.WamGeomWarning, match=message):
        wg.integrate(SQUARE, f, **options)


@pytest.mark.parametrize(
    ("f", "options", "message"),
    [
        (lambda x, y: np.sqrt(x - 1e-3), {}, "non-finite"),
        ([1, 2], {}, "must be a function"),
        (np.hypot, {"rtol": -1}, "rtol must be"),
        (np.hypot, {"rtol": 0}, "both zero"),
    ],
)
def test_bad_requests_are_refused(f, options, message):
    with pytest.raises(wg.WamGeomError, match=message):
        wg.integrate(SQUARE, f, **options)


@pytest.mark.parametrize("corner", [(0, 0), (4, 0), (4, 2), (0, 2)])
def test_a_pole_where_several_pieces_meet(corner):
    def f(x, y):
        return 1 / np.hypot(x - corner[0], y - corner[1])

    holes = wg.Disk((1, 1), 0.5), wg.Disk((2.9, 0.8), 0.3)
    value, error = wg.integrate(wg.as_domain(shapely.box(0, 0, 4, 2)) - holes[0] - holes[1], f, rtol=1e-9)
    assert (
        abs(
            value
            + sum(wg.cubature(hole, 40, method="gauss").integrate(f) for hole in holes)
            - inverse_distance(4, 2)
        )
        <= error
    )


def test_cells_that_clipping_left_all_empty_integrate_to_zero():
    cells = wg.clip(GRID, shapely.box(5, 5, 6, 6))
    for f, shape in (lambda x, y: x, (16,)), (lambda x, y: (x, y, 1), (16, 3)):
        value, error = wg.integrate(cells, f)
        assert value.shape == error.shape == shape and not value.any() and not error.any()
