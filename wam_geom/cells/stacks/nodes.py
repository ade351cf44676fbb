"""Interpolation nodes on a stack of cells.

The greedy steps, the exchanges and the escapes are those of a single domain (`linalg/maxvol.py`), and so is
the recurrence for the basis. The differences:

- Candidates are laid out in advance and all held: rings in a convex cell, and grids on the pieces of any
  other. A single domain searches its WAM, which pays once there are many pieces.
- Monomials are orthonormalised directly, in the cells where that proves accurate.
- Fewer escapes are tried at low degree, where they gain little and would take most of the time.
"""

from __future__ import annotations

import math

import numpy as np

from wam_geom.cells.jobs import Job
from wam_geom.cells.stacks.rings import ring_points
from wam_geom.cells.stacks.stack import Stack
from wam_geom.cells.stacks.values import orthonormal_values
from wam_geom.linalg.maxvol import column_norms, orthonormal_rows, select_in_stack
from wam_geom.polynomials import classical
from wam_geom.polynomials.basis import error_by_degree, whitening_frame
from wam_geom.polynomials.working_set import spread
from wam_geom.support.arrays import CACHE_BLOCK, LARGE_BLOCK, Array, blocks
from wam_geom.support.checks import dimension
from wam_geom.support.interval import chebyshev_lobatto
from wam_geom.support.tolerances import NOISE_TO_WARN

LEBESGUE_PER_DEGREE, LEBESGUE_OFFSET = 1.5, 0.25
"""A cell above this line tries more escapes. It is a little stricter than `maxvol.USUAL_LEBESGUE`."""
ESCAPES_PER_DEGREE, FREE_DEGREE, MORE_ESCAPES = 0.375, 6, 12
"""Escapes of every cell, for each degree above the second number, and further ones of a cell above the line.

At degree 14, three escapes lower the Lebesgue constant by a sixth, in 1.5 times the time.
"""
GRID_PER_NODE = 14
"""The fewest grid points of a cell, over N. Few pieces are large, and need finer grids than the degree's."""
MAX_SINGLE_PRECISION_DEGREE, MAX_CONVEX_MONOMIAL_DEGREE, MAX_MONOMIAL_DEGREE = 4, 20, 14
"""Up to these, monomials serve most Voronoi cells in single and in double precision, and most stars."""
MAX_RANK_LOSS = 0.1
"""How far the leverages may sum to less than N. A polynomial that is lost to rounding takes away 1."""
FRAME_POINTS = 16
"""The fewest candidates that give the monomials' axes. Low degrees lose little by rough ones."""
PROBES = 96
"""Candidates at which the recurrence is checked: few, so that checking costs little beside building."""
ENTRIES_PER_NODE = 30_000
"""Over N, the values in a block of cells: near the fastest blocks at degrees 4, 8 and 14."""
MOST_LIMBS = 3
"""Each limb gains six digits on thin, bent cells. Beyond these a single domain is no slower."""


