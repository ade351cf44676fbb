"""Cells with curved edges: their outlines, and the triangles that show them."""

from __future__ import annotations

import numpy as np

from wam_geom.cells.runs import taken_runs
from wam_geom.planar.curved.blending import CurvedTriangles
from wam_geom.planar.curved.cutting import Decomposition, decomposed
from wam_geom.planar.curved.elements import curved_triangles
from wam_geom.planar.curved.outlines import Outlines
from wam_geom.planar.curved.tracing import Tracing
from wam_geom.planar.topology import owned_sides
from wam_geom.planar.triangulation import PieceRequest, shapely_triangles
from wam_geom.support.arrays import Array


def curved_outlines(polygons: Array, tracing: Tracing | None) -> Outlines | None:
    """The outlines of the valid `polygons` that have a curved edge, if any has."""
    if tracing is None:
        return None
    sides, owner = owned_sides(polygons)
    chord = tracing.chord_of(sides)[0]
    curved = np.isin(
        np.arange(len(polygons)), owner[(chord >= 0) & tracing.spans.is_curved[tracing.span[chord]]]
    )
    return Outlines.of(np.where(curved, polygons, np.array(None)), tracing) if curved.any() else None


def straight_only(polygons: Array, outlines: Outlines | None) -> Array:
    """The `polygons`, with None in place of the curved cells."""
    if outlines is None:
        return polygons
    return np.where(np.isin(np.arange(len(polygons)), outlines.owners), np.array(None), polygons)


def curved_pieces(outlines: Outlines | None) -> Decomposition | None:
    """The pieces of the curved cells, which are the same whether or not Triangle is installed."""
    return None if outlines is None else decomposed(outlines, PieceRequest(triangulator="shapely"))


def renumbered(outlines: Outlines | None, cells: Array) -> Outlines | None:
    """The outlines of some `cells`, in any order and perhaps repeated, each numbered by its place there."""
    if outlines is None:
        return None
    offsets, rows = taken_runs(np.searchsorted(outlines.owner, np.arange(cells.max() + 2)), cells)
    owner = np.repeat(np.arange(len(cells)), np.diff(offsets))
    ring, part = (
        np.cumsum((np.diff(own[rows], prepend=-1) != 0) | (np.diff(owner, prepend=-1) != 0)) - 1
        for own in (outlines.ring, outlines.part)
    )
    return Outlines(outlines.spans.taken(rows), ring, part, owner, outlines.error) if len(rows) else None


def cell_triangles(polygons: Array, outlines: Outlines | None) -> CurvedTriangles | None:
    """Triangles that tile the cells and have their exact edges, if any of those is curved."""
    if outlines is None or not len(outlines.owners):
        return None
    straight = straight_only(polygons, outlines)
    return CurvedTriangles.joined(
        [CurvedTriangles.straight(*shapely_triangles(straight)), curved_triangles(outlines)]
    ).by_owner()
