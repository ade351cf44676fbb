"""Gauss and compressed rules on a stack of cells."""

from __future__ import annotations

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from wam_geom.cells.stacks.stack import Stack
from wam_geom.cells.stacks.values import MAX_CHEBYSHEV_DEGREE, chebyshev_values, orthonormal_values
from wam_geom.linalg.caratheodory import compress_stack
from wam_geom.rules.weighted import Weight, sample_weight
from wam_geom.support.arrays import LARGE_BLOCK, Array, blocks
from wam_geom.support.checks import dimension
from wam_geom.support.interval import chebyshev_lobatto, chebyshev_transform
from wam_geom.support.tolerances import NEGLIGIBLE, TINY

AMPLE_POINTS = 2.5
"""Times N. Fewer Gauss points pin the polynomials down only loosely, so a grid is added for the basis."""
GRID_LAG = 9
"""That grid's degree is so much below the rule's. Voronoi cells then keep 13 digits up to degree 20."""
MOST_LIMBS = 4
"""Each limb gains six digits on thin, bent cells. Beyond these a single domain is no slower."""
SPARE_DEGREES = (4, 10, 16, 22)
"""For a weight, in rules that each check the one before. The first suits small cells."""
RESOLVED = 1e-12
"""Two such rules agree so well where the weight is smooth, even if it has lost a few digits."""
RIM, SMOOTH = 1 - 1e-4, 1e-6
"""Gauss points miss a jump that clips a corner. A grid that reaches so far sees it, as a Chebyshev tail above
this share of the weight. The share is loose because the maps of curved pieces lengthen the tail too."""


class StackedRule(NamedTuple):
    """Points ``(cells, n, 2)`` less the stack's origin, their weights, and the error in each cell's moments.

    Some weights may be zero. The error is infinite for a cell that got no rule.
    """

    points: Array
    weights: Array
    residual: Array


