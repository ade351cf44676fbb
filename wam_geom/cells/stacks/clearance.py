"""Questions about the boundaries of a stack of cells, as `planar/clearance.py` answers them for one."""

from __future__ import annotations

import numpy as np
import shapely

from wam_geom.planar.geometries import thickness
from wam_geom.planar.topology import owned_sides
from wam_geom.support.arrays import SMALL_BLOCK, Array, blocks
from wam_geom.support.tolerances import TINY

DETAIL = 1e-3
"""Of a cell's thickness. Finer details of its outline are left out of the answers that only steer."""


class StackedClearance:
    """Polygons in the coordinates ``(x - origin - centre) @ whitening``, in which each is about 1 across.

    Methods take the numbers of k cells, and points ``(k, P, 2)`` in them.
    """

    def __init__(self, polygons: Array, origin: Array, centre: Array, whitening: Array) -> None:
        xy, owner = shapely.get_coordinates(polygons, return_index=True)
        xy = np.einsum("pa,pab->pb", xy - origin[owner] - centre[owner], whitening[owner])
        self.polygons = shapely.set_coordinates(polygons.copy(), xy)
        shapely.prepare(self.polygons)
        sides, owner = owned_sides(shapely.simplify(self.polygons, DETAIL * thickness(self.polygons)))
        self._counts = np.bincount(owner, minlength=len(polygons))
        self._first = np.cumsum(self._counts) - self._counts
        self._starts, self._along = sides[:, 0].T.copy(), (sides[:, 1] - sides[:, 0]).T.copy()

    def _sides(self, cells: Array) -> tuple[Array, Array]:
        """The sides' starts and vectors, both ``(2, k, sides)``. A cell with fewer repeats its last."""
        counts = self._counts[cells, None]
        rows = self._first[cells, None] + np.minimum(np.arange(counts.max()), counts - 1)
        return self._starts[:, rows], self._along[:, rows]

    def _parts(self, cells: Array, points: int) -> list[Array]:
        """Places in `cells`, in groups that need little padding, and fit the cache with so many `points`."""
        counts = self._counts[cells]
        if counts.max() * len(cells) * points <= SMALL_BLOCK // 8:  # padding costs less than calls
            return [np.arange(len(cells))]
        octave = np.ceil(np.log2(counts))
        alike = [np.flatnonzero(octave == own) for own in np.unique(octave)]
        return [
            rows[part]
            for rows in alike
            for part in blocks(len(rows), SMALL_BLOCK / (points * counts[rows].max()))
        ]

    def inside(self, cells: Array, points: Array) -> Array:
        return shapely.contains_xy(self.polygons[cells, None], points[..., 0], points[..., 1])

    def to_boundary(self, cells: Array, points: Array) -> Array:
        """The vector from each point to the nearest point of its cell's boundary."""
        vectors = np.empty(points.shape)
        for rows in self._parts(cells, points.shape[1]):
            (x, y), (dx, dy) = (own[:, :, None] for own in self._sides(cells[rows]))
            x, y = x - points[rows, :, :1], y - points[rows, :, 1:]
            fraction = ((x * dx + y * dy) / -(dx * dx + dy * dy).clip(TINY)).clip(0, 1)
            x += fraction * dx
            y += fraction * dy
            nearest = (x * x + y * y).argmin(axis=2)
            nearest += x.shape[2] * np.arange(nearest.size).reshape(nearest.shape)
            vectors[rows, :, 0], vectors[rows, :, 1] = x.take(nearest), y.take(nearest)
        return vectors

    def reach(self, cells: Array, centres: Array, rays: Array) -> Array:
        """The largest multiple of each ray from ``(k, 2)`` `centres` that meets the boundary, or 0."""
        multiples = np.empty(rays.shape[:2])
        for rows in self._parts(cells, rays.shape[1]):
            starts, along = self._sides(cells[rows])
            (x, y), (dx, dy) = (starts - centres[rows].T[..., None])[:, :, None], along[:, :, None]
            u, v = rays[rows, :, :1], rays[rows, :, 1:]
            leaves = (u * y - v * x <= 0) & (u * (y + dy) - v * (x + dx) >= 0)
            multiples[rows] = (leaves * (x * dy - y * dx) / (u * dy - v * dx).clip(TINY)).max(axis=2)
        return multiples.clip(0)
