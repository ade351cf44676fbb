"""What a worker does with a chunk of cells: small ones in stacks, the others one at a time."""

from __future__ import annotations

import numpy as np

from wam_geom.cells.jobs import Job, Solved
from wam_geom.cells.slivers import unchecked_rule
from wam_geom.cells.stacks.grouping import job_stacks
from wam_geom.cells.stacks.minimal import minimal_rules
from wam_geom.cells.stacks.nodes import stacked_nodes
from wam_geom.cells.stacks.rules import stacked_rule, weighted_rules
from wam_geom.domains.curved import CurvedRegion
from wam_geom.domains.domain import Domain, region_of
from wam_geom.domains.polygon import PolygonRegion
from wam_geom.linalg.maxvol import exchange, greedy
from wam_geom.nodes.interpolation import interpolation_nodes
from wam_geom.planar.curved.outlines import Outlines
from wam_geom.polynomials.basis import orthonormalise
from wam_geom.rules.geodesic import narrowed
from wam_geom.rules.rule import cubature
from wam_geom.rules.weighted import Weight, ZeroWeight, sample_weight
from wam_geom.support.arrays import Array
from wam_geom.support.errors import WamGeomError, collected_warnings
from wam_geom.support.tolerances import NEGLIGIBLE


def solve_chunk(job: Job, index: Array, polygons: Array, outlines: Outlines | None = None) -> Solved:
    """Solve valid `polygons`, which are the cells `index`; or, if they are all curved, their `outlines`."""
    solved, waiting = Solved(), np.ones(len(index), dtype=bool)
    rounding = job.rounding_error(polygons)
    stacked = job_stacks(job, index, polygons, outlines)
    if job.method == "minimal" and job.weight is None:
        for (own, points, weights), residual in minimal_rules(job, stacked, polygons, outlines):
            solved.add(index[own], points, weights, residual)
            waiting[own] = False
    for own, stack in stacked:  # none are left of a minimal job
        if job.weight is not None:
            good = np.zeros(len(own), dtype=bool)
            for rows, (points, weights, residual) in weighted_rules(
                stack, job.degree, job.weight, rounding[own], compressed=job.method == "compressed"
            ):
                solved.add(
                    index[own[rows]], points + stack.origin[rows], weights, residual + rounding[own[rows]]
                )
                good[rows] = True
        elif job.is_rule:
            points, weights, residual = stacked_rule(stack, job.degree, compressed=job.method == "compressed")
            points += stack.origin
            good = residual <= NEGLIGIBLE
            solved.add(index[own[good]], points[good], weights[good], (residual + rounding[own])[good])
        else:
            points, good = stacked_nodes(job, stack)
            solved.add(index[own[good]], points[good])
        waiting[own[good]] = False
    for place in np.flatnonzero(waiting):
        cell = index[place : place + 1]
        region = PolygonRegion(polygons[place]) if outlines is None else CurvedRegion(outlines.taken(cell))
        with collected_warnings() as messages:
            try:
                solved.add(cell, *(np.array([a]) for a in _single(job, Domain(region))))
            except WamGeomError as error:
                solved.failures[cell.item()] = str(error)
        if messages:
            solved.notes[cell.item()] = messages[0]
    return solved


def _single_rule(job: Job, domain: Domain) -> tuple[Array, Array, float]:
    try:
        pieces = domain.pieces()
        with collected_warnings():  # the residual tells what they would
            rule = cubature(domain, job.degree, method=job.method, pieces=pieces)
    except WamGeomError:
        points, weights = unchecked_rule(
            region_of(domain).outline, job.degree, compressed=job.method != "gauss"
        )
        # Polynomials of mean square 1 may vary across the thinnest arm, where nothing was checked.
        return points, weights, 1.0
    return rule.points, rule.weights, rule.residual


def _single_weighted_rule(job: Job, weight: Weight, domain: Domain) -> tuple[Array, Array, float]:
    try:
        rule = cubature(domain, job.degree, method=job.method, weight=narrowed(weight, domain.bounds))
    except ZeroWeight:
        return np.empty((0, 2)), np.empty(0), 0.0
    except WamGeomError:
        if not job.is_too_coarse(np.array([region_of(domain).outline], dtype=object)).item():
            raise
        points, weights, _ = _single_rule(job, domain)
        return points, weights * sample_weight(weight, points), 1.0
    return rule.points, rule.weights, rule.residual


def _single(job: Job, domain: Domain) -> tuple[Array | float, ...]:
    if job.weight is not None:
        return _single_weighted_rule(job, job.weight, domain)
    if job.is_rule:
        return _single_rule(job, domain)
    if job.method != "interior":
        return (interpolation_nodes(domain, job.degree, method=job.method, effort=job.effort).points,)
    # The nodes of a positive rule of twice the degree are inside, and determine the polynomials.
    points = cubature(domain, 2 * job.degree).points
    try:
        values = orthonormalise(points, job.degree)[1]
    except ArithmeticError as error:
        raise WamGeomError(f"the cell is too thin for interior nodes of degree {job.degree}") from error
    return (points[exchange(values, greedy(values))],)
