"""Choosing N of many points so that their Vandermonde determinant is large.

Arrays of values are ``(N, points)``; the kernels take ``(cells, N, points)``, and one domain is a stack of
one. Only the greedy start differs: `greedy` pivots on a pool of one wide matrix, a stack on all its columns.
"""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager

import numpy as np

from wam_geom.support.arrays import Array
from wam_geom.support.tolerances import HALF_DIGITS, SEARCH, TINY_SINGLE

EXCHANGE_GAIN = 1.01
"""The least growth of the determinant worth an exchange. Half of it, or twice, moves the constant by 2%."""
MIN_POOL = 256
"""Columns that `greedy` pivots on at a time. With fewer, calls would cost more than their arithmetic."""
SWAPS_PER_NODE, MAX_CLIMBS = 8, 100
"""Guards against cycling by rounding; exact exchanges end by themselves, as each raises the determinant."""
SMALL_MATRIX = 4000
"""Entries up to which exchanges run on all the columns, as picking a pool would take longer."""
SHORT_VECTOR = 32
"""Up to this length, one loop over a large stack is faster than a call of BLAS for each cell."""
RIDGE = 2
"""Times N roundings, added to a Gram matrix's diagonal: above its own error, so that it stays definite."""
USUAL_LEBESGUE, PERSISTENCE = 2.4, 4
"""Above 2.4 sqrt(N), about 1.7 times the degree, four times the escapes are tried.

Half that threshold lowers the Lebesgue constant by 5%, for 1.6 times the time.
"""
ESCAPE_SIZES, ESCAPE_POWERS = (1, 3), (0.25, 1)
"""Ranges, so that escapes differ: nodes freed over sqrt(N), and the pull of high Lebesgue values."""


@contextmanager
def _without_false_alarms() -> Iterator[None]:
    """With AVX-512, OpenBLAS multiplies rows of five single floats rightly, but may flag its unused lanes."""
    with np.errstate(invalid="ignore"):
        yield


def column_norms(values: Array) -> Array:
    """Squared lengths of the columns; in an orthonormal basis, the points' leverages."""
    return np.einsum("...ij,...ij->...j", values, values)


@_without_false_alarms()
def pivot(values: Array, count: int, floor: float = -np.inf) -> tuple[Array, Array]:
    """The paper's greedy steps on each matrix of a stack: chosen columns and their directions.

    Stops early when the longest remaining column's squared length is below `floor`.
    """
    cells = np.arange(len(values))
    norms = column_norms(values)
    chosen = np.empty((len(values), count), dtype=int)
    directions = np.empty((len(values), count, values.shape[1]), dtype=values.dtype)
    for k in range(count):
        best = norms.argmax(axis=1)
        if k and norms[cells, best].min() < floor:
            return chosen[:, :k], directions[:, :k]
        column = values[cells, :, best]
        column -= _projection(column, directions[:, :k])
        column /= np.maximum(np.sqrt(column_norms(column.T)), TINY_SINGLE)[:, None]
        norms -= (column[:, None] @ values)[:, 0] ** 2
        norms[cells, best] = -np.inf
        chosen[:, k], directions[:, k] = best, column
    return chosen, directions


def _projection(vectors: Array, directions: Array) -> Array:
    """Of each vector, ``(cells, N)``, on its cell's orthonormal `directions`, ``(cells, k, N)``."""
    if vectors.shape[1] <= SHORT_VECTOR < len(vectors):
        return np.einsum("ck,ckn->cn", np.einsum("ckn,cn->ck", directions, vectors), directions)
    return (vectors[:, None] @ directions.swapaxes(1, 2) @ directions)[:, 0]


@_without_false_alarms()
def greedy(values: Array) -> Array:
    """The columns that QR with column pivoting picks, up to ties, with the bulk in matrix products.

    Residual lengths only fall, so a pivot from a pool of the longest columns is the true one for as
    long as it beats the best column outside the pool. Needs a well-conditioned basis.
    """
    size = len(values)
    norms = column_norms(values)
    chosen, directions = np.empty(0, dtype=int), np.empty((0, size), dtype=values.dtype)
    projections = np.empty_like(values)
    while (done := len(chosen)) < size:
        order = np.argsort(-norms, kind="stable")[: len(norms) - done]
        pool, outside = np.split(order, [max(size, MIN_POOL)])
        residual = values[:, pool] - directions.T @ projections[:done, pool]
        floor = norms[outside[0]] if len(outside) else -np.inf
        picks, found = (result[0] for result in pivot(residual[None], size - done, floor))
        fresh = np.matmul(found, values, out=projections[done : done + len(found)])
        norms -= column_norms(fresh)
        norms[pool[picks]] = -np.inf
        chosen, directions = np.r_[chosen, pool[picks]], np.r_[directions, found]
    return chosen


