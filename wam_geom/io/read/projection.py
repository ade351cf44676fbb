"""Reproject features, and notice rings that jump over the antimeridian."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

import numpy as np
import shapely

from wam_geom.inputs.crs import describe_crs
from wam_geom.inputs.features import Features
from wam_geom.inputs.offline_proj import offline_proj
from wam_geom.io.transformation import Transformation
from wam_geom.planar.geometries import check_finite, is_valid, polygon_parts
from wam_geom.planar.repair import fill_rings
from wam_geom.support.arrays import Array
from wam_geom.support.errors import WamGeomError, format_point, require, warn
from wam_geom.support.tolerances import ROUNDED_DEGREES

# Relative to coordinates or areas: well above PROJ's rounding, and under a millimetre on any map.
_ROUNDING = 1e-11
# A latitude within about a kilometre of a pole stands for it.
_POLAR = 89.99
# A torn edge spans much of the map, and its middle lands by an end; that of a sound one lands half way.
_LONG_SHARE, _TORN_SHARE = 0.25, 0.2


def warn_of_antimeridian(features: Features) -> None:
    """Warn if an edge in longitude and latitude spans more than half the globe."""
    if features.units != "degree":
        return
    bounds = shapely.bounds(features.geometries)
    with np.errstate(invalid="ignore"):
        edges = _edges(features.geometries[bounds[:, 2] - bounds[:, 0] > 180])
        jumps = edges[_jumps(edges)]
    if len(jumps):
        start, end = map(format_point, jumps[0])
        warn(
            f"A ring seems to jump over the antimeridian, from {start} to {end}. Coordinates are treated as "
            "planar, so that edge runs the long way round. If the region crosses longitude 180, add 360 to "
            "its negative longitudes, or use to_crs= with a projection centred on it."
        )


def _edges(geometries: Array) -> Array:
    """Return the (k, 2, 2) ends of all sides, even those of no length, so that images match row by row."""
    points, ring = shapely.get_coordinates(shapely.get_rings(polygon_parts(geometries)), return_index=True)
    return np.stack([points[:-1], points[1:]], axis=1)[ring[1:] == ring[:-1]]


def _jumps(edges: Array) -> Array:
    span = np.abs(edges[:, 1, 0] - edges[:, 0, 0])
    # Edges along a pole or right round the globe are how Antarctica and world maps are drawn.
    return (
        (span > 180) & (np.abs(span - 360) > ROUNDED_DEGREES) & (np.abs(edges[:, :, 1]) < _POLAR).any(axis=1)
    )


def _warn_of_seam(features: Features, projected: Array, transformation: Transformation) -> None:
    """Warn of an edge that the projection tears: the image of its middle is then beside one of its ends."""
    edges, images = _edges(features.geometries), _edges(projected)
    lengths = np.linalg.norm(images[:, 1] - images[:, 0], axis=1)
    long = lengths > _LONG_SHARE * np.ptp(images[:, 0], axis=0).max()
    edges, images, lengths = edges[long], images[long], lengths[long]
    middles = edges.mean(axis=1)
    if features.units == "degree":
        middles[_jumps(edges), 0] += 180
    middles = transformation(middles)
    is_torn = np.linalg.norm(images - middles[:, None], axis=2).min(axis=1) < _TORN_SHARE * lengths
    for edge in edges[is_torn][:1]:
        warn(
            f"The edge from {format_point(edge[0])} to {format_point(edge[1])} is torn or badly bent by the "
            "projection, as when it crosses its antimeridian. Use to_crs= with a projection centred on the "
            "region."
        )


def _join_antimeridian(points: Array, images: Array, transformation: Transformation) -> None:
    """Give longitude -180 the very images of 180 where only rounding parts them, so that cuts close."""
    west = np.flatnonzero(points[:, 0] == -180)
    twins = transformation(points[west] * [-1, 1])
    same = (np.abs(twins - images[west]) <= _ROUNDING * np.abs(images).max(initial=0)).all(axis=1)
    images[west[same]] = twins[same]


def _join_cut_pieces(originals: Array, images: Array) -> None:
    """Unite pieces that were cut at the antimeridian and now touch, which is no fault to report."""
    for index in np.flatnonzero((np.abs(shapely.bounds(originals)[:, ::2]) == 180).any(axis=1)):
        if not is_valid(images[index]) and is_valid(originals[index]):
            joined = fill_rings(images[index])
            if abs(joined.area - images[index].area) <= _ROUNDING * joined.area:
                images[index] = joined


def reproject(features: Features, to_crs: Any) -> Features:
    """Return the features with their vertices moved into another coordinate reference system."""
    pyproj = require("pyproj", "gis", "Reprojecting with to_crs")
    if features.crs is None:
        raise WamGeomError(
            "to_crs needs the file's own coordinate reference system, and it states none that fits its "
            "coordinates. Save it with a CRS (a Shapefile needs its .prj), or leave out to_crs."
        )
    check_finite(features.geometries)
    try:
        with offline_proj():
            target = pyproj.CRS.from_user_input(to_crs)
        transformation = Transformation(features.crs, target)
    except (pyproj.exceptions.ProjError, TypeError) as error:
        raise WamGeomError(
            f"Cannot reproject from {features.crs[:60]} to to_crs={to_crs!r}: PROJ does not know one of "
            "them, or a way between them. Give a code such as 'EPSG:32633'."
        ) from error
    if not (target.is_projected or target.is_geographic):
        raise WamGeomError(f"to_crs={to_crs!r} is not a map projection. Give one such as 'EPSG:32633'.")

    def move(points: Array) -> Array:
        moved = transformation(points)
        lost = np.flatnonzero(~np.isfinite(moved).all(axis=1))
        if len(lost):
            raise WamGeomError(
                f"The vertex {format_point(points[lost[0]])} has no image in to_crs={to_crs!r}. "
                "Choose a projection that covers the whole region."
            )
        if features.units == "degree":
            _join_antimeridian(points, moved, transformation)
        return moved

    geometries = shapely.transform(features.geometries, move)
    _warn_of_seam(features, geometries, transformation)
    if features.units == "degree":
        _join_cut_pieces(features.geometries, geometries)
    crs, units = describe_crs(target)
    moved = _image_of_distance(features.boundary_error, features.geometries, transformation)
    return replace(
        features,
        geometries=geometries,
        crs=crs,
        units=units,
        precision=0.0,
        curves=None,
        boundary_error=moved,
    )


def _image_of_distance(distance: float, geometries: Array, transformation: Transformation) -> float:
    """The most that a short distance becomes, in any direction at any vertex."""
    if not distance:
        return 0.0
    points = shapely.get_coordinates(geometries)
    images = transformation(points)
    steps = []
    for step in distance * np.eye(2):
        # One way may leave the map, or cross its seam.
        ahead, behind = transformation(points + step) - images, images - transformation(points - step)
        is_shorter = np.hypot(*ahead.T) <= np.hypot(*behind.T)
        steps.append(np.where(is_shorter[:, None], ahead, behind))
    return float(np.linalg.norm(np.nan_to_num(np.stack(steps, -1), posinf=0, neginf=0), 2, (1, 2)).max())
