"""A polynomial on each cell of a mesh."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace
from functools import partial

import numpy as np
from numpy.typing import ArrayLike

from wam_geom.cells.collection import Cells
from wam_geom.cells.curved import cell_triangles, curved_pieces, renumbered
from wam_geom.cells.finding import CellFinder
from wam_geom.cells.indexing import Indexed, cell_indices
from wam_geom.cells.pieces import piece_groups
from wam_geom.cells.runs import taken_runs
from wam_geom.domains.domain import view_of
from wam_geom.planar.curved.outlines import Outlines
from wam_geom.planar.triangulation import shapely_triangles
from wam_geom.polynomials.basis import Basis, PrecisionLost, arnoldi, measure_drift, orthonormalise
from wam_geom.support.arrays import CACHE_BLOCK, SMALL_BLOCK, Array, blocks, groups
from wam_geom.support.checks import dimension, stack_xy
from wam_geom.support.errors import WamGeomError
from wam_geom.support.host import cached_property
from wam_geom.support.tolerances import ACCURATE
from wam_geom.views.view import Field, View


class PiecewisePolynomial(Indexed):
    """A polynomial on each cell of a mesh. Call it as ``p(x, y)``.

    `CellNodes.interpolate`, `CellBasis.project` and `CellBasis.polynomial` return one. ``len(p)`` is the
    number of cells, and ``p[index]`` is the field on some of them.

    A point on a shared edge takes the value of the first of its cells. A point in no cell, or in a skipped
    one, gives NaN. With ``p(x, y, cell=i)`` you name the cell whose polynomial is taken, wherever the point
    lies, which gives the value from either side of an edge. `cell` may be an array that broadcasts with x and
    y.

    Attributes
    ----------
    cells : Cells
    degree : int
    shape : tuple
        ``()`` for one field, ``(k,)`` for k.

    Examples
    --------
    >>> import shapely, wam_geom as wg
    >>> squares = [shapely.box(0, 0, 1, 1), shapely.box(1, 0, 2, 1)]
    >>> p = wg.cell_nodes(squares, 1).interpolate(lambda x, y: x + y)
    >>> round(float(p(1.5, 0.25)), 12), p.integral().round(12).tolist()
    (1.75, [1.0, 2.0])
    """

    cells: Cells
    degree: int
    shape: tuple[int, ...]
    _polygons: Array
    _outlines: Outlines | None = None
    _offsets: Array
    _nodes: Array
    _values: Array

    def __init__(
        self,
        cells: Cells,
        polygons: Array,
        degree: int,
        offsets: Array,
        nodes: Array,
        values: Array,
        outlines: Outlines | None,
    ) -> None:
        # Bases are rebuilt from the nodes when needed: they would take ten times the memory.
        self._set(
            cells=cells,
            degree=degree,
            shape=values.shape[1:],
            _polygons=polygons,
            _outlines=outlines,
            _offsets=offsets,
            _nodes=nodes,
            _values=values.reshape(len(values), int(np.prod(values.shape[1:]))),
        )

    def __call__(self, x: ArrayLike, y: ArrayLike, *, cell: ArrayLike | None = None) -> Array:
        """Values at coordinates that broadcast together.

        `cell` broadcasts with them, and names the cell whose polynomial is taken, wherever the point lies. On
        an edge that is the trace from one side. -1, the second cell of an edge on the boundary, is refused.
        """
        return self._at(x, y, cell, 0)[0]

    def gradient(self, x: ArrayLike, y: ArrayLike, *, cell: ArrayLike | None = None) -> tuple[Array, Array]:
        """The derivatives ``(p_x, p_y)`` within the cells, each shaped like ``p(x, y, cell=cell)``."""
        _, dx, dy = self._at(x, y, cell, 1)
        return dx, dy

    def integral(self) -> Array:
        """The integral over each cell, shape ``(C, *shape)``; 0 for a skipped cell."""
        sums = np.zeros((len(self.cells), *self.shape), dtype=self._values.dtype)
        for group, cell in piece_groups(self._polygons, self._outlines, curved_pieces(self._outlines)):
            for part in blocks(len(cell), SMALL_BLOCK // 2):
                points, weights = group.gauss_rule(np.arange(part.start, part.stop), self.degree)
                values = self._on_cells(cell[part], points)
                np.add.at(sums, cell[part], np.einsum("tg,tg...->t...", weights, values))
        return sums

    def _triangles(self) -> tuple[Array, Array]:
        """Triangles ``(T, 3, 2)`` that cover the cells, and the cell of each."""
        return shapely_triangles(self._polygons)

    def _on_cells(self, cell: Array, points: Array) -> Array:
        """Values ``(T, m, *shape)`` at points ``(T, m, 2)`` of the polynomials of T cells."""
        return self._jets(cell, points, 0)[0]

    @cached_property
    def _finder(self) -> CellFinder:
        return CellFinder(self._polygons, self._outlines)

    def _at(self, x: ArrayLike, y: ArrayLike, cell: ArrayLike | None, order: int) -> Array:
        points, shape = stack_xy(x, y)
        if cell is None:
            cell = self._finder.first_cell(points)
        else:
            cell = cell_indices(cell, len(self))
            try:
                point, cell = np.broadcast_arrays(np.arange(len(points)).reshape(shape), cell)
            except ValueError:
                raise WamGeomError(
                    f"cell has shape {np.shape(cell)} for points of shape {shape}; give one index, or one "
                    "for each point"
                ) from None
            points, shape, cell = points[point.ravel()], point.shape, cell.ravel()
        inside = self._has_polynomial(cell) & np.isfinite(points).all(axis=1)
        result = np.full((dimension(order), len(points), *self.shape), np.nan, dtype=self._values.dtype)
        result[:, inside] = self._jets(cell[inside], points[inside, None], order)[:, :, 0]
        return result.reshape(len(result), *shape, *self.shape)

    def _has_polynomial(self, cell: Array) -> Array:
        """The number of cells stands for none."""
        return np.diff(self._offsets, append=self._offsets[-1])[cell] > 0

    def _jets(self, cell: Array, points: Array, order: int) -> Array:
        result = np.empty(
            (dimension(order), *points.shape[:2], self._values.shape[1]), dtype=self._values.dtype
        )
        by_cell = np.argsort(cell, kind="stable")
        distinct, starts, counts = np.unique(cell[by_cell], return_index=True, return_counts=True)
        # Cells are stacked by their number of nodes, and of rows rounded up to a power of two.
        padded = 2 ** np.ceil(np.log2(counts)).astype(int)
        for (nodes, rows), alike in groups(np.diff(self._offsets)[distinct], padded):
            numbers = dimension(self.degree) * max(rows * points.shape[1], nodes)
            for part in blocks(len(alike), CACHE_BLOCK // numbers):
                for which, basis, coefficients in self._bases(distinct[alike[part]], nodes):
                    own = alike[part][which]
                    where = by_cell[starts[own, None] + np.minimum(np.arange(rows), counts[own, None] - 1)]
                    values = (
                        basis.jets(points[where].reshape(len(own), -1, 2), order).swapaxes(-1, -2)
                        @ coefficients
                    )
                    result[:, where] = values.reshape(len(result), *where.shape, *result.shape[2:])
        return result.reshape(*result.shape[:3], *self.shape)

    def _bases(self, cells: Array, count: int) -> Iterator[tuple[Array, Basis, Array]]:
        """Places in `cells`, the basis that is orthonormal on their nodes, and their coefficients."""
        rows = self._offsets[cells, None] + np.arange(count)
        nodes, data = self._nodes[rows], self._values[rows]
        basis, values = arnoldi(nodes, self.degree)
        doubtful = np.ones(len(cells), dtype=bool)
        if basis.degree == self.degree:
            doubtful = measure_drift(basis, nodes, values)[:, -1] > ACCURATE
            yield np.arange(len(cells)), basis, values @ data
        for place in np.flatnonzero(doubtful):  # these replace what the stack gave
            try:
                basis, _ = orthonormalise(nodes[place], self.degree)
            except PrecisionLost as lost:
                raise WamGeomError(
                    f"cell {cells[place]} is too thin for a polynomial of degree {self.degree}; the highest "
                    f"safe degree is {lost.safe_degree}"
                ) from None
            coefficients = np.linalg.lstsq(basis.values(nodes[place]).T, data[place], rcond=None)[0]
            yield np.array([place]), replace(basis, centre=basis.centre[None]), coefficients

    def __len__(self) -> int:
        return len(self.cells)

    def _taken(self, rows: Array) -> PiecewisePolynomial:
        offsets, own = taken_runs(self._offsets, rows)
        values = self._values[own].reshape(len(own), *self.shape)
        polygons, outlines = self._polygons[rows], renumbered(self._outlines, rows)
        return PiecewisePolynomial(
            self.cells[rows], polygons, self.degree, offsets, self._nodes[own], values, outlines
        )

    def __view__(self) -> View:
        cells, is_complex = view_of(self.cells), np.iscomplexobj(self._values)
        curved = partial(cell_triangles, self._polygons, self._outlines)
        content = Field(
            self._on_cells, self.degree, self.shape, is_complex, "cell_id", self._triangles, curved
        )
        return cells.showing(
            f"Degree {self.degree} on {cells.title}", content, self, edges=self._polygons.copy
        )

    def __repr__(self) -> str:
        return f"<PiecewisePolynomial: degree {self.degree} on {len(self.cells)} cells>"
