"""Rules on the cells that clipping leaves: empty ones, and those too thin for a checked basis."""

from __future__ import annotations

import numpy as np
import shapely

from wam_geom.cells.stacks.values import chebyshev_values
from wam_geom.linalg.caratheodory import compress
from wam_geom.pieces.atlas import GaussBlock
from wam_geom.pieces.bilinear import Bilinear
from wam_geom.planar.geometries import Prepared
from wam_geom.planar.triangulation import shapely_triangles
from wam_geom.support.arrays import Array
from wam_geom.support.tolerances import NO_INSIDE


def without_inside(geometries: Array) -> Array:
    """Which cells are empty, or as thin as the rounding of their coordinates."""
    is_empty, dimensions = shapely.is_empty(geometries), shapely.get_dimensions(geometries)
    with np.errstate(invalid="ignore"):
        strip = NO_INSIDE * np.abs(shapely.bounds(geometries)).max(axis=1) * shapely.length(geometries)
        thin = (dimensions == 2) & np.isfinite(strip) & (2 * shapely.area(geometries) <= strip)
    # The lobes of a ring that crosses itself can cancel.
    filled = shapely.make_valid(geometries[thin], method="structure", keep_collapsed=False)
    thin[thin] = 2 * shapely.area(filled) <= strip[thin]
    # Clipping leaves lines and points beside empty cells. Without those, they are strays, and bad cells.
    return is_empty | thin | (is_empty.any() & np.isin(dimensions, (0, 1)))


def unchecked_rule(polygon: shapely.Geometry, degree: int, *, compressed: bool) -> tuple[Array, Array]:
    """Points and weights from the Gauss rules of a valid polygon's triangles, which need no basis."""
    triangles = shapely_triangles(np.array([polygon], dtype=object))[0]
    origin, index = triangles[0, 0], np.arange(len(triangles))
    points, weights, _ = GaussBlock.positive(
        *Bilinear.from_triangles(triangles - origin).gauss_rule(index, degree), index
    )
    area, inside = weights.sum(), shapely.contains_xy(Prepared(polygon).geometry, points + origin)
    points, weights = points[inside], weights[inside]
    if compressed and len(points):
        kept, weights = compress(chebyshev_values(points, degree), weights)
        points = points[kept]
    return points + origin, weights * area / (weights.sum() or 1)
