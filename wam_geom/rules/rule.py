"""Cubature rules with positive weights and interior nodes."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace
from itertools import takewhile
from typing import Any, Unpack

import numpy as np

from wam_geom.domains.domain import Domain, PieceOptions, Pieces, atlas_of, view_of, without_overlaps
from wam_geom.linalg.caratheodory import compress, polish
from wam_geom.pieces.atlas import GaussBlock, sliver_weight
from wam_geom.planar.clearance import Clearance
from wam_geom.polynomials.quick_jets import whitened_jets
from wam_geom.polynomials.space import Space, build_space, prepare
from wam_geom.rules import elimination
from wam_geom.rules.coarse import CoarseRule, coarse_rules, correction
from wam_geom.rules.geodesic import area_density, combined_weight, warn_of_rough_projection
from wam_geom.rules.weighted import FINE_SPARE, WeightedGauss, weighted_values
from wam_geom.support.arrays import LARGE_BLOCK, Array, Immutable, read_only, weighted_sum
from wam_geom.support.checks import check_choice, check_size, sample
from wam_geom.support.errors import WamGeomError, origin_advice, warn
from wam_geom.support.host import cached_property
from wam_geom.support.progress import report
from wam_geom.support.threads import threads_for
from wam_geom.support.tolerances import ACCURATE, LONG_SUM_NOISE, RESIDUAL_TO_WARN
from wam_geom.views.view import Points, View, counted

METHODS = ("compressed", "minimal", "gauss")
MAX_MINIMAL_DEGREE = 30
"""A limit on patience: time grows like N^4, the eighth power of the degree."""

Parts = Iterator[tuple[GaussBlock, Array]]
"""Blocks of nodes, each with its ``(N, n)`` basis values."""


class Rule(Immutable):
    """Points and weights for integrating over a region, as `cubature` returns them.

    ``len(rule)`` is the number of points, M.

    Attributes
    ----------
    points : ndarray, shape (M, 2)
        Strictly inside the domain.
    weights : ndarray, shape (M,)
        All positive.
    degree : int
        The total degree to which it is exact.
    method : str
    residual : float
        How far the rule is from exact, as measured. It is the largest error in the integrals of a basis of
        polynomials of mean square 1, relative to the area. With a weight, the basis is orthonormal under it,
        and each error is relative to the weighted integral of the polynomial's absolute value. It leaves out
        the domain's `boundary_error`.
    piece_id : ndarray of int, shape (M,)
        The piece that holds each point.
    on_boundary : ndarray of bool, shape (M,)
        All False.
    domain : Domain
    pieces : Pieces
    geodesic : bool
        Whether the weights are in square metres on the ellipsoid.
    """

    points: Array
    weights: Array
    degree: int
    method: str
    residual: float
    piece_id: Array
    domain: Domain
    pieces: Pieces
    geodesic: bool = False

    def __init__(
        self, space: Space, nodes: GaussBlock, method: str, residual: float, *, geodesic: bool = False
    ) -> None:
        self._set(
            points=nodes.points,
            weights=nodes.weights,
            degree=space.degree,
            method=method,
            residual=residual,
            piece_id=nodes.piece,
            domain=space.domain,
            pieces=space.pieces,
            geodesic=geodesic,
        )

    def __len__(self) -> int:
        return len(self.points)

    @cached_property
    def on_boundary(self) -> Array:
        return read_only(np.zeros(len(self), dtype=bool))

    def integrate(self, f: Any) -> Any:
        """The integral of a function over the domain, as the weighted sum of its values.

        Parameters
        ----------
        f : callable or array_like, shape (M, ...)
            A function ``f(x, y)`` of arrays, or its values at `points`.

        Returns
        -------
        number or ndarray, shape (...)
            Exact for a polynomial of the degree. It includes any weight function of the rule.
        """
        return weighted_sum(self.weights, sample(f, self.points, any_shape=True))

    def mean(self, f: Any) -> Any:
        """The mean of a function over the domain, weighted by any weight function of the rule.

        It is ``integrate(f)`` divided by the sum of the weights.
        """
        return self.integrate(f) / self.weights.sum()

    def __view__(self) -> View:
        title = f"{counted(len(self), 'cubature node')} of degree {self.degree} ({self.method})"
        arrays = {"piece_id": self.piece_id, "on_boundary": self.on_boundary, "weight": self.weights}
        return view_of(self.domain).showing(title, Points(self.points, arrays), self)

    def __repr__(self) -> str:
        return (
            f"<Rule: degree {self.degree}, {len(self)} points, {self.method}, residual {self.residual:.0e}>"
        )


def cubature(
    domain: Any,
    degree: int,
    *,
    method: str = "compressed",
    weight: Callable[[Array, Array], Any] | None = None,
    geodesic: bool = False,
    pieces: str | Pieces | None = None,
    **options: Unpack[PieceOptions],
) -> Rule:
    """Points and weights for integrating over a region.

    Such a set is called a cubature rule: the integral of f is approximated by the sum of the weights times
    the values of f at the points. This rule is exact for every polynomial of the degree. Its weights are
    positive, and its points, or nodes, are strictly inside the region.

    Parameters
    ----------
    domain : Domain, or anything that `as_domain` takes
        The region.
    degree : int
        The total degree n: the polynomials are the sums of terms ``x**i * y**j`` with i + j <= n.
    method : {"compressed", "minimal", "gauss"}
        How many nodes the rule has.

        - "compressed" suits most uses. It has at most N = (n + 1)(n + 2) / 2 nodes, whatever the shape.
        - "minimal" goes on to drop and move nodes, towards N / 3. It takes far longer to make.
        - "gauss" joins the Gauss rules of all the pieces, so a detailed outline gets many nodes.
    weight : callable, optional
        A non-negative function ``weight(x, y)``. The rule then gives the integral of f times this weight.
    geodesic : bool
        Give the weights in square metres on the ellipsoid of the domain's coordinate reference system (CRS),
        which may be geographic or projected. Points, polynomials and straight sides stay those of the
        domain's own coordinates.
    pieces, **options
        How the region is cut into pieces, as for `wam`. The default suits most uses.

    Returns
    -------
    Rule
        The rule is checked on a basis of the polynomials. There is a warning if the error, `Rule.residual`,
        is above 1e-9.

    See Also
    --------
    integrate : One integral to a tolerance, also of a function that is not smooth.
    cell_cubature : A rule on every cell of a mesh.
    boundary_rule : A rule along the boundary.

    Notes
    -----
    "compressed" keeps some nodes of the pieces' Gauss rules, or of coarser rules where the pieces are many
    and small, by Carathéodory-Tchakaloff compression [1]_. "minimal" is node elimination [2]_.

    References
    ----------
    .. [1] Sommariva and Vianello, "Compression of multivariate discrete measures and applications", Numer.
       Funct. Anal. Optim. 36, 2015.
    .. [2] Xiao and Gimbutas, "A numerical algorithm for the construction of efficient quadrature rules in two
       and higher dimensions", Comput. Math. Appl. 59, 2010.

    Examples
    --------
    >>> import wam_geom as wg
    >>> rule = wg.cubature([(0, 0), (1, 0), (0, 1)], 4)
    >>> round(float(1 / rule.integrate(lambda x, y: x**2 * y**2)), 9)
    180.0
    """
    check_choice("method", method, METHODS)
    pieces, degree = prepare(domain, degree, pieces, **options)
    pieces = without_overlaps(pieces)
    density = area_density(geodesic, pieces.domain.crs, pieces.domain.bounds)
    weight = combined_weight(weight, density)
    if method == "gauss":
        points = atlas_of(pieces).gauss_size(degree if weight is None else degree + FINE_SPARE)
        check_size(
            'method="gauss"', points=points, remedy='Use the default method="compressed", which streams'
        )
    check_minimal_degree(method, degree)
    with threads_for(degree):
        space = build_space(pieces, degree)[0]
        moments = _Moments(space, None if weight is None else WeightedGauss(space.atlas, degree, weight))
        if method == "gauss" or (weight is None and space.atlas.gauss_size(degree) <= space.basis.size):
            nodes = _gathered(space, moments)
        else:
            nodes = _compressed(space, moments)
        if method == "minimal":
            nodes = _minimal(space, nodes, moments)
        residual = moments.residual(nodes) + moments.unresolved
    if not residual <= RESIDUAL_TO_WARN:
        advice = origin_advice(pieces.domain.bounds)
        remedy = f"the coordinates are too coarse for the shape; lower the degree{advice}"
        # The weight is blamed if it causes most of the error, and far more than rounding could.
        if moments.unresolved > max(residual / 2, 100 * space.noise):
            remedy = "the weight is too rough to resolve; cut the domain along its jumps and kinks"
        warn(f"the rule misses its moments by {residual:.1e} of their size: {remedy}")
    if density is not None:
        warn_of_rough_projection(density.errors(nodes.points, nodes.weights, np.zeros_like(nodes.piece), 1))
    nodes = nodes._replace(weights=nodes.weights * moments.unit)
    return Rule(space, nodes, method, residual, geodesic=density is not None)


def check_minimal_degree(method: str, degree: int) -> None:
    if method == "minimal" and degree > MAX_MINIMAL_DEGREE:
        raise WamGeomError(
            f'degree {degree} is past the limit of {MAX_MINIMAL_DEGREE} for method="minimal": it would take '
            f'about {(degree / 20) ** 8:.0f} times as long as degree 20. Use method="compressed"'
        )


class _Moments:
    """The integrals that a rule must match, summed from Gauss nodes that are less `origin`."""

    def __init__(self, space: Space, weighted: WeightedGauss | None) -> None:
        self.weighted, self.origin = weighted, space.atlas.origin
        self.basis = space.basis.shifted(self.origin) if weighted is None else weighted.basis
        self.source = (
            space.atlas.centred().gauss_blocks(space.degree) if weighted is None else weighted.blocks()
        )
        self.unit, self.unresolved = (1.0, 0.0) if weighted is None else (weighted.unit, weighted.error)
        self.sums, self.sizes = np.zeros((2, self.basis.size))

    def values(self, points: Array, weights: Array) -> Array:
        return (
            self.basis.values(points)
            if self.weighted is None
            else weighted_values(self.basis, points, weights)
        )

    def parts(self, nodes: Iterable[GaussBlock]) -> Parts:
        """The nodes in parts that fit in memory, with their basis values."""
        for whole in nodes:
            count = len(whole.weights)
            for part in np.array_split(np.arange(count), count * self.basis.size // (2 * LARGE_BLOCK) + 1):
                block = whole.taken(part)
                yield block, self.values(block.points, block.weights)

    def add(self, block: GaussBlock, values: Array) -> None:
        self.sums += values @ block.weights
        # Without a weight, every basis polynomial has about the mean square of the constant one.
        self.sizes += (values[0] if self.weighted is None else np.abs(values)) @ block.weights

    def summing(self, nodes: Iterable[GaussBlock]) -> Parts:
        """`parts`, each of which is added to the moments as it passes."""
        for block, values in self.parts(nodes):
            self.add(block, values)
            yield block, values

    def residual(self, nodes: GaussBlock) -> float:
        """The largest relative error of nodes in the user's coordinates."""
        parts = self.parts([nodes._replace(points=nodes.points - self.origin)])
        return float(
            (np.abs(self.sums - sum(values @ block.weights for block, values in parts)) / self.sizes).max()
        )

    def polished(self, nodes: GaussBlock) -> GaussBlock:
        values = self.values(nodes.points - self.origin, nodes.weights)
        return nodes._replace(weights=polish(values, nodes.weights, self.sums))


