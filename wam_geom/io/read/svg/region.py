"""Decide which figures of an SVG drawing are its region, and say what was left out or had to be guessed."""

from __future__ import annotations

import math
import re
from collections import Counter
from dataclasses import replace
from pathlib import Path

import numpy as np
import shapely

from wam_geom.inputs.features import Features
from wam_geom.io.read.drawings.parts import drawn_parts
from wam_geom.io.read.drawings.shapes import Shape
from wam_geom.io.read.faults import reading_as
from wam_geom.io.read.options import ReadOptions, list_names
from wam_geom.io.read.svg.document import Document, Element
from wam_geom.io.read.svg.figures import Figure, Figures
from wam_geom.io.read.svg.fills import filled_areas
from wam_geom.io.read.svg.values import Box
from wam_geom.support.errors import WamGeomError, require, warn
from wam_geom.support.tolerances import SAME_IF_SINGLE

_PAGE_COVER = 0.99
"""The share of the page that a background covers: all of it, but for rounding or a hairline's margin."""
_UNITS = {"mm": "millimetre", "cm": "centimetre", "in": "inch"}
_PHYSICAL_SIZE = re.compile(r"(\d+(?:\.\d*)?)(mm|cm|in)")


def read_svg(path: Path, options: ReadOptions) -> Features:
    """Return one polygon for each filled element or, if there is none, for each outlined part."""
    require("svgelements", "cad", "Reading SVG")
    with reading_as("SVG", "Open it in Inkscape, and save it as plain SVG."):
        document = Document(path)
        figures = Figures(document, options.layers)
    notes = _omissions(figures)
    if not figures.drawn:
        raise WamGeomError(" ".join(["The drawing shows no path or shape. Draw the region as one.", *notes]))
    for note in notes:
        warn(note)
    names = list(dict.fromkeys(figure.layer for figure in figures.drawn if figure.layer))
    advice = f" Choose the region with layer= from: {list_names(names)}." if len(names) > 1 else ""
    # Icons hold a box without paint, which only sets their size.
    painted = [figure for figure in figures.drawn if figure.fill or figure.is_stroked] or figures.drawn
    if figures.page and len(painted) > 1:
        painted = _without_paper(painted, figures.page, advice)
        _warn_of_strays(painted, figures.page, advice)
    return replace(_region(painted, options, advice), units=_units(document.root, figures.page))


def _region(figures: list[Figure], options: ReadOptions, advice: str) -> Features:
    if filled := [figure for figure in figures if figure.fill]:
        features, has_area = filled_areas(filled, options, advice)
        if has_area.any():
            if unfilled := [figure.element for figure in figures if not figure.fill]:
                warn(
                    f"The filled shapes are the region. Not used: {_some(unfilled, 'unfilled line')}. "
                    f"To read outlines instead, remove every fill.{advice}"
                )
            if flat := [filled[index].element for index in np.flatnonzero(~has_area)]:
                warn(f"Not used, because they cover no area: {_some(flat, 'filled shape')}.")
            return features
        if not all(figure.is_stroked for figure in filled) and len(filled) == len(figures):
            raise WamGeomError("The drawing's filled shapes cover no area. Check their paths and fill rule.")
    return drawn_parts(
        [Shape(figure.element.tag, figure.layer, figure.strokes) for figure in figures], options
    )


def _some(elements: list[Element], kind: str) -> str:
    return f"{len(elements):,} {kind}(s), such as the {elements[0]}"


def _omissions(figures: Figures) -> list[str]:
    def listed(counts: Counter[str]) -> str:
        return ", ".join(f"{kind} ({count:,})" for kind, count in counts.most_common(10))

    notes = []
    if figures.hidden:
        notes.append(f"Not used: {_some(figures.hidden, 'hidden shape')}. To read them, name them in layer=.")
    if figures.not_used:
        notes.append(f"Not used: {listed(figures.not_used)}. Convert what belongs to the region to paths.")
    if figures.not_applied:
        notes.append(
            f"Not applied, so the region may differ from the picture: {listed(figures.not_applied)}. "
            "Turn them into plain paths in the editor if they matter."
        )
    return notes


def _page_box(page: Box) -> shapely.Geometry:
    return shapely.box(page.x, -page.y - page.height, page.x + page.width, -page.y)


def _without_paper(figures: list[Figure], page: Box, advice: str) -> list[Figure]:
    """Leave out a white background. One in another colour could be the part itself."""
    first, sheet = figures[0], _page_box(page)
    if not first.fill or len(first.strokes) > 1:
        return figures
    points = first.points()
    if shapely.multipoints(points).convex_hull.intersection(sheet).area < _PAGE_COVER * sheet.area:
        return figures
    x, y = (points - points[0]).T
    if abs(x[:-1] @ y[1:] - x[1:] @ y[:-1]) / 2 < _PAGE_COVER * sheet.area:
        return figures
    if first.fill.is_white and not first.is_stroked:
        warn(f"Not used: the white {first.element}, which fills the page and was taken for a background.")
        return figures[1:]
    warn(
        f"The {first.element} fills the page and may be a background, but was read as part of the region."
        f"{advice or ' If it is a background, delete it.'}"
    )
    return figures


def _warn_of_strays(figures: list[Figure], page: Box, advice: str) -> None:
    """Shapes that were parked beside the page do not show in the picture."""
    low, high = np.reshape(_page_box(page).bounds, (2, 2))

    def is_off(figure: Figure) -> bool:
        points = figure.points()
        return bool((points.min(axis=0) > high).any() or (points.max(axis=0) < low).any())

    strays = [figure.element for figure in figures if is_off(figure)]
    if 0 < len(strays) < len(figures):
        warn(f"Read although they lie off the page: {_some(strays, 'shape')}.{advice}")


def _units(root: Element, page: Box | None) -> str | None:
    """The unit of the page's size, if its numbers are those of the viewBox."""
    width, height = (_PHYSICAL_SIZE.fullmatch(root.attributes.get(name, "")) for name in ("width", "height"))
    if not (page and width and height and width[2] == height[2]):
        return None
    pairs = (float(width[1]), page.width), (float(height[1]), page.height)
    return _UNITS[width[2]] if all(math.isclose(*pair, rel_tol=SAME_IF_SINGLE) for pair in pairs) else None
