"""Gauss rules for a weight function, refined until they integrate every polynomial under it.

A polynomial can be huge where the weight is tiny, so errors are measured in a basis that is orthonormal
on the weighted nodes. That basis needs the nodes and the nodes need the basis, so they take turns.

`adaptive.py` refines windows too, but for a few given integrands, and it keeps only their sums. Here the
nodes are the result, so every window needs a rule that is exact to the degree, and a second one to judge it.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator
from typing import Any

import numpy as np

from wam_geom.pieces.atlas import BLOCK_POINTS, Atlas, GaussBlock
from wam_geom.polynomials.basis import Basis, PrecisionLost
from wam_geom.polynomials.working_set import WorkingSet, spread
from wam_geom.support.arrays import LARGE_BLOCK, Array, blocks
from wam_geom.support.checks import dimension, sample
from wam_geom.support.errors import WamGeomError, format_point
from wam_geom.support.progress import track
from wam_geom.support.tolerances import LONG_SUM_NOISE, MAPPED, ON_CURVE

COARSE_SPARE, FINE_SPARE = 12, 18
"""Degrees to spare for the weight, in the two rules whose difference measures the error."""
LOCATED = 1e-4
"""The relative error in the weight's own integral at which its peaks have nodes enough for a basis."""
FIRST_WINDOWS = 16
"""With so many, the first look notices a peak a hundredth as wide as the domain."""
ADDED_WINDOWS = 1500
"""A rough weight uses up this budget, in seconds; the smooth peaks of the tests need a few hundred."""
SMALLEST_WINDOW = 1e-10
"""Nodes in a narrower window would round onto its sides, where a singular weight may be infinite."""
UNSEEN = 1e3
"""A window has missed something if the weight in it is this many times the largest at its nodes."""
BASIS_POINTS = 20
"""Nodes for each polynomial in the sample that starts the basis. Fewer only means more rounds of search."""
LIGHT = 1e-40
"""Lighter nodes, relative to the heaviest, join that sample only if some polynomial is large at them."""
LIGHTEST = 1e-280
"""Lighter nodes are dropped: their terms would be subnormal, and lose digits when divided by the weight."""
BULK, ROUND_SHARE = 0.8, 8
"""A round quarters the windows with most of the error, to save rounds, but at most an eighth of `budget`."""
ERROR_MARGIN = 10
"""Where the two rules still differ, they also both miss slivers of a jump, so a digit is added."""

_QUARTERS = np.array([[-1, -1], [-1, 1], [1, -1], [1, 1]]) / 2
_JUST_OUTSIDE = 1.001 * np.array([(u, v) for u in (-1, 0, 1) for v in (-1, 0, 1) if u or v])
# A square within a piece's reference square, the largest weight seen there, and its moments' size and error.
_WINDOW = np.dtype([("piece", int), ("square", float, 3), ("peak", float), ("size", float), ("error", float)])


Weight = Callable[[Array, Array], Any]


class ZeroWeight(WamGeomError):
    """No sample of the weight was positive: a fault on a domain, but not on one cell of many."""


def sample_weight(weight: Weight, points: Array) -> Array:
    """Its values at points ``(..., 2)``, if they are real and not negative."""
    where = points.reshape(-1, 2)
    density = sample(weight, where, "weight")
    if density.ndim > 1 or np.iscomplexobj(density):
        raise WamGeomError("weight must return one real number for each point")
    if density.min(initial=0) < 0:
        raise WamGeomError(
            f"weight is negative ({density.min():.3g}) at {format_point(where[density.argmin()])}; "
            "it must be non-negative. Put a factor that changes sign into the integrand"
        )
    return density.reshape(points.shape[:-1])


def weighted_values(basis: Basis, points: Array, weights: Array) -> Array:
    """Values ``(N, n)``, each as accurate as it needs to be in a sum with these positive weights."""
    return basis.values(points, scale=weights) / weights


