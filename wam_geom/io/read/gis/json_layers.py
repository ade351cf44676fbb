"""Tell GeoJSON, TopoJSON and Esri JSON apart by their content."""

from __future__ import annotations

from functools import partial
from pathlib import Path

from wam_geom.io.read.faults import quoted
from wam_geom.io.read.geojson import geojson_features
from wam_geom.io.read.gis.esri_json import esri_layers, is_esri_json
from wam_geom.io.read.gis.topojson import topojson_layers
from wam_geom.io.read.json_text import json_members
from wam_geom.io.read.options import Layer
from wam_geom.support.errors import WamGeomError


def json_layers(path: Path, name: str) -> list[Layer]:
    """Return the layers of a file; `name` is for one that has none."""
    members = json_members(path)
    first = members[0] if members and isinstance(members[0], dict) else {}
    if first.get("type") == "Topology":
        if len(members) > 1:
            raise WamGeomError("The file holds more than one Topology. Save each in a file of its own.")
        return topojson_layers(first)
    if is_esri_json(first):
        return esri_layers(members, name)
    if "type" in first or "geometry" in first:
        return [Layer(str(first.get("name", name)), partial(geojson_features, members))]
    if isinstance(refusal := first.get("error"), dict):
        said = quoted(str(refusal.get("message")))
        raise WamGeomError(f"The file holds a server's refusal, {said}, and no geometry. Fetch it again.")
    raise WamGeomError(
        "The JSON is not GeoJSON, TopoJSON or Esri JSON: it has no 'rings', and no 'type' such as Polygon, "
        "Feature, FeatureCollection or Topology."
    )
