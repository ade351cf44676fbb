"""MFEM's meshes, against areas in closed form."""

from math import comb
from pathlib import Path

import numpy as np
import pytest

import wam_geom as wg

SAMPLES = Path(__file__).parent / "samples"
LOBATTO = np.array([0, 0.5 - 0.05**0.5, 0.5 + 0.05**0.5, 1])
GAUSS = (np.polynomial.legendre.leggauss(4)[0] + 1) / 2
UNIFORM = np.arange(4) / 3
CLOSED_GAUSS = np.array([0, 0.5 - 0.15**0.5 / 2, 0.5 + 0.15**0.5 / 2, 1])
# A unit square and a triangle beside it, some of whose edges run from the higher vertex to the lower.
CORNERS = np.array([[1, 0], [0, 1], [0, 0], [2, 0], [1, 1]], dtype=float)
TOPOLOGY = "dimension 2\nelements 2\n1 3 2 0 4 1\n1 2 0 3 4\nboundary 1\n6 1 2 0\nvertices 5\n"
EDGES = [(0, 2), (0, 4), (1, 4), (1, 2), (0, 3), (3, 4)]


def sample(name):
    return (SAMPLES / f"mfem_{name}.mesh").read_text()


def written(tmp_path, text):
    (tmp_path / "a.mesh").write_text(text)
    return tmp_path / "a.mesh"


def bent(places):
    """A cubic map with the Jacobian 1 + x^2, which gives the two cells the areas 4/3 and 17/12."""
    x, y = np.transpose(places)
    return np.column_stack([x, y * (1 + x**2) + x**3 / 8])


def curved(space, values, ordering=1, topology="MFEM mesh v1.0\n" + TOPOLOGY, digits=17):
    numbers = " ".join(f"{value:.{digits}g}" for value in (values if ordering else values.T).ravel())
    header = f"FiniteElementCollection: {space}\nVDim: {values.shape[1]}\nOrdering: {ordering}"
    return f"{topology}\nnodes\nFiniteElementSpace\n{header}\n\n{numbers}\n"


def continuous(line, *, bernstein=False):
    edges = np.array([bent(CORNERS[a] + line[:, None] * (CORNERS[b] - CORNERS[a])) for a, b in EDGES])
    if bernstein:
        edges = np.linalg.solve(
            [[comb(3, k) * t**k * (1 - t) ** (3 - k) for k in range(4)] for t in line], edges
        )
    return np.concatenate([bent(CORNERS), *edges[:, 1:-1], np.zeros((5, 2))])


@pytest.mark.parametrize("ordering", [0, 1])
@pytest.mark.parametrize(
    ("space", "line"),
    [("H1_2D_P3", LOBATTO), ("Cubic", UNIFORM), ("H1@c_2D_P3", CLOSED_GAUSS), ("H1Pos_2D_P3", UNIFORM)],
)
def test_continuous_nodes(tmp_path, space, line, ordering):
    values = np.pad(continuous(line, bernstein="Pos" in space), ((0, 0), (0, ordering)))
    cells = wg.read_cells(written(tmp_path, curved(space, values, ordering)))
    assert cells.areas == pytest.approx([4 / 3, 17 / 12], rel=1e-13)
    assert np.sort(cells.edges.ends[cells.edges.tags["6"]], axis=1).tolist() == [[[0, 0], [1, 1 / 8]]]


@pytest.mark.parametrize(
    ("space", "line"),
    [("L2", GAUSS), ("L2_T1", LOBATTO), ("L2_T3", np.arange(1, 5) / 5), ("L2_T5", np.arange(0.5, 4) / 4)],
)
def test_discontinuous_nodes_in_few_digits_leave_no_gap(tmp_path, space, line):
    shares = np.array([line[[i, j, 3 - i - j]] for j in range(4) for i in range(4 - j)])
    places = [*((x, y) for y in line for x in line), *(shares[:, :2] / shares.sum(1)[:, None] + [1, 0])]
    path = written(tmp_path, curved(f"{space}_2D_P3", bent(places), digits=8))
    cells = wg.read_cells(path)
    assert cells.areas == pytest.approx([4 / 3, 17 / 12], rel=1e-6)
    assert len(cells.edges.ends) == len(EDGES)


@pytest.mark.parametrize(
    ("name", "areas"),
    [("sets", [1, 0.5, 0.5]), ("inline", [0.5] * 4), ("cubic", [5 / 6]), ("periodic", [1, 1, 1])],
)
def test_samples(name, areas):
    assert wg.read_cells(SAMPLES / f"mfem_{name}.mesh").areas == pytest.approx(areas, rel=1e-14)
    assert wg.read(SAMPLES / f"mfem_{name}.mesh").area == pytest.approx(sum(areas), rel=1e-14)


