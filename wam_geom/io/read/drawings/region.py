"""Build the parts of a drawing from its loops and fills, and say what was left out or had to be guessed."""

from __future__ import annotations

import re
from typing import Any

import numpy as np
import shapely

from wam_geom.io.read.drawings.ends import Gap
from wam_geom.io.read.drawings.loops import Loops, find_gaps, find_loops
from wam_geom.io.read.drawings.scale import Scale
from wam_geom.io.read.drawings.shapes import Shape, count_kinds, strokes_in
from wam_geom.io.read.drawings.twins import nest_exactly, solid
from wam_geom.io.read.options import list_names
from wam_geom.planar.curved.tracing import Tracing
from wam_geom.planar.geometries import CURVE_AREA_ERROR, object_array, place_in
from wam_geom.planar.nesting import Nesting, nest
from wam_geom.support.arrays import Array
from wam_geom.support.errors import WamGeomError, format_point

_FRAME_FILL = 0.999
"""The share of its bounding box that a frame fills: a rectangle, drawn a little askew at most."""
_GAP_MARGIN = 1.1
"""The advised gap stays above the true one when it is rounded to two digits."""
_FILL_PROBES, _LINE_PROBES = 200, 9
"""The points at which a fill, and an open line, are held against the loops: more are surer, but slower."""
_FRAME_LAYER = re.compile(r"frame|border|title|sheet|rahmen|cartouche", re.IGNORECASE)


def _overlap(polygons: Array, others: shapely.STRtree) -> bool:
    own, other = others.query(polygons, predicate="intersects")
    common = shapely.area(shapely.intersection(polygons[own], others.geometries[other]))
    return bool(common.sum() > CURVE_AREA_ERROR * shapely.area(polygons).sum())


def _remedy(gap: Gap) -> str:
    size = f"{_GAP_MARGIN * gap.size:.2g}"
    return f"Close it in the drawing, or give gap={size} (--gap {size})."


