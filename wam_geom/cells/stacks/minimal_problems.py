"""The moments that minimal rules on many cells must match, and the check that they do."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np
import shapely

from wam_geom.cells.stacks.clearance import StackedClearance
from wam_geom.cells.stacks.rules import MOST_LIMBS, stacked_rule
from wam_geom.cells.stacks.stack import Stack
from wam_geom.linalg.caratheodory import polish
from wam_geom.polynomials.basis import DRIFT_MARGIN, Basis, arnoldi, measure_drift, rounding_noise
from wam_geom.polynomials.quick_jets import whitened_jets
from wam_geom.rules.elimination import STEERING, Problem, Rules, allowed_residual
from wam_geom.support.arrays import Array
from wam_geom.support.checks import dimension
from wam_geom.support.interval import chebyshev_lobatto
from wam_geom.support.tolerances import (
    ACCURATE,
    EPS,
    LONG_SUM_NOISE,
    NEGLIGIBLE,
    RESIDUAL_TO_WARN,
    ROUGH,
)

AMPLE_PIECES = 6
"""The Gauss points of so many pieces are 3 N, and pin the polynomials down without a grid."""


class _Tables(NamedTuple):
    """A row for each cell: its place in the chunk, its basis, and its compressed rule less its `origin`."""

    places: Array
    origin: Array
    centre: Array
    whitening: Array
    areas: Array
    moments: Array
    noise: Array
    points: Array
    weights: Array


class CellProblems:
    """Cells whose bases need the same precision. Rules are in whitened coordinates, and sum to 1.

    `start` is the cells' compressed rules, and `rough` and `exact` are the problem at two precisions.
    """

    def __init__(self, parts: list[tuple[Basis, _Tables]], polygons: Array, margins: Array) -> None:
        self._tables = tables = _Tables(*map(np.concatenate, zip(*(own for _, own in parts), strict=True)))
        bases = [basis for basis, _ in parts]
        steps = tuple(map(_joined_steps, zip(*(basis.steps for basis in bases), strict=True)))
        drift = max(basis.drift for basis in bases)
        self._basis = Basis(np.zeros(2), np.eye(2), 1.0, steps, bases[0].limbs, drift)
        self.degree, self.places = len(steps), tables.places
        self._polygons, self._margins = polygons[self.places], margins[self.places]
        self.clearance = StackedClearance(self._polygons, tables.origin, tables.centre, tables.whitening)
        self.exact = Problem(tables.moments, self._jets, self.clearance.inside, self.clearance.to_boundary)
        self.rough = replace(self.exact, jets=partial(self._jets, tolerance=STEERING))
        cells = np.arange(len(self.places))
        self.start = Rules(
            cells, self._whitened(cells, tables.points), tables.weights / tables.areas[:, None]
        )
        self.compressed, self.compressed_residual = self._measured(
            Rules(cells, tables.points + tables.origin[:, None], self.start.weights)
        )
        self._allowed = allowed_residual(self.compressed_residual, tables.noise).clip(max=RESIDUAL_TO_WARN)

    def checked(self, rules: Rules) -> tuple[Rules, Array]:
        """The rules in the user's coordinates, and their residuals: infinite for those that will not do."""
        cells, tables = rules.cells, self._tables
        points = rules.points @ np.linalg.inv(tables.whitening[cells]) + tables.centre[cells, None]
        placed, residual = self._measured(rules._replace(points=points + tables.origin[cells, None]))
        polygons = self._polygons[cells, None]
        is_clear = shapely.contains_xy(polygons, *np.moveaxis(placed.points, -1, 0)) & (
            shapely.distance(shapely.boundary(polygons), shapely.points(placed.points))
            > self._margins[cells, None]
        )
        is_sound = np.where(rules.weights == 0, True, is_clear & (placed.weights > 0)).all(axis=1)
        return placed, np.where(is_sound & (residual <= self._allowed[cells]), residual, np.inf)

    def _measured(self, rules: Rules) -> tuple[Rules, Array]:
        """For points as the user gets them: weights that make up for their rounding, and what is left."""
        cells, weights, moments = rules.cells, rules.weights.copy(), self._tables.moments[rules.cells]
        points = self._whitened(cells, rules.points - self._tables.origin[cells, None])
        values = self._basis_of(cells).values(points)

        def residual() -> Array:
            return np.abs((values @ weights[..., None])[..., 0] - moments).max(axis=1)

        for row in np.flatnonzero(residual() > LONG_SUM_NOISE):
            weights[row] = polish(values[row], weights[row], moments[row])
        return rules._replace(weights=weights * self._tables.areas[cells, None]), residual()

    def _whitened(self, cells: Array, points: Array) -> Array:
        return (points - self._tables.centre[cells, None]) @ self._tables.whitening[cells]

    def _basis_of(self, cells: Array) -> Basis:
        return replace(self._basis, steps=tuple(step[cells] for step in self._basis.steps))

    def _jets(self, cells: Array, points: Array, tolerance: float = ACCURATE) -> Array:
        return whitened_jets(self._basis_of(cells), points, tolerance)


