"""The areas that filled figures cover, each by its own fill rule."""

from __future__ import annotations

from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
import shapely

from wam_geom.inputs.features import Features
from wam_geom.inputs.mesh_sets import positions_by_value
from wam_geom.io.read.arc_tracing import area_keeping_error
from wam_geom.io.read.options import ReadOptions
from wam_geom.io.read.svg.figures import Figure
from wam_geom.io.read.svg.loops import closed_spans
from wam_geom.planar.chords import LARGER_TOLERANCE
from wam_geom.planar.curved.arrangement import Arrangement
from wam_geom.planar.curved.outlines import Outlines
from wam_geom.planar.curved.spans import Spans
from wam_geom.planar.curved.tracing import chord_counts
from wam_geom.planar.geometries import CURVE_AREA_ERROR
from wam_geom.support.arrays import Array
from wam_geom.support.errors import WamGeomError, warn

_MAX_CHORDS = 1_000_000
"""That a tolerance may ask for: each chord of an arrangement takes about a kilobyte to build."""
_AIM = 0.8
"""Of a tolerance. Chords come only about as near as asked; with this margin one try is usually enough."""
_TRIES = 8
"""Each asks for half the distance of the last, which is ample for spans as gentle as tame ones."""


class _Filling(NamedTuple):
    """An arrangement, the sparse ``(faces, figures)`` mask of what is filled, and each figure's polygon."""

    arrangement: Arrangement
    inside: Any
    polygons: Array

    def chord_error(self) -> float:
        tracing = self.arrangement.tracing
        return float(tracing.spans.restricted(tracing.span, tracing.intervals).sag.max(initial=0))


def filled_areas(figures: list[Figure], options: ReadOptions, advice: str) -> tuple[Features, Array]:
    """One feature for each figure that covers any area, and which figures those are."""
    spans, loop = closed_spans([stroke for figure in figures for stroke in figure.strokes])
    owner = np.repeat(np.arange(len(figures)), [len(figure.strokes) for figure in figures])[loop]
    is_even_odd = np.array([figure.is_even_odd for figure in figures])
    if not len(spans):
        return Features(np.empty(0, object)), np.zeros(len(figures), bool)

    if options.tolerance and chord_counts(spans, options.tolerance).sum() > _MAX_CHORDS:
        raise WamGeomError(f"Following the curves would take over {_MAX_CHORDS:,} chords. {LARGER_TOLERANCE}")
    lost = 0.0
    try:
        filling = _filled(spans, owner, is_even_odd, np.inf)
    except WamGeomError:  # Curves that run too nearly together can still be told apart as chords.
        spans, parent, lost = _as_chords(spans, options.tolerance)
        owner = owner[parent]
        filling = _filled(spans, owner, is_even_odd, np.inf)
        if not options.chords:
            warn(f"Curves run too nearly together to be kept; chords up to {lost:.1e} away stand for them.")
    has_area = ~shapely.is_empty(filling.polygons)
    _warn_of_painted_holes(figures, filling.inside, advice)
    if spans.is_curved.any() and has_area.any():
        allowed = options.tolerance or _area_keeping_errors(filling)[owner]
        for attempt in range(_TRIES):
            filling = _filled(spans, owner, is_even_odd, _AIM * allowed / 2**attempt)
            if not options.tolerance or filling.chord_error() <= options.tolerance:
                break
    polygons, error = filling.polygons[has_area], filling.arrangement.error + lost
    if options.chords or not spans.is_curved.any():
        features = Features(polygons, boundary_error=error + filling.chord_error())
    else:
        features = Features(polygons, curves=filling.arrangement.tracing, boundary_error=error)
    return _with_names(features, [figure.layer for figure in figures], filling.arrangement, owner), has_area


def _with_names(features: Features, layers: list[str], arrangement: Arrangement, owner: Array) -> Features:
    """Name each curve or chord by the layers of the figures that it came from, `owner` being each span's."""
    tracing, lines = arrangement.tracing, {}
    chords = Spans.straight(tracing.ends)
    for name, sides in positions_by_value(np.array(layers)[owner[arrangement.given]]).items():
        own = np.unique(arrangement.chord[sides])
        if name:
            lines[name] = (
                tracing.spans.taken(np.unique(tracing.span[own])) if features.curves else chords.taken(own)
            )
    return replace(features, named_lines=lines or None)


def _as_chords(spans: Spans, tolerance: float | None) -> tuple[Spans, Array, float]:
    """Straight spans in place of curved ones, the parent of each, and their greatest error."""
    tame, origin = spans.tamed()
    allowed = tolerance or CURVE_AREA_ERROR * np.abs(tame.chords)
    steps, parent, _ = tame.divided(chord_counts(tame, _AIM * allowed))
    return Spans.straight(steps.ends), origin[parent], float(steps.sag.max())


def _filled(spans: Spans, owner: Array, is_even_odd: Array, chord_error: Array | float) -> _Filling:
    arrangement = Arrangement(spans, chord_error)
    inside = arrangement.windings(owner, len(is_even_odd)).tocsr()
    inside.data = np.where(is_even_odd[inside.indices], inside.data % 2, 1)
    inside.eliminate_zeros()
    return _Filling(arrangement, inside, arrangement.polygons(inside))


def _area_keeping_errors(filling: _Filling) -> Array:
    """For each figure, how far chords may be from its curves."""
    outlines = Outlines.of(filling.polygons, filling.arrangement.tracing)
    perimeters = outlines.sums(np.abs(outlines.spans.chords))
    errors = np.full(len(filling.polygons), np.inf)
    errors[outlines.owners] = area_keeping_error(outlines.areas(), perimeters)
    return errors


def _warn_of_painted_holes(figures: list[Figure], inside: Any, advice: str) -> None:
    """A shape in white, or wholly within another that it stands out from, may be meant as a hole."""
    paints = [figure.fill for figure in figures if figure.fill]
    name = np.array([paint.name for paint in paints])
    is_white = np.array([paint.is_white for paint in paints])
    is_stroked = np.array([figure.is_stroked for figure in figures])
    sizes, common = inside.sum(axis=0), (inside.T @ inside).tocoo()
    below, above = common.row, common.col
    is_within = (common.data == sizes[above]) & (sizes[above] < sizes[below])
    stands_out = (name[above] != name[below]) | is_stroked[above]
    doubtful = (below < above) & ((is_white[above] & ~is_white[below]) | (is_within & stands_out))
    if doubtful.any():
        first = np.flatnonzero(doubtful)[above[doubtful].argmin()]
        warn(
            f"{len(set(above[doubtful])):,} shape(s) painted over others may be meant as holes, such as the "
            f"{figures[above[first]].element} over the {figures[below[first]].element}. Filled shapes are "
            f"united whatever their colour: to make a hole, subtract the shape in the editor.{advice}"
        )