def complement(fixed: Array) -> Array:
    """Orthonormal rows ``(N - k, N)`` of the polynomials that vanish at k fixed columns, by degree."""
    rows = np.linalg.qr(fixed, mode="complete")[0][:, fixed.shape[1] :].T
    # Echelon form from the top degree down puts the lowest degrees first, as Leja points need.
    done = 0
    for column in range(len(fixed) - 1, -1, -1):
        entries = rows[: len(rows) - done, column]
        if (length := np.linalg.norm(entries)) > HALF_DIGITS:
            mirror = entries.copy()
            mirror[-1] += np.copysign(length, mirror[-1])
            rows[: len(mirror)] -= np.outer(2 * mirror / (mirror @ mirror), mirror @ rows[: len(mirror)])
            done += 1
    return rows


def orthonormal_rows(values: Array) -> Array:
    """Orthonormal rows with the span of those of each matrix, by Cholesky's method.

    Where the square of the condition exceeds the precision, some rows come out shorter than 1.
    """
    gram, rows = values @ values.swapaxes(1, 2), np.arange(values.shape[1])
    ridge = RIDGE * len(rows) * np.finfo(values.dtype).eps
    while True:
        gram[:, rows, rows] *= 1 + ridge
        try:
            return _inverse_of_lower(np.linalg.cholesky(gram)) @ values
        except np.linalg.LinAlgError:  # very long rows round more
            if (ridge := 10 * ridge) > 1:
                raise


def _inverse_of_lower(lower: Array) -> Array:
    """By substitution in the whole stack, which for small matrices is several times as fast as `inv`."""
    rows = np.arange(lower.shape[1])
    inverse = np.zeros(lower.shape, lower.dtype)
    inverse[:, rows, rows] = reciprocals = 1 / lower[:, rows, rows]
    scaled = lower * -reciprocals[:, :, None]
    for k in rows[1:]:
        np.matmul(scaled[:, k : k + 1, :k], inverse[:, :k, :k], out=inverse[:, k : k + 1, :k])
    return inverse


def _columns(values: Array, index: Array) -> Array:
    """The columns `index`, ``(cells, k)``, of each matrix: shape ``(cells, N, k)``."""
    return values[np.arange(len(values))[:, None], :, index].swapaxes(1, 2)


def _greedy_start(values: Array) -> tuple[Array, Array]:
    """The greedy columns of each matrix, and the inverse of their square."""
    chosen, directions = pivot(values, values.shape[1])
    # In the basis of the directions, the square is triangular.
    lower = _columns(values, chosen).swapaxes(1, 2) @ directions.swapaxes(1, 2)
    return chosen, _inverse_of_lower(lower).swapaxes(1, 2) @ directions


def select_in_stack(values: Array, fewest: int, most: int, acceptable: float) -> Array:
    """`greedy` and `exchange` for each matrix of a stack, with orthonormal rows; columns ``(cells, N)``.

    Each tries the `fewest` escapes, and up to the `most` while its Lebesgue constant is not `acceptable`.
    """
    chosen, inverse = _greedy_start(values)
    return _improve(inverse @ values, chosen, fewest, most, acceptable)


def exchange(values: Array, chosen: Array, escapes: int = 0) -> Array:
    """Improve `chosen` until no exchange of one column raises the determinant by `EXCHANGE_GAIN`.

    There are many such local maxima. Each of the `escapes` selects afresh the nodes that weigh most at
    the Lebesgue function's peak and climbs again; the maximum with the lowest Lebesgue constant is kept.
    While that constant is unusually high, up to `PERSISTENCE` times as many are tried.
    """
    cardinals = np.linalg.inv(values[:, chosen].astype(float)).astype(values.dtype) @ values
    usual = USUAL_LEBESGUE * len(chosen) ** 0.5
    return _improve(cardinals[None], chosen[None].copy(), escapes, PERSISTENCE * escapes, usual)[0]


@_without_false_alarms()
def _improve(cardinals: Array, chosen: Array, fewest: int, most: int, acceptable: float) -> Array:
    """Climb, then try the `fewest` escapes, and up to the `most` in cells that are above `acceptable`."""
    lebesgue, random = _climb(cardinals, chosen), np.random.default_rng(0)
    cells = np.arange(len(chosen))
    for attempt in range(most):
        if attempt >= fewest and not (high := lebesgue.max(axis=1) >= acceptable).all():
            cells, cardinals, lebesgue = cells[high], cardinals[high], lebesgue[high]
            if not len(cells):
                break
        trial, trial_chosen = cardinals.copy(), chosen[cells]
        _escape(trial, trial_chosen, lebesgue, random)
        trial_lebesgue = _climb(trial, trial_chosen)
        better = trial_lebesgue.max(axis=1) < (1 - SEARCH) * lebesgue.max(axis=1)
        cardinals[better], lebesgue[better] = trial[better], trial_lebesgue[better]
        chosen[cells[better]] = trial_chosen[better]
    return chosen


