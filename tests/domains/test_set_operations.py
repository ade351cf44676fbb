"""``|``, ``&`` and ``-`` on domains of every kind."""

import numpy as np
import pytest
import shapely

import wam_geom as wg

LENS = 2 * np.pi / 3 - 0.75**0.5


def random_shape(random, turn):
    """A disk, box or slot on a coarse grid, so that many touch or share arcs; a few just miss doing so."""
    x, y = random.integers(0, 4, 2) / 2 + [
        random.choice([1e-15, 1e-13, 1e-8, 1e-4]) * (random.random() < 0.2),
        0,
    ]
    a, b = random.integers(1, 4, 2) / 2
    start = a * np.array([np.cos(angle := 6 * random.random()), np.sin(angle)])
    shapes = [
        lambda: wg.Disk((x, y), a),
        lambda: wg.CurvedPolygon(wg.Arc((x, y) + start, (x, y) - start, (x, y) + start)),
        lambda: wg.as_domain(shapely.box(x - a, y - b, x + a, y + b)),
        lambda: wg.CurvedPolygon(
            [
                wg.Arc((x + b, y - a), (x + b + a, y), (x + b, y + a)),
                wg.Arc((x, y + a), (x - a, y), (x, y - a)),
            ]
        ),
    ]
    return shapes[random.integers(4)]().affine([[np.cos(turn), -np.sin(turn)], [np.sin(turn), np.cos(turn)]])


def unless_empty(operation, other):
    try:
        return operation(other)
    except wg.WamGeomError as error:
        assert "is empty" in str(error)
        return None


@pytest.mark.parametrize("seed", range(40))
def test_areas_of_unions_and_intersections_add_up(seed):
    random = np.random.default_rng(seed)
    turn = seed % 2 * 6 * random.random()
    a = random_shape(random, turn)
    for _ in range(2):
        b = random_shape(random, turn)
        results = [a | b, unless_empty(a.__and__, b), unless_empty(a.__sub__, b)]
        union, common, rest = (result.pieces().areas.sum() if result else 0 for result in results)
        assert union + common == pytest.approx(a.area + b.area, rel=1e-12)
        assert rest + common == pytest.approx(a.area, rel=1e-12)
        x, y = random.uniform(-4, 4, (2, 500))
        assert np.array_equal(results[0].contains(x, y), a.contains(x, y) | b.contains(x, y))
        a = results[2] if rest > 1e-3 else results[0]


@pytest.mark.parametrize(
    ("build", "area", "parts", "holes"),
    [
        (lambda: wg.Disk() & wg.Disk((1, 0)), LENS, 1, 0),
        (lambda: wg.Disk() | wg.Disk((2, 0)), 2 * np.pi, 2, 0),
        (lambda: wg.as_domain(shapely.box(-1, -1, 1, 1)) - wg.Disk(), 4 - np.pi, 4, 0),
        (lambda: wg.Disk() - wg.Disk((0.01 * np.cos(1), 0.01 * np.sin(1)), 0.99), 0.0199 * np.pi, 1, 1),
        (lambda: wg.Annulus((0, 0), 1, 2) | wg.Disk(), 4 * np.pi, 1, 0),
        (lambda: wg.Disk() & [(0, 0), (2, 0), (2, 2)], np.pi / 8, 1, 0),
        (lambda: wg.Trapezoid(-1, 1, [0, 0, 1], [1]) - wg.Disk((0, 0.4), 0.4), 4 / 3 - 0.16 * np.pi, 1, 1),
        (
            lambda: wg.as_domain([wg.Disk(), wg.Disk((1, 0)), shapely.box(5, 0, 6, 1)]),
            2 * np.pi - LENS + 1,
            2,
            0,
        ),
        (lambda: wg.as_domain(shapely.box(0, 0, 3, 3)) - shapely.box(1, 1, 2, 2), 8, 1, 1),
    ],
)
def test_closed_forms(build, area, parts, holes):
    domain = build()
    assert (domain.area, wg.cubature(domain, 3).weights.sum()) == pytest.approx((area, area), rel=1e-13)
    assert (domain.parts, domain.holes, domain.boundary_error) == (parts, holes, 0)


def test_an_overlapping_union_has_integrals_and_keeps_its_members_wam():
    union = wg.Union(wg.Disk(), wg.Disk((1, 0)))
    nodes, area = wg.interpolation_nodes(union, 4), 2 * np.pi - LENS
    assert len(nodes.pieces) == 2
    assert (union.area, nodes.weights.sum(), wg.cubature(union, 4).weights.sum()) == pytest.approx(
        [area] * 3, rel=1e-13
    )
    assert wg.boundary_rule(union, 2).weights.sum() == pytest.approx(8 * np.pi / 3, rel=1e-13)


def test_far_from_the_origin():
    lens = wg.Disk((5e5, 4e6), 10) & wg.Disk((5e5 + 10, 4e6), 10)
    assert wg.cubature(lens, 4).weights.sum() == pytest.approx(100 * LENS, rel=1e-9)


def test_an_empty_result_is_an_error():
    with pytest.raises(wg.WamGeomError, match="intersection is empty.*at most touch"):
        wg.Disk() & wg.Disk((2, 0))
    with pytest.raises(wg.WamGeomError, match="difference is empty.*covers"):
        wg.Disk() - wg.Disk()


@pytest.mark.parametrize("unite", [lambda a, b: a | b, wg.Union, lambda a, b: wg.as_domain([a, b])])
def test_no_union_overwrites_the_file_that_a_member_came_from(unite, tmp_path):
    (path := tmp_path / "plate.wkt").write_text(shapely.box(0, 0, 1, 1).wkt)
    with pytest.raises(wg.WamGeomError, match="overwrite the input"):
        wg.write(path, unite(wg.Disk(), wg.read(path)))


def test_domains_in_different_units_are_combined_with_a_warning(tmp_path):
    for unit in ("mm", "in"):
        (tmp_path / f"{unit}.csv").write_text(f"x ({unit}),y ({unit})\n0,0\n1,0\n0,1\n")
    with pytest.warns(wg.WamGeomWarning, match="different units"):
        both = wg.read(tmp_path / "mm.csv") | wg.read(tmp_path / "in.csv")
    assert both.units is None
