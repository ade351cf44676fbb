"""All the pieces of a domain, of whatever kinds, under one numbering."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator
from typing import NamedTuple

import numpy as np

from wam_geom.pieces.group import PieceGroup
from wam_geom.planar.topology import weld
from wam_geom.support.arrays import CACHE_BLOCK, LARGE_BLOCK, Array, best_of_each, blocks, exact_origin
from wam_geom.support.host import cached_property
from wam_geom.support.progress import track
from wam_geom.support.tolerances import CLEAR_OF_SIDES, MAPPED

BLOCK_POINTS = 2**15
"""Gauss points that are mapped at a time: with their weights and Jacobians, about a core's cache."""
BOX_CHORDS, BOX_MARGIN = 256, 1e-3
"""A box is drawn round so many chords to a curved side, and grown by this share to hold the curve too."""


class GaussBlock(NamedTuple):
    """Points ``(n, 2)``, their positive weights, and their pieces."""

    points: Array
    weights: Array
    piece: Array

    @classmethod
    def positive(cls, points: Array, weights: Array, piece: Array) -> GaussBlock:
        """From a row of points and weights for each piece, without those that weigh nothing."""
        keep = weights > 0
        if keep.all():  # the usual case, in which masking would cost as much as mapping the points
            return cls(points.reshape(-1, 2), weights.ravel(), np.repeat(piece, weights.shape[1]))
        return cls(points[keep], weights[keep], np.repeat(piece, keep.sum(axis=1)))

    @classmethod
    def joined(cls, blocks: Iterable[GaussBlock]) -> GaussBlock:
        return cls(*map(np.concatenate, zip(*blocks, strict=True)))

    def taken(self, index: Array) -> GaussBlock:
        return GaussBlock(*(field[index] for field in self))