def _escape(cardinals: Array, chosen: Array, lebesgue: Array, random: np.random.Generator) -> None:
    """Select afresh, in place, the nodes that weigh most at the peak of the `lebesgue` function."""
    cells = np.arange(len(chosen))[:, None]
    count = int(chosen.shape[1] ** 0.5 * random.uniform(*ESCAPE_SIZES))
    at_peak = cardinals[cells[:, 0], :, lebesgue.argmax(axis=1)]
    rows = np.argsort(-np.abs(at_peak), axis=1)[:, :count]
    pull = (lebesgue / lebesgue.max(axis=1, keepdims=True)) ** random.uniform(*ESCAPE_POWERS)
    local = orthonormal_rows(cardinals[cells, rows] * pull[:, None])
    chosen[cells, rows] = pivot(local, rows.shape[1])[0]
    _update(cardinals, chosen, rows)


def _climb(cardinals: Array, chosen: Array) -> Array:
    """Exchange in place, up to a local maximum; return the Lebesgue functions ``(cells, points)``.

    Exchanges are memory-bound, so in a large matrix they run on each cardinal function's peak alone, and
    one matrix product then brings all other columns up to date.
    """
    if cardinals[0].size <= SMALL_MATRIX:
        _swap(cardinals, chosen)
        return np.einsum("cij->cj", np.abs(cardinals))
    cells, peaks = np.arange(len(chosen)), np.array([_peaks(matrix) for matrix in cardinals])
    for _ in range(MAX_CLIMBS):
        heights = np.abs(cardinals[cells[:, None], np.arange(chosen.shape[1]), peaks[cells]])
        counts = (heights > EXCHANGE_GAIN).sum(axis=1)
        cells, heights = cells[counts > 0], heights[counts > 0]
        if not len(cells):
            break
        pool = peaks[cells[:, None], np.argsort(-heights, axis=1)[:, : counts.max()]]
        picks = np.full(heights.shape, -1)
        _swap(cardinals[cells[:, None], :, pool].swapaxes(1, 2).copy(), picks)
        # One cell at a time, since a large matrix then stays in the cache from one pass to the next.
        for cell, columns, pick in zip(cells, pool, picks, strict=True):
            moved = np.flatnonzero(pick >= 0)
            chosen[cell, moved] = columns[pick[moved]]
            _update(cardinals[cell, None], chosen[cell, None], moved[None])
            peaks[cell] = _peaks(cardinals[cell])
    return np.array([np.abs(matrix).sum(axis=0) for matrix in cardinals])


def _peaks(cardinals: Array) -> Array:
    """The column at which each row is largest in size, without a copy of the matrix."""
    rows, highs, lows = np.arange(len(cardinals)), cardinals.argmax(axis=1), cardinals.argmin(axis=1)
    return np.where(cardinals[rows, highs] > -cardinals[rows, lows], highs, lows)


def _swap(cardinals: Array, chosen: Array) -> None:
    """Exchange nodes, in place, while a cardinal function is above `EXCHANGE_GAIN` at some column.

    Each exchange multiplies the determinant by that value (maxvol; Goreinov et al. 2010).
    """
    cells, active = np.arange(len(cardinals)), cardinals
    own = cells
    for _ in range(SWAPS_PER_NODE * cardinals.shape[1]):
        row, column = np.divmod(np.abs(active).reshape(len(cells), -1).argmax(axis=1), active.shape[2])
        height = active[own, row, column]
        if not (gains := np.abs(height) > EXCHANGE_GAIN).all():
            if active is not cardinals:
                cardinals[cells[~gains]] = active[~gains]
            if not gains.any():
                return
            cells, active, row, column, height = (a[gains] for a in (cells, active, row, column, height))
            own = own[: len(cells)]
        change = active[own, :, column]
        change[own, row] -= 1
        active -= np.einsum("ci,cj->cij", change / height[:, None], active[own, row])
        chosen[cells, row] = column
    cardinals[cells] = active


def _update(cardinals: Array, chosen: Array, rows: Array) -> None:
    """Make the functions cardinal again, in place, after the nodes `rows`, ``(cells, k)``, have moved."""
    cells = np.arange(len(rows))[:, None]
    change = _columns(cardinals, chosen[cells, rows])
    square = change[cells, rows]
    change[cells, rows, np.arange(rows.shape[1])] -= 1
    factors, moved = change @ np.linalg.inv(square), cardinals[cells, rows]
    if len(cardinals) == 1:  # unlike `@`, this is fast for a single row too
        cardinals[0] -= np.dot(factors[0], moved[0])
    else:
        cardinals -= factors @ moved


def leja(values: Array) -> Array:
    """Discrete Leja points (Bos et al. 2010): the row pivots of LU, for a basis in order of degree."""
    from scipy.linalg import lu_factor

    order = np.arange(values.shape[1])
    for k, other in enumerate(lu_factor(values.T, check_finite=False)[1]):
        order[[k, other]] = order[[other, k]]
    return order[: len(values)]
