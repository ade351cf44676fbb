"""`plot`: the picture of each kind of result."""

from __future__ import annotations

import numbers
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np

from wam_geom.arrays import Array
from wam_geom.cells.collection import Cells
from wam_geom.cells.outputs import CellPoints, CellRule
from wam_geom.cells.piecewise import PiecewisePolynomial
from wam_geom.errors import WamGeomError, require
from wam_geom.geometry.convert import as_domain
from wam_geom.geometry.domain import Domain, Pieces
from wam_geom.io.export import surface
from wam_geom.io.export.gather import check_not_all_skipped
from wam_geom.plotting import layers
from wam_geom.results.boundary import BoundaryRule
from wam_geom.results.bracket import sampled
from wam_geom.results.mesh import WAM
from wam_geom.results.nodes import Nodes
from wam_geom.results.polynomial import Polynomial
from wam_geom.results.rule import Rule

PICTURE_FORMATS = (".png", ".pdf", ".svg", ".jpg", ".jpeg", ".eps", ".tif", ".tiff", ".webp")
_TOLERANCE = 0.2 / layers.COLOUR_BANDS
_MAX_ADDED_TRIANGLES = 300_000
_MAX_ARROWS = 400


def plot(result: Any, ax: Any = None, *, field: int = 0, lebesgue: bool = False) -> Any:
    """Draw a result to scale. It needs the ``plot`` extra, and no display.

    Parameters
    ----------
    result
        Anything that `write` takes. Points on the boundary are red, the area of a rule's markers follows
        the weights, and a polynomial is a filled field (its real part, if it is complex).
    ax : matplotlib.axes.Axes, optional
        Where to draw. By default a new figure that pyplot does not know of.
    field : int
        Which field of a polynomial to draw, where it has several.
    lebesgue : bool
        For `Nodes`: draw their Lebesgue function under them.

    Returns
    -------
    matplotlib.axes.Axes
        Save it with ``ax.figure.savefig(path)``.

    Examples
    --------
    >>> import wam_geom as wg
    >>> wg.plot(wg.interpolation_nodes(wg.Disk(), 5)).get_title()
    '21 nodes of degree 5 (fekete)'
    """
    return _plot(result, ax, field, lebesgue, "value")


def check_picture(path: Path) -> None:
    """Refuse a picture that could not be saved."""
    if path.suffix.lower() not in PICTURE_FORMATS:
        raise WamGeomError(
            f"cannot draw {path}: its extension is not a picture format; use .png, .pdf or .svg"
        )
    require("matplotlib", "plot", "Plotting")


def save_picture(path: Path, result: Any, names: Sequence[str] | None = None) -> None:
    """Draw a result, or the first of its named fields, into a file."""
    ax = _plot(result, None, 0, False, names[0] if names else "value")
    ax.figure.savefig(path, dpi=150, bbox_inches="tight")


def _plot(result: Any, ax: Any, field: int, lebesgue: bool, label: str) -> Any:
    require("matplotlib", "plot", "Plotting")
    if ax is not None and not hasattr(ax, "tricontourf"):
        raise WamGeomError(f"ax must be one matplotlib Axes, not a {type(ax).__name__}")
    if lebesgue and not isinstance(result, Nodes):
        raise WamGeomError(
            "lebesgue=True draws the Lebesgue function of nodes; pass interpolation_nodes(...)"
        )
    count = result.shape[0] if isinstance(result, Polynomial | PiecewisePolynomial) and result.shape else 1
    if not isinstance(field, numbers.Integral) or not 0 <= field < count:
        raise WamGeomError(f"field must be a whole number from 0 to {count - 1}, not {field!r}")
    if isinstance(result, Cells | CellPoints | PiecewisePolynomial):
        return _plot_cells(result, ax, field, label)
    if not isinstance(result, Pieces | WAM | Nodes | Rule | BoundaryRule | Polynomial):
        result = as_domain(result)
    ax = _new_axes() if ax is None else ax
    domain = result if isinstance(result, Domain) else result.domain
    rings = layers.rings_of(domain._outline)
    layers.draw_fill(ax, rings)
    layers.draw_outline(ax, rings)
    if lebesgue:
        _draw_lebesgue_function(ax, result)
    title = (
        _draw_polynomial(ax, result, field, label) if isinstance(result, Polynomial) else _draw(ax, result)
    )
    layers.frame(ax, rings, domain.units, title)
    return ax


