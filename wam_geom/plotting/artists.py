"""The things that pictures are made of.

Line widths and marker sizes are a matter of looks alone: each shrinks as a power of the number of items,
between the least that shows and the most that suits a plain figure.
"""

from __future__ import annotations

from typing import Any

import numpy as np
import shapely

from wam_geom.planar.geometries import polygon_parts
from wam_geom.plotting.colour_scale import colour_scale
from wam_geom.plotting.style import Keywords
from wam_geom.support.arrays import Array
from wam_geom.support.errors import WamGeomError
from wam_geom.views.surface import Surface

INK, FILL, PIECES, INTERIOR, BOUNDARY = "#22313f", "#e9f1f7", "#8ba3b8", "#1565a8", "#d1491f"
_NAME_COLOURS = ["#f2b134", "#4caf7d", "#a678c9", "#4fc3d9", "#ef8fb5", "#9c7a5b", "#b5c334", "#8a8a8a"]
"""Told apart from each other and from the nodes. Further names are not drawn."""
_MOST_NAME_LETTERS = 30
_MOST_VECTOR_ITEMS, _MOST_RIMMED_POINTS = 5000, 500
"""More items make a PDF slow to open, and are rasterised; on more markers, white rims hide the colour."""


def rings_of(shapes: Any) -> list[Array]:
    """The closed rings of polygons: shells anticlockwise and holes clockwise, so that holes stay empty."""
    polygons = shapely.orient_polygons(polygon_parts(np.atleast_1d(np.asarray(shapes, dtype=object))))
    points, ring = shapely.get_coordinates(shapely.get_rings(polygons), return_index=True)
    return np.split(points, np.flatnonzero(np.diff(ring)) + 1) if len(points) else []


def _path(rings: list[Array]) -> Any:
    from matplotlib.path import Path

    ends = np.cumsum([len(ring) for ring in rings])
    codes = np.full(ends[-1], Path.LINETO)
    codes[np.r_[0, ends[:-1]]], codes[ends - 1] = Path.MOVETO, Path.CLOSEPOLY
    return Path(np.concatenate(rings), codes)


def draw_fill(ax: Any, rings: list[Array], keywords: Keywords) -> None:
    from matplotlib.collections import PathCollection

    own = {"facecolor": FILL, "edgecolor": PIECES if "hatch" in keywords else "none", "linewidth": 0}
    # A collection, because adding a patch walks its vertices in Python.
    fill = PathCollection([_path(rings)], zorder=0.5)
    fill.set(**(own | keywords))
    ax.add_collection(fill, autolim=False)


def draw_cell_values(
    ax: Any, shapes: Array, *, c: Any, colorbar: bool, label: str = "", **keywords: Any
) -> None:
    """Fill each cell with the colour of its value in `c`."""
    from matplotlib.collections import PathCollection

    values = np.ma.ravel(c)
    if len(values) != len(shapes) or values.dtype.kind not in "biuf":
        raise WamGeomError(
            f"c must have one number for each of the {len(shapes):,} cells; it has {len(values):,} "
            f"entries of type {values.dtype}"
        )
    drawn = np.flatnonzero(shapely.area(shapes) > 0)
    fills = PathCollection([_path(rings_of(shape)) for shape in shapes[drawn]], edgecolors="none", zorder=0.8)
    limits = keywords.pop("vmin", None), keywords.pop("vmax", None)
    fills.set(
        **({"array": values[drawn].astype(float), "rasterized": len(drawn) > _MOST_VECTOR_ITEMS} | keywords)
    )
    fills.set_clim(*limits)
    ax.add_collection(fills, autolim=False)
    if colorbar:
        _draw_colour_bar(ax, fills, label)


def _draw_lines(ax: Any, rings: list[Array], keywords: Keywords) -> None:
    from matplotlib.collections import LineCollection

    lines = LineCollection(rings, joinstyle="round", rasterized=len(rings) > _MOST_VECTOR_ITEMS)
    lines.set(**keywords)
    ax.add_collection(lines, autolim=False)


def draw_outline(ax: Any, rings: list[Array], keywords: Keywords) -> None:
    width = float(np.clip(3 / sum(map(len, rings)) ** 0.2, 0.35, 1.1))
    _draw_lines(ax, rings, {"edgecolor": INK, "linewidth": width, "zorder": 2} | keywords)


def draw_edges(ax: Any, rings: list[Array], keywords: Keywords) -> None:
    """The sides of pieces or cells."""
    width = float(np.clip(3 / len(rings) ** 0.3, 0.1, 0.7))
    _draw_lines(ax, rings, {"edgecolor": PIECES, "linewidth": width, "zorder": 1} | keywords)


