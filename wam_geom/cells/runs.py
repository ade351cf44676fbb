"""Flat arrays in which `offsets` delimit a run of rows for each cell or edge."""

from __future__ import annotations

from typing import Any

import numpy as np

from wam_geom.support.arrays import Array, ragged_range, sum_runs
from wam_geom.support.checks import sample


def taken_runs(offsets: Array, runs: Array) -> tuple[Array, Array]:
    """The offsets of some of the runs that `offsets` delimit, and the rows that they consist of."""
    counts = offsets[runs + 1] - offsets[runs]
    run, step = ragged_range(counts)
    return np.r_[0, np.cumsum(counts)], offsets[runs][run] + step


def integrals_of_runs(f: Any, points: Array, weights: Array, offsets: Array) -> Array:
    """For each run, the weighted sum of a function or of its values at the `points`."""
    return sum_runs((sample(f, points, any_shape=True).T * weights).T, offsets)


def means_of_runs(integrals: Array, weights: Array, offsets: Array) -> Array:
    """Each row of `integrals` over the sum of its run of `weights`; NaN for an empty run."""
    totals = sum_runs(weights, offsets)
    with np.errstate(invalid="ignore"):
        return (integrals.T / np.where(totals > 0, totals, np.nan)).T
