"""The things that pictures are made of.

Line widths and marker sizes are a matter of looks alone: each shrinks as a power of the number of items,
between the least that shows and the most that suits a plain figure.
"""

from __future__ import annotations

from typing import Any

import numpy as np
import shapely

from wam_geom.planar.geometries import polygon_parts
from wam_geom.plotting.style import Keywords
from wam_geom.support.arrays import Array
from wam_geom.views.surface import Surface

INK, FILL, PIECES, INTERIOR, BOUNDARY = "#22313f", "#e9f1f7", "#8ba3b8", "#1565a8", "#d1491f"
_NAME_COLOURS = ["#f2b134", "#4caf7d", "#a678c9", "#4fc3d9", "#ef8fb5", "#9c7a5b", "#b5c334", "#8a8a8a"]
"""Told apart from each other and from the nodes. Further names are not drawn."""
_MOST_NAME_LETTERS = 30
COLOUR_BANDS = 40
"""Enough to look smooth; more would need finer triangles."""
_MOST_VECTOR_ITEMS, _MOST_RIMMED_POINTS = 5000, 500
"""More items make a PDF slow to open, and are rasterised; on more markers, white rims hide the colour."""
_CONSTANT = 1e-9
"""Of its size: a field that varies less shows only the rounding of its fit."""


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
    ax: Any, points: Array, on_boundary: Array, weights: Array | None, keywords: Keywords
) -> None:
    """Markers, red on the boundary; their areas follow `weights`."""
    from matplotlib.colors import to_rgba_array

    size = np.full(len(points), np.clip(3000 / len(points) ** 0.9, 0.12, 24))
    if weights is not None:
        size *= np.clip(weights / weights.mean(), 0.15, 4)
    few = len(points) <= _MOST_RIMMED_POINTS
    own: Keywords = {
        "s": size,
        "linewidth": 1 if "marker" in keywords else 0.5 * few,
        "zorder": 3,
        "rasterized": len(points) > _MOST_VECTOR_ITEMS,
    }
    if not keywords.keys() & {"c", "color", "facecolor"}:
        own["c"] = to_rgba_array([INTERIOR, BOUNDARY])[on_boundary.astype(int)]
    if few and not keywords.keys() & {"marker", "facecolor"}:  # A rim would hide a marker that has no inside.
        own["edgecolor"] = "white"
    ax.scatter(*points.T, **(own | keywords))


def draw_field(ax: Any, surface: Surface, *, label: str, colorbar: bool, **keywords: Any) -> None:
    """Filled contours, with a colour bar."""
    from matplotlib.tri import Triangulation

    least, most = float(surface.values.min()), float(surface.values.max())
    limits = {"vmin": least, "vmax": most}
    for name in limits:
        given = keywords.get(name, getattr(keywords.get("norm"), name, None))
        limits[name] = limits[name] if given is None else float(given)
    own: Keywords = {"cmap": "viridis", "zorder": 0.8}
    ticks = None
    if "levels" not in keywords:
        own["levels"], ticks = _levels(limits["vmin"], limits["vmax"])
        # Values beyond the levels would be left blank.
        own["extend"] = ("neither", "min", "max", "both")[
            (least < limits["vmin"]) + 2 * (most > limits["vmax"])
        ]
    is_rasterized = keywords.pop("rasterized", True)
    triangles = Triangulation(surface.points[:, 0], surface.points[:, 1], surface.cells)
    bands = ax.tricontourf(triangles, surface.values, **(own | keywords))
    bands.sticky_edges.x.clear()
    bands.sticky_edges.y.clear()
    bands.set_rasterized(is_rasterized)
    if colorbar:
        bar = ax.figure.colorbar(bands, cax=ax.inset_axes((1.03, 0, 0.035, 1)), ticks=ticks)
        bar.set_label(label, parse_math=False, usetex=False)


def _levels(low: float, high: float) -> tuple[Array, list[float]]:
    """The limits of the colour bands, and the ticks of their bar."""
    from matplotlib.ticker import MaxNLocator

    size = max(abs(low), abs(high))
    if high - low <= _CONSTANT * size:
        return np.array([low - (size or 1) / 20, high + (size or 1) / 20]), [low]
    levels = np.linspace(low, high, COLOUR_BANDS + 1)
    levels[[0, -1]] += np.array([-1e-6, 1e-6]) * (high - low)
    return levels, [tick for tick in MaxNLocator(7).tick_values(low, high) if levels[0] <= tick <= levels[-1]]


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
