"""The edges of a mesh's cells: the chords that stand for the curved ones, and the curves behind those."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
import shapely
from numpy.polynomial import chebyshev

from wam_geom.planar.curved.spans import DEGREE, Spans, as_xy, within
from wam_geom.planar.curved.tracing import Tracing
from wam_geom.planar.geometries import thickness
from wam_geom.planar.topology import pair_numbers, unique_points
from wam_geom.support.arrays import Array, ragged_range
from wam_geom.support.errors import WamGeomError
from wam_geom.support.interval import chebyshev_lobatto, chebyshev_transform
from wam_geom.support.tolerances import COINCIDENT, LAST_DIGIT, SERIES_NOISE, TINY, WIDEST_GAP, WIDEST_SEAM

MAX_CURVE_POINTS = 20_000_000
"""The most vertices on a mesh's curved edges: each array of their coordinates takes 320 MB."""
_THICKNESS_SHARE = 5e-5
"""Chords within t change an area by at most 2/3 t perimeter: this share of the thickness keeps it to 1e-4."""
_MAX_DEFAULT_CHORDS = 256
"""On one edge, so that a sliver, whose thickness asks for any number, cannot use up the vertices."""
_FEWEST_CHORDS = 3
"""On a curve that is kept. With one, or with two on an S, it would look like a straight edge."""
_STRAIGHT_EDGE = 0.4 * LAST_DIGIT
"""Of a coordinate, about two roundings: nodes this near to their chord are on it."""
_FEWEST_ROUNDED_EDGES = 10
"""Rounding a mesh bends most of its slanted edges. Fewer slight bends were typed, in round numbers."""


class MeshPolygons(NamedTuple):
    """A polygon for each cell, and the `curves` for which their sides stand.

    The chords of two neighbours may be `seam` apart. The curves, or else the chords, are within `error` of
    the edges. Cells of high order can list their distinct `edges`, in order and each a source.
    """

    polygons: Array
    seam: float = 0.0
    curves: Tracing | None = None
    error: float = 0.0
    edges: Callable[[], Spans] | None = None


def straight_cells(points: Array, corners: Array) -> Array:
    """The polygon through each row of node numbers."""
    return shapely.polygons(points[np.column_stack([corners, corners[:, 0]])])


def chord_cells(points: Array, blocks: list[Array], tolerance: float | None) -> MeshPolygons:
    """Cells whose curved edges are replaced by chords. `blocks` are ``(cells, sides, order + 1)`` nodes."""
    edges = _Edges.of(points, blocks, tolerance)
    counts = _chord_counts(edges, tolerance)
    error = float((edges.greatest_bow / counts**2).max())
    vertices = edges.vertices(counts)

    def chords() -> Spans:
        edge = np.repeat(np.arange(len(counts)), counts)
        first = np.arange(len(edge)) + edge
        return replace(Spans.straight(np.column_stack([vertices[first], vertices[first + 1]])), source=edge)

    polygons = edges.polygons(counts, vertices)
    return MeshPolygons(polygons, edges.chord_gap(counts), None, error * (error > edges.rounding), chords)


