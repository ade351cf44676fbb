"""Cubature rules with positive weights and interior nodes."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace
from functools import cached_property
from typing import Any, Unpack

import numpy as np

from wam_geom.arrays import Array, Immutable, read_only
from wam_geom.checks import check_choice, check_size, sample
from wam_geom.core import elimination
from wam_geom.core.compression import compress, polish
from wam_geom.errors import WamGeomError, warn
from wam_geom.geometry.atlas import GaussBlock, sliver_weight
from wam_geom.geometry.clearance import Clearance
from wam_geom.geometry.domain import Domain, PieceOptions, Pieces
from wam_geom.progress import report
from wam_geom.results.space import Space, build_space, prepare
from wam_geom.results.weighted import WeightedGauss
from wam_geom.threads import threads_for

METHODS = ("compressed", "minimal", "gauss")
RESIDUAL_TO_WARN = 1e-9
MAX_MINIMAL_DEGREE = 30


class Rule(Immutable):
    """A cubature rule, from `cubature`. ``len(rule)`` is its number of nodes.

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
        The largest error over a basis of polynomials of mean square 1, relative to the area.
    piece_id : ndarray of int, shape (M,)
    on_boundary : ndarray of bool, shape (M,)
    domain : Domain
    pieces : Pieces
    """

    points: Array
    weights: Array
    degree: int
    method: str
    residual: float
    piece_id: Array
    domain: Domain
    pieces: Pieces

    def __init__(self, space: Space, nodes: GaussBlock, method: str, residual: float) -> None:
        self._set(
            points=nodes.points,
            weights=nodes.weights,
            degree=space.degree,
            method=method,
            residual=residual,
            piece_id=nodes.piece,
            domain=space.domain,
            pieces=space.pieces,
        )

    def __len__(self) -> int:
        return len(self.points)

    @cached_property
    def on_boundary(self) -> Array:
        return read_only(np.zeros(len(self), dtype=bool))

    def integrate(self, f: Any) -> Any:
        """The weighted sum of ``f(x, y)``, or of values ``(M,)`` or ``(M, k)`` at `points`."""
        return self.weights @ sample(f, self.points)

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
    pieces: str | Pieces | None = None,
    **options: Unpack[PieceOptions],
) -> Rule:
    """A rule with positive weights and interior nodes that is exact to a total degree.

    Parameters
    ----------
    domain, degree, pieces, **options
        As for `wam`.
    method : {"compressed", "minimal", "gauss"}
        "gauss" is the pieces' own rules together. "compressed" keeps at most N = (n + 1)(n + 2) / 2 of
        those nodes. "minimal" goes on to drop and move nodes, towards N / 3.
    weight : callable, optional
        A non-negative ``weight(x, y)`` that the rule then includes in every integral.

    Returns
    -------
    Rule
        It has verified its own moments, and warns where `Rule.residual` is above 1e-9.

    Examples
    --------
    >>> import wam_geom as wg
    >>> rule = wg.cubature([(0, 0), (1, 0), (0, 1)], 4)
    >>> round(float(1 / rule.integrate(lambda x, y: x**2 * y**2)), 9)
    180.0
    """
    check_choice("method", method, METHODS)
    cut, degree = prepare(domain, degree, pieces, **options)
    cut.domain._require_single_cover()
    if method == "gauss":
        points = cut._atlas.gauss_size(degree if weight is None else degree + 18)
        check_size(
            'method="gauss"', points=points, remedy='Use the default method="compressed", which streams'
        )
    check_minimal_degree(method, degree)
    with threads_for(degree):
        space = build_space(cut, degree)[0]
        weighted = None if weight is None else WeightedGauss(space, weight)
        source = space.atlas.centred().gauss_blocks(degree) if weighted is None else weighted.blocks()

        if method == "gauss" or (weighted is None and space.atlas.gauss_size(degree) <= space.basis.size):
            nodes, moments = _gathered(space, source, independent=weighted is None)
        else:
            nodes, moments = _compressed(space, source)
        if method == "minimal":
            nodes = _minimal(space, nodes, moments)
        unresolved = 0.0 if weighted is None else weighted.error
        residual = _residual(space, nodes, moments) + unresolved
    if not residual <= RESIDUAL_TO_WARN:
        remedy = (
            "the coordinates are too coarse for the shape; move it nearer the origin, or lower the degree"
        )
        if unresolved > residual / 2:
            remedy = "the weight is too rough to resolve; cut the domain along its jumps and kinks"
        warn(f"the rule misses its moments by {residual:.1e} of the total weight: {remedy}")
    return Rule(space, nodes, method, residual)


def check_minimal_degree(method: str, degree: int) -> None:
    if method == "minimal" and degree > MAX_MINIMAL_DEGREE:
        raise WamGeomError(
            f'degree {degree} is past the limit of {MAX_MINIMAL_DEGREE} for method="minimal": it would take '
            f'about {(degree / 20) ** 8:.0f} times as long as degree 20. Use method="compressed"'
        )


def _residual(space: Space, nodes: GaussBlock, moments: Array) -> float:
    return float(np.abs(moments - _sums(space, nodes.points, nodes.weights)).max() / moments[0])


def _sums(space: Space, points: Array, weights: Array, *, centred: bool = False) -> Array:
    basis = space.basis.shifted(space.atlas.origin) if centred else space.basis
    return sum((values @ weights[part] for part, (values,) in basis.stream(points)), np.zeros(basis.size))


def _strictly_inside(space: Space, block: GaussBlock) -> Array:
    """Which centred Gauss points stay off the boundary when rounded; only those of slivers may not."""
    domain = space.domain
    keep = block.weights > sliver_weight(*space.atlas.bounds)
    keep[~keep] = domain._strictly_contains(block.points[~keep] + space.atlas.origin)
    return keep


def _placed(space: Space, blocks: Iterable[GaussBlock]) -> GaussBlock:
    """Centred blocks as one, in the user's coordinates."""
    nodes = GaussBlock.joined(blocks)
    if not len(nodes.weights):
        raise WamGeomError(
            "the domain is too thin for its coordinates to hold a node; move it nearer the origin"
        )
    return nodes._replace(points=nodes.points + space.atlas.origin)


