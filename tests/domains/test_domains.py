"""Areas, bounds and point tests of curved domains and unions."""

import pickle

import numpy as np
import pytest
import shapely
import shapes
from numpy.polynomial import Chebyshev

import wam_geom as wg


def test_curved_areas_and_bounds_match_closed_forms():
    ellipse = wg.Disk((1, 0), 2).affine([[3, 4], [0, 1]], (0, 5))
    assert ellipse.area == pytest.approx(12 * np.pi, rel=1e-14)
    assert ellipse.bounds == pytest.approx((-7, 3, 13, 7))
    ring = wg.Annulus((0, 0), 1, 2)
    assert (ring.area, ring.parts, ring.holes) == (pytest.approx(3 * np.pi), 1, 1)
    arch = wg.Trapezoid(0, 3, [0], Chebyshev.fit([0, 1, 3], [0, 2, 0], 2))
    assert (arch.area, arch.bounds) == (pytest.approx(4.5), pytest.approx((0, 0, 3, 2.25)))
    bent = wg.MappedSquare(lambda u, v: (u, v + u**2), 2)
    assert (bent.area, bent.bounds) == (pytest.approx(4), pytest.approx((-1, -1, 1, 2)))
    assert bent.to_shapely().area == pytest.approx(4, rel=1e-5)


def test_contains_follows_the_true_curves():
    x, y = np.random.default_rng(1).uniform(-2.2, 2.2, (2, 3000))
    cases = [
        (wg.Annulus((0, 0), 1, 2), abs(np.hypot(x, y) - 1.5) <= 0.5),
        (wg.Trapezoid(-1, 1, [0, 0, 0, 1], [1]), (abs(x) <= 1) & (x**3 <= y) & (y <= 1)),
        (
            wg.MappedSquare(lambda u, v: (u + (v + u * u) / 2, v + u * u), 2),
            (abs(x - y / 2) <= 1) & (abs(y - (x - y / 2) ** 2) <= 1),
        ),
        (
            wg.Union(wg.Disk(), shapely.box(0, 0, 2, 2)),
            (np.hypot(x, y) <= 1) | ((abs(x - 1) <= 1) & (abs(y - 1) <= 1)),
        ),
    ]
    for domain, expected in cases:
        assert (domain.contains(x, y) == expected).all()
    assert wg.Disk().contains(0.6, 0.8) and not wg.Disk().contains(0.6, 0.8 + 1e-9)


def test_unions_count_each_part_of_the_plane_once():
    assert wg.Union(shapely.box(0, 0, 2, 1), shapely.box(1, 0, 3, 1)).area == 3
    filled = wg.Union(wg.Disk(), wg.Annulus((0, 0), 1, 2))
    assert (filled.area, filled.parts, filled.holes) == (pytest.approx(4 * np.pi), 1, 0)
    lens = wg.Union(wg.Disk(), wg.Disk((1, 0)))
    assert lens.area == pytest.approx(4 * np.pi / 3 + np.sqrt(3) / 2, rel=1e-14)


def test_a_folded_map_has_nodes_but_no_rule():
    folded = wg.MappedSquare(lambda u, v: (u * u, v), 2)
    assert wg.interpolation_nodes(folded, 4).lebesgue()[1] < 10
    with pytest.raises(wg.WamGeomError, match="folds"):
        wg.cubature(folded, 2)


def test_domains_are_immutable_and_picklable():
    for domain in wg.as_domain(shapes.FRAME), wg.MappedSquare(lambda u, v: (u, v + u * v / 2), 2):
        assert pickle.loads(pickle.dumps(domain)).area == domain.area
        with pytest.raises(AttributeError):
            domain.crs = "EPSG:4326"


def test_a_list_that_looks_like_a_shell_and_a_hole_warns():
    with pytest.warns(wg.WamGeomWarning, match="shell, holes"):
        assert wg.as_domain([[(0, 0), (4, 0), (4, 4), (0, 4)], [(1, 1), (2, 1), (2, 2)]]).area == 16


def test_a_map_that_almost_stands_still_contains_its_own_points():
    square = wg.MappedSquare(lambda u, v: (u**9, v), 9)
    u, v = np.random.default_rng(0).uniform(-1, 1, (2, 500))
    assert square.contains(u**9, v).all()
