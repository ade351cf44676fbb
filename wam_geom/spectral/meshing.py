"""Valid elements for a mesh or a domain: cut, check the Jacobians, and halve the curves where they fail."""

from __future__ import annotations

from dataclasses import replace
from importlib.util import find_spec
from typing import NamedTuple

import numpy as np

from wam_geom.cells.curved_edges import CurvedEdges
from wam_geom.cells.edges import Adjacency
from wam_geom.planar.curved.cutting import clear_of, with_quality_points
from wam_geom.planar.curved.outlines import Outlines
from wam_geom.planar.curved.spans import as_complex, as_xy
from wam_geom.planar.topology import cell_sides, distinct_edges, pair_keys
from wam_geom.planar.triangulation import PieceRequest, triangulate
from wam_geom.spectral.frame import Frame, Wires
from wam_geom.spectral.reference import reference_element
from wam_geom.spectral.splitting import CellSides, between_given_sides, without_flat_corners
from wam_geom.support.arrays import LARGE_BLOCK, Array, blocks
from wam_geom.support.checks import check_size
from wam_geom.support.errors import WamGeomError, format_point
from wam_geom.support.tolerances import SAME_IN_A_FILE, TINY

MIN_ANGLE = 28.0
"""For a domain's triangles, in degrees. Triangle reaches it with few more triangles than it needs for 20."""
CUSP = 1e-3
"""In radians: a corner this sharp counts as none. It is ten times the error of `Wires.angles`."""
GOOD_JACOBIAN, USABLE_JACOBIAN = 0.1, 1e-3
"""The smallest over the largest: for elements that are ours to shape; for the source's, or at the last."""
GOOD_ROUNDS, MAX_ROUNDS = 5, 14
"""Each round makes a curve four times flatter against its length, so the last fit a corner of `CUSP`."""
COARSEST_TURN, COARSEST_TURNS = np.radians(30), 12
"""What the sides on a circle turn through if no area is given, and their number."""
AREA_SHARE, QUAD_AREAS = 0.9, 2.4
"""Times `max_area`: what is asked of a triangle, and of one that will become three quadrilaterals.

They are below 1 and 3 to allow for the bulge of curved sides, and for the unequal thirds of a triangle.
"""
WITHOUT_MAPS = "or use cell_basis and cell_cubature, which need no map"


class Request(NamedTuple):
    degree: int
    max_area: float | None
    quads: bool


def frame_of_cells(table: Adjacency, request: Request) -> Frame:
    """Triangles and convex quadrilaterals stay as they are, if they are valid. `parents` are the cells."""
    if not len(table.cells):
        raise WamGeomError(
            "every cell is empty, so there is nothing to mesh; clip with a domain that meets them"
        )
    cells = CellSides(table)
    for round_ in range(MAX_ROUNDS):
        coarse, is_own = cells.frame()
        frame, failed = _finished(coarse, request, np.where(is_own, USABLE_JACOBIAN, _wanted(round_)))
        if not failed.any():
            return frame
        _refuse_cusps(coarse, failed & ~is_own, cells.sides)
        cells.whole[np.concatenate(coarse.parents)[failed]] = False
        cells.halve(_curved_sides(coarse, failed & ~is_own))
    raise _no_valid_element(coarse, failed)


def frame_of_domain(outlines: Outlines, request: Request) -> Frame:
    """Well-shaped triangles, or quadrilaterals made from them."""
    inner, has_triangle = np.empty((0, 2)), find_spec("triangle") is not None
    area = request.max_area and request.max_area * (QUAD_AREAS if request.quads else AREA_SHARE)
    if area is not None:
        outlines = _with_finer_curves(outlines, area)
    for round_ in range(MAX_ROUNDS):
        for _ in range(has_triangle * (1 + (round_ == 0 and outlines.spans.is_curved.any()))):
            outlines, inner = with_quality_points(
                outlines, PieceRequest(max_area=area, min_angle=MIN_ANGLE), inner
            )
        spans = replace(outlines.spans, source=np.arange(len(outlines.spans)))
        triangles = as_complex(triangulate(outlines.polygons()[0], PieceRequest(), clear_of(spans, inner)))
        vertices, numbers = np.unique(np.r_[triangles.ravel(), spans.ends.ravel()], return_inverse=True)
        corners, rim = numbers[: triangles.size].reshape(-1, 3), numbers[triangles.size :].reshape(-1, 2)
        curved = np.flatnonzero(spans.is_curved)
        curves = CurvedEdges(replace(outlines, spans=spans)) if len(curved) else None
        wires = Wires(vertices, curves, rim[curved], curved, np.tile([0.0, 1.0], (len(curved), 1)))
        wires, corners, _ = without_flat_corners(wires, corners, rim)
        coarse = Frame(
            wires, (corners, np.empty((0, 4), int)), (np.zeros(len(corners), int), np.empty(0, int))
        )
        is_large = coarse.areas() > (area or np.inf) / AREA_SHARE
        if has_triangle and round_ < GOOD_ROUNDS and is_large.any():
            failed = is_large
        else:
            frame, failed = _finished(coarse, request, np.full(len(corners), _wanted(round_)))
            if not failed.any():
                return frame
            _refuse_cusps(coarse, failed, rim)
        halve = np.isin(pair_keys(rim), pair_keys(_curved_sides(coarse, failed)))
        outlines = outlines.with_spans(*spans.divided(1 + halve)[:2]).made_faithful()
    raise _no_valid_element(coarse, failed)


