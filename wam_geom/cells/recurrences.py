"""The recurrences that give each cell's orthonormal polynomials: building them in stacks, and running them.

A stack is built in doubles, on Gauss points that are measured from a vertex of each cell. It is then replayed
on the points of another rule, and the cells whose values drift are built again with more limbs.
"""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from wam_geom.cells.stacks.stack import Stack
from wam_geom.polynomials.basis import DRIFT_MARGIN, MAX_LIMBS, Basis, arnoldi, measure_drift
from wam_geom.support.arrays import CACHE_BLOCK, Array, blocks, groups, ragged_range
from wam_geom.support.checks import check_size, dimension
from wam_geom.support.tolerances import ACCURATE, TINY

WORKING_TABLES = 4
"""Building and checking hold about so many tables of a cell's values at once, for each limb."""


class Recurrence(NamedTuple):
    """The polynomials of a stack of cells: `gain` times the values of `basis`, mixed by any `correction`.

    With limbs, the rounding of the steps to doubles shows in the mass matrix. The correction takes it out,
    and is lower triangular, which keeps the order of degree.
    """

    basis: Basis
    gain: Array
    correction: Array | None

    def taken(self, rows: Array) -> Recurrence:
        correction = None if self.correction is None else self.correction[rows]
        return Recurrence(self.basis.taken(rows), self.gain[rows], correction)

    def finished(self, values: Array, degree: int) -> Array:
        """From values ``(..., cells, n, points)`` of `basis`. Polynomials that it did not reach are zero."""
        values = self.gain[:, None, None] * (values if self.correction is None else self.correction @ values)
        if missing := dimension(degree) - self.basis.size:
            values = np.pad(values, [(0, 0)] * (values.ndim - 2) + [(0, missing), (0, 0)])
        return values