class DrawnRegion:
    """The parts, notes and any refusal that come of one flattening, with a polyline for each stroke.

    With a `tracing`, the polylines are faithful chords of curves whose gaps, up to `widest_weld`, have been
    closed, and no vertex may move.
    """

    def __init__(
        self,
        shapes: list[Shape],
        polylines: list[Array],
        scale: Scale,
        *,
        tracing: Tracing | None = None,
        widest_weld: Gap | None = None,
    ) -> None:
        self.shapes, self.scale, self.widest_weld, self.tracing = shapes, scale, widest_weld, tracing
        self.owners = np.repeat(np.arange(len(shapes)), [len(shape.strokes or ()) for shape in shapes])
        self.polylines = [points[:, :2] for points in polylines]
        self._used_fills: list[int] = []
        layers = sorted({shape.layer for shape in shapes})
        choice = f" Choose the outline with layer= from: {list_names(layers)}."
        self._advice = choice if len(layers) > 1 else ""
        self.notes: list[str] = []
        self.refusal: str | None = None
        self._build()
        self.is_used_fill = np.isin(self.owners, self._used_fills)

    def _build(self) -> None:
        strokes = strokes_in(self.shapes)
        closed: list[Array] = []
        loose: list[Array] = []
        fills: dict[int, list[Array]] = {}
        for stroke, owner, points in zip(strokes, self.owners.tolist(), self.polylines, strict=True):
            if self.shapes[owner].is_fill:
                fills.setdefault(owner, []).append(points)
            elif len(points) > 1:
                (closed if stroke.closed else loose).append(points)
        try:
            loops = find_loops(closed, loose, self.scale, is_exact=self.tracing is not None)
            self.widest_weld = self.widest_weld or loops.widest_weld
            rings = self._with_area(loops.rings)
            nesting = self._nest(rings)
            self.parts = nesting.polygons
            self._note_loops(loops, rings, nesting)
            self._note_dashed_loops(rings)
            boundaries = self._add_fills(fills, rings, has_lines=bool(closed or loose))
            self._note_open_lines(loops.open_lines, np.concatenate([rings, boundaries]))
        except shapely.errors.GEOSException as error:
            raise WamGeomError(
                f"The drawing's lines could not be joined{place_in(error)}. Remove those that overlap."
            ) from error

    def _nest(self, rings: Array) -> Nesting:
        if self.tracing is None:
            return nest(rings)
        nesting, notes = nest_exactly(rings, self.tracing, self.scale.blur)
        self.notes.extend(notes)
        return nesting

    def _with_area(self, rings: list[Any]) -> Array:
        array = object_array(rings)
        flat = shapely.area(shapely.convex_hull(array)) <= self.scale.noise * shapely.length(array) / 4
        if (visible := flat & (shapely.length(array) > self.scale.reach)).any():
            place = format_point(shapely.get_coordinates(array[visible])[0])
            self.notes.append(f"Not used: {visible.sum():,} loop(s) of zero area, the first at {place}.")
        return array[~flat]

    def _note_loops(self, loops: Loops, rings: Array, nesting: Nesting) -> None:
        if self.widest_weld and self.widest_weld.size > self.scale.quiet_gap:
            self.notes.append(f"Closed small gaps in the outline; the widest was a {self.widest_weld}.")
        if loops.crossings:
            self.notes.append(
                f"The outline through {format_point(loops.crossings[0])} has lines that cross or overlap "
                "instead of meeting end to end; it was closed where they cross."
            )
        if loops.dividers:
            self.notes.append(
                f"Not used: lines that divide a loop, as at {format_point(loops.dividers[0])}. The faces on "
                f"both sides were taken together.{self._advice}"
            )
        if len(nesting.overlaps):
            self.notes.append(
                f"Loops overlap in {len(nesting.overlaps):,} place(s), as at "
                f"{format_point(nesting.overlaps[0])}, so nesting does not say which are holes; overlapping "
                f"loops were united.{self._advice}"
            )
        if self._is_framed(rings, nesting):
            self.notes.append(
                "The outermost loop looks like a drawing frame, but was read as the outline, with the loops "
                f"inside it as holes.{self._advice or ' If it is a frame, delete it.'}"
            )

    def _note_dashed_loops(self, rings: Array) -> None:
        is_dashed = np.array([shape.dashed for shape in self.shapes])[self.owners]
        if is_dashed.all() or not is_dashed.any():
            return
        lines = [self.polylines[index] for index in np.flatnonzero(is_dashed)]
        middles = np.array([line[(len(line) - 1) // 2 :][:2].mean(axis=0) for line in lines])
        for place in middles[self._is_near(shapely.points(middles), shapely.STRtree(rings))][:1]:
            self.notes.append(
                f"Centre lines or hidden lines were read as outline, as at {format_point(place)}."
                f"{self._advice or ' If they are not outline, delete them.'}"
            )

    def _is_near(self, points: Array, rings: shapely.STRtree) -> Array:
        """Whether each point is on a ring. Prepared rings answer without visiting every vertex."""
        distance = 2 * self.scale.reach
        coordinates = shapely.get_coordinates(points)
        point, ring = rings.query(shapely.box(*(coordinates - distance).T, *(coordinates + distance).T))
        candidates = rings.geometries[ring]
        shapely.prepare(candidates)
        return np.isin(np.arange(len(points)), point[shapely.dwithin(candidates, points[point], distance)])

    def _is_framed(self, rings: Array, nesting: Nesting) -> bool:
        outermost = np.flatnonzero(nesting.parents < 0)
        if len(outermost) != 1 or len(rings) < 2:
            return False
        frame = rings[outermost[0]]
        if shapely.polygons(frame).area < _FRAME_FILL * frame.envelope.area:
            return False
        corner = shapely.get_coordinates(frame)[0]
        owner = np.argmin([np.abs(points[0] - corner).max() for points in self.polylines])
        has_islands = len(nesting.polygons) > 1  # In a frame, the holes of a part come out as islands.
        layer = self.shapes[self.owners[owner]].layer
        has_other_layers = any(shape.layer != layer for shape in self.shapes)
        return bool(_FRAME_LAYER.search(layer)) or (has_islands and has_other_layers)

    def _add_fills(self, fills: dict[int, list[Array]], rings: Array, *, has_lines: bool) -> Array:
        """Use hatches and faces where no loop is drawn, and return the rings of those that were used."""
        outlines = shapely.STRtree(rings)
        enclosed = shapely.STRtree(solid(shapely.polygons(rings)) if len(rings) else rings)
        # Beside lines or hatches, solid faces are arrowheads.
        only_faces = not has_lines and not any(self.shapes[owner].kind == "HATCH" for owner in fills)
        added: list[Any] = []
        unused, apart = [], []
        for owner, boundaries in fills.items():
            shape = self.shapes[owner]
            own = self._with_area([shapely.linearrings(points) for points in boundaries if len(points) > 3])
            polygons = (
                self._nest(own).polygons if len(own) > 1 else shapely.polygons(own) if len(own) else own
            )
            is_hatch = shape.kind in ("HATCH", "MPOLYGON")
            if not len(rings) and (is_hatch or only_faces):
                added.extend(polygons)
                self._used_fills.append(owner)
            elif len(own) and self._follows(own, outlines):
                continue
            elif is_hatch and len(own) and not _overlap(solid(polygons), enclosed):
                added.extend(polygons)
                self._used_fills.append(owner)
                apart.append(shape)
            else:
                unused.append(shape)
        if apart:
            self.notes.append(
                f"Read as parts, although they have no drawn outline: {count_kinds(apart)}.{self._advice}"
            )
        if unused:
            self.notes.append(
                f"Not used, because they do not follow the outline: {count_kinds(unused)}.{self._advice}"
            )
        self.parts = np.concatenate([self.parts, object_array(added)])
        return shapely.get_rings(object_array(added))

    def _follows(self, boundaries: Array, outlines: shapely.STRtree) -> bool:
        points = shapely.get_coordinates(boundaries)
        probes = shapely.points(points[:: max(1, len(points) // _FILL_PROBES)])
        return bool(self._is_near(probes, outlines).all())

    def _note_open_lines(self, lines: Array, rings: Array) -> None:
        lines = self._off_the_loops(lines, rings)
        if not len(lines):
            if not len(self.parts):
                self.refusal = (
                    "The drawing has no closed loop with any area in the x-y plane. Draw the outline there."
                )
            return
        gaps, would_enclose = find_gaps(lines)
        longest = shapely.get_coordinates(lines[np.argmax(shapely.length(lines))])
        place = f"the longest runs from {format_point(longest[0])} to {format_point(longest[-1])}"
        remedy = _remedy(gaps[0]) if gaps else ""
        if not len(self.parts):
            cause = gaps and f"the outline is open, with a {gaps[0]}. {remedy}"
            self.refusal = f"The drawing has no closed loop: {cause or f'its lines are open; {place}.'}"
        elif len(would_enclose) and self._surrounds_a_part(would_enclose[0]):
            # Without its outline, the holes of a part would be taken for the region.
            self.refusal = f"The outline is open, with a {gaps[0]}. {remedy}{self._advice}"
        else:
            gap = f" One outline is open, with a {gaps[0]}. {remedy}" if len(would_enclose) else ""
            self.notes.append(f"Not used: {len(lines):,} open line(s) that close no loop; {place}.{gap}")

    def _off_the_loops(self, lines: Array, rings: Array) -> Array:
        """Drop lines that only retrace a piece of a loop."""
        if not len(lines) or not len(rings):
            return lines
        along = np.linspace(0, 1, _LINE_PROBES)
        probes = shapely.line_interpolate_point(lines[:, None], along, normalized=True)
        return lines[~self._is_near(probes.ravel(), shapely.STRtree(rings)).reshape(probes.shape).all(axis=1)]

    def _surrounds_a_part(self, outline: Any) -> bool:
        shells = shapely.get_exterior_ring(self.parts)
        filled = shapely.polygons(outline.exterior)
        is_hole = shapely.covers(shapely.polygons(shells), filled).any()
        return not is_hole and bool(shapely.covers(filled, shells).any())
