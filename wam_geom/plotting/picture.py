"""`plot`: the picture of a result's view."""

from __future__ import annotations

import io
import math
import numbers
from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from wam_geom.domains.domain import view_of
from wam_geom.plotting import artists
from wam_geom.plotting.colour_scale import COLOUR_BANDS
from wam_geom.plotting.style import Keywords, Style, sorted_style
from wam_geom.support.arrays import Array, blocks
from wam_geom.support.errors import WamGeomError, require
from wam_geom.views import surface
from wam_geom.views.elements import Elements
from wam_geom.views.view import Areas, Field, Points, View, check_not_all_skipped

PICTURE_FORMATS = (".png", ".pdf", ".svg", ".jpg", ".jpeg", ".eps", ".tif", ".tiff", ".webp")
_SIZE = (7.5, 6.5)
_BAND_SHARE = 0.2
"""Of a colour band: an error that bends no contour visibly."""
_MAX_ADDED_TRIANGLES = 300_000
"""About one for every few pixels of a saved picture; more would take time and show nothing."""
_MAX_ARROWS = 400
"""More normals would merge into a band."""
_VALUES_AT_ONCE = 2**22
"""All fields are evaluated to draw one, so they come in batches of 32 MB."""


def plot(
    result: Any,
    ax: Any = None,
    *,
    field: int = 0,
    lebesgue: bool = False,
    title: str | None = None,
    colorbar: bool = True,
    figsize: tuple[float, float] | None = None,
    **keywords: Any,
) -> Any:
    """Draw a result to scale. It needs the ``plot`` extra, and no display.

    In a notebook, a result shows this picture by itself, unless it has more than 20,000 points or cells or
    would take more than a few seconds to draw.

    Parameters
    ----------
    result
        Anything that `write` takes. Points on the boundary are red, the area of a rule's markers follows
        the weights, and a polynomial is a filled field (its real part, if it is complex). A spectral mesh
        shows its elements, nodes and named boundaries.
    ax : matplotlib.axes.Axes, optional
        Where to draw. By default a new figure that pyplot does not know of; a notebook shows it. For a
        window, pass ``plt.gca()`` and call ``plt.show()``.
    field : int
        Which field of a polynomial to draw, where it has several.
    lebesgue : bool
        For `Nodes`: draw their Lebesgue function under them. Its value at a point is the most by which
        interpolation can magnify errors in the data there.
    title : str, optional
        By default the axes' own title, or else a description of the result.
    colorbar : bool
        Whether a field, or points that are coloured by values with ``c``, get a colour bar.
    figsize : (float, float), optional
        The size of a new figure, in inches.
    **keywords
        matplotlib's usual keywords and their short forms. Points take those of ``scatter``, such as
        ``color``, ``c``, ``s``, ``markersize`` and ``marker``. A field takes ``cmap``, ``levels``, ``norm``,
        ``vmin``, ``vmax`` and ``extend``. Without points, ``color``, ``edgecolor``, ``linewidth`` and
        ``linestyle`` style the outline and the edges, and ``facecolor`` and ``hatch`` the inside.
        Cells and pieces take ``c``, with a number for each, and a colour scale as fields do.
        ``alpha``, ``zorder`` and ``label`` go to the points, or else the field, or else the lines.

    Returns
    -------
    matplotlib.axes.Axes
        Save it with ``ax.figure.savefig(path)``.

    See Also
    --------
    write : Files for ParaView and GIS programs.

    Examples
    --------
    >>> import wam_geom as wg
    >>> wg.plot(wg.interpolation_nodes(wg.Disk(), 5)).get_title()
    '21 nodes of degree 5 (fekete)'
    """
    require("matplotlib", "plot", "Plotting")
    if ax is not None and not hasattr(ax, "tricontourf"):
        raise WamGeomError(f"ax must be one matplotlib Axes, not a {type(ax).__name__}")
    if ax is not None and figsize is not None:
        raise WamGeomError("figsize is the size of a new figure; leave out either it or ax")
    view = view_of(result)
    if lebesgue and view.lebesgue_function is None:
        raise WamGeomError(
            "lebesgue=True draws the Lebesgue function of nodes; pass interpolation_nodes(...)"
        )
    count = math.prod(view.field_shape or ())
    if not isinstance(field, numbers.Integral) or not 0 <= field < count:
        raise WamGeomError(f"field must be a whole number from 0 to {count - 1}, not {field!r}")
    is_field = view.field_shape is not None
    has_markers = isinstance(view.content, Points | Elements) and not is_field
    has_cells = isinstance(view.content, Areas) and view.edges is not None
    style = sorted_style(
        keywords, colorbar, has_markers=has_markers, has_bands=is_field or lebesgue, has_cells=has_cells
    )
    ax = _new_axes(figsize or _SIZE) if ax is None else ax
    _draw(ax, view, field, lebesgue, style)
    if title is not None:
        ax.set_title(title)
    return ax


def plain_png(view: View, size: tuple[float, float]) -> bytes:
    """The picture that `plot` draws by default, in a figure of so many inches."""
    require("matplotlib", "plot", "Plotting")
    ax = _new_axes(size)
    _draw(ax, view, 0, False, Style(colorbar=True))
    return _as_png(ax.figure)


