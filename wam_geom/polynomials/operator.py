"""The operator that takes values at points to their interpolant or least-squares polynomial."""

from __future__ import annotations

from typing import Any

import numpy as np

from wam_geom.linalg.maxvol import column_norms
from wam_geom.polynomials.bounds import bracket, estimate
from wam_geom.polynomials.compact import compact_size
from wam_geom.polynomials.observations import Observations
from wam_geom.polynomials.space import Space, build_space, prepare
from wam_geom.polynomials.uncertainty import Uncertainty
from wam_geom.support.arrays import LARGE_BLOCK, Array, blocks, read_only
from wam_geom.support.checks import as_points, check_size, dimension
from wam_geom.support.errors import WamGeomError
from wam_geom.support.host import cached_property
from wam_geom.support.threads import threads_for
from wam_geom.support.tolerances import ACCURATE, EPS, NOISE_TO_REFUSE, ROUGH

MAX_CONDITION = NOISE_TO_REFUSE / ACCURATE
"""Past this, the errors of the basis values leave a fit fewer than two digits."""
MAX_NORM_WORK, SIFTED_PIECES = 2e12, 2000
"""Operations that take minutes on a core, and the most pieces counted: more are small, and share boxes."""
MAX_COMPACT_NORM_WORK = 2e13
"""The limit for as few points as a compact WAM has. Its many small pieces fall mostly to the majorant."""
MOST_WAM_COPIES = 4
"""Pieces share the points on their sides, so a WAM has fewer than its grids, but seldom under half."""


