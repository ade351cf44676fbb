"""The tables of a DG method at degree 4 on Voronoi cells: ``python benchmarks/dg_tables.py``.

Each size runs in a process of its own, on one BLAS thread. CPU time is measured, as others disturb it less.
"""

import time
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context

import numpy as np
from borrowed import shapes
from common import describe_machine, header, peak_megabytes, row
from threadpoolctl import threadpool_limits

import wam_geom as wg

DEGREE, PASSES, SIZES = 4, 5, (10_000, 100_000)
STEPS = {
    "`cells.edges`": lambda cells: cells.edges,
    f"`wg.edge_rule(cells, {2 * DEGREE})`": lambda cells: wg.edge_rule(cells, 2 * DEGREE),
    f"`wg.cell_basis(cells, {DEGREE})`": lambda cells: wg.cell_basis(cells, DEGREE),
}


def one_pass(polygons):
    """The seconds of each step and of all, with every result held, and the basis's worst residual."""
    cells, seconds, results = wg.read_cells(polygons), [], []
    for step in STEPS.values():
        start = time.process_time()
        results.append(step(cells))
        seconds.append(time.process_time() - start)
    return [*seconds, sum(seconds)], results[-1].residuals.max()


def measure(count):
    """The median seconds of some passes, the peak megabytes, and the worst residual."""
    with threadpool_limits(1):
        one_pass(shapes.voronoi(100))  # which pays for the imports
        polygons = shapes.voronoi(count)
        seconds, residuals = zip(*(one_pass(polygons) for _ in range(PASSES)), strict=True)
    return np.median(seconds, axis=0), peak_megabytes(), max(residuals)


def main():
    describe_machine()
    with ProcessPoolExecutor(1, get_context("spawn"), max_tasks_per_child=1) as pool:
        times, memory, residuals = zip(*pool.map(measure, SIZES), strict=True)
    header("Step", *(f"{size:,} cells" for size in SIZES), "Ratio")
    for name, small, large in zip([*STEPS, "All three"], *times, strict=True):
        row(name, f"{small:.2f} s", f"{large:.2f} s", f"{large / small:.1f}")
    row("Peak memory", *(f"{megabytes:.0f} MB" for megabytes in memory), "")
    row("Worst error of a mass matrix", *(f"{residual:.0e}" for residual in residuals), "")


if __name__ == "__main__":
    main()
