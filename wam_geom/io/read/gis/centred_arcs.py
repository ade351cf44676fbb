"""Turn a circular arc that is given by its centre into points of a circular string."""

from __future__ import annotations

import math

import numpy as np

from wam_geom.support.arrays import Array


def arc_points(centre: Array, start: Array, sweep: float) -> Array:
    """Return the points from `start` through `sweep` radians anticlockwise, as one arc or two.

    Three points fix a circle badly if the ends nearly meet, so a long arc is halved.
    """
    count = 3 if abs(sweep) <= 1.5 * math.pi else 5
    spokes = complex(*(start - centre)) * np.exp(1j * np.linspace(0, sweep, count))
    points = centre + np.column_stack([spokes.real, spokes.imag])
    points[0] = start
    if abs(sweep) == math.tau:
        points[-1] = start
    return points
