"""Taking shapely's geometries apart and asking about them, safely in threads."""

from __future__ import annotations

import copy
import re
import threading
from collections.abc import Sequence
from typing import Any

import numpy as np
import shapely
from numpy.typing import NDArray
from shapely import GeometryType, MultiPolygon, Polygon

from wam_geom.support.arrays import Array, cross
from wam_geom.support.errors import WamGeomError, format_point

#: Products of three coordinates, which GEOS forms to intersect edges, overflow beyond this.
MAX_COORDINATE = 1e100
CURVE_AREA_ERROR = 1e-4
"""The share of an area that chords may lose in files and pictures: less than a pixel."""
POLYGONAL = (GeometryType.POLYGON, GeometryType.MULTIPOLYGON)


def is_valid(geometry: Any) -> Any:
    """Like `shapely.is_valid`, which mutes the warnings of all threads while it runs, or for good."""
    with np.errstate(all="ignore"):
        return np.asarray(shapely.is_valid_reason(geometry), dtype=object) == "Valid Geometry"


def polygon_parts(geometries: Any) -> NDArray[np.object_]:
    """Return every non-empty simple polygon in one geometry or in an array of them."""
    parts = simple_parts(geometries)
    return parts[shapely.get_type_id(parts) == GeometryType.POLYGON]


def simple_parts(geometries: Any) -> NDArray[np.object_]:
    """Return the non-empty points, lines and polygons in collections nested to any depth."""
    parts = np.atleast_1d(np.asarray(geometries, dtype=object))
    while (shapely.get_type_id(parts) >= GeometryType.MULTIPOINT).any():
        parts = shapely.get_parts(parts)
    return parts[~shapely.is_empty(parts) & ~shapely.is_missing(parts)]


def join(parts: NDArray[np.object_]) -> Polygon | MultiPolygon:
    """Collect simple polygons into one geometry, without uniting them."""
    if len(parts) == 0:
        return Polygon()
    return parts[0] if len(parts) == 1 else shapely.multipolygons(parts)


def check_finite(geometries: Any) -> None:
    """Refuse coordinates that are NaN, infinite or too large to compute with."""
    points = shapely.get_coordinates(geometries)
    bad = np.flatnonzero(~(np.abs(points) <= MAX_COORDINATE).all(axis=1))
    if not len(bad):
        return
    place = format_point(points[bad[0]])
    if np.isfinite(points[bad[0]]).all():
        raise WamGeomError(
            f"The vertex {place} is beyond the limit of {MAX_COORDINATE:g} on coordinates. "
            "Remove it if it marks missing data, or rescale the geometry."
        )
    raise WamGeomError(
        f"The geometry has non-finite coordinates (NaN or infinity): vertex {bad[0]} is {place}. "
        "Remove or correct such vertices."
    )


def object_array(items: Sequence[Any]) -> NDArray[np.object_]:
    """Return a 1-D object array, whatever the items are."""
    return np.fromiter(items, dtype=object, count=len(items))


def thickness(polygons: Array) -> Array:
    """Twice the area over the perimeter: the inradius of a triangle, the width of a strip."""
    with np.errstate(all="ignore"):
        return 2 * shapely.area(polygons) / shapely.length(polygons)


class Prepared(threading.local):
    """Each thread's own indexed copy: GEOS builds its index on first use, and two threads would crash it."""

    def __init__(self, original: Any) -> None:
        self._original, self.geometry = original, copy.deepcopy(original)
        shapely.prepare(self.geometry)

    def __reduce__(self) -> tuple[Any, ...]:
        return Prepared, (self._original,)


def with_fewer_chords(shapes: Array) -> Array:
    """Finely sampled curved shapes, thinned to what `CURVE_AREA_ERROR` needs."""
    return shapely.simplify(shapes, CURVE_AREA_ERROR * shapely.area(shapes) / shapely.length(shapes))


def triangle_areas(triangles: Array) -> Array:
    """The areas of triangles ``(T, 3, 2)``, negative for those that run clockwise."""
    return cross(triangles[:, 1] - triangles[:, 0], triangles[:, 2] - triangles[:, 0]) / 2


def anticlockwise(cells: Array) -> Array:
    """Triangles ``(T, 3, 2)`` or convex quadrilaterals ``(T, 4, 2)``, turned so that all face upwards."""
    if cells.shape[1] == 3:
        area, turned = triangle_areas(cells), [1, 0, 2]
    else:
        area, turned = cross(cells[:, 2] - cells[:, 0], cells[:, 3] - cells[:, 1]), [3, 2, 1, 0]
    return np.where((area < 0)[:, None, None], cells[:, turned], cells)


def place_in(error: Exception) -> str:
    """For a message: `` near (x, y)`` if an error of GEOS names a point, and otherwise nothing."""
    number = r"(-?\d+(?:\.\d+)?(?:e[-+]?\d+)?)"
    found = re.search(rf"\bat (?:or near point )?{number} {number}", str(error))
    return f" near {format_point([float(found[1]), float(found[2])])}" if found else ""
