"""`clip`: the exact part of each cell that lies in a domain."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

import numpy as np
import shapely

from wam_geom.cells.collection import Cells, as_cells, features_of, screen
from wam_geom.cells.curved import curved_outlines
from wam_geom.cells.slivers import without_inside
from wam_geom.domains.domain import as_domain, region_of
from wam_geom.inputs.crs import common_system
from wam_geom.inputs.features import merged_names
from wam_geom.planar.curved.arrangement import Arrangement
from wam_geom.planar.curved.outlines import Outlines
from wam_geom.planar.curved.spans import Spans
from wam_geom.planar.geometries import CURVE_AREA_ERROR, thickness

CUT = "cut"


def clip(cells: Any, domain: Any) -> Cells:
    """Cut cells to a region, keeping the part of each that lies inside it.

    Curved edges stay exact. Use it to fit a background grid to a shape, as cut-cell methods do.

    Parameters
    ----------
    cells : Cells, meshio.Mesh, GeoDataFrame or sequence of polygons or domains
        The cells of a mesh, or the features of a layer.
    domain : Domain, or anything that `as_domain` takes
        The region.

    Returns
    -------
    Cells
        One for each input cell, in order and with its data. A cell outside the domain is empty: it gets no
        nodes, integrates to 0, and causes no warning. A cell that is cut may have several parts. In
        ``edges.tags``, the boundary that clipping made is named "cut"; the names of both inputs stay.

    Examples
    --------
    >>> import shapely, wam_geom as wg
    >>> cells = wg.clip([shapely.box(0, 0, 2, 2), shapely.box(2, 0, 4, 2)], wg.Disk())
    >>> wg.cell_cubature(cells, 2).integrate(lambda x, y: 4).round(12).tolist()
    [3.14159265359, 0.0]
    """
    cells, domain = as_cells(cells), as_domain(domain)
    crs, units = common_system([cells, domain])
    features, region = features_of(cells), region_of(domain).tiled()
    empty = without_inside(cells.geometries)
    polygons, bad = screen(cells, True, empty)
    spans, curved = region.spans().tamed()[0], curved_outlines(polygons, features.curves)

    # Only cells that the boundary may reach need cutting; curved ones are redrawn along with them.
    is_cut = np.zeros(len(cells), dtype=bool)
    is_cut[shapely.STRtree(polygons).query(spans.lines(), "dwithin", spans.sag + 4 * spans.rounding)[1]] = (
        True
    )
    if curved is not None:
        is_cut[curved.owners] = True
    whole = np.flatnonzero(~is_cut & ~shapely.is_missing(polygons))
    kept = whole[region.contains(shapely.get_coordinates(shapely.point_on_surface(polygons[whole])))]
    clipped = np.full(len(cells), shapely.Polygon(), dtype=object)
    clipped[kept], clipped[list(bad)] = polygons[kept], cells.geometries[list(bad)]

    tracing, error = None, max(cells.boundary_error, domain.boundary_error)
    names = [features.named_lines, domain.__features__().named_lines]
    if len(cut := np.flatnonzero(is_cut)):
        outlines = Outlines.of(polygons[cut], features.curves)
        chord_error = (
            CURVE_AREA_ERROR / 2 * min(np.median(thickness(polygons[cut])), thickness(region.coarse_outline))
        )
        arrangement = Arrangement(Spans.joined([outlines.spans, spans]), chord_error)
        inside = arrangement.windings(np.r_[outlines.owner, np.full(len(spans), len(cut))], len(cut) + 1) > 0
        clipped[cut] = arrangement.polygons(inside[:, :-1].multiply(inside[:, [len(cut)]].toarray()))
        clipped[cut[without_inside(clipped[cut])]] = shapely.Polygon()
        names.append({CUT: _new_boundary(arrangement, len(outlines.spans))})
        tracing, error = (
            arrangement.tracing if arrangement.tracing.spans.is_curved.any() else None,
            error + arrangement.error,
        )
    return Cells(
        replace(
            features,
            geometries=clipped,
            crs=crs,
            units=units,
            curves=tracing,
            boundary_error=error,
            is_clipped=True,
            named_lines=merged_names(names),
        )
    )


def _new_boundary(arrangement: Arrangement, of_cells: int) -> Spans:
    """The domain's spans, which follow the cells' own, less those along the boundary of the mesh."""
    span, is_cell = arrangement.tracing.span[arrangement.chord], arrangement.given < of_cells
    cells_beside = np.bincount(arrangement.chord, is_cell)[arrangement.chord]
    return arrangement.tracing.spans.taken(np.unique(span[~is_cell & (cells_beside != 1)]))
