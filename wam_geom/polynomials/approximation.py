"""`approximate`: a polynomial to a tolerance, of about the lowest degree that meets it."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import replace
from typing import Any, Unpack

import numpy as np

from wam_geom.domains.domain import PieceOptions, Pieces
from wam_geom.polynomials.fit import Fit
from wam_geom.polynomials.operator import Operator
from wam_geom.polynomials.space import Space, TooFineForDegree, prepare
from wam_geom.polynomials.wam import WAM
from wam_geom.support.arrays import Array
from wam_geom.support.checks import MAX_DEGREE, check_degree, check_tolerances, dimension, sample
from wam_geom.support.errors import WamGeomError, collected_warnings, format_point, warn
from wam_geom.support.threads import threads_for
from wam_geom.support.tolerances import SUM_NOISE, TINY

FIRST_DEGREE, GROWTH = 8, 1.5
"""Each trial costs several times the last, so the earlier ones add little."""
CHECK_SPACING, ESTIMATE_MARGIN = 0.45, 1.3
"""Four or five checks from node to node see an oscillating error to a tenth. The rest is for rough ones."""
LEAST_TRIED, LEAST_GAIN = 16, 4
"""From that degree on, the error has stopped falling if doubling the degree gained less: a kink gains 2."""
LEAST_FORETOLD, OVERSHOOT = 24, 1.2
"""From that degree on, the search ends if the rate so far would need so many times the highest degree."""
UNRESOLVED, MOST_UNRESOLVED = 0.5, 40
"""A fit that leaves this share of f's variation has yet to reach its waves; it may go on to this degree."""
NEAR_BEST = 1.5
"""If the tolerance is missed, the highest degree within this factor of the least error serves."""


