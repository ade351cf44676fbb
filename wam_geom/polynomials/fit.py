"""Discrete least squares, on a WAM or on scattered points."""

from __future__ import annotations

import math
from typing import Any, Literal, Unpack

import numpy as np
from numpy.typing import ArrayLike

from wam_geom.domains.domain import PieceOptions, Pieces, lie_outside
from wam_geom.polynomials.compact import norming_constant
from wam_geom.polynomials.degree_choice import allowance_for_choice, choose_degree
from wam_geom.polynomials.leave_one_out import cv_errors
from wam_geom.polynomials.observations import Observations, observed
from wam_geom.polynomials.operator import Operator, enough_points
from wam_geom.polynomials.polynomial import Polynomial
from wam_geom.polynomials.space import build_space, prepare
from wam_geom.polynomials.uncertainty import Uncertainty
from wam_geom.polynomials.wam import WAM, check_compact
from wam_geom.support.arrays import Array, read_only
from wam_geom.support.checks import sample, stack_xy
from wam_geom.support.errors import WamGeomError, warn
from wam_geom.support.host import cached_property
from wam_geom.support.tolerances import HALF_DIGITS, TINY


class Fit(Polynomial):
    """A `Polynomial` that was made from values at points, with measures of its error.

    `least_squares`, `approximate` and `Nodes.interpolate` return one.

    Attributes
    ----------
    points : ndarray, shape (M, 2)
        Where the values were taken, without the points of weight zero.
    residual : float
        The largest difference between the polynomial and the given values.
    error_factor : float or None
        A bound for a fit at the points of `wam`: its largest error on the domain is at most this times that
        of the best polynomial. It is ``1 + C (1 + sqrt(M))``, where C is `WAM.constant` (inequality (4) of
        [1]_), and for a compact WAM it is computed when it is first read. For other points it is None, and
        ``1 + lebesgue()[1]`` is such a bound.
    error_estimate : float, ndarray of shape `shape`, or None
        From `approximate`: an estimate of the largest error on the domain, measured at other points.
        Otherwise None.
    cv_error : float, ndarray of shape `shape`, or None
        The cross-validation error. Each value is predicted by the fit to all the others, and this is the root
        mean square of the misses, under the weights. It includes the noise of the values, and is infinite if
        the fit cannot do without some point. It is None for an interpolant, and where `points` were not
        given.

    References
    ----------
    .. [1] Bos, Calvi, Levenberg, Sommariva and Vianello, "Geometric weakly admissible meshes, discrete least
       squares approximations and approximate Fekete points", arXiv:0902.0215, 2009.
    """

    residual: float
    error_estimate: Any = None
    cv_error: Any = None
    _noise: Any = None
    """What `standard_error` takes as the noise at weight 1, of shape `shape`; None without spare points."""
    _operator: Operator

    def __init__(
        self,
        operator: Operator,
        coefficients: Array,
        values: Array,
        wam: WAM | None = None,
        *,
        error_estimate: Any = None,
        cv_error: Any = None,
        noise_allowance: float = 1.0,
    ) -> None:
        points = operator.points
        method = "interpolation" if len(points) == len(coefficients) else "least squares"
        super().__init__(operator.space, coefficients, method)
        stream = operator.space.basis.stream(points)
        misses = np.concatenate([np.abs(block.T @ coefficients - values[part]) for part, (block,) in stream])
        residual = float(misses.max())
        self._set(points=points, residual=residual, _operator=operator)
        self._set(error_estimate=error_estimate, cv_error=cv_error)
        if spare := len(points) - len(coefficients):
            self._set(_noise=noise_allowance * _noise_level(misses, operator.weights, spare))
        if wam is None:
            self._set(error_factor=None)
        elif wam._known_constant is not None:
            self._set(error_factor=_error_factor(wam.constant, len(wam)))
        if method == "interpolation" and residual > HALF_DIGITS * np.abs(values).max():
            warn(
                f"the interpolant misses its values by up to {residual:.1e}, since the points are badly "
                "placed for this degree; use the default interpolation_nodes, or a lower degree"
            )

    @cached_property
    def points(self) -> Array:
        # Reached only by a loaded fit, which may never need them.
        return read_only(self._operator.points)

    @cached_property
    def error_factor(self) -> float | None:
        # Reached only by a fit on a compact WAM, whose constant takes longer than the fit.
        return _error_factor(norming_constant(self._operator.space, self.points), len(self.points))

    def standard_error(self, x: ArrayLike, y: ArrayLike) -> Array:
        """An estimate of how far the noise in the values has moved the fit, as a standard deviation.

        Parameters
        ----------
        x, y : array_like
            Coordinates that broadcast together.

        Returns
        -------
        ndarray
            Real, and shaped like ``p(x, y)``; for complex values, the root mean square of the modulus.
            The noise is taken to be independent, with variances in inverse proportion to the weights, and
            its level is read from the residuals. What a given degree is too low to follow is not included;
            with "auto", a factor ``sqrt((n + 3) / (n + 1))`` allows for it.
        """
        if self._noise is None:
            raise WamGeomError(
                "this fit has no residuals that show the noise, as with an interpolant, so it has no "
                "standard error. Use least_squares with more points than coefficients"
            )
        points, shape = stack_xy(x, y)
        errors = np.multiply.outer(self._operator.magnification(points), self._noise)
        return errors.reshape((*shape, *self.shape))[()]

    def lebesgue(self, rtol: float = 0.01) -> tuple[float, float]:
        """Lower and upper bounds on the Lebesgue constant of this fit's points and weights.

        That is the most by which an error in the values can grow anywhere on the domain.

        Parameters
        ----------
        rtol : float
            How close the bounds must be: ``upper <= (1 + rtol) * lower``.

        Returns
        -------
        lower, upper : float
            The constant lies between them, up to rounding. Where rounding is too large for that guarantee, a
            `WamGeomError` is raised.

        See Also
        --------
        wam_geom.lebesgue : The same for any points.
        """
        return self._operator.norm(rtol)