class Atlas:
    """Groups of `PieceGroup`. Methods take flat arrays of piece numbers and reference coordinates."""

    def __init__(self, groups: Iterable[PieceGroup]) -> None:
        self.groups = tuple(group for group in groups if len(group))
        self.starts = np.cumsum([0, *map(len, self.groups)])

    @classmethod
    def union(cls, atlases: Iterable[Atlas]) -> Atlas:
        """One atlas in which pieces of the same kind and degrees share an array."""
        kinds: dict[object, list[PieceGroup]] = {}
        for atlas in atlases:
            for group in atlas.groups:
                kinds.setdefault((type(group), group.pullback(1), group.wam_grid(1).size), []).append(group)
        return cls(first.joined(rest) for first, *rest in kinds.values())

    def __len__(self) -> int:
        return int(self.starts[-1])

    def numbered(self) -> Iterator[tuple[int, PieceGroup]]:
        """Each group with the number of its first piece."""
        return zip(self.starts[:-1].tolist(), self.groups, strict=True)

    def members(self, piece: Array) -> Iterator[tuple[PieceGroup, Array, Array]]:
        """Each group that has some of the pieces, their places in `piece`, and their indices in the group."""
        for start, group in self.numbered():
            if len(mine := np.flatnonzero((piece >= start) & (piece < start + len(group)))):
                yield group, mine, piece[mine] - start

    def dispatch(self, method: Callable[..., Array], width: int, piece: Array, *arrays: Array) -> Array:
        """Rows ``(len(piece), width)`` of ``method(group, local_index, *arrays)``, from each one's group."""
        if len(self.groups) == 1:
            return method(self.groups[0], piece, *arrays)
        result = np.empty((len(piece), width))
        for group, mine, index in self.members(piece):
            result[mine] = method(group, index, *(array[mine] for array in arrays))
        return result

    def points(self, piece: Array, u: Array, v: Array) -> Array:
        return self.dispatch(lambda group, *where: group.points(*where), 2, piece, u, v)

    def tangents(self, piece: Array, u: Array, v: Array) -> Array:
        """Shape ``(n, 2, 2)``: the derivative along u, then along v."""
        rows = self.dispatch(lambda group, *where: np.hstack(group.tangents(*where)), 4, piece, u, v)
        return rows.reshape(-1, 2, 2)

    def invert(self, piece: Array, points: Array) -> Array:
        """Reference coordinates ``(n, 2)`` of points in their pieces."""
        return self.dispatch(lambda group, *where: np.column_stack(group.invert(*where)), 2, piece, points)

    def candidates(self, points: Array) -> tuple[Array, Array]:
        """Pairs (point, piece) in which the piece's box, grown a little, holds the point."""
        left, bottom, right, top = self._grown_boxes
        pairs = [np.empty((0, 2), dtype=int)]
        for part in blocks(len(points), 2 * LARGE_BLOCK // len(self)):
            x, y = points[part].T[:, :, None]
            pairs.append(
                np.argwhere((left <= x) & (x <= right) & (bottom <= y) & (y <= top)) + [part.start, 0]
            )
        point, piece = np.concatenate(pairs).T
        return point, piece

    def locate(self, points: Array) -> Array:
        """For each point of the domain, a piece that holds it."""
        point, piece = self.candidates(points)
        miss = np.hypot(*(self.points(piece, *self.invert(piece, points[point]).T) - points[point]).T)
        found = np.full(len(points), -1)
        best = best_of_each(point, miss)
        found[point[best]] = piece[best]
        return found

    def affine(self, matrix: Array, offset: Array) -> Atlas:
        return Atlas(group.affine(matrix, offset) for group in self.groups)

    @cached_property
    def areas(self) -> Array:
        return np.concatenate([group.areas() for group in self.groups])

    @cached_property
    def boxes(self) -> Array:
        """Shape ``(pieces, 2, 2)``: each piece's lowest and highest sampled coordinates."""
        # NumPy reduces a short inner axis slowly, so the vertices come first.
        rings = (group.outlines(BOX_CHORDS).swapaxes(0, 1).copy() for group in self.groups)
        return np.concatenate([np.stack([ring.min(axis=0), ring.max(axis=0)], axis=1) for ring in rings])

    @cached_property
    def _grown_boxes(self) -> Array:
        slack = 16 * self.rounding.max() + BOX_MARGIN * (self.boxes[:, 1] - self.boxes[:, 0])
        return np.hstack([self.boxes[:, 0] - slack, self.boxes[:, 1] + slack]).T.copy()

    @cached_property
    def bounds(self) -> Array:
        return np.array([self.boxes[:, 0].min(axis=0), self.boxes[:, 1].max(axis=0)])

    @cached_property
    def rounding(self) -> Array:
        """How far rounding can move a mapped point, along x and along y."""
        return MAPPED * np.abs(self.bounds).max(axis=0)

    @cached_property
    def origin(self) -> Array:
        return exact_origin(*self.bounds)

    def centred(self) -> Atlas:
        """The pieces less `origin`, where mapped points are free of the rounding of a far offset."""
        return self.affine(np.eye(2), -self.origin) if self.origin.any() else self

    def wam_size(self, degree: int) -> int:
        """The number of WAM points before duplicates are merged."""
        return sum(len(group) * group.wam_grid(degree).size for group in self.groups)

    def wam(self, degree: int) -> tuple[Array, Array, Array]:
        """The WAM's distinct points, the first piece of each, and whether it is on that piece's edge."""
        points = np.empty((self.wam_size(degree), 2))
        pieces, edges, end = [], [], 0
        for start, group in self.numbered():
            u, v = group.wam_grid(degree).flat()
            for part in track(blocks(len(group), CACHE_BLOCK // len(u)), "Mapping points"):
                block = group.points(np.arange(part.start, part.stop)[:, None], u, v).reshape(-1, 2)
                points[end : end + len(block)] = block
                end += len(block)
            pieces.append(np.repeat(np.arange(start, start + len(group), dtype=np.int32), len(u)))
            edges.append(np.tile((np.abs(u) == 1) | (np.abs(v) == 1), len(group)))
        keep = weld(points, 2 * self.rounding) == np.arange(len(points))
        return points[keep], np.concatenate(pieces)[keep], np.concatenate(edges)[keep]

    def gauss_shapes(self, degree: int) -> Array:
        """Shape ``(pieces, 2)``: the nodes of each piece's Gauss rule along u and along v."""
        shapes = [[len(nodes) for nodes, _ in group.gauss_lines(degree)] for group in self.groups]
        return np.repeat(shapes, np.diff(self.starts), axis=0)

    def gauss_size(self, degree: int) -> int:
        return int(self.gauss_shapes(degree).prod(axis=1).sum())

    def gauss_blocks(
        self, degree: int, piece: Array | None = None, *, label: str | None = "Integrating"
    ) -> Iterator[GaussBlock]:
        """The Gauss rules of these pieces, or of all, a block at a time. Progress is shown under `label`."""
        piece = np.arange(len(self)) if piece is None else piece
        for group, mine, index in self.members(piece):
            (u, _), (v, _) = group.gauss_lines(degree)
            parts = blocks(len(index), BLOCK_POINTS // (len(u) * len(v)))
            for part in track(parts, label) if label else parts:
                yield GaussBlock.positive(*group.gauss_rule(index[part], degree), piece[mine[part]])


def sliver_weight(low: Array, high: Array) -> Array:
    """The weight above which a Gauss point within these bounds is surely more than rounding from an edge."""
    return CLEAR_OF_SIDES * np.maximum(np.abs(low), np.abs(high)).max(axis=-1) * (high - low).max(axis=-1)
