"""Regions with curved sides: each is one exact image of the reference square."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import numpy as np
import shapely
from numpy.polynomial import Chebyshev, Polynomial, chebyshev
from numpy.typing import ArrayLike

from wam_geom.domains.domain import Domain
from wam_geom.domains.region import Region
from wam_geom.pieces.atlas import Atlas
from wam_geom.pieces.group import PieceGroup
from wam_geom.pieces.polar import Polar
from wam_geom.pieces.polynomial import PolynomialImages
from wam_geom.pieces.reference import Grid
from wam_geom.planar.curves import Curves
from wam_geom.planar.triangulation import PieceRequest
from wam_geom.support.arrays import Array
from wam_geom.support.checks import as_point, check_degree, check_positive, real_array
from wam_geom.support.errors import WamGeomError, warn
from wam_geom.support.host import cached_property
from wam_geom.support.interval import chebyshev_lobatto, chebyshev_transform, stationary
from wam_geom.support.tolerances import LONG_SUM_NOISE, ON_CURVE, RESIDUAL_TO_WARN, SERIES_NOISE

MAX_MAP_DEGREE = 40
OUTLINE_CHORDS = 1024
"""To a curved side; they keep the area of the polygon to about 1e-6."""
FOLD_SAMPLES = 128
"""Along each direction, in the search for a fold: three for each degree of the highest map."""
COLLAPSED = 1e-13
"""A side this much shorter than the longest is a corner, up to the rounding of the map's coefficients."""
TOUCHING = 1e-10
"""Of a trapezoid's height: graphs that cross by less only touch, as their coefficients are rounded."""


class MappedRegion(Region):
    """A region that is a single curved piece. Unless it is known to be `one_to_one`, that is tested."""

    def __init__(self, piece: PieceGroup, *, one_to_one: bool = False) -> None:
        self._piece, self._one_to_one = piece, one_to_one

    def area(self) -> float:
        if self._folds:
            warn("the mapping folds the square over itself, so the area is an estimate, good to about 1e-3")
            return float(self.outline.area)
        return float(self.default_atlas.areas.sum())

    @cached_property
    def bounds(self) -> Array:
        extremes = self._piece.extremes()
        return np.array([extremes.min(axis=0), extremes.max(axis=0)])

    def polygon(self) -> shapely.Geometry:
        if self._folds:
            line = chebyshev_lobatto(FOLD_SAMPLES)
            grid = self._piece.points(np.zeros((), int), line[:, None], line)
            cells = np.stack([grid[:-1, :-1], grid[1:, :-1], grid[1:, 1:], grid[:-1, 1:]], axis=2)
            hulls = shapely.convex_hull(shapely.multipoints(cells.reshape(-1, 4, 2)))
            shape = shapely.union_all(hulls[shapely.area(hulls) > 0])
        else:
            shape = self._piece.polygon(OUTLINE_CHORDS)
        return shapely.make_valid(shape, method="structure", keep_collapsed=False)

    def boundary(self) -> list[Curves]:
        curves = self._piece.sides()
        lengths = [np.abs(side.tangents(chebyshev_lobatto(MAX_MAP_DEGREE))).sum() for side in curves]
        return [
            side for side, length in zip(curves, lengths, strict=True) if length > COLLAPSED * max(lengths)
        ]

    @cached_property
    def _folds(self) -> bool:
        if self._one_to_one:
            return False
        line = chebyshev_lobatto(FOLD_SAMPLES)
        jacobian = self._piece.jacobian(np.zeros((), int), line[:, None], line)
        if min(jacobian.max(), -jacobian.min()) > RESIDUAL_TO_WARN * np.abs(jacobian).max():
            return True
        # A map can also wind round onto itself without ever turning over.
        ring = self._piece.polygon(OUTLINE_CHORDS)
        return (
            abs(shapely.make_valid(ring, method="structure").area - ring.area) > RESIDUAL_TO_WARN * ring.area
        )

    @cached_property
    def tolerance(self) -> float:
        return ON_CURVE * float(np.abs(self.bounds).max())

    def tiled(self) -> Region:
        if self._folds:
            raise WamGeomError(
                "the mapping folds the square over itself, so integrals would count some of the region "
                "twice. Use a one-to-one mapping, or the polygon domain.to_shapely()"
            )
        return self

    def atlas(self, request: PieceRequest) -> Atlas:
        if request.baseline is not None or request.max_area is not None or request.min_angle is not None:
            raise WamGeomError(
                "max_area, min_angle and baseline apply to polygons, and a curved domain is one exact "
                "piece; omit them, or use the polygon domain.to_shapely()"
            )
        return Atlas([self._piece])

    def holds(self, points: Array) -> Array:
        index = np.zeros(len(points), int)
        found = self._piece.points(index, *self._piece.invert(index, points))
        inside = np.hypot(*(found - points).T) <= self.tolerance
        return inside | shapely.intersects_xy(self.indexed.geometry, points) if self._folds else inside

    def affine(self, matrix: Array, offset: Array) -> Region:
        return MappedRegion(self._piece.affine(matrix, offset), one_to_one=self._one_to_one)


