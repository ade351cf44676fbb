"""The polynomials of a degree on a domain: a basis that can be trusted on all of it."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from typing import Any, Unpack

import numpy as np

from wam_geom.domains.domain import (
    Domain,
    PieceOptions,
    Pieces,
    as_domain,
    atlas_of,
    region_of,
    without_overlaps,
)
from wam_geom.domains.region import Region
from wam_geom.pieces.atlas import Atlas
from wam_geom.polynomials.basis import Basis, PrecisionLost, probe_indices, rounding_noise
from wam_geom.polynomials.grids import POINTLIKE, ControlGrid, grid_places, measure_pieces
from wam_geom.polynomials.pooling import pooled_jets
from wam_geom.polynomials.working_set import WorkingSet, search_wam
from wam_geom.support.arrays import Array
from wam_geom.support.checks import check_degree
from wam_geom.support.errors import WamGeomError, origin_advice, warn
from wam_geom.support.host import cached_property
from wam_geom.support.threads import threads_for
from wam_geom.support.tolerances import NOISE_TO_REFUSE, NOISE_TO_WARN

MAX_CANCELLED = 0.99
"""The share of a sum of squares that negative weights may take back, at the cost of two digits."""


class TooFineForDegree(WamGeomError):
    """Double precision does not carry the degree on this shape."""


def prepare(
    domain: Any, degree: Any, pieces: str | Pieces | None, **options: Unpack[PieceOptions]
) -> tuple[Pieces, int]:
    """Check the arguments that every function on a domain starts with."""
    degree = check_degree(degree)
    if unknown := set(options) - set(PieceOptions.__annotations__):
        raise TypeError(f"unexpected keyword argument {unknown.pop()!r}")
    if not isinstance(pieces, Pieces):
        return as_domain(domain).pieces(pieces, **options), degree
    given = as_domain(domain)
    if any(value is not None for value in options.values()):
        raise WamGeomError("the pieces are already cut; pass options such as max_area to domain.pieces")
    if given is not pieces.domain and given.to_shapely() != pieces.domain.to_shapely():
        raise WamGeomError("the pieces belong to another domain; pass pieces.domain as the domain")
    return pieces, degree


@dataclass(frozen=True, eq=False)
class Space:
    """A basis that is well conditioned on the whole domain.

    `noise` is the relative change in its values when coordinates are rounded.
    """

    pieces: Pieces
    basis: Basis
    noise: float

    @property
    def domain(self) -> Domain:
        return self.pieces.domain

    @property
    def region(self) -> Region:
        return region_of(self.domain)

    @property
    def atlas(self) -> Atlas:
        return atlas_of(self.pieces)

    @property
    def degree(self) -> int:
        return self.basis.degree

    def gauss_jets(self, degree: int, order: int = 0) -> Iterator[tuple[Array, Array]]:
        """Blocks of basis jets and weights at Gauss points that a far offset has not rounded."""
        atlas = atlas_of(without_overlaps(self.pieces))
        basis = self.basis.shifted(atlas.origin)
        for points, weights, _ in atlas.centred().gauss_blocks(degree):
            for part, jets in basis.stream(points, order):
                yield jets, weights[part]

    def _pooled_jets(self, degree: int, order: int = 0) -> Iterator[tuple[Array, Array]]:
        """As `gauss_jets`, from far fewer points where pieces are many, with weights of either sign."""
        atlas = atlas_of(without_overlaps(self.pieces))
        return pooled_jets(atlas.centred(), self.basis.shifted(atlas.origin), degree, order)

    def gram(self, coefficients: Array, order: int) -> Array:
        """The integrals of products of polynomials, a row of `coefficients` each, or of their gradients."""
        degree = 2 * max(self.degree - order, 0)
        added, taken = _signed_grams(coefficients, self._pooled_jets(degree, order), order)
        # A polynomial may be far larger in a pool's box than on its pieces, as beside a speck of an island.
        if (taken.diagonal() > MAX_CANCELLED * added.diagonal()).any():
            added, taken = _signed_grams(coefficients, self.gauss_jets(degree, order), order)
        return added - taken

    @cached_property
    def moments(self) -> Array:
        """The integrals of the basis polynomials."""
        with threads_for(self.degree):
            return np.sum([jets[0] @ weights for jets, weights in self._pooled_jets(self.degree)], axis=0)

    @cached_property
    def lengths(self) -> Array:
        return measure_pieces(self.atlas, self.basis, np.arange(len(self.atlas)))[0]

    def control_grid(self, spacing: float) -> ControlGrid:
        """Chebyshev grids on the pieces, corners included, each as fine as `spacing` needs there."""
        piece, place = grid_places(self.atlas, np.arange(len(self.atlas)), self.lengths, spacing, POINTLIKE)
        return ControlGrid(self.atlas, piece, place, spacing / np.maximum(self.lengths, spacing))


def _signed_grams(coefficients: Array, blocks: Iterable[tuple[Array, Array]], order: int) -> Array:
    """Shape ``(2, k, k)``: the sums of products under the positive weights, and under the negative ones."""
    totals = np.zeros((2, len(coefficients), len(coefficients)))
    for jets, weights in blocks:
        is_negative = weights < 0
        for derivative in coefficients @ jets[order:] * np.sqrt(np.abs(weights)):
            if is_negative.any():
                negative, derivative = derivative[:, is_negative], derivative[:, ~is_negative]
                totals[1] += negative @ negative.T
            totals[0] += derivative @ derivative.T
    return totals


def build_space(pieces: Pieces, degree: int) -> tuple[Space, WorkingSet, Array]:
    """The space, the working set of WAM points that it is built on, and further WAM points that matter."""
    atlas = atlas_of(pieces)
    try:
        with threads_for(degree):
            working, candidates = search_wam(atlas, degree)
    except PrecisionLost as lost:
        raise TooFineForDegree(_too_high(pieces.domain, degree, lost.safe_degree)) from None

    probes = working.points[probe_indices(working.values)]
    noise = rounding_noise(working.basis, probes, np.spacing(np.abs(atlas.bounds).max(axis=0)))
    if noise[-1] > NOISE_TO_WARN:
        message = _too_high(pieces.domain, degree, int((noise <= NOISE_TO_WARN).sum()) - 1)
        if noise[-1] > NOISE_TO_REFUSE:
            raise TooFineForDegree(message)
        warn(f"polynomial values may be accurate to only {noise[-1]:.0e} of their size: {message}")
    return Space(pieces, working.basis, float(noise[-1])), working, candidates


def _too_high(domain: Domain, degree: int, safe: int) -> str:
    parts = "treat far-apart parts separately" if domain.parts > 1 else "cut thin arms into cells"
    return (
        f"double precision does not carry degree {degree} on this shape, whose details are too fine for its "
        f"coordinates. The highest safe degree is {safe}. Use that, or {parts}{origin_advice(domain.bounds)}"
    )
