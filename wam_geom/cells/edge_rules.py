"""Gauss rules on the edges of a mesh, with normals."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

import numpy as np

from wam_geom.cells.collection import Cells, adjacency_of, as_cells, curved_pieces_of
from wam_geom.cells.indexing import Indexed
from wam_geom.cells.runs import integrals_of_runs, means_of_runs, taken_runs
from wam_geom.domains.domain import view_of
from wam_geom.pieces.ruled import CurvedSides, grid_classes, growth_along
from wam_geom.planar.curved.spans import Spans, as_xy
from wam_geom.planar.curves import Curves, Segments
from wam_geom.support.arrays import Array, groups
from wam_geom.support.checks import MAX_DEGREE, check_degree, check_size
from wam_geom.support.interval import gauss_legendre
from wam_geom.views.view import Points, View, counted


class EdgeRule(Indexed):
    """Points, weights and normals on every edge of a mesh, as `edge_rule` returns them.

    The nodes of edge e of ``cells.edges`` are ``points[offsets[e]:offsets[e + 1]]``, in order along it.
    Its length and its indices count edges: ``rule[cells.edges.tags["inlet"]]`` is the rule on that boundary.

    Attributes
    ----------
    points : ndarray, shape (P, 2)
        On the true curves, and never at a vertex.
    weights : ndarray, shape (P,)
        Positive; those of an edge add up to its length.
    normals : ndarray, shape (P, 2)
        Unit vectors that point out of the edge's first cell.
    edge_id : ndarray of int, shape (P,)
        Each point's row in ``cells.edges``, also in a rule on some of the edges.
    offsets : ndarray of int, shape (E + 1,)
        Where each edge's points start, and where the last edge's end.
    cells : Cells
    degree : int
    """

    points: Array
    weights: Array
    normals: Array
    edge_id: Array
    offsets: Array
    cells: Cells
    degree: int
    _item = "edge"

    def __init__(self, **fields: Any) -> None:
        self._set(**fields)

    def integrate(self, f: Any) -> Array:
        """The integral of a function along each edge, by arc length.

        Parameters
        ----------
        f : callable or array_like, shape (P, ...)
            A function ``f(x, y)`` of arrays, or its values at `points`.

        Returns
        -------
        ndarray, shape (E, ...)
            The weighted sum of the values on each edge.
        """
        return integrals_of_runs(f, self.points, self.weights, self.offsets)

    def mean(self, f: Any) -> Array:
        """The mean of a function along each edge, shape ``(E, ...)``; NaN for an edge without nodes.

        It is ``integrate(f)`` divided by the sum of each edge's weights.
        """
        return means_of_runs(self.integrate(f), self.weights, self.offsets)

    def __len__(self) -> int:
        return len(self.offsets) - 1

    def _taken(self, rows: Array) -> EdgeRule:
        offsets, own = taken_runs(self.offsets, rows)
        arrays = {name: getattr(self, name)[own] for name in ("points", "weights", "normals", "edge_id")}
        return EdgeRule(**arrays, offsets=offsets, cells=self.cells, degree=self.degree)

    def __view__(self) -> View:
        first, second = adjacency_of(self.cells).cells[self.edge_id].T
        arrays = {
            "edge_id": self.edge_id,
            "cell_id": first,
            "on_boundary": np.ones(len(first), dtype=bool),
            "on_mesh_boundary": second < 0,
            "normal": self.normals,
        }
        points = Points(self.points, arrays, lambda: {"weight": self.weights}, {"offsets": self.offsets})
        title = f"{counted(len(first), 'node')} of degree {self.degree} on {counted(len(self), 'edge')}"
        return view_of(self.cells).showing(title, points, self)

    def __repr__(self) -> str:
        return f"<EdgeRule: degree {self.degree}, {len(self.points)} points on {len(self)} edges>"


def edge_rule(cells: Any, degree: int) -> EdgeRule:
    """Points, weights and normals for integrating along every edge of a mesh.

    Parameters
    ----------
    cells : Cells, meshio.Mesh, GeoDataFrame or sequence of polygons or domains
        The cells of a mesh, or the features of a layer.
    degree : int
        The total degree of the polynomials that are integrated exactly.

    Returns
    -------
    EdgeRule
        Exact for polynomials of the degree, alone or times a component of the normal. A curved edge gets as
        many more points as that needs to reach rounding level.

    See Also
    --------
    Edges : The cells on the two sides of each edge, and its names.
    boundary_rule : A rule along the boundary of one region.

    Examples
    --------
    >>> import shapely, wam_geom as wg
    >>> rim = wg.edge_rule([shapely.box(0, 0, 1, 1), shapely.box(1, 0, 3, 1)], 2)
    >>> outer = rim[rim.cells.edges.cells[:, 1] < 0]
    >>> len(rim), len(outer), float(outer.integrate(outer.points * outer.normals).sum().round(12))
    (7, 6, 6.0)
    """
    degree, cells = check_degree(degree, 4 * MAX_DEGREE), as_cells(cells)
    parts = list(_parts_of_edges(cells, degree))
    check_size(
        f"the edge rule of degree {degree}",
        points=sum(len(edge) * len(t) for edge, _, _, (t, _) in parts),
        remedy="Lower the degree, or pass the cells in several calls",
    )
    columns = [
        (
            np.repeat(edge, len(t)),
            np.repeat(place, len(t)),
            curves.points(t).reshape(-1, 2),
            (curves.tangents(t)[..., ::-1] * [1, -1] * weights[:, None]).reshape(-1, 2),
        )
        for edge, place, curves, (t, weights) in parts
    ]
    edge, place, points, outward = map(np.concatenate, zip(*columns, strict=True))
    order = np.lexsort((place, edge))
    order = order[outward[order].any(axis=1)]
    edge, weights = edge[order], np.hypot(*outward[order].T)
    return EdgeRule(
        points=points[order],
        weights=weights,
        normals=outward[order] / weights[:, None],
        edge_id=edge,
        offsets=np.searchsorted(edge, np.arange(len(adjacency_of(cells).cells) + 1)),
        cells=cells,
        degree=degree,
    )


def _parts_of_edges(cells: Cells, degree: int) -> Iterator[tuple[Array, Array, Curves, tuple[Array, Array]]]:
    """Lines or spans that share a rule on [-1, 1]: each one's edge and place in it, themselves, the rule."""
    table, pieces = adjacency_of(cells), curved_pieces_of(cells)
    straight, curved = np.flatnonzero(table.curve < 0), np.flatnonzero(table.curve >= 0)
    yield straight, np.zeros_like(straight), Segments(table.ends[straight]), gauss_legendre(degree)
    if table.curves is None or pieces is None or not len(curved):
        return
    spans, which = table.curves.spans_of(table.curve[curved])
    edge, flat, bent = curved[which], np.flatnonzero(~spans.is_curved), np.flatnonzero(spans.is_curved)
    yield edge[flat], flat, Segments(as_xy(spans.ends[flat])), gauss_legendre(degree)
    # The polynomials of the thinner neighbour vary faster along the curve.
    first, second = table.cells[edge[bent]].T
    anchors = map(pieces.largest_anchors, (first, np.where(second < 0, first, second)))
    growth = np.maximum(*(growth_along(spans.taken(bent), own) for own in anchors))
    for _, alike in groups(grid_classes(growth)):
        own, fastest = spans.taken(bent[alike]), growth[alike].max(axis=0)
        # With unit chords, a short edge of a graded mesh is measured as accurately as a long one.
        unit = Spans(np.tile([0j, 1], (len(own), 1)), own.bows / own.chords[:, None], own.source)
        rule = CurvedSides(unit, fastest).gauss(degree)
        yield edge[bent[alike]], bent[alike], CurvedSides(own, fastest), rule