class Disk(Domain):
    """A disk, with its circle kept exact.

    Parameters
    ----------
    center : array_like, shape (2,)
        The x and y of the centre.
    radius : float
        A positive length.

    See Also
    --------
    Annulus : A disk with a concentric hole.
    Domain.affine : Stretches a disk into an ellipse.

    Notes
    -----
    Nodes of degree n are chosen from a polar grid of ``2 n**2 + n + 1`` points, which is the disk's weakly
    admissible mesh (see `wam`) by Proposition 1 of [1]_.

    References
    ----------
    .. [1] Bos, Calvi, Levenberg, Sommariva and Vianello, "Geometric weakly admissible meshes, discrete least
       squares approximations and approximate Fekete points".

    Examples
    --------
    >>> import wam_geom as wg
    >>> round(wg.Disk((3, 4), 2).area, 6)
    12.566371
    """

    def __init__(self, center: ArrayLike = (0.0, 0.0), radius: float = 1.0) -> None:
        super().__init__(_polar(center, 0.0, check_positive("radius", radius)))


class Annulus(Domain):
    """The ring between two concentric circles, which are kept exact.

    Parameters
    ----------
    center : array_like, shape (2,)
        The x and y of the centre.
    inner, outer : float
        The radii, with ``0 <= inner < outer``.

    See Also
    --------
    Disk : Subtract one from another for a hole that is off centre.

    Notes
    -----
    Nodes of degree n are chosen from a polar grid of ``(n + 1) (2 n + 1)`` points, which is the ring's weakly
    admissible mesh (see `wam`).

    Examples
    --------
    >>> import wam_geom as wg
    >>> wg.Annulus((0, 0), 1, 2).contains([0, 1.5], 0).tolist()
    [False, True]
    """

    def __init__(self, center: ArrayLike, inner: float, outer: float) -> None:
        if not 0 <= real_array("inner", inner, ()) < check_positive("outer", outer):
            raise WamGeomError(f"an annulus needs radii 0 <= inner < outer, not {inner} and {outer}")
        super().__init__(_polar(center, inner, outer))


class Trapezoid(Domain):
    """The region between the graphs of two polynomials: ``a <= x <= b``, ``lower(x) <= y <= upper(x)``.

    Parameters
    ----------
    a, b : float
        The range of x, with ``a < b``.
    lower, upper : numpy.polynomial object or array_like
        The polynomials, of degree at most 40. Coefficients start with the constant, so ``[1, 0, 3]`` is
        ``1 + 3 x**2``. The graphs may touch, but not cross.

    See Also
    --------
    CurvedPolygon : For sides that are not graphs of polynomials.

    Notes
    -----
    With graphs of degree k, nodes of degree n are chosen from the `padua_points` of degree ``(k + 1) n``,
    mapped onto the region. Those are its weakly admissible mesh (see `wam`).

    Examples
    --------
    >>> import wam_geom as wg
    >>> bowl = wg.Trapezoid(-1, 1, lower=[0, 0, 1], upper=[1])
    >>> round(bowl.area, 6)
    1.333333
    """

    def __init__(self, a: float, b: float, lower: Any, upper: Any) -> None:
        left, right = real_array("a and b", (a, b), (2,))
        if left >= right:
            raise WamGeomError(f"a trapezoid needs a < b, not a = {a} and b = {b}")
        bottom, top = _graph("lower", lower, left, right), _graph("upper", upper, left, right)
        gap: Array = chebyshev.chebsub(top, bottom)
        where = np.concatenate([[-1.0, 1.0], stationary(gap)])
        heights = chebyshev.chebval(where, gap)
        slack = ON_CURVE * (np.abs(top).sum() + np.abs(bottom).sum())
        if heights.min() < -slack - TOUCHING * heights.max():
            x = left + (right - left) * (where[heights.argmin()] + 1) / 2
            raise WamGeomError(
                f"lower is above upper at x = {x:.6g}; swap the graphs, or cut [a, b] where they cross"
            )
        if heights.max() <= slack:
            raise WamGeomError("lower equals upper, so the trapezoid has zero area; separate the graphs")
        size = max(len(bottom), len(top))
        data = np.zeros((1, max(size, 2), 2, 2))
        data[0, :2, 0, 0] = (left + right) / 2, (right - left) / 2
        data[0, : len(top), :, 1] += np.outer(top, [0.5, 0.5])
        data[0, : len(bottom), :, 1] += np.outer(bottom, [0.5, -0.5])
        super().__init__(MappedRegion(PolynomialImages(data, size), one_to_one=True))


