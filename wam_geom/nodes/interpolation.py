"""Interpolation nodes and what is built on them."""

from __future__ import annotations

from contextlib import suppress
from typing import Any, Unpack

import numpy as np
from numpy.typing import ArrayLike

from wam_geom.domains.domain import Domain, PieceOptions, Pieces, atlas_of, region_of, view_of
from wam_geom.nodes import selection
from wam_geom.nodes.optimisation import lower_lebesgue_constant
from wam_geom.polynomials.bounds import sampled
from wam_geom.polynomials.classical import BASES
from wam_geom.polynomials.fit import Fit
from wam_geom.polynomials.operator import Operator
from wam_geom.polynomials.polynomial import Polynomial, field_on
from wam_geom.polynomials.space import Space, build_space, prepare
from wam_geom.support.arrays import Array, Immutable, read_only
from wam_geom.support.checks import as_points, check_choice, check_degree, check_positive, dimension, sample
from wam_geom.support.errors import WamGeomError, warn
from wam_geom.support.host import cached_property
from wam_geom.support.threads import threads_for
from wam_geom.views.view import Arrays, Points, View, counted

METHODS = ("fekete", "afp", "leja", "lebesgue")
MAX_EFFORT, MAX_OPTIMISED_DEGREE = 100, 40
"""Limits on patience: time grows in step with the effort, and like N^3, the sixth power of the degree."""
POOR_LEBESGUE = 10
"""Times N: a constant that is warned of, a digit above the N that true Fekete points never exceed."""