def _as_png(figure: Any) -> bytes:
    """The figure as a notebook shows it."""
    figure.savefig(buffer := io.BytesIO(), format="png", bbox_inches="tight")
    return buffer.getvalue()


def check_picture(path: Path) -> None:
    """Refuse a picture that could not be saved."""
    if path.suffix.lower() not in PICTURE_FORMATS:
        raise WamGeomError(
            f"cannot draw {path}: its extension is not a picture format; use .png, .pdf or .svg"
        )
    require("matplotlib", "plot", "Plotting")


def save_picture(path: Path, result: Any, names: Sequence[str] | None = None) -> None:
    """Draw a result, or the first of its named fields, into a file."""
    ax = plot(result, label=names[0]) if names else plot(result)
    ax.figure.savefig(path, dpi=150, bbox_inches="tight")


def _draw(ax: Any, view: View, field: int, lebesgue: bool, style: Style) -> None:
    content = view.content
    shapes = None if view.edges is None else view.edges()
    edges = [ring for ring in artists.rings_of(shapes) if np.isfinite(ring).all()]
    rings = artists.rings_of(view.outline) or edges
    check_not_all_skipped(len(rings))
    artists.draw_fill(ax, rings, style.fill)
    if style.cells and shapes is not None:
        artists.draw_cell_values(ax, shapes, colorbar=style.colorbar, **style.cells)
    if view.outline is not None:
        artists.draw_outline(ax, rings, style.lines)
    if edges:  # One entry in a legend is enough.
        artists.draw_edges(ax, edges, style.lines | ({} if view.outline is None else {"label": None}))
    if lebesgue and view.lebesgue_function is not None:
        # Following its many creases more closely than a colour band would cost much and show nothing.
        own: Keywords = {"label": "Lebesgue function", "cmap": "YlGnBu", "colorbar": style.colorbar}
        artists.draw_field(ax, _surface(view.lebesgue_function, 0, 1), **(own | style.bands))
    if isinstance(content, Field):
        _draw_field(ax, _surface(content, field, _BAND_SHARE), content.is_complex, style)
    elif isinstance(content, Points):
        # The Lebesgue function has the one place for a colour bar.
        _draw_points(ax, content, replace(style, colorbar=style.colorbar and not lebesgue))
    elif isinstance(content, Elements):
        _draw_elements(ax, content, field, style)
    artists.frame(ax, rings, view.metadata["units"], view.title)


def _new_axes(size: tuple[float, float]) -> Any:
    from matplotlib.backends.backend_agg import FigureCanvasAgg
    from matplotlib.figure import Figure

    figure = Figure(figsize=size, layout="constrained")
    FigureCanvasAgg(figure)
    ax: Any = figure.add_subplot()
    ax._repr_png_ = partial(_as_png, figure)  # A notebook shows only pyplot's figures by itself.
    return ax


def _draw_field(ax: Any, triangles: surface.Surface, is_complex: bool, style: Style) -> None:
    label = f"{style.bands.get('label', 'value')}{' (real part)' * is_complex}"
    keywords: Keywords = style.bands | {"label": label, "colorbar": style.colorbar}
    artists.draw_field(ax, triangles, **keywords)


def _draw_points(ax: Any, content: Points, style: Style) -> None:
    on_boundary, weights = content.arrays["on_boundary"], content.arrays.get("weight")
    artists.draw_points(ax, content.points, on_boundary, weights, style.markers, colorbar=style.colorbar)
    if "normal" in content.arrays:
        some = slice(None, None, len(content.points) // _MAX_ARROWS + 1)
        arrows = {"angles": "xy", "scale_units": "inches", "scale": 6, "width": 0.002, "color": artists.INK}
        ax.quiver(*content.points[some].T, *content.arrays["normal"][some].T, **arrows)


def _draw_elements(ax: Any, content: Elements, field: int, style: Style) -> None:
    """A field; or else the nodes and the named boundaries."""
    if content.values is not None:
        column = content.values.reshape(len(content.points), -1)[:, field]
        points, triangles, values = content.smooth_triangles(column.real)
        owners = np.zeros(len(triangles), int)
        _draw_field(ax, surface.Surface(points, triangles, owners, values), np.iscomplexobj(column), style)
        return
    on_boundary = np.isin(np.arange(len(content.points)), content.edge_nodes[content.rim])
    artists.draw_points(ax, content.points, on_boundary, None, style.markers, colorbar=style.colorbar)
    along = content.edge_nodes[:, np.r_[0, 2 : content.degree + 1, 1]]
    artists.draw_named_lines(
        ax, {name: content.points[along[edges]] for name, edges in content.boundaries.items()}
    )


def _surface(content: Field, field: int, bands: float) -> surface.Surface:
    """Triangles that follow the real part of one field to within so many colour `bands`."""

    def real_part(owner: Array, points: Array) -> Array:
        parts = blocks(len(points), _VALUES_AT_ONCE // math.prod(content.shape))
        column = (..., field) if content.shape else ...
        return np.concatenate([content.values(owner[p], points[p])[column].real.copy() for p in parts])

    return surface.linear_surface(
        *content.linear_start(), real_part, bands / COLOUR_BANDS, _MAX_ADDED_TRIANGLES
    )
