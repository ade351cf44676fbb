"""The edges of a mesh, each with the cells on its two sides and the names that it bears."""

from __future__ import annotations

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from wam_geom.cells.curved_edges import CurvedEdges
from wam_geom.cells.skeleton import Skeleton, skeleton
from wam_geom.planar.curved.outlines import Outlines
from wam_geom.planar.curved.spans import Spans, as_complex, as_xy, near_pairs
from wam_geom.planar.topology import distinct_edges, merged, weld
from wam_geom.support.arrays import Array, Immutable, lerp, read_only
from wam_geom.support.errors import WamGeomError, format_point
from wam_geom.support.tolerances import SAME_IN_A_FILE

NAMED_AT = np.array([0.3, 0.7])
"""The shares of its length at which an edge must lie on a named line. Its ends also touch other lines."""


class Adjacency(NamedTuple):
    """The distinct edges of a `skeleton`, each running as it does in its first cell.

    `side` is that side of the skeleton, `edge` is the edge of every side, and `cells` ``(E, 2)`` has -1 where
    there is no second cell.
    """

    skeleton: Skeleton
    curves: CurvedEdges | None
    side: Array
    edge: Array
    cells: Array

    @property
    def ends(self) -> Array:
        return self.skeleton.vertices[self.skeleton.sides[self.side]]

    @property
    def curve(self) -> Array:
        """Each edge's number among the `curves`, or -1 if it is straight."""
        return self.skeleton.curve[self.side]

    def at(self, shares: Array) -> Array:
        """The points ``(E, len(shares), 2)`` at those shares of each edge's length."""
        points = lerp(self.ends[:, :1], self.ends[:, 1:], shares[:, None])
        if self.curves is not None:
            points[self.curve >= 0] = self.curves.at(self.curve[self.curve >= 0, None], shares)
        return points


def adjacency(polygons: Array, outlines: Outlines | None, precision: float) -> Adjacency:
    curves = None if outlines is None else CurvedEdges(outlines)
    vertices, sides, owner, curve = mesh = skeleton(polygons, precision, curves)
    # Two curves may join the same vertices, so their middles must agree too.
    middle = np.full(len(sides), -1)
    if curves is not None:
        middle[curve >= 0] = weld(curves.at(curve[curve >= 0], np.full(1, 0.5)), curves.tolerance)
    first, edge = merged(np.column_stack([distinct_edges(sides)[1], middle]))
    order = np.argsort(first)  # so that edges are numbered as the cells meet them
    first, edge = first[order], np.argsort(order)[edge]
    second = np.setdiff1d(np.arange(len(sides)), first, assume_unique=True)
    # Of any three sides on one edge two run the same way, and then their cells lie on the same side.
    leader, way = merged(np.column_stack([edge, sides[:, 0]]))
    is_loop = (sides[:, 0] == sides[:, 1]) & (np.bincount(edge)[edge] == 2)
    if (clash := np.flatnonzero((leader[way] != np.arange(len(sides))) & ~is_loop)).size:
        raise WamGeomError(
            f"cells {owner[leader[way[clash[0]]]]} and {owner[clash[0]]} overlap along the edge from "
            f"{format_point(vertices[sides[clash[0], 0]])}, so it has no single cell on each side. "
            "Remove repeated cells, or choose one layer"
        )
    cells = np.column_stack([owner[first], np.full(len(first), -1)])
    cells[edge[second], 1] = owner[second]
    return Adjacency(mesh, curves, first, edge, cells)


