"""Make a region from whatever object holds one."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

import shapely

from wam_geom.domains.curved import traced_region
from wam_geom.domains.region import Region
from wam_geom.inputs.areas import keep_areas
from wam_geom.inputs.features import Features, as_features
from wam_geom.planar.dissolve import dissolve
from wam_geom.planar.repair import repair_all, tidy
from wam_geom.support.arrays import Array
from wam_geom.support.errors import warn
from wam_geom.support.tolerances import NEGLIGIBLE, SAME_IN_A_FILE


def region_from(obj: Any, *, repair: bool) -> tuple[Region, Features]:
    """The union of an object's features, and those features."""
    features = keep_areas(as_features(obj, repair=repair))
    region = dissolve(repair_all(features.geometries, repair=repair), features.precision)
    if isinstance(obj, list | tuple) and len(features) > 1 and not isinstance(obj[0], shapely.Geometry):
        _warn_of_swallowed_rings(features.geometries, region)
    # Dissolving welds the vertices that a file has rounded apart.
    slack = min(features.precision, SAME_IN_A_FILE * region.length)
    traced, error = traced_region(tidy(region), features.curves and replace(features.curves, slack=slack))
    return traced, replace(features, boundary_error=max(features.boundary_error, error))


def _warn_of_swallowed_rings(rings: Array, region: shapely.Geometry) -> None:
    """A list of vertex arrays may have been meant as a shell and its holes."""
    if region.area <= (1 + NEGLIGIBLE) * shapely.area(rings).max():
        warn(
            "The rings of a list are separate polygons, and one of these covers all the others. "
            "If they are its holes, pass shapely.Polygon(shell, holes)."
        )
