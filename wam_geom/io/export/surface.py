"""Triangles that carry a function: Lagrange cells, or linear ones refined until they follow it."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from importlib.util import find_spec

import numpy as np
import shapely

from wam_geom.arrays import Array, cross
from wam_geom.geometry.domain import Domain, Pieces
from wam_geom.geometry.patches import Bilinear
from wam_geom.geometry.polygon import Polygonal
from wam_geom.geometry.triangulate import shapely_triangles

CURVE_AREA_ERROR = 1e-4
LINEAR_TOLERANCE = 1e-3
MAX_ADDED_TRIANGLES = 1_000_000
MAX_ROUNDS = 16
STARTING_TRIANGLES = 1000
_PROBES = np.array([(0.5, 0.5, 0), (0, 0.5, 0.5), (0.5, 0, 0.5), (0.62, 0.24, 0.14)])
"""The middles of a triangle's sides, and a point off centre that sees what is odd about those."""

Function = Callable[[Array, Array], Array]
"""Takes owners ``(T,)`` and points ``(T, m, 2)`` to values ``(T, m, ...)``."""


@dataclass(frozen=True)
class Surface:
    """Cells of point numbers, with an owner for each cell and values at the points."""

    points: Array
    cells: Array
    owner: Array
    values: Array
    error: float = 0.0
    """The largest sampled distance from the function, relative to its range."""


def merged(points: Array, owner: Array | None = None) -> tuple[Array, Array]:
    """The first of each set of equal points with the same owner, and each point's set."""
    keys = [*points.T] if owner is None else [*points.T, owner]
    order = np.lexsort(keys)
    is_new = np.r_[True, np.any([key[order[1:]] != key[order[:-1]] for key in keys], axis=0)]
    place = np.empty(len(points), dtype=np.int64)
    place[order] = np.cumsum(is_new) - 1
    return order[is_new], place


def anticlockwise(cells: Array) -> Array:
    """Triangles ``(T, 3, 2)`` or convex quadrilaterals ``(T, 4, 2)``, turned so that all face upwards."""
    area = cross(cells[:, 2] - cells[:, 0], cells[:, -1] - cells[:, 1])
    if cells.shape[1] == 3:
        area = cross(cells[:, 1] - cells[:, 0], cells[:, 2] - cells[:, 0])
    return np.where((area < 0)[:, None, None], cells[:, ::-1], cells)


def with_fewer_chords(shapes: Array) -> Array:
    """Finely sampled curved shapes, thinned to what `CURVE_AREA_ERROR` needs."""
    return shapely.simplify(shapes, CURVE_AREA_ERROR * shapely.area(shapes) / shapely.length(shapes))


def piece_cells(pieces: Pieces) -> tuple[tuple[Array, Array], tuple[Array, Array]]:
    """The triangles and the quadrilaterals of pieces, each with its piece. A curved piece has many."""
    triangles, quads = [(np.empty((0, 3, 2)), np.empty(0, int))], [(np.empty((0, 4, 2)), np.empty(0, int))]
    shapes = None
    for start, group in pieces._atlas.numbered():
        if isinstance(group, Bilinear):
            distinct = (group.data != np.roll(group.data, 1, axis=1)).any(axis=2)
            three = distinct.sum(axis=1) == 3
            triangles.append(
                (group.data[three][distinct[three]].reshape(-1, 3, 2), start + np.flatnonzero(three))
            )
            quads.append((group.data[~three], start + np.flatnonzero(~three)))
        else:
            if shapes is None:
                shapes = piece_polygons(pieces)
            corners, owner = shapely_triangles(with_fewer_chords(shapes[start : start + len(group)]))
            triangles.append((corners, start + owner))

    def joined(blocks: list[tuple[Array, Array]]) -> tuple[Array, Array]:
        corners, piece = map(np.concatenate, zip(*blocks, strict=True))
        return anticlockwise(corners), piece

    return joined(triangles), joined(quads)


def piece_polygons(pieces: Pieces) -> Array:
    """A shapely polygon for each piece."""
    if len(pieces) == 1:  # the domain's outline is finer, and is right for a map that folds
        return np.array([pieces.domain._outline], dtype=object)
    return pieces.to_shapely()


def piece_triangles(pieces: Pieces) -> tuple[Array, Array]:
    """Triangles that cover the pieces, and the piece of each."""
    (triangles, first), (quads, second) = piece_cells(pieces)
    return np.concatenate([triangles, quads[:, :3], quads[:, [0, 2, 3]]]), np.r_[first, second, second]


