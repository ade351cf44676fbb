"""The degree for noisy values at scattered points, by leave-one-out cross-validation."""

from __future__ import annotations

import math
from bisect import bisect_left

import numpy as np

from wam_geom.domains.domain import Pieces
from wam_geom.polynomials.leave_one_out import cv_errors
from wam_geom.polynomials.observations import Observations
from wam_geom.polynomials.operator import MAX_CONDITION
from wam_geom.polynomials.space import Space, TooFineForDegree, build_space
from wam_geom.polynomials.uncertainty import Uncertainty
from wam_geom.support.arrays import Array
from wam_geom.support.checks import MAX_DEGREE, dimension
from wam_geom.support.errors import WamGeomError, collected_warnings, format_point, warn
from wam_geom.support.tolerances import LONG_SUM_NOISE, TINY

FIRST_DEGREE, GROWTH = 20, 1.5
"""The first trial sees past the plateau of a few waves. Each costs several times the last."""
LOOKAHEAD = 4
"""Degrees that must fail to gain before the search ends: a symmetric field gains only at every 2nd or 4th."""
HEAVY_QUANTILE, MOST_SAY = 0.9, 10
"""No point has more say than 10 times that quantile of the weights, or one exact value would decide alone."""
CONDITION_MARGIN = 100
"""Keeps the choice clear of the condition at which its own fit, in another basis, would be refused."""
FORGONE_TO_WARN = 3
"""A degree that the points leave undetermined is worth a word if its error at them is so many times less."""


class _Trial:
    """The `scores` of the degrees that can be solved for in a space, and the `best` of the sound ones."""

    def __init__(self, space: Space, data: Observations) -> None:
        factor, self.degree = data.factor(space.basis), space.degree

        def is_singular(degree: int) -> bool:
            size = dimension(degree)
            return not CONDITION_MARGIN * np.linalg.cond(factor[:size, :size]) < MAX_CONDITION

        solvable = range(bisect_left(range(space.degree + 1), True, key=is_singular))
        errors = cv_errors(space.basis, data, factor, solvable, _say(data.weights))
        # Errors at the level of rounding tie, and a tie goes to the lowest degree.
        rounding = LONG_SUM_NOISE * np.abs(data.values).reshape(len(data.points), -1).max(axis=0)
        errors = np.maximum(np.nan_to_num(errors, posinf=1 / TINY), rounding.clip(TINY))
        # A geometric mean, so that the fields' units do not matter.
        self.scores = np.exp(np.log(errors).mean(axis=1))
        self._uncertainty = Uncertainty(space, factor, data)
        is_sound = self._uncertainty.is_sound()
        self._soundest = self._best_of(is_sound)
        # With few points, only a degree that misses the field altogether may be sound.
        self.best = self._best_of(is_sound | self._uncertainty.is_no_worse_than(self._soundest))

    def _best_of(self, is_allowed: Array) -> int:
        return int(np.where(is_allowed[: len(self.scores)], self.scores, np.inf).argmin())

    def warn_if_held_back(self) -> None:
        is_on_a_line = self.degree > 0 and len(self.scores) == 1
        is_lost = self.best != self._soundest or FORGONE_TO_WARN * self.scores.min() < self.scores[self.best]
        if is_on_a_line or is_lost:
            near = "" if is_on_a_line else f", most of all near {format_point(self._uncertainty.place)}"
            warn(
                f"the degree was held to {self.best}, since the points leave higher ones poorly determined "
                f"on part of the domain{near}. Add points there, or fit on the part that they cover"
            )


def choose_degree(pieces: Pieces, data: Observations) -> int:
    """The degree of least leave-one-out error, among those that the points determine on the whole domain."""
    count = len(data.points)
    if count < 2:
        raise WamGeomError(f"too few points: choosing a degree needs at least 2, not {count}. Add points")
    most = max(degree for degree in range(MAX_DEGREE + 1) if dimension(degree) < count)
    degree = min(FIRST_DEGREE, most)
    while True:
        trial = _Trial(_carried_space(pieces, degree), data)
        if trial.degree < degree or degree == most or trial.best + LOOKAHEAD <= degree:
            trial.warn_if_held_back()
            return trial.best
        degree = min(math.ceil(GROWTH * degree), most)


def allowance_for_choice(degree: int) -> float:
    """The factor on the standard errors of a chosen degree, for the terms that it leaves out.

    The next degree lost because its terms were no larger than their noise, so that noise is counted too.
    On seeded surveys, this takes the share that two standard errors cover from about 91% to about 95%.
    """
    return math.sqrt(dimension(degree + 1) / dimension(degree))


def _carried_space(pieces: Pieces, degree: int) -> Space:
    """The space of the degree, or of a lower one if double precision does not carry that."""
    try:
        with collected_warnings():  # of lost digits: the chosen degree gives its own
            return build_space(pieces, degree)[0]
    except TooFineForDegree:
        if degree == 0:
            raise
        return _carried_space(pieces, int(degree / GROWTH))


def _say(weights: Array | None) -> Array | None:
    return None if weights is None else weights.clip(max=MOST_SAY * np.quantile(weights, HEAVY_QUANTILE))
