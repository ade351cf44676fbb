"""Gauss rules for a weight function, refined where the weight is not yet resolved."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from typing import Any

import numpy as np

from wam_geom.arrays import Array, blocks
from wam_geom.checks import sample
from wam_geom.errors import WamGeomError, format_point
from wam_geom.geometry.atlas import BLOCK_POINTS, GaussBlock
from wam_geom.geometry.patches import Patches
from wam_geom.progress import track
from wam_geom.results.space import Space

_EXTRA_DEGREES = 12, 18  # of the two rules whose difference measures the error
_TARGET = 1e-13
_QUARTERS = np.array([[-1, -1, 0], [-1, 1, 0], [1, -1, 0], [1, 1, 0]]) / 2


class WeightedGauss:
    """Windows of the pieces' reference squares on which Gauss rules integrate weight times basis.

    `error` estimates what remains, relative to the integral of the weight.
    """

    def __init__(self, space: Space, weight: Callable[[Array, Array], Any]) -> None:
        if not callable(weight):
            raise WamGeomError("weight must be a function weight(x, y) of arrays")
        self.space, self.weight = space, weight
        self.atlas = space.atlas.centred()
        refined = [self._refine(group) for group in self.atlas.groups]
        self.windows = [(index, windows) for index, windows, _ in refined]
        mass, error = np.sum([sums for _, _, sums in refined], axis=0)
        if not mass > 0:
            raise WamGeomError("weight is zero all over the domain; it must be positive somewhere")
        # Where the rules still differ, they also both miss slivers of a jump.
        self.error = 10 * float(error / mass)

    def blocks(self) -> Iterator[GaussBlock]:
        degree = self.space.degree + _EXTRA_DEGREES[1]
        for (start, group), (index, windows) in zip(self.atlas.numbered(), self.windows, strict=True):
            for part in track(blocks(len(index), BLOCK_POINTS // degree**2), "Integrating"):
                yield GaussBlock.positive(
                    *self._rule(group, index[part], windows[part], degree), start + index[part]
                )

    def _rule(self, group: Patches, index: Array, windows: Array, degree: int) -> tuple[Array, Array]:
        points, weights = group.gauss_rule(index, degree, windows)
        where = points.reshape(-1, 2) + self.space.atlas.origin
        density = sample(self.weight, where, "weight")
        if density.ndim > 1 or np.iscomplexobj(density):
            raise WamGeomError("weight must return one real number for each point")
        if density.min() < 0:
            place = format_point(where[density.argmin()])
            raise WamGeomError(
                f"weight is negative ({density.min():.3g}) at {place}; it must be non-negative. "
                "Put a factor that changes sign into the integrand"
            )
        return points, weights * density.reshape(weights.shape)

    def _measure(self, group: Patches, index: Array, windows: Array) -> Array:
        """Each window's integral of the weight, and the error of its moments."""
        basis = self.space.basis.shifted(self.space.atlas.origin)
        sums = np.empty((len(index), 2))
        size = 2**22 // (basis.size * (basis.degree + _EXTRA_DEGREES[1]) ** 2)
        for part in track(blocks(len(index), size), "Resolving the weight"):
            moments = []
            for extra in _EXTRA_DEGREES:
                points, weights = self._rule(group, index[part], windows[part], basis.degree + extra)
                values = basis.values(points.reshape(-1, 2)).reshape(-1, *weights.shape)
                moments.append(np.einsum("iwg,wg->iw", values, weights) / basis.constant)
            sums[part] = np.column_stack([moments[1][0], np.abs(moments[1] - moments[0]).max(axis=0)])
        return sums

    def _refine(self, group: Patches) -> tuple[Array, Array, Array]:
        index, windows = np.arange(len(group)), np.tile([0.0, 0.0, 1.0], (len(group), 1))
        while len(index) < 16:  # a first look that is fine enough to notice a narrow peak
            index, windows = _quartered(index, windows)
        sums = self._measure(group, index, windows)
        most = len(index) + max(200, 3 * 10**7 // (self.space.basis.size * (self.space.degree + 18) ** 2))
        target = max(_TARGET, self.space.noise)
        while (error := sums[:, 1].sum()) > target * sums[:, 0].sum() and len(index) < most:
            worst = np.argsort(-sums[:, 1])
            worst = worst[: min(np.searchsorted(np.cumsum(sums[worst, 1]), 0.8 * error) + 1, most // 8)]
            if windows[worst, 2].min() < 1e-10:
                break
            fresh = _quartered(index[worst], windows[worst])
            index, windows, sums = (
                np.concatenate([np.delete(old, worst, axis=0), new])
                for old, new in zip(
                    (index, windows, sums), (*fresh, self._measure(group, *fresh)), strict=True
                )
            )
        return index, windows, sums.sum(axis=0)


def _quartered(index: Array, windows: Array) -> tuple[Array, Array]:
    children = windows[:, None] * [1, 1, 0.5] + windows[:, None, 2:] * _QUARTERS
    return np.repeat(index, 4), children.reshape(-1, 3)