def stacked_rule(stack: Stack, degree: int, *, compressed: bool) -> StackedRule:
    """The pieces' Gauss rules, without the points that rounding may put on the boundary."""
    points, weights, is_clear = stack.gauss(degree)
    rule = StackedRule(points, weights * is_clear, np.zeros(len(points)))
    size, count = dimension(degree), points.shape[1]
    if compressed and count > size:
        return _compressed(stack, degree, rule, weights, np.arange(len(weights)))
    # A whole Gauss rule is exact by construction, and needs no basis.
    cut = np.flatnonzero((rule.weights != weights).any(axis=1))
    for part in blocks(len(cut), LARGE_BLOCK // 2 // (count * size)):
        check = _values(stack, points, degree, own := cut[part], 1)[1]
        rule.residual[own] = _residual(check, weights[own], check, rule.weights[own])
    return rule


def weighted_rules(
    stack: Stack, degree: int, weight: Weight, rounding: Array, *, compressed: bool
) -> Iterator[tuple[Array, StackedRule]]:
    """Rules that include the weight, each with its cells' rows in the stack. Rough cells are in none.

    `rounding` is what that of the points may do to each cell's moments. Where no sample of the weight is
    positive, the cell's weights are all zero.
    """
    waiting = np.arange(len(stack.cells))
    coarse, is_clear = _weighted_gauss(stack, degree + SPARE_DEGREES[0], weight, waiting)
    is_seen = coarse.weights.max(axis=1) > 0
    for spare in SPARE_DEGREES[1:]:
        fine, is_fine_clear = _weighted_gauss(stack, degree + spare, weight, waiting)
        unit = np.maximum(fine.weights.max(axis=1, keepdims=True), TINY)
        weights, count = coarse.weights / unit, coarse.weights.shape[1]
        rule = coarse._replace(weights=weights * is_clear)
        check = _values(stack, np.concatenate([coarse.points, fine.points], axis=1), degree, waiting, 1)[1]
        with np.errstate(all="ignore"):  # a cell without weight has an infinite error
            error = _residual(
                check[..., count:], (fine.weights / unit)[waiting], check[..., :count], rule.weights[waiting]
            )
        peak, tail = _peak_and_tail(stack, spare, weight, waiting)
        is_seen[waiting] |= (peak > 0) | fine.weights[waiting].any(axis=1)
        is_resolved = (error <= RESOLVED + rounding[waiting]) & (tail <= SMOOTH * peak)
        if len(own := waiting[is_resolved]):
            if compressed and count > dimension(degree):
                rule = _compressed(stack, degree, rule, rule.weights, own)
            found = StackedRule(
                rule.points[own], (rule.weights * unit)[own], rule.residual[own] + error[is_resolved]
            )
            is_good = rule.residual[own] <= NEGLIGIBLE
            yield own[is_good], StackedRule(*(array[is_good] for array in found))
        if not len(waiting := waiting[~is_resolved]):
            return
        coarse, is_clear = fine, is_fine_clear
    own = waiting[~is_seen[waiting]]
    yield own, StackedRule(*(array[own] for array in coarse))


def _weighted_gauss(stack: Stack, degree: int, weight: Weight, cells: Array) -> tuple[StackedRule, Array]:
    """Gauss rules that include the weight on those `cells`, and which points are surely off the boundary."""
    points, weights, is_clear = stack.gauss(degree)
    weights[cells] *= sample_weight(weight, (points + stack.origin)[cells])
    return StackedRule(points, weights, np.zeros(len(points))), is_clear


def _peak_and_tail(stack: Stack, degree: int, weight: Weight, cells: Array) -> tuple[Array, Array]:
    """The weight's largest value on each of those cells, and its largest last Chebyshev coefficient."""
    line = chebyshev_lobatto(degree)
    values = sample_weight(weight, stack.grid(RIM * line)[cells]).reshape(
        len(cells), -1, len(line), len(line)
    )
    last = chebyshev_transform(degree)[-2:].T
    tail = np.maximum(np.abs(values @ last), np.abs(values.swapaxes(2, 3) @ last))
    return values.max(axis=(1, 2, 3)), tail.max(axis=(1, 2, 3))


def _compressed(stack: Stack, degree: int, gauss: StackedRule, weights: Array, own: Array) -> StackedRule:
    """For the cells `own`, at most N points of `gauss` with the moments of the Gauss `weights`.

    Precision rises where it must.
    """
    shape = len(weights), dimension(degree)
    index, kept, residual = np.zeros(shape, int), np.zeros(shape), np.full(len(weights), np.inf)
    for limbs in range(1, MOST_LIMBS + 1):
        values, check = _values(stack, gauss.points, degree, own, limbs)
        index[own], kept[own] = compress_stack(values, gauss.weights[own])
        residual[own] = _residual(
            check, weights[own], np.take_along_axis(check, index[own, None], 2), kept[own]
        )
        if check is values or not len(own := own[residual[own] > NEGLIGIBLE]):
            break
    return StackedRule(np.take_along_axis(gauss.points, index[..., None], axis=1), kept, residual)


def _values(stack: Stack, points: Array, degree: int, cells: Array, limbs: int) -> tuple[Array, Array]:
    """A basis at the Gauss points of those cells, and the same again to check a rule by."""
    if stack.convex and degree <= MAX_CHEBYSHEV_DEGREE:
        return (values := chebyshev_values(points[cells], degree)), values
    # No polynomial is larger on a few points than on the cell, so a small set only makes the check stricter.
    support = points
    if points.shape[1] < AMPLE_POINTS * dimension(degree) or limbs > 1:
        is_lone = stack.corners.shape[1] == 1
        line = chebyshev_lobatto(degree if is_lone else max(min(degree - GRID_LAG, degree // 2 + 1), 2))
        support = np.concatenate([points, stack.grid(line) - stack.origin], axis=1)
    return orthonormal_values(support[cells], degree, points.shape[1], limbs)


def _residual(values: Array, weights: Array, kept_values: Array, kept: Array) -> Array:
    moments = values @ weights[..., None]
    errors = np.abs(kept_values @ kept[..., None] - moments).max(axis=(1, 2)) / moments[:, 0, 0]
    return np.nan_to_num(errors, nan=np.inf, posinf=np.inf)
