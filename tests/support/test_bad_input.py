import numpy as np
import pytest
import shapely
import shapes

import wam_geom as wg

L = shapes.L
WITH_A_GAP = np.ma.masked_equal([(0, 0), (1, 0), (1, 1), (-9999, 1), (0, 0.5)], -9999)
ENTRY_POINTS = [wg.wam, wg.interpolation_nodes, wg.cubature, wg.boundary_rule, wg.orthonormal_basis]


@pytest.mark.parametrize("function", ENTRY_POINTS)
@pytest.mark.parametrize(
    ("domain", "degree", "cause"),
    [
        (shapely.Polygon(), 3, "empty"),
        ([(0, 0), (1, 1), (2, 2)], 3, "collinear"),
        ([(0, 0), (1, np.nan), (2, 0)], 3, "non-finite"),
        ([(0, 0), (1, np.inf), (2, 0)], 3, "non-finite"),
        (L, -1, "negative"),
        (L, 2.5, "whole number"),
        (L, "3", "whole number"),
        (L, np.nan, "whole number"),
        (L, 10**6, "past the limit"),
    ],
)
def test_bad_geometry_and_degrees(function, domain, degree, cause):
    with pytest.raises(wg.WamGeomError, match=cause):
        function(domain, degree)


@pytest.mark.parametrize(
    ("call", "cause"),
    [
        (lambda: wg.interpolation_nodes(L, 2).interpolate(np.ones(5)), "wrong length"),
        (lambda: wg.interpolation_nodes(L, 1).interpolate([1, np.nan, 1]), "NaN"),
        (lambda: wg.interpolation_nodes(L, 1).interpolate(np.ma.masked_equal([1, 2, 3], 2)), "masked"),
        (lambda: wg.interpolation_nodes(L, 1).interpolate("abc"), "must be numbers"),
        (lambda: wg.least_squares(L, 2, np.ones(5)), "wrong length"),
        (lambda: wg.least_squares(L, 2, lambda x, y: x * np.nan), "NaN"),
        (lambda: wg.least_squares(L, 3, np.ones(7), points=np.ones((7, 2))), "too few points.*degree 2"),
        (lambda: wg.least_squares(L, 1, np.ones(7), points=np.ones((7, 2))), "do not determine"),
        (lambda: wg.least_squares(L, 1, np.ones(7), points=np.ones((2, 7))), r"shape \(n, 2\)"),
        (lambda: wg.cubature(L, 2).integrate(lambda x, y: np.linalg.norm([x, y])), "one number came back"),
        (lambda: wg.cubature(L, 2).integrate(lambda x, y: (x, np.max([x, y]))), "one number came back"),
        (lambda: wg.cubature(L, 2).integrate(lambda x, y: 1 if x > 1 else 0), "gets arrays"),
        (lambda: wg.cubature(L, 2).integrate([1, 2]), "wrong length"),
        (lambda: wg.cubature(L, 2, weight=lambda x, y: x - 1), "negative"),
        (lambda: wg.cubature(L, 2, weight=lambda x, y: 0), "zero all over"),
        (lambda: wg.cubature(L, 2, method="best"), "method must be one of"),
        (lambda: wg.cubature(L, 40, method="minimal"), "past the limit"),
        (lambda: wg.interpolation_nodes(L, 2, basis="monomial"), 'method="afp"'),
        (lambda: wg.interpolation_nodes(L, 2, effort=2), 'method="lebesgue"'),
        (lambda: wg.interpolation_nodes(L, 2).lebesgue(0), "positive"),
        (lambda: wg.interpolation_nodes(shapes.coast(3000), 30, method="afp"), r"about [\d.]+ GB"),
        (lambda: wg.wam(shapes.coast(20000), 60), r"about [\d,]+ points"),
        (lambda: wg.wam(L, 2, max_area=1e-12), "past the limit"),
        (lambda: wg.wam(L, 2, min_angle=40), "past the limit"),
        (lambda: wg.wam(L, 2, pieces=wg.Disk().pieces()), "another domain"),
        (lambda: wg.Disk((0, 0), 0), "positive"),
        (lambda: wg.Annulus((0, 0), 2, 1), "inner < outer"),
        (lambda: wg.Trapezoid(0, 2, [0, 1], [1]), "lower is above upper"),
        (lambda: wg.MappedSquare(lambda u, v: (u, np.exp(v)), 3), "not a polynomial"),
        (lambda: wg.MappedSquare(lambda u, v: (u + v, 2 * u + 2 * v), 1), "zero area"),
        (lambda: wg.Disk().affine([[1, 2], [2, 4]]), "singular"),
        (lambda: wg.Union(), "empty"),
        (lambda: wg.as_domain(WITH_A_GAP), "masked"),
        (lambda: wg.as_domain([WITH_A_GAP]), "masked"),
        (lambda: wg.CurvedPolygon(WITH_A_GAP), "masked"),
        (lambda: wg.Curve(lambda t: (t, np.ma.sqrt(t)), -1, 1), "masked"),
        (lambda: wg.MappedSquare(lambda u, v: (u, np.ma.masked_less(v, 0)), 1), "masked"),
        (lambda: wg.least_squares(L, 1, np.ones(5), points=WITH_A_GAP), "masked"),
    ],
)
def test_bad_arguments_name_their_cause(call, cause):
    with pytest.raises(wg.WamGeomError, match=cause):
        call()


def test_errors_and_warnings_have_standard_roots_and_point_at_the_caller():
    assert issubclass(wg.WamGeomError, ValueError) and issubclass(wg.WamGeomWarning, UserWarning)
    with pytest.warns(wg.WamGeomWarning) as caught:
        wg.wam([(0, 0), (1, 1), (1, 0), (0, 1)], 2)
    assert caught[0].filename == __file__
