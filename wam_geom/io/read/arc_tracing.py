"""Draw the arcs of features as chords, which neighbours share and which cross only where the arcs do.

Each geometry keeps its rings and lines, so it is judged, repaired and united as one without arcs is.
"""

from __future__ import annotations

from dataclasses import replace
from typing import NamedTuple

import numpy as np
import shapely
from shapely import GeometryType

from wam_geom.inputs.features import Features
from wam_geom.io.read.curved_features import PatchArcs, collection_of, nested
from wam_geom.io.read.options import ReadOptions
from wam_geom.io.read.surfaces import report_solids, united_patches
from wam_geom.planar.chords import LARGER_TOLERANCE
from wam_geom.planar.curved.arrangement import Arrangement
from wam_geom.planar.curved.fitting import three_point_spans
from wam_geom.planar.curved.spans import Spans, as_complex, as_xy
from wam_geom.planar.curved.tracing import Tracing, chord_counts
from wam_geom.planar.geometries import CURVE_AREA_ERROR, check_finite
from wam_geom.planar.nesting import closed_ring
from wam_geom.support.arrays import SMALL_BLOCK, Array, blocks, ragged_range
from wam_geom.support.checks import check_vertex_count
from wam_geom.support.errors import WamGeomError, warn
from wam_geom.support.tolerances import LAST_DIGIT, SAME_IN_A_FILE, TINY

_FIFTEEN_DIGITS = 10 * LAST_DIGIT
"""Of a coordinate: the last digit that GDAL and PostGIS print."""
_SLIVER = 1e-5
"""Of its perimeter. A thinner polygon gets the chords of one this thick, a few thousand to a circle."""
_AIM = 0.98
"""Of a tolerance: short chords of an arc are up to 0.6% farther from it than a long one suggests."""
_MAX_ARRANGED = 1_000_000
"""Each chord of an arrangement takes about a kilobyte to build. Beyond this, it is built on coarser ones."""


class _Paths(NamedTuple):
    """The rings, lines and points of geometries in order: the `part` of each, and the `row` of each part."""

    lines: Array
    part: Array
    parts: Array
    row: Array

    @classmethod
    def of(cls, geometries: Array) -> _Paths:
        parts, row = shapely.get_parts(geometries, return_index=True)
        while (shapely.get_type_id(parts) >= GeometryType.MULTIPOINT).any():
            parts, whole = shapely.get_parts(parts, return_index=True)
            row = row[whole]
        rings, polygon = shapely.get_rings(parts, return_index=True)
        others = np.flatnonzero(shapely.get_type_id(parts) != GeometryType.POLYGON)
        order = np.argsort(part := np.r_[polygon, others], kind="stable")
        return cls(np.concatenate([rings, parts[others]])[order], part[order], parts, row)


class _Chords(NamedTuple):
    """Complex `ends` in order, the given span of each, and how far they or their `curves` are from those."""

    ends: Array
    span: Array
    error: float
    curves: Tracing | None = None


def with_traced_arcs(features: Features, options: ReadOptions) -> Features:
    """Return the features with chords for their `arcs`, and the curves behind those if wanted."""
    if features.arcs is None or not any(features.arcs):
        return replace(features, arcs=None)
    check_finite(features.geometries)
    paths = _Paths.of(features.geometries)
    xy, path = shapely.get_coordinates(paths.lines, return_index=True)
    z, sizes = as_complex(xy), shapely.get_num_coordinates(features.geometries)
    starts = np.cumsum(sizes) - sizes
    middles = np.concatenate([own.middles + at for own, at in zip(features.arcs, starts, strict=True) if own])
    arcs = three_point_spans(z[middles - 1], z[middles], z[middles + 1], _FIFTEEN_DIGITS)
    is_straight = (path[:-1] == path[1:]) & (z[:-1] != z[1:])
    is_straight[middles - 1] = is_straight[middles] = False
    # A side is known by the number of its first point.
    arc_side, straight = middles[arcs.source] - 1, np.flatnonzero(is_straight)
    lines = np.column_stack([z[straight], z[straight + 1]])

    typical = np.median(np.bincount(arcs.source, np.abs(arcs.chords)))  # A map's extent says little.
    noise = max(_FIFTEEN_DIGITS * np.abs(arcs.ends).max(), SAME_IN_A_FILE * typical)
    is_near = _are_near(lines, path[straight], paths, arcs, noise)
    spans, side = Spans.joined([arcs, Spans.straight(lines[is_near])]), np.r_[arc_side, straight[is_near]]
    if options.tolerance:
        allowed = np.full(len(spans), _AIM * options.tolerance)
    else:
        allowed = _area_keeping_errors(paths, arcs, path[arc_side], lines, path[straight])[path[side]]
    chords = _chords(spans, allowed, noise, keep_curves=not options.chords)

    side = np.r_[side[chords.span], straight[~is_near]]
    order = np.argsort(side, kind="stable")
    ends = np.concatenate([chords.ends, lines[~is_near]])[order]
    is_changed = np.bincount(path[side[: len(chords.span)]], minlength=len(paths.lines)) > 0
    geometries = _redrawn(features.geometries, paths, ends, path[side[order]], is_changed)
    solids = 0
    for row, own in enumerate(features.arcs):
        if isinstance(own, PatchArcs):
            geometries[row], is_solid = united_patches(geometries[row])
            solids += is_solid
        elif own and own.must_nest:
            geometries[row] = nested(geometries[row])
    report_solids(solids)
    error = max(features.boundary_error, chords.error)
    return replace(features, geometries=geometries, arcs=None, curves=chords.curves, boundary_error=error)


