"""Carrying a rule from one cell to another of nearly the same shape, as a first guess."""

from __future__ import annotations

import numpy as np

from wam_geom.cells.stacks.clearance import StackedClearance
from wam_geom.planar.curved.spans import as_complex, as_xy
from wam_geom.rules.elimination import Rules
from wam_geom.support.arrays import CACHE_BLOCK, Array, blocks
from wam_geom.support.tolerances import GRAM_FLOOR

RAYS = 48
"""Directions in which shapes are compared, and so the steps by which one is turned to match another."""
LEAST_RADIUS = 0.1
"""Stands in where a ray from the centroid misses the cell, whose usual radius is 2."""


class Shapes:
    """Cells as their radii along `RAYS` rays from the centroid, once their second moments are the identity.

    An affine map changes these only by a turn or a reflection. The `rules` must be exact to degree 2.
    """

    def __init__(self, rules: Rules, clearance: StackedClearance) -> None:
        self._clearance, self._centres = clearance, rules.weights[:, None] @ rules.points
        spread = rules.points - self._centres
        squares, axes = np.linalg.eigh((spread * rules.weights[..., None]).swapaxes(1, 2) @ spread)
        self._frames = (axes * np.sqrt(squares.clip(GRAM_FLOOR))[:, None]).swapaxes(1, 2)
        self._radii = self._radius(rules.cells, 2 * np.pi * np.arange(RAYS) / RAYS)

    def varied(self, count: int) -> Array:
        """So many cells, evenly spread from the roundest to the most pointed."""
        order = np.argsort(self._radii.std(axis=1), kind="stable")
        return order[((np.arange(count) + 0.5) * len(order) / count).astype(int)]

    def borrowed(self, cells: Array, lenders: Rules, tried: Array) -> Rules:
        """For each of the `cells`, the rule of the lender that is most like it, stretched along the rays.

        Pairs that are marked in `tried`, ``(all cells, lenders or more)``, are passed over, and the new ones
        are marked. Nodes may fall outside a cell that does not see all of its boundary from the centroid.
        """
        lender, is_reflected, turn = self._nearest(cells, lenders.cells, tried[cells, : len(lenders.cells)])
        tried[cells, lender] = True
        model, points, weights = lenders.taken(lender)
        z = as_complex((points - self._centres[model]) @ np.linalg.inv(self._frames[model]))
        turned = np.where(is_reflected[:, None], z.conj(), z) * np.exp(2j * np.pi * turn / RAYS)[:, None]
        stretch = self._radius(cells, np.angle(turned)) / self._radius(model, np.angle(z))
        weights = weights * stretch**2
        points = as_xy(turned * stretch) @ self._frames[cells] + self._centres[cells]
        return Rules(cells, points, weights / weights.sum(axis=1, keepdims=True))

    def _nearest(self, cells: Array, others: Array, barred: Array) -> tuple[Array, Array, Array]:
        """Which of the `others` fits each cell best, whether it is reflected, and by how many rays turned."""
        steps = np.arange(RAYS) - np.arange(RAYS)[:, None]
        poses = self._radii[others][:, np.concatenate([steps, -steps])]
        lengths = (self._radii[others] ** 2).sum(axis=1)
        other, pose = np.empty((2, len(cells)), int)
        for part in blocks(len(cells), CACHE_BLOCK // poses[..., 0].size):
            products = (self._radii[cells[part]] @ poses.reshape(-1, RAYS).T).reshape(-1, *poses.shape[:2])
            # The squared distance between the radii, less the cell's own squared length.
            other[part] = np.where(barred[part], np.inf, lengths - 2 * products.max(axis=2)).argmin(axis=1)
            pose[part] = products[np.arange(len(products)), other[part]].argmax(axis=1)
        return other, pose >= RAYS, pose % RAYS

    def _radius(self, cells: Array, angles: Array) -> Array:
        rays = as_xy(np.exp(1j * angles)) @ self._frames[cells]
        return self._clearance.reach(cells, self._centres[cells, 0], rays).clip(LEAST_RADIUS)
