"""Cutting many small cells at once, into stacks of cells with equally many pieces."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np
import shapely

from wam_geom.cells.stacks.stack import CurvedStack, Stack
from wam_geom.pieces.bilinear import Bilinear
from wam_geom.pieces.ruled import Ruled, grid_classes, growth_of
from wam_geom.planar.curved.cutting import Decomposition, RuledParts, decomposed
from wam_geom.planar.curved.outlines import Outlines
from wam_geom.planar.curved.spans import Spans, as_complex
from wam_geom.planar.topology import owned_sides
from wam_geom.planar.triangulation import PieceRequest, shapely_triangles
from wam_geom.support.arrays import LARGE_BLOCK, Array, blocks, cross, groups, ragged_range
from wam_geom.support.errors import collected_warnings
from wam_geom.support.tolerances import ACCURATE

STACK_NUMBERS = LARGE_BLOCK // 2
"""The size of a stack's table of basis values: half a block, since a check holds a second table."""


def cut_into_pieces(polygons: Array) -> tuple[Array, Array, Array]:
    """Corners ``(pieces, 4, 2)`` ordered by cell, each piece's cell, and which cells are convex.

    A convex cell becomes a fan of quadrilaterals, which need half the points of its triangles.
    """
    sides, owner = owned_sides(polygons)
    counts = np.bincount(owner, minlength=len(polygons))
    starts = np.cumsum(counts) - counts
    following = starts[owner] + (ragged_range(counts)[1] + 1) % counts[owner]
    along = sides[:, 1] - sides[:, 0]
    dents = (cross(along, along[following]) < 0) | (sides[:, 1] != sides[following, 0]).any(axis=1)
    rings = shapely.get_num_geometries(polygons) + shapely.get_num_interior_rings(polygons)
    # Taking out a part copies it, so plain polygons are spared.
    wrapped = shapely.get_type_id(polygons) != shapely.GeometryType.POLYGON
    rings[wrapped] += shapely.get_num_interior_rings(shapely.get_geometry(polygons[wrapped], 0))
    convex = (np.bincount(owner, dents, len(polygons)) == 0) & (rings == 1)

    cell, place = ragged_range((counts - 1) // 2 * convex)
    fan = np.minimum(2 * place[:, None] * [0, 1, 1, 1] + [0, 1, 2, 3], counts[cell, None] - 1)
    others = np.flatnonzero(~convex)
    triangles, which = shapely_triangles(polygons[others])
    corners = np.concatenate([sides[starts[cell, None] + fan, 0], Bilinear.from_triangles(triangles).data])
    cell = np.concatenate([cell, others[which]])
    order = np.argsort(cell, kind="stable")
    return corners[order], cell[order], convex


def polygon_stacks(
    polygons: Array, numbers_per_piece: int, most_numbers: int = STACK_NUMBERS, *, check_areas: bool = True
) -> Iterator[Stack]:
    """Stacks of straight cells, whose tables hold at most about `most_numbers`.

    With `check_areas`, a cell whose pieces miss its area is in none.
    """
    corners, cell, convex = cut_into_pieces(polygons)
    counts = np.bincount(cell, minlength=len(polygons))
    starts, wanted = np.cumsum(counts) - counts, np.arange(len(polygons))
    if check_areas:
        doubled = np.abs(cross(corners[:, 2] - corners[:, 0], corners[:, 3] - corners[:, 1]))
        areas = np.bincount(cell, doubled / 2, len(polygons))
        wanted = wanted[(counts > 0) & np.isclose(areas, shapely.area(polygons), rtol=ACCURATE, atol=0)]
    for (count, is_convex), alike in groups(counts[wanted], convex[wanted]):
        for part in blocks(len(alike), most_numbers // (count * numbers_per_piece)):
            cells = wanted[alike[part]]
            yield Stack(cells, corners[starts[cells, None] + np.arange(count)], bool(is_convex))


def curved_stacks(outlines: Outlines, most_pieces: int, numbers_per_piece: int) -> Iterator[CurvedStack]:
    """Stacks of the cells that have equally many pieces, at most so many, and need equally fine grids."""
    with collected_warnings() as doubts:
        pieces = decomposed(outlines, PieceRequest(triangulator="shapely"))
    if doubts:  # each cell reports for itself when it is solved alone
        return
    yield from stacked_pieces(outlines.owners, pieces, most_pieces, numbers_per_piece)


def stacked_pieces(
    owners: Array, pieces: Decomposition, most_pieces: int, numbers_per_piece: int
) -> Iterator[CurvedStack]:
    """Like `curved_stacks`, for cells that are already cut into `pieces`."""
    corners = as_complex(pieces.triangles)
    parts = RuledParts.joined(
        [pieces.ruled, RuledParts.cones(Spans.straight(corners[:, :2]), corners[:, 2], pieces.owner)]
    )
    parts = parts.taken(np.argsort(parts.owner, kind="stable"))
    growth, starts = growth_of(parts, pieces), np.searchsorted(parts.owner, owners)
    counts = np.diff(starts, append=len(parts.owner))
    few = np.flatnonzero((counts > 0) & (counts <= most_pieces))
    classes = grid_classes(np.maximum.reduceat(growth, starts[counts > 0]))[counts[counts > 0] <= most_pieces]
    for (count, _), alike in groups(counts[few], classes.astype(int)):
        for part in blocks(len(alike), STACK_NUMBERS // (count * numbers_per_piece)):
            rows = (starts[few[alike[part]], None] + np.arange(count)).ravel()
            ruled = Ruled.of(parts.taken(rows), growth[rows])
            yield CurvedStack(
                owners[few[alike[part]]], ruled.chords.data.reshape(-1, count, 4, 2), False, ruled
            )