def small_triangles(domain: Domain) -> Array:
    """Triangles with vertices inside the domain too, so that a detailed outline sends no long fans across."""
    if not isinstance(domain, Polygonal):
        domain = Polygonal(with_fewer_chords(np.array([domain._outline], dtype=object))[0])
    centre, stretch = _stretch(shapely.get_coordinates(domain._outline))
    if np.linalg.cond(stretch) < 10:
        return _even_triangles(domain)
    # A polynomial varies as much across a thin strip as along it, so the triangles must be as thin.
    wide = Polygonal(
        shapely.make_valid(
            shapely.transform(domain._outline, lambda xy: (xy - centre) @ stretch),
            method="structure",
            keep_collapsed=False,
        )
    )
    x, y = np.moveaxis(_even_triangles(wide), -1, 0)
    back = np.linalg.inv(stretch)
    return x[..., None] * back[0] + y[..., None] * back[1] + centre


def _even_triangles(domain: Domain) -> Array:
    if find_spec("triangle") is not None:
        return piece_triangles(domain.pieces(max_area=domain.area / STARTING_TRIANGLES))[0]
    # Without that package, max_area leaves hanging nodes. Following a paraboloid gives even sides too.
    triangles, corner = piece_triangles(domain.pieces())[0], np.array(domain.bounds[:2])
    mesh = linear_surface(
        triangles, np.zeros(len(triangles), int), lambda _, xy: ((xy - corner) ** 2).sum(axis=-1)
    )
    return mesh.points[mesh.cells]


def _stretch(points: Array) -> tuple[Array, Array]:
    """The centre of points, and a matrix that gives them the same extent in every direction."""
    centre = points.mean(axis=0)
    axes = np.linalg.svd(points - centre, full_matrices=False)[2].T
    return centre, axes / np.ptp((points - centre) @ axes, axis=0)


def lagrange_lattice(order: int) -> Array:
    """Barycentric indices of a Lagrange triangle's points in VTK's order: corners, sides, then inwards."""
    rows = []
    for low in range(order // 3 + 1):
        high = order - 2 * low
        if high == low:
            rows.append((low, low, low))
            break
        rows += [(high, low, low), (low, high, low), (low, low, high)]
        steps = range(1, high - low)
        rows += [(high - s, low + s, low) for s in steps]
        rows += [(low, high - s, low + s) for s in steps]
        rows += [(low + s, low, high - s) for s in steps]
    return np.array(rows)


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
    most = len(cells) + budget // max(1, values.shape[1] // 16)
    centre, stretch = _stretch(points)
    errors = np.full(len(cells), np.nan)  # NaN until a triangle has been sampled
    for round_ in range(MAX_ROUNDS + 1):
        new = np.isnan(errors)
        sampled = at(
            np.repeat(point_owner[cells[new, 0]], len(_PROBES)), (_PROBES @ points[cells[new]]).reshape(-1, 2)
        )
        seen = np.concatenate([values, sampled])
        scale = np.maximum(np.abs(seen - seen[0]).max(axis=0), 1e-7 * np.abs(seen).max(axis=0)).clip(1e-300)
        misses = np.abs(sampled.reshape(new.sum(), len(_PROBES), -1) - _PROBES @ values[cells[new]]) / scale
        errors[new] = misses.max(axis=(1, 2))
        # Between the probes, the error of a quadratic is up to 4/3 of the largest at a side's middle.
        coarse = np.flatnonzero(errors > 0.7 * tolerance)
        if not len(coarse) or round_ == MAX_ROUNDS:
            break
        ends = np.sort(np.stack([cells, np.roll(cells, -1, axis=1)], axis=-1).reshape(-1, 2), axis=1)
        first, side_of = merged(ends)
        ends, side_of = ends[first], side_of.reshape(-1, 3)
        # The longest side always goes, or ever thinner triangles could pile up along it.
        cut = np.zeros(len(ends), dtype=bool)
        cut[side_of[coarse, _lengths((points - centre) @ stretch, cells[coarse]).argmax(axis=1)]] = True
        cut[side_of[new][misses[:, :3].max(axis=2) > 0.7 * tolerance]] = True
        middles = points[ends].mean(axis=1)
        cut &= (middles[:, None] != points[ends]).any(axis=2).all(axis=1)
        if not cut.any() or len(cells) + cut[side_of].sum() > most:
            break
        middle_of = np.where(cut, len(points) + np.cumsum(cut) - 1, -1)[side_of]
        middle_owner, whole = point_owner[ends[cut, 0]], ~cut[side_of].any(axis=1)
        points, values = np.r_[points, middles[cut]], np.r_[values, at(middle_owner, middles[cut])]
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
        lengths = _lengths(points, cells)
        turn = (np.where(middles < 0, -1, lengths).argmax(axis=1)[:, None] + np.arange(3)) % 3
        (a, b, c), (ab, bc, ca) = (np.take_along_axis(rows, turn, axis=1).T for rows in (cells, middles))
        none = np.full(len(a), -1)
        cells = np.r_[np.c_[a, ab, c], np.c_[ab, b, c]]
        middles = np.r_[np.c_[none, none, ca], np.c_[none, bc, none]]
    return np.concatenate(done)
