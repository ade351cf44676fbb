"""Triangles that carry a function: Lagrange cells, or linear ones refined until they follow it."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from wam_geom.planar.curved.blending import CurvedTriangles
from wam_geom.planar.curved.spans import as_xy
from wam_geom.planar.geometries import anticlockwise
from wam_geom.planar.lagrange import lagrange_lattice, lagrange_shapes
from wam_geom.planar.topology import cell_sides, distinct_edges, halved, merged
from wam_geom.support.arrays import Array
from wam_geom.support.tolerances import FLAT_IN_A_PICTURE, TINY
from wam_geom.views.view import Function

LINEAR_TOLERANCE = 1e-3
"""Of the range: a quarter of a step in a scale of 256 colours. The triangles grow like its inverse."""
MAX_ADDED_TRIANGLES, FREE_FIELDS = 1_000_000, 16
"""They hold a file to tens of megabytes. With many fields, the budget is divided by their number over 16."""
MAX_ROUNDS = 16
"""It ends the refinement at a jump or a kink, where a few triangles would go on halving."""
PROBE_SHARE = 0.7
"""Between the probes, the error of a quadratic is up to 4/3 of theirs; this is a little under 3/4."""
_PROBES = np.array([(0.5, 0.5, 0), (0, 0.5, 0.5), (0.5, 0, 0.5), (0.62, 0.24, 0.14)])
"""The middles of a triangle's sides, and a point off centre that sees what is odd about those."""
CURVED_TOLERANCE = 1e-8
"""Of the range: below what a viewer's single precision shows. Each digit costs about one order."""
_CURVED_PROBES = np.array(
    [np.roll(row, k) for row in [(0.98, 0.02, 0), (0.02, 0.98, 0), (0.62, 0.24, 0.14)] for k in range(3)]
)
"""Equally spaced nodes interpolate worst near the ends of the sides."""


@dataclass(frozen=True)
class Surface:
    """Cells of point numbers, with an owner for each cell and values at the points."""

    points: Array
    cells: Array
    owner: Array
    values: Array
    error: float = 0.0
    """The largest sampled distance from the function, relative to its range."""


def stretch_of(points: Array) -> tuple[Array, Array]:
    """The centre of points, and a matrix that gives them the same extent in every direction."""
    centre = points.mean(axis=0)
    axes = np.linalg.svd(points - centre, full_matrices=False)[2].T
    return centre, axes / np.ptp((points - centre) @ axes, axis=0)


