"""
Discontinuous Galerkin on polygonal cells
=========================================

This script solves Poisson's equation on Voronoi cells by the symmetric interior-penalty discontinuous
Galerkin (DG) method. The library gives a basis on each cell and rules on the cells and their edges, so the
solver has no loop over either, and it works unchanged on curved cells. Notice how the contours break
between cells at degree 1, and that at degree p the error falls with order p + 1 as the cells shrink.
"""

import sys
from pathlib import Path

import numpy as np
import shapely
from matplotlib.figure import Figure
from scipy.sparse import bsr_array, linalg

import wam_geom as wg


def exact(x, y):
    return np.sin(np.pi * x) * np.sin(np.pi * y)


def voronoi(n):
    sites = np.indices((n, n)).reshape(2, -1).T + np.random.default_rng(0).uniform(0.2, 0.8, (n * n, 2))
    return wg.clip(shapely.voronoi_polygons(shapely.multipoints(sites / n)).geoms, shapely.box(0, 0, 1, 1))


def solve(cells, p):
    basis, rule, rim = wg.cell_basis(cells, p), wg.cell_cubature(cells, 2 * p + 2), wg.edge_rule(cells, 2 * p)
    # Each edge point is seen from two sides. On the boundary both are its one cell, and only one jumps.
    pairs, points = cells.edges.cells[rim.edge_id], rim.points.repeat(2, axis=0)
    sides, signs = np.where(pairs < 0, pairs[:, :1], pairs).ravel(), (pairs >= 0) * [1, -1]
    values = signs.reshape(-1, 1) * basis.values(points, sides)
    slopes = np.einsum("pnd,pd->pn", basis.gradients(points, sides), rim.normals.repeat(2, axis=0)) / 2
    # Sparse matrices take the unknowns to the jump and the mean flux at each point.
    jump, flux = (bsr_array((v[:, None], sides, np.arange(0, len(v) + 1, 2))) for v in (values, slopes))
    penalty = 10 * p**2 / np.sqrt(cells.areas[pairs[:, :1]])
    tested, weighted = (jump * penalty - flux).T, jump * rim.weights[:, None]
    stiffness = bsr_array((basis.stiffness_matrices(), np.arange(len(cells)), np.arange(len(cells) + 1)))
    matrix = stiffness + tested @ weighted - weighted.T @ flux
    source = 2 * np.pi**2 * exact(*rule.points.T)[:, None] * basis.values(rule.points, rule.cell_id)
    load = rule.integrate(source).ravel() + tested @ (rim.weights * exact(*rim.points.T) * (pairs[:, 1] < 0))
    return basis.polynomial(linalg.spsolve(matrix.tocsc(), load).reshape(len(cells), -1))


def l2_error(cells, p):
    solution, rule = solve(cells, p), wg.cell_cubature(cells, 2 * p + 2)
    return np.sqrt(rule.integrate(lambda x, y: (solution(x, y, cell=rule.cell_id) - exact(x, y)) ** 2).sum())


def main():
    return {p: float(np.log2(l2_error(voronoi(8), p) / l2_error(voronoi(16), p))) for p in (1, 2, 3, 4)}


def draw(output_folder="output"):
    figure = Figure(figsize=(7.5, 3.6), layout="constrained")
    levels = np.linspace(-0.2, 1.1, 14)
    for ax, p in zip(figure.subplots(1, 2, sharey=True), (1, 3), strict=True):
        wg.plot(solve(voronoi(4), p), ax, title=f"Degree {p}", label="u", levels=levels, colorbar=p == 3)
    Path(output_folder).mkdir(parents=True, exist_ok=True)
    figure.savefig(Path(output_folder) / "dg_solution.png", dpi=120)


if __name__ == "__main__":
    for degree, order in main().items():
        print(f"degree {degree}: order {order:.2f}")
    draw(*sys.argv[1:])
