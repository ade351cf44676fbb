"""Polynomials on a domain, as callable values."""

from __future__ import annotations

from contextlib import suppress
from functools import partial
from typing import Any, Unpack

import numpy as np
from numpy.typing import ArrayLike

from wam_geom.domains.domain import Domain, PieceOptions, Pieces, view_of
from wam_geom.linalg.maxvol import column_norms
from wam_geom.linalg.qr import triangular_factor
from wam_geom.polynomials.bounds import bracket
from wam_geom.polynomials.conversion import EVALUATORS, Series, classical_series, in_space
from wam_geom.polynomials.space import Space, build_space, prepare
from wam_geom.support.arrays import Array, Immutable
from wam_geom.support.checks import check_choice, check_size, dimension, stack_xy
from wam_geom.support.errors import WamGeomError, warn
from wam_geom.support.threads import threads_for
from wam_geom.support.tolerances import EPS, NOISE_TO_WARN
from wam_geom.views.tiles import curved_piece_triangles, even_triangles, piece_triangles
from wam_geom.views.view import Field, Function, View


class Polynomial(Immutable):
    """A polynomial in x and y on a region. Call it as ``p(x, y)``.

    It may be real or complex, and may hold several polynomials at once, which are called fields. x and y are
    numbers or arrays that broadcast together. Far outside the domain, rounding spoils the values, and there
    is a warning.

    You can add and subtract polynomials on one domain, whatever their degrees. You can also add, multiply by
    and divide by a number, or an array with one number for each field. The result is a plain `Polynomial`.

    Attributes
    ----------
    degree : int
    shape : tuple
        ``()`` for one field, ``(k,)`` for k. Every result has the shape of x and y, followed by this.
    method : str
        What made it, such as "interpolation" or "least squares".
    domain : Domain
    pieces : Pieces

    See Also
    --------
    least_squares, approximate, Nodes.interpolate : Make one from a function or from data.

    Examples
    --------
    >>> import wam_geom as wg
    >>> p = wg.least_squares(wg.Disk(), 2, lambda x, y: x * y)
    >>> [round(float(slope), 12) for slope in (2 * p + 1).gradient(0.5, 0.25)]
    [0.5, 1.0]
    """

    degree: int
    shape: tuple[int, ...]
    method: str
    domain: Domain
    pieces: Pieces
    _space: Space
    _coefficients: Array
    __array_ufunc__ = None  # so that an array on the left defers to the operators here

    def __init__(self, space: Space, coefficients: Array, method: str) -> None:
        self._set(
            degree=space.degree,
            shape=coefficients.shape[1:],
            method=method,
            domain=space.domain,
            pieces=space.pieces,
            _space=space,
            _coefficients=coefficients,
        )

    def __call__(self, x: ArrayLike, y: ArrayLike) -> Array:
        """Values at coordinates that broadcast together; warns where, outside the domain, digits are lost."""
        return self._derivatives(x, y, 0)[0]

    def gradient(self, x: ArrayLike, y: ArrayLike) -> tuple[Array, Array]:
        """The derivatives ``(p_x, p_y)``, each shaped like ``p(x, y)``."""
        dx, dy = self._derivatives(x, y, 1)
        return dx, dy

    def hessian(self, x: ArrayLike, y: ArrayLike) -> tuple[Array, Array, Array]:
        """The second derivatives ``(p_xx, p_xy, p_yy)``, each shaped like ``p(x, y)``."""
        dxx, dxy, dyy = self._derivatives(x, y, 2)
        return dxx, dxy, dyy

    def integral(self) -> Any:
        """The integral over the domain, exact up to rounding; of shape `shape`."""
        return self._space.moments @ self._coefficients

    def max_abs(self, rtol: float = 0.01) -> tuple[Any, Any]:
        """Lower and upper bounds on the maximum of ``abs(p)`` over the whole domain.

        Parameters
        ----------
        rtol : float
            How close the bounds must be: ``upper <= (1 + rtol) * lower``.

        Returns
        -------
        lower, upper : float, or ndarray of shape `shape`
            The maximum lies between them, up to rounding.
        """

        def bounds(field: Array) -> tuple[float, float]:
            return bracket(self._space, lambda values: np.abs(field @ values), rtol)

        fields = self._coefficients.reshape(len(self._coefficients), -1).T
        lower, upper = np.array([bounds(field) for field in fields]).T.reshape(2, *self.shape)
        return lower, upper

    def coefficients(self, basis: str = "chebyshev") -> Series:
        """The coefficients in powers or Chebyshev polynomials of scaled coordinates, for use elsewhere.

        Parameters
        ----------
        basis : {"chebyshev", "monomial"}
            Chebyshev coefficients lose fewer digits at a high degree.

        Returns
        -------
        coefficients : ndarray, shape (n + 1, n + 1) or (n + 1, n + 1, k)
            Entry ``[i, j]`` multiplies ``T_i(u) T_j(v)`` or ``u**i * v**j``, as in NumPy's ``chebval2d`` and
            ``polyval2d``. It warns where those miss the polynomial on the domain by over 1e-10 of its size.
        centre, scale : ndarray, shape (2,)
            ``(u, v) = ((x, y) - centre) / scale``, which runs from -1 to 1 over the domain's bounds.
        """
        return classical_series(self._space, self._coefficients, check_choice("basis", basis, [*EVALUATORS]))

    def __add__(self, other: Polynomial | ArrayLike) -> Polynomial:
        if not isinstance(other, Polynomial):
            constant = _as_numbers(other)[None] / self._space.basis.constant
            higher = np.zeros((len(self._coefficients) - 1, *constant.shape[1:]))
            return _combined(np.add, self._space, self._coefficients, np.concatenate([constant, higher]))
        _check_same_domain(self.domain, other.domain)
        lower, upper = (other, self) if other.degree <= self.degree else (self, other)
        raised = in_space(upper._space, lower._space.basis, lower._coefficients)
        return _combined(np.add, upper._space, upper._coefficients, raised)

    def __sub__(self, other: Polynomial | ArrayLike) -> Polynomial:
        return self + (-other if isinstance(other, Polynomial) else -_as_numbers(other))

    def __rsub__(self, other: ArrayLike) -> Polynomial:
        return -self + other

    def __neg__(self) -> Polynomial:
        return self * -1

    def __mul__(self, other: ArrayLike) -> Polynomial:
        return _combined(np.multiply, self._space, self._coefficients, _as_numbers(other)[None])

    def __truediv__(self, other: ArrayLike) -> Polynomial:
        if not (divisor := _as_numbers(other)).all():
            raise WamGeomError("a polynomial cannot be divided by zero; check the divisor")
        return _combined(np.divide, self._space, self._coefficients, divisor[None])

    __radd__, __rmul__ = __add__, __mul__

    def _derivatives(self, x: ArrayLike, y: ArrayLike, order: int) -> Array:
        points, shape = stack_xy(x, y)
        basis, fields = self._space.basis, self._coefficients.reshape(len(self._coefficients), -1)
        check_size(
            "the result", memory=(order + 1) * len(points) * fields[0].nbytes, remedy="Evaluate it in blocks"
        )
        result = np.empty((order + 1, len(points), fields.shape[1]), dtype=fields.dtype)
        scale, doubtful = np.abs(fields).max(axis=0), 0
        with threads_for(self.degree):
            for part, jets in basis.stream(points, order):
                with np.errstate(over="ignore", invalid="ignore"):
                    result[:, part] = jets[dimension(order) - order - 1 :].swapaxes(1, 2) @ fields
                    # Away from the domain the basis grows, and with it the rounding of the coefficients.
                    noise = EPS * np.sqrt(column_norms(jets[0]))
                    far = np.flatnonzero(
                        ~(noise <= NOISE_TO_WARN * basis.constant) & np.isfinite(points[part]).all(axis=1)
                    )
                    trusted = np.outer(noise[far], scale) <= NOISE_TO_WARN * np.abs(
                        jets[0][:, far].T @ fields
                    )
                    doubtful += int((~trusted.all(axis=1)).sum())
        if doubtful:
            warn(
                f"{doubtful} of {len(points)} points are so far outside the domain that rounding spoils the "
                f"polynomial of degree {self.degree} there; keep to points where domain.contains(x, y)"
            )
        return result.reshape(order + 1, *shape, *self.shape)

    def __view__(self) -> View:
        def values(_: Array, points: Array) -> Array:
            return self(points[..., 0], points[..., 1])

        content = field_on(self._space, values, self.shape, is_complex=np.iscomplexobj(self._coefficients))
        return view_of(self.domain).showing(f"Degree {self.degree}, {self.method}", content, self)

    def __repr__(self) -> str:
        fields = f", {self.shape[0]} fields" if self.shape else ""
        return f"<{type(self).__name__}: degree {self.degree}, {self.method}{fields}>"


