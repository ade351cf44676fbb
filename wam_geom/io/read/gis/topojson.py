"""TopoJSON, after version 1.0 of its specification. Each object is a layer."""

from __future__ import annotations

from functools import partial
from typing import Any

import numpy as np

from wam_geom.inputs.features import Features
from wam_geom.inputs.geo_interface import parse_features
from wam_geom.io.read.faults import Damage, quoted
from wam_geom.io.read.geojson import with_stated_crs
from wam_geom.io.read.json_text import json_positions
from wam_geom.io.read.options import Layer, ReadOptions
from wam_geom.support.arrays import Array
from wam_geom.support.checks import check_vertex_count
from wam_geom.support.errors import format_point, warn

_LISTS_AROUND_A_LINE = {"LineString": 0, "MultiLineString": 1, "Polygon": 1, "MultiPolygon": 2}


def topojson_layers(document: dict[str, Any]) -> list[Layer]:
    """Return the layers of a parsed Topology."""
    if not isinstance(document.get("objects"), dict):
        raise Damage("the TopoJSON has no 'objects'")
    topology = _Topology(document)
    return [Layer(name, partial(topology.read, name)) for name in document["objects"]]


class _Topology:
    """Each arc is decoded once, so neighbours get the very same vertices."""

    def __init__(self, document: dict[str, Any]) -> None:
        self._document, self._vertex_count = document, 0
        self._gaps: list[Array] = []
        self._transform = None
        if (transform := document.get("transform")) is not None:
            stated = transform if isinstance(transform, dict) else {}
            self._transform = json_positions([stated.get("scale"), stated.get("translate")], "the transform")
        if not isinstance(arcs := document.get("arcs", []), list):
            raise Damage("the TopoJSON's 'arcs' are not a list")
        self._arcs = [json_positions(arc, f"arc {index}") for index, arc in enumerate(arcs)]
        if self._transform is not None:
            self._arcs = [self._placed(np.cumsum(steps, axis=0)) for steps in self._arcs]

    def read(self, name: str, options: ReadOptions) -> Features:
        whole = self._document["objects"][name]
        is_collection = isinstance(whole, dict) and whole.get("type") == "GeometryCollection"
        members = _listed(whole.get("geometries"), f"object {quoted(name)}") if is_collection else [whole]
        features, self._gaps = [], []
        for index, member in enumerate(members):
            geometry = self._geometry(member, f"geometry {index} of {quoted(name)}")
            kept = {key: member[key] for key in ("id", "properties") if key in (member or ())}
            features.append({"type": "Feature", "geometry": geometry, **kept})
        if self._gaps:
            warn(
                f"In {len(self._gaps):,} place(s) an arc does not start where the one before it ends, first "
                f"at {format_point(self._gaps[0])}. They were joined with straight edges."
            )
        return with_stated_crs(Features(*parse_features(features, repair=options.repair)), [self._document])

    def _placed(self, points: Array) -> Array:
        return points if self._transform is None else points * self._transform[0] + self._transform[1]

    def _geometry(self, member: Any, place: str) -> dict[str, Any] | None:
        """Return a geometry as GeoJSON."""
        if member is not None and not isinstance(member, dict):
            raise Damage("it is not a JSON object", place)
        if member is None or member.get("type", "") is None:
            return None
        kind = str(member.get("type", ""))
        if kind == "GeometryCollection":
            parts = [self._geometry(part, place) for part in _listed(member.get("geometries"), place)]
            return {"type": kind, "geometries": [part for part in parts if part]}
        if kind in ("Point", "MultiPoint"):
            given = member.get("coordinates")
            points = json_positions([given] if kind == "Point" and given else given, place)
            return {"type": "MultiPoint", "coordinates": self._placed(points)}
        if kind not in _LISTS_AROUND_A_LINE:
            raise Damage(f"its type, {quoted(kind)}, is none of TopoJSON's", place)
        return {
            "type": kind,
            "coordinates": self._lines(member.get("arcs"), _LISTS_AROUND_A_LINE[kind], place),
        }

    def _lines(self, numbers: Any, depth: int, place: str) -> Any:
        if depth:
            return [self._lines(inner, depth - 1, place) for inner in _listed(numbers, place)]
        runs: list[Array] = []
        for number in _listed(numbers, place):
            if type(number) is not int or not -len(self._arcs) <= number < len(self._arcs):
                raise Damage(f"{quoted(str(number))} is none of the file's {len(self._arcs):,} arcs", place)
            run = self._arcs[number] if number >= 0 else self._arcs[~number][::-1]
            self._vertex_count += len(run)
            if runs and len(run):
                if runs[-1][-1].tolist() == run[0].tolist():
                    run = run[1:]
                else:
                    self._gaps.append(run[0])
            if len(run):
                runs.append(run)
        check_vertex_count(self._vertex_count)  # An arc may be used any number of times.
        return np.concatenate(runs) if runs else []


def _listed(value: Any, place: str) -> list[Any]:
    if not isinstance(value, list):
        raise Damage("a list of arcs or geometries is missing, or not nested as its type requires", place)
    return value
