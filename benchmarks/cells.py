"""Batched nodes and rules against loops over 10,000 Voronoi cells: ``python benchmarks/cells.py``.

Everything runs in one process, on one BLAS thread.
"""

import baseline
import numpy as np
from borrowed import oracles, shapes
from common import describe_machine, growth, header, row, timed
from threadpoolctl import threadpool_limits

import wam_geom as wg


def looped(compute, cells, degree):
    return [compute(cell, degree) for cell in cells]


def worst_constant(cells, node_sets):
    """An upper bound on every cell's constant: a 1% bracket for the 100 worst, a looser one for the rest."""
    sampled = np.array(
        [
            oracles.lebesgue_function(p, 4, oracles.fine_mesh(c, 17)).max()
            for c, p in zip(cells, node_sets, strict=True)
        ]
    )
    order = np.argsort(-sampled)
    certified = max(wg.lebesgue(cells[k], 4, node_sets[k])[1] for k in order[:100])
    # On a 17 by 17 Chebyshev grid, the norming inequality leaves a factor of 1 / cos(pi / 8)^2.
    return f"Λ ≤ {max(certified, sampled[order[100]] / np.cos(np.pi / 8) ** 2):.2f}"


def quality(cells, rules):
    error = max(oracles.moment_error(cell, *rule, 6) for cell, rule in zip(cells, rules, strict=True))
    negative = sum((weights <= 0).any() for _, weights in rules)
    return (
        f"≤ {max(len(w) for _, w in rules)} nodes, error {error:.0e}, {negative} cells with a negative weight"
    )


def main():
    describe_machine()
    cells = shapes.voronoi(10_000)
    wg.cell_nodes(cells[:9], 4)
    header("10,000 cells", "Time", "Relative", "Worst cell")

    out, ours = timed(wg.cell_nodes, cells, 4, repeats=3)
    row("`cell_nodes`, degree 4", f"{ours:.2f} s", 1, worst_constant(cells, out.points.reshape(-1, 15, 2)))
    nodes, seconds = timed(looped, baseline.nodes, cells, 4, repeats=3)
    row("loop of the baseline", f"{seconds:.1f} s", f"{seconds / ours:.1f}", worst_constant(cells, nodes))

    out, ours = timed(wg.cell_cubature, cells, 6, repeats=3)
    rules = list(
        zip(*(np.split(array, out.offsets[1:-1]) for array in (out.points, out.weights)), strict=True)
    )
    row("`cell_cubature`, degree 6", f"{ours:.2f} s", 1, quality(cells, rules))
    rules, seconds = timed(looped, baseline.nnls_rule, cells, 6, repeats=3)
    row("loop of SciPy's `nnls`", f"{seconds:.1f} s", f"{seconds / ours:.1f}", quality(cells, rules))

    header("Call", "10,000 cells", "100,000 cells", "Ratio", "Peak memory")
    growth("wg.cell_nodes(shape, 4)", "voronoi")
    growth("wg.cell_cubature(shape, 6)", "voronoi")


if __name__ == "__main__":
    with threadpool_limits(1):
        main()
