"""Read the rows of a table as the vertices of one or more outlines, airfoil layouts included."""

from __future__ import annotations

import re
from pathlib import Path

import numpy as np
import shapely

from wam_geom.inputs.crs import LON_LAT
from wam_geom.inputs.features import Features
from wam_geom.io.read.options import ReadOptions
from wam_geom.io.read.systems import could_be_lon_lat
from wam_geom.io.read.tables.parsing import read_table
from wam_geom.io.read.tables.table import Table
from wam_geom.planar.geometries import object_array
from wam_geom.planar.nesting import closed_ring, nest
from wam_geom.planar.repair import SAMPLED_EDGES
from wam_geom.support.arrays import Array
from wam_geom.support.columns import plain_name
from wam_geom.support.errors import WamGeomError, format_point, warn

_RING_COLUMN = re.compile(
    r"(vertex )?(part ring|ring|part|poly(gon)?|loop|hole|shape|contour|l[123]) ?(id|n[or]|index)?"
)
_LABEL_COLUMN = re.compile(r"f?id|name|label|group|piece|feature( id)?")
_SLACK, _END_GAP = 0.01, 0.05
"""Of an airfoil's chord: how far a point may stray or step back, and how far apart its surfaces may end.

They admit rounded tables and blunt edges; wider ones would take other outlines for airfoils.
"""
_FEWEST_SCATTERED, _TANGLE_LENGTH, _CROSSED_SHARE = 20, 3, 0.1
"""A tangle has so many rows, is so many times as long as its hull, and has this share of its sides crossed.

Our own tables of nodes, rules and fields pass them. An outline with a few faults does not, and is repaired.
"""


def read_outline_table(path: Path, options: ReadOptions) -> Features:
    """Return the parts that the outlines in a table bound."""
    table = read_table(path)
    points = table.points()
    if len(points) < 3:
        raise WamGeomError(
            f"The table has {len(points)} row(s) of coordinates, and an outline needs at least three. "
            "Give one vertex on each row, with x and y in columns."
        )
    table.warn_of_column_choice()
    has_header = table.names is not None and path.suffix.lower() != ".dat"
    airfoil = _two_surface_airfoil(points, has_header=has_header)
    outlines = _outlines(table, points) if airfoil is None else [airfoil]
    if len(outlines) == 1 and _is_scattered(outlines[0]):
        raise WamGeomError(
            f"Joined in order, the {len(points):,} rows run to and fro across one another, so they are "
            "scattered points and no outline. Give the vertices in order round the boundary; for values at "
            "points, use fit."
        )
    nesting = nest(object_array([closed_ring(outline) for outline in outlines]))
    if len(nesting.overlaps):
        warn(f"Outlines in the table overlap near {format_point(nesting.overlaps[0])}; they were united.")
    if not table.is_lon_lat():
        return Features(nesting.polygons, units=table.units())
    if could_be_lon_lat(nesting.polygons):
        return Features(nesting.polygons, crs=LON_LAT, units="degree")
    warn("The longitude and latitude columns are out of range for degrees. Check that they are not swapped.")
    return Features(nesting.polygons)


def _is_scattered(points: Array) -> bool:
    """Whether the path is long, as a tangle is, and many in a sample of its sides cross another."""
    if len(points) < _FEWEST_SCATTERED or not np.isfinite(points).all():
        return False
    ring = closed_ring(points)
    if ring.length < _TANGLE_LENGTH * ring.convex_hull.length or ring.is_simple:
        return False
    corners = shapely.get_coordinates(shapely.remove_repeated_points(ring))
    sides = shapely.linestrings(np.stack([corners[:-1], corners[1:]], axis=1))
    sample = sides[np.linspace(0, len(sides) - 1, SAMPLED_EDGES).astype(int)]
    crossed = np.unique(shapely.STRtree(sides).query(sample, "crosses")[0])
    return len(crossed) >= _CROSSED_SHARE * len(sample)


def _two_surface_airfoil(points: Array, *, has_header: bool) -> Array | None:
    """Join upper and lower surfaces that run the same way, as in Lednicer's layout, into one outline."""
    counts, rest = points[0], points[1:]
    if not has_header and (counts >= 3).all() and (counts % 1 == 0).all():
        adds_up = counts.sum() == len(rest)
        joined = _join_surfaces(rest)
        if adds_up and joined is not None:
            return joined
        # No airfoil has a vertex this far above its chord.
        if counts[1] > 2 * np.abs(rest).max() and (joined is not None or _starts_at_leading_edge(rest)):
            if joined is None or abs(counts.sum() - len(rest)) > 1:
                raise WamGeomError(
                    f"The airfoil's header announces {counts[0]:.0f} and {counts[1]:.0f} points, but "
                    f"{len(rest)} follow, or they do not form two surfaces. Complete the file or correct it."
                )
            return joined
    return None if closed_ring(points).is_simple else _join_surfaces(points)


