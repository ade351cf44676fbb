"""Read GeoJSON with the standard library, so that a linked CRS is never fetched."""

from __future__ import annotations

import contextlib
import json
import re
from pathlib import Path
from typing import Any

import numpy as np
import shapely

from wam_geom.inputs.crs import LON_LAT, describe_crs
from wam_geom.inputs.features import Features
from wam_geom.inputs.geo_interface import declared_crs, parse_features
from wam_geom.io.read.faults import Damage, cut_short
from wam_geom.io.read.files import read_text
from wam_geom.io.read.options import ReadOptions, list_names
from wam_geom.support.arrays import Array
from wam_geom.support.errors import WamGeomError, warn
from wam_geom.support.tolerances import ROUNDED_DEGREES

# Sequences of GeoJSON objects are separated by line ends or by the record separator of RFC 8142.
_SEPARATOR = re.compile(r"[\s\x1e]*")
_LAST_WORD = re.compile(r"[-+.\w]*\s*")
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


def json_positions(positions: Any, place: str) -> Array:
    """Return the x and y of a list of positions, which may have further numbers or nulls."""
    if isinstance(positions, list):
        with contextlib.suppress(TypeError, ValueError, LookupError, OverflowError):
            pairs = [position[:2] for position in positions]
            points = np.array(pairs) if pairs else np.empty((0, 2))
            if points.dtype.kind in "iuf" and points.shape == (len(pairs), 2):
                return points.astype(float)
    raise Damage("its positions are not [x, y] pairs of numbers", place)


def _common_crs(members: list[Any]) -> tuple[str | None, str | None]:
    """Before RFC 7946, a collection, a feature or a geometry could each state a CRS."""
    objects = [member for member in members if isinstance(member, dict)]
    for member in list(objects):
        if isinstance(member.get("features"), list):
            objects.extend(feature for feature in member["features"] if isinstance(feature, dict))
    names = {declared_crs(member) for member in objects + [member.get("geometry") for member in objects]}
    return one_system({describe_crs(name) for name in names if name})


def one_system(systems: set[tuple[str | None, str | None]]) -> tuple[str | None, str | None]:
    """The CRS and unit that all features of a layer must share."""
    if len(systems) > 1:
        found = list_names(sorted(str(crs) for crs, _ in systems))
        raise WamGeomError(f"The features have different coordinate systems, {found}. Transform them to one.")
    return systems.pop() if systems else (None, None)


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


def could_be_lon_lat(geometries: Array) -> bool:
    """Whether all coordinates are in range for degrees, with longitudes from -180 or from 0."""
    return not (np.abs(shapely.bounds(geometries)) > np.array([360, 90, 360, 90]) + ROUNDED_DEGREES).any()


def json_members(path: Path) -> list[Any]:
    """Return the values in a file, with the items of a list in its place."""
    try:
        return _parse_json(read_text(path))
    except WamGeomError as error:
        # In East Asian code pages, the second byte of a character can look like a backslash.
        for encoding in ("cp932", "cp936", "cp950") if "\\escape" in str(error) else ():
            with contextlib.suppress(ValueError):
                return _parse_json(path.read_bytes().decode(encoding))
        raise


def _parse_json(text: str) -> list[Any]:
    decoder = json.JSONDecoder(strict=False)
    members: list[Any] = []
    position = 0
    while (position := _SEPARATOR.match(text, position).end()) < len(text):  # type: ignore[union-attr]
        try:
            member, position = decoder.raw_decode(text, position)
        except json.JSONDecodeError as error:
            raise _json_fault(error) from error
        except (RecursionError, ValueError) as error:
            raise WamGeomError("The JSON is nested too deeply, or has too long a number.") from error
        members.extend(member if isinstance(member, list) else [member])
    return members


def _json_fault(error: json.JSONDecodeError) -> WamGeomError:
    place = f"line {error.lineno:,}, column {error.colno:,}"
    if error.msg.startswith("Unterminated") or _LAST_WORD.fullmatch(error.doc, error.pos):
        return cut_short(f"it is not valid JSON, as what is open at {place} is never closed")
    return Damage(f"it is not valid JSON ({error.msg[0].lower()}{error.msg[1:]})", place)
