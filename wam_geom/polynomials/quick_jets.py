"""A basis's values and gradients at a few points, for iterations that ask for them thousands of times."""

from __future__ import annotations

import numpy as np

from wam_geom.polynomials.basis import Basis
from wam_geom.support.arrays import Array
from wam_geom.support.checks import dimension


def whitened_jets(basis: Basis, points: Array, tolerance: float) -> Array:
    """`Basis.jets` of order 1 in the whitened coordinates: ``(3, k, N, P)`` for points ``(k, P, 2)``.

    In plain doubles this is the same recurrence without the bookkeeping for limbs, which on a few points
    costs more than the arithmetic.
    """
    if basis.limbs_for(tolerance) > 1:
        return basis.in_own_frame().jets(points, 1, tolerance)
    cells, count, _ = points.shape
    # A row holds a polynomial's values, and then its derivatives by x and by y.
    table = np.empty((cells, basis.size + basis.degree + 1, 3 * count))
    table[:, 0, :count], table[:, 0, count:] = basis.constant, 0
    coordinates = np.concatenate([points.transpose(2, 0, 1)] * 3, axis=2)[:, :, None]
    for degree, step in enumerate(basis.steps):
        end, width = dimension(degree), degree + 1
        last, stop = table[:, end - width : end], end + 2 * width
        for axis, coordinate in enumerate(coordinates):
            product = np.multiply(
                coordinate, last, out=table[:, end + axis * width : end + (axis + 1) * width]
            )
            product[..., (axis + 1) * count : (axis + 2) * count] += last[..., :count]
        table[:, end : end + width + 1] = step @ table[:, stop - step.shape[-1] : stop]
    return table[:, : basis.size].reshape(cells, -1, 3, count).transpose(2, 0, 1, 3).copy()
