"""Read and combine the layers of GIS datasets."""

from __future__ import annotations

from dataclasses import replace
from pathlib import Path

import numpy as np

from wam_geom.inputs.attributes import as_column
from wam_geom.inputs.features import Features
from wam_geom.io.read.faults import reading_as
from wam_geom.io.read.gis.flatgeobuf import flatgeobuf_layers
from wam_geom.io.read.gis.geopackage import geopackage_layers
from wam_geom.io.read.gis.geoparquet import geoparquet_layers
from wam_geom.io.read.gis.gml.layers import gml_layers
from wam_geom.io.read.gis.json_layers import json_layers
from wam_geom.io.read.gis.kml import kml_layers
from wam_geom.io.read.gis.shapefile import shapefile_layers
from wam_geom.io.read.gis.staging import stage
from wam_geom.io.read.options import Layer, ReadOptions, list_names, match_layers
from wam_geom.planar.geometries import polygon_parts
from wam_geom.support.errors import WamGeomError, require, warn
from wam_geom.support.host import scratch_folder


def _zipped_json_layers(path: Path, name: str) -> list[Layer]:
    """In an archive, a file of one layer goes by its own name."""
    layers = json_layers(path, name)
    return [layers[0]._replace(name=name)] if len(layers) == 1 and path.suffix == ".geojson" else layers


_LAYERS_OF = {
    ".shp": shapefile_layers,
    ".gpkg": geopackage_layers,
    ".fgb": flatgeobuf_layers,
    ".kml": kml_layers,
    ".gml": gml_layers,
    ".parquet": geoparquet_layers,
    ".geoparquet": geoparquet_layers,
    ".geojson": _zipped_json_layers,
    ".topojson": _zipped_json_layers,
    ".json": _zipped_json_layers,
}
_REMEDY = "Convert it to GeoJSON or a new GeoPackage, with QGIS or ogr2ogr."


def read_gis(path: Path, options: ReadOptions) -> Features:
    """Return the features of the chosen layers, or of all, with their attributes."""
    require("pyproj", "gis", f"Reading a {path.suffix.lower()} file")  # To name the CRS and its unit.
    with scratch_folder() as folder, reading_as(path.suffix.lower(), _REMEDY):
        copies = stage(path, folder)
        available = [layer for copy, name in copies.items() for layer in _LAYERS_OF[copy.suffix](copy, name)]
        return _combined(available, options)


def read_json(path: Path, options: ReadOptions) -> Features:
    """Do the same for GeoJSON, TopoJSON and Esri JSON, which need no extra."""
    with reading_as("JSON", _REMEDY):
        return _combined(json_layers(path, path.stem), options)


def _combined(available: list[Layer], options: ReadOptions) -> Features:
    if not available:
        raise WamGeomError("The file has no layer with geometry. Export the polygons again.")
    names = dict.fromkeys(layer.name for layer in available)
    wanted = match_layers(options.layers, names) or names
    layers = [(layer.name, layer.read(options)) for layer in available if layer.name in wanted]
    if len(layers) == 1:
        return layers[0][1]
    with_area = [(name, features) for name, features in layers if len(polygon_parts(features.geometries))]
    deciding = with_area or layers
    with_crs = [features for _, features in deciding if features.crs]
    choices = list_names(name for name, _ in deciding)
    if len({features.crs for features in with_crs}) > 1:
        raise WamGeomError(
            f"The layers have different coordinate systems. Choose one with layer=: {choices}."
        )
    if len(with_area) > 1 and not options.layers and not options.selects_rows:
        warn(f"All {len(with_area)} layers that have polygons were read. Choose with layer= from: {choices}.")
    return _concatenate([features for _, features in layers], with_crs[0] if with_crs else deciding[0][1])


def _concatenate(layers: list[Features], reference: Features) -> Features:
    data = {}
    for name in dict.fromkeys(name for layer in layers for name in layer.data):
        columns = [layer.data.get(name, np.full(len(layer), None)).tolist() for layer in layers]
        data[name] = as_column([value for column in columns for value in column])
    geometries = np.concatenate([layer.geometries for layer in layers])
    arcs = np.concatenate(
        [np.full(len(layer), None) if layer.arcs is None else layer.arcs for layer in layers]
    )
    return replace(reference, geometries=geometries, data=data, arcs=arcs)
