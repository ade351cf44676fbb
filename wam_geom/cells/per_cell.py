"""`cell_nodes` and `cell_cubature`."""

from __future__ import annotations

from collections.abc import Callable
from contextlib import nullcontext
from typing import Any

import numpy as np
import shapely

from wam_geom.cells import conforming as shared_nodes
from wam_geom.cells.collection import Cells, as_cells, bounds_of, listed, screen
from wam_geom.cells.curved import curved_outlines
from wam_geom.cells.curved_edges import CurvedEdges, triangle_nodes
from wam_geom.cells.families import TRIANGLE, Family, families
from wam_geom.cells.jobs import Job, Ordered, Solved
from wam_geom.cells.parallel import check_jobs, solve
from wam_geom.cells.points import CellNodes, CellRule
from wam_geom.cells.skeleton import skeleton
from wam_geom.cells.slivers import without_inside
from wam_geom.cells.stacks.grouping import STACKED_METHODS
from wam_geom.nodes import interpolation
from wam_geom.planar.geometries import thickness
from wam_geom.rules import rule
from wam_geom.rules.geodesic import area_density, combined_weight, warn_of_rough_projection
from wam_geom.rules.weighted import FINE_SPARE
from wam_geom.support.arrays import Array, ragged_range
from wam_geom.support.checks import check_choice, check_degree, check_size, dimension
from wam_geom.support.errors import ORIGIN_ADVICE, WamGeomError, origin_advice, warn
from wam_geom.support.progress import progress_bar
from wam_geom.support.tolerances import RESIDUAL_TO_WARN, SHARED_RESIDUAL

SMALLEST_STACKED_FAMILY = 8
"""Matching costs calls for each family, and a cell in a stack next to none. Slower methods share a pair."""


def cell_nodes(
    cells: Any,
    degree: int,
    *,
    method: str = "fekete",
    conforming: bool = False,
    effort: float | None = None,
    n_jobs: int | None = None,
    progress: bool = False,
    on_error: str = "raise",
    repair: bool = True,
) -> CellNodes:
    """Choose interpolation nodes on every cell of a mesh, or every feature of a layer.

    Parameters
    ----------
    cells : Cells, meshio.Mesh, GeoDataFrame or sequence of polygons or domains
        The cells of a mesh, or the features of a layer.
    degree : int
        The total degree n: the polynomials are the sums of terms ``x**i * y**j`` with i + j <= n.
    method, effort
        As for `interpolation_nodes`. Cells that differ only by a shift and a linear map share one result.
    conforming : bool
        Let neighbouring cells share the nodes on their common edges, as continuous elements need. See Notes.
    n_jobs : int, optional
        The number of workers, or -1 for all cores. By default, what `joblib.parallel_config` has set, or 1.
    progress : bool
        Show a progress bar on stderr.
    on_error : {"raise", "skip"}
        With "skip", a bad cell gets no nodes and is listed in ``skipped``, and there is a warning.
    repair : bool
        Whether an invalid polygon is repaired with a warning, or counts as a bad cell.

    Returns
    -------
    CellNodes
        In input order, and the same for any number of workers. Unless `conforming`, each cell has N = (n +
        1)(n + 2) / 2 nodes of its own, which determine a polynomial of the degree.

    See Also
    --------
    interpolation_nodes : Nodes on one region.
    spectral_mesh : Continuous elements, with their matrices.

    Notes
    -----
    With `conforming`, the shared nodes are the vertices and the Gauss-Lobatto points of each edge. A vertex
    that lies on the side of a larger cell (a hanging node) becomes a vertex of that cell too. A curve between
    two corners is one edge, with its points spaced by length. Each cell then adds nodes strictly inside it:

    - A triangle adds (n - 1)(n - 2) / 2 optimised nodes.
    - Any other polygon adds n (n - 1) / 2, which determine a polynomial of degree n - 2.
    - A curved cell with fewer than three edges, or a triangle too bent for its usual nodes, adds N.

    Examples
    --------
    >>> import shapely, wam_geom as wg
    >>> squares = [shapely.box(0, 0, 1, 1), shapely.box(1, 0, 2, 1)]
    >>> len(wg.cell_nodes(squares, 2).points), len(wg.cell_nodes(squares, 2, conforming=True).points)
    (12, 15)
    """
    degree = check_degree(degree)
    check_choice("method", method, ("fekete", "lebesgue") if conforming else interpolation.METHODS)
    interpolation.check_optimisation(method, degree, effort)
    if conforming and degree == 0:
        raise WamGeomError("conforming nodes include the vertices, so they need a degree of 1 or more")
    run = _Run(cells, degree, n_jobs, on_error, repair)
    with progress_bar() if progress else nullcontext():
        if conforming:
            return run.conforming(method, effort)
        solved = run.solve(Job(method, degree, effort=effort), run.good)
    offsets, points, _, _ = run.finish(solved)
    return CellNodes(**run.fields(method, points, offsets, np.arange(len(points))), conforming=False)