def _are_near(lines: Array, path: Array, paths: _Paths, arcs: Spans, noise: float) -> Array:
    """Which straight sides may meet an arc or its chords. The rest of a large map need not be arranged."""
    reach = arcs.sag + 4 * noise
    nearby = shapely.STRtree(paths.lines).query(shapely.box(*arcs.boxes(4 * noise).T))[1]
    candidates = np.flatnonzero(np.isin(path, nearby))
    tree = shapely.STRtree(shapely.linestrings(as_xy(lines[candidates])))
    is_near = np.zeros(len(lines), bool)
    is_near[candidates[tree.query(arcs.lines(), "dwithin", reach)[1]]] = True
    return is_near


def _area_keeping_errors(
    paths: _Paths, arcs: Spans, arc_path: Array, lines: Array, line_path: Array
) -> Array:
    """For each path, how far chords may be from it to keep the area of its polygon."""
    ends, path, count = np.concatenate([arcs.ends, lines]), np.r_[arc_path, line_path], len(paths.lines)
    origin = np.zeros(count, complex)
    origin[path] = ends[:, 0]
    steps = ends[:, 1] - ends[:, 0]
    swept = ((ends[:, 0] - origin[path]).conj() * steps).imag / 2
    areas = np.abs(np.bincount(path, swept, count) + np.bincount(arc_path, arcs.lens_areas(), count))
    is_shell = np.diff(paths.part, prepend=-1) != 0
    area = np.abs(np.bincount(paths.part, np.where(is_shell, areas, -areas)))
    perimeter = np.bincount(paths.part[path], np.abs(steps), len(area)).clip(TINY)
    return area_keeping_error(area, perimeter)[paths.part]


def area_keeping_error(area: Array, perimeter: Array) -> Array:
    """How far chords may be from an outline. Within t, they change its area by at most 2/3 t perimeter."""
    return CURVE_AREA_ERROR * np.maximum(area / perimeter, _SLIVER * perimeter)


def _chords(spans: Spans, allowed: Array, noise: float, *, keep_curves: bool) -> _Chords:
    count = chord_counts(spans, allowed).sum()
    if not keep_curves:
        check_vertex_count(count, LARGER_TOLERANCE)
    coarsening = max(1.0, count / _MAX_ARRANGED) ** 2
    try:
        arrangement = Arrangement(spans, allowed * coarsening, noise)
    except WamGeomError as cause:
        chords = _divided(spans, allowed, 0.0)
        if keep_curves:
            reason = str(cause).partition(";")[0].rstrip(".")
            warn(
                f"The arcs could not be kept. Chords up to {chords.error:.1e} away stand for them: {reason}."
            )
        return chords
    tracing, given = arrangement.tracing, arrangement.given
    if not tracing.spans.is_curved.any():
        return _Chords(as_complex(arrangement.sides), given, arrangement.error)
    if keep_curves:
        return _Chords(as_complex(arrangement.sides), given, arrangement.error, tracing)
    pieces = tracing.spans.restricted(tracing.span, tracing.intervals, tracing.ends)
    finest = np.full(len(pieces), np.inf)
    if coarsening > 1:
        np.minimum.at(finest, arrangement.chord, allowed[given])
    shared = _divided(pieces, finest, arrangement.error)
    counts = np.bincount(shared.span)
    use, step = ragged_range(counts[arrangement.chord])
    chord, backwards = arrangement.chord[use], arrangement.backwards[use]
    ends = shared.ends[np.cumsum(counts)[chord] - np.where(backwards, step + 1, counts[chord] - step)]
    return _Chords(np.where(backwards[:, None], ends[:, ::-1], ends), given[use], shared.error)


def _divided(spans: Spans, allowed: Array, moved: float) -> _Chords:
    """Equal chords of each span, without regard to the others."""
    counts = chord_counts(spans, allowed)
    check_vertex_count(counts.sum(), LARGER_TOLERANCE)
    span, step = ragged_range(counts)
    ends = np.empty((len(span), 2), complex)
    for rows in blocks(len(span), SMALL_BLOCK):
        ends[rows] = spans.at(
            span[rows, None], 2 * (step[rows, None] + [0, 1]) / counts[span[rows], None] - 1
        )
    return _Chords(ends, span, moved + float((spans.sag / np.where(counts > 1, _AIM * counts**2, 1)).max()))


def _redrawn(geometries: Array, paths: _Paths, ends: Array, path: Array, is_changed: Array) -> Array:
    """The geometries with each changed path drawn through its sides, whose `ends` are sorted by `path`."""
    z, path = ends.ravel(), np.repeat(path, 2)
    is_new = np.r_[True, (z[1:] != z[:-1]) | (path[1:] != path[:-1])][: len(z)]
    xy, path = as_xy(z[is_new]), path[is_new]
    geometries, lines, parts = geometries.copy(), paths.lines.copy(), paths.parts.copy()
    is_polygon = shapely.get_type_id(parts) == GeometryType.POLYGON
    for index, own in _slices(path, np.flatnonzero(is_changed)):
        lines[index] = (closed_ring if is_polygon[paths.part[index]] else shapely.linestrings)(xy[own])
    changed_parts = np.unique(paths.part[is_changed])
    for index, own in _slices(paths.part, changed_parts):
        first, *holes = lines[own]
        parts[index] = shapely.polygons(first, holes or None) if is_polygon[index] else first
    for index, own in _slices(paths.row, np.unique(paths.row[changed_parts])):
        geometries[index] = collection_of(parts[own])
    return geometries


def _slices(owner: Array, chosen: Array) -> list[tuple[int, slice]]:
    """Where each of the chosen numbers stands in a sorted array."""
    first, last = np.searchsorted(owner, [chosen, chosen + 1]).tolist()
    return list(zip(chosen.tolist(), map(slice, first, last), strict=True))
