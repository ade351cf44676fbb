"""Points, rules and Chebyshev series on the interval [-1, 1]."""

from __future__ import annotations

import math
from functools import cache

import numpy as np
from numpy.polynomial import chebyshev

from wam_geom.support.arrays import Array, read_only
from wam_geom.support.tolerances import SUM_NOISE


def chebyshev_lobatto(degree: int) -> Array:
    """``cos(j pi / degree)`` from 1 down to -1, exactly symmetric; the midpoint for degree 0."""
    return np.sin(np.pi / 2 * np.arange(degree, -degree - 1, -2) / max(degree, 1))


@cache
def gauss_legendre(degree: int) -> tuple[Array, Array]:
    """The smallest Gauss rule on [-1, 1] that is exact to `degree`."""
    nodes, weights = np.polynomial.legendre.leggauss(degree // 2 + 1)
    return read_only(nodes), read_only(weights)


@cache
def gauss_lobatto(degree: int) -> Array:
    """The ``degree + 1`` Gauss-Lobatto points of [-1, 1], ascending and exactly symmetric."""
    from scipy.special import roots_jacobi

    inner = roots_jacobi(degree - 1, 1, 1)[0] if degree > 1 else np.empty(0)
    return read_only(np.concatenate([[-1.0], (inner - inner[::-1]) / 2, [1.0]]))


@cache
def chebyshev_transform(degree: int) -> Array:
    """The matrix that takes values at ``chebyshev_lobatto(degree)`` to Chebyshev coefficients."""
    return read_only(np.linalg.inv(chebyshev.chebvander(chebyshev_lobatto(degree), degree)))


def interpolation_matrix(given: Array, wanted: Array) -> Array:
    """The matrix that takes a polynomial's values at the points `given` to its values at those `wanted`."""
    at_given, at_wanted = (chebyshev.chebvander(points, len(given) - 1) for points in (given, wanted))
    return np.linalg.solve(at_given.T, at_wanted.T).T


def lobatto_to_equal_steps(degree: int) -> Array:
    """The matrix from an edge's Gauss-Lobatto nodes, both ends first, to its equally spaced inner points."""
    ends_first = np.r_[0, degree, 1:degree]
    return interpolation_matrix(gauss_lobatto(degree)[ends_first], np.linspace(-1, 1, degree + 1)[1:-1])


def bernstein_matrix(degree: int, shares: Array) -> Array:
    """The matrix that takes a Bézier curve's control points to its points at these `shares` of [0, 1]."""
    return np.column_stack(
        [math.comb(degree, k) * shares**k * (1 - shares) ** (degree - k) for k in range(degree + 1)]
    )


def stationary(series: Array) -> Array:
    """Points of [-1, 1] that include all those where a Chebyshev series is stationary."""
    slope = chebyshev.chebder(series)
    slope = chebyshev.chebtrim(slope, SUM_NOISE * np.abs(slope).max())
    return np.clip(chebyshev.chebroots(slope).real, -1, 1)
