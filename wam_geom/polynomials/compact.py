"""The compact WAM: a number of WAM points that the degree alone fixes, and their norming constant.

Points are taken where the leverage under those already taken is high, so that no polynomial is large
between them. docs/method.md has the method and the bound, in its sections on the compact WAM.
"""

from __future__ import annotations

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from wam_geom.linalg.maxvol import column_norms, greedy
from wam_geom.linalg.qr import r_factor
from wam_geom.pieces.atlas import Atlas
from wam_geom.planar.topology import weld
from wam_geom.polynomials.basis import Basis
from wam_geom.polynomials.bounds import bracket
from wam_geom.polynomials.grids import CANDIDATE_SPACING, grid_places
from wam_geom.polynomials.space import Space
from wam_geom.support.arrays import SMALL_BLOCK, Array, blocks
from wam_geom.support.checks import dimension
from wam_geom.support.errors import WamGeomError, origin_advice
from wam_geom.support.progress import track
from wam_geom.support.threads import threads_for
from wam_geom.support.tolerances import NOISE_TO_WARN, SEARCH, TINY

POOLS, ROUNDS_PER_POOL, BATCH_PER_NODE = 3, 2, 5
"""Batches of 5 N points, 30 N in all. Each round fills the gaps that the earlier ones left."""
LEAST_OFFERS, POOL_SIZE = 1.5, 2
"""In compact sizes: offers that leave the last round a choice, and those whose values are held at a time."""
DRAW_POWER = 2
"""Chances go as this power of the leverage. With 4, the worst errors of fits were up to 20% larger."""
SHORTLIST_PER_NODE = 4
"""Points drawn for the greedy steps to choose from. They need only show every direction of the space."""
RIDGE = 1e-3
"""The weight of the working set beside the points taken: enough to factorise, too little to hide a gap."""
SHORTEST = 1e-6
"""Shorter pieces are all points to a polynomial, and count alike. It bounds the refinements of the offers."""
REWEIGHTINGS = 10
"""Steps that level the weights behind the constant. It holds for any weights, and these only lower it."""
CONSTANT_RTOL = 1.25
"""Lets the first grid, good to a factor 2, settle a piece. A level function is slow to bracket closely."""
_SKEW = np.array([math.cos(1), math.sin(1)])
"""A direction that sides are seldom square to, so that distinct points differ along it."""


class WamPoints(NamedTuple):
    """Points ``(n, 2)`` of a WAM, their pieces, and whether each is on its piece's edge."""

    points: Array
    piece: Array
    on_edge: Array

    def taken(self, index: Array) -> WamPoints:
        return WamPoints(*(field[index] for field in self))


def compact_size(degree: int) -> int:
    return POOLS * ROUNDS_PER_POOL * BATCH_PER_NODE * dimension(degree)


def compact_points(space: Space) -> WamPoints | None:
    """`compact_size` points of the WAM, or None if it has no more."""
    with threads_for(space.degree):
        offers = _offers(space)
        if len(offers.points) <= compact_size(space.degree):
            return None
        chosen = offers.taken(_select(space.basis, offers.points))
    return _from_first_pieces(space.atlas, space.degree, chosen)


def norming_constant(space: Space, points: Array) -> float:
    """A C such that no polynomial is larger on the domain than C times its maximum on `points`.

    In a basis that is orthonormal under weights of sum 1 on the points, a polynomial's coefficients are no
    longer than that maximum. By Cauchy-Schwarz, the greatest length of the vector of basis values is a C.
    """
    if space.noise > NOISE_TO_WARN:
        raise WamGeomError(
            f"cannot certify the constant of the compact WAM: at degree {space.degree} on this shape, values "
            f"are good to only {space.noise:.0e}. Use the whole WAM or a lower degree"
            f"{origin_advice(space.domain.bounds)}"
        )
    with threads_for(space.degree):
        values = space.basis.values(points)
        weights = np.full(len(points), 1 / len(points))
        for _ in range(REWEIGHTINGS):  # Titterington's steps towards the weights with the least such length
            weights *= column_norms(_whitening((values * weights) @ values.T) @ values)
            weights /= weights.sum()
        factor = r_factor((values * np.sqrt(weights)).T)
        to_orthonormal, condition = np.linalg.inv(factor).T, float(np.linalg.cond(factor))

    def length(columns: Array) -> Array:
        return np.sqrt(column_norms(to_orthonormal @ columns))

    return bracket(space, length, CONSTANT_RTOL, condition)[1]


def _offers(space: Space) -> WamPoints:
    """Distinct WAM points that resolve the polynomials on every piece, and are enough to choose from."""
    atlas, degree = space.atlas, space.degree
    wanted, spacing = LEAST_OFFERS * compact_size(degree), CANDIDATE_SPACING
    if degree == 0 or atlas.wam_size(degree) <= POOL_SIZE * compact_size(degree):
        return WamPoints(*atlas.wam(degree))
    most_steps = max(len(line) for group in atlas.groups for line in group.wam_grid(degree)[:2])
    lengths = space.lengths.clip(SHORTEST)
    while lengths.min() < most_steps * spacing:
        # A piece that already offers all its points is refined no further.
        capped = lengths.clip(max=most_steps * spacing)
        piece, place = grid_places(atlas, np.arange(len(atlas)), capped, spacing, spacing / 4)
        u, v = atlas.dispatch(
            lambda group, _, *at: np.column_stack(group.wam_grid(degree).at(*at)), 2, piece, *place.T
        ).T
        offers = _distinct(atlas, WamPoints(atlas.points(piece, u, v), piece, _on_edge(u, v)))
        if len(offers.points) >= wanted:
            return offers
        spacing /= math.sqrt(2)
    return WamPoints(*atlas.wam(degree))


