"""Turn a mesh's named sets into lines along the edges of its cells, and into groups of those cells."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

import numpy as np

from wam_geom.inputs.mesh_cells import MeshCells
from wam_geom.inputs.mesh_sets import MeshSets, positions_by_value
from wam_geom.planar.curved.spans import Spans, as_complex
from wam_geom.planar.topology import pair_keys
from wam_geom.support.arrays import Array, best_of_each, ragged_range


def cell_groups(mesh: Any, sets: MeshSets) -> dict[str, Array]:
    """For each set that has any, its rows among the 2-D cells."""
    is_surface = np.repeat([block.dim == 2 for block in mesh.cells], [len(block) for block in mesh.cells])
    row = np.cumsum(is_surface) - 1
    found = {name: _distinct(row[cells[is_surface[cells]]]) for name, cells in sets.cells.items()}
    return {name: rows for name, rows in found.items() if len(rows)}


def _distinct(rows: Array) -> Array:
    return rows if (np.diff(rows) > 0).all() else np.unique(rows)  # Most sets need no sorting.


def named_lines(mesh: Any, sets: MeshSets, cells: MeshCells) -> dict[str, Spans]:
    """The line cells and sides of each set, and the boundary edges whose nodes are all in it."""
    listed = [*_line_cells(mesh, sets), *sets.sides.items()]
    # Lines say more than their nodes, which may also be the ends of an edge between them.
    taken = {name for name, _ in listed}
    listed += _edges_of_node_sets(cells, {name: own for name, own in sets.nodes.items() if name not in taken})
    if not listed:
        return {}
    z, found = as_complex(cells.vertices), dict[str, list[Spans]]()
    edges = cells.shapes.edges and _EdgeFinder(cells.shapes.edges())
    for name, nodes in listed:
        lines = z[nodes[((nodes >= 0) & (nodes < len(z))).all(axis=1)]]
        if len(lines := lines[np.isfinite(lines).all(axis=1)]):
            found.setdefault(name, []).append(edges.along(lines) if edges else _chords(lines))
    return {name: Spans.joined(parts) for name, parts in found.items()}


def _chords(lines: Array) -> Spans:
    return Spans.straight(np.column_stack([lines[:, :-1].ravel(), lines[:, 1:].ravel()]))


def _line_cells(mesh: Any, sets: MeshSets) -> Iterator[tuple[str, Array]]:
    """Each set's line cells, as rows of nodes in order along the line."""
    blocks = [_in_order(block) if block.dim == 1 and len(block) else None for block in mesh.cells]
    sizes = [len(block) for block in mesh.cells]
    starts, is_line = np.cumsum([0, *sizes]), np.repeat([nodes is not None for nodes in blocks], sizes)
    for name, members in sets.cells.items():
        members = members[is_line[members]]
        for index, own in positions_by_value(np.searchsorted(starts, members, side="right") - 1).items():
            yield name, blocks[index][members[own] - starts[index]]


def _in_order(block: Any) -> Array | None:
    """A high-order line lists both ends first, unlike a polyline."""
    nodes = np.asarray(block.data)
    if nodes.ndim != 2 or nodes.shape[1] < 2 or nodes.dtype.kind not in "iuf":
        return None
    nodes = nodes.astype(np.int64)
    return nodes if block.type == "line" else nodes[:, [0, *range(2, nodes.shape[1]), 1]]


def _edges_of_node_sets(cells: MeshCells, node_sets: dict[str, Array]) -> Iterator[tuple[str, Array]]:
    if not node_sets:
        return
    is_listed = np.zeros(len(cells.vertices), dtype=bool)
    is_listed[np.concatenate(list(node_sets.values()))] = True
    # The twin of a side has the same ends, so it is enough to count among those with listed ends.
    sides = [nodes[is_listed[nodes[:, :, 0]] & is_listed[nodes[:, :, -1]]] for nodes in cells.sides]
    widths = dict.fromkeys(nodes.shape[1] for nodes in sides)
    sides = [np.concatenate([nodes for nodes in sides if nodes.shape[1] == width]) for width in widths]
    keys = np.concatenate([pair_keys(nodes[:, [0, -1]]) for nodes in sides])
    _, edge, uses = np.unique(keys, return_inverse=True, return_counts=True)
    is_outer = np.split(uses[edge] == 1, np.cumsum([len(nodes) for nodes in sides])[:-1])
    rim = [nodes[mask] for nodes, mask in zip(sides, is_outer, strict=True)]
    for name, members in node_sets.items():
        for nodes in rim:
            yield name, nodes[np.isin(nodes, members).all(axis=1)]


class _EdgeFinder:
    """Finds the edges of curved cells by their ends. A line may be of a lower order than its cell."""

    def __init__(self, spans: Spans) -> None:
        self._spans, self._counts = spans, np.bincount(spans.source)
        self._first = np.cumsum(self._counts) - self._counts
        ends = np.column_stack([spans.ends[self._first, 0], spans.ends[self._first + self._counts - 1, 1]])
        self._corners, numbers = np.unique(ends.ravel(), return_inverse=True)
        keys = pair_keys(numbers.reshape(-1, 2))
        self._order = np.argsort(keys)
        self._keys = keys[self._order]

    def along(self, lines: Array) -> Spans:
        """The edges that rows of complex nodes stand for; a line that is no edge is kept as chords."""
        ends = lines[:, [0, -1]]
        corners = np.searchsorted(self._corners, ends).clip(max=len(self._corners) - 1)
        keys = np.where((self._corners[corners] == ends).all(axis=1), pair_keys(corners), -1)
        low, high = (np.searchsorted(self._keys, keys, side=side) for side in ("left", "right"))
        line, step = ragged_range(high - low)
        edge = self._order[low[line] + step]
        # Two curves may join the same corners.
        width, counts = lines.shape[1], self._counts[edge]
        middles = self._spans.at(self._first[edge] + counts // 2, counts % 2 - 1.0)
        misses = np.abs(middles - (lines[line, width // 2] + lines[line, (width - 1) // 2]) / 2)
        edge = edge[best_of_each(line, misses)]
        run, step = ragged_range(self._counts[edge])
        return Spans.joined([self._spans.taken(self._first[edge[run]] + step), _chords(lines[high == low])])
