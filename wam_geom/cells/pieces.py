"""The pieces of all the cells of a mesh, straight or curved: in stacks by cell, or in groups by kind."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
import shapely

from wam_geom.cells.collection import Cells, curved_pieces_of, shapes_of
from wam_geom.cells.curved import straight_only
from wam_geom.cells.stacks.cutting import cut_into_pieces, polygon_stacks, stacked_pieces
from wam_geom.cells.stacks.stack import Stack
from wam_geom.pieces.bilinear import Bilinear
from wam_geom.pieces.group import PieceGroup
from wam_geom.pieces.ruled import Ruled, grid_classes, growth_of
from wam_geom.planar.curved.cutting import Decomposition
from wam_geom.planar.curved.outlines import Outlines
from wam_geom.planar.curved.spans import DEGREE
from wam_geom.support.arrays import CACHE_BLOCK, Array, groups
from wam_geom.support.checks import MAX_PIECES, dimension


def cell_stacks(cells: Cells, degree: int) -> Iterator[Stack]:
    """Each cell that is not empty, in stacks whose tables of polynomials of `degree` suit the cache."""
    (polygons, outlines), curved, size = shapes_of(cells), curved_pieces_of(cells), dimension(degree)
    if outlines is not None and curved is not None:
        yield from stacked_pieces(outlines.owners, curved, MAX_PIECES, (degree + DEGREE) ** 2 * size)
    if len(straight := _straight_cells(polygons, outlines)):
        per_piece = (degree + 2) ** 2 * size
        for stack in polygon_stacks(polygons[straight], per_piece, CACHE_BLOCK, check_areas=False):
            yield replace(stack, cells=straight[stack.cells])


def piece_groups(
    polygons: Array, outlines: Outlines | None, curved: Decomposition | None
) -> Iterator[tuple[PieceGroup, Array]]:
    """Groups that share a Gauss rule, and each piece's cell. `curved` has the pieces of the `outlines`."""
    if curved is not None:
        yield Bilinear.from_triangles(curved.triangles), curved.owner
        growth = growth_of(curved.ruled, curved)
        for _, alike in groups(grid_classes(growth)):
            yield Ruled.of(curved.ruled.taken(alike), growth[alike]), curved.ruled.owner[alike]
    if len(straight := _straight_cells(polygons, outlines)):
        corners, cell, _ = cut_into_pieces(polygons[straight])
        yield Bilinear(corners), straight[cell]


def _straight_cells(polygons: Array, outlines: Outlines | None) -> Array:
    return np.flatnonzero(~shapely.is_missing(straight_only(polygons, outlines)))
