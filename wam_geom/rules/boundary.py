"""Gauss rules along a domain's boundary, with outward normals."""

from __future__ import annotations

from typing import Any

import numpy as np

from wam_geom.domains.domain import Domain, as_domain, region_of, view_of
from wam_geom.support.arrays import Array, Immutable, weighted_sum
from wam_geom.support.checks import MAX_DEGREE, check_degree, sample
from wam_geom.views.view import Points, View, counted


class BoundaryRule(Immutable):
    """Points, weights and normals for integrating along a boundary, as `boundary_rule` returns them.

    ``len(rule)`` is the number of points, M.

    Attributes
    ----------
    points : ndarray, shape (M, 2)
        On the boundary, holes included, and never at a corner.
    weights : ndarray, shape (M,)
        Positive; they add up to the perimeter.
    normals : ndarray, shape (M, 2)
        Unit vectors that point out of the domain.
    degree : int
    domain : Domain
    """

    points: Array
    weights: Array
    normals: Array
    degree: int
    domain: Domain

    def __init__(self, domain: Domain, degree: int, points: Array, outward: Array) -> None:
        weights = np.hypot(*outward.T)
        self._set(
            points=points, weights=weights, normals=outward / weights[:, None], degree=degree, domain=domain
        )

    def __len__(self) -> int:
        return len(self.points)

    def integrate(self, f: Any) -> Any:
        """The integral of a function along the boundary, by arc length.

        Parameters
        ----------
        f : callable or array_like, shape (M, ...)
            A function ``f(x, y)`` of arrays, or its values at `points`.

        Returns
        -------
        number or ndarray, shape (...)
            The weighted sum of the values.
        """
        return weighted_sum(self.weights, sample(f, self.points, any_shape=True))

    def mean(self, f: Any) -> Any:
        """The mean of a function along the boundary: ``integrate(f)`` divided by the perimeter."""
        return self.integrate(f) / self.weights.sum()

    def __view__(self) -> View:
        title = f"Boundary rule of degree {self.degree}: {counted(len(self), 'node')}"
        arrays = {"on_boundary": np.ones(len(self), bool), "normal": self.normals}
        return view_of(self.domain).showing(
            title, Points(self.points, arrays, lambda: {"weight": self.weights}), self
        )

    def __repr__(self) -> str:
        return f"<BoundaryRule: degree {self.degree}, {len(self)} points>"


def boundary_rule(domain: Any, degree: int) -> BoundaryRule:
    """Points, weights and outward normals for integrating along the boundary of a region.

    Each side gets a Gauss rule, also the sides of holes.

    Parameters
    ----------
    domain : Domain, or anything that `as_domain` takes
        The region.
    degree : int
        The total degree of the polynomials that are integrated exactly.

    Returns
    -------
    BoundaryRule
        Exact for polynomials of the degree, alone or times a component of the normal. A curved side gets
        as many more points as its arc length needs to reach rounding level.

    See Also
    --------
    cubature : A rule for the inside of the region.
    edge_rule : A rule on every edge of a mesh.

    Examples
    --------
    The flux of the field (x, y) out of a region is twice its area.

    >>> import wam_geom as wg
    >>> rim = wg.boundary_rule([(0, 0), (3, 0), (0, 4)], 1)
    >>> round(float(rim.integrate(rim.points * rim.normals).sum()), 12)
    12.0
    """
    degree, domain = check_degree(degree, 4 * MAX_DEGREE), as_domain(domain)
    nodes = []
    for curves in region_of(domain).tiled().boundary():
        t, weights = curves.gauss(degree)
        outward = curves.tangents(t)[..., ::-1] * [1, -1] * weights[:, None]
        nodes.append(np.concatenate([curves.points(t), outward], axis=-1)[outward.any(axis=-1)])
    points, outward = np.hsplit(np.concatenate(nodes), 2)
    return BoundaryRule(domain, degree, points.copy(), outward)