def space_of(polynomial: Polynomial) -> Space:
    return polynomial._space


def _as_numbers(operand: Any) -> Array:
    """A finite number, or one for each field."""
    if isinstance(operand, Polynomial):
        raise WamGeomError(
            "polynomials are multiplied and divided only by numbers. For a product, use "
            "least_squares(p.domain, p.degree + q.degree, lambda x, y: p(x, y) * q(x, y))"
        )
    with suppress(ValueError):  # of a ragged list
        numbers = np.asarray(operand)
        is_plain = numbers.dtype.kind in "biufc" and numbers.ndim <= 1 and not np.ma.is_masked(operand)
        if is_plain and numbers.size and np.isfinite(numbers).all():
            return numbers.astype(complex if np.iscomplexobj(numbers) else float)
    raise WamGeomError(
        f"a polynomial combines with a finite number, or one for each field, not with {operand!r:.60}"
    )


def _combined(operation: np.ufunc, space: Space, first: Array, second: Array) -> Polynomial:
    """From two arrays of coefficients. A single field goes with each of several."""
    if first.ndim != second.ndim:
        first, second = (each.reshape(len(each), -1) for each in (first, second))
    if first.ndim == 2 and len({first.shape[1], second.shape[1]} - {1}) > 1:
        raise WamGeomError(
            f"cannot combine {first.shape[1]} fields with {second.shape[1]}; give as many, or a single one"
        )
    return Polynomial(space, operation(first, second), "arithmetic")