def draw_named_lines(ax: Any, named: dict[str, Array]) -> None:
    """A broad band under the lines of each name, with a legend."""
    from matplotlib.collections import LineCollection

    bands = [
        LineCollection(list(lines), colors=colour, linewidths=4, zorder=0.9, capstyle="round")
        for lines, colour in zip(named.values(), _NAME_COLOURS, strict=False)
    ]
    for band in bands:
        ax.add_collection(band, autolim=False)
    if bands:
        more = f"{len(bands)} of {len(named)} names" if len(named) > len(bands) else None
        legend = ax.legend(bands, ["name"] * len(bands), title=more, loc="upper left", bbox_to_anchor=(1, 1))
        # Given as labels, names could be taken for mathematics, or hidden for a leading underscore.
        for text, name in zip(legend.get_texts(), named, strict=False):
            text.set(text=" ".join(name.split())[:_MOST_NAME_LETTERS], parse_math=False, usetex=False)


def draw_points(
    ax: Any, points: Array, on_boundary: Array, weights: Array | None, keywords: Keywords, *, colorbar: bool
) -> None:
    """Markers, red on the boundary; their areas follow `weights`. Values as colours get a `colorbar`."""
    from matplotlib.colors import to_rgba_array

    size = np.full(len(points), np.clip(3000 / len(points) ** 0.9, 0.12, 24))
    if weights is not None:
        size *= np.clip(weights / weights.mean(), 0.15, 4)
    own: Keywords = {"s": size, "linewidth": 0, "zorder": 3, "rasterized": len(points) > _MOST_VECTOR_ITEMS}
    colours = to_rgba_array([INTERIOR, BOUNDARY])[on_boundary.astype(int)]
    is_hollow = str(keywords.get("facecolor", "")).lower() == "none"
    if not keywords.keys() & {"c", "color"}:
        if is_hollow:
            own["edgecolor"] = colours
        elif "facecolor" not in keywords:
            own["c"] = colours
    # A white rim would hide a marker that is only lines, and a wide one any marker.
    if is_hollow or keywords.keys() & {"marker", "edgecolor"}:
        own["linewidth"] = 1
    elif len(points) <= _MOST_RIMMED_POINTS and "linewidth" not in keywords:
        own |= {"edgecolor": "white", "linewidth": 0.5}
    markers = ax.scatter(*points.T, **(own | keywords))
    if colorbar and markers.get_array() is not None:
        _draw_colour_bar(ax, markers, keywords.get("label", ""))


def draw_field(ax: Any, surface: Surface, *, label: str, colorbar: bool, **keywords: Any) -> None:
    """Filled contours, with a colour bar."""
    from matplotlib.tri import Triangulation

    own: Keywords = {"cmap": "viridis", "zorder": 0.8}
    ticks = None
    if "levels" not in keywords:
        own["levels"], own["extend"], ticks = colour_scale(surface.values, keywords)
    is_rasterized = keywords.pop("rasterized", True)
    triangles = Triangulation(surface.points[:, 0], surface.points[:, 1], surface.cells)
    bands = ax.tricontourf(triangles, surface.values, **(own | keywords))
    bands.sticky_edges.x.clear()
    bands.sticky_edges.y.clear()
    bands.set_rasterized(is_rasterized)
    if colorbar:
        _draw_colour_bar(ax, bands, label, ticks)


def _draw_colour_bar(ax: Any, coloured: Any, label: str, ticks: list[float] | None = None) -> None:
    bar = ax.figure.colorbar(coloured, cax=ax.inset_axes((1.03, 0, 0.035, 1)), ticks=ticks)
    bar.set_label(label, parse_math=False, usetex=False)


def frame(ax: Any, rings: list[Array], units: str | None, title: str) -> None:
    """Show the whole of the rings to scale, along with whatever the axes already hold."""
    points = np.concatenate(rings)
    low, high = points.min(axis=0), points.max(axis=0)
    # A long, thin region still gets axes that are wide enough for their labels.
    slack = np.maximum((high - low).max() / 5 - (high - low), 0) / 2
    ax.update_datalim([low - slack, high + slack])
    ax.autoscale_view()
    ax.set_aspect("equal")
    ax.locator_params(nbins=6)
    planar = [f"{axis} ({units})" if units else axis for axis in "xy"]
    names = ["longitude", "latitude"] if units == "degree" else planar
    for axis, name in zip((ax.xaxis, ax.yaxis), names, strict=True):
        if not axis.get_label_text():
            axis.set_label_text(name, parse_math=False)
        if hasattr(formatter := axis.get_major_formatter(), "set_powerlimits"):
            formatter.set_powerlimits((-4, 8))  # map coordinates read best in full
            formatter.set_useOffset(bool((high - low).max() < 1e-6 * np.abs(points).max()))
    if not ax.get_title():
        ax.set_title(title)