def lagrange_surface(triangles: Array, owner: Array, order: int, f: Function, *, shared: bool) -> Surface:
    """Lagrange cells of the given order. With `shared`, `f` is continuous and neighbours share points."""
    weights = lagrange_lattice(order) / order
    # On a side one term is zero, so both neighbours get the same sum whatever their order of corners.
    nodes = sum(weights[:, corner, None] * anticlockwise(triangles)[:, None, corner] for corner in range(3))
    points = np.reshape(nodes, (-1, 2))
    if shared:
        first, place = merged(points)
        points = points[first]
        values = f(owner[first // len(weights)], points[:, None])[:, 0]
    else:
        place, values = np.arange(len(points)), f(owner, np.asarray(nodes))
        values = values.reshape(len(points), *values.shape[2:])
    return Surface(points, place.reshape(len(triangles), -1), owner, values)


def curved_surface(triangles: CurvedTriangles, order: int, f: Function, *, shared: bool) -> Surface:
    """As `lagrange_surface`, on triangles with curved sides."""
    if shared:
        points, cells = triangles.lagrange_cells(order)
        owner = np.empty(len(points), int)
        owner[cells] = triangles.owner[:, None]
        return Surface(points, cells, triangles.owner, f(owner, points[:, None])[:, 0])
    nodes = as_xy(triangles.points(lagrange_lattice(order) / order))
    cells, values = np.arange(nodes.size // 2).reshape(len(nodes), -1), f(triangles.owner, nodes)
    return Surface(nodes.reshape(-1, 2), cells, triangles.owner, values.reshape(-1, *values.shape[2:]))


def order_to_follow(triangles: CurvedTriangles, f: Function, orders: range) -> tuple[int, float]:
    """The first of the `orders` at which Lagrange cells follow `f`, or else the best; and its error.

    On a curved cell a polynomial of x and y is of a higher degree in the cell's own coordinates.
    """
    corners = f(triangles.owner, as_xy(triangles.corners)).reshape(3 * len(triangles), -1)
    curved, errors = triangles.taken(triangles.is_curved), {}
    if not len(curved):
        return orders[0], 0.0
    for order in orders:
        nodes, shapes = curved.points(lagrange_lattice(order) / order), lagrange_shapes(order, _CURVED_PROBES)
        probes = nodes[:, :1] + (nodes - nodes[:, :1]) @ shapes.T
        values = f(curved.owner, as_xy(np.hstack([nodes, probes]))).reshape(len(curved), -1, corners.shape[1])
        at_nodes, at_probes = np.split(values, [nodes.shape[1]], axis=1)
        scale = _ranges(np.concatenate([corners, *at_nodes]))
        misses = np.abs(shapes @ (at_nodes - at_nodes[:, :1]) - (at_probes - at_nodes[:, :1]))
        errors[order] = float((misses / scale).max())
        # Once two more orders gain nothing, what is left is rounding.
        if errors[order] <= CURVED_TOLERANCE or errors[order] >= errors.get(order - 2, np.inf):
            break
    return min(errors.items(), key=lambda item: item[1])


def _ranges(values: Array) -> Array:
    """How much each column varies, but no less than a picture could show."""
    floor = (FLAT_IN_A_PICTURE * np.abs(values).max(axis=0)).clip(TINY)
    return np.maximum(np.abs(values - values[0]).max(axis=0), floor)


def linear_surface(
    triangles: Array,
    owner: Array,
    f: Function,
    tolerance: float = LINEAR_TOLERANCE,
    budget: int = MAX_ADDED_TRIANGLES,
) -> Surface:
    """Halve sides until linear interpolation is within `tolerance` of the range of `f`, or `budget` is spent.

    Triangles with the same owner share points and stay conforming, since a side is cut for both neighbours.
    """

    def at(owners: Array, where: Array) -> Array:
        return f(owners, where[:, None])[:, 0].reshape(len(where), -1)

    corners, corner_owner = anticlockwise(triangles).reshape(-1, 2), np.repeat(owner, 3)
    first, place = merged(corners, corner_owner)
    points, point_owner, cells = corners[first], corner_owner[first], place.reshape(-1, 3)
    values = f(point_owner, points[:, None])[:, 0]
    shape, values = values.shape[1:], values.reshape(len(points), -1)
    most = len(cells) + budget // max(1, values.shape[1] // FREE_FIELDS)
    centre, stretch = stretch_of(points)
    errors = np.full(len(cells), np.nan)  # NaN until a triangle has been sampled
    for round_ in range(MAX_ROUNDS + 1):
        new = np.isnan(errors)
        sampled = at(
            np.repeat(point_owner[cells[new, 0]], len(_PROBES)), (_PROBES @ points[cells[new]]).reshape(-1, 2)
        )
        scale = _ranges(np.concatenate([values, sampled]))
        misses = np.abs(sampled.reshape(new.sum(), len(_PROBES), -1) - _PROBES @ values[cells[new]]) / scale
        errors[new] = misses.max(axis=(1, 2))
        coarse = np.flatnonzero(errors > PROBE_SHARE * tolerance)
        if not len(coarse) or round_ == MAX_ROUNDS:
            break
        ends, side_of = distinct_edges(cell_sides(cells).reshape(-1, 2))
        side_of = side_of.reshape(-1, 3)
        # The longest side always goes, or ever thinner triangles could pile up along it.
        to_halve = np.zeros(len(ends), dtype=bool)
        to_halve[side_of[coarse, _lengths((points - centre) @ stretch, cells[coarse]).argmax(axis=1)]] = True
        to_halve[side_of[new][misses[:, :3].max(axis=2) > PROBE_SHARE * tolerance]] = True
        middles = points[ends].mean(axis=1)
        to_halve &= (middles[:, None] != points[ends]).any(axis=2).all(axis=1)
        if not to_halve.any() or len(cells) + to_halve[side_of].sum() > most:
            break
        middle_of = np.where(to_halve, len(points) + np.cumsum(to_halve) - 1, -1)[side_of]
        middle_owner, whole = point_owner[ends[to_halve, 0]], ~to_halve[side_of].any(axis=1)
        points, values = np.r_[points, middles[to_halve]], np.r_[values, at(middle_owner, middles[to_halve])]
        point_owner = np.r_[point_owner, middle_owner]
        parts = _split(cells[~whole], middle_of[~whole], (points - centre) @ stretch)
        cells, errors = np.r_[cells[whole], parts], np.r_[errors[whole], np.full(len(parts), np.nan)]
    return Surface(points, cells, point_owner[cells[:, 0]], values.reshape(-1, *shape), float(errors.max()))


def _lengths(points: Array, cells: Array) -> Array:
    return np.linalg.norm(points[cells] - points[np.roll(cells, -1, axis=1)], axis=2)


def _split(cells: Array, middles: Array, points: Array) -> Array:
    """Bisect triangles, longest side first, at the points `middles` of their sides; -1 is no point."""
    done = []
    while len(cells):
        whole = (middles < 0).all(axis=1)
        done.append(cells[whole])
        cells, middles = cells[~whole], middles[~whole]
        side, rows = np.where(middles < 0, -1, _lengths(points, cells)).argmax(axis=1), np.arange(len(cells))
        ab, bc, ca = (middles[rows, (side + k) % 3] for k in range(3))
        none = np.full(len(rows), -1)
        cells, middles = halved(cells, side, ab), np.r_[np.c_[none, none, ca], np.c_[none, bc, none]]
    return np.concatenate(done)
