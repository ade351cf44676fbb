"""Read samples from a table, a mesh, an .npz archive or a layer of GIS points."""

from __future__ import annotations

from dataclasses import replace
from pathlib import Path

import numpy as np
import shapely

from wam_geom.domains.domain import Domain
from wam_geom.inputs.crs import LON_LAT
from wam_geom.io.read.files import existing_file
from wam_geom.io.read.formats import GEOJSON, GIS, MESH, TABLE, Format, detect_format
from wam_geom.io.read.geojson import exact_points
from wam_geom.io.read.meshes.npz import npz_arrays
from wam_geom.io.read.options import ReadOptions
from wam_geom.io.read.samples.fields import Samples, Wanted, choose_fields, is_flat_height, near_region
from wam_geom.io.read.samples.tables import table_samples
from wam_geom.io.transformation import converter
from wam_geom.io.write.dataset import plain_text
from wam_geom.support.arrays import Array
from wam_geom.support.checks import as_points
from wam_geom.support.errors import WamGeomError, format_point, warn
from wam_geom.support.tolerances import SAME_IN_A_FILE

_NPZ_BOOKKEEPING = ("points", "offsets", "connectivity", "triangles", "quads")
_UNMOVED = 1e-4
"""Of the region's size: room for a round trip through longitude and latitude, not for an edit."""


def read_samples(path: str, domain: Domain, wanted: Wanted, node_count: int) -> Samples:
    """The fields in a file, or the `wanted` ones, at points in the domain's coordinates.

    A table of `node_count` rows whose columns do not look like coordinates is taken for values alone.
    """
    file = existing_file(path)
    try:
        if file.suffix.lower() == ".npz":
            samples = _from_npz(file, wanted)
        elif (family := detect_format(file)) is TABLE:
            samples = table_samples(file, domain, wanted, node_count)
        elif family is MESH:
            samples = _from_mesh(file, wanted)
        elif family in (GEOJSON, GIS):
            samples = _from_layer(file, family, domain, wanted)
        else:
            raise WamGeomError(f"a {family.name} file holds no values; give a table, a mesh or GIS points")
        return _placed(_with_weights(samples, wanted.weights), domain)
    except WamGeomError as error:
        raise WamGeomError(f"{path}: {error}") from error.__cause__


def _with_weights(samples: Samples, name: str | None) -> Samples:
    """Take the weights out of the fields."""
    if name is None:
        return samples
    fields = dict(samples.fields)
    weights = fields.pop(name)
    if weights.size != len(weights) or np.iscomplexobj(weights):
        raise WamGeomError(f"the weights {name!r} must be one real number a point; choose another array")
    return replace(samples, fields=fields, weights=weights.ravel().astype(float))


def _placed(samples: Samples, domain: Domain) -> Samples:
    points = samples.points
    if points is None:
        return samples
    # Columns named lon and lat on a region in degrees are in the region's own datum.
    both_in_degrees = samples.crs == LON_LAT and domain.units == "degree"
    if samples.crs and domain.crs and samples.crs != domain.crs and not both_in_degrees:
        points = converter(samples.crs, domain.crs)(points)
    if not near_region(points, domain).any():
        place = format_point(points[0])
        raise WamGeomError(
            f"all the points lie outside the region: the first is {place}, and its bounds are "
            f"({', '.join(f'{b:.8g}' for b in domain.bounds)}). Check the columns, the units and the CRS"
        )
    return replace(samples, points=points, crs=domain.crs)


def _chosen(points: Array | None, arrays: dict[str, Array], wanted: Wanted) -> Samples:
    numeric = {
        plain_text(name): v for name, v in arrays.items() if v.dtype.kind in "biufc" and v.ndim and v.size
    }
    names = choose_fields(list(numeric), wanted, lambda name: is_flat_height(name, numeric[name]))
    count = len(numeric[names[0]] if points is None else points)
    fields = {}
    for name in names:
        if len(values := numeric[name]) != count:
            raise WamGeomError(
                f"the array {name!r} has {len(values)} rows for {count} points; mend it, or use --field"
            )
        fields[name] = values.reshape(count, -1)
        is_bad = np.isinf(fields[name]) if wanted.allows_missing else ~np.isfinite(fields[name])
        if len(bad := np.flatnonzero(is_bad.any(axis=1))):
            raise WamGeomError(
                f"the array {name!r} is missing, NaN or infinite at {len(bad)} point(s), first at "
                f"number {bad[0]}; supply every value, or choose other arrays with --field"
                + ("" if wanted.allows_missing else ". --skip-missing skips points without a value")
            )
    return Samples(None if points is None else as_points("the samples' points", points), fields)


def _from_npz(file: Path, wanted: Wanted) -> Samples:
    arrays = npz_arrays(file)
    points = arrays.get("points")
    if points is None and "x" in arrays and "y" in arrays:
        if arrays["x"].shape != arrays["y"].shape:
            raise WamGeomError("the arrays x and y have different shapes; give one of each for every point")
        points = np.column_stack([arrays["x"], arrays["y"]])
    points = None if points is None else as_points("points", points)
    return _chosen(points, {name: v for name, v in arrays.items() if name not in _NPZ_BOOKKEEPING}, wanted)


def _from_mesh(file: Path, wanted: Wanted) -> Samples:
    from wam_geom.io.read.meshes.loading import load_mesh

    mesh = load_mesh(file)
    extent = np.ptp(mesh.points, axis=0)
    if len(extent) == 3 and extent[2] > SAME_IN_A_FILE * extent[:2].max():
        raise WamGeomError("the points do not lie in a plane of constant z; put the values in a point array")
    if mesh.point_data_warning:
        warn(mesh.point_data_warning)
    return _chosen(mesh.points[:, :2], mesh.point_data, wanted)


def _from_layer(file: Path, family: Format, domain: Domain, wanted: Wanted) -> Samples:
    features = family.read(file, ReadOptions())
    is_single = shapely.get_num_coordinates(features.geometries) == 1
    if not len(features) or not is_single.all():
        raise WamGeomError("every feature must be one point; export a layer of points with their values")
    samples = _chosen(shapely.get_coordinates(features.geometries), features.data, wanted)
    samples = _placed(replace(samples, crs=features.crs), domain)
    # GeoJSON from this library keeps the exact coordinates as x and y. They count unless a point was moved.
    exact = exact_points(features.data)
    size = np.ptp(np.reshape(domain.bounds, (2, 2)), axis=0).max()
    is_unmoved = exact is not None and (np.abs(exact - samples.points) <= _UNMOVED * size).all()
    return replace(samples, points=exact) if is_unmoved else samples