@dataclass(frozen=True, eq=False)
class Recurrences:
    """For each cell: its place among the `stacks`, -1 if it is empty, and its `row` and `origin` there."""

    degree: int
    stacks: tuple[Recurrence, ...]
    stack: Array
    row: Array
    origin: Array

    def taken(self, cells: Array) -> Recurrences:
        return replace(self, stack=self.stack[cells], row=self.row[cells], origin=self.origin[cells])

    def blocks(self, cell: Array, local: Array, order: int) -> Iterator[tuple[Array, Array]]:
        """For points ``(T, m, 2)`` of T cells, less their `origin`: blocks of rows ``(c, r)`` and their jets.

        Each line of rows is of one cell, and may repeat its last. The jets are ``(J, c, N, r * m)``, for the
        values and the derivatives up to `order`. Rows of empty cells are left out.
        """
        by_cell = np.argsort(cell, kind="stable")
        by_cell = by_cell[self.stack[cell[by_cell]] >= 0]
        most = max(CACHE_BLOCK // (dimension(self.degree) * dimension(order) * max(local.shape[1], 1)), 1)
        place = ragged_range(np.unique(cell[by_cell], return_counts=True)[1])[1]
        starts = np.flatnonzero(place % most == 0)
        counts, owner = np.diff(starts, append=len(by_cell)), cell[by_cell[starts]]
        for (stack, _), alike in groups(self.stack[owner], np.ceil(np.log2(counts)).astype(int)):
            longest = counts[alike].max()
            for part in blocks(len(alike), most // longest):
                runs = alike[part]
                rows = by_cell[starts[runs, None] + np.minimum(np.arange(longest), counts[runs, None] - 1)]
                own = self.stacks[stack].taken(self.row[owner[runs]])
                jets = own.basis.jets(local[rows].reshape(len(runs), -1, 2), order)
                yield rows, own.finished(jets, self.degree)

    def jets(self, cell: Array, local: Array, order: int, coefficients: Array | None = None) -> Array:
        """Shape ``(J, T, m, N)``; or ``(J, T, m, k)``, of the sums with `coefficients` ``(cells, N, k)``."""
        width = dimension(self.degree) if coefficients is None else coefficients.shape[-1]
        dtype = float if coefficients is None else coefficients.dtype
        result = np.zeros((dimension(order), *local.shape[:2], width), dtype=dtype)
        for rows, jets in self.blocks(cell, local, order):
            jets = jets.swapaxes(-1, -2)
            if coefficients is not None:
                jets = jets @ coefficients[cell[rows[:, 0]]]
            result[:, rows] = jets.reshape(len(result), *rows.shape, *result.shape[2:])
        return result


def recurrences(stacks: Iterable[Stack], count: int, degree: int) -> tuple[Recurrences, Array, Array]:
    """For `count` cells. Also each one's largest error in the mass matrix, and the area of its pieces."""
    built: list[Recurrence] = []
    stack, row, origin = np.full(count, -1), np.zeros(count, dtype=int), np.zeros((count, 2))
    errors, areas = np.zeros((2, count))
    for pieces in stacks:
        rule, check = (_Rule(*pieces.gauss(exact)[:2]) for exact in (2 * degree, 2 * degree + 2))
        origin[pieces.cells], areas[pieces.cells] = pieces.origin[:, 0], rule.weights.sum(axis=1)
        for cells, recurrence, error in _built(pieces.cells, rule, check, degree):
            stack[cells], row[cells], errors[cells] = len(built), np.arange(len(cells)), error
            built.append(recurrence)
    return Recurrences(degree, tuple(built), stack, row, origin), errors, areas


class _Rule(NamedTuple):
    points: Array
    weights: Array

    def taken(self, rows: Array) -> _Rule:
        return _Rule(self.points[rows], self.weights[rows])


def _built(cells: Array, rule: _Rule, check: _Rule, degree: int) -> Iterator[tuple[Array, Recurrence, Array]]:
    """Some of the `cells` at a time, with their recurrence and the errors of their mass matrices."""
    waiting = [(np.arange(len(cells)), degree, 1)]
    while waiting:
        rows, wanted, limbs = waiting.pop()
        check_size(
            f"the basis of degree {degree} on cell {cells[rows[0]]}",
            memory=8 * WORKING_TABLES * limbs * dimension(degree) * check.weights.shape[1],
            remedy="Lower the degree, or simplify the cell or cut it into several",
        )
        recurrence = _orthonormalised(rule.taken(rows), wanted, limbs)
        if recurrence.basis.degree < wanted and len(rows) > 1:  # one cell stops its whole stack
            waiting += [(half, wanted, limbs) for half in np.array_split(rows, 2)]
            continue
        points, weights = check.taken(rows)
        values = recurrence.basis.values(points)
        steady = DRIFT_MARGIN * measure_drift(recurrence.basis, points, values)[:, -1] <= ACCURATE
        values = recurrence.finished(values, degree) * np.sqrt(weights[:, None])
        with np.errstate(over="ignore", invalid="ignore"):
            errors = np.abs(values @ values.swapaxes(1, 2) - np.eye(dimension(degree))).max(axis=(1, 2))
        if limbs == 1:  # a thin cell coarsens the steps of its whole stack, which only a correction mends
            steady &= errors <= ACCURATE
        if steady.any():
            yield cells[rows[steady]], recurrence.taken(steady), errors[steady]
        if not steady.all():
            more = min(2 * limbs, MAX_LIMBS)
            waiting.append((rows[~steady], wanted if more > limbs else recurrence.basis.degree - 1, more))


def _orthonormalised(rule: _Rule, degree: int, limbs: int) -> Recurrence:
    areas = rule.weights.sum(axis=1)
    scale = np.sqrt(rule.weights / areas[:, None])
    basis, weighted = arnoldi(rule.points, degree, limbs, scale)
    if limbs == 1:
        return Recurrence(basis, areas**-0.5, None)
    # Limbs hold numbers up to about 1, and on a part of little area the polynomials are far larger.
    largest = (np.abs(weighted).max(axis=1) / scale.clip(TINY)).max()
    triangle = np.linalg.qr(weighted.swapaxes(1, 2), mode="r")
    triangle *= np.sign(np.diagonal(triangle, axis1=1, axis2=2))[..., None]
    correction = np.linalg.inv(triangle).swapaxes(1, 2)
    return Recurrence(replace(basis, constant=1 / largest), largest * areas**-0.5, correction)