def _plot_cells(result: Cells | CellPoints | PiecewisePolynomial, ax: Any, field: int, label: str) -> Any:
    cells = result if isinstance(result, Cells) else result.cells
    rings = layers.rings_of(cells.geometries if isinstance(result, Cells) else result._polygons)
    rings = [ring for ring in rings if np.isfinite(ring).all()]
    check_not_all_skipped(len(rings))
    ax = _new_axes() if ax is None else ax
    layers.draw_fill(ax, rings)
    layers.draw_edges(ax, rings)
    title = _counted(len(cells), "cell")
    if isinstance(result, CellPoints):
        weights = result.weights if isinstance(result, CellRule) else None
        layers.draw_points(ax, result.points, result.on_boundary, weights)
        title = f"{_counted(len(result.points), 'node')} of degree {result.degree} on {title}"
    elif isinstance(result, PiecewisePolynomial):

        def f(cell: Array, points: Array) -> Array:
            values = result._on_cells(cell, points)
            return (values[..., field] if result.shape else values).real

        mesh = surface.linear_surface(*result._triangles(), f, _TOLERANCE, _MAX_ADDED_TRIANGLES)
        layers.draw_field(ax, mesh, label + " (real part)" * np.iscomplexobj(result._values))
        title = f"Degree {result.degree} on {title}"
    layers.frame(ax, rings, cells.units, title)
    return ax


def _new_axes() -> Any:
    from matplotlib.backends.backend_agg import FigureCanvasAgg
    from matplotlib.figure import Figure

    figure = Figure(figsize=(7.5, 6.5), layout="constrained")
    FigureCanvasAgg(figure)
    return figure.add_subplot()


def _counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'s' * (count != 1)}"


def _draw(ax: Any, result: Domain | Pieces | WAM | Nodes | Rule | BoundaryRule) -> str:
    """Draw what lies on the domain, and return the title."""
    if isinstance(result, Domain):
        return f"{_counted(result.parts, 'part')}, {_counted(result.holes, 'hole')}"
    if isinstance(result, Pieces | WAM):
        pieces = result if isinstance(result, Pieces) else result.pieces
        layers.draw_edges(ax, layers.rings_of(surface.piece_polygons(pieces)))
    if isinstance(result, Pieces):
        return _counted(len(result), "piece")
    if isinstance(result, BoundaryRule):
        layers.draw_points(ax, result.points, np.ones(len(result), bool))
        some = slice(None, None, len(result) // _MAX_ARROWS + 1)
        arrows = {"angles": "xy", "scale_units": "inches", "scale": 6, "width": 0.002, "color": layers.INK}
        ax.quiver(*result.points[some].T, *result.normals[some].T, **arrows)
        return f"Boundary rule of degree {result.degree}: {_counted(len(result), 'node')}"
    layers.draw_points(
        ax, result.points, result.on_boundary, result.weights if isinstance(result, Rule) else None
    )
    if isinstance(result, WAM):
        return f"WAM of degree {result.degree}: {_counted(len(result), 'point')}"
    noun = "cubature node" if isinstance(result, Rule) else "node"
    return f"{_counted(len(result), noun)} of degree {result.degree} ({result.method})"


def _draw_function(
    ax: Any, domain: Domain, f: surface.Function, label: str, colours: str, tolerance: float
) -> None:
    triangles = surface.small_triangles(domain)
    owner = np.zeros(len(triangles), int)
    layers.draw_field(
        ax, surface.linear_surface(triangles, owner, f, tolerance, _MAX_ADDED_TRIANGLES), label, colours
    )


def _draw_polynomial(ax: Any, p: Polynomial, field: int, label: str) -> str:
    coefficients = p._coefficients[:, field] if p.shape else p._coefficients
    part = Polynomial(p._space, coefficients.real, p.method)
    label = f"{label} (real part)" if np.iscomplexobj(coefficients) else label
    _draw_function(ax, p.domain, lambda _, xy: part(xy[..., 0], xy[..., 1]), label, "viridis", _TOLERANCE)
    return f"Degree {p.degree}, {p.method}"


def _draw_lebesgue_function(ax: Any, nodes: Nodes) -> None:
    def lebesgue_function(_: Array, points: Array) -> Array:
        values = sampled(nodes._space, nodes._operator.lebesgue_function, points.reshape(-1, 2))
        return values.reshape(points.shape[:2])

    # Following its many creases more closely than a colour band would cost much and show nothing.
    _draw_function(
        ax, nodes.domain, lebesgue_function, "Lebesgue function", "YlGnBu", 1 / layers.COLOUR_BANDS
    )
