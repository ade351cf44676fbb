"""Answers computed without the library: exact moments, and Lebesgue functions in other arithmetic."""

import decimal
from fractions import Fraction
from math import comb, gamma

import numpy as np
import shapely
from numpy.polynomial.chebyshev import chebvander


def exponents(degree):
    return [(total - j, j) for total in range(degree + 1) for j in range(total + 1)]


def monomials(points, degree):
    x, y = np.asarray(points).T
    return np.column_stack([x**i * y**j for i, j in exponents(degree)])


def unit_frame(polygon):
    """The centre and half-widths of the bounding box."""
    low, high = np.reshape(polygon.bounds, (2, 2))
    return (low + high) / 2, (high - low) / 2


def polygon_moments(polygon, degree):
    """Integrals of monomials in the bounding box's coordinates, by Green's theorem along the sides."""
    centre, half = unit_frame(polygon)
    t, w = np.polynomial.legendre.leggauss(degree + 2)
    total = np.zeros(len(exponents(degree)))
    for ring in shapely.get_rings(shapely.get_parts(shapely.orient_polygons(polygon))):
        xy = (np.array(ring.coords) - centre) / half
        x, y = np.moveaxis(xy[:-1, None] + (t[:, None] + 1) / 2 * np.diff(xy, axis=0)[:, None], -1, 0)
        dy = np.diff(xy[:, 1])[:, None] * w / 2
        total += [(x ** (i + 1) / (i + 1) * y**j * dy).sum() for i, j in exponents(degree)]
    return total * half.prod()


def moment_error(polygon, points, weights, degree):
    """The largest error in those moments, relative to the area."""
    centre, half = unit_frame(polygon)
    found = weights @ monomials((points - centre) / half, degree)
    return np.abs(found - polygon_moments(polygon, degree)).max() / polygon.area


def annulus_moments(inner, outer, degree):
    def one(i, j):
        if i % 2 or j % 2:
            return 0.0
        around = 2 * gamma((i + 1) / 2) * gamma((j + 1) / 2) / gamma((i + j + 2) / 2)
        return around * (outer ** (i + j + 2) - inner ** (i + j + 2)) / (i + j + 2)

    return np.array([one(i, j) for i, j in exponents(degree)])


def trapezoid_moments(lower, upper, degree):
    """Exact integrals of monomials over -1 <= x <= 1 between polynomials with rational coefficients."""

    def powers(graph):
        rows = [np.array([Fraction(1)])]
        for _ in range(degree + 1):
            rows.append(np.convolve(rows[-1], np.array([Fraction(c) for c in graph])))
        return rows

    def integral(series, i):
        return sum(c * Fraction(2, i + k + 1) for k, c in enumerate(series) if (i + k) % 2 == 0)

    top, bottom = powers(upper), powers(lower)
    return np.array(
        [
            float((integral(top[j + 1], i) - integral(bottom[j + 1], i)) / (j + 1))
            for i, j in exponents(degree)
        ]
    )


def fine_mesh(polygon, count):
    """A count by count Chebyshev grid on every triangle of shapely's triangulation."""
    corners = shapely.get_coordinates(shapely.constrained_delaunay_triangles(polygon)).reshape(-1, 4, 2)[
        :, :3
    ]
    s, t = (a.ravel() for a in np.meshgrid(*[(1 - np.cos(np.linspace(0, np.pi, count))) / 2] * 2))
    along = np.column_stack([s * (1 - t), t])
    return (along @ (corners[:, 1:] - corners[:, :1]) + corners[:, :1]).reshape(-1, 2)


def lebesgue_function(nodes, degree, points):
    """In double precision and the product Chebyshev basis: for plump shapes and moderate degrees."""
    centre, half = (points.max(axis=0) + points.min(axis=0)) / 2, np.ptp(points, axis=0) / 2
    i, j = np.array(exponents(degree)).T

    def vandermonde(where):
        x, y = ((where - centre) / half).T
        return chebvander(x, degree)[:, i] * chebvander(y, degree)[:, j]

    inverse = np.linalg.pinv(vandermonde(nodes), rcond=1e-15)
    parts = np.array_split(points, len(points) // 5000 + 1)
    return np.concatenate([np.abs(vandermonde(part) @ inverse).sum(axis=1) for part in parts])


def precise_cardinals(nodes, degree, points, digits=120):
    """Cardinal functions from the monomials, by Gaussian elimination in decimal arithmetic."""
    with decimal.localcontext(prec=digits):

        def vandermonde(where):
            x, y = np.vectorize(decimal.Decimal, otypes=[object])(np.vstack([nodes[0], where])).T
            x, y = x[1:] - x[0], y[1:] - y[0]
            one = 0 * x + 1
            return np.array([(x**i if i else one) * (y**j if j else one) for i, j in exponents(degree)])

        size = comb(degree + 2, 2)
        table = np.hstack([vandermonde(nodes), vandermonde(points)])
        for k in range(size):
            pivot = k + np.argmax(np.abs(table[k:, k]))
            table[[k, pivot]] = table[[pivot, k]]
            table[k, k:] = table[k, k:] / table[k, k]
            table[k + 1 :, k:] -= np.outer(table[k + 1 :, k], table[k, k:])
        for k in range(size - 1, 0, -1):
            table[:k, size:] -= np.outer(table[:k, k], table[k, size:])
        return table[:, size:].T.astype(float)
