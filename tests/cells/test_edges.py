import numpy as np
import pytest
import shapely

import wam_geom as wg

GRID = [shapely.box(i, j, i + 1, j + 1) for i in range(4) for j in range(4)]


def interfaces(edges):
    """The length of the edges between each pair of cells."""
    found = {}
    for pair, length in zip(np.sort(edges.cells).tolist(), edges.lengths, strict=True):
        found[tuple(pair)] = found.get(tuple(pair), 0) + length
    return found


def test_a_hanging_node_splits_the_long_side():
    edges = wg.read_cells(
        [shapely.box(0, 0, 2, 2), shapely.box(2, 0, 3, 0.5), shapely.box(2, 0.5, 3, 2)]
    ).edges
    assert len(edges) == 10
    assert interfaces(edges) == {(0, 1): 0.5, (0, 2): 1.5, (1, 2): 1, (-1, 0): 6, (-1, 1): 1.5, (-1, 2): 2.5}


def test_the_first_cell_is_on_the_left():
    edges = wg.read_cells([shapely.reverse(cell) for cell in GRID]).edges
    start, end = (edges.ends @ [1, 1j]).T
    left = (start + end) / 2 + 0.1j * (end - start)
    assert shapely.contains_xy(np.array(GRID)[edges.cells[:, 0]], left.real, left.imag).all()


@pytest.mark.parametrize("centre", [(0, 0), (5e5, 4e6)])
def test_a_curve_is_shared_and_split_where_neighbours_meet(centre):
    disk, right = wg.Disk(centre, 1), shapely.box(centre[0], centre[1] - 3, centre[0] + 3, centre[1] + 3)
    ring = wg.Annulus(centre, 1, 2)
    edges = wg.read_cells([disk, ring & right, ring - right]).edges
    expected = {(0, 1): np.pi, (0, 2): np.pi, (1, 2): 2, (-1, 1): 2 * np.pi, (-1, 2): 2 * np.pi}
    assert len(edges) == 6 and interfaces(edges) == pytest.approx(expected, rel=1e-9)


@pytest.mark.parametrize(("centre", "radius"), [((2, 2), 1), ((2, 2), np.sqrt(2)), ((1.5, 1.5), 0.3)])
def test_the_cut_is_the_boundary_that_clipping_made(centre, radius):
    edges = wg.clip(GRID, wg.as_domain(shapely.box(0, 0, 4, 4)) - wg.Disk(centre, radius)).edges
    assert edges.lengths[edges.tags["cut"]].sum() == pytest.approx(2 * np.pi * radius, rel=1e-13)
    assert edges.lengths[edges.cells[:, 1] < 0].sum() == pytest.approx(16 + 2 * np.pi * radius, rel=1e-13)
    assert (edges.cells[edges.tags["cut"], 1] == -1).all()


def test_a_cut_along_grid_lines_and_a_second_cut_share_the_name():
    edges = wg.clip(wg.clip(GRID, shapely.box(-1, -1, 3, 5)), shapely.box(-1, -1, 5, 2.5)).edges
    assert edges.lengths[edges.tags["cut"]].sum() == pytest.approx(5.5)


def test_repeated_cells_are_refused():
    with pytest.raises(wg.WamGeomError, match="cells 0 and 16 overlap"):
        _ = wg.read_cells([*GRID, GRID[0]]).edges


def test_an_unknown_name_gets_the_known_ones():
    edges = wg.clip([shapely.box(0, 0, 2, 2)], wg.Disk()).edges
    with pytest.raises(KeyError, match="no edges are named 'cuts'; choose from 'cut'"):
        edges.tags["cuts"]
