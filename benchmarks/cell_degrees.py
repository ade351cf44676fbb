"""Time a cell against the degree, for each method and its peers: ``python benchmarks/cell_degrees.py``.

Needs the same packages as ``cubature.py``, and redraws the picture of the benchmark page. Times are CPU times
on one BLAS thread. The peers get bare vertex arrays, and their first call is not timed.
"""

import time
from functools import partial
from pathlib import Path

import baseline
import numpy as np
import peers
import shapely
from borrowed import shapes
from common import describe_machine, header, row
from matplotlib.figure import Figure
from threadpoolctl import threadpool_limits

import wam_geom as wg

DEGREES = range(2, 21, 2)
SECONDS = 0.4
"""A sample of cells grows until it takes this long, so that set-up counts for little."""
PICTURE = Path(__file__).parents[1] / "docs" / "images" / "time_per_cell.png"


def on_vertices(compute):
    """A loop over the cells' anticlockwise vertices, which are found before the clock starts."""

    def prepared(cells, degree):
        rings = [shapely.get_coordinates(cell)[:-1] for cell in shapely.orient_polygons(cells)]
        return partial(compute, rings, degree)

    return prepared


def on_polygons(compute, **options):
    return lambda cells, degree: partial(compute, cells, degree, **options)


def nnls_loop(cells, degree):
    return [baseline.nnls_rule(cell, degree) for cell in cells]


def polyquad_loop(rings, degree):
    return [
        peers.polyquad.get_quadrature_2d(degree, ring, np.arange(len(ring)), mapping=True) for ring in rings
    ]


OURS = {
    **{name: on_polygons(wg.cell_cubature, method=name) for name in ("gauss", "compressed", "minimal")},
    "cell_nodes": on_polygons(wg.cell_nodes),
}
PEERS = {
    "NumPy Gauss fan": on_vertices(baseline.gauss_fans),
    "loop of nnls": on_polygons(nnls_loop),
    "polyquad": on_vertices(polyquad_loop),
}
MOST_DEGREE = {"minimal": 12}


def microseconds(prepare, cells, degree, count):
    """For a cell, and the size of the sample."""
    prepare(cells[:1], degree)()
    while True:
        work, start = prepare(cells[:count], degree), time.process_time()
        work()
        if (seconds := time.process_time() - start) > SECONDS or count == len(cells):
            return 1e6 * seconds / count, count
        count = min(int(count * max(2, 1.5 * SECONDS / seconds)), len(cells))


def main():
    describe_machine()
    cells, figure = shapes.voronoi(10_000), Figure(figsize=(7.5, 4.2), layout="constrained")
    axes = figure.subplots()
    header("Microseconds a cell", *DEGREES)
    for name, prepare in (OURS | PEERS).items():
        degrees, count, times = [n for n in DEGREES if n <= MOST_DEGREE.get(name, n)], 1200, []
        for degree in degrees:
            taken, count = microseconds(prepare, cells, degree, max(count // 2, 20))
            times.append(taken)
        row(name, *(f"{taken:,.0f}" for taken in times))
        axes.semilogy(degrees, times, "o-" if name in OURS else "s--", markersize=4, label=name)
    axes.set(xlabel="degree", ylabel="microseconds a Voronoi cell", xticks=list(DEGREES))
    axes.grid(alpha=0.3)
    figure.legend(loc="outside right upper")
    figure.savefig(PICTURE, dpi=90)


if __name__ == "__main__":
    with threadpool_limits(1):
        main()
