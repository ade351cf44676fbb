"""Turn GeoJSON mappings into shapely geometries, keeping faulty rings for repair to report."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import shapely

from wam_geom.inputs.attributes import columns_of
from wam_geom.planar.nesting import polygon_from_rings, polygons_from_rings
from wam_geom.support.arrays import Array
from wam_geom.support.errors import WamGeomError, format_point, warn

_BADLY_NESTED = "its coordinates are not [x, y] pairs of numbers, nested as deeply as its type requires"


def parse_features(document: Any, *, repair: bool = True) -> tuple[Array, dict[str, Array]]:
    """Return the geometries and property columns of a GeoJSON object of any type, or of a list of them."""
    features: list[Any] = []
    for member in document if isinstance(document, list) else [document]:
        if _type_of(member) == "featurecollection":
            if not isinstance(member.get("features"), Sequence):
                raise WamGeomError("The GeoJSON FeatureCollection has no list of 'features'.")
            features.extend(member["features"])
        elif _type_of(member) == "geometrycollection" and isinstance(member.get("geometries"), Sequence):
            features.extend(member["geometries"])
        else:
            features.append(member)
    unclosed: list[Array] = []
    geometries = np.full(len(features), None)
    polygons = {}
    for index, feature in enumerate(features):
        try:
            member = feature.get("geometry") if _type_of(feature) == "feature" else feature
            if _type_of(member) == "polygon":  # The usual case is built in bulk below.
                polygons[index] = _rings(member["coordinates"], unclosed)
            else:
                geometries[index] = _geometry(member, unclosed)
        except (KeyError, TypeError, ValueError, OverflowError, RecursionError) as error:
            raise WamGeomError(f"GeoJSON feature {index} is malformed: {_fault(error)}.") from error
    report_unclosed(unclosed, repair=repair)
    geometries[list(polygons)] = polygons_from_rings(list(polygons.values()))
    return geometries, _property_columns(features)


def _fault(error: Exception) -> str:
    if isinstance(error, KeyError):
        return f"it has no {error.args[0]!r}"
    return str(error) if isinstance(error, WamGeomError) else _BADLY_NESTED


def report_unclosed(ends: list[Array], *, repair: bool) -> None:
    """Warn about, or refuse, any polygon rings that do not end where they start, given their `ends`."""
    if not ends:
        return
    fault = f"{len(ends)} unclosed ring(s), the first ending at {format_point(ends[0])}"
    if not repair:
        raise WamGeomError(
            f"Invalid geometry: {fault}. Repeat each ring's first vertex at its end, "
            "or allow repair (repair=True)."
        )
    warn(f"Repaired invalid geometry: {fault}; each was closed with a straight edge, which adds no area.")


def declared_crs(document: Any) -> str | None:
    """Return the name in the ``crs`` member of a GeoJSON object. Links are never followed."""
    member = document.get("crs") if isinstance(document, Mapping) else None
    if isinstance(member, str):
        return member
    properties = member.get("properties") if isinstance(member, Mapping) else None
    if not isinstance(properties, Mapping):
        return None
    if "code" in properties:
        return f"EPSG:{properties['code']}"
    name = properties.get("name") or properties.get("urn")
    return name if isinstance(name, str) else None


def _type_of(member: Any) -> str:
    return str(member.get("type", "")).lower() if isinstance(member, Mapping) else ""


def _geometry(member: Any, unclosed: list[Array]) -> shapely.Geometry | None:
    if member is None:
        return None
    if not isinstance(member, Mapping):
        member = getattr(member, "__geo_interface__", member)
    kind = _type_of(member)
    if kind == "feature" or (not kind and isinstance(member, Mapping) and "geometry" in member):
        return _geometry(member.get("geometry"), unclosed)
    if kind == "geometrycollection":
        return shapely.GeometryCollection([_geometry(part, unclosed) for part in member["geometries"]])
    if kind == "polygon":
        return polygon_from_rings(_rings(member["coordinates"], unclosed))
    if kind == "multipolygon":
        parts = [polygon_from_rings(_rings(part, unclosed)) for part in member["coordinates"]]
        return shapely.MultiPolygon(parts)
    if kind in ("linestring", "linearring"):
        return line_through(member["coordinates"])
    if kind == "multilinestring":
        return lines_through(member["coordinates"])
    if kind == "point":
        return shapely.MultiPoint(_positions([member["coordinates"]] if member["coordinates"] else []))
    if kind == "multipoint":
        return shapely.MultiPoint(_positions(member["coordinates"]))
    found = f"its type is {member['type']!r}" if kind else "it has no 'type'"
    raise WamGeomError(f"{found}, where Polygon, MultiPolygon, Feature or FeatureCollection is expected")


def _positions(positions: Any) -> Array:
    try:
        points = np.asarray(positions, dtype=float)
    except ValueError:  # Only some positions have a height.
        points = np.asarray([position[:2] for position in positions], dtype=float)
    if points.size == 0:
        return np.empty((0, 2))
    if points.ndim != 2 or points.shape[1] < 2:
        raise WamGeomError(_BADLY_NESTED)
    return points[:, :2]


def line_through(positions: Any) -> shapely.LineString:
    """Return the line through any number of positions, even one."""
    points = _positions(positions)
    with np.errstate(invalid="ignore"):
        return shapely.LineString(np.repeat(points, 2, axis=0) if len(points) == 1 else points)


def lines_through(runs: Any) -> shapely.MultiLineString:
    """Return the lines through those runs of positions that are not empty."""
    return shapely.MultiLineString([line for line in map(line_through, runs) if not line.is_empty])


def _rings(coordinates: Any, unclosed: list[Array]) -> list[Array]:
    rings = [_positions(ring) for ring in coordinates]
    if cut := [ring for ring in coordinates if _is_cut_at_commas(ring)]:
        raise WamGeomError(
            f"positions such as {cut[0][0]} look like two numbers with decimal commas; write decimal points, "
            "or leave out the fourth number"
        )
    unclosed.extend(unclosed_ends(rings))
    return rings


def _is_cut_at_commas(ring: Any) -> bool:
    """Whether positions are all like [12,5,41,9]. RFC 7946 advises against a fourth number."""
    is_split = all(len(position) >= 4 and all(type(part) is int for part in position) for position in ring)
    return is_split and len({position[2] for position in ring}) > 1


def unclosed_ends(rings: Sequence[Array]) -> list[Array]:
    """Return the last vertex of each ring that does not end where it starts."""
    return [
        ring[-1]
        for ring in rings
        if len(ring) > 2 and ring[0].tolist() != ring[-1].tolist() and np.isfinite(ring).all()
    ]


def _property_columns(features: list[Any]) -> dict[str, Array]:
    rows: list[Mapping[str, Any]] = []
    for feature in features:
        row = feature.get("properties") if isinstance(feature, Mapping) else None
        row = row if isinstance(row, Mapping) else {}
        rows.append(
            {"id": feature["id"], **row} if _type_of(feature) == "feature" and "id" in feature else row
        )
    return columns_of(rows)
