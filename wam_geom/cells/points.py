"""Nodes and rules on every cell, as flat arrays with offsets."""

from __future__ import annotations

import math
from typing import Any

import numpy as np
import shapely

from wam_geom.cells.collection import Cells, features_of
from wam_geom.cells.curved import renumbered
from wam_geom.cells.edges import adjacency
from wam_geom.cells.indexing import Indexed
from wam_geom.cells.mesh_boundary import on_outer_edges
from wam_geom.cells.piecewise import PiecewisePolynomial
from wam_geom.cells.runs import integrals_of_runs, means_of_runs, taken_runs
from wam_geom.domains.domain import view_of
from wam_geom.planar.curved.locating import Locator
from wam_geom.planar.curved.outlines import Outlines
from wam_geom.support.arrays import SMALL_BLOCK, Array, blocks, ragged_range, read_only
from wam_geom.support.checks import sample
from wam_geom.support.errors import WamGeomError
from wam_geom.support.host import cached_property
from wam_geom.support.tolerances import ON_SIDE
from wam_geom.views.view import Arrays, Points, View, counted


class CellPoints(Indexed):
    """What `CellNodes` and `CellRule` share."""

    cells: Cells
    degree: int
    method: str
    points: Array
    offsets: Array
    connectivity: Array
    _polygons: Array
    _outlines: Outlines | None = None
    _skipped: dict[int, str]

    def __init__(self, **fields: Any) -> None:
        self._set(**fields)

    @property
    def skipped(self) -> dict[int, str]:
        return dict(self._skipped)

    @cached_property
    def cell_id(self) -> Array:
        first = np.full(len(self.points), len(self.cells))
        np.minimum.at(first, self.connectivity, ragged_range(np.diff(self.offsets))[0])
        return read_only(first)

    @cached_property
    def on_boundary(self) -> Array:
        return read_only(self._on_boundary())

    def _on_boundary(self) -> Array:
        return np.zeros(len(self.points), dtype=bool)

    def __len__(self) -> int:
        return len(self.cells)

    def _taken(self, rows: Array) -> CellPoints:
        offsets, own = taken_runs(self.offsets, rows)
        skipped = np.flatnonzero(np.isin(rows, list(self._skipped))).tolist()
        return type(self)(
            cells=self.cells[rows],
            degree=self.degree,
            method=self.method,
            offsets=offsets,
            _polygons=self._polygons[rows],
            _outlines=renumbered(self._outlines, rows),
            _skipped={place: self._skipped[rows[place]] for place in skipped},
            **self._own_fields(rows, self.connectivity[own]),
        )

    def _own_fields(self, cells: Array, numbers: Array) -> dict[str, Any]:
        """The other fields of the result on some `cells`, which list the points with these `numbers`."""
        return {"points": self.points[numbers], "connectivity": np.arange(len(numbers))}

    def __view__(self) -> View:
        cells = view_of(self.cells)
        arrays = {"cell_id": self.cell_id, "on_boundary": self.on_boundary} | self._own_arrays()
        indices = {"offsets": self.offsets, "connectivity": self.connectivity}
        points = Points(self.points, arrays, self._costly_arrays, indices)
        title = f"{counted(len(self.points), 'node')} of degree {self.degree} on {cells.title}"
        return cells.showing(title, points, self, edges=self._polygons.copy)

    def _own_arrays(self) -> Arrays:
        return {}

    def _costly_arrays(self) -> Arrays:
        return {}

    def __repr__(self) -> str:
        skipped = f", {len(self._skipped)} skipped" if self._skipped else ""
        return (
            f"<{type(self).__name__}: degree {self.degree}, {len(self.points)} points on "
            f"{len(self.cells)} cells, {self.method}{skipped}>"
        )


