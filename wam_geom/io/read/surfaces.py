"""Surfaces made of faces, such as TINs and MultiPatches, as seen from above."""

from __future__ import annotations

import shapely

from wam_geom.planar.dissolve import dissolve
from wam_geom.planar.geometries import check_finite, is_valid, join, polygon_parts
from wam_geom.planar.repair import solid_parts
from wam_geom.support.arrays import Array
from wam_geom.support.errors import warn
from wam_geom.support.tolerances import SAME_IF_SINGLE


def plan_view(faces: Array) -> tuple[Array, bool]:
    """The polygons that faces cover, and whether some faces lie above others. Upright ones are no fault."""
    faces = polygon_parts(faces)
    check_finite(faces)
    is_sound = is_valid(faces)
    covering = solid_parts(faces[is_sound])
    if not len(covering) or len(solid_parts(shapely.convex_hull(faces[~is_sound]))):
        return faces, False  # Repair will name the fault.
    united = dissolve(covering)
    return polygon_parts(united), bool(shapely.area(covering).sum() > (1 + SAME_IF_SINGLE) * united.area)


def united_patches(patches: shapely.Geometry) -> tuple[shapely.Geometry, bool]:
    """As `plan_view`, for a multipolygon whose parts may meet. A valid one stays as it is."""
    if is_valid(patches):
        return patches, False
    polygons, is_solid = plan_view(polygon_parts(patches))
    return join(polygons), is_solid


def report_solids(count: int) -> None:
    if count:
        warn(
            f"{count:,} surface(s) have faces that lie above one another, as those of a solid do. "
            "Their footprint on the x-y plane was read."
        )
