"""Which cells of a job are solved in stacks, and how those are grouped."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np
import shapely

from wam_geom.cells.jobs import Job
from wam_geom.cells.stacks.cutting import curved_stacks, polygon_stacks
from wam_geom.cells.stacks.rules import SPARE_DEGREES
from wam_geom.cells.stacks.stack import Stack
from wam_geom.planar.curved.outlines import Outlines
from wam_geom.support.arrays import Array
from wam_geom.support.checks import MAX_DEGREE, dimension
from wam_geom.support.tolerances import ACCURATE

STACKED_METHODS = ("fekete", "interior", "compressed", "minimal", "gauss")
MAX_STACKED_DEGREE = {"fekete": 24, "interior": 24, "compressed": 24, "minimal": 24, "gauss": MAX_DEGREE}
"""Stacks save calls. At higher degrees arithmetic dominates, and a single domain does less of it."""
MAX_STACKED_POINTS = {"compressed": 6000, "minimal": 30_000, "gauss": 10**6}
"""For a rule. A single domain builds its basis on a few of its points, which repays its set-up from here."""
MAX_WEIGHTED_VALUES = 10**7
"""Of the basis on one cell's finest rule for a weight: 80 MB. A single domain streams them."""
FEW_FAMILIES, MAX_FAMILY_DEGREE = 8, 8
"""A family's minimal rule is as small as a single domain's. A stack can match that only at low degree."""
MOST_WORK, WORK_PER_POINT = {"fekete": 750_000, "interior": 4_000_000}, 10
"""A cell's candidates times (N + 10), at which a stack and a single domain take equally long on stars.

It holds from degree 2 to 20, so the time does not jump where cells leave the stacks. A single domain
needs a rule of twice the degree for interior nodes, and catches up later.
"""
SHORT_FAN = 8
"""Fans of fewer pieces share a stack, as nearly all Voronoi cells do. Longer ones at most double."""


def suits_stacks(job: Job, count: int) -> bool:
    """Whether stacks serve so many cells, apart from those that are too large or too coarse for them."""
    if job.method == "minimal" and job.weight is not None:
        return False
    if job.method == "minimal" and job.is_shared:
        return count > FEW_FAMILIES and job.degree <= MAX_FAMILY_DEGREE
    return job.method in STACKED_METHODS and job.degree <= MAX_STACKED_DEGREE[job.method]


def job_stacks(
    job: Job, index: Array, polygons: Array, outlines: Outlines | None
) -> Iterator[tuple[Array, Stack]]:
    """The stacks of the cells of a chunk that suit one, each with its cells' places in the chunk."""
    if suits_stacks(job, len(index)):
        yield from (_rule_stacks if job.is_rule else _node_stacks)(job, index, polygons, outlines)


def _rule_stacks(
    job: Job, index: Array, polygons: Array, outlines: Outlines | None
) -> Iterator[tuple[Array, Stack]]:
    per_piece = (job.degree // 2 + 2) ** 2
    per_point = 8 if job.method == "gauss" else dimension(job.degree)
    most, fine = MAX_STACKED_POINTS[job.method] // per_piece, ~job.is_too_coarse(polygons)
    if job.weight is not None:
        per_piece, per_point = ((job.degree + SPARE_DEGREES[-1]) // 2 + 2) ** 2, dimension(job.degree)
        most = min(most, MAX_WEIGHTED_VALUES // (per_piece * per_point))
    if outlines is None:
        small = np.flatnonzero(fine & (shapely.get_num_coordinates(polygons) <= most))
        for stack in polygon_stacks(polygons[small], per_piece * per_point) if len(small) else ():
            yield small[stack.cells], stack
    elif fine.any():
        # A curved piece has about twice the Gauss points of a straight one.
        for stack in curved_stacks(outlines.taken(index[fine]), most // 2, 2 * per_piece * per_point):
            yield np.searchsorted(index, stack.cells), stack


def _node_stacks(
    job: Job, index: Array, polygons: Array, outlines: Outlines | None
) -> Iterator[tuple[Array, Stack]]:
    fine = np.flatnonzero(~job.is_too_coarse(polygons))
    if outlines is None:
        for places, stack in _straight_node_stacks(job, polygons[fine]):
            yield fine[places], stack
    elif len(fine):
        most = _most_points(job) // _per_piece(job)
        for stack in curved_stacks(outlines.taken(index[fine]), most, 2 * _per_piece(job)):
            yield np.searchsorted(index, stack.cells), stack


def _straight_node_stacks(job: Job, polygons: Array) -> Iterator[tuple[Array, Stack]]:
    sizes, most = shapely.get_num_coordinates(polygons), _most_points(job)
    # A ring of k coordinates has k - 3 triangles.
    suited = sizes - 3 <= most // _per_piece(job)
    has_rings = job.method == "fekete" and job.degree > 0
    if has_rings:  # in a convex cell, vertices add no candidates
        large = np.flatnonzero(~suited)
        hulls = shapely.convex_hull(polygons[large])
        suited[large] = shapely.area(polygons[large]) >= (1 - ACCURATE) * shapely.area(hulls)
    if not len(places := np.flatnonzero(suited)):
        return
    fans: dict[int, list[Stack]] = {}
    for stack in polygon_stacks(polygons[places], 2 * _per_piece(job)):
        pieces = stack.corners.shape[1]
        if has_rings and stack.convex:
            # Padding costs little, and saves the calls of several stacks.
            fans.setdefault((pieces // SHORT_FAN).bit_length(), []).append(stack)
        elif pieces * _per_piece(job) <= most:
            yield places[stack.cells], stack
    for stack in map(_joined_fans, fans.values()):
        yield places[stack.cells], stack


def _most_points(job: Job) -> int:
    return MOST_WORK[job.method] // (dimension(job.degree) + WORK_PER_POINT)


def _per_piece(job: Job) -> int:
    return (job.degree + 3) ** 2


def _joined_fans(fans: list[Stack]) -> Stack:
    """One stack of convex cells, where the shorter fans end in pieces that are just their last vertex."""
    pieces = max(fan.corners.shape[1] for fan in fans)
    padded = []
    for fan in fans:
        count, own = fan.corners.shape[:2]
        padding = np.broadcast_to(fan.corners[:, -1:, 3:], (count, pieces - own, 4, 2))
        padded.append(np.concatenate([fan.corners, padding], axis=1))
    return Stack(np.concatenate([fan.cells for fan in fans]), np.concatenate(padded), convex=True)