class Operator:
    """Least squares on M >= N points, which is interpolation where M = N.

    With `values`, the factorisation carries them along, and `coefficients` is their fit. A caller that has
    the `factor` of these `Observations` may pass it.
    """

    weights: Array | None = None
    """Shape ``(M,)``, positive and of mean 1; None if all are equal. `factor` includes them."""

    def __init__(
        self,
        space: Space,
        points: Array,
        values: Array | None = None,
        weights: Array | None = None,
        *,
        factor: Array | None = None,
    ) -> None:
        self.space, self.points, self.weights = space, points, weights
        size = space.basis.size
        data = Observations(points, np.empty((len(points), 0)) if values is None else values, weights)
        factor = data.factor(space.basis) if factor is None else factor
        self.factor = factor[:size, :size]
        self.condition = float(np.linalg.cond(self.factor))
        if not self.condition < MAX_CONDITION:
            raise WamGeomError(
                f"the {len(points)} points do not determine a polynomial of degree {space.degree}: "
                "they repeat, lie on a curve, or cover too little of the domain. Spread them over it, or "
                f"use degree {Uncertainty(space, factor, data).safe_degree}, the highest that is safe"
            )
        solution = np.linalg.solve(self.factor, factor[:size, size:])
        solution = np.ascontiguousarray(solution).view(complex) if np.iscomplexobj(data.values) else solution
        self.coefficients = solution if values is None else solution.reshape(size, *values.shape[1:])

    @cached_property
    def points(self) -> Array:
        # Reached only by a loaded operator, which is stored without the points of a whole WAM.
        return whole_wam_points(self.space)

    @cached_property
    def is_on_large_wam(self) -> bool:
        """Whether the points are many, and just those of the whole WAM of the space's pieces."""
        if "points" not in vars(self):
            return True
        count, degree = len(self.points), self.space.degree
        if not compact_size(degree) < count <= self.space.atlas.wam_size(degree) <= MOST_WAM_COPIES * count:
            return False
        try:
            return np.array_equal(self.points, whole_wam_points(self.space))
        except WamGeomError:  # no fit is made on a WAM that is too large to form
            return False

    @cached_property
    def cardinal(self) -> Array:
        """Shape ``(M, N)``: row j holds the coefficients of the fit to the j-th unit vector."""
        values = self.space.basis.values(self.points)
        if len(self.points) == len(values):
            return np.linalg.inv(values)
        roots = 1.0 if self.weights is None else np.sqrt(self.weights)
        orthonormal, factor = np.linalg.qr((values * roots).T)
        return np.linalg.solve(factor, orthonormal.T * roots).T

    def magnification(self, points: Array) -> Array:
        """The standard deviation of the fit at `points`, if that of a value of weight 1 is 1."""
        result = np.empty(len(points))
        with threads_for(self.space.degree), np.errstate(over="ignore", invalid="ignore"):
            for part, (values,) in self.space.basis.stream(points):
                result[part] = np.sqrt(column_norms(self._to_orthonormal @ values))
        return result

    def lebesgue_function(self, values: Array) -> Array:
        """The sum of the absolute cardinal functions, from basis values ``(N, n)``."""
        result = np.empty(values.shape[1])
        for part in blocks(len(result), LARGE_BLOCK // len(self.points)):
            result[part] = np.abs(self.cardinal @ values[:, part]).sum(axis=0)
        return result

    def _majorant(self, values: Array) -> Array:
        """At least `lebesgue_function`, by Cauchy-Schwarz, for N / M of its work."""
        return np.sqrt(len(self.points) * column_norms(self._to_orthonormal @ values))

    @cached_property
    def _to_orthonormal(self) -> Array:
        return np.linalg.inv(self.factor).T

    def norm_estimate(self) -> float:
        return estimate(self.space, self.lebesgue_function, max(ROUGH / self.condition, EPS))

    def norm(self, rtol: float) -> tuple[float, float]:
        entries = len(self.points) * self.space.basis.size
        remedy = "Use fewer points or a lower degree, or rely on the fit's error_factor"
        check_size("the bracket", memory=32 * entries, remedy=remedy)
        work = 2.0 * entries * min(len(self.space.atlas), SIFTED_PIECES) * 4 * self.space.degree**2
        is_compact = len(self.points) <= compact_size(self.space.degree)
        limit = MAX_COMPACT_NORM_WORK if is_compact else MAX_NORM_WORK
        if len(self.points) > self.space.basis.size and work > limit:
            raise WamGeomError(
                f"the bracket for {len(self.points):,} points would take about {work:.0e} operations, past "
                f"the limit of {limit:.0e}. {remedy}"
            )
        majorant = self._majorant if len(self.points) > self.space.basis.size else None
        return bracket(self.space, self.lebesgue_function, rtol, self.condition, majorant)


def whole_wam_points(space: Space) -> Array:
    check_size("the fit's WAM", points=space.atlas.wam_size(space.degree), remedy="Fit with compact=True")
    return read_only(space.atlas.wam(space.degree)[0])


def enough_points(points: Any, degree: int) -> Array:
    """`points` as an array, refused if there are fewer than the degree needs."""
    checked = as_points("points", points)
    if len(checked) < dimension(degree):
        most = max((d for d in range(degree) if dimension(d) <= len(checked)), default=None)
        raise WamGeomError(
            f"too few points: degree {degree} needs at least {dimension(degree)}, not {len(checked)}. "
            + ("Add points" if most is None else f"Add points, or use degree {most} or lower")
        )
    return checked


def lebesgue(domain: Any, degree: int, points: Any, *, rtol: float = 0.01) -> tuple[float, float]:
    """Measure how well your own points serve for interpolation or fitting on a region.

    The measure is the Lebesgue constant: the most by which an error in the values at the points can grow
    anywhere on the region. The largest error of a fit is at most 1 + this constant times that of the best
    polynomial, so smaller is better.

    Parameters
    ----------
    domain : Domain, or anything that `as_domain` takes
        The region.
    degree : int
        The total degree n: the polynomials are the sums of terms ``x**i * y**j`` with i + j <= n.
    points : array_like, shape (M, 2)
        Either (n + 1)(n + 2) / 2 points for interpolation, or more for least squares.
    rtol : float
        How close the bounds must be: ``upper <= (1 + rtol) * lower``.

    Returns
    -------
    lower, upper : float
        The constant over the whole domain lies between them, up to rounding.

    See Also
    --------
    Nodes.lebesgue, Fit.lebesgue, WAM.lebesgue : The same for the points of a result.

    Notes
    -----
    The upper bound starts from the norming inequality of [1]_ on each piece, and is sharpened by
    Bernstein's inequality where it is too high. The manual has the derivation.

    References
    ----------
    .. [1] Ehlich and Zeller, "Schwankung von Polynomen zwischen Gitterpunkten", Math. Z. 86, 1964.

    Examples
    --------
    >>> import wam_geom as wg
    >>> square = [(-1, -1), (1, -1), (1, 1), (-1, 1)]
    >>> round(wg.lebesgue(square, 10, wg.padua_points(10), rtol=1e-4)[1], 2)
    6.88
    """
    pieces, degree = prepare(domain, degree, None)
    checked = enough_points(points, degree)
    return Operator(build_space(pieces, degree)[0], checked).norm(rtol)
