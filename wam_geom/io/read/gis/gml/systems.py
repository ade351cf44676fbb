"""What GML's srsName says: the CRS, and the order of its axes."""

from __future__ import annotations

import re
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import shapely

from wam_geom.inputs.crs import describe_crs
from wam_geom.inputs.features import Features
from wam_geom.inputs.offline_proj import offline_proj
from wam_geom.io.read.systems import could_be_lon_lat
from wam_geom.support.arrays import Array
from wam_geom.support.errors import warn

_ALIASES = (
    (r"https?://www\.opengis\.net/gml/srs/epsg\.xml#(\d+)", r"EPSG:\1"),
    (r"urn:EPSG:geographicCRS:(\d+)", r"urn:ogc:def:crs:EPSG::\1"),
    (r"(EPSG:\d+), *EPSG:\d+", r"\1"),
    (r"(\d+)", r"EPSG:\1"),
    (r"CRS:84", "OGC:CRS84"),
    # The national surveys of Germany and Great Britain.
    (r"urn:adv:crs:ETRS89_UTM(\d\d)(\*.*)?", r"EPSG:258\1"),
    (r"osgb:BNG", "EPSG:27700"),
)


class System(NamedTuple):
    """A CRS with its unit, whether y is written before x, and the number of its axes."""

    crs: str | None = None
    units: str | None = None
    is_y_first: bool = False
    dimension: int = 2


def named_system(name: str) -> System:
    """A URN or URL means the authority's order of axes. ``EPSG:4326`` means x first, as in GDAL."""
    import pyproj

    name = name.strip()
    for pattern, usual in _ALIASES:
        if found := re.fullmatch(pattern, name, re.IGNORECASE):
            name = found.expand(usual)
    crs, units = describe_crs(name)
    if crs is None or name.upper().endswith("CRS84"):
        return System(crs, units)
    with offline_proj():
        try:
            axes = pyproj.CRS.from_user_input(crs).axis_info
        except pyproj.exceptions.CRSError:
            return System()
    # Near a pole both axes point north or south, and only their names tell them apart.
    is_y_first = len(axes) > 1 and (
        (axes[0].direction, axes[1].direction) == ("north", "east")
        or (axes[0].direction == axes[1].direction and axes[0].name.lower().startswith("northing"))
    )
    return System(crs, units, is_y_first and name.lower().startswith(("urn:", "http")), max(len(axes), 2))


def with_latitude_second(features: Features, layer: str) -> Features:
    """Writers disagree on the order of axes. A latitude beyond 90 degrees shows which they took."""
    if features.crs is None or features.units != "degree":
        return features
    swapped = shapely.transform(features.geometries, np.fliplr)
    stated = f"In the order that the GML's srsName implies, the layer {layer!r}"
    if could_be_lon_lat(features.geometries):
        if _is_in_area_of_use(swapped, features.crs) and not _is_in_area_of_use(
            features.geometries, features.crs
        ):
            warn(f"{stated} lies outside the area of its CRS. Check that its axes are not swapped.")
    elif could_be_lon_lat(swapped):
        warn(f"{stated} has latitudes beyond 90 degrees. Its axes were swapped; each layer is judged alone.")
        return replace(features, geometries=swapped)
    else:
        warn(f"{stated} is out of range for degrees, as it is in the other order. Check the srsName.")
    return features


def _is_in_area_of_use(geometries: Array, crs: str) -> bool:
    """Whether any vertex lies where the CRS is meant to be used. That may span the antimeridian."""
    import pyproj

    with offline_proj():
        area = pyproj.CRS.from_user_input(crs).area_of_use
    if area is None:
        return True
    longitude, latitude = shapely.get_coordinates(geometries).T
    is_between = (longitude - area.west) % 360 <= ((area.east - area.west) % 360 or 360)
    return bool((is_between & (area.south <= latitude) & (latitude <= area.north)).any())
