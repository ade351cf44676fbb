"""Read and combine the layers of GIS datasets."""

from __future__ import annotations

import tempfile
import threading
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import shapely

from wam_geom.errors import WamGeomError, require, warn
from wam_geom.geometry.crs import describe_crs
from wam_geom.geometry.features import Features
from wam_geom.geometry.geo_interface import as_column
from wam_geom.geometry.repair import polygon_parts
from wam_geom.io.geojson import read_geojson
from wam_geom.io.gis.staging import Dataset, stage
from wam_geom.io.source import ReadOptions, list_names, match_layers
from wam_geom.io.well_known import parse_wkb

# GDAL's default of 4 degrees for the chords of stored arcs loses 8e-4 of a circle's area; this loses 1.3e-5.
_ARC_STEP = {"OGR_ARC_STEPSIZE": "0.5"}
_GDAL_LOCK = threading.RLock()


def read_gis(path: Path, options: ReadOptions) -> Features:
    """Return the features of the chosen layers, or of all, with their attributes."""
    pyogrio = require("pyogrio", "gis", f"Reading a {path.suffix.lower()} file")
    with tempfile.TemporaryDirectory(prefix="wam_geom_", ignore_cleanup_errors=True) as folder:
        available = [
            (*layer, dataset) for dataset in stage(path, Path(folder)) for layer in _layers(pyogrio, dataset)
        ]
        if not available:
            raise WamGeomError("The file has no layer with geometry. Export the polygons again.")
        names = [name for name, _, _ in available]
        wanted = match_layers(options.layers, dict.fromkeys(names)) or names
        layers = [
            (name, _read_layer(pyogrio, dataset, index, options))
            for name, index, dataset in available
            if name in wanted
        ]
    with_area = [(name, features) for name, features in layers if len(polygon_parts(features.geometries))]
    systems = {features.crs for _, features in with_area or layers if features.crs}
    choices = list_names(name for name, _ in with_area or layers)
    if len(systems) > 1:
        raise WamGeomError(
            f"The layers have different coordinate systems. Choose one with layer=: {choices}."
        )
    if len(with_area) > 1 and not options.layers and not options.selects_rows:
        warn(f"All {len(with_area)} layers that have polygons were read. Choose with layer= from: {choices}.")
    reference = max(
        (features for _, features in with_area or layers), key=lambda features: bool(features.crs)
    )
    return _concatenate([features for _, features in layers], reference)


@contextmanager
def _gdal(pyogrio: Any) -> Iterator[None]:
    """Turn GDAL's errors into ours, and pass on those of its warnings that may mean lost geometry."""
    with _GDAL_LOCK, warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        previous = {name: pyogrio.get_gdal_config_option(name) for name in _ARC_STEP}
        pyogrio.set_gdal_config_options(_ARC_STEP)
        try:
            yield
        except (RuntimeError, ValueError, IndexError, OverflowError) as error:
            cause = " ".join(
                word for word in str(error).partition("; It might help")[0].split() if "wam_geom_" not in word
            )
            raise WamGeomError(
                f"GDAL could not read the file ({cause[:300]}). It is truncated or damaged: export it again."
            ) from error
        finally:
            pyogrio.set_gdal_config_options(previous)
    messages = (str(warning.message) for warning in caught if warning.category is RuntimeWarning)
    for message in list(dict.fromkeys(text for text in messages if "Non closed ring" not in text))[:3]:
        warn(f"GDAL reports: {message}")


def _layers(pyogrio: Any, dataset: Dataset) -> list[tuple[str, int]]:
    """Return the name and index of each layer that has geometry."""
    if dataset.path.suffix in (".shp", ".geojson"):
        return [(dataset.name, 0)]
    with _gdal(pyogrio):
        listed = pyogrio.list_layers(dataset.path)
    return [
        (dataset.name if name == dataset.path.stem and dataset.path.suffix == ".kml" else name, index)
        for index, (name, kind) in enumerate(listed)
        if kind is not None
    ]


def _read_layer(pyogrio: Any, dataset: Dataset, index: int, options: ReadOptions) -> Features:
    if dataset.path.suffix == ".geojson":
        return read_geojson(dataset.path, replace(options, layers=()))
    with _gdal(pyogrio):
        settings = {"layer": index, "force_2d": True, "datetime_as_string": True}
        try:
            meta, _, records, columns = pyogrio.raw.read(dataset.path, **settings)
        except UnicodeDecodeError:  # A .dbf in a code page that its .cpg does not state.
            meta, _, records, columns = pyogrio.raw.read(dataset.path, encoding="ISO-8859-1", **settings)
        announced = (
            pyogrio.read_info(dataset.path, layer=index)["features"] if dataset.path.suffix == ".fgb" else 0
        )
    if len(records) < announced:
        raise WamGeomError(
            f"The file is truncated: {len(records):,} of its {announced:,} features are there."
        )
    crs = None if "Undefined" in (meta["crs"] or "")[:60] else meta["crs"]
    data = dict(zip(map(str, meta["fields"]), columns, strict=True))
    return Features(shapely.force_2d(parse_wkb(records, repair=options.repair)), data, *describe_crs(crs))


def _concatenate(layers: list[Features], reference: Features) -> Features:
    if len(layers) == 1:
        return layers[0]
    data = {}
    for name in dict.fromkeys(name for layer in layers for name in layer.data):
        columns = [layer.data.get(name, np.full(len(layer), None)).tolist() for layer in layers]
        data[name] = as_column([value for column in columns for value in column])
    return replace(reference, geometries=np.concatenate([layer.geometries for layer in layers]), data=data)