def cell_problems(
    stacks: Iterable[tuple[Array, Stack]], degree: int, polygons: Array, margins: Array
) -> Iterator[CellProblems]:
    """Join stacks, each given with its cells' places in `polygons`, whatever their numbers of pieces.

    A node must be inside its polygon by more than its margin. Cells that have no polygon, no sound basis
    or no compressed rule are left out.
    """
    alike: dict[tuple[int, int], list[tuple[Basis, _Tables]]] = {}
    for places, stack in stacks:
        for basis, tables in _tabulated(places, stack, degree, ~shapely.is_missing(polygons[places])):
            alike.setdefault((basis.limbs, basis.limbs_for(ACCURATE)), []).append((basis, tables))
    for parts in alike.values():
        yield CellProblems(parts, polygons, margins)


def _tabulated(places: Array, stack: Stack, degree: int, wanted: Array) -> Iterator[tuple[Basis, _Tables]]:
    start = stacked_rule(stack, degree, compressed=True)
    _, start_points, start_weights = Rules(places, start.points, start.weights).padded(dimension(degree))
    points, weights, _ = stack.gauss(degree)
    support, pieces = points, stack.corners.shape[1]
    if pieces < AMPLE_PIECES:
        line = chebyshev_lobatto(degree if pieces == 1 else degree // 2 + 1)
        support = np.concatenate([points, stack.grid(line) - stack.origin], axis=1)
    corners = stack.corners.reshape(len(places), -1, 2)
    rounding, corners = np.spacing(np.abs(corners).max(axis=1, keepdims=True)), corners - stack.origin
    for rows, basis in _bases(support, np.flatnonzero(wanted & (start.residual <= NEGLIGIBLE)), degree):
        areas = weights[rows].sum(axis=1)
        moments = (basis.values(points[rows]) @ weights[rows, :, None])[..., 0] / areas[:, None]
        noise = rounding_noise(basis, corners[rows], rounding[rows])[:, -1]
        frame = stack.origin[rows, 0], basis.centre, basis.whitening
        yield (
            basis,
            _Tables(places[rows], *frame, areas, moments, noise, start_points[rows], start_weights[rows]),
        )


def _bases(support: Array, rows: Array, degree: int, limbs: int = 1) -> Iterator[tuple[Array, Basis]]:
    """Groups of the `rows`, with bases of mean square 1 on their `support`. Precision rises where it must."""
    if not len(rows) or limbs > MOST_LIMBS:
        return
    basis, values = arnoldi(support[rows], degree, limbs)
    if basis.degree < degree:
        # One cell whose points do not determine the polynomials ends the recurrence for all.
        for half in np.array_split(rows, 2) if len(rows) > 1 else ():
            yield from _bases(support, half, degree, limbs)
        return
    drift = measure_drift(basis, support[rows], values)[:, -1]
    is_accurate, is_sound = DRIFT_MARGIN * drift <= ACCURATE, drift <= ROUGH
    for own in is_accurate, is_sound & ~is_accurate:
        if own.any():
            worst = max(float(drift[own].max()), EPS)
            yield rows[own], replace(basis.taken(own), constant=1.0, drift=DRIFT_MARGIN * worst)
    yield from _bases(support, rows[~is_sound], degree, limbs + 1)


def _joined_steps(steps: tuple[Array, ...]) -> Array:
    """One degree's coefficients of several bases. Some leave out the oldest terms, which are zero."""
    width = max(step.shape[-1] for step in steps)
    return np.concatenate([np.pad(step, [(0, 0), (0, 0), (width - step.shape[-1], 0)]) for step in steps])
