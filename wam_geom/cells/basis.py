"""`cell_basis`: polynomials that are orthonormal on each cell, and the fields that they span."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from wam_geom.cells.collection import Cells, as_cells, coarseness, listed, shapes_of
from wam_geom.cells.indexing import Indexed, cell_indices
from wam_geom.cells.pieces import cell_stacks
from wam_geom.cells.piecewise import PiecewisePolynomial
from wam_geom.cells.recurrences import Recurrences, recurrences
from wam_geom.domains.domain import view_of
from wam_geom.support.arrays import Array
from wam_geom.support.checks import as_points, check_degree, check_size, dimension, sample
from wam_geom.support.errors import WamGeomError, warn
from wam_geom.support.threads import threads_for
from wam_geom.support.tolerances import COINCIDENT, EPS, NOISE_TO_WARN, RESIDUAL_TO_WARN
from wam_geom.views.view import View

PROJECTION_SURPLUS = 4
"""Degrees that `project` integrates beyond 2 n, so that its quadrature error is the lesser one."""


class CellBasis(Indexed):
    """Orthonormal polynomials on every cell of a mesh, as `cell_basis` returns them.

    Each cell has N = (n + 1)(n + 2) / 2 of them. The integral over the cell of the product of two is 0, and
    that of the square of each is 1, so the mass matrix is the identity.

    They are in order of degree, so the first is ``1 / sqrt(area)``, and the first (k + 1)(k + 2) / 2 span the
    polynomials of degree k. Within a degree the choice is arbitrary. Those of an empty cell are zero.
    ``len(basis)`` is the number of cells, and ``basis[index]`` is the same basis on some of them.

    Attributes
    ----------
    cells : Cells
    degree : int
    residuals : ndarray, shape (C,)
        The largest entry of each cell's mass matrix less the identity, as measured with a second rule; 0 for
        an empty cell. It leaves out the rounding of the points at which you evaluate.
    """

    cells: Cells
    degree: int
    residuals: Array
    _recurrences: Recurrences

    def __init__(self, cells: Cells, recurrences: Recurrences, residuals: Array) -> None:
        self._set(cells=cells, degree=recurrences.degree, residuals=residuals, _recurrences=recurrences)

    def values(self, points: ArrayLike, cell: ArrayLike) -> Array:
        """The polynomials of a given cell at each point.

        Parameters
        ----------
        points : array_like, shape (P, 2)
            In their cells or on their edges. Beyond those, the polynomials go on, and lose accuracy.
        cell : int or array_like of int, shape (P,)
            The index of each point's cell. -1, the second cell of an edge on the boundary, is refused.

        Returns
        -------
        ndarray, shape (P, N)
        """
        return self._jets(points, cell, 0)[0]

    def gradients(self, points: ArrayLike, cell: ArrayLike) -> Array:
        """The derivatives by x and y, shape ``(P, N, 2)``, for the arguments of `values`."""
        return np.stack(list(self._jets(points, cell, 1)[1:]), axis=-1)

    def stiffness_matrices(self) -> Array:
        """The integrals of ``grad p_i . grad p_j`` over each cell, shape ``(C, N, N)``."""
        size = dimension(self.degree)
        check_size(
            "the matrices", memory=8 * len(self) * size**2, remedy="Take part of the cells: basis[a:b]"
        )
        matrices = np.zeros((len(self), size, size))
        with threads_for(self.degree):
            for stack in cell_stacks(self.cells, self.degree):
                points, weights, _ = stack.gauss(max(2 * self.degree - 2, 0))
                local = points + (stack.origin - self._recurrences.origin[stack.cells, None])
                for rows, jets in self._recurrences.blocks(stack.cells, local, 1):
                    slopes = jets[1:] * np.sqrt(weights[rows])
                    matrices[stack.cells[rows[:, 0]]] = (slopes @ slopes.swapaxes(-1, -2)).sum(axis=0)
        return matrices

    def polynomial(self, coefficients: ArrayLike) -> PiecewisePolynomial:
        """The piecewise polynomial that has given coefficients in this basis.

        Parameters
        ----------
        coefficients : array_like, shape (C, N) or (C, N, k)
            Real or complex, with a row for each cell. A third axis gives k fields.

        Returns
        -------
        PiecewisePolynomial
        """
        wanted = len(self), dimension(self.degree)
        advice = (
            f"give finite numbers of shape {wanted}, a row for each cell, or with a third axis for fields"
        )
        try:
            given = np.array(coefficients, dtype=complex if np.iscomplexobj(coefficients) else float)
        except (TypeError, ValueError) as error:
            raise WamGeomError(f"the coefficients are not an array of numbers ({error}); {advice}") from error
        if given.shape[:2] != wanted or given.ndim > 3 or not given.size:
            raise WamGeomError(f"the coefficients have shape {given.shape}; {advice}")
        if np.ma.is_masked(coefficients) or not np.isfinite(given).all():
            raise WamGeomError(f"some coefficients are masked, NaN or infinite; {advice}")
        return Expansion(self.cells, self._recurrences, given)

    def project(self, f: Callable[[Array, Array], Any]) -> PiecewisePolynomial:
        """The polynomial on each cell that is nearest to a function in the mean square (its L2 projection).

        Parameters
        ----------
        f : callable
            A function ``f(x, y)`` of arrays, which may return several fields.

        Returns
        -------
        PiecewisePolynomial
            The integrals behind it are exact where `f` is a polynomial of degree n + 4 on each cell.
        """
        if not callable(f):
            raise WamGeomError(
                "project needs a function f(x, y). From values at the points of a rule, the coefficients are "
                "rule.integrate(values[:, None] * basis.values(rule.points, rule.cell_id))"
            )
        coefficients = None
        for stack in cell_stacks(self.cells, self.degree):
            points, weights, _ = stack.gauss(2 * self.degree + PROJECTION_SURPLUS)
            samples = sample(f, (points + stack.origin)[weights > 0])
            if coefficients is None:
                coefficients = np.zeros((len(self), dimension(self.degree), *samples.shape[1:]))
            coefficients = coefficients.astype(np.result_type(coefficients, samples), copy=False)
            weighted = np.zeros((*weights.shape, *samples.shape[1:]), dtype=samples.dtype)
            weighted[weights > 0] = (samples.T * weights[weights > 0]).T
            local = points + (stack.origin - self._recurrences.origin[stack.cells, None])
            values = self._recurrences.jets(stack.cells, local, 0)[0]
            coefficients[stack.cells] = np.einsum("cpn,cp...->cn...", values, weighted)
        if coefficients is None:  # every cell is empty
            coefficients = np.zeros((len(self), dimension(self.degree)))
        return Expansion(self.cells, self._recurrences, coefficients)

    def _jets(self, points: ArrayLike, cell: ArrayLike, order: int) -> Array:
        points, cell = as_points("points", points), cell_indices(cell, len(self))
        if cell.shape not in ((), (len(points),)):
            raise WamGeomError(
                f"cell has shape {cell.shape} for {len(points)} points; give one index, or one for each point"
            )
        check_size(
            f"the basis at {len(points):,} points",
            memory=8 * len(points) * dimension(self.degree) * dimension(order),
            remedy="Pass the points in several calls",
        )
        cell = np.broadcast_to(cell, len(points))
        local = points - self._recurrences.origin[cell]
        with threads_for(self.degree):
            return self._recurrences.jets(cell, local[:, None], order)[:, :, 0]

    def __len__(self) -> int:
        return len(self.cells)

    def _taken(self, rows: Array) -> CellBasis:
        return CellBasis(self.cells[rows], self._recurrences.taken(rows), self.residuals[rows])

    def __view__(self) -> View:
        size = dimension(self.degree)
        fields = np.broadcast_to(np.eye(size), (len(self), size, size))
        view = view_of(Expansion(self.cells, self._recurrences, fields))
        return replace(view, title=f"Basis of degree {self.degree} on {view_of(self.cells).title}")

    def __repr__(self) -> str:
        return f"<CellBasis: degree {self.degree}, {dimension(self.degree)} polynomials on {len(self)} cells>"


class Expansion(PiecewisePolynomial):
    """A field whose `_values` are its coefficients ``(C, N, k)`` in the cells' orthonormal bases."""

    _recurrences: Recurrences

    def __init__(self, cells: Cells, recurrences: Recurrences, coefficients: Array) -> None:
        polygons, outlines = shapes_of(cells)
        self._set(cells=cells, degree=recurrences.degree, shape=coefficients.shape[2:])
        self._set(_polygons=polygons, _outlines=outlines, _recurrences=recurrences)
        self._set(_values=np.atleast_3d(coefficients))

    def integral(self) -> Array:
        """The integral over each cell, shape ``(C, *shape)``; 0 for an empty cell."""
        return (self._values[:, 0] * np.sqrt(self.cells.areas)[:, None]).reshape(len(self), *self.shape)

    def _has_polynomial(self, cell: Array) -> Array:
        return cell < len(self)

    def _jets(self, cell: Array, points: Array, order: int) -> Array:
        jets = self._recurrences.jets(
            cell, points - self._recurrences.origin[cell, None], order, self._values
        )
        return jets.reshape(*jets.shape[:3], *self.shape)

    def _taken(self, rows: Array) -> Expansion:
        coefficients = self._values[rows].reshape(len(rows), -1, *self.shape)
        return Expansion(self.cells[rows], self._recurrences.taken(rows), coefficients)


