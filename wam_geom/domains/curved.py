"""Regions bounded by exact curves."""

from __future__ import annotations

import numpy as np
import shapely

from wam_geom.domains.polygon import PolygonRegion
from wam_geom.domains.region import Region
from wam_geom.pieces.atlas import Atlas
from wam_geom.pieces.bilinear import Bilinear
from wam_geom.pieces.ruled import CurvedSides, ruled_groups
from wam_geom.planar.curved.cutting import Decomposition, baseline_parts, decomposed
from wam_geom.planar.curved.locating import Locator
from wam_geom.planar.curved.outlines import Outlines
from wam_geom.planar.curved.spans import Spans, as_xy
from wam_geom.planar.curved.tracing import Tracing
from wam_geom.planar.curves import Curves, Segments
from wam_geom.planar.geometries import CURVE_AREA_ERROR, object_array
from wam_geom.planar.topology import outer_sides
from wam_geom.planar.trapezoids import vertical_trapezoids
from wam_geom.planar.triangulation import PieceRequest, bisected, check_piece_count
from wam_geom.support.arrays import Array
from wam_geom.support.errors import format_point, warn
from wam_geom.support.host import cached_property

FINE_AREA_ERROR = 1e-6
"""Of `Domain.to_shapely`, as for disks and mapped squares."""
CHORD_REACH = 3
"""Of the chords' error: a reader's chords may stray half as far again, and the outline's own once more."""


class CurvedRegion(Region):
    """The region of one owner's `outlines`."""

    def __init__(self, outlines: Outlines) -> None:
        self.outlines = outlines

    def area(self) -> float:
        return float(self.outlines.areas()[0])

    @cached_property
    def bounds(self) -> Array:
        extremes = as_xy(self.outlines.spans.extremes())
        return np.array([extremes.min(axis=0), extremes.max(axis=0)])

    @cached_property
    def tolerance(self) -> float:
        return 2 * self.outlines.spans.rounding

    def polygon(self) -> shapely.Geometry:
        return self.outlines.polygons(CURVE_AREA_ERROR)[0]

    @cached_property
    def fine_outline(self) -> shapely.Geometry:
        return self.outlines.polygons(FINE_AREA_ERROR)[0]

    def display_polygon(self) -> shapely.Geometry:
        return self.outline

    @cached_property
    def coarse_outline(self) -> shapely.Geometry:
        return self.outlines.polygons()[0]

    def exact_outlines(self) -> Outlines:
        return self.outlines

    def spans(self) -> Spans:
        return self.outlines.spans

    def boundary(self) -> list[Curves]:
        spans = self.outlines.spans
        anchors = self._plain_pieces.largest_anchors(self.outlines.owner[spans.is_curved])
        straight = [Segments(as_xy(spans.ends[~spans.is_curved]))] * (not spans.is_curved.all())
        return [*straight, *CurvedSides.grouped(spans.taken(spans.is_curved), anchors)]

    @cached_property
    def _plain_pieces(self) -> Decomposition:
        return decomposed(self.outlines, PieceRequest())

    def atlas(self, request: PieceRequest) -> Atlas:
        if request.baseline is not None:
            return self._on_baseline(request)
        check_piece_count(self.area(), request)
        is_plain = request.min_angle is None and request.triangulator is None
        triangles, _, ruled = pieces = self._plain_pieces if is_plain else decomposed(self.outlines, request)
        if request.max_area is not None:
            triangles, ruled = bisected(triangles, request.max_area), ruled.no_larger_than(request.max_area)
        straight = Bilinear.from_triangles(triangles)
        if request.kind == "trapezoids" and len(straight):
            straight = Bilinear(vertical_trapezoids(outer_sides(triangles)))
        return Atlas([straight, *ruled_groups(ruled, pieces)])

    def _on_baseline(self, request: PieceRequest) -> Atlas:
        parts = baseline_parts(self.outlines, np.reshape(request.baseline or (), (2, 2)))
        if parts.are_valid().all():
            return Atlas(ruled_groups(parts, self._plain_pieces))
        atlas = PolygonRegion(self.outline).atlas(request)  # which refuses a side that truly faces away
        place = format_point(as_xy(parts.lower.ends[~parts.are_valid()][0, 0]))
        error = self.outlines.chord_error(CURVE_AREA_ERROR).max()
        warn(
            f"the curve near {place} overhangs the baseline, so pieces follow chords, up to {error:.1e} away"
        )
        return atlas

    @cached_property
    def _locator(self) -> Locator:
        return Locator(self.outlines)

    def holds(self, points: Array) -> Array:
        return self._locator.holds(points, np.full(len(points), self.outlines.owners[0]))

    def within_chords(self, points: Array) -> Array:
        reach = CHORD_REACH * self.outlines.chord_error(CURVE_AREA_ERROR).max()
        return shapely.dwithin(self.outline, shapely.points(points), reach)

    def on_boundary(self, points: Array) -> Array:
        return self._locator.on_boundary(points, np.full(len(points), self.outlines.owners[0]))

    def affine(self, matrix: Array, offset: Array) -> Region:
        return CurvedRegion(self.outlines.affine(matrix, offset))


def traced_region(polygon: shapely.Geometry, tracing: Tracing | None) -> tuple[Region, float]:
    """The region of a valid polygon whose sides may stand for curves, and the error of any that stay."""
    if tracing is None:
        return PolygonRegion(polygon), 0.0
    outlines = Outlines.of(object_array([polygon]), tracing)
    if outlines.spans.is_curved.any():
        return CurvedRegion(outlines), outlines.error
    return PolygonRegion(polygon), outlines.error
