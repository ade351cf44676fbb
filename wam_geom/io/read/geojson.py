"""Read GeoJSON with the standard library, so that a linked CRS is never fetched."""

from __future__ import annotations

from typing import Any

import numpy as np
import shapely

from wam_geom.inputs.crs import LON_LAT, describe_crs
from wam_geom.inputs.features import Features
from wam_geom.inputs.geo_interface import declared_crs, parse_features
from wam_geom.io.read.options import ReadOptions
from wam_geom.io.read.systems import could_be_lon_lat, one_system
from wam_geom.support.arrays import Array
from wam_geom.support.errors import warn

# In degrees. Datums differ by up to about a kilometre, which is 0.01 degrees at the equator.
_MAX_DATUM_SHIFT = 0.1


def geojson_features(members: list[Any], options: ReadOptions) -> Features:
    """Return the features of GeoJSON objects of any type."""
    warn_of_transfer_limit(members)
    return with_stated_crs(Features(*parse_features(members, repair=options.repair)), members)


def with_stated_crs(features: Features, members: list[Any]) -> Features:
    """Give features the CRS that their JSON states, or else longitude and latitude if that can be."""
    geometries, (crs, units) = features.geometries, _common_crs(members)
    if crs is None and members[0].get("crs"):
        warn("The file's CRS is a link or is malformed. It was not followed, so the CRS is unknown.")
    elif crs in (None, LON_LAT):
        crs, units = (LON_LAT, "degree") if could_be_lon_lat(geometries) else (None, None)
    if crs == LON_LAT:
        geometries = _unwrapped_points(geometries, features.data)
    return Features(geometries, features.data, crs, units)


def warn_of_transfer_limit(members: list[Any]) -> None:
    """Warn if the last answer of an ArcGIS server, in its own JSON or in GeoJSON, says that there is more."""
    last = members[-1] if isinstance(members[-1], dict) else {}
    owners = [last, last.get("properties")] if "features" in last else []
    if any(isinstance(owner, dict) and owner.get("exceededTransferLimit") for owner in owners):
        warn(
            "The server left out some features (exceededTransferLimit), so the region may be incomplete. "
            "Fetch the rest with resultOffset."
        )


def _common_crs(members: list[Any]) -> tuple[str | None, str | None]:
    """Before RFC 7946, a collection, a feature or a geometry could each state a CRS."""
    objects = [member for member in members if isinstance(member, dict)]
    for member in list(objects):
        if isinstance(member.get("features"), list):
            objects.extend(feature for feature in member["features"] if isinstance(feature, dict))
    names = {declared_crs(member) for member in objects + [member.get("geometry") for member in objects]}
    return one_system({describe_crs(name) for name in names if name})


def exact_points(columns: dict[str, Array]) -> Array | None:
    """The coordinates that this library's export keeps in the properties x and y, if they are there."""
    has_both = all(name in columns and columns[name].dtype.kind == "f" for name in "xy")
    return np.column_stack([columns["x"], columns["y"]]) if has_both else None


def _unwrapped_points(geometries: Array, columns: dict[str, Array]) -> Array:
    """Give points back the longitudes beyond 180 that this library's export keeps in the property x."""
    exact = exact_points(columns)
    if exact is None or not (shapely.get_num_coordinates(geometries) == 1).all():
        return geometries
    places = shapely.get_coordinates(geometries)
    turns = np.round((exact[:, 0] - places[:, 0]) / 360)
    places[:, 0] += 360 * turns
    agree = np.abs(places - exact) <= _MAX_DATUM_SHIFT
    return shapely.points(places) if turns.any() and agree.all() else geometries