def stacked_nodes(job: Job, stack: Stack) -> tuple[Array, Array]:
    """Nodes ``(cells, N, 2)``, and the cells in which they are good. The others must be solved alone."""
    points, usable = _candidates(job, stack)
    size = dimension(job.degree)
    chosen, good = np.zeros((len(points), size), dtype=int), np.zeros(len(points), dtype=bool)
    escapes = max(round(ESCAPES_PER_DEGREE * (job.degree - FREE_DEGREE)), 0)
    acceptable = LEBESGUE_PER_DEGREE * job.degree + LEBESGUE_OFFSET
    enough = np.flatnonzero(usable.sum(axis=1) >= (job.degree + 1) ** 2)
    for part in blocks(len(enough), _block_entries(size) // (size * points.shape[1])):
        cells = enough[part]
        values, is_accurate = _basis_values(points[cells], job.degree, stack.convex)
        if (masked := is_accurate & ~usable[cells].all(axis=1)).any():
            # The usable points must determine the polynomials by themselves.
            values[masked] = orthonormal_rows(values[masked] * usable[cells[masked], None])
            is_accurate[masked] = _has_full_rank(values[masked])
        if not is_accurate.all():
            cells, values = cells[is_accurate], values[is_accurate]
        if len(cells):
            chosen[cells] = select_in_stack(values, escapes, escapes + MORE_ESCAPES, acceptable)
            good[cells] = True
    rows = np.arange(len(points))[:, None]
    return points[rows, chosen], good & usable[rows, chosen].all(axis=1)


def _block_entries(size: int) -> int:
    """Small matrices are fastest in the cache. Large ones take many calls, for more cells to share."""
    return min(max(CACHE_BLOCK, ENTRIES_PER_NODE * size), 2 * LARGE_BLOCK)


def _candidates(job: Job, stack: Stack) -> tuple[Array, Array]:
    """Points ``(cells, n, 2)``, and which of them may become nodes."""
    if job.method == "interior" or job.degree == 0:
        points, _, usable = stack.gauss(2 * job.degree + 2)
        return points + stack.origin, usable
    if stack.convex:
        points = ring_points(stack.corners, job.degree)
    else:
        ample = math.isqrt(GRID_PER_NODE * dimension(job.degree) // stack.corners.shape[1])
        points = stack.grid(chebyshev_lobatto(max(job.degree + 2, ample)))
    return points, np.ones(points.shape[:2], dtype=bool)


def _basis_values(points: Array, degree: int, convex: bool) -> tuple[Array, Array]:
    """Orthonormal values ``(cells, N, n)`` in single precision, and the cells in which they are accurate."""
    if degree <= (MAX_CONVEX_MONOMIAL_DEGREE if convex else MAX_MONOMIAL_DEGREE):
        values, is_accurate = _from_monomials(points, degree, convex)
    else:
        values = np.empty((len(points), dimension(degree), points.shape[1]), dtype=np.float32)
        is_accurate = np.zeros(len(points), dtype=bool)
    for limbs in range(1, MOST_LIMBS + 1):
        if not len(cells := np.flatnonzero(~is_accurate)):
            break
        values[cells], is_accurate[cells] = _from_recurrence(points[cells], degree, limbs)
    return values, is_accurate


def _from_monomials(points: Array, degree: int, convex: bool) -> tuple[Array, Array]:
    # With the cells last in memory, the sums over a few points run in long loops.
    sample = np.asfortranarray(points[:, :: max(points.shape[1] // max(degree**2, FRAME_POINTS), 1)])
    centre, whitening = whitening_frame(sample)
    local = whitening.swapaxes(1, 2) @ np.subtract(points.swapaxes(1, 2), centre[..., None], order="C")
    local /= np.abs(local).max(axis=2, keepdims=True)  # the sample may lie on one line
    if convex and degree <= MAX_SINGLE_PRECISION_DEGREE:
        local = local.astype(np.float32)
    values = orthonormal_rows(classical.vandermonde("monomial", local.swapaxes(1, 2), degree))
    is_accurate = _has_full_rank(values)
    # A second pass recovers more digits, which only the recurrence can tell from the coordinates' rounding
    # on a cell with thin arms. A convex cell has none.
    if convex and values.dtype == np.float64 and not is_accurate.all():
        values[~is_accurate] = again = orthonormal_rows(values[~is_accurate])
        is_accurate[~is_accurate] = _has_full_rank(again)
    return values.astype(np.float32, copy=False), is_accurate


def _has_full_rank(values: Array) -> Array:
    return column_norms(values).sum(axis=1) > values.shape[1] - MAX_RANK_LOSS


def _from_recurrence(points: Array, degree: int, limbs: int) -> tuple[Array, Array]:
    """The check moves its points by a rounding, so it also fails where a single domain would warn."""
    probes = spread(points.shape[1], PROBES)
    moved = points[:, probes] + np.spacing(np.abs(points).max(axis=1, keepdims=True))
    values, check = orthonormal_values(points, degree, points.shape[1], limbs, moved)
    return values, error_by_degree(check, values[..., probes])[:, -1] <= NOISE_TO_WARN
