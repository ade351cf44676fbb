"""Finding the few points of a large set on which every polynomial shows its size.

A point's leverage is the sum of the squared basis values there. It is at most 1 on the points that
the basis is orthonormal on, and large where some polynomial is far larger than anywhere on them.
"""

from __future__ import annotations

import numpy as np

from wam_geom.arrays import Array
from wam_geom.core.basis import ROUGH, Basis, orthonormalise
from wam_geom.core.selection import column_norms
from wam_geom.progress import track

LEVERAGE_LIMIT = 20.0
SEARCH = 1e-3
"""The relative error allowed in values that only rank candidates."""


def spread(count: int, most: int) -> Array:
    """At most `most` indices below `count`, without a pattern that could match a grid's."""
    return np.arange(count) if count <= most else np.sort(np.random.default_rng(0).choice(count, most, False))


def leverage(basis: Basis, points: Array) -> Array:
    result = np.empty(len(points))
    for part, (values,) in track(basis.stream(points, 0, SEARCH), "Searching", basis.block_count(points)):
        with np.errstate(over="ignore", invalid="ignore"):
            result[part] = column_norms(values)
    return np.nan_to_num(result, nan=np.inf, posinf=np.inf)


class WorkingSet:
    """Points, the basis that is orthonormal on them, and its values there."""

    def __init__(self, points: Array, degree: int) -> None:
        self.points = points
        self.basis, self.values = orthonormalise(points, degree)

    def absorb(self, candidates: Array) -> Array:
        """Take in candidates until none is above `LEVERAGE_LIMIT`; return the leverages before that."""
        first = current = leverage(self.basis, candidates)
        # Leverage only falls as the set grows, so a candidate that passes once is not tried again.
        while (high := current > LEVERAGE_LIMIT).any():
            candidates = candidates[high][np.argsort(-current[high], kind="stable")]
            taken = np.zeros(len(candidates), dtype=bool)
            taken[: self.basis.size] = taken[spread(len(candidates), 3 * self.basis.size)] = True
            self.points = np.concatenate([self.points, candidates[taken]])
            self.basis, self.values = orthonormalise(
                self.points, self.basis.degree, self.basis.limbs_for(ROUGH / 100)
            )
            candidates = candidates[~taken]
            current = leverage(self.basis, candidates)
        return first
