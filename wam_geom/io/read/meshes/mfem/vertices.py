"""The vertices that refinement adds to a non-conforming MFEM mesh, each between two parents."""

from __future__ import annotations

from graphlib import CycleError, TopologicalSorter

import numpy as np
from numpy.polynomial import chebyshev

from wam_geom.io.read.faults import Damage
from wam_geom.io.read.meshes.keywords import Section
from wam_geom.io.read.meshes.mesh import Numbering
from wam_geom.io.read.meshes.mfem.elements import Elements
from wam_geom.io.read.meshes.mfem.nodes import SAME_PLACE, Geometry
from wam_geom.io.read.meshes.text import whole
from wam_geom.support.arrays import Array

Parents = dict[int, tuple[int, int, float]]
"""For each new vertex its parents, and its share of the way from the first. Ancestors come first."""

_MOST_HALVINGS = 52
"""After so many, double precision cannot tell the ends of an edge apart."""


def parents_in(section: Section | None, *, has_shares: bool) -> Parents:
    """Read ``vertex_parents``."""
    if not section:
        return {}
    with section:
        table = section.table(section.count, 3 + has_shares)
        shares = table[:, 3].tolist() if has_shares else [0.5] * len(table)
        rows = zip(whole(table[:, :3]).tolist(), shares, strict=True)
        parents = {vertex: (first, second, share) for (vertex, first, second), share in rows}
        try:
            order = list(
                TopologicalSorter({vertex: own[:2] for vertex, own in parents.items()}).static_order()
            )
        except CycleError:
            raise Damage("a vertex is among its own ancestors") from None
    return {vertex: parents[vertex] for vertex in order if vertex in parents}


def straight_geometry(listed: Array, elements: Elements, parents: Parents) -> Geometry:
    """The `listed` points, and the new ones in their places."""
    vertices = np.union1d(np.arange(len(listed)), np.array(list(parents), dtype=np.int64))
    points, numbering = np.full((len(vertices), listed.shape[1]), np.nan), Numbering(vertices)

    def rows_of(wanted: Array) -> Array:
        rows = numbering.find(wanted)
        for vertex in wanted[rows < 0][:1]:
            raise Damage(f"vertex {vertex} is used, but is not defined")
        return rows

    points[rows_of(np.arange(len(listed)))] = listed
    families = np.array([(vertex, *own[:2]) for vertex, own in parents.items()], dtype=np.int64)
    for (row, first, second), (_, _, share) in zip(rows_of(families), parents.values(), strict=True):
        points[row] = points[first] + share * (points[second] - points[first])
    return Geometry(points, rows_of(elements.corners), np.zeros((len(elements.corners), 0), dtype=np.int64))


def in_order_of_nodes(elements: Elements, parents: Parents) -> Elements:
    """MFEM numbers the vertices of the coarse mesh first, and the others as its elements reach them."""
    vertices, first, corners = np.unique(elements.corners, return_index=True, return_inverse=True)
    order = np.argsort(np.where(np.isin(vertices, list(parents)), first, -1), kind="stable")
    return elements._replace(corners=np.argsort(order)[corners])


def attach_hanging_nodes(geometry: Geometry, elements: Elements, parents: Parents) -> None:
    """Put the nodes of each part of a side on that side. As printed they miss it, and would leave slivers."""
    ends = elements.sides(geometry.corners)
    nodes = np.column_stack([ends[:, 0], geometry.inner, ends[:, 1]])
    steps, points = np.linspace(-1, 1, nodes.shape[1]), geometry.points
    to_series = np.linalg.inv(chebyshev.chebvander(steps, len(steps) - 1))
    for part, side, start, stop in _parts_of_sides(elements.sides(elements.corners).tolist(), parents):
        curve = points[nodes[side]]
        places = np.linspace(2 * start - 1, 2 * stop - 1, len(steps))
        moved = curve[0] + chebyshev.chebvander(places, len(steps) - 1) @ to_series @ (curve - curve[0])
        # Across the seam of a periodic mesh the side is elsewhere.
        if np.abs(moved - points[nodes[part]]).max() <= SAME_PLACE * np.ptp(curve, axis=0).max():
            is_inner = np.abs(places) < 1
            points[nodes[part, is_inner]] = moved[is_inner]


def _parts_of_sides(sides: list[list[int]], parents: Parents) -> list[tuple[int, int, float, float]]:
    """Each side that is part of another, that other, and the shares of it at its ends; coarse ones first."""
    age = {vertex: index for index, vertex in enumerate(parents)}
    side_between = {(first, second): index for index, (first, second) in enumerate(sides)}
    found = []
    for part, (a, b) in enumerate(sides):
        start, stop = 0.0, 1.0
        for _ in range(_MOST_HALVINGS):
            if age.get(a, -1) > age.get(b, -1):
                a, b, start, stop = b, a, 1 - start, 1 - stop
            if b not in parents or a not in parents[b][:2]:
                break
            first, second, share = parents[b]
            b, share = (second, share) if a == first else (first, 1 - share)
            start, stop = start * share, stop * share
            if (b, a) in side_between:
                a, b, start, stop = b, a, 1 - start, 1 - stop
            if (a, b) in side_between:
                found.append((max(age.get(a, -1), age.get(b, -1)), (part, side_between[a, b], start, stop)))
                break
    return [entry for _, entry in sorted(found)]
