"""Weakly admissible meshes, and the uniform admissible mesh that the paper compares them with."""

from __future__ import annotations

from typing import Any, Unpack

import numpy as np

from wam_geom.domains.domain import Domain, PieceOptions, Pieces, as_domain, atlas_of, region_of, view_of
from wam_geom.polynomials.compact import compact_points, compact_size, norming_constant
from wam_geom.polynomials.operator import Operator
from wam_geom.polynomials.space import Space, build_space, prepare
from wam_geom.support.arrays import Array, Immutable, read_only
from wam_geom.support.checks import check_degree, check_size
from wam_geom.support.errors import WamGeomError
from wam_geom.support.host import cached_property
from wam_geom.views.view import Points, View, counted


class WAM(Immutable):
    """Sample points for fitting polynomials on a region, as `wam` returns them.

    WAM stands for weakly admissible mesh. ``len(mesh)`` is the number of points, M.

    Attributes
    ----------
    points : ndarray, shape (M, 2)
        Distinct points of the closed domain.
    degree : int
    constant : float
        A bound: no polynomial of the degree is larger on the domain than this times its maximum on the
        points. It is C(A_n) in inequality (1) of [1]_. For a compact WAM it is computed when it is first
        read, which takes longer than making the points.
    piece_id : ndarray of int, shape (M,)
        The piece that each point comes from; the first, for a point that pieces share.
    on_boundary : ndarray of bool, shape (M,)
        Whether each point is on the boundary of the domain.
    domain : Domain
    pieces : Pieces

    References
    ----------
    .. [1] Bos, Calvi, Levenberg, Sommariva and Vianello, "Geometric weakly admissible meshes, discrete least
       squares approximations and approximate Fekete points", arXiv:0902.0215, 2009.
    """

    points: Array
    degree: int
    piece_id: Array
    domain: Domain
    pieces: Pieces
    _on_edge: Array

    def __init__(self, pieces: Pieces, degree: int, *, compact: bool = False) -> None:
        atlas = atlas_of(pieces)
        self._set(degree=degree, domain=pieces.domain, pieces=pieces)
        may_shrink = compact and atlas.wam_size(degree) > compact_size(degree)
        if may_shrink and (few := compact_points(self._built_space)) is not None:
            self._set(points=few.points, piece_id=few.piece, _on_edge=few.on_edge)
            return
        check_size(
            f"the WAM of degree {degree} on {len(atlas):,} pieces",
            points=atlas.wam_size(degree),
            remedy="Use compact=True (--compact), lower the degree or simplify the outline; "
            "nodes and cubature do not need the whole WAM",
        )
        points, piece_id, on_edge = atlas.wam(degree)
        self._set(
            points=points,
            constant=max(group.wam_constant(degree) for group in atlas.groups),
            piece_id=piece_id,
            _on_edge=on_edge,
        )

    @cached_property
    def constant(self) -> float:
        # Reached only by a compact WAM: the whole one's is known from the start.
        return norming_constant(self._built_space, self.points)

    @cached_property
    def _built_space(self) -> Space:
        return build_space(self.pieces, self.degree)[0]

    @property
    def _known_constant(self) -> float | None:
        """The constant, unless it has yet to be certified."""
        return vars(self).get("constant")

    def __len__(self) -> int:
        return len(self.points)

    @cached_property
    def on_boundary(self) -> Array:
        flags = self._on_edge.copy()
        flags[flags] = region_of(self.domain).on_boundary(self.points[flags])
        return read_only(flags)

    def lebesgue(self, rtol: float = 0.01) -> tuple[float, float]:
        """Lower and upper bounds on the Lebesgue constant of a least-squares fit at these points.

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
        return Operator(self._built_space, self.points).norm(rtol)

    def __view__(self) -> View:
        points = Points(self.points, {"piece_id": self.piece_id, "on_boundary": self.on_boundary})
        return view_of(self.pieces).showing(
            f"WAM of degree {self.degree}: {counted(len(self), 'point')}", points, self
        )

    def __repr__(self) -> str:
        constant = "" if self._known_constant is None else f", C = {self.constant:.3g}"
        return f"<WAM: degree {self.degree}, {len(self)} points{constant}>"


def wam(
    domain: Any,
    degree: int,
    *,
    compact: bool = False,
    pieces: str | Pieces | None = None,
    **options: Unpack[PieceOptions],
) -> WAM:
    """Sample points for fitting polynomials on a region: a weakly admissible mesh (WAM).

    A WAM is a set of points, without cells or edges, on which no polynomial of the degree can hide: if it is
    small at the points, it is small on the whole region. A least-squares fit to values at those points is
    therefore nearly as good as any polynomial can be.

    Parameters
    ----------
    domain : Domain, or anything that `as_domain` takes
        The region.
    degree : int
        The total degree n: the polynomials are the sums of terms ``x**i * y**j`` with i + j <= n.
    compact : bool
        Keep at most 30 points for each of the (n + 1)(n + 2) / 2 coefficients of a polynomial. The other
        points are never formed, so this suits a detailed outline.
    pieces : {"triangles", "trapezoids"} or Pieces, optional
        How a polygon is cut into simple pieces, each of which gets a grid. Triangles are the default.
    **options
        `max_area`, `min_angle`, `triangulator` and `baseline`, as for `Domain.pieces`.

    Returns
    -------
    WAM
        It has at most 2n^2 + 2n + 1 points on each triangle. `WAM.constant` bounds how much larger a
        polynomial can be on the region than at the points. It grows like log(n)^2, or like n for a compact
        WAM.

    See Also
    --------
    least_squares : Fit a polynomial at these points.
    interpolation_nodes : Choose the fewest of them that determine a polynomial.

    Notes
    -----
    This is the geometric WAM of [1]_. The Padua points [2]_, a grid that suits polynomials on a square, are
    mapped onto each piece. Disks and rings get polar grids.

    References
    ----------
    .. [1] Bos, Calvi, Levenberg, Sommariva and Vianello, "Geometric weakly admissible meshes, discrete least
       squares approximations and approximate Fekete points", arXiv:0902.0215, 2009.
    .. [2] Bos, Caliari, De Marchi, Vianello and Xu, "Bivariate Lagrange interpolation at the Padua points:
       the generating curve approach", J. Approx. Theory 143, 2006.

    Examples
    --------
    >>> import wam_geom as wg
    >>> len(wg.wam([(0, 0), (1, 0), (0, 1)], 8))
    145
    >>> len(wg.wam([(0, 0), (1, 0), (0, 1)], 8, max_area=0.001, compact=True))
    1350
    """
    check_compact(compact)
    return WAM(*prepare(domain, degree, pieces, **options), compact=compact)


def check_compact(compact: Any) -> None:
    if not isinstance(compact, bool | np.bool_):
        raise WamGeomError(f"compact must be True or False, not {compact!r}")


def uniform_mesh(domain: Any, degree: int) -> Array:
    """The points of a fine uniform grid that lie in a region, for comparison with `wam`.

    The grid has 2n^2 + 2 values along each side of the bounding box, so it has far more points than a WAM.

    Parameters
    ----------
    domain : Domain, or anything that `as_domain` takes
        The region.
    degree : int
        The total degree n: the polynomials are the sums of terms ``x**i * y**j`` with i + j <= n.

    Returns
    -------
    ndarray, shape (M, 2)
        On a disk, this is the admissible mesh of Table 1 in [1]_. Other shapes may need a finer grid, so
        nothing is guaranteed for them; `lebesgue` measures how well the points serve.

    See Also
    --------
    wam : Far fewer points, with a guarantee on every shape.

    References
    ----------
    .. [1] Bos, Calvi, Levenberg, Sommariva and Vianello, "Geometric weakly admissible meshes, discrete least
       squares approximations and approximate Fekete points", arXiv:0902.0215, 2009.

    Examples
    --------
    >>> import wam_geom as wg
    >>> wg.uniform_mesh([(0, 0), (1, 0), (1, 1), (0, 1)], 2).shape
    (100, 2)
    """
    count, region = 2 * check_degree(degree) ** 2 + 2, as_domain(domain)
    check_size(
        f"the uniform mesh of degree {degree}", points=count**2, remedy="Use wam, which is far smaller"
    )
    xmin, ymin, xmax, ymax = region.bounds
    x, y = np.meshgrid(np.linspace(xmin, xmax, count), np.linspace(ymin, ymax, count))
    inside = region.contains(x, y)
    if not inside.any():
        raise WamGeomError(f"no point of the uniform grid of degree {degree} is in the domain; use wam")
    return np.column_stack([x[inside], y[inside]])
