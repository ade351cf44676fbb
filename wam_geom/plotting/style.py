"""Hand each of matplotlib's keywords to the part of a picture that it suits."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import Any

import numpy as np

from wam_geom.support.errors import WamGeomError

Keywords = dict[str, Any]

_ALIASES = {
    **dict.fromkeys(("ec", "edgecolors", "markeredgecolor", "mec"), "edgecolor"),
    **dict.fromkeys(("fc", "facecolors", "markerfacecolor", "mfc"), "facecolor"),
    **dict.fromkeys(("lw", "linewidths", "markeredgewidth", "mew"), "linewidth"),
    **dict.fromkeys(("ls", "linestyles"), "linestyle"),
    "ms": "markersize",
}
_OF_ANY_ARTIST = ("alpha", "label", "zorder", "rasterized")
_COLOUR_SCALE = ("cmap", "norm", "vmin", "vmax")
_LINES = ("color", "edgecolor", "linewidth", "linestyle")
_OF_MARKERS = (*_OF_ANY_ARTIST, *_COLOUR_SCALE, *_LINES, "facecolor", "c", "s", "marker", "markersize")
_OF_BANDS = (*_COLOUR_SCALE, "levels", "extend")
_OF_CELLS = ("c", *_COLOUR_SCALE, *_OF_ANY_ARTIST)
_OF_FILL = ("facecolor", "hatch")


@dataclass(frozen=True)
class Style:
    """The caller's keywords for markers, a field's bands, cells coloured by value, lines and the fill."""

    colorbar: bool
    markers: Keywords = field(default_factory=dict)
    bands: Keywords = field(default_factory=dict)
    cells: Keywords = field(default_factory=dict)
    lines: Keywords = field(default_factory=dict)
    fill: Keywords = field(default_factory=dict)


def sorted_style(
    keywords: Keywords, colorbar: bool, *, has_markers: bool, has_bands: bool, has_cells: bool
) -> Style:
    """Each keyword goes to the first part that the picture has and that takes it."""
    from matplotlib.colors import is_color_like

    style = Style(colorbar)
    has_cell_values = has_cells and np.ndim(keywords.get("c", 0)) > 0
    parts = [
        (style.cells, _OF_CELLS * has_cell_values),
        (style.bands, _OF_BANDS * has_bands),
        (style.markers, _OF_MARKERS * has_markers),
        (style.bands, _OF_ANY_ARTIST * has_bands),
        (style.lines, (*_LINES, "c", *_OF_ANY_ARTIST)),
        (style.fill, _OF_FILL),
    ]
    for given, value in keywords.items():
        name = _ALIASES.get(given, given)
        part = next((part for part, names in parts if name in names), None)
        if part is None:
            known = ", ".join(sorted({name for _, names in parts for name in names}))
            raise WamGeomError(f"this picture has no use for the keyword {given!r}; it takes {known}")
        if value is not None:  # matplotlib's way of saying "as usual"
            part[name] = value
    for name in ("c", "color"):  # A collection of lines would take either for its faces too.
        if name in style.lines:
            style.lines.setdefault("edgecolor", style.lines.pop(name))
    for name, colour in (
        ("edgecolor", style.lines.get("edgecolor")),
        ("facecolor", style.fill.get("facecolor")),
    ):
        if colour is not None and not is_color_like(colour):
            raise WamGeomError(
                f"{name} must be one colour here, not {repr(colour)[:40]}. To colour cells by their values, "
                "plot the cells with c=values"
            )
    if "markersize" in style.markers:
        style.markers["s"] = np.square(style.markers.pop("markersize"))
    if "alpha" in style.lines:
        style.fill["alpha"] = style.lines["alpha"]
    return style
