"""
Poisson's equation without a mesh
=================================

This script solves Poisson's equation on a plate with a hole, with one polynomial for the whole plate.
It asks that the equation hold at points inside and that the boundary values hold at points on the edge, and
solves these conditions by least squares (a collocation method). The exact solution is chosen beforehand, so
the error can be measured. Notice that the error falls faster than any power of the degree, which needs a
solution as smooth as this one.
"""

import sys
from pathlib import Path

import numpy as np
import shapely
from matplotlib.figure import Figure

import wam_geom as wg

PLATE = shapely.Polygon(
    [(0, 0), (2, 0), (2, 1), (1.2, 1.2), (1, 2), (0, 2)], [[(0.4, 0.4), (0.9, 0.5), (0.6, 0.9)]]
)


def exact(x, y):
    return np.sin(2 * x) * np.exp(y / 2) + np.cos(x * y)


def source(x, y):
    """Minus the Laplacian of `exact`."""
    return 3.75 * np.sin(2 * x) * np.exp(y / 2) + (x * x + y * y) * np.cos(x * y)


def solve(degree):
    nodes = wg.interpolation_nodes(PLATE, degree)
    inside, edge = wg.cubature(PLATE, 2 * degree, method="gauss"), wg.boundary_rule(PLATE, 2 * degree)
    dxx, _, dyy = nodes.differentiation_matrices(2, points=inside.points)
    matrix = np.vstack([-(dxx + dyy), nodes.lagrange(*edge.points.T)])
    data = np.concatenate([source(*inside.points.T), exact(*edge.points.T)])
    # Two derivatives magnify a polynomial by about degree^2, so the boundary rows get as much weight.
    scale = np.concatenate([np.sqrt(inside.weights), degree**2 * np.sqrt(edge.weights)])
    return nodes.interpolate(np.linalg.lstsq(matrix * scale[:, None], data * scale, rcond=None)[0])


def main(output_folder="output"):
    x, y = wg.wam(PLATE, 25).points.T
    solutions = {degree: solve(degree) for degree in range(2, 21, 3)}
    errors = {degree: float(np.abs(u(x, y) - exact(x, y)).max()) for degree, u in solutions.items()}

    figure = Figure(figsize=(8, 3.6), layout="constrained")
    left, right = figure.subplots(1, 2)
    wg.plot(solutions[20], ax=left, title="The solution at degree 20", label="u")
    right.semilogy(list(errors), list(errors.values()), "o-")
    right.set(xlabel="degree", ylabel="largest error", title="Spectral convergence", xticks=list(errors))
    right.grid(alpha=0.3)
    Path(output_folder).mkdir(parents=True, exist_ok=True)
    figure.savefig(Path(output_folder) / "poisson_convergence.png", dpi=120)
    return errors


if __name__ == "__main__":
    for degree, error in main(*sys.argv[1:]).items():
        print(f"degree {degree:2}: error {error:.1e}")
