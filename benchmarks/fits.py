"""Least squares on the compact WAM beside the whole one: ``python benchmarks/fits.py``.

Times are from polygon to fit. An error is the largest at the outline's vertices and at random points inside,
and its column gives the compact fit's over the whole one's.
"""

import numpy as np
import shapely
from borrowed import shapes
from common import describe_machine, from_corpus, header, row, timed

import wam_geom as wg


def fields_on(polygon, degree):
    """A wave that the degree nearly resolves, Runge's function, a kink and a cusp, as one function."""
    low, high = np.reshape(polygon.bounds, (2, 2))
    centre = shapely.get_coordinates(polygon.representative_point())[0]

    def fields(x, y):
        s, t = ((np.column_stack([x, y]) - centre) / (high - low)).T
        radius = np.hypot(s, t)
        return np.cos(degree * (s + t / 2)), 1 / (1 + 25 * radius**2), np.abs(s), np.sqrt(radius)

    return fields


def control_points(polygon):
    points = np.random.default_rng(0).uniform(*np.reshape(polygon.bounds, (2, 2)), (100_000, 2))
    return np.r_[shapely.get_coordinates(polygon), points[shapely.contains_xy(polygon, points)]]


def compare(name, polygon, degree):
    f, control = fields_on(polygon, degree), control_points(polygon).T
    whole, slow = timed(wg.least_squares, polygon, degree, f)
    compact, fast = timed(wg.least_squares, polygon, degree, f, compact=True, repeats=3)
    before, after = (
        np.abs(fit(*control) - np.transpose(f(*control))).max(axis=0) for fit in (whole, compact)
    )
    row(
        name,
        degree,
        f"{len(whole.points):,} / {len(compact.points):,}",
        f"{slow:.2g} s / {fast:.2g} s",
        f"{slow / fast:.0f}",
        *(f"{ratio:.2f}" for ratio in after / before),
    )


def main():
    describe_machine()
    wg.least_squares(shapes.coast(100), 2, np.hypot, compact=True)
    outlines = {"peninsula": shapes.peninsula(), **from_corpus("Italy")}
    header("Shape", "Degree", "Points, whole / compact", "Time", "Faster", "Wave", "Runge", "Kink", "Cusp")
    for name, polygon, degree in (
        ("thin L, 200 vertices", shapely.segmentize(shapes.THIN_L, 0.02), 12),
        ("coast(1000)", shapes.coast(1000), 10),
        ("coast(100000)", shapes.coast(100_000), 4),
        *((name, polygon, degree) for name, polygon in outlines.items() for degree in (10, 20)),
    ):
        compare(name, polygon, degree)


if __name__ == "__main__":
    main()
