"""Regions bounded by straight sides."""

from __future__ import annotations

import numpy as np
import shapely

from wam_geom.domains.region import Region
from wam_geom.pieces.atlas import Atlas
from wam_geom.pieces.bilinear import Bilinear
from wam_geom.planar.curved.outlines import Outlines
from wam_geom.planar.curved.spans import Spans, as_complex
from wam_geom.planar.curves import Curves, Segments
from wam_geom.planar.dissolve import dissolve
from wam_geom.planar.geometries import Prepared, object_array
from wam_geom.planar.repair import repair_all, tidy
from wam_geom.planar.topology import sides
from wam_geom.planar.trapezoids import baseline_panels, vertical_trapezoids
from wam_geom.planar.triangulation import PieceRequest, triangulate
from wam_geom.support.arrays import Array
from wam_geom.support.errors import WamGeomError, origin_advice
from wam_geom.support.host import cached_property

AREA_SLACK = 1e-10
"""The share by which the pieces may miss the area: far above the rounding of a sum over millions of them."""


class PolygonRegion(Region):
    """One or more valid polygons with holes."""

    def __init__(self, geometry: shapely.Geometry) -> None:
        self._geometry = geometry

    def area(self) -> float:
        return float(self._geometry.area)

    def polygon(self) -> shapely.Geometry:
        return self._geometry

    display_polygon = polygon

    def spans(self) -> Spans:
        return Spans.straight(as_complex(self._sides))

    def exact_outlines(self) -> Outlines:
        return Outlines.of(object_array([self.outline]))

    def boundary(self) -> list[Curves]:
        return [Segments(self._sides)]

    @cached_property
    def _sides(self) -> Array:
        return sides(self._geometry)

    @cached_property
    def _indexed_boundary(self) -> Prepared:
        return Prepared(self._geometry.boundary)

    def atlas(self, request: PieceRequest) -> Atlas:
        if request.baseline is not None:
            group = Bilinear(baseline_panels(self._sides, np.reshape(request.baseline, (2, 2))))
        elif request.kind == "trapezoids":
            group = Bilinear(vertical_trapezoids(self._sides))
        else:
            group = Bilinear.from_triangles(triangulate(self._geometry, request))
        atlas = Atlas([group])
        covered = float(atlas.areas.sum()) if len(atlas) else 0.0
        slack = AREA_SLACK * self.area() + self.tolerance * self._geometry.length
        if covered <= 0 or abs(covered - self.area()) > slack:
            raise WamGeomError(
                f"the {request.kind} cover an area of {covered:.12g}, but the polygon's is "
                f"{self.area():.12g}: it is too thin for its coordinates. "
                f"Try other pieces{origin_advice(self.bounds)}"
            )
        return atlas

    def holds(self, points: Array) -> Array:
        inside = shapely.intersects_xy(self.indexed.geometry, points)
        inside[~inside] = self.on_boundary(points[~inside])
        return inside

    def on_boundary(self, points: Array) -> Array:
        return shapely.dwithin(self._indexed_boundary.geometry, shapely.points(points), self.tolerance)

    def affine(self, matrix: Array, offset: Array) -> Region:
        moved = shapely.transform(object_array([self._geometry]), lambda xy: xy @ matrix.T + offset)
        return PolygonRegion(tidy(dissolve(repair_all(moved))))