def traced_cells(points: Array, blocks: list[Array], precision: float) -> MeshPolygons:
    """Cells of chords with the curves behind them. `precision` is how coarsely the points were stored."""
    edges = _Edges.of(points, blocks, None).without_twins()
    is_straight, error = _straight_edges(edges, precision)
    spans = _spans(edges, is_straight)
    parts = np.bincount(spans.source)
    counts = np.where(is_straight, 1, _chord_counts(edges, None).clip(_FEWEST_CHORDS))
    counts += -counts % parts  # each chord lies on one span
    vertices = edges.vertices(counts)
    polygons = edges.polygons(counts, vertices)
    if is_straight.all():
        return MeshPolygons(polygons, error=error, edges=lambda: spans)
    per_span = (counts // parts)[spans.source]
    span, step = ragged_range(per_span)
    first = np.arange(len(span)) + spans.source[span]  # an edge has one vertex more than it has chords
    intervals = 2 * (step[:, None] + [0, 1]) / per_span[span, None] - 1
    # Closing gaps also pinches cusps, so it is allowed only in a mesh that needs it.
    seam = edges.chord_gap(counts) if _has_seams(edges, counts, vertices) else 0.0
    tracing = Tracing(
        spans, span, intervals, np.column_stack([vertices[first], vertices[first + 1]]), seam=seam
    )
    return MeshPolygons(polygons, seam, tracing, error, lambda: spans)


@dataclass(frozen=True, eq=False)
class _Edges:
    """The distinct edges, so that two neighbours get the same points, and the cells' sides in order.

    Attributes
    ----------
    ends : complex ndarray, shape (E, 2)
    series : complex ndarray, shape (highest order + 1, E)
        Chebyshev coefficients of each edge less its start.
    offset : ndarray, shape (E,)
        How far its nodes are from the line of its ends.
    bow, greatest_bow : ndarray, shape (E,)
        k chords stay within about ``bow / k**2`` of it. The second also looks at its very ends.
    allowed : ndarray, shape (E,)
        How far chords may be from it.
    edge, backwards, cell : ndarray, shape (S,)
        For each side: its edge, whether it runs against that, and its cell.
    """

    ends: Array
    series: Array
    offset: Array
    bow: Array
    greatest_bow: Array
    allowed: Array
    edge: Array
    backwards: Array
    cell: Array

    @classmethod
    def of(cls, points: Array, blocks: list[Array], tolerance: float | None) -> _Edges:
        sides = np.concatenate([np.full(len(block), block.shape[1]) for block in blocks])
        cell = np.repeat(np.arange(len(sides)), sides)
        widths = np.concatenate([np.full(block[..., 0].size, block.shape[2]) for block in blocks])
        # Numbering by position also joins the edges of cells that each have their own copy of a node.
        positions, node_of = unique_points(points)
        edge, backwards = np.zeros(len(cell), int), np.zeros(len(cell), bool)
        by_order: list[Array] = []
        for width in np.unique(widths):
            nodes = node_of[np.concatenate([b.reshape(-1, width) for b in blocks if b.shape[2] == width])]
            backwards[widths == width] = turned = nodes[:, 0] > nodes[:, -1]
            nodes[turned] = nodes[turned, ::-1]
            keys = np.ascontiguousarray(nodes).view(f"V{nodes.itemsize * width}").ravel()
            _, first, place = np.unique(keys, return_index=True, return_inverse=True)
            edge[widths == width] = place + sum(map(len, by_order))
            by_order.append(positions.view(complex)[nodes[first], 0])

        shapes = [_shapes(curves, widths.max()) for curves in by_order]
        series, offset, bow, greatest_bow = (
            np.concatenate(own, axis=-1) for own in zip(*shapes, strict=True)
        )
        allowed = np.full(len(bow), np.inf if tolerance is None else tolerance)
        if tolerance is None:
            outlines = [straight_cells(points, block[:, :, :-1].reshape(len(block), -1)) for block in blocks]
            thicknesses = np.nan_to_num(thickness(np.concatenate(outlines)))
            np.minimum.at(allowed, edge, _THICKNESS_SHARE * thicknesses[cell])
        largest = np.concatenate([np.abs(curves).max(axis=1) for curves in by_order])
        allowed = np.maximum(allowed, LAST_DIGIT * largest + TINY)
        ends = np.concatenate([curves[:, [0, -1]] for curves in by_order])
        return cls(ends, series, offset, bow, greatest_bow, allowed, edge, backwards, cell)

    @property
    def rounding(self) -> float:
        """A mesher's arithmetic is as coarse near the origin as it is at the far end of the mesh."""
        return COINCIDENT * float(np.abs(self.ends).max())

    def without_twins(self) -> _Edges:
        """Where cells of different orders give the same curve, both take that of the lower order."""
        pair = pair_numbers(self.ends)
        first = np.unique(pair, return_index=True)[1][pair]
        same = np.abs(self.series - self.series[:, first]).max(axis=0) <= len(self.series) * self.rounding
        kept, edge = np.unique(np.where(same, first, np.arange(len(first))), return_inverse=True)
        allowed = np.full(len(kept), np.inf)
        np.minimum.at(allowed, edge, self.allowed)
        rows = {name: getattr(self, name)[kept] for name in ("ends", "offset", "bow", "greatest_bow")}
        return replace(self, series=self.series[:, kept], allowed=allowed, edge=edge[self.edge], **rows)

    def chord_gap(self, counts: Array) -> float:
        """How far apart two sets of chords along one curve may be."""
        return 2 * float((self.bow / counts**2).max())

    def vertices(self, counts: Array) -> Array:
        """Edge by edge, the ``counts + 1`` points at equal steps of the parameter."""
        edge, step = ragged_range(counts + 1)
        start, end = self.ends[edge].T
        inner = start + chebyshev.chebval(2 * step / counts[edge] - 1, self.series[:, edge], tensor=False)
        return np.select([step == 0, step == counts[edge]], [start, end], inner)

    def polygons(self, counts: Array, vertices: Array) -> Array:
        side, step = ragged_range(counts[self.edge])
        edge = self.edge[side]
        step = np.where(self.backwards[side], counts[edge] - step, step)
        z = vertices[_first_vertices(counts)[edge] + step]
        # Closing the rings here keeps those of collapsed cells long enough for shapely.
        cell = self.cell[side]
        starts = np.flatnonzero(np.diff(cell, prepend=-1))
        stops = np.r_[starts[1:], len(cell)]
        z, cell = np.insert(z, stops, z[starts]), np.insert(cell, stops, cell[starts])
        return shapely.polygons(shapely.linearrings(z.real, z.imag, indices=cell))


def _shapes(curves: Array, terms: int) -> tuple[Array, Array, Array, Array]:
    """The `series`, `offset`, `bow` and `greatest_bow` of edges through rows of equally many nodes."""
    count, local = curves.shape[1], curves - curves[:, :1]
    series = np.linalg.solve(chebyshev.chebvander(np.linspace(-1, 1, count), count - 1), local.T)
    length = np.abs(local[:, -1])
    offset = np.abs((local * local[:, -1:].conj()).imag).max(axis=1) / length.clip(TINY)
    offset[length == 0] = np.abs(local[length == 0]).max(axis=1)
    bent = offset >= _STRAIGHT_EDGE * np.abs(curves).max(axis=1)
    samples = np.linspace(-1, 1, 2 * count + 1)
    velocity = chebyshev.chebval(samples, chebyshev.chebder(series))
    acceleration = chebyshev.chebval(samples, chebyshev.chebder(series, 2))
    # Only the part across the edge counts: unevenly spaced nodes on a straight edge do not bend it.
    across = np.abs((acceleration * velocity.conj()).imag) / np.maximum(np.abs(velocity), TINY) / 2
    padded = np.pad(series, ((0, terms - count), (0, 0)))
    return padded, offset, bent * across[:, 1:-1].max(axis=1), bent * across.max(axis=1)


def _chord_counts(edges: _Edges, tolerance: float | None) -> Array:
    counts = np.maximum(1, np.ceil(np.sqrt(edges.bow / edges.allowed)))
    if tolerance is None:
        counts = np.minimum(counts, _MAX_DEFAULT_CHORDS)
    if counts[edges.edge].sum() > MAX_CURVE_POINTS:
        raise WamGeomError(
            f"Following the mesh's curved edges would take {counts[edges.edge].sum():.3g} vertices, above "
            f"the limit of {MAX_CURVE_POINTS:,}. Give a larger tolerance."
        )
    return counts.astype(np.int64)


def _straight_edges(edges: _Edges, precision: float) -> tuple[Array, float]:
    """Which edges are straight, and the farthest that coarse storage has moved a node off one of them."""
    is_straight = edges.offset <= edges.rounding
    lengths = np.abs(edges.ends[:, 1] - edges.ends[:, 0])
    rounded = ~is_straight & (edges.offset <= np.minimum(precision, WIDEST_SEAM * lengths))
    if rounded.sum() < _FEWEST_ROUNDED_EDGES:
        return is_straight, 0.0
    return is_straight | rounded, float(edges.offset[rounded].max())


def _has_seams(edges: _Edges, counts: Array, vertices: Array) -> bool:
    """Whether neighbours may have different chords: at a hanging node, or on two versions of a curve."""
    lone = np.flatnonzero(np.bincount(edges.edge) == 1)
    ends, corners = edges.ends[lone], np.unique(edges.ends[lone])
    if np.bincount(pair_numbers(ends)).max(initial=0) > 1:
        return True
    edge, step = ragged_range(counts[lone] + 1)
    lines = shapely.linestrings(as_xy(vertices[_first_vertices(counts)[lone[edge]] + step]), indices=edge)
    reach = np.minimum(edges.chord_gap(counts), edges.allowed[lone] * WIDEST_GAP / _THICKNESS_SHARE)
    points = shapely.points(as_xy(corners))
    edge, corner = shapely.STRtree(points).query(lines, "dwithin", reach)
    hangs = np.abs(corners[corner, None] - ends[edge]).min(axis=1) > reach[edge]
    is_exact = (counts[lone[edge]] == 1) & shapely.dwithin(lines[edge], points[corner], edges.rounding)
    return bool((hangs & ~is_exact).any())


def _first_vertices(counts: Array) -> Array:
    """Where each edge starts among `_Edges.vertices`."""
    return np.cumsum(counts + 1) - counts - 1


def _spans(edges: _Edges, is_straight: Array) -> Spans:
    """The edges in order, each a source. One of an order above `DEGREE` is halved until spans follow it."""
    order, series = len(edges.series) - 1, edges.series * ~is_straight
    if order <= DEGREE:
        return Spans(
            edges.ends, np.pad(series[2:].T, ((0, 0), (0, DEGREE - order))), np.arange(len(is_straight))
        )
    parts, noise = np.ones(len(is_straight), int), SERIES_NOISE * np.abs(series).sum(axis=0)
    while True:
        edge, step = ragged_range(parts)
        t = within(2 * (step[:, None] + [0, 1]) / parts[edge, None] - 1, chebyshev_lobatto(order))
        terms = chebyshev_transform(order) @ chebyshev.chebval(t.T, series[:, edge], tensor=False)
        coarse = np.unique(edge[np.abs(terms[DEGREE + 1 :]).max(axis=0) > noise[edge]])
        if not len(coarse):
            break
        parts[coarse] *= 2
    vertices, first = edges.vertices(parts), _first_vertices(parts)[edge] + step
    ends = np.column_stack([vertices[first], vertices[first + 1]])
    return Spans(ends, np.ascontiguousarray(terms[2 : DEGREE + 1].T), edge)
