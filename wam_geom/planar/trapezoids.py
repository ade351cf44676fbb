"""Cutting polygons into trapezoids: by a vertical sweep, or by the paper's projection on a line."""

from __future__ import annotations

from bisect import bisect_left
from fractions import Fraction
from functools import cmp_to_key, partial

import numpy as np

from wam_geom.planar.topology import unique_points
from wam_geom.support.arrays import Array, cross, lerp
from wam_geom.support.errors import WamGeomError
from wam_geom.support.tolerances import COINCIDENT, MAPPED, TINY

Point = tuple[float, float]


def _turn(a: Point, b: Point, c: Point) -> int:
    """Exactly 1, 0 or -1 as `c` lies left of, on, or right of the line from `a` to `b`."""
    left, right = (b[0] - a[0]) * (c[1] - a[1]), (b[1] - a[1]) * (c[0] - a[0])
    if abs(left - right) > MAPPED * (abs(left) + abs(right)) + TINY:
        return 1 if left > right else -1
    if c in (a, b):
        return 0
    ax, ay, bx, by, cx, cy = map(Fraction, (*a, *b, *c))
    exact = (bx - ax) * (cy - ay) - (by - ay) * (cx - ax)
    return (exact > 0) - (exact < 0)


def vertical_trapezoids(sides: Array) -> Array:
    """Corners ``(t, 4, 2)`` of O(m) trapezoids, cut by a vertical line through each of the m vertices.

    Each cut runs only as far as the next side above and below. Vertices are swept by x and then y,
    which treats a vertical side as leaning slightly and needs no special case.
    """
    vertices, place = unique_points(sides.reshape(-1, 2))
    ends = np.sort(place.reshape(-1, 2), axis=1)
    xy: list[Point] = [(x, y) for x, y in vertices.tolist()]
    first, last = ends.T.tolist()
    starting: list[list[int]] = [[] for _ in xy]
    for side, vertex in enumerate(first):
        starting[vertex].append(side)

    def height_against(point: Point, side: int) -> int:
        return -_turn(xy[first[side]], xy[last[side]], point)

    def compare_slopes(point: Point, one: int, other: int) -> int:
        return -_turn(point, xy[last[one]], xy[last[other]])

    active: list[int] = []  # bottom to top; material lies above the sides at even positions
    opened = [0.0] * len(sides)
    found: list[tuple[int, int, float, float]] = []
    for vertex, point in enumerate(xy):
        low = high = bisect_left(active, 0, key=partial(height_against, point))
        while high < len(active) and height_against(point, active[high]) == 0:
            high += 1
        for gap in range(low | 1, high + 1, 2):
            if gap < len(active) and opened[active[gap - 1]] < point[0]:
                found.append((active[gap - 1], active[gap], opened[active[gap - 1]], point[0]))
        onward = [side for side in active[low:high] if last[side] != vertex] + starting[vertex]
        active[low:high] = sorted(onward, key=cmp_to_key(partial(compare_slopes, point)))
        for gap in range(low | 1, low + len(onward) + 1, 2):
            opened[active[gap - 1]] = point[0]

    table = np.array(found).reshape(-1, 4)
    bounding = vertices[ends[table[:, [0, 0, 1, 1]].astype(int)]]
    x = table[:, [2, 3, 3, 2]]
    (x0, y0), (x1, y1) = np.moveaxis(bounding, (2, 3), (0, 1))
    corners = np.stack([x, lerp(y0, y1, (x - x0) / (x1 - x0))], axis=-1)
    return corners[(corners[:, [3, 2], 1] > corners[:, :2, 1]).any(axis=1)]


def baseline_panels(sides: Array, line: Array) -> Array:
    """Corners ``(t, 4, 2)`` of the panels between each side and its projection on `line`."""
    length = np.hypot(*(line[1] - line[0]))
    along = (line[1] - line[0]) / length
    rounding = COINCIDENT * max(np.abs(sides).max(), np.abs(line).max())
    height = cross(along, sides - line[0])
    height[np.abs(height) <= rounding] = 0

    crossing = np.sign(height).prod(axis=1) < 0
    start, end = sides[crossing, 0], sides[crossing, 1]
    meeting = lerp(start, end, height[crossing, :1] / -np.diff(height[crossing]))
    sides = np.concatenate([sides[~crossing], np.stack([start, meeting], 1), np.stack([meeting, end], 1)])
    height = np.concatenate([height[~crossing], height[crossing] * [1, 0], height[crossing] * [0, 1]])

    width = (sides[:, 0] - sides[:, 1]) @ along
    has_area = (np.abs(width) > rounding) & height.any(axis=1)
    outside = has_area & (np.sign(width) != np.sign(height.sum(axis=1)))
    if outside.any():
        (x0, y0), (x1, y1) = sides[outside][0]
        raise WamGeomError(
            f"the panel between the baseline and the side from ({x0:.10g}, {y0:.10g}) to ({x1:.10g}, "
            f"{y1:.10g}) would leave the polygon. Choose a baseline that every side faces, or omit "
            'baseline: pieces="trapezoids" alone works on every polygon'
        )
    feet = sides - height[..., None] * np.array([-along[1], along[0]])
    return np.concatenate([sides, feet[:, ::-1]], axis=1)[has_area]
