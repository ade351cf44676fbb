"""Values of a polynomial basis on each cell of a stack."""

from __future__ import annotations

import numpy as np

from wam_geom.polynomials import classical
from wam_geom.polynomials.basis import arnoldi, replayed, whitening_frame
from wam_geom.support.arrays import Array
from wam_geom.support.checks import dimension

MAX_CHEBYSHEV_DEGREE = 6
"""Up to here the product Chebyshev basis of a whitened convex cell has a condition below about 1e5."""


def chebyshev_values(points: Array, degree: int) -> Array:
    """A basis that costs half of the recurrence, and serves on convex cells at low degree."""
    centre, whitening = whitening_frame(points)
    return classical.vandermonde("chebyshev", (points - centre[..., None, :]) @ whitening, degree)


def orthonormal_values(
    points: Array, degree: int, wanted: int, limbs: int = 1, probes: Array | None = None
) -> tuple[Array, Array]:
    """The basis that is orthonormal on each cell's `points`, at the first `wanted` of them, found twice.

    Both have shape ``(cells, N, wanted)``. Every rounding falls differently in the second, so it is a check
    on the first. It is NaN for a cell whose points do not determine the polynomials. With `probes`,
    ``(cells, k, 2)``, the second is taken at those instead.
    """
    probes = points[:, :wanted] if probes is None else probes
    basis, values = arnoldi(points, degree, limbs)
    if basis.degree == degree:
        return values[..., :wanted], replayed(basis, probes)
    if len(points) == 1:
        values = np.eye(dimension(degree), wanted)[None]
        return values, np.full((*values.shape[:2], probes.shape[1]), np.nan)
    # One such cell ends the recurrence for the whole stack.
    halves = np.array_split(np.arange(len(points)), 2)
    first, second = (orthonormal_values(points[half], degree, wanted, limbs, probes[half]) for half in halves)
    return np.concatenate([first[0], second[0]]), np.concatenate([first[1], second[1]])
