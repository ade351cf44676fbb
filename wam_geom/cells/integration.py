"""`integrate`: an integral to a tolerance, over a domain or over each cell."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import numpy as np
import shapely

from wam_geom.cells.collection import Cells, bounds_of, curved_pieces_of, shapes_of
from wam_geom.cells.pieces import piece_groups
from wam_geom.domains.domain import as_domain, region_of
from wam_geom.domains.polygon import PolygonRegion
from wam_geom.domains.region import Region
from wam_geom.pieces.atlas import Atlas, GaussBlock
from wam_geom.pieces.bilinear import Bilinear
from wam_geom.planar.triangulation import PieceRequest
from wam_geom.rules.adaptive import AdaptiveSum, Integrals
from wam_geom.rules.geodesic import AreaDensity, area_density, warn_of_rough_projection
from wam_geom.support.arrays import Array, cross
from wam_geom.support.checks import check_positive, check_tolerances, sample
from wam_geom.support.errors import WamGeomError, format_point, warn

MAX_EVALUATIONS = 20_000_000
"""A few seconds for a cheap function. It takes a jump along a curve to about five digits."""
FEW_VERTICES = 32
"""Up to here a polygon is cut into trapezoids, whose sides follow kinks and jumps along the axes."""
DENSITY_CHECK_DEGREE = 3
"""A few points on each piece show how well PROJ computes the projection there."""


def integrate(
    domain: Any,
    f: Callable[[Array, Array], Any],
    *,
    rtol: float = 1e-10,
    atol: float = 0.0,
    max_evaluations: int = MAX_EVALUATIONS,
    geodesic: bool = False,
) -> tuple[Any, Any]:
    """Integrate a function over a region, or over each cell, to a tolerance.

    It adds points where they are needed, so it copes with peaks, kinks, jumps, and integrable singularities
    at a point or along a side. It also estimates its own error.

    Parameters
    ----------
    domain : Cells, or anything that `as_domain` takes
        `Cells`, as from `read_cells`, get an integral each. Any other collection counts as one region.
    f : callable
        ``f(x, y)`` on arrays. Its values may be complex, and of any shape.
    rtol, atol : float
        Each component on each cell aims at an error of ``max(atol, rtol * abs(value))``.
    max_evaluations : int
        The most points at which f is evaluated, after a first look at the whole region.
    geodesic : bool
        Integrate by square metres on the ellipsoid of the domain's CRS, as `cubature` does.

    Returns
    -------
    value, error : float or ndarray
        Of the shape of f's values, after an axis for the cells if there are any. The error errs on the
        large side. It leaves out the domain's `boundary_error`, and any feature of f so narrow that no
        point meets it. Where it is above the tolerance there is a warning, unless the integral is zero
        to rounding.

    See Also
    --------
    cubature : A fixed rule, for many smooth integrands.

    Examples
    --------
    >>> import numpy as np, wam_geom as wg
    >>> value, error = wg.integrate(wg.Disk(), lambda x, y: 1 / np.sqrt(1 - x * x - y * y), rtol=1e-8)
    >>> round(float(value / np.pi), 8), bool(error < 1e-7)
    (2.0, True)
    """
    if not callable(f):
        raise WamGeomError("f must be a function f(x, y) of arrays. For values at fixed points, use cubature")
    rtol, atol = check_tolerances(rtol, atol)
    budget = int(min(check_positive("max_evaluations", max_evaluations), 2.0**62))
    if is_per_cell := isinstance(domain, Cells):
        (atlas, owner), count = _atlas_of_cells(domain), len(domain)
        density = area_density(geodesic, domain.crs, bounds_of(shapes_of(domain)[0]))
    else:
        domain = as_domain(domain)
        atlas = _atlas_of_region(region_of(domain).tiled())
        density = area_density(geodesic, domain.crs, domain.bounds)
        owner, count = np.zeros(len(atlas), int), 1
    if not len(atlas):  # every cell is empty
        nothing = sample(f, np.empty((0, 2)), "f", any_shape=True)
        return np.zeros((count, *nothing.shape[1:]), nothing.dtype), np.zeros((count, *nothing.shape[1:]))
    integrand = _Flattened(f, density)
    result = AdaptiveSum(atlas, owner, count, integrand).refined(rtol, atol, budget)
    if result.missed.any():
        _warn_of_miss(result, budget, is_per_cell=is_per_cell)
    error = result.error
    if density is not None:
        points, weights, piece = GaussBlock.joined(atlas.gauss_blocks(DENSITY_CHECK_DEGREE))
        doubt = density.errors(points, weights, owner[piece], count)
        error = error + doubt[:, None] * np.abs(result.value)
        if (doubt[:, None] * np.abs(result.value) > atol).any():
            warn_of_rough_projection(doubt, rtol)
    shape = (count,) * is_per_cell + integrand.shape
    return result.value.reshape(shape)[()], error.reshape(shape)[()]


class _Flattened:
    """The user's function with its values in columns, times any density, and their own `shape`."""

    shape: tuple[int, ...] = ()

    def __init__(self, f: Callable[[Array, Array], Any], density: AreaDensity | None) -> None:
        self._f, self._density = f, density

    def __call__(self, points: Array) -> Array:
        with np.errstate(all="ignore"):  # points come very near to singularities
            values = sample(self._f, points, "f", any_shape=True, finite=False)
        self.shape = values.shape[1:]
        columns = values.reshape(len(points), -1)
        return columns if self._density is None else columns * self._density(*points.T)[:, None]


def _atlas_of_region(region: Region) -> Atlas:
    if not isinstance(region, PolygonRegion) or shapely.get_num_coordinates(region.outline) > FEW_VERTICES:
        return region.default_atlas
    if _is_convex_quadrilateral(ring := shapely.get_coordinates(region.outline)):
        return Atlas([Bilinear(ring[None, :4])])  # one piece, however it is turned
    return region.atlas(PieceRequest("trapezoids"))


def _is_convex_quadrilateral(ring: Array) -> bool:
    sides = np.diff(ring, axis=0)
    return len(sides) == 4 and bool(abs(np.sign(cross(sides, np.roll(sides, -1, axis=0))).sum()) == 4)


def _atlas_of_cells(cells: Cells) -> tuple[Atlas, Array]:
    """All their pieces, and the cell of each."""
    found = list(piece_groups(*shapes_of(cells), curved_pieces_of(cells)))
    owner = np.concatenate([np.empty(0, int), *(cell for _, cell in found)])
    return Atlas(group for group, _ in found), owner


def _warn_of_miss(result: Integrals, budget: int, *, is_per_cell: bool) -> None:
    missed = np.flatnonzero(result.missed)
    where = f" in {len(missed)} cell(s), the first being cell {missed[0]}" * is_per_cell
    if result.is_out_of_budget:
        cause = f"the budget of {budget:,} evaluations ran out"
        remedy = "Raise rtol, atol or max_evaluations, or cut the domain along f's jumps and kinks"
    else:
        cause = "f is too singular or too noisy for the rounding of the points, or its parts cancel"
        remedy = "Raise rtol or atol"
    warn(
        f"the integral may be off by {result.error[missed].max():.1e}, which is above the tolerance{where}: "
        f"{cause}. The error is largest near {format_point(result.worst_place)}. {remedy}"
    )
