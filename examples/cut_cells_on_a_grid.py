"""
Cut cells of a grid against a curved part
=========================================

This script cuts a square grid against a disk with an off-centre hole, as an immersed-boundary or cut-cell
solver does. Each cell gets the fraction of its area that the part covers, and a rule with positive weights
whose points all lie in the part. Notice that the sums over the cells match the closed forms to rounding on
this coarse grid, because the cut edges stay true arcs.
"""

import sys
from pathlib import Path

import numpy as np
import shapely
from matplotlib.figure import Figure

import wam_geom as wg

HOLE_CENTRE, HOLE_RADIUS = (0.3, 0.1), 0.45
PART = wg.Disk() - wg.Disk(HOLE_CENTRE, HOLE_RADIUS)
LINES = np.linspace(-1.1, 1.1, 11)
STEP = LINES[1] - LINES[0]


def cut_cells():
    """One cell for each square of the grid, row by row. Those outside the part are empty."""
    x, y = np.meshgrid(LINES, LINES)
    squares = shapely.box(x[:-1, :-1], y[:-1, :-1], x[1:, 1:], y[1:, 1:])
    return wg.clip(squares.ravel(), PART)


def totals(cells):
    rule, edges = wg.cell_cubature(cells, 2), cells.edges
    return {
        "area": cells.areas.sum(),
        "polar moment": rule.integrate(lambda x, y: x**2 + y**2).sum(),
        "length of the cut": edges.lengths[edges.tags["cut"]].sum(),
    }


def closed_forms():
    hole = np.pi * HOLE_RADIUS**2
    return {
        "area": np.pi - hole,
        "polar moment": np.pi / 2 - hole * (HOLE_RADIUS**2 / 2 + np.hypot(*HOLE_CENTRE) ** 2),
        "length of the cut": 2 * np.pi * (1 + HOLE_RADIUS),
    }


def draw(cells, output_folder="output"):
    figure = Figure(figsize=(8, 3.8), layout="constrained")
    left, right = figure.subplots(1, 2)
    fractions = cells.areas.reshape(len(LINES) - 1, -1) / STEP**2
    figure.colorbar(left.pcolormesh(LINES, LINES, fractions, cmap="Blues", edgecolor="silver", linewidth=0.3))
    wg.plot(PART, left, title="The fraction covered", facecolor="none", color="orangered", linewidth=1.5)
    wg.plot(wg.cell_cubature(cells, 2), right, title="A rule of degree 2 on each cell")
    Path(output_folder).mkdir(parents=True, exist_ok=True)
    figure.savefig(Path(output_folder) / "cut_cells.png", dpi=120)


if __name__ == "__main__":
    cells = cut_cells()
    print(f"{np.count_nonzero(cells.areas)} of {len(cells)} cells meet the part")
    for name, value in totals(cells).items():
        print(f"{name:<18}{value:.12f}   closed form {closed_forms()[name]:.12f}")
    draw(cells, *sys.argv[1:])
