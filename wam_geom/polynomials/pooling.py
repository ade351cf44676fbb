"""Exact integrals over many small pieces, from the basis on a few grids.

A polynomial of degree n is its own interpolant on an (n + 1) by (n + 1) Chebyshev grid of any box. So the
Gauss nodes of all the pieces in a box can hand their weights to that grid, and nothing is left out. This
takes 2n Chebyshev values a node and one matrix product, far less than evaluating the basis there.

A box reaches out of the domain, where polynomials may be huge and their sum would cancel. Pieces are
therefore pooled only in boxes where the basis is seen to be small and accurate. The others keep their nodes.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np
from numpy.polynomial.chebyshev import chebvander

from wam_geom.pieces.atlas import Atlas
from wam_geom.pieces.reference import Grid
from wam_geom.polynomials.basis import REPLAY_FACTOR, Basis
from wam_geom.polynomials.working_set import LEVERAGE_LIMIT, leverage
from wam_geom.support.arrays import Array
from wam_geom.support.interval import chebyshev_lobatto, chebyshev_transform
from wam_geom.support.progress import track
from wam_geom.support.tolerances import SUM_NOISE, TINY

LEAST_SAVING, LEAST_NODES = 6, 2000
"""A pool replaces so many times its grid's points, and so many nodes, or testing it costs what it saves."""


@dataclass(frozen=True, eq=False)
class _Box:
    """Pieces and a box around them, in the whitened coordinates of the basis."""

    piece: Array
    centre: Array
    half: Array

    @classmethod
    def around(cls, piece: Array, extents: Array) -> _Box:
        """`extents` is ``(4, pieces)``: the lowest x and y of every piece, then the highest."""
        sides = extents.take(piece, axis=1)
        low, high = sides[:2].min(axis=1), sides[2:].max(axis=1)
        return cls(piece, (low + high) / 2, ((high - low) / 2).clip(TINY))

    def grid(self, degree: int) -> Array:
        line = chebyshev_lobatto(degree)
        return self.centre + self.half * np.column_stack(Grid(line, line).flat())


def pooled_jets(atlas: Atlas, basis: Basis, degree: int, order: int = 0) -> Iterator[tuple[Array, Array]]:
    """Blocks of basis jets and weights of a rule that is exact to `degree`; `order` is 0 or 1.

    Weights may be negative.
    """
    boxes, unpooled = _pools(atlas, basis, degree)
    for box in track(boxes, "Pooling"):
        weights = _grid_weights(atlas, basis, box, degree)
        # The grid stays whitened: in the user's coordinates, those of a thin shape would round it.
        for part, jets in basis.in_own_frame().stream(box.grid(degree), order):
            if order:
                jets[1:] = np.tensordot(basis.whitening, jets[1:], 1)
            yield jets, weights[part]
    for points, weights, _ in atlas.gauss_blocks(degree, unpooled):
        for part, jets in basis.stream(points, order):
            yield jets, weights[part]


def _pools(atlas: Atlas, basis: Basis, degree: int) -> tuple[list[_Box], Array]:
    """The boxes that can stand for their pieces, and the pieces that are in none."""
    least = max(LEAST_SAVING * (degree + 1) ** 2, LEAST_NODES)
    nodes = atlas.gauss_shapes(degree).prod(axis=1)
    if nodes.sum() < least:
        return [], np.arange(len(atlas))
    extents = atlas.affine(basis.whitening.T, -basis.centre @ basis.whitening).boxes.reshape(-1, 4).T.copy()
    whitened, shares = basis.in_own_frame(), atlas.areas / atlas.areas.sum()
    pools, is_pooled = [], np.zeros(len(atlas), dtype=bool)
    boxes = [_Box.around(np.arange(len(atlas)), extents)]
    while boxes:
        # Most boxes that fail do so at a corner, and all corners are tried in one call.
        corners = leverage(whitened, np.concatenate([box.grid(1) for box in boxes])).reshape(-1, 4)
        halves: list[Array] = []
        for box, highest in zip(boxes, corners.max(axis=1), strict=True):
            if highest <= LEVERAGE_LIMIT and _is_tame(whitened, box.grid(degree), shares[box.piece].sum()):
                pools.append(box)
                is_pooled[box.piece] = True
            else:
                halves += _halves(box.piece, extents)
        boxes = [_Box.around(piece, extents) for piece in halves if nodes[piece].sum() >= least]
    return pools, np.flatnonzero(~is_pooled)


def _halves(piece: Array, extents: Array) -> list[Array]:
    """Split by the side of the pieces' own boxes that varies most, which also parts long from short ones."""
    sides = extents.take(piece, axis=1)
    side = sides[np.ptp(sides, axis=1).argmax()]
    is_low = side < (side.min() + side.max()) / 2
    return [piece[is_low], piece[~is_low]] if is_low.any() else []


def _is_tame(basis: Basis, grid: Array, share: float) -> bool:
    """Whether the basis is as small there as on the domain, and its rounding harmless at this area share."""
    values = basis.values(grid)
    with np.errstate(over="ignore", invalid="ignore"):
        if not (values * values).sum(axis=0).max() <= LEVERAGE_LIMIT:
            return False
    # The precision of the basis was chosen on the domain, so off it the rounding is measured anew.
    again = replace(basis, constant=REPLAY_FACTOR * basis.constant).values(grid) / REPLAY_FACTOR
    return bool(share * np.abs(again - values).max(axis=0).mean() <= SUM_NOISE * basis.constant)


def _grid_weights(atlas: Atlas, basis: Basis, box: _Box, degree: int) -> Array:
    """The weights on the box's grid that give the Chebyshev moments of its pieces."""
    moments = np.zeros((degree + 1, degree + 1))
    for points, weights, _ in atlas.gauss_blocks(degree, box.piece, label=None):
        along_x, along_y = (
            chebvander((coordinate - centre) / half, degree).T
            for coordinate, centre, half in zip(basis.whitened(points).T, box.centre, box.half, strict=True)
        )
        along_x *= weights
        moments += along_x @ along_y.T
    # Gauss rules are not exact beyond the total degree, and polynomials have no such terms.
    order = np.arange(degree + 1)
    moments[order[:, None] + order > degree] = 0
    transform = chebyshev_transform(degree)
    return (transform.T @ moments @ transform).ravel()