def _select(basis: Basis, offers: Array) -> Array:
    """The indices of `compact_size` offers. Single precision serves, since leverages only steer."""
    size, pool_size = basis.size, POOL_SIZE * compact_size(basis.degree)
    random, taken = np.random.default_rng(0), np.zeros(len(offers), dtype=bool)
    gram, whitening = RIDGE * np.eye(size), np.eye(size, dtype=np.float32)
    for _ in track(range(POOLS), "Thinning"):
        pool = np.flatnonzero(~taken)
        if len(pool) > pool_size:
            leverage = [column_norms(whitening @ block) for block in _single_blocks(basis, offers[pool])]
            pool = pool[_ranked(np.concatenate(leverage), size, random)[:pool_size]]
        values = np.hstack(list(_single_blocks(basis, offers[pool])))
        for _ in range(ROUNDS_PER_POOL):
            batch = _batch(whitening @ values, random)
            taken[pool[batch]] = True
            fresh = values[:, batch].astype(float)
            gram += fresh @ fresh.T
            whitening = _whitening(gram).astype(np.float32)
            pool, values = np.delete(pool, batch), np.delete(values, batch, axis=1)
    return np.flatnonzero(taken)


def _single_blocks(basis: Basis, points: Array) -> Iterator[Array]:
    return (values.astype(np.float32) for _, (values,) in basis.stream(points, 0, SEARCH))


def _batch(values: Array, random: np.random.Generator) -> Array:
    """Columns of whitened values: N by greedy steps, which find every tip and island, and others by lot."""
    size = len(values)
    order = _ranked(column_norms(values), size, random)
    shortlist = order[: (1 + SHORTLIST_PER_NODE) * size]
    peaks = greedy(values[:, shortlist].astype(float))
    return np.r_[shortlist[peaks], np.delete(order, peaks)[: (BATCH_PER_NODE - 1) * size]]


def _ranked(leverage: Array, sure: int, random: np.random.Generator) -> Array:
    """All indices: the `sure` ones of highest leverage, then the others as drawn without replacement."""
    # Sorting by log(chance) plus Gumbel noise is such a draw.
    score = DRAW_POWER * np.log(leverage.astype(float) + TINY) + random.gumbel(size=len(leverage))
    score[np.argsort(-leverage, kind="stable")[:sure]] = np.inf
    return np.argsort(-score, kind="stable")


def _whitening(gram: Array) -> Array:
    """The matrix that makes a basis with this Gram matrix orthonormal."""
    return np.linalg.inv(np.linalg.cholesky(gram))


def _from_first_pieces(atlas: Atlas, degree: int, chosen: WamPoints) -> WamPoints:
    """The points as the whole WAM has them: one that pieces share has the first's number and rounding."""
    shared = np.flatnonzero(chosen.on_edge)
    twins, owners = _edge_points_near(atlas, degree, chosen.points[shared])
    # Each chosen point is among the twins, which come first and so are what it is welded to.
    first = weld(np.r_[twins, chosen.points[shared]], 2 * atlas.rounding)[len(twins) :]
    points, piece = chosen.points.copy(), chosen.piece.astype(np.int32)
    points[shared], piece[shared] = twins[first], owners[first]
    return _distinct(atlas, WamPoints(points, piece, chosen.on_edge).taken(np.argsort(piece, kind="stable")))


def _edge_points_near(atlas: Atlas, degree: int, points: Array) -> tuple[Array, Array]:
    """The WAM's points on edges that may be one of `points` but for rounding, in order, and their pieces."""
    corner = atlas.bounds[0]
    keys, reach = np.r_[np.sort((points - corner) @ _SKEW), np.inf], 8 * atlas.rounding.max()
    found, owners = [], []
    for start, group in atlas.numbered():
        u, v = group.wam_grid(degree).flat()
        u, v = u[_on_edge(u, v)], v[_on_edge(u, v)]
        for part in blocks(len(group), SMALL_BLOCK // max(len(u), 1)):
            block = group.points(np.arange(part.start, part.stop)[:, None], u, v)
            key = (block - corner) @ _SKEW
            near = keys[np.searchsorted(keys, key - reach)] <= key + reach
            found.append(block[near])
            owners.append(start + part.start + np.nonzero(near)[0])
    return np.concatenate(found), np.concatenate(owners)


def _on_edge(u: Array, v: Array) -> Array:
    return (np.abs(u) == 1) | (np.abs(v) == 1)


def _distinct(atlas: Atlas, mesh: WamPoints) -> WamPoints:
    return mesh.taken(weld(mesh.points, 2 * atlas.rounding) == np.arange(len(mesh.points)))
