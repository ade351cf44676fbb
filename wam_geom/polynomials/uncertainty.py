"""How far noise in values at scattered points can move their fit, at each degree up to the one asked for."""

from __future__ import annotations

import numpy as np

from wam_geom.polynomials.grids import CANDIDATE_SPACING
from wam_geom.polynomials.observations import Observations
from wam_geom.polynomials.space import Space
from wam_geom.support.arrays import Array
from wam_geom.support.checks import dimension
from wam_geom.support.errors import format_point, warn
from wam_geom.support.tolerances import FLAT_DATA, SAMPLED, TINY, ZERO_PIVOT

SHARE_TO_WARN = 1 / 7
"""Of the data's range. Errors reach about three standard errors, so below this they stay under half of it."""
SAFETY = 1.5
"""A degree that is named as safe passes by this factor, so that it would pass for other noise too."""
MAGNIFICATION_TO_WARN = 100.0
"""Two digits lost, whatever the residual says: with few points to spare, it cannot show the noise."""
POINTS_TO_SHOW_NOISE = 2
"""For each coefficient. With as many to spare as are used, cross-validation can vouch for the residual."""


class Uncertainty:
    """From `factor`, that of the `data` in the space's basis.

    Attributes
    ----------
    magnification : ndarray, shape (degree + 1,)
        The largest standard error over the domain, if typical values have independent errors of size 1.
    misfit : ndarray, shape (degree + 1,)
        The typical residual, over the range of the data; the worst of the fields.
    share : ndarray, shape (degree + 1,)
        The largest standard error if the `misfit` is noise, over the range of the data.
    """

    def __init__(self, space: Space, factor: Array, data: Observations) -> None:
        from scipy.linalg import solve_triangular

        sizes = np.array([dimension(degree) for degree in range(space.degree + 1)])
        square, points = factor[: sizes[-1], : sizes[-1]].copy(), space.control_grid(CANDIDATE_SPACING).points
        np.fill_diagonal(square, np.where(square.diagonal(), square.diagonal(), ZERO_PIVOT))
        self.magnification = np.zeros(len(sizes))
        for part, (values,) in space.basis.stream(points, 0, SAMPLED):
            with np.errstate(over="ignore", invalid="ignore"):
                squares = solve_triangular(square, values, trans="T", check_finite=False) ** 2
                spread = np.sqrt(np.nan_to_num(np.cumsum(squares, axis=0)[sizes - 1], nan=np.inf))
            if spread[-1].max() >= self.magnification[-1]:
                self.place = points[part][spread[-1].argmax()]
            self.magnification = np.maximum(self.magnification, spread.max(axis=1))

        # The rows of R below a degree's own hold what its fit leaves over.
        fields = data.fields
        extent = np.ptp(fields, axis=0) + FLAT_DATA * np.abs(fields).max(initial=TINY)
        left_over = np.array([np.linalg.norm(factor[size:, sizes[-1] :] / extent, axis=0) for size in sizes])
        spare = len(fields) - sizes
        self.misfit = left_over.max(axis=1, initial=0) / np.sqrt(spare.clip(1))
        self.share = self.magnification * self.misfit
        self.shows_noise = len(fields) >= POINTS_TO_SHOW_NOISE * sizes
        if data.weights is not None:
            # The N heaviest points may be all but exact, and are not typical.
            heaviest_others = np.sort(data.weights)[(spare - 1).clip(0)]
            self.magnification *= np.sqrt([data.weights.clip(max=cap).mean() for cap in heaviest_others])

    def is_sound(self) -> Array:
        """Whether cross-validation may choose each degree."""
        is_quiet = self.shows_noise & (self.share <= SHARE_TO_WARN)
        return (self._excess() <= 1) | is_quiet

    def is_no_worse_than(self, degree: int) -> Array:
        """Whether each degree's standard error, at its worst place, is below this one's typical error."""
        is_tame = self.shows_noise & (self.magnification <= MAGNIFICATION_TO_WARN)
        return is_tame & (self.share <= self.misfit[degree])

    def _excess(self) -> Array:
        """Above 1 at undetermined degrees. Noise that is not magnified is no fault of the points."""
        return np.maximum(
            self.magnification / MAGNIFICATION_TO_WARN,
            np.minimum(self.share / SHARE_TO_WARN, self.magnification),
        )

    @property
    def safe_degree(self) -> int:
        return int(np.flatnonzero(SAFETY * self._excess() <= 1).max(initial=0))

    def warn_if_undetermined(self) -> None:
        if len(self.share) > 1 and self._excess()[-1] > 1:
            noise = f", to {self.share[-1]:.2g} times their range" if self.share[-1] > SHARE_TO_WARN else ""
            warn(
                f"the points leave the fit poorly determined: near {format_point(self.place)}, errors in the "
                f"values grow {self.magnification[-1]:.2g} times{noise}. Add points there, or use degree "
                f"{self.safe_degree}, the highest that is safe"
            )
