"""The elements of an MFEM mesh: as they are listed, or the leaves of a tree of refinements."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from wam_geom.io.read.faults import Damage
from wam_geom.io.read.meshes.keywords import Section
from wam_geom.io.read.meshes.text import whole
from wam_geom.support.arrays import Array, ragged_range

SEGMENTS, FACES = {1: 2}, {2: 3, 3: 4}
"""The number of corners, by MFEM's code for a geometry."""
_SQUARE, _IN_FOUR, _UNUSED = 3, 3, -1


class Elements(NamedTuple):
    """The `corners` of all elements in a row, and each element's number of them and its attribute."""

    corners: Array
    sizes: Array
    attributes: Array

    @classmethod
    def of(cls, rows: list[tuple[int, list[int]]]) -> Elements:
        return cls(
            np.array([vertex for _, corners in rows for vertex in corners], dtype=np.int64),
            np.array([len(corners) for _, corners in rows], dtype=np.int64),
            np.array([attribute for attribute, _ in rows], dtype=np.int64),
        )

    def sides(self, corners: Array) -> Array:
        """Pair what is given for each corner with that of the element's next corner."""
        element, step = ragged_range(self.sizes)
        following = np.arange(len(step)) - step + (step + 1) % self.sizes[element]
        return np.column_stack([corners, corners[following]])


class _Numbers:
    """Hands out the whole numbers after a section's count."""

    def __init__(self, section: Section) -> None:
        self._section, self._numbers, self._position = section, whole(section.values).tolist(), 1

    def take(self, count: int) -> list[int]:
        self._position += count
        if self._position > len(self._numbers):
            raise self._section.miscount(self._position)
        return self._numbers[self._position - count : self._position]

    def check_end(self) -> None:
        if self._position != len(self._numbers):
            raise self._section.miscount(self._position)


def listed_elements(section: Section, corners_by_geometry: dict[int, int]) -> Elements:
    """Each row is an attribute, a geometry and the vertices."""
    rows = []
    with section:
        numbers = _Numbers(section)
        for index in range(section.count):
            attribute, geometry = numbers.take(2)
            if geometry not in corners_by_geometry:
                raise Damage(f"element {index} has the geometry {geometry}, which does not fit a 2-D mesh")
            rows.append((attribute, numbers.take(corners_by_geometry[geometry])))
        numbers.check_end()
    return Elements.of(rows)


class _Branch(NamedTuple):
    """An element of the tree. Its `members` are its vertices, or its children if it has a `refinement`."""

    rank: int
    attribute: int
    geometry: int
    refinement: int
    members: list[int]


def leaves(section: Section, states: Section | None, rank: Section | None) -> tuple[Elements, bool]:
    """This process's leaves in MFEM's order, along a Hilbert curve, and whether others have any."""
    with section:
        tree = _branches(section)
        children = [child for branch in tree.values() if branch.refinement for child in branch.members]
        if len(set(children)) < len(children) or not set(children) <= tree.keys():
            raise Damage("an element has a child that is not defined, or that is also another's")
    roots = sorted(tree.keys() - set(children))
    turns = [0] * len(roots)
    if states:
        with states:
            turns = whole(states.table(len(roots), 1)[:, 0]).tolist()
    found, waiting = [], list(zip(roots, turns, strict=True))[::-1]
    while waiting:
        index, state = waiting.pop()
        branch = tree.pop(index)
        if not branch.refinement:
            found.append(branch)
        elif branch.geometry == _SQUARE and branch.refinement == _IN_FOUR:
            # A state is twice the corner at which the curve enters, plus one if it runs clockwise.
            corners = [(state // 2 + (-step if state % 2 else step)) % 4 for step in range(4)]
            own = zip(corners, (state ^ 1, state, state, state ^ 5), strict=True)
            waiting += [(branch.members[corner], turn) for corner, turn in own][::-1]
        else:
            waiting += [(child, state) for child in branch.members[::-1]]
    if tree:
        raise Damage(f"element {min(tree)} descends from no coarse element", section.place)
    own_rank = rank.count if rank else 0
    rows = [(leaf.attribute, leaf.members) for leaf in found if leaf.rank == own_rank]
    return Elements.of(rows), len(rows) < len(found)


def _branches(section: Section) -> dict[int, _Branch]:
    tree, numbers = {}, _Numbers(section)
    for index in range(section.count):
        rank, attribute, geometry = numbers.take(3)
        if geometry == _UNUSED:
            continue
        if geometry not in FACES:
            raise Damage(f"element {index} has the geometry {geometry}, which does not fit a 2-D mesh")
        (refinement,) = numbers.take(1)
        refinement &= 3  # The third bit splits in z, and is set by a refinement in all directions.
        size = {0: FACES[geometry], _IN_FOUR: 4}.get(refinement, 2)
        tree[index] = _Branch(rank, attribute, geometry, refinement, numbers.take(size))
    numbers.check_end()
    return tree