def named_edges(names: Mapping[str, Spans], probes: Array, slack: float) -> dict[str, Array]:
    """For each name, the edges whose two `probes`, ``(E, 2, 2)``, are within `slack` of its lines."""
    names, z = {name: spans for name, spans in names.items() if len(spans)}, as_complex(probes)
    if not names or not len(z):
        return {}
    spans, parent = Spans.joined(list(names.values())).tamed()
    name = np.repeat(np.arange(len(names)), list(map(len, names.values())))[parent][spans.chords != 0]
    spans, lengths = spans.taken(spans.chords != 0), np.abs(z[:, 1] - z[:, 0])
    # Even in a coarsely written file, a line names no edge that merely runs near it.
    least = SAME_IN_A_FILE * lengths
    reach = 2 * spans.rounding + np.clip(slack, least, lengths / 4)
    span, probe = near_pairs(spans, z.ravel(), float(reach.max()))
    distance = np.abs(spans.beneath(span, z.ravel()[probe])[1])

    def within(limit: Array) -> tuple[Array, Array]:
        """The names and edges, in that order, of the pairs in which both probes are so near."""
        on = distance <= limit[probe // 2]
        hits = np.unique(name[span[on]] * z.size + probe[on])
        return np.divmod(hits[:-1][(np.diff(hits) == 1) & (hits[:-1] % 2 == 0)] // 2, len(z))

    (number, edge), (exact_number, exact_edge) = within(reach), within(2 * spans.rounding + least)
    found = {}
    for index, own in enumerate(names):
        near = edge[slice(*np.searchsorted(number, [index, index + 1]))]
        exact = exact_edge[slice(*np.searchsorted(exact_number, [index, index + 1]))]
        if 0 < len(exact) < len(near):
            near = np.union1d(exact, near[~_run_beside(z[near], z[exact], reach[near])])
        if len(near):
            found[own] = near
    return found


def _run_beside(probes: Array, others: Array, reach: Array) -> Array:
    """Which edges run beside one of the others, as those of a boundary layer do beside their wall."""
    from scipy.spatial import KDTree

    middles = probes.mean(axis=1)
    nearest = others[KDTree(as_xy(others.mean(axis=1))).query(as_xy(middles))[1]]
    chords = (nearest[:, 1] - nearest[:, 0]) / np.ptp(NAMED_AT)
    offsets = (middles - nearest.mean(axis=1)) * np.exp(-1j * np.angle(chords))
    return (np.abs(offsets.real) < np.abs(chords) / 2) & (np.abs(offsets.imag) <= 2 * reach)


class _Tags(dict[str, Array]):
    def __missing__(self, name: str) -> Array:
        known = f"choose from {', '.join(map(repr, self))}" if self else "no edge has a name"
        raise KeyError(f"no edges are named {name!r}; {known}")

    def __reduce__(self) -> tuple[type, tuple[dict[str, Array]]]:
        return dict, (dict(self),)  # A pickle must not name a private class.


class Edges(Immutable):
    """The edges of a mesh, with the cells on their two sides, as `Cells.edges` gives them.

    ``len(edges)`` is their number, E. A vertex that lies on the side of a larger cell (a hanging node) splits
    that side, so each edge has one cell on either side. A curve between two corners is one edge.

    Attributes
    ----------
    cells : ndarray of int, shape (E, 2)
        The cell on the left of each edge, and the one on its right or -1 on the boundary of the mesh.
    ends : ndarray, shape (E, 2, 2)
        The first and the last point of each edge.
    lengths : ndarray, shape (E,)
        Along the true curves.
    tags : dict of str to ndarray of int
        The edges of each named boundary or interface: a group or marker of a mesh, a layer of a drawing, or
        "cut" for the boundary that `clip` made.

    See Also
    --------
    edge_rule : Integrate along the edges.
    """

    cells: Array
    ends: Array
    lengths: Array
    _tags: dict[str, Array]

    def __init__(self, table: Adjacency, names: Mapping[str, Spans], slack: float) -> None:
        lengths = np.hypot(*(table.ends[:, 1] - table.ends[:, 0]).T)
        if table.curves is not None:
            lengths[table.curve >= 0] = table.curves.lengths[table.curve[table.curve >= 0]]
        tags = named_edges(names, table.at(NAMED_AT), slack) if names else {}
        self._set(cells=table.cells, ends=table.ends, lengths=lengths, _tags=tags)

    @property
    def tags(self) -> dict[str, Array]:
        return _Tags((name, read_only(edges)) for name, edges in self._tags.items())

    def __len__(self) -> int:
        return len(self.cells)

    def __repr__(self) -> str:
        outer = np.count_nonzero(self.cells[:, 1] < 0)
        return f"<Edges: {len(self)} edges, {outer} on the boundary, {len(self._tags)} names>"