class CellNodes(CellPoints):
    """Interpolation nodes on every cell, as `cell_nodes` returns them.

    The nodes of cell i are ``points[connectivity[offsets[i]:offsets[i + 1]]]``. ``len(nodes)`` is the number
    of cells, C. ``nodes[index]`` is the result on some of them, with cells and points numbered afresh.

    Attributes
    ----------
    points : ndarray, shape (P, 2)
        The nodes of all the cells.
    offsets : ndarray of int, shape (C + 1,)
        Where each cell's entries start in `connectivity`, and where the last cell's end.
    connectivity : ndarray of int, shape (offsets[-1],)
        Rows of `points`, cell by cell.
    cell_id : ndarray of int, shape (P,)
        Each point's cell; the first, for a node that neighbours share.
    on_boundary : ndarray of bool, shape (P,)
        Whether a point is on the boundary of its cell.
    on_mesh_boundary : ndarray of bool, shape (P,)
        Whether it is on the boundary of the whole mesh, holes included: the mask for Dirichlet conditions.
        An empty or skipped cell is no part of the mesh.
    cells : Cells
    degree : int
    method : str
    conforming : bool
        Whether neighbours share the nodes on their edges.
    skipped : dict of int to str
        The cells that were left empty, with the reasons.
    """

    conforming: bool
    _shared: int = 0

    def _on_boundary(self) -> Array:
        if self.conforming:
            return np.arange(len(self.points)) < self._shared
        flags = np.empty(len(self.points), dtype=bool)
        outlines = shapely.boundary(self._polygons)
        tolerance = ON_SIDE * np.abs(shapely.bounds(self._polygons)).max(axis=1)
        for part in blocks(len(flags), SMALL_BLOCK):
            cell = self.cell_id[part]
            flags[part] = shapely.dwithin(outlines[cell], shapely.points(self.points[part]), tolerance[cell])
        if self._outlines is not None:
            curved = np.isin(self.cell_id, self._outlines.owners)
            flags[curved] = Locator(self._outlines).on_boundary(self.points[curved], self.cell_id[curved])
        return flags

    @cached_property
    def on_mesh_boundary(self) -> Array:
        flags, precision = self.on_boundary.copy(), features_of(self.cells).precision
        table = adjacency(self._polygons, self._outlines, precision)
        flags[self.on_boundary] = on_outer_edges(self.points[flags], table, self._polygons, precision)
        return read_only(flags)

    def _costly_arrays(self) -> Arrays:
        try:
            return {"on_mesh_boundary": self.on_mesh_boundary}
        except WamGeomError:  # the features of a layer may overlap, and then they are no mesh
            return {}

    def _own_fields(self, cells: Array, numbers: Array) -> dict[str, Any]:
        if not self.conforming:
            return super()._own_fields(cells, numbers) | {"conforming": False}
        used, connectivity = np.unique(numbers, return_inverse=True)
        shared = int(np.searchsorted(used, self._shared))
        return {
            "points": self.points[used],
            "connectivity": connectivity,
            "conforming": True,
            "_shared": shared,
        }

    def interpolate(self, f: Any) -> PiecewisePolynomial:
        """The polynomial of the degree on each cell that takes given values at its nodes.

        Parameters
        ----------
        f : callable or array_like, shape (P,) or (P, k)
            ``f(x, y)`` on arrays, or real or complex values at `points`.

        Returns
        -------
        PiecewisePolynomial
            On a conforming cell with more than three sides there are more nodes than polynomials, and
            it is the least-squares fit. Polynomials of the degree are reproduced on every cell.
        """
        values = sample(f, self.points)[self.connectivity]
        return PiecewisePolynomial(
            self.cells,
            self._polygons,
            self.degree,
            self.offsets,
            self.points[self.connectivity],
            values,
            self._outlines,
        )

    def integrate(self, f: Any) -> Array:
        """The integral over each cell of the interpolant of a function.

        Parameters
        ----------
        f : callable or array_like, shape (P, ...)
            A function ``f(x, y)`` of arrays, or its values at `points`.

        Returns
        -------
        ndarray, shape (C, ...)
            0 for a skipped cell.
        """
        values = sample(f, self.points, any_shape=True)
        shape = values.shape[1:]
        return (
            self.interpolate(values.reshape(len(values), math.prod(shape)))
            .integral()
            .reshape(len(self), *shape)
        )


class CellRule(CellPoints):
    """Points and weights for integrating over every cell, as `cell_cubature` returns them.

    The nodes of cell i are ``points[connectivity[offsets[i]:offsets[i + 1]]]``, and likewise its weights.
    ``len(rule)`` is the number of cells, and ``rule[index]`` is the rule on some of them, numbered afresh.

    Attributes
    ----------
    points, offsets, connectivity, cell_id, on_boundary, cells, degree, method, skipped
        As for `CellNodes`. Every point is strictly inside its cell.
    weights : ndarray, shape (P,)
        All positive.
    residuals : ndarray, shape (C,)
        How far each cell's rule is from exact: its error in the integrals of polynomials, relative to the
        area. It includes the rounding of the points, and is 0 for a cell without nodes.
    geodesic : bool
        Whether the weights are in square metres on the ellipsoid.
    """

    weights: Array
    residuals: Array
    geodesic: bool = False

    def _own_arrays(self) -> Arrays:
        return {"weight": self.weights}

    def _own_fields(self, cells: Array, numbers: Array) -> dict[str, Any]:
        own = {"weights": self.weights[numbers], "residuals": self.residuals[cells]}
        return super()._own_fields(cells, numbers) | own | {"geodesic": self.geodesic}

    def integrate(self, f: Any) -> Array:
        """The integral of a function over each cell, as the weighted sum of its values.

        Parameters
        ----------
        f : callable or array_like, shape (P, ...)
            A function ``f(x, y)`` of arrays, or its values at `points`.

        Returns
        -------
        ndarray, shape (C, ...)
            0 for a cell without nodes.
        """
        return integrals_of_runs(f, self.points, self.weights, self.offsets)

    def mean(self, f: Any) -> Array:
        """The mean of a function over each cell, shape ``(C, ...)``; NaN for a cell without nodes.

        It is ``integrate(f)`` divided by the sum of each cell's weights.
        """
        return means_of_runs(self.integrate(f), self.weights, self.offsets)