class MappedSquare(Domain):
    """The region onto which a polynomial map takes the square ``-1 <= u, v <= 1``.

    Parameters
    ----------
    mapping : callable
        ``mapping(u, v)`` takes two arrays and returns the arrays ``(x, y)``. It is sampled once and not kept.
        If it folds the square over itself, nodes and fits still work, but integrals are refused.
    degree : int
        The map's total degree, at most 40; ``u * v`` counts as 2. It is checked against the samples.

    See Also
    --------
    CurvedPolygon : A region given by its boundary, which needs no map.

    Notes
    -----
    Nodes of degree n are chosen from the `padua_points` of degree ``degree * n``, mapped onto the region.
    Those are its weakly admissible mesh (see `wam`) by Proposition 2 of [1]_.

    References
    ----------
    .. [1] Bos, Calvi, Levenberg, Sommariva and Vianello, "Geometric weakly admissible meshes, discrete least
       squares approximations and approximate Fekete points".

    Examples
    --------
    >>> import wam_geom as wg
    >>> arch = wg.MappedSquare(lambda u, v: (u, v - u**2), degree=2)
    >>> round(arch.area, 12)
    4.0
    """

    def __init__(self, mapping: Callable[[Array, Array], Any], degree: int) -> None:
        degree = check_degree(degree, MAX_MAP_DEGREE)
        if not callable(mapping):
            raise WamGeomError("mapping must be a function mapping(u, v) that returns (x, y)")
        line = chebyshev_lobatto(2 * degree + 5)
        u, v = Grid(line, line).flat()
        image = mapping(u.copy(), v.copy())
        if isinstance(image, np.ndarray) and image.shape == (len(u), 2):
            image = image.T
        elif isinstance(image, tuple | list):
            image = [np.full(len(u), c) if np.ndim(c) == 0 else c for c in image]
        samples = real_array("the result (x, y) of mapping", image, (2, len(u))).reshape(2, len(line), -1)
        centre = samples.mean(axis=(1, 2), keepdims=True)
        inverse = chebyshev_transform(len(line) - 1)
        data = np.moveaxis(inverse @ (samples - centre) @ inverse.T, 0, -1)
        noise = SERIES_NOISE * np.abs(samples).max(axis=(1, 2))
        i, j = np.nonzero(
            (np.abs(data) > noise + LONG_SUM_NOISE * np.abs(data).max(axis=(0, 1))).any(axis=-1)
        )
        if (i + j > degree).any():
            raise WamGeomError(
                f"mapping is not a polynomial of total degree {degree}; give its true degree (u * v counts "
                "as 2), or approximate it by a polynomial"
            )
        data = data[: max(i.max(initial=0), 1) + 1, : max(j.max(initial=0), 1) + 1].copy()
        data[0, 0] += centre.ravel()
        piece = PolynomialImages(data[None], degree)
        if piece.areas()[0] <= 4 * noise @ np.ptp(samples, axis=(1, 2))[::-1]:
            raise WamGeomError("mapping sends the square onto a curve, which has zero area; check the map")
        super().__init__(MappedRegion(piece))


def _polar(center: Any, inner: float, outer: float) -> Region:
    data = np.array([[as_point("center", center), (1, 0), (0, 1), (inner, outer)]], dtype=float)
    return MappedRegion(Polar(data), one_to_one=True)


def _graph(name: str, graph: Any, a: float, b: float) -> Array:
    """Chebyshev coefficients on [a, b] of a polynomial given in any of numpy's forms."""
    if isinstance(graph, np.poly1d):
        graph = graph.coeffs[::-1]
    is_series = hasattr(graph, "convert")
    coefficients = np.atleast_1d(real_array(name, graph.coef if is_series else graph))
    if coefficients.ndim != 1 or not len(coefficients):
        raise WamGeomError(f"{name} must be a numpy.polynomial object or a list of ascending coefficients")
    series = (graph if is_series else Polynomial(coefficients)).trim()
    check_degree(series.degree(), MAX_MAP_DEGREE, f"the degree of {name}")
    return series.convert(kind=Chebyshev, domain=(a, b)).coef