class _Trial:
    """The fits of every degree up to one, on its compact WAM, and their errors there and at other points.

    `errors` is ``(degree + 1, k)``, and `needs` is the worst field's error over its tolerance.
    """

    def __init__(self, pieces: Pieces, degree: int, f: Any, rtol: float, atol: float) -> None:
        with collected_warnings():  # of digits lost to rounding, which the errors measure
            self.wam = WAM(pieces, degree, compact=True)
            self.space = self.wam._built_space
        self.degree, count = degree, len(self.wam)
        self.points = np.r_[self.wam.points, self.space.control_grid(CHECK_SPACING).points]
        values = sample(f, self.points, "f")
        self.values, fields = values[:count], values.reshape(len(values), -1)
        self.operator = Operator(self.space, self.wam.points, self.values)
        misses, self.worst, squares = self._misses(fields)
        self.errors = ESTIMATE_MARGIN * misses + SUM_NOISE * (sizes := np.abs(fields).max(axis=0))
        self.tolerances = np.maximum(rtol * sizes, atol).clip(TINY)
        self.needs = (self.errors / self.tolerances).max(axis=1)
        left = np.sqrt(squares / len(fields))
        self.is_unresolved = bool((left > UNRESOLVED * fields.std(axis=0) + self.tolerances).any())

    def _misses(self, fields: Array) -> tuple[Array, Array, Array]:
        """The largest for each degree and field, their points, and the last degree's sums of squares."""
        factor, size = self.operator.factor, self.space.basis.size
        # The basis is in order of degree, so each lower fit solves a leading part of the same triangle.
        right = factor @ self.operator.coefficients.reshape(size, -1)
        is_within = np.arange(size)[:, None] < [dimension(own) for own in range(self.degree + 1)]
        fits = np.linalg.solve(factor, (is_within[..., None] * right[:, None]).reshape(size, -1))
        largest = np.zeros((self.degree + 1, fields.shape[1]))
        places, squares = np.zeros(largest.shape, int), np.zeros(fields.shape[1])
        with threads_for(self.degree):
            for part, (block,) in self.space.basis.stream(self.points):
                misses = np.abs((block.T @ fits).reshape(-1, *largest.shape) - fields[part, None])
                places = np.where(misses.max(axis=0) > largest, part.start + misses.argmax(axis=0), places)
                largest, squares = (
                    np.maximum(largest, misses.max(axis=0)),
                    squares + (misses[:, -1] ** 2).sum(axis=0),
                )
        return largest, places, squares

    def next_degree(self, most: int) -> int | None:
        """The degree to try next, or None if a higher one is of no use."""
        degree, needs = self.degree, np.minimum.accumulate(self.needs)
        if needs[-1] <= 1 or degree == most:
            return None
        bolder = min(math.ceil(GROWTH * degree), most)
        if self.is_unresolved:
            return bolder if degree < MOST_UNRESOLVED else None
        gain = needs[degree // 2] / needs[-1]
        if degree >= LEAST_TRIED and gain < LEAST_GAIN:
            return None
        # The rate of the last third, where a function with waves falls fastest and a floor shows first.
        recent = degree // 3
        rate = math.log(needs[-1 - recent] / needs[-1]) / recent
        foretold = degree + math.log(needs[-1]) / max(rate, TINY)
        if degree >= LEAST_FORETOLD and foretold > OVERSHOOT * most:
            return None
        return math.ceil(min(foretold + 2, bolder))

    def fit(self, degree: int) -> Fit:
        operator = self.operator
        if degree < self.degree:
            basis = replace(self.space.basis, steps=self.space.basis.steps[:degree])
            operator = Operator(
                Space(self.space.pieces, basis, self.space.noise), self.wam.points, self.values
            )
        estimate = self.errors[degree].reshape(self.values.shape[1:])[()]
        return Fit(operator, operator.coefficients, self.values, self.wam, error_estimate=estimate)


def approximate(
    domain: Any,
    f: Callable[[Array, Array], Any],
    *,
    rtol: float = 1e-10,
    atol: float = 0.0,
    max_degree: int = MAX_DEGREE,
    pieces: str | Pieces | None = None,
    **options: Unpack[PieceOptions],
) -> Fit:
    """Approximate a function by a polynomial to a tolerance, choosing the degree for you.

    The degree is about the lowest that meets the tolerance everywhere on the region.

    Parameters
    ----------
    domain : Domain, or anything that `as_domain` takes
        The region.
    f : callable
        A function ``f(x, y)`` of arrays. It may be real or complex, and may return several fields.
    rtol, atol : float
        For each field, the largest error should be at most ``max(atol, rtol * max(abs(f)))``.
    max_degree : int
        The highest total degree to try.
    pieces, **options
        How the region is cut into pieces, as for `wam`. The default suits most uses.

    Returns
    -------
    Fit
        A least-squares fit at the points of a compact `wam`. Its ``error_estimate`` is the largest error in
        f's own units, as sampled on a grid that the fit did not use, with a margin. If the error stops
        falling before the tolerance is met, you get the best fit that was found, and a warning gives its
        error and the worst place.

    See Also
    --------
    least_squares : A fit of a given degree, or to given values.

    Examples
    --------
    >>> import numpy as np, wam_geom as wg
    >>> p = wg.approximate(wg.Disk(), lambda x, y: np.exp(x), rtol=1e-6)
    >>> p.degree, bool(p.error_estimate < 1e-6 * np.e)
    (7, True)
    """
    if not callable(f):
        raise WamGeomError("f must be a function f(x, y) of arrays. For given values, use least_squares")
    rtol, atol = check_tolerances(rtol, atol)
    pieces, most = prepare(domain, check_degree(max_degree, name="max_degree"), pieces, **options)
    trial = _Trial(pieces, min(FIRST_DEGREE, most), f, rtol, atol)
    cause = "it falls too slowly"
    while (degree := trial.next_degree(most)) is not None:
        try:
            trial = _Trial(pieces, degree, f, rtol, atol)
        except TooFineForDegree:
            cause = f"double precision does not carry degree {degree} on this shape"
            break
    if trial.needs.min() <= 1:
        return trial.fit(int((trial.needs <= 1).argmax()))
    degree = int(np.flatnonzero(trial.needs <= NEAR_BEST * trial.needs.min())[-1])
    field = (trial.errors[degree] / trial.tolerances).argmax()
    error, place = trial.errors[degree, field], format_point(trial.points[trial.worst[degree, field]])
    cause = f"max_degree is {most}" if trial.degree == most else cause
    warn(
        f"the tolerance of {trial.tolerances[field]:.1e} was not met: the error is {error:.1e} at degree "
        f"{degree}, and {cause}. It is largest near {place}, where f may be rough or noisy. Raise rtol, or "
        "cut the domain there into cells"
    )
    return trial.fit(degree)