class Nodes(Immutable):
    """Points for polynomial interpolation on a region, as `interpolation_nodes` returns them.

    Values at the N = (n + 1)(n + 2) / 2 nodes determine one polynomial of degree n, their interpolant.
    ``len(nodes)`` is N. Each node has a cardinal function, or Lagrange polynomial, which is 1 at that node
    and 0 at the others.

    Attributes
    ----------
    points : ndarray, shape (N, 2)
        In the closed domain; fixed points come first, in the order given.
    degree : int
    method : str
    weights : ndarray, shape (N,)
        The integrals of the cardinal functions. With the nodes, they integrate every polynomial of the degree
        exactly. Some may be negative, unlike those of `cubature`.
    stability : float
        The sum of the absolute weights over the area; 1 where none is negative.
    lebesgue_estimate : float
        A quick estimate, from below, of the Lebesgue constant: the most by which an error in the values can
        grow. `lebesgue` gives guaranteed bounds.
    piece_id : ndarray of int, shape (N,)
        The piece that holds each node.
    on_boundary : ndarray of bool, shape (N,)
        Whether each node is on the boundary of the domain.
    domain : Domain
    pieces : Pieces

    Examples
    --------
    >>> import wam_geom as wg
    >>> nodes = wg.interpolation_nodes(wg.Disk(), 3)
    >>> p = nodes.interpolate(lambda x, y: x**2 * y)
    >>> len(nodes), round(float(p(0.5, 0.4)), 12)
    (10, 0.1)
    """

    points: Array
    degree: int
    method: str
    domain: Domain
    pieces: Pieces
    _space: Space

    def __init__(self, space: Space, points: Array, method: str) -> None:
        self._set(
            points=points,
            degree=space.degree,
            method=method,
            domain=space.domain,
            pieces=space.pieces,
            _space=space,
        )

    def __len__(self) -> int:
        return len(self.points)

    @cached_property
    def _operator(self) -> Operator:
        return Operator(self._space, self.points)

    @cached_property
    def _cardinals(self) -> Polynomial:
        return Polynomial(self._space, self._operator.cardinal.T, "cardinal functions")

    @cached_property
    def piece_id(self) -> Array:
        return read_only(self._space.atlas.locate(self.points))

    @cached_property
    def on_boundary(self) -> Array:
        return read_only(region_of(self.domain).on_boundary(self.points))

    @cached_property
    def weights(self) -> Array:
        return read_only(self._cardinals.integral())

    @property
    def stability(self) -> float:
        return float(np.abs(self.weights).sum() / self.domain.area)

    @cached_property
    def lebesgue_estimate(self) -> float:
        return self._operator.norm_estimate()

    def lebesgue(self, rtol: float = 0.01) -> tuple[float, float]:
        """Lower and upper bounds on the Lebesgue constant of these nodes.

        That is the most by which an error in the values can grow anywhere on the domain.

        Parameters
        ----------
        rtol : float
            How close the bounds must be: ``upper <= (1 + rtol) * lower``.

        Returns
        -------
        lower, upper : float
            The constant lies between them, up to rounding. Where rounding is too large for that guarantee, a
            `WamGeomError` is raised.

        See Also
        --------
        wam_geom.lebesgue : The same for any points.
        """
        return self._operator.norm(rtol)

    def interpolate(self, f: Any) -> Fit:
        """The polynomial that takes given values at the nodes.

        Parameters
        ----------
        f : callable or array_like, shape (N,) or (N, k)
            ``f(x, y)`` on arrays, or real or complex values at `points`.

        Returns
        -------
        Fit
            Its largest error is at most 1 + the Lebesgue constant times that of the best polynomial.
        """
        values = sample(f, self.points)
        return Fit(self._operator, np.linalg.solve(self._space.basis.values(self.points).T, values), values)

    def lagrange(self, x: ArrayLike, y: ArrayLike) -> Array:
        """The values of the cardinal functions, each of which is 1 at its own node and 0 at the others.

        Parameters
        ----------
        x, y : array_like
            Coordinates that broadcast together.

        Returns
        -------
        ndarray, shape (..., N)
            Multiply it by values at the nodes to get their interpolant at x and y.
        """
        return self._cardinals(x, y)

    def differentiation_matrices(self, order: int = 1, *, points: Any = None) -> tuple[Array, ...]:
        """Matrices that take values at the nodes to derivatives of their interpolant.

        Parameters
        ----------
        order : {1, 2}
            First or second derivatives.
        points : array_like, shape (M, 2), optional
            Where the derivatives are taken; at the nodes by default.

        Returns
        -------
        tuple of ndarray, each of shape (M, N)
            ``(dx, dy)``, or for order 2 ``(dxx, dxy, dyy)``; exact for polynomials of the degree.
        """
        if order not in (1, 2):
            raise WamGeomError(f"order must be 1 or 2, not {order!r}")
        x, y = (self.points if points is None else as_points("points", points)).T
        return self._cardinals.gradient(x, y) if order == 1 else self._cardinals.hessian(x, y)

    def mass_matrix(self) -> Array:
        """The integrals of products of cardinal functions, shape ``(N, N)``, exact up to rounding."""
        return self._space.gram(self._operator.cardinal, 0)

    def stiffness_matrix(self) -> Array:
        """The integrals of ``grad l_i . grad l_j`` for the cardinal functions l.

        The shape is ``(N, N)``, and the integrals are exact up to rounding.
        """
        return self._space.gram(self._operator.cardinal, 1)

    def __view__(self) -> View:
        def weights() -> Arrays:
            with suppress(WamGeomError):  # nodes on a map that folds have none
                return {"weight": self.weights}
            return {}

        def lebesgue_function(_: Array, xy: Array) -> Array:
            return sampled(self._space, self._operator.lebesgue_function, xy.reshape(-1, 2)).reshape(
                xy.shape[:2]
            )

        title = f"{counted(len(self), 'node')} of degree {self.degree} ({self.method})"
        points = Points(self.points, {"piece_id": self.piece_id, "on_boundary": self.on_boundary}, weights)
        return view_of(self.domain).showing(
            title, points, self, lebesgue_function=field_on(self._space, lebesgue_function)
        )

    def __repr__(self) -> str:
        return f"<Nodes: degree {self.degree}, {len(self)} points, method {self.method!r}>"


def check_optimisation(method: str, degree: int, effort: float | None) -> float:
    """Return the effort, if it and the degree suit the method."""
    if method == "lebesgue" and check_degree(degree) > MAX_OPTIMISED_DEGREE:
        raise WamGeomError(
            f'degree {degree} is past the limit of {MAX_OPTIMISED_DEGREE} for method="lebesgue": it '
            f'would take about {(degree / 20) ** 6:.0f} times as long as degree 20. Use method="fekete"'
        )
    if effort is None:
        return 1.0
    if method != "lebesgue":
        raise WamGeomError('effort is an option of method="lebesgue"; add that, or omit it')
    if check_positive("effort", effort) > MAX_EFFORT:
        raise WamGeomError(f"effort {effort:g} is past the limit of {MAX_EFFORT}; use a smaller one")
    return float(effort)


