"""Pick out the features that enclose area: polygons, and closed lines as rings."""

from __future__ import annotations

from dataclasses import replace

import numpy as np
import shapely
from shapely import GeometryType

from wam_geom.inputs.features import Features
from wam_geom.planar.geometries import (
    POLYGONAL,
    check_finite,
    join,
    object_array,
    polygon_parts,
    simple_parts,
)
from wam_geom.planar.nesting import closed_ring, nest
from wam_geom.support.arrays import Array
from wam_geom.support.errors import WamGeomError, format_point, warn
from wam_geom.support.tolerances import SAME_IF_COMPUTED

_LINEAR = (GeometryType.LINESTRING, GeometryType.LINEARRING)


def keep_areas(features: Features, *, rings_beside_polygons: bool = False) -> Features:
    """Return the features that enclose area, as polygons, and warn with a count of the others.

    Closed lines count as rings where there is no polygon, and with `rings_beside_polygons` always: on a map
    that has polygons, a closed line is more likely a ring road or a contour than a part of the region.
    """
    geometries = features.geometries.copy()
    is_area = np.isin(shapely.get_type_id(geometries), POLYGONAL) & ~shapely.is_empty(geometries)
    skipped = dict.fromkeys(("point", "open line", "closed line", "empty feature"), 0)
    closed: list[tuple[int, shapely.Geometry]] = []
    open_lines = []
    for index in np.flatnonzero(~is_area):
        parts = simple_parts(geometries[index])
        kinds = shapely.get_type_id(parts)
        skipped["empty feature"] += not len(parts)
        skipped["point"] += int((kinds == GeometryType.POINT).sum())
        for line in _merged(parts[np.isin(kinds, _LINEAR)]):
            if _is_ring(line):
                closed.append((int(index), line))
            else:
                open_lines.append(line)
        geometries[index] = join(parts[kinds == GeometryType.POLYGON])
        is_area[index] = not geometries[index].is_empty
    skipped["open line"] = len(open_lines)
    if closed and (rings_beside_polygons or not is_area.any()):
        is_area[_add_rings(geometries, closed)] = True
    else:
        skipped["closed line"] = len(closed)

    counts = ", ".join(f"{count:,} {kind}{'s' * (count > 1)}" for kind, count in skipped.items() if count)
    if not is_area.any():
        raise _nothing_encloses_area(counts, open_lines, bool(skipped["point"]))
    if counts:
        warn(f"Skipped what is not a polygon: {counts}.")
    return replace(features, geometries=geometries).select(is_area)


def _merged(lines: Array) -> Array:
    """Join the open lines of one feature end to end."""
    is_open = ~shapely.is_closed(lines)
    if is_open.sum() < 2:
        return lines
    check_finite(lines)
    joined = simple_parts(shapely.line_merge(shapely.multilinestrings(lines[is_open])))
    return np.concatenate([lines[~is_open], joined])


def _is_ring(line: shapely.Geometry) -> bool:
    points = shapely.get_coordinates(line)
    if len(points) < 4 or not np.isfinite(points).all():
        return len(points) >= 4 and bool(line.is_closed)
    return bool(np.abs(points[0] - points[-1]).max() <= SAME_IF_COMPUTED * np.ptp(points, axis=0).max())


def _add_rings(geometries: Array, closed: list[tuple[int, shapely.Geometry]]) -> list[int]:
    """Add the polygons that closed lines bound to their features, and return those features' indices."""
    owners = np.array([index for index, _ in closed])
    nesting = nest(object_array([closed_ring(shapely.get_coordinates(line)[:-1]) for _, line in closed]))
    if foreign := int(((nesting.parents >= 0) & (owners[nesting.parents] != owners)).sum()):
        warn(
            f"{foreign:,} closed line(s) lie inside others and were read as holes and islands. "
            "To have them filled instead, store them as polygons."
        )
    added: dict[int, list[shapely.Geometry]] = {}
    for shell, polygon in zip(nesting.shells, nesting.polygons, strict=True):
        added.setdefault(int(owners[shell]), []).append(polygon)
    for index, polygons in added.items():
        geometries[index] = join(polygon_parts(object_array([geometries[index], *polygons])))
    return list(added)


def _nothing_encloses_area(counts: str, open_lines: list[shapely.Geometry], has_points: bool) -> WamGeomError:
    if open_lines:
        points = shapely.get_coordinates(max(open_lines, key=lambda line: line.length))
        return WamGeomError(
            f"There is no polygon, only {counts}, and so no area. The longest line starts at "
            f"{format_point(points[0])} and ends at {format_point(points[-1])}: close it, or give a polygon."
        )
    if has_points:
        return WamGeomError(
            f"There is no polygon, only {counts}, and so no area. Give the outline of the region as a "
            "polygon."
        )
    return WamGeomError("The geometry is empty. Give a polygon with at least three vertices.")
