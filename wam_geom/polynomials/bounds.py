"""Lower and upper bounds on the maximum, over a domain, of a norm of the basis values.

The Lebesgue function, the norm function of least squares and |p| are all of this form. Each is the
largest of a family of polynomials, so an inequality for one polynomial holds for it too.
The numbered steps are those of the derivation in docs/method.md, under "Brackets".
"""

from __future__ import annotations

import math
from collections.abc import Callable

import numpy as np

from wam_geom.pieces.bilinear import Bilinear
from wam_geom.pieces.group import PieceGroup
from wam_geom.planar.topology import unique_points
from wam_geom.polynomials.space import Space
from wam_geom.support.arrays import CACHE_BLOCK, Array, blocks
from wam_geom.support.checks import check_positive
from wam_geom.support.errors import WamGeomError, warn
from wam_geom.support.interval import chebyshev_lobatto, chebyshev_transform
from wam_geom.support.progress import track
from wam_geom.support.threads import threads_for
from wam_geom.support.tolerances import ACCURATE, NOISE_TO_WARN, SAMPLED

Norm = Callable[[Array], Array]
"""Takes basis values ``(N, n)`` to ``(n,)``, and is a seminorm of each column."""

ESTIMATE_SPACING = 0.5
"""Four control points from node to node. Half the spacing gains 1%, and twice loses 4%."""
FIRST_CELLS, MAX_CELLS = 2**13, 2**20
"""Grid cells that start a batch, and open ones that end it: room to multiply, within about a gigabyte."""
ROUNDING_SHARE, SAMPLING_SHARE = 1 / 4, 1 / 1000
"""Of `rtol`. Rounding widens both ends, so a quarter leaves half for the search; sampling takes little."""
SMALL_TERMS_SHARE = 1 / 4
"""Of `rtol`: the most that a majorant adds to a series bound, which leaves the rest for halving to reach."""
SIFT_PIECES, SIFT_CLUSTER = 32, 3
"""The fewest pieces to sift, and to share a box. A box costs as much as a piece, and may fail to settle."""
SIFT_LEVELS = range(4, 16)
"""Boxes of side 2^-level, in a domain 2 across. Larger ones span too much of a wave for the series bound."""


def sampled(space: Space, norm: Norm, points: Array, tolerance: float = SAMPLED) -> Array:
    result = np.empty(len(points))
    for part, (values,) in space.basis.stream(points, 0, tolerance):
        result[part] = norm(values)
    return result


def estimate(space: Space, norm: Norm, tolerance: float = SAMPLED) -> float:
    """The largest value on a control grid: a lower bound, usually within a tenth of the maximum."""
    with threads_for(space.degree):
        return float(sampled(space, norm, space.control_grid(ESTIMATE_SPACING).points, tolerance).max())


def bracket(
    space: Space, norm: Norm, rtol: float, condition: float = 1.0, majorant: Norm | None = None
) -> tuple[float, float]:
    """Bounds with ``upper <= (1 + rtol) * lower``; `condition` is how much `norm` magnifies errors.

    A `majorant` is never below `norm` and far cheaper, and stands in for it on the small terms of a series.
    """
    if check_positive("rtol", rtol) < SAMPLED:
        raise WamGeomError(f"rtol must be at least {SAMPLED:g}, not {rtol!r}")
    # Step 5: the search aims at a ratio that is still within rtol once both ends are widened.
    rounding = space.noise + ACCURATE * condition
    if space.noise > NOISE_TO_WARN or rounding > ROUNDING_SHARE * min(rtol, 1):
        raise WamGeomError(
            f"cannot certify to rtol={rtol:g}: at degree {space.degree} on this shape and these points, "
            f"values are good to only {rounding:.0e}. Use a lower degree, better points or a larger rtol"
        )
    tolerance = max(min(SAMPLING_SHARE * rtol, 10 * SAMPLED) / condition, ACCURATE)
    rounding += tolerance * condition
    with threads_for(space.degree):
        search = _Search(space, norm, (1 + rtol) * (1 - rounding) / (1 + rounding), tolerance, majorant)
        if space.degree:
            search.run()
    lower, upper = search.lower * (1 - rounding), max(search.upper, search.lower) * (1 + rounding)
    if upper > (1 + (1 + SAMPLING_SHARE) * rtol) * lower:
        warn(
            f"the bracket holds, but only to {upper / lower - 1:.1e} and not rtol={rtol:g}: the function "
            "stays near its maximum over too much of the domain. Use a larger rtol"
        )
    return lower, upper


