"""Whether points are in curved regions, or on their boundaries."""

from __future__ import annotations

import numpy as np
import shapely

from wam_geom.planar.curved.outlines import Outlines
from wam_geom.planar.curved.spans import as_complex, as_xy
from wam_geom.planar.geometries import Prepared
from wam_geom.support.arrays import SMALL_BLOCK, Array, blocks


class Locator:
    """A point is in a region if it is in its polygon of chords, corrected for the lenses that hold it."""

    def __init__(self, outlines: Outlines) -> None:
        self.outlines, self.tolerance = outlines, 2 * outlines.spans.rounding
        self._tree = shapely.STRtree(shapely.box(*outlines.spans.boxes(2 * self.tolerance).T))
        self._polygons = Prepared(outlines.polygons())

    def _near(self, z: Array, owner: Array) -> tuple[Array, Array, Array, Array]:
        """Pairs of a point and a span of its region near it, with the results of `Spans.beneath`."""
        point, span = self._tree.query(shapely.points(as_xy(z)))
        point, span = point[own := self.outlines.owner[span] == owner[point]], span[own]
        return point, span, *self.outlines.spans.beneath(span, z[point])

    def on_boundary(self, points: Array, owner: Array) -> Array:
        flags = np.zeros(len(points), dtype=bool)
        for part in blocks(len(points), SMALL_BLOCK):
            point, _, _, offset = self._near(as_complex(points[part]), owner[part])
            flags[part.start + point[np.abs(offset) <= self.tolerance]] = True
        return flags

    def holds(self, points: Array, owner: Array) -> Array:
        """Whether each point is in the closed region of its `owner`."""
        flags = np.zeros(len(points), dtype=bool)
        for part in blocks(len(points), SMALL_BLOCK):
            flags[part] = self._holds(as_complex(points[part]).copy(), owner[part])
        return flags

    def _holds(self, z: Array, owner: Array) -> Array:
        spans = self.outlines.spans
        point, span, t, offset = self._near(z, owner)
        on_boundary = np.bincount(point, np.abs(offset) <= self.tolerance, len(z)) > 0
        unit = spans.chords[span] / np.abs(spans.chords[span])
        # On a chord, shapely and the lenses could disagree. So small a step crosses no true boundary.
        height = ((z[point] - spans.ends[span, 0]) / unit).imag
        on_chord = (np.abs(height) < self.tolerance / 4) & (np.abs(t) < 1)
        z[point[on_chord]] += 0.5j * self.tolerance * unit[on_chord]
        height = ((z[point] - spans.ends[span, 0]) / unit).imag
        in_lens = (np.abs(t) < 1) & (height * offset.imag < 0)
        polygons = self._polygons.geometry[np.searchsorted(self.outlines.owners, owner)]
        lenses = np.bincount(point, in_lens * np.sign(height), len(z))
        winding = shapely.intersects_xy(polygons, z.real, z.imag) - lenses
        return on_boundary | (winding > 0)
