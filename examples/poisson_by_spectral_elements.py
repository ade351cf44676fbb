"""
Poisson's equation with spectral elements
=========================================

This script covers a bracket from a DXF file with curved elements of degree p, and solves Poisson's equation
with the mesh's own stiffness and mass matrices. The exact solution is chosen beforehand, so the error can be
measured. Notice that it falls with order p + 1 as the elements shrink, and exponentially as p grows.
"""

import sys
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure
from scipy.sparse.linalg import spsolve

import wam_geom as wg

PLATE = wg.read(Path(__file__).parent / "data" / "bracket.dxf")
WAVE = 0.05


def exact(x, y):
    return np.sin(WAVE * x) * np.cos(2 * WAVE * y)


def source(x, y):
    """Minus the Laplacian of `exact`."""
    return 5 * WAVE**2 * exact(x, y)


def solve(mesh):
    stiffness, mass = mesh.stiffness_matrix(), mesh.mass_matrix()
    x, y = mesh.points.T
    fixed = mesh.boundary()
    free = np.setdiff1d(np.arange(len(x)), fixed)
    u = np.zeros(len(x))
    u[fixed] = exact(x[fixed], y[fixed])
    load = mass @ source(x, y) - stiffness @ u
    u[free] = spsolve(stiffness[free][:, free], load[free])
    return mesh.interpolate(u)


def l2_error(mesh):
    """The L2 error of the solution on that mesh, relative to the solution."""
    rule = wg.cubature(PLATE, 2 * mesh.degree + 4, method="gauss", max_area=PLATE.area / 200)
    field = solve(mesh)
    squared = rule.integrate(lambda x, y: (field(x, y) - exact(x, y)) ** 2)
    return float(np.sqrt(squared / rule.integrate(lambda x, y: exact(x, y) ** 2)))


def order(degree):
    """From two meshes, the second with elements of half the size."""
    coarse, fine = (l2_error(wg.spectral_mesh(PLATE, degree, max_area=area)) for area in (50, 12.5))
    return float(np.log2(coarse / fine))


def main():
    orders = {degree: order(degree) for degree in (2, 3, 4, 5)}
    errors = {degree: l2_error(wg.spectral_mesh(PLATE, degree, max_area=60)) for degree in (2, 4, 6, 8)}
    return orders, errors


def draw(errors, output_folder="output"):
    figure = Figure(figsize=(8, 3.6), layout="constrained")
    left, right = figure.subplots(1, 2, width_ratios=(3, 2))
    wg.plot(solve(wg.spectral_mesh(PLATE, 4, max_area=60)), left, title="The solution at degree 4", label="u")
    right.semilogy(list(errors), list(errors.values()), "o-")
    right.set(xlabel="degree", ylabel="relative L2 error", title="Convergence", xticks=list(errors))
    right.grid(alpha=0.3)
    Path(output_folder).mkdir(parents=True, exist_ok=True)
    figure.savefig(Path(output_folder) / "spectral_elements.png", dpi=120)


if __name__ == "__main__":
    orders, errors = main()
    for degree, value in orders.items():
        print(f"degree {degree}: order {value:.2f}")
    for degree, error in errors.items():
        print(f"degree {degree}: error {error:.1e}")
    draw(errors, *sys.argv[1:])