class _Search:
    """Branch and bound. A region is settled once its upper bound is within `ratio` of `lower`."""

    def __init__(
        self, space: Space, norm: Norm, ratio: float, tolerance: float, majorant: Norm | None
    ) -> None:
        self.majorant = majorant
        self.space, self.norm, self.ratio, self.tolerance = space, norm, ratio, tolerance
        self.lower = estimate(space, norm, tolerance)
        self.upper = 0.0

    def run(self) -> None:
        space = self.space
        for start, group in space.atlas.numbered():
            group = group.unsettled(space.lengths[start : start + len(group)], self)
            cells = 4 * math.prod(group.pullback(space.degree))
            for part in track(blocks(len(group), FIRST_CELLS // cells), "Certifying"):
                self.refine(group, np.arange(part.start, part.stop))

    def _settle(self, bounds: Array) -> Array:
        settled = bounds <= self.ratio * self.lower
        self.upper = max(self.upper, float(bounds[settled].max(initial=0)))
        return settled

    def sift(self, hulls: Array) -> Array:
        """Settle whole neighbourhoods of small pieces at a time; return the other pieces."""
        index = np.arange(len(hulls))
        if len(index) < SIFT_PIECES:
            return index
        basis = self.space.basis
        corners = basis.whitened(hulls.reshape(-1, 2)).reshape(hulls.shape)
        low, high = corners.min(axis=1), corners.max(axis=1)
        for level in SIFT_LEVELS:
            small = index[(high - low)[index].max(axis=1) <= 2.0**-level]
            square = np.floor((low + high)[small] * 2.0 ** (level - 1))
            distinct, owner = unique_points(square)
            count = np.bincount(owner, minlength=len(distinct))
            box = np.stack([np.full((len(count), 2), np.inf), np.full((len(count), 2), -np.inf)], axis=1)
            np.minimum.at(box[:, 0], owner, low[small])
            np.maximum.at(box[:, 1], owner, high[small])
            settled = count >= SIFT_CLUSTER
            quads = np.stack([box[settled][:, [0, 1, 1, 0], 0], box[settled][:, [0, 0, 1, 1], 1]], axis=-1)
            settled[settled] = self._settle(
                self._series_bound(quads @ np.linalg.inv(basis.whitening) + basis.centre)
            )
            index = np.setdiff1d(index, small[settled[owner]], assume_unique=True)
        return index

    def settle_quads(self, quads: Array, *, inside: bool = True) -> Array:
        if inside:
            corners = sampled(self.space, self.norm, quads.reshape(-1, 2), self.tolerance)
            self.lower = max(self.lower, float(corners.max(initial=0)))
        return self._settle(self._series_bound(quads))

    def _series_bound(self, quads: Array) -> Array:
        """Step 4: the bilinear part of the Chebyshev series at its worst corner, plus all higher terms."""
        basis = self.space.basis
        line = chebyshev_lobatto(basis.degree)
        transform = chebyshev_transform(basis.degree)
        ends = np.array([[1.0, 1.0], [1.0, -1.0]])
        bounds = np.empty(len(quads))
        for part in blocks(len(quads), 2 * CACHE_BLOCK // (basis.size * len(line) ** 2)):
            points = Bilinear(quads[part]).points(
                np.arange(len(bounds[part]))[:, None, None], line[:, None], line
            )
            # The errors of all the terms add up, so each gets its share of the tolerance.
            values = basis.values(points.reshape(-1, 2), self.tolerance / len(line) ** 2)
            with np.errstate(over="ignore", invalid="ignore"):
                series = transform @ (values.reshape(-1, len(line)) @ transform.T).reshape(
                    -1, len(line), len(line)
                )
                series[:, :2, :2] = ends @ series[:, :2, :2] @ ends  # the bilinear part at the corners
                sizes = self._term_sizes(series.reshape(basis.size, -1)).reshape(-1, len(line), len(line))
            worst_corner = sizes[:, :2, :2].max(axis=(1, 2))
            sizes[:, :2, :2] = 0
            bounds[part] = worst_corner + sizes.sum(axis=(1, 2))
        return bounds

    def _term_sizes(self, terms: Array) -> Array:
        """Upper bounds on the norms of the terms of series, sharp for all that are not negligible."""
        if self.majorant is None:
            return self.norm(terms)
        sizes = self.majorant(terms)
        negligible = SMALL_TERMS_SHARE * (self.ratio - 1) * self.lower / (self.space.degree + 1) ** 2
        large = ~(sizes <= negligible)
        sizes[large] = self.norm(terms[:, large])
        return sizes

    def refine(self, group: PieceGroup, index: Array) -> None:
        """Settle pieces by halving cells in the angles (arccos u, arccos v) where the bound is too high.

        In those angles a polynomial is a trigonometric one of degree d. `phase` is d times a cell's
        side, the same in both angles, and `piece_bound` is the U of steps 1 to 3.
        """
        in_u, in_v = group.pullback(self.space.degree)
        across, up = 2 * in_u, 2 * in_v * (1 + group.periodic)
        cells: list[Array] = list(np.indices((len(index), across, up)).reshape(3, -1))
        own, i, j = cells
        phase, piece_bound = np.pi / 2, np.zeros(len(index))
        while len(own):
            corner = ((own * (across + 1) + i) * (up + 1) + j)[:, None] + [0, 1, up + 1, up + 2]
            keys, place = np.unique(corner, return_inverse=True)
            piece, s, t = np.unravel_index(keys, (len(index), across + 1, up + 1))
            v = 2 * t / up - 1 if group.periodic else np.cos(np.pi * t / up)
            points = group.points(index[piece], np.cos(np.pi * s / across), v)
            heights = sampled(self.space, self.norm, points, self.tolerance)[place.reshape(-1, 4)].max(axis=1)
            self.lower = max(self.lower, float(heights.max()))

            highest = np.zeros(len(index))
            np.maximum.at(highest, own, heights)
            slack = phase**2 / 4
            if phase == np.pi / 2:  # step 1: the norming inequality of the full grid
                piece_bound = highest / math.cos(phase / 2) ** 2
            else:  # step 3: the maximum is in a settled cell, or within slack of an open corner
                piece_bound = np.minimum(piece_bound, np.maximum(highest / (1 - slack), self.upper))
            # Step 2: by Bernstein's inequality, a cell exceeds its corners by at most slack times U.
            bounds = np.minimum(heights + slack * piece_bound[own], piece_bound[own])
            open_ = ~self._settle(bounds)
            if open_.sum() > MAX_CELLS:
                self.upper = max(self.upper, float(bounds.max()))
                return
            own = np.repeat(own[open_], 4)
            i, j = (2 * i[open_, None] + [0, 0, 1, 1]).ravel(), (2 * j[open_, None] + [0, 1, 0, 1]).ravel()
            across, up, phase = 2 * across, 2 * up, phase / 2