def _noise_level(misses: Array, weights: Array | None, spare: int) -> Any:
    """For each field, the root of the weighted sum of squares over the degrees of freedom."""
    scale = misses.max(axis=0) + TINY  # keeps the squares in range
    weights = np.ones(len(misses)) if weights is None else weights
    return scale * np.sqrt(weights @ (misses / scale) ** 2 / spare)


def _error_factor(constant: float, count: int) -> float:
    return 1 + constant * (1 + math.sqrt(count))


def least_squares(
    domain: Any,
    degree: int | Literal["auto"],
    f: Any,
    *,
    points: Any = None,
    weights: Any = None,
    compact: bool = False,
    pieces: str | Pieces | None = None,
    **options: Unpack[PieceOptions],
) -> Fit:
    """Fit a polynomial to a function, or to values at scattered points, by least squares.

    Without `points`, the function is sampled at the points of `wam`. These are placed so that the fit is good
    on the whole region, and not only where it was sampled.

    Parameters
    ----------
    domain : Domain, or anything that `as_domain` takes
        The region.
    degree : int or "auto"
        The total degree n. With `points`, "auto" takes the degree that best predicts each value from all the
        others, among those that the points determine on the whole domain. Several fields share one degree.
    f : callable or array_like, shape (M,) or (M, k)
        A function ``f(x, y)`` of arrays, or real or complex values at the points. Give k columns to fit k
        fields at once.
    points : array_like, shape (M, 2), optional
        Scattered points, at least (n + 1)(n + 2) / 2. By default the points of `wam`.
    weights : array_like, shape (M,), optional
        With `points`: the inverse variances of the values, up to a common factor. They multiply the squared
        residuals. Zero drops a point, whose value may then be NaN.
    compact : bool
        Fit on ``wam(domain, degree, compact=True)``, at most 30 points for each coefficient. On a detailed
        outline that is far faster, and about as accurate. It cannot be used with `points`.
    pieces, **options
        How the region is cut into pieces, as for `wam`. The default suits most uses.

    Returns
    -------
    Fit
        Call it as ``p(x, y)``. There is a warning if scattered points lie outside the domain. There is also
        one if they cover it so poorly that, somewhere, the noise in the values grows to a seventh of their
        range.

    See Also
    --------
    interpolation_nodes : The fewest points that determine a polynomial.
    approximate : Choose the degree for a function without noise.

    Notes
    -----
    At the points of `wam`, the largest error is at most `Fit.error_factor` times that of the best polynomial
    [1]_. The basis is built as in [2]_.

    References
    ----------
    .. [1] Bos, Calvi, Levenberg, Sommariva and Vianello, "Geometric weakly admissible meshes, discrete least
       squares approximations and approximate Fekete points", arXiv:0902.0215, 2009.
    .. [2] Brubeck, Nakatsukasa and Trefethen, "Vandermonde with Arnoldi", SIAM Review 63, 2021.

    Examples
    --------
    >>> import wam_geom as wg
    >>> p = wg.least_squares(wg.Disk(), 3, lambda x, y: x * y**2)
    >>> round(float(p(0.5, 0.4)), 12)
    0.08
    """
    check_compact(compact)
    if compact and points is not None:
        raise WamGeomError(
            "compact=True chooses the points itself, so it cannot be used with points=. Drop compact to fit "
            "at your points, or drop points and give f as a function or as values at "
            "wam(domain, degree, compact=True).points"
        )
    is_auto = isinstance(degree, str)
    if is_auto and degree != "auto":
        raise WamGeomError(f'degree must be a whole number (an integer such as 10) or "auto", not {degree!r}')
    if points is None and is_auto:
        raise WamGeomError(
            'the degree "auto" is for values at given points=. For a function, use approximate(domain, f)'
        )
    if points is None and weights is not None:
        raise WamGeomError("weights belong to given points; pass points= too, such as wam(domain, n).points")
    pieces, degree = prepare(domain, 0 if is_auto else degree, pieces, **options)
    if points is None:
        wam = WAM(pieces, degree, compact=compact)
        values = sample(f, wam.points)
        operator = Operator(wam._built_space, wam.points, values)
        return Fit(operator, operator.coefficients, values, wam)

    data = observed(enough_points(points, degree), f, weights)
    fit = _scattered_fit(pieces, choose_degree(pieces, data) if is_auto else degree, data, is_chosen=is_auto)
    if outside := int(lie_outside(pieces.domain, data.points).sum()):
        warn(
            f"{outside} of {len(data.points)} points lie outside the domain. They are used; check their "
            "coordinate system, or keep those where domain.contains(x, y)"
        )
    return fit


def _scattered_fit(pieces: Pieces, degree: int, data: Observations, *, is_chosen: bool) -> Fit:
    """A degree that `is_chosen` by cross-validation is known to be determined by the points."""
    enough_points(data.points, degree)  # now that those of weight zero are gone
    space = build_space(pieces, degree)[0]
    factor = data.factor(space.basis)
    operator = Operator(space, *data, factor=factor)
    if not is_chosen:
        Uncertainty(space, factor, data).warn_if_undetermined()
    if len(data.points) == space.basis.size:
        return Fit(operator, operator.coefficients, data.values)
    cv_error = cv_errors(space.basis, data, factor, [degree], data.weights).reshape(data.values.shape[1:])[()]
    allowance = allowance_for_choice(degree) if is_chosen else 1.0
    return Fit(operator, operator.coefficients, data.values, cv_error=cv_error, noise_allowance=allowance)