def cell_basis(cells: Any, degree: int) -> CellBasis:
    """Polynomials that are orthonormal on each cell of a mesh, as discontinuous Galerkin methods use.

    Parameters
    ----------
    cells : Cells, meshio.Mesh, GeoDataFrame or sequence of polygons or domains
        They may be curved, thin, nonconvex, in several parts, or empty.
    degree : int
        The total degree n: the polynomials are the sums of terms ``x**i * y**j`` with i + j <= n.

    Returns
    -------
    CellBasis
        Each cell's mass matrix is the identity, with a warning for those that miss it by more than 1e-9. On
        a cell that is too thin to tell the polynomials of some degree apart, those are zero, with a warning.
        There is one too where the rounding of a point would leave fewer than six digits of the values.

    See Also
    --------
    orthonormal_basis : The same on one region.
    cell_cubature, edge_rule : Rules for the integrals over cells and along edges.

    Notes
    -----
    No monomials are formed. Each degree comes from the last by the Arnoldi recurrence [1]_, on the cell's
    Gauss rule and about one of its vertices. Cells on which that loses digits get multi-word arithmetic.

    References
    ----------
    .. [1] P. D. Brubeck, Y. Nakatsukasa and L. N. Trefethen, "Vandermonde with Arnoldi", SIAM Review 63
       (2021), 405-415.

    Examples
    --------
    >>> import shapely, wam_geom as wg
    >>> basis = wg.cell_basis([shapely.box(0, 0, 1, 1), shapely.box(1, 0, 2, 1)], 0)
    >>> means = basis.project(lambda x, y: x)
    >>> means(1, 0.5, cell=[0, 1]).round(12).tolist()
    [0.5, 1.5]
    """
    degree, cells = check_degree(degree), as_cells(cells)
    check_size(
        f"a basis of degree {degree} on {len(cells):,} cells",
        memory=8 * len(cells) * sum((d + 2) * (4 * d + 3) for d in range(degree)),  # the steps' entries
        remedy="Lower the degree, or pass the cells in several calls",
    )
    with threads_for(degree):
        built, errors, areas = recurrences(cell_stacks(cells, degree), len(cells), degree)
    # Both rules lie on the same pieces, so neither would notice if those missed a part of the cell.
    filled, rounding = built.stack >= 0, np.nan_to_num(coarseness(shapes_of(cells)[0]))
    missed = np.abs(areas[filled] / cells.areas[filled] - 1) - COINCIDENT / EPS * rounding[filled]
    errors[filled] = np.maximum(errors[filled], missed)
    _warn_of_lost_accuracy(built, errors, degree * rounding)
    return CellBasis(cells, built, errors)


def _warn_of_lost_accuracy(built: Recurrences, errors: Array, noise: Array) -> None:
    """`noise` is the relative change in a cell's values from rounding the points where they are taken."""

    def reason(cell: int) -> str:
        if (reached := built.stacks[built.stack[cell]].basis.degree) < built.degree:
            return f"it is too thin for degrees above {reached}, and those polynomials are zero"
        if errors[cell] > RESIDUAL_TO_WARN:
            return f"it is so thin that its basis is orthonormal only to {errors[cell]:.0e}"
        return f"it is so thin that rounding a point changes the values there by about {noise[cell]:.0e}"

    if doubtful := np.flatnonzero((errors > RESIDUAL_TO_WARN) | (noise > NOISE_TO_WARN)).tolist():
        warn(
            f"accuracy was lost in {len(doubtful)} cell(s): {listed({c: reason(c) for c in doubtful}, 1)}. "
            "Merge such cells with a neighbour, or leave them out"
        )
