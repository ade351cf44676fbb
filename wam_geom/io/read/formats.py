"""Decide which reader a file needs, from its extension and its first bytes."""

from __future__ import annotations

import pkgutil
import re
from pathlib import Path
from typing import NamedTuple

from wam_geom.inputs.features import Features
from wam_geom.io.read.files import first_bytes, text_start
from wam_geom.io.read.meshes.formats import mesh_format
from wam_geom.io.read.options import ReadOptions
from wam_geom.io.read.unread import refuse_unread_format
from wam_geom.io.read.well_known import WKT_START
from wam_geom.io.read.xml_text import is_gml
from wam_geom.support.errors import WamGeomError


class Format(NamedTuple):
    """A family of formats. Its reader is imported on first use, which keeps ``import wam_geom`` quick."""

    name: str
    reader: str
    extensions: str = ""
    has_layers: bool = False

    def read(self, path: Path, options: ReadOptions) -> Features:
        return pkgutil.resolve_name(f"wam_geom.io.read.{self.reader}")(path, options)


_JSON_EXTENSIONS = ".geojson .topojson .esrijson .json .geojsonl .geojsons .ndjson .jsonl"
GEOJSON = Format("GeoJSON", "gis.layers:read_json", _JSON_EXTENSIONS, has_layers=True)
WKT = Format("WKT", "well_known:read_wkt", ".wkt .ewkt")
WKB = Format("WKB", "well_known:read_wkb", ".wkb .ewkb")
_GIS_EXTENSIONS = ".shp .shx .dbf .zip .shz .gpkg .fgb .kml .kmz .gml .parquet .geoparquet"
GIS = Format("GIS", "gis.layers:read_gis", _GIS_EXTENSIONS, has_layers=True)
DXF = Format("DXF", "dxf.drawing:read_dxf", ".dxf", has_layers=True)
SVG = Format("SVG", "svg.region:read_svg", ".svg .svgz", has_layers=True)
MESH = Format("mesh", "meshes.groups:read_mesh", has_layers=True)
TABLE = Format("coordinate table", "tables.outlines:read_outline_table")
POLY = Format("Triangle .poly", "meshes.triangle:read_poly", ".poly")

_TABLE_EXTENSIONS = (".csv", ".tsv", ".tab", ".txt", ".dat", ".xy", ".xyz", ".pts", ".asc", ".prn", "")


def detect_format(path: Path) -> Format:
    """Return the family of formats that a file belongs to."""
    extension = path.suffix.lower()
    start = first_bytes(path)
    if start.startswith(b"version https://git-lfs"):
        raise WamGeomError("This is a Git LFS pointer, not the file itself. Fetch it with git lfs pull.")
    if extension == ".wam":
        raise WamGeomError(
            "This is a saved result. Open it with wg.load, or give it to the command as INPUT."
        )
    text = text_start(path)
    if path.name.lower().endswith((".xml", ".xml.gz", ".gml.gz")) and is_gml(text):
        return GIS
    mesh = mesh_format(path, text)
    if not (mesh and mesh.signature and mesh.signature.is_in(text)):
        refuse_unread_format(path, start, text)
    if mesh:
        return MESH
    for family in (GEOJSON, WKT, WKB, GIS, DXF, SVG, POLY):
        if extension in family.extensions.split():
            return family
    if re.match(r'[\[\x1e\s]*\{\s*"', text):
        return GEOJSON
    if WKT_START.search(text):
        return WKT
    if extension in _TABLE_EXTENSIONS:
        return TABLE
    raise WamGeomError(
        f"The extension {extension} is not a known format. Supported are GeoJSON, TopoJSON, Esri JSON, WKT, "
        "WKB, Shapefile, GeoPackage, FlatGeobuf, GeoParquet, KML, GML, DXF, SVG, most mesh formats, and "
        "coordinate tables (.csv, .txt, .dat). Convert or rename the file."
    )