def _strictly_inside(space: Space, moments: _Moments, block: GaussBlock) -> Array:
    """Which centred Gauss points stay off the boundary when rounded; only those of slivers may not."""
    keep = block.weights > (sliver_weight(*space.atlas.bounds) if moments.weighted is None else np.inf)
    keep[~keep] = space.region.strictly_contains(block.points[~keep] + space.atlas.origin)
    return keep


def _placed(space: Space, blocks: Iterable[GaussBlock]) -> GaussBlock:
    """Centred blocks as one, in the user's coordinates."""
    nodes = GaussBlock.joined(blocks)
    if not len(nodes.weights):
        advice = origin_advice(space.domain.bounds)
        raise WamGeomError(f"the domain is too thin for its coordinates to hold a node; widen it{advice}")
    return nodes._replace(points=nodes.points + space.atlas.origin)


def _gathered(space: Space, moments: _Moments) -> GaussBlock:
    """All the Gauss nodes. Without a weight, finer rules give the moments to check them by."""
    blocks = list(moments.source)
    reference = space.atlas.centred().gauss_blocks(space.degree + 2) if moments.weighted is None else blocks
    for block, values in moments.parts(reference):
        moments.add(block, values)
    return _placed(space, (block.taken(_strictly_inside(space, moments, block)) for block in blocks))


