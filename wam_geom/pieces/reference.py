"""Point sets on the reference square [-1, 1]^2, and their Lebesgue constants."""

from __future__ import annotations

from functools import cache
from typing import NamedTuple

import numpy as np

from wam_geom.support.arrays import Array
from wam_geom.support.checks import check_degree
from wam_geom.support.interval import chebyshev_lobatto

MAX_REFERENCE_DEGREE = 2000


class Grid(NamedTuple):
    """A product grid ``u`` by ``v``, or with `checkered` only its points of even index sum."""

    u: Array
    v: Array
    checkered: bool = False

    @property
    def size(self) -> int:
        total = len(self.u) * len(self.v)
        return (total + 1) // 2 if self.checkered else total

    def flat(self) -> tuple[Array, Array]:
        """The coordinates of all points."""
        i, j = np.indices((len(self.u), len(self.v))).reshape(2, -1)
        keep = (i + j) % 2 == 0 if self.checkered else slice(None)
        return self.u[i[keep]], self.v[j[keep]]

    def at(self, s: Array, t: Array) -> tuple[Array, Array]:
        """The points nearest to the fractions `s` and `t` of the way through the two index ranges."""
        last = len(self.u) - 1
        i, j = np.rint(s * last).astype(int), np.rint(t * (len(self.v) - 1)).astype(int)
        if self.checkered:
            i = i + (i + j) % 2 * np.where(2 * i < last, 1, -1)
        return self.u[i], self.v[j]


def padua_grid(degree: int) -> Grid:
    """The Padua points, equation (10) of the paper, in the family that holds the corner (1, 1)."""
    if degree == 0:
        return Grid(np.zeros(1), np.zeros(1))
    return Grid(chebyshev_lobatto(degree + 1), chebyshev_lobatto(degree), checkered=True)


def padua_points(degree: int) -> Array:
    """Return the Padua points, which are nearly ideal interpolation nodes on the square [-1, 1]^2.

    Values at these points determine exactly one polynomial of the given total degree. Their Lebesgue
    constant, the most by which interpolation can magnify errors in the values, grows only like the square
    of the logarithm of the degree [1]_.

    Parameters
    ----------
    degree : int
        The total degree n, at most 2000.

    Returns
    -------
    ndarray, shape ((n + 1)(n + 2) / 2, 2)
        One point in each row.

    See Also
    --------
    interpolation_nodes : Nodes for any other region.
    wam : These points mapped onto the pieces of a domain.

    References
    ----------
    .. [1] Bos, Caliari, De Marchi, Vianello and Xu, "Bivariate Lagrange interpolation at the Padua points:
       the generating curve approach", J. Approx. Theory 143, 2006.

    Examples
    --------
    >>> import wam_geom as wg
    >>> wg.padua_points(10).shape
    (66, 2)
    """
    return np.column_stack(padua_grid(check_degree(degree, MAX_REFERENCE_DEGREE)).flat())


def chebyshev_lobatto_grid(degree: int) -> Array:
    """Return the grid on the square [-1, 1]^2 whose x and y are ``cos(j pi / n)`` for j from 0 to n.

    No polynomial of degree n in each variable is larger on the square than ``(1 + 2 log(n + 1) / pi)**2``
    times its largest size on this grid. That bound makes the grid a weakly admissible mesh.

    Parameters
    ----------
    degree : int
        The degree n in each variable, at most 2000. Degree 0 gives the centre of the square.

    Returns
    -------
    ndarray, shape ((n + 1)^2, 2)
        One point in each row.

    See Also
    --------
    padua_points : About half as many points, for polynomials of total degree n.
    wam : A weakly admissible mesh of any region.

    Examples
    --------
    >>> import wam_geom as wg
    >>> wg.chebyshev_lobatto_grid(1).tolist()
    [[1.0, 1.0], [1.0, -1.0], [-1.0, 1.0], [-1.0, -1.0]]
    """
    line = chebyshev_lobatto(check_degree(degree, MAX_REFERENCE_DEGREE))
    return np.column_stack(Grid(line, line).flat())


@cache
def padua_constant(degree: int) -> float:
    """The Lebesgue constant of the Padua points, which their Lebesgue function takes at a corner."""
    if degree == 0:
        return 1.0
    grid = padua_grid(degree)
    k = np.arange(degree + 1)
    scale = np.where(k == 0, 1.0, 2.0)
    kernel = np.outer(scale, scale) * (k[:, None] + k <= degree)
    kernel[0, degree] /= 2  # T_n has twice the discrete norm along the coarser axis
    weight_u, weight_v = (np.where(np.abs(line) == 1, 0.5, 1.0) for line in (grid.u, grid.v))
    is_padua = np.add.outer(np.arange(degree + 2), k) % 2 == 0
    weights = np.outer(weight_u, weight_v) * is_padua * 2 / (degree * (degree + 1))
    along_u, along_v = (np.cos(np.outer(np.arccos(line), k)) for line in (grid.u, grid.v))
    sums = (
        np.abs(weights * ((along_u * x**k) @ kernel @ (along_v * y**k).T)).sum()
        for x in (-1.0, 1.0)
        for y in (-1.0, 1.0)
    )
    return float(max(sums))


def lobatto_constant(degree: int) -> float:
    """A bound on the Lebesgue constant of the Chebyshev-Lobatto points."""
    return float(1 + 2 / np.pi * np.log(degree + 1))


def polar_constant(degree: int) -> float:
    """A bound on the constant of Proposition 1: a radial times a trigonometric Lebesgue constant."""
    count = 2 * degree + 1
    trigonometric = np.sum(1 / np.sin(np.pi * (2 * np.arange(count) + 1) / (2 * count))) / count
    return float(lobatto_constant(degree) * trigonometric)