def _check_same_domain(first: Domain, second: Domain) -> None:
    crs_differs = first.crs and second.crs and first.crs != second.crs
    if first is not second and (crs_differs or not first.to_shapely().equals(second.to_shapely())):
        raise WamGeomError(
            f"the polynomials are on different domains, {first!r} and {second!r}. Move one to the other's "
            "first, with least_squares(p.domain, q.degree, q)"
        )


def field_on(
    space: Space, values: Function, shape: tuple[int, ...] = (), *, is_complex: bool = False
) -> Field:
    """The view of a function that is defined on the whole domain."""
    triangles = partial(piece_triangles, space.atlas, space.region.outline)
    return Field(
        values,
        space.degree,
        shape,
        is_complex,
        "piece_id",
        triangles,
        partial(curved_piece_triangles, space.atlas, space.region.outline),
        lambda: even_triangles(space.region.display_polygon()),
    )


def orthonormal_basis(
    domain: Any, degree: int, *, pieces: str | Pieces | None = None, **options: Unpack[PieceOptions]
) -> Polynomial:
    """A basis of polynomials that are orthonormal on a region.

    The integral over the region of the product of two of them is 0, and that of the square of each is 1.

    Parameters
    ----------
    domain : Domain, or anything that `as_domain` takes
        The region.
    degree : int
        The total degree n: the polynomials are the sums of terms ``x**i * y**j`` with i + j <= n.
    pieces, **options
        How the region is cut into pieces, as for `wam`. The default suits most uses.

    Returns
    -------
    Polynomial
        With N = (n + 1)(n + 2) / 2 fields in order of degree, so ``basis(x, y)`` has shape ``(..., N)``.

    See Also
    --------
    cell_basis : Such a basis on every cell of a mesh.

    Examples
    --------
    >>> import numpy as np, wam_geom as wg
    >>> basis, rule = wg.orthonormal_basis(wg.Disk(), 2), wg.cubature(wg.Disk(), 4)
    >>> values = basis(*rule.points.T)
    >>> np.allclose(values.T * rule.weights @ values, np.eye(6))
    True
    """
    space = build_space(*prepare(domain, degree, pieces, **options))[0]
    factor = triangular_factor(
        jets[0] * np.sqrt(weights) for jets, weights in space.gauss_jets(2 * space.degree)
    )
    return Polynomial(space, np.linalg.inv(factor) * np.sign(factor.diagonal()), "orthonormal basis")