def _compressed(space: Space, moments: _Moments) -> GaussBlock:
    """At most N nodes, from a coarse rule where that can be made exact, or else from all the Gauss nodes."""
    for coarse in coarse_rules(space) if moments.weighted is None else ():
        if (kept := _corrected(space, moments, coarse)) is not None:
            break
    else:
        kept = _folded(moments.basis.size, _interior(space, moments, moments.summing(moments.source)))[0]
    return moments.polished(_placed(space, [kept]))


def _corrected(space: Space, moments: _Moments, coarse: CoarseRule) -> GaussBlock | None:
    """The coarse rule with the exact moments, compressed; None if positive weights do not reach them."""
    exact = space.moments
    change = correction(_interior(space, moments, moments.parts(coarse.blocks())), exact)
    parts = (
        (block._replace(weights=block.weights * (1 + change @ values)), values)
        for block, values in _interior(space, moments, moments.parts(coarse.blocks()))
    )
    # A negative weight ends the stream early, and the moments are then missed.
    kept, values = _folded(len(exact), takewhile(lambda part: (part[0].weights > 0).all(), parts))
    if not np.abs(values @ kept.weights - exact).max() <= LONG_SUM_NOISE * exact[0]:
        return None
    moments.sums, moments.sizes = exact, np.full(len(exact), exact[0])
    return kept