def cell_cubature(
    cells: Any,
    degree: int,
    *,
    method: str = "compressed",
    weight: Callable[[Array, Array], Any] | None = None,
    geodesic: bool = False,
    n_jobs: int | None = None,
    progress: bool = False,
    on_error: str = "raise",
    repair: bool = True,
) -> CellRule:
    """Points and weights for integrating over every cell of a mesh, or every feature of a layer.

    Each cell gets a rule like that of `cubature`, with positive weights and points strictly inside it.

    Parameters
    ----------
    cells : Cells, meshio.Mesh, GeoDataFrame or sequence of polygons or domains
        The cells of a mesh, or the features of a layer.
    degree : int
        The total degree of the polynomials that are integrated exactly.
    method : {"compressed", "minimal", "gauss"}
        As for `cubature`. Cells that differ only by a shift and a linear map share one result. With
        "minimal", any other cell starts from the rule of a cell of like shape, and may keep about a tenth
        more nodes than `cubature` would.
    weight, geodesic
        As for `cubature`. Cells on which the weight is smooth are solved together, except with "minimal".
        One on which every sample of it is zero has no nodes. A weight that cannot be pickled is evaluated
        in this process, whatever `n_jobs`.
    n_jobs, progress, on_error, repair
        As for `cell_nodes`.

    Returns
    -------
    CellRule
        Exact to the degree on each cell, with a warning for those whose residual is above 1e-9. A cell
        that is empty, or as thin as rounding, has no nodes; one warning counts those.

    See Also
    --------
    cubature : A rule on one region.
    edge_rule : A rule on every edge.
    integrate : Integrals over the cells to a tolerance.

    Examples
    --------
    >>> import shapely, wam_geom as wg
    >>> squares = [shapely.box(0, 0, 1, 1), shapely.box(1, 0, 2, 1)]
    >>> wg.cell_cubature(squares, 2).integrate(lambda x, y: x * y).round(12).tolist()
    [0.25, 0.75]
    """
    degree = check_degree(degree)
    rule.check_minimal_degree(check_choice("method", method, rule.METHODS), degree)
    run = _Run(cells, degree, n_jobs, on_error, repair, allow_empty=True)
    density = area_density(geodesic, run.cells.crs, bounds_of(run.polygons))
    weight = combined_weight(weight, density)
    if method == "gauss":
        gauss_degree = degree if weight is None else degree + FINE_SPARE
        points = shapely.get_num_coordinates(run.polygons).sum() * (gauss_degree // 2 + 1) ** 2 / 2
        check_size('method="gauss"', points=points, remedy='Use the default method="compressed"')
    with progress_bar() if progress else nullcontext():
        solved = run.solve(Job(method, degree, is_rule=True, weight=weight), run.good)
    offsets, points, weights, residuals = run.finish(solved)
    fields = run.fields(method, points, offsets, np.arange(len(points)))
    if density is not None:
        owner = ragged_range(np.diff(offsets))[0]
        warn_of_rough_projection(density.errors(points, weights, owner, len(run.cells)))
    return CellRule(**fields, weights=weights, residuals=residuals, geodesic=density is not None)


class _Run:
    """The steps that nodes and rules share, and the bad cells met along the way."""

    def __init__(
        self,
        cells: Any,
        degree: int,
        n_jobs: int | None,
        on_error: str,
        repair: bool,
        *,
        allow_empty: bool = False,
    ) -> None:
        self.skip = check_choice("on_error", on_error, ("raise", "skip")) == "skip"
        check_jobs(n_jobs)
        self.cells: Cells = as_cells(cells)
        check_size(
            f"degree {degree} on {len(self.cells):,} cells",
            points=len(self.cells) * dimension(degree),
            remedy="Lower the degree, or pass the cells in several calls",
        )
        self.degree, self.n_jobs = degree, n_jobs
        self.bad: dict[int, str] = {}
        features = self.cells._features
        empty = (allow_empty or features.is_clipped) and without_inside(self.cells.geometries)
        self.polygons, failures = screen(self.cells, repair, empty)
        self.unexpectedly_empty = np.flatnonzero(empty & (not features.is_clipped))
        self.fail(failures)
        self.outlines = curved_outlines(self.polygons, features.curves)
        self.curved = np.empty(0, int) if self.outlines is None else self.outlines.owners

    @property
    def good(self) -> Array:
        return np.flatnonzero(~shapely.is_missing(self.polygons))

    def advised(self, reasons: dict[int, str]) -> dict[int, str]:
        """A cell moves with its mesh, so the advice to move it holds only if the whole mesh is far away."""
        if not reasons or not len(self.good):
            return reasons
        advice = origin_advice(shapely.geometrycollections(self.polygons[self.good]).bounds)
        return {cell: reason.replace(ORIGIN_ADVICE, advice) for cell, reason in reasons.items()}

    def fail(self, failures: dict[int, str]) -> None:
        failures = self.advised(failures)
        if failures and not self.skip:
            raise WamGeomError(
                f"{len(failures)} bad cell(s): {listed(failures)}. "
                'To finish the other cells, use on_error="skip" (--on-error skip)'
            )
        self.bad |= failures
        self.polygons[list(failures)] = None

    def solve(self, job: Job, index: Array) -> Solved:
        """Solve one reference for each affine family and every other cell, then map the references."""
        is_curved = np.isin(index, self.curved)
        curved, index = index[is_curved], index[~is_curved]
        # A weight differs from cell to cell, so that none can share a rule.
        plain = index[~job.is_too_coarse(self.polygons[index]) & (job.weight is None)]
        # Moving the boundary by d changes a moment by about d times this, relative to the area.
        sensitivity = 4 * (job.degree + 1) / thickness(self.polygons)
        leeway = SHARED_RESIDUAL / sensitivity if job.is_rule else np.full(len(sensitivity), np.inf)
        smallest = SMALLEST_STACKED_FAMILY if job.method in STACKED_METHODS and job.method != "minimal" else 2
        found = list(families(self.polygons, plain, smallest, leeway))
        references = np.array([family.reference for family in found], dtype=object)
        shared = solve(job._replace(is_shared=True), np.arange(len(found)), references, self.n_jobs)
        offsets, points, weights, residuals = shared.ordered(len(found))

        solved = solve(job, curved, self.polygons[curved], self.n_jobs, self.outlines)
        is_shared = np.zeros(len(self.cells), dtype=bool)
        for k, family in enumerate(found):
            if k in shared.failures or k in shared.notes or residuals[k] > SHARED_RESIDUAL:
                continue  # leave each member to report for itself
            own = slice(offsets[k], offsets[k + 1])
            errors = (
                job.rounding_error(self.polygons[family.members])
                + family.misfit * sensitivity[family.members]
            )
            solved.add(
                family.members,
                family.mapped(points[own]),
                np.outer(family.stretch, weights[own]) if job.is_rule else None,
                residuals[k] + errors if job.is_rule else None,
            )
            is_shared[family.members] = True
        index = index[~is_shared[index]]
        solved.extend(solve(job, index, self.polygons[index], self.n_jobs))
        return solved

    def finish(self, solved: Solved) -> Ordered:
        """Report what went wrong, and put the results in the order of the cells."""
        self.fail(solved.failures)
        residuals = (ordered := solved.ordered(len(self.cells))).residuals
        notes = {
            cell: f"the rule may miss its moments by {residuals[cell]:.0e} of the area, as the cell is "
            f"too thin for its coordinates; merge it with a neighbour{ORIGIN_ADVICE}"
            for cell in np.flatnonzero(residuals > RESIDUAL_TO_WARN).tolist()
        } | solved.notes
        if notes:
            warn(f"accuracy was lost in {len(notes)} cell(s): {listed(self.advised(notes), 1)}")
        if len(empty := self.unexpectedly_empty):
            warn(
                f"{len(empty)} cell(s) are empty or as thin as rounding, the first being cell {empty[0]}. "
                "They have no nodes, and integrate to 0"
            )
        if self.bad:
            warn(f"skipped {len(self.bad)} bad cell(s), which are left empty: {listed(self.bad)}")
        return ordered

    def conforming(self, method: str, effort: float | None) -> CellNodes:
        edges = None if self.outlines is None else CurvedEdges(self.outlines)
        mesh = skeleton(self.polygons, self.cells._features.precision, edges)
        sides = np.bincount(mesh.owner, minlength=len(self.cells))
        straight = np.setdiff1d(self.good, self.curved)
        self.fail(
            {int(cell): "its vertices coincide up to rounding" for cell in straight[sides[straight] < 3]}
        )
        solved = Solved()
        if self.degree >= 2:
            solved = self.solve(Job("interior", self.degree - 2), np.flatnonzero(sides > 3))
        reference = (
            shared_nodes.triangle_interior(self.degree, effort)
            if self.degree >= 3 and (sides == 3).any()
            else np.empty((0, 2))
        )
        cells = straight[sides[straight] == 3]
        corners = mesh.vertices[mesh.sides[np.isin(mesh.owner, cells), 0]].reshape(-1, 3, 2)
        solved.add(cells, Family(TRIANGLE, cells, corners).mapped(reference))
        if self.outlines is not None and edges is not None:
            cells = self.curved[(sides[self.curved] == 3) & (np.bincount(edges.owner)[self.curved] == 3)]
            if len(cells):
                inner, good = triangle_nodes(self.outlines, edges, cells, self.degree, reference)
                solved.add(cells := cells[good], inner[good])
            # The edges of the others hold too few nodes, so those inside must determine the polynomials.
            solved.extend(
                self.solve(
                    Job("interior", self.degree), np.setdiff1d(self.curved[sides[self.curved] <= 3], cells)
                )
            )
        offsets, interior, _, _ = self.finish(solved)
        mesh = mesh.without(np.array(list(self.bad), dtype=int))
        points, offsets, connectivity = shared_nodes.assemble(mesh, self.degree, offsets, interior, edges)
        fields = self.fields(method, points, offsets, connectivity)
        return CellNodes(**fields, conforming=True, _shared=len(points) - len(interior))

    def fields(self, method: str, points: Array, offsets: Array, connectivity: Array) -> dict[str, Any]:
        return {
            "cells": self.cells,
            "degree": self.degree,
            "method": method,
            "points": points,
            "offsets": offsets,
            "connectivity": connectivity,
            "_polygons": self.polygons,
            "_outlines": self.outlines and self.outlines.taken(np.intersect1d(self.curved, self.good)),
            "_skipped": dict(sorted(self.bad.items())),
        }