def _starts_at_leading_edge(points: Array) -> bool:
    return len(points) > 4 and np.abs(points[0]).max() < _SLACK and np.abs(points).max() < 1 + _SLACK


def _join_surfaces(points: Array) -> Array | None:
    if len(points) < 6:
        return None
    steps = np.diff(points[:, 0])
    jump = int(np.argmax(np.abs(steps)))
    chord = np.ptp(points[:, 0])
    first, second = points[: jump + 1], points[jump + 1 :]
    one_way = (np.delete(steps, jump) * np.sign(steps[jump]) <= _SLACK * chord).all()
    if (
        min(len(first), len(second)) < 3
        or not one_way
        or abs(first[-1, 0] - second[-1, 0]) > _END_GAP * chord
    ):
        return None
    return (
        np.vstack([first[::-1], second]) if np.abs(first[0] - second[0]).max() <= _END_GAP * chord else None
    )


def _outlines(table: Table, points: Array) -> list[Array]:
    is_marker = (points == 999).all(axis=1) & (np.abs(points[(points != 999).any(axis=1)]) < 10).all()
    starts = table.after_divider | _changes(table, _RING_COLUMN) | np.roll(is_marker, 1)
    may_start = table.after_blank | _changes(table, _LABEL_COLUMN)
    outlines = []
    for rows in np.split(np.arange(len(points)), np.flatnonzero(starts[1:]) + 1):
        rows = rows[~is_marker[rows]]  # MSES separates the elements of an airfoil with 999 999.
        for run in _closed_runs(points[rows]):
            outlines.extend(_split_open_run(points[rows[run]], may_start[rows[run]], table.lines[rows[run]]))
    return outlines


def _changes(table: Table, name_pattern: re.Pattern[str]) -> Array:
    """Where a column with a matching name changes, if it labels runs of three rows or more."""
    changes = np.zeros(len(table.lines), dtype=bool)
    for column, name in enumerate(table.names or ()):
        if name_pattern.fullmatch(plain_name(name)):
            labels = table.cells[:, column]
            changed = np.append(False, (labels[1:] != labels[:-1]) & (labels[1:] != ""))
            if np.median(np.diff(np.flatnonzero(changed), prepend=0, append=len(changed))) >= 3:
                changes |= changed
    return changes


def _closed_runs(points: Array) -> list[slice]:
    """Cut the rows wherever an outline comes back to its first vertex."""
    vertices = list(map(tuple, points.tolist()))
    runs, start, corners = [], 0, 0
    for index in range(1, len(vertices)):
        if index <= start or vertices[index] == vertices[index - 1]:
            continue
        corners += 1
        if vertices[index] == vertices[start] and corners >= 3:
            end = index + 1
            while end < len(vertices) and vertices[end] == vertices[start]:
                end += 1
            if len(vertices) - end < 3:
                break
            runs.append(slice(start, end))
            start, corners = end, 0
    # An outline that ends where it began only passes through that vertex on the way.
    if runs and vertices[-1] == vertices[0] and vertices[-1] != vertices[start]:
        return [slice(0, len(vertices))]
    return [*runs, slice(start, len(vertices))] if vertices else []


def _split_open_run(points: Array, may_start: Array, lines: Array) -> list[Array]:
    """Decide whether blank rows or labels separate outlines that are not closed, and say which was chosen."""
    cuts = np.flatnonzero(may_start[1:]) + 1
    blocks = np.split(points, cuts)
    if not len(cuts) or (points[0] == points[-1]).all() or min(map(len, blocks)) < 3:
        return [points]
    if not all(closed_ring(block).is_simple for block in blocks):
        return [points]
    separate = not shapely.is_simple(closed_ring(points))
    warn(
        f"A blank row or a new label before line {lines[cuts[0]]} may or may not start another outline; the "
        f"rows were read as {f'{len(blocks)} outlines' if separate else 'one outline'}. To make it certain, "
        "repeat each outline's first vertex at its end."
    )
    return blocks if separate else [points]