def _interior(space: Space, moments: _Moments, parts: Parts) -> Parts:
    """The parts without the nodes that rounding would put on the boundary."""
    for block, values in parts:
        inside = _strictly_inside(space, moments, block)
        yield (block, values) if inside.all() else (block.taken(inside), values[:, inside])


def _folded(size: int, parts: Parts) -> tuple[GaussBlock, Array]:
    """Fold each part into a running rule of at most `size` nodes; return that, with its basis values."""
    kept = GaussBlock(np.empty((0, 2)), np.empty(0), np.empty(0, dtype=int))
    kept_values = np.empty((size, 0))
    for block, values in parts:
        block, values = GaussBlock.joined([kept, block]), np.concatenate([kept_values, values], axis=1)
        index, weights = compress(values, block.weights)
        kept, kept_values = block.taken(index)._replace(weights=weights), values[:, index]
    return kept, kept_values


def _minimal(space: Space, start: GaussBlock, moments: _Moments) -> GaussBlock:
    """The smallest rule on the way of elimination that is as exact as `start`, and strictly inside.

    `cells/stacks/minimal.py` takes the same steps on many cells, from borrowed rules and with fewer tries.
    """
    basis = moments.basis.shifted(-moments.origin)
    total = moments.sums[0] / basis.constant
    scaled = replace(basis, constant=1.0)
    outline = Clearance(space.region.outline, basis.whitened)
    exact = elimination.Problem(
        moments.sums[None] / moments.sums[0],
        lambda _, points: whitened_jets(scaled, points, ACCURATE),
        lambda _, points: outline.inside(points.reshape(-1, 2)).reshape(points.shape[:2]),
        lambda _, points: outline.to_boundary(points[0])[None],
    )
    rough = replace(exact, jets=lambda _, points: whitened_jets(scaled, points, elimination.STEERING))
    first = elimination.Rules(
        np.zeros(1, int), basis.whitened(start.points)[None], start.weights[None] / total
    )
    found, count = [], len(start.weights)
    for rules in elimination.eliminate(rough, first, elimination.TRIES):
        found.append(rules)
        report("Eliminating nodes", count - rules.counts.item(), count - basis.size // 3)
    allowed = elimination.allowed_residual(moments.residual(start), space.noise)
    for rules in reversed(found):
        _, (points,), (weights,) = elimination.converge(exact, rules, elimination.SOLVED).rules
        points = points @ np.linalg.inv(basis.whitening) + basis.centre
        nodes = moments.polished(GaussBlock(points, weights * total, start.piece))
        if moments.residual(nodes) <= allowed and space.region.strictly_contains(points).all():
            return nodes._replace(piece=space.atlas.locate(points))
    return start