class WeightedGauss:
    """Windows of the pieces on which Gauss rules integrate the weight times `basis`.

    Nodes and `basis` are in the coordinates of ``atlas.centred()``. Weights are in multiples of `unit`,
    the heaviest one. `error` estimates what remains, relative to the size of the moments.
    """

    def __init__(self, atlas: Atlas, degree: int, weight: Weight) -> None:
        self.atlas, self.origin, self.rounding = atlas.centred(), atlas.origin, atlas.rounding
        self.degree, self.weight, self.unit = degree, weight, 1.0
        self.basis = Basis(np.zeros(2), np.zeros((2, 2)), 1.0, ())
        self.windows = np.zeros(len(atlas), _WINDOW)
        self.windows["piece"], self.windows["square"] = np.arange(len(atlas)), (0, 0, 1)
        self._first_look()
        self._refine(LOCATED)
        self._fit_basis()
        if self._refine(LONG_SUM_NOISE):  # the tails have new nodes, which the basis must know
            self._fit_basis()
            self._refine(LONG_SUM_NOISE)
        self.error = ERROR_MARGIN * float(self._errors().sum() / self.windows["size"].sum())

    def blocks(self, spare: int = FINE_SPARE) -> Iterator[GaussBlock]:
        for windows in self._batches(self.windows, BLOCK_POINTS, "Integrating"):
            points, weights, _ = self._rule(windows, spare)
            yield GaussBlock.positive(points, np.where(weights > LIGHTEST, weights, 0), windows["piece"])

    def _batches(self, windows: Array, points: int, label: str) -> Iterator[Array]:
        """Views of windows that are in order of piece, each of one kind of piece and about so many nodes."""
        for alike in np.split(windows, np.searchsorted(windows["piece"], self.atlas.starts[1:-1])):
            for part in track(blocks(len(alike), 4 * points // (self.degree + FINE_SPARE) ** 2), label):
                yield alike[part]

    def _density(self, points: Array) -> Array:
        return sample_weight(self.weight, points + self.origin)

    def _rule(self, windows: Array, spare: int) -> tuple[Array, Array, Array]:
        number = np.searchsorted(self.atlas.starts, windows["piece"][0], side="right") - 1
        index = windows["piece"] - self.atlas.starts[number]
        points, areas = self.atlas.groups[number].gauss_rule(index, self.degree + spare, windows["square"])
        density = self._density(points)
        return points, areas * density / self.unit, density

    def _measure(self, windows: Array) -> None:
        for batch in self._batches(windows, LARGE_BLOCK // self.basis.size, "Resolving the weight"):
            moments = []
            for spare in COARSE_SPARE, FINE_SPARE:
                points, weights, density = self._rule(batch, spare)
                terms = self.basis.values(points.reshape(-1, 2), scale=weights.ravel())
                terms = terms.reshape(-1, *weights.shape)
                moments.append(terms.sum(axis=2))
            batch["peak"], batch["size"] = density.max(axis=1), np.abs(terms).sum(axis=2).mean(axis=0)
            batch["error"] = np.abs(moments[1] - moments[0]).max(axis=0)

    def _quarter(self, chosen: Array) -> None:
        fresh = np.repeat(self.windows[np.sort(chosen)], 4)
        fresh["square"][:, :2] += fresh["square"][:, 2:] * np.tile(_QUARTERS, (len(chosen), 1))
        fresh["square"][:, 2] /= 2
        self._measure(fresh)
        self.windows = np.concatenate([np.delete(self.windows, chosen), fresh])
        self.windows = self.windows[np.argsort(self.windows["piece"], kind="stable")]

    def _first_look(self) -> None:
        self._measure(self.windows)
        while len(self.windows) < (FIRST_WINDOWS if self.windows["size"].any() else ADDED_WINDOWS):
            self._quarter(np.arange(len(self.windows)))
        if not self.windows["size"].any():
            raise ZeroWeight(
                "weight is zero all over the domain, as far as samples show; it must be positive somewhere. "
                "If it is a narrow peak, use a smaller domain around it"
            )
        self.first_width, self.budget = self.windows["square"][0, 2], len(self.windows) + ADDED_WINDOWS

    def _refine(self, target: float) -> bool:
        """Quarter the windows that hold most of the error, until it is small; return whether any were."""
        before, previous = len(self.windows), np.inf
        # By Markov's inequality, about the most that the rounding of the nodes can do.
        noise = (self.degree + COARSE_SPARE) ** 2 * float(
            (self.rounding @ np.abs(self.basis.whitening)).max()
        )
        while len(self.windows) < self.budget:
            errors = self._errors() / self.windows["size"].sum()
            if errors.sum() <= target or previous / 2 < errors.sum() <= noise:
                break
            previous = errors.sum()
            worst = np.argsort(-errors)
            worst = worst[: np.searchsorted(np.cumsum(errors[worst]), BULK * errors.sum()) + 1]
            if self.windows["square"][worst, 2].min() < SMALLEST_WINDOW:
                break
            self._quarter(worst[: self.budget // ROUND_SHARE])
        return len(self.windows) > before

    def _errors(self) -> Array:
        """Each window's own estimate, raised where a refined neighbour shows weight that it has missed."""
        windows, errors = self.windows, self.windows["error"].copy()
        matters = windows["size"] > LONG_SUM_NOISE * windows["size"].mean()
        refined = windows[(windows["square"][:, 2] < self.first_width) & matters]
        source = np.repeat(refined, len(_JUST_OUTSIDE))
        place = source["square"][:, :2] + source["square"][:, 2:] * np.tile(_JUST_OUTSIDE, (len(refined), 1))
        probes = self.atlas.points(source["piece"], *place.T)
        probe, piece = self.atlas.candidates(probes)
        place = self.atlas.invert(piece, probes[probe])
        miss = np.abs(self.atlas.points(piece, *place.T) - probes[probe])
        holds = (miss <= ON_CURVE / MAPPED * self.rounding).all(axis=1) & (np.abs(place) < 1).all(axis=1)
        if holds.any():
            probe, window = probe[holds], self._window_at(piece[holds], place[holds])
            density = self._density(probes[probe])
            size, peak = source["size"][probe], source["peak"][probe]
            missed = size * np.minimum(density, peak) / peak
            np.maximum.at(errors, window, missed * (density / UNSEEN > windows["peak"][window]))
        return errors

    def _window_at(self, piece: Array, place: Array) -> Array:
        """The window that holds each place: the nearest in units of its own width."""
        found = np.empty(len(piece), dtype=int)
        for number in np.unique(piece):
            first, last = np.searchsorted(self.windows["piece"], [number, number + 1])
            u, v, half = self.windows["square"][first:last].T
            own_u, own_v = place[piece == number].T[:, :, None]
            distance = np.maximum(abs(own_u - u), abs(own_v - v)) / half
            found[piece == number] = first + distance.argmin(axis=1)
        return found

    def _fit_basis(self) -> None:
        points, weights, _ = GaussBlock.joined(self.blocks(COARSE_SPARE))
        self.unit, weights = self.unit * weights.max(), weights / weights.max()
        heavy = np.flatnonzero(weights > LIGHT)
        start = np.union1d(heavy[spread(len(heavy), BASIS_POINTS * dimension(self.degree))], weights.argmax())
        try:
            working = WorkingSet(points[start], self.degree, weights[start])
            working.absorb(points, weights)
        except PrecisionLost as lost:
            raise WamGeomError(
                f"the weight is concentrated on too little of the domain for degree {self.degree}; "
                f"the highest safe degree is {lost.safe_degree}"
            ) from None
        self.basis = working.basis
        self._measure(self.windows)