def test_leaves_follow_the_hilbert_curve(tmp_path):
    for state, order in (("1", [[1, 1], [1, 3], [3, 3], [3, 1]]), ("4", [[3, 3], [1, 3], [1, 1], [3, 1]])):
        text = sample("tree").replace("root_state\n2\n1", f"root_state\n2\n{state}")
        centroids = wg.read_cells(written(tmp_path, text)).centroids
        assert 4 * centroids == pytest.approx(np.array([*order, [6, 2]]))


def test_unequal_refinement(tmp_path):
    parents = "10 6 8\n6 0 1\n7 1 4\n8 3 4\n9 0 3"
    text = sample("tree").replace("v1.0", "v1.1")
    text = text.replace(parents, "10 6 8 .5\n6 0 1 .25\n7 1 4 .5\n8 3 4 .25\n9 0 3 .5")
    assert 8 * wg.read_cells(written(tmp_path, text)).areas == pytest.approx([1, 1, 3, 3, 8])


@pytest.mark.parametrize("is_tree", [True, False])
def test_curved_hanging_nodes_in_six_digits_leave_no_sliver(tmp_path, is_tree):
    # The coarse vertices, and then the others as the leaves reach them.
    corners = (
        np.array([(0, 0), (2, 0), (4, 0), (0, 2), (2, 2), (4, 2), (1, 0), (1, 1), (0, 1), (1, 2), (2, 1)]) / 2
    )
    quads = [(0, 6, 7, 8), (8, 7, 9, 3), (7, 10, 4, 9), (6, 1, 10, 7), (1, 2, 5, 4)]
    edges = dict.fromkeys(tuple(sorted((quad[k - 1], quad[k % 4]))) for quad in quads for k in range(1, 5))
    x, y = np.concatenate([corners, corners[list(edges)].mean(1), corners[quads].mean(1)]).T
    topology = sample("tree").partition("coordinates")[0]
    if not is_tree:
        rows = "\n".join("1 3 {} {} {} {}".format(*quad) for quad in quads)
        topology = f"MFEM mesh v1.1\ndimension 2\nelements 5\n{rows}\nboundary 0\n"
        topology += "vertex_parents 1\n10 1 4\nvertices 11\n"
    path = written(tmp_path, curved("Quadratic", np.column_stack([x + y**2 / 7, y / 3]), 0, topology, 6))
    assert 12 * wg.read_cells(path).areas == pytest.approx([1, 1, 1, 1, 4], rel=1e-4)
    domain = wg.read(path)
    assert (domain.parts, domain.holes) == (1, 0)
    assert domain.area == pytest.approx(wg.read_cells(path).areas.sum(), rel=1e-12)


def test_one_part_of_a_parallel_mesh(tmp_path):
    groups = "mfem_serial_mesh_end\ncommunication_groups\nnumber_of_groups 2\n1 0\n2 0 1\nmfem_mesh_end"
    for text, area in (
        (sample("sets").replace("mfem_mesh_end", groups), 2),
        (sample("tree").replace("0 2 3 0", "1 2 3 0").replace("dimension", "rank 1\ndimension"), 1),
    ):
        with pytest.warns(wg.WamGeomWarning, match="one part of a parallel"):
            assert wg.read(written(tmp_path, text)).area == area


@pytest.mark.parametrize(
    ("name", "old", "new", "message"),
    [
        ("sets", "MFEM", "MFEM NURBS", "NURBS mesh, which is not read.*SetCurvature"),
        ("sets", "v1.3", "v2.0", "'MFEM mesh v2.0' is not read"),
        ("sets", "dimension\n2", "dimension\n3", "3-D volume"),
        ("sets", "elements\n3", "elements\n2", "damaged at line 7, in elements"),
        ("sets", "1 2 5", "1 2 6", "vertex 6"),
        ("cubic", "H1_", "H1Ser_", "space 'H1Ser_2D_P3', which is not read"),
        ("cubic", "0.3 0.8\n", "", "cut short"),
        ("inline", "nx = 2", "nx = 2000000", "above the limit"),
        ("tree", "6 0 1\n", "6 0 10\n", "own ancestors"),
        ("tree", "3 3 2 3 4 5", "3 3 2 3 4 4", "also another's"),
    ],
)
def test_refusals(tmp_path, name, old, new, message):
    with pytest.raises(wg.WamGeomError, match=message):
        wg.read(written(tmp_path, sample(name).replace(old, new)))