def interpolation_nodes(
    domain: Any,
    degree: int,
    *,
    method: str = "fekete",
    fixed: Any = None,
    effort: float | None = None,
    basis: str | None = None,
    refinements: int | None = None,
    pieces: str | Pieces | None = None,
    **options: Unpack[PieceOptions],
) -> Nodes:
    """Choose good points for polynomial interpolation on a region.

    There are N = (n + 1)(n + 2) / 2 nodes, just enough to determine a polynomial of degree n. They are chosen
    for a small Lebesgue constant, which is the most by which an error in the values at the nodes can grow
    anywhere on the region.

    Parameters
    ----------
    domain : Domain, or anything that `as_domain` takes
        The region.
    degree : int
        The total degree n: the polynomials are the sums of terms ``x**i * y**j`` with i + j <= n.
    method : {"fekete", "afp", "leja", "lebesgue"}
        How the nodes are chosen from the points of `wam`.

        - "fekete" suits most uses. It picks points one at a time, and then exchanges them for better ones,
          to make the determinant of the interpolation problem large.
        - "lebesgue" goes on to move those nodes freely, to lower the Lebesgue constant. It is slower, and
          never ends worse than it began.
        - "leja" gives nested nodes: the first (k + 1)(k + 2) / 2 serve for degree k.
        - "afp" gives the approximate Fekete points of [1]_, by that paper's algorithm on all the points.
    fixed : array_like, shape (k, 2), optional
        Points of the domain that must be among the nodes.
    effort : float, optional
        For "lebesgue": a factor on the work that is spent, 1 by default.
    basis : {"orthonormal", "chebyshev", "monomial", "logan-shepp"}, optional
        For "afp": the starting basis, by default the one that is orthonormal on the domain.
    refinements : int, optional
        For "afp": how many times QR factorisation improves that basis, 2 by default.
    pieces, **options
        How the region is cut into pieces, as for `wam`. The default suits most uses.

    Returns
    -------
    Nodes
        The same input always gives the same nodes. If the degree is too high for double precision on this
        shape, a warning or an error names the highest safe degree.

    See Also
    --------
    lebesgue : Bounds on the Lebesgue constant of any points.
    cell_nodes : Nodes on every cell of a mesh.

    Notes
    -----
    Approximate Fekete points are from [1]_, discrete Leja points from [2]_, and the exchanges from [3]_.

    References
    ----------
    .. [1] Bos, Calvi, Levenberg, Sommariva and Vianello, "Geometric weakly admissible meshes, discrete least
       squares approximations and approximate Fekete points", arXiv:0902.0215, 2009.
    .. [2] Bos, De Marchi, Sommariva and Vianello, "Computing multivariate Fekete and Leja points by numerical
       linear algebra", SIAM J. Numer. Anal. 48, 2010.
    .. [3] Goreinov, Oseledets, Savostyanov, Tyrtyshnikov and Zamarashkin, "How to find a good submatrix", in
       Matrix Methods: Theory, Algorithms and Applications, World Scientific, 2010.

    Examples
    --------
    >>> import wam_geom as wg
    >>> nodes = wg.interpolation_nodes([(0, 0), (2, 0), (2, 1), (1, 1), (1, 2), (0, 2)], 10)
    >>> nodes.points.shape
    (66, 2)
    """
    check_choice("method", method, METHODS)
    if method != "afp" and (basis is not None or refinements is not None):
        raise WamGeomError('basis and refinements are options of method="afp"; add that, or omit them')
    effort = check_optimisation(method, degree, effort)
    basis = check_choice("basis", "orthonormal" if basis is None else basis, ("orthonormal", *BASES))
    refinements = check_degree(2 if refinements is None else refinements, 10, "refinements")
    points = as_points("fixed", [] if fixed is None else fixed)
    pieces, degree = prepare(domain, degree, pieces, **options)
    if method == "afp":
        selection.check_afp_size(atlas_of(pieces).wam_size(degree), dimension(degree))

    with threads_for(degree):
        space, working, candidates = build_space(pieces, degree)
        free, held = selection.vanishing_at(space, points), len(points)
        if held < space.basis.size and method == "afp":
            points = np.concatenate([points, selection.afp_nodes(space, points, basis, refinements)])
        elif held < space.basis.size:
            select = selection.leja_nodes if method == "leja" else selection.fekete_nodes
            points = np.concatenate([points, select(working, candidates, free)])
    if method == "lebesgue" and degree and held < len(points):
        points = lower_lebesgue_constant(space, points, held, effort)

    nodes = Nodes(space, points, method)
    # Fekete points from a WAM have a constant of order N at worst; other choices must be measured.
    if held or method == "afp":
        found = float(nodes._operator.lebesgue_function(working.values).max())
        if found > POOR_LEBESGUE * len(nodes):
            remedy = "spread the fixed points out" if held else 'use the default method="fekete"'
            warn(f"these nodes have a Lebesgue constant of at least {found:.3g}; {remedy}")
    return nodes
