"""Minimal rules on many cells."""

import numpy as np
import oracles
import pytest
import shapely
import shapes

import wam_geom as wg
from wam_geom.cells import chunks, parallel
from wam_geom.cells.stacks.minimal_problems import CellProblems

UTM = np.array([512_345.6, 4_649_776.2])


@pytest.fixture
def alone(monkeypatch):
    """The domains that left the stacks."""
    domains, single = [], chunks._single
    monkeypatch.setattr(chunks, "_single", lambda job, domain: domains.append(domain) or single(job, domain))
    return domains


def voronoi(count):
    cells = shapes.voronoi(count)
    return cells[shapely.get_num_coordinates(cells) > 4]


def stars(count, corners):
    random = np.random.default_rng(0)
    angles = 2 * np.pi * (np.arange(corners) + random.uniform(-0.3, 0.3, (count, corners))) / corners
    z = random.uniform(0.45, 1, angles.shape) * np.exp(1j * angles)
    return shapely.polygons(np.stack([z.real, z.imag], axis=-1))


def checked_counts(cells, degree, tolerance=1e-12):
    rule = wg.cell_cubature(cells, degree, method="minimal")
    assert rule.weights.min() > 0 and shapely.contains_xy(np.array(cells)[rule.cell_id], rule.points).all()
    assert rule.residuals.max() < tolerance
    for cell, polygon in enumerate(cells):
        own = rule.cell_id == cell
        assert oracles.moment_error(polygon, rule.points[own], rule.weights[own], degree) < tolerance
    return np.diff(rule.offsets)


@pytest.mark.parametrize(("degree", "most"), [(0, 1), (1, 1), (2, 3), (3, 4.2), (6, 11), (7, 14)])
def test_voronoi_cells_get_few_nodes_in_stacks(degree, most, alone):
    assert checked_counts(voronoi(40), degree).mean() <= most
    assert not alone


def test_nonconvex_cells_and_cells_with_holes_or_parts(alone):
    awkward = [shapes.L, shapes.FRAME, shapes.THIN_L, shapes.coast(300), shapes.FAR_SQUARES]
    assert checked_counts([*stars(12, 8), *stars(5, 24), *awkward], 4, 1e-11).mean() < 7
    assert len(alone) <= 1


def test_slivers(alone):
    squeeze = np.array([[0.8, 0.6], [-0.6e-4, 0.8e-4]])
    assert checked_counts(shapely.transform(voronoi(20), lambda xy: xy @ squeeze), 4, 1e-9).mean() < 7
    assert not alone


@pytest.mark.parametrize(("size", "most"), [(1000, 6.5), (8, 10)])
def test_far_cells_keep_the_nodes_that_their_rounding_needs(size, most, alone):
    cells = shapely.transform(voronoi(20), lambda xy: UTM + size * xy)
    assert checked_counts(cells, 4, 1e-9).mean() <= most
    assert not alone


def test_curved_cells(alone):
    disk = wg.Disk((0.5, 0.5), 0.3)
    cells = voronoi(60)
    cells = cells[shapely.intersects(cells, shapely.Point(0.5, 0.5).buffer(0.3).boundary)]
    inner, outer = (
        wg.cell_cubature(own, 4, method="minimal")
        for own in (wg.clip(cells, disk), wg.clip(cells, wg.as_domain(shapes.SQUARE) - disk))
    )
    assert np.hypot(*(inner.points - 0.5).T).max() < 0.3 < np.hypot(*(outer.points - 0.5).T).min()
    for rule in inner, outer:
        assert rule.weights.min() > 0 and shapely.contains_xy(cells[rule.cell_id], rule.points).all()
        assert len(rule.points) < 7 * len(cells)
    for cell, polygon in enumerate(cells):
        points = np.concatenate([rule.points[rule.cell_id == cell] for rule in (inner, outer)])
        weights = np.concatenate([rule.weights[rule.cell_id == cell] for rule in (inner, outer)])
        assert oracles.moment_error(polygon, points, weights, 4) < 1e-12
    assert not alone


def test_families_share_a_fully_eliminated_rule(alone):
    shears = np.random.default_rng(0).random((3, 2, 2)) + np.eye(2)
    models = shapes.TRIANGLE, shapes.SQUARE
    cells = [
        shapely.transform(model, lambda xy, shear=shear: xy @ shear) for model in models for shear in shears
    ]
    assert checked_counts(cells, 6).tolist() == [11] * 3 + [10] * 3
    assert len(alone) == 2


def test_many_families_are_stacked_and_still_get_the_fewest_nodes(alone):
    cells = voronoi(20)
    assert (checked_counts([*cells, *shapely.transform(cells, lambda xy: xy * [-1, 1])], 4) == 6).all()
    assert len(alone) < 3


def test_a_rule_that_fails_its_check_is_not_returned(monkeypatch):
    check = CellProblems.checked
    monkeypatch.setattr(
        CellProblems, "checked", lambda self, rules: check(self, rules._replace(points=rules.points + 1e-7))
    )
    assert checked_counts(voronoi(12), 3).min() > 4


def test_workers_do_not_change_the_rules(monkeypatch):
    monkeypatch.setattr(parallel, "MINIMAL_CELLS", 20)
    one, two = (wg.cell_cubature(voronoi(50), 4, method="minimal", n_jobs=jobs) for jobs in (1, 2))
    assert np.array_equal(one.points, two.points) and np.array_equal(one.weights, two.weights)
