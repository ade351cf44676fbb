"""Give the sides of a cell equally many, equally spaced nodes, where its own nodes are not such."""

from __future__ import annotations

import re

import numpy as np

from wam_geom.support.arrays import Array
from wam_geom.support.interval import bernstein_matrix, interpolation_matrix


def side_orders(cell_type: str) -> list[int]:
    """The order of each side of a quadrilateral whose type ends with two, such as ``3x2``; else nothing."""
    found = re.search(r" (\d+)x(\d+)$", cell_type)
    return [int(found[1]), int(found[2])] * 2 if found else []


def with_even_nodes(points: Array, types: list[str], edges: list[Array]) -> tuple[Array, list[Array]]:
    """Add points on Bezier sides and on sides of a lower order than their cell. The curves stay the same.

    `edges` has ``(cells, sides, order + 1)`` nodes for each type; a side with fewer repeats its last one.
    """
    added, total, edges = [points], len(points), list(edges)
    for index, cell_type in enumerate(types):
        is_bezier, orders = "BEZIER" in cell_type, side_orders(cell_type)
        if not (is_bezier or orders):
            continue
        edges[index] = nodes = edges[index].copy()
        count, sides, highest = len(nodes), nodes.shape[1], nodes.shape[2] - 1
        for side, order in enumerate(orders or [highest] * sides):
            if highest > 1 and (is_bezier or order < highest):
                shares = np.arange(1, highest) / highest
                if is_bezier:
                    shapes = bernstein_matrix(order, shares)
                else:
                    shapes = interpolation_matrix(np.linspace(-1, 1, order + 1), 2 * shares - 1)
                added.append(_along(shapes, points[nodes[:, side, : order + 1]]).reshape(-1, 2))
                nodes[:, side, 1:-1] = total + np.arange(len(added[-1])).reshape(count, -1)
                total += len(added[-1])
    return np.concatenate(added), edges


def _along(shapes: Array, controls: Array) -> Array:
    """Points on curves. Taking the mean of both directions gives a neighbour the very same ones."""
    forward, backward = (
        own[:, :1] + sum(shape[:, None] * (own[:, [k]] - own[:, :1]) for k, shape in enumerate(shapes.T))
        for own in (controls, controls[:, ::-1])
    )
    return (forward + backward[:, ::-1]) / 2