def _with_finer_curves(outlines: Outlines, area: float) -> Outlines:
    """Halve the curves each time that `area` is quartered, even where their elements are already smaller.

    The error of a curved element depends on the angle that its side turns through, so small holes would
    otherwise stall convergence. Halving starts where the area asks for an element for each `COARSEST_TURN`.
    """
    spans = outlines.spans
    turns = 8 * spans.sag / np.abs(spans.chords) / COARSEST_TURN  # exact for a flat arc
    parts = turns * np.sqrt(outlines.areas()[0] / area / max(turns.sum(), COARSEST_TURNS))
    counts = 2 ** np.log2(parts.clip(1)).round().astype(int)
    return outlines.with_spans(*spans.divided(counts)[:2]).made_faithful()


def _wanted(round_: int) -> float:
    return GOOD_JACOBIAN if round_ < GOOD_ROUNDS else USABLE_JACOBIAN


def _finished(coarse: Frame, request: Request, wanted: Array) -> tuple[Frame, Array]:
    """The frame subdivided as requested, and which coarse elements have a part with too poor a Jacobian."""
    three, four = np.split(np.arange(len(wanted)), [len(coarse.corners[0])])
    frame = replace(coarse, parents=(three, four))
    if (failed := _jacobian_ratios(frame, request.degree) < wanted).any():
        return frame, failed
    if request.quads and len(three):
        frame = frame.subdivided(quads=True)
    while request.max_area is not None and (areas := frame.areas()).max() > request.max_area:
        elements = len(areas) * max(4, areas.max() / request.max_area)
        check_size("the mesh", points=elements * request.degree**2, remedy="Use a larger max_area")
        frame = frame.subdivided(quads=False)
    if len(parents := np.concatenate(frame.parents)) > len(wanted):
        failed[
            parents[_jacobian_ratios(frame, request.degree) < np.minimum(wanted, USABLE_JACOBIAN)[parents]]
        ] = True
    cell = np.concatenate(coarse.parents)
    return replace(frame, parents=(cell[frame.parents[0]], cell[frame.parents[1]])), failed


def _jacobian_ratios(frame: Frame, degree: int) -> Array:
    """For each element, the smallest Jacobian of its map of that degree over the largest."""
    found = []
    for corners in frame.corners:
        ratios, is_curved = np.empty(len(corners)), (frame.wires.find(cell_sides(corners)) >= 0).any(axis=1)
        for rows, order in (np.flatnonzero(~is_curved), 1), (np.flatnonzero(is_curved), degree):
            if not len(rows):
                continue
            element = reference_element(corners.shape[1], order)
            # A Jacobian has twice the degree, and twice as many samples again bound it to a factor of two.
            _, along, across = element.shapes(element.grid(4 * order - 3))
            for part in blocks(len(rows), LARGE_BLOCK // len(along)):
                nodes = frame.wires.placed(element, corners[rows[part]], element.nodes)
                jacobians = (
                    ((nodes - nodes[:, :1]) @ along.T).conj() * ((nodes - nodes[:, :1]) @ across.T)
                ).imag
                ratios[rows[part]] = jacobians.min(axis=1) / np.abs(jacobians).max(axis=1).clip(TINY)
        # A straight element is as good as it can be, whatever its shape.
        found.append(np.where(~is_curved & (ratios > SAME_IN_A_FILE), 1, ratios))
    return np.concatenate(found)


def _curved_sides(frame: Frame, chosen: Array) -> Array:
    masks = np.split(chosen, [len(frame.corners[0])])
    sides = np.concatenate(
        [cell_sides(own[mask]).reshape(-1, 2) for own, mask in zip(frame.corners, masks, strict=True)]
    )
    return distinct_edges(sides[frame.wires.find(sides) >= 0])[0]


def _refuse_cusps(frame: Frame, failed: Array, given: Array) -> None:
    triangles = frame.corners[0][failed[: len(frame.corners[0])]]
    cusps = triangles[(np.abs(frame.wires.angles(triangles)) < CUSP) & between_given_sides(triangles, given)]
    if len(cusps):
        raise WamGeomError(
            f"the boundary has a cusp at {format_point(as_xy(frame.wires.vertices[cusps[0]]))}, where no "
            f"element can have a positive Jacobian. Cut the cusp off or move the curves apart; {WITHOUT_MAPS}"
        )


def _no_valid_element(frame: Frame, failed: Array) -> WamGeomError:
    corner = np.concatenate([own[:, 0] for own in frame.corners])[failed][0]
    return WamGeomError(
        f"no valid element fits near {format_point(as_xy(frame.wires.vertices[corner]))}: the region is too "
        f"thin or too sharply curved there. Widen it; {WITHOUT_MAPS}"
    )