def _gathered(space: Space, source: Iterator[GaussBlock], *, independent: bool) -> tuple[GaussBlock, Array]:
    """All the Gauss nodes, and moments to check them by: those of finer rules, if `independent`."""
    blocks = list(source)
    reference = space.atlas.centred().gauss_blocks(space.degree + 2) if independent else blocks
    moments = np.sum([_sums(space, block.points, block.weights, centred=True) for block in reference], axis=0)
    return _placed(space, (block.taken(_strictly_inside(space, block)) for block in blocks)), moments


def _compressed(space: Space, source: Iterator[GaussBlock]) -> tuple[GaussBlock, Array]:
    """Fold each block into a running rule of at most N nodes; also return the moments."""
    basis = space.basis.shifted(space.atlas.origin)
    kept = GaussBlock(np.empty((0, 2)), np.empty(0), np.empty(0, dtype=int))
    kept_values, moments = np.empty((basis.size, 0)), np.zeros(basis.size)
    for whole in source:
        for part in np.array_split(
            np.arange(len(whole.weights)), len(whole.weights) * basis.size // 2**22 + 1
        ):
            block = whole.taken(part)
            values = basis.values(block.points)
            moments += values @ block.weights
            if not (inside := _strictly_inside(space, block)).all():
                block, values = block.taken(inside), values[:, inside]
            block, values = GaussBlock.joined([kept, block]), np.concatenate([kept_values, values], axis=1)
            index, weights = compress(values, block.weights)
            kept, kept_values = block.taken(index)._replace(weights=weights), values[:, index]
    nodes = _placed(space, [kept])
    values = space.basis.values(nodes.points) if space.atlas.origin.any() else kept_values
    return nodes._replace(weights=polish(values, nodes.weights, moments)), moments


def _minimal(space: Space, start: GaussBlock, moments: Array) -> GaussBlock:
    """The smallest rule on the way of elimination that is as exact as `start`, and strictly inside."""
    basis, total = space.basis, moments[0] / space.basis.constant
    whitened = replace(basis, centre=np.zeros(2), whitening=np.eye(2), constant=1.0)
    outline = Clearance(space.domain, basis.whitened)
    exact = elimination.Problem(
        moments / moments[0], lambda points: whitened.jets(points, 1), outline.inside, outline.to_boundary
    )
    rough = replace(exact, jets=lambda points: whitened.jets(points, 1, elimination.CLOSE / 10))
    found = []
    for state in elimination.eliminate(rough, basis.whitened(start.points), start.weights / total):
        found.append((state.points, state.weights))
        report(
            "Eliminating nodes", len(start.weights) - len(state.weights), len(start.weights) - basis.size // 3
        )

    allowed = max(10 * _residual(space, start, moments), 1e-13, min(space.noise / 10, RESIDUAL_TO_WARN))
    for points, weights in reversed(found):
        state = elimination.converge(elimination.State(exact, points, weights), 3e-15)
        points = state.points @ np.linalg.inv(basis.whitening) + basis.centre
        nodes = GaussBlock(points, polish(basis.values(points), state.weights * total, moments), start.piece)
        if _residual(space, nodes, moments) <= allowed and space.domain._strictly_contains(points).all():
            return nodes._replace(piece=space.atlas.locate(points))
    return start
