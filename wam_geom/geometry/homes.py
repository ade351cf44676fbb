"""A patch of the domain around each node, within which simple bounds keep the node in the domain."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
import shapely

from wam_geom.arrays import Array, best_of_each, cross
from wam_geom.geometry.atlas import Atlas
from wam_geom.geometry.patches import Bilinear

_CORNERS = np.array([[-1.0, -1.0], [1.0, -1.0], [1.0, 1.0], [-1.0, 1.0]])
_BOX_SIZES = 1.2, 0.5, 0.2, 0.06
_TYPICAL_MOVE = 0.3


class Homes(NamedTuple):
    """Each node's patch in `atlas`, its coordinates ``(n, 2)`` there, and whether its v is an angle."""

    atlas: Atlas
    piece: Array
    place: Array
    periodic: Array


def find_homes(
    atlas: Atlas, outline: shapely.Geometry, points: Array, metric: Array, downhill: Array
) -> Homes:
    """For each point, the piece that holds it or the box around it that gives most room to go `downhill`.

    `metric` ``(n, 2, 2)`` measures moves. A box frees a node from the slivers of a detailed outline.
    """
    squares, axes = np.linalg.eigh(metric)
    frames = axes / np.sqrt(squares.clip(1e-12 * squares[:, 1:]))[:, None]
    size = np.zeros(len(points))
    for trial in _BOX_SIZES:
        todo = np.flatnonzero(size == 0)
        # The margin covers the gap between a curved side and its chords.
        boxes = points[todo, None] + 1.05 * trial * _CORNERS @ frames[todo].swapaxes(1, 2)
        size[todo[shapely.contains_properly(outline, shapely.polygons(boxes))]] = trial
    box_room = (
        2 * np.minimum(size, _TYPICAL_MOVE) * np.linalg.norm((downhill[:, None] @ frames)[:, 0], axis=1)
    )

    piece, place, room = np.full(len(points), -1), np.zeros((len(points), 2)), np.zeros(len(points))
    cramped = np.flatnonzero(size < _TYPICAL_MOVE)
    which, *found = _roomiest_pieces(atlas, points[cramped], metric[cramped], downhill[cramped])
    piece[cramped[which]], place[cramped[which]], room[cramped[which]] = found
    boxed = (size > 0) & (box_room >= room) | (piece < 0)
    quads = points[:, None] + size[:, None, None] * _CORNERS @ frames.swapaxes(1, 2)
    place[boxed] = 0
    periodic, straight = np.zeros(len(points), dtype=bool), boxed.copy()
    for start, group in atlas.numbered():
        mine = ~boxed & (piece >= start) & (piece < start + len(group))
        periodic |= mine & group.periodic
        if isinstance(group, Bilinear) and mine.any():
            quads[mine] = _apex_far_away(group.data[piece[mine] - start], points[mine])
            place[mine] = np.column_stack(Bilinear(quads).invert(np.flatnonzero(mine), points[mine]))
            straight |= mine
    piece[straight] = len(atlas) + np.flatnonzero(straight)
    return Homes(Atlas([*atlas.groups, Bilinear(quads)]), piece, place, periodic)


def _roomiest_pieces(atlas: Atlas, points: Array, metric: Array, downhill: Array) -> tuple[Array, ...]:
    """The points that a piece holds; for each, the piece with the best short move, its place and gain."""
    point, piece = atlas.candidates(points)
    place = atlas.invert(piece, points[point])

    def length(moves: Array) -> Array:
        return np.sqrt(np.abs(np.einsum("ka,kab,kb->k", moves, metric[point], moves)))

    holds = length(atlas.points(piece, *place.T) - points[point]) < 1e-3
    point, piece, place = point[holds], piece[holds], place[holds]
    room = np.zeros(len(point))
    for target in (*_CORNERS, *(np.clip(place + 0.02 * step, -1, 1) for step in _CORNERS)):
        moves = atlas.points(piece, *np.broadcast_to(target, place.shape).T) - points[point]
        gain = (
            (moves * downhill[point]).sum(axis=1) * _TYPICAL_MOVE / np.maximum(length(moves), _TYPICAL_MOVE)
        )
        room = np.maximum(room, gain)
    best = best_of_each(point, -room - 1e-9 * room.max(initial=1) * atlas.areas[piece] / atlas.areas.max())
    return point[best], piece[best], place[best], room[best]


def _apex_far_away(quads: Array, points: Array) -> Array:
    """Turn each triangle so that the corner where its map collapses is the farthest from the point."""
    corners = quads[:, :3] - points[:, None]
    apex = np.abs(cross(np.roll(corners, -1, axis=1), np.roll(corners, -2, axis=1))).argmin(axis=1)
    turned = quads[np.arange(len(quads))[:, None], (apex[:, None] + [1, 2, 0, 0]) % 3]
    return np.where((quads[:, 2] == quads[:, 3]).all(axis=1)[:, None, None], turned, quads)
