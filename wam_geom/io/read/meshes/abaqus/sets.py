"""The parts and instances of an Abaqus model, with their element sets, node sets and surfaces."""

from __future__ import annotations

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field

import numpy as np

from wam_geom.inputs.mesh_sets import MeshSets
from wam_geom.io.read.faults import Damage, quoted
from wam_geom.io.read.meshes.mesh import Cell, Mesh, Numbering
from wam_geom.io.read.meshes.text import integers
from wam_geom.support.arrays import Array
from wam_geom.support.checks import check_vertex_count
from wam_geom.support.errors import WamGeomError

SetKey = tuple[str, str]
"""The keyword that defines a set, and its name in upper case, as Abaqus ignores the case of names."""
Sets = dict[SetKey, list[int]]
"""Numbers of elements or nodes. A surface lists an element's number and a face's number in turn."""

_FREE_FACES = 0


@dataclass
class Part:
    """Nodes, elements with an area, line elements, and sets."""

    nodes: dict[int, list[float]] = field(default_factory=dict)
    elements: dict[int, Cell] = field(default_factory=dict)
    lines: dict[int, list[int]] = field(default_factory=dict)
    sets: Sets = field(default_factory=dict)

    def copy(self) -> Part:
        sets = {key: list(members) for key, members in self.sets.items()}
        return Part(dict(self.nodes), dict(self.elements), dict(self.lines), sets)

    def nodes_of(self, elements: Sequence[int]) -> list[int]:
        lists = (self.elements[n][1] if n in self.elements else self.lines.get(n, ()) for n in elements)
        return [node for nodes in lists for node in nodes]


@dataclass
class Instance:
    """A placed part, with its share of each of the assembly's sets."""

    name: str
    part: Part
    placement: list[list[float]]
    assembly_sets: Sets = field(default_factory=dict)


@dataclass
class Scope:
    """Where a card stands: in a `part`, or in the assembly, whose own part is that of the instance ""."""

    part: Part
    instances: dict[str, Instance]

    def add_set(self, keyword: str, options: dict[str, str], rows: list[list[str]]) -> SetKey:
        """Take in an *ELSET, *NSET or *SURFACE, wholly or not at all."""
        name = options["NAME" if keyword == "SURFACE" else keyword].upper()
        instance, kind = options.get("INSTANCE", "").upper(), options.get("TYPE", "ELEMENT").upper()
        found: list[tuple[Sets, Sequence[int]]] = []
        if keyword == "SURFACE" and kind.startswith("N"):
            keyword, rows = "NSET", [row[:1] for row in rows]
        if keyword == "SURFACE":
            for row in rows if kind.startswith("E") and "COMBINE" not in options else ():
                found += self._faces(row, instance)
        elif keyword == "NSET" and "ELSET" in options:
            shares = self._find("ELSET", options["ELSET"].upper(), instance)
            found += [(sets, part.nodes_of(members)) for part, sets, members in shares]
        else:
            for entry in _entries(options, rows):
                found += [(sets, members) for _, sets, members in self._find(keyword, entry, instance)]
        self.part.sets.setdefault((keyword, name), [])
        for sets, members in found:
            own = sets.setdefault((keyword, name), [])
            check_vertex_count(len(own) + len(members))
            own.extend(members)
        return keyword, name

    def _faces(self, row: list[str], instance: str) -> Iterator[tuple[Sets, list[int]]]:
        """A row of a surface. The top and bottom of a shell, SPOS and SNEG, are no edges."""
        label = "".join(row[1:2]).upper()
        if label in ("", "EDGE") or re.fullmatch(r"[SE][1-4]", label):
            face = int(label[1]) if len(label) == 2 else _FREE_FACES
            for _, sets, members in self._find("ELSET", row[0].replace('"', "").upper(), instance):
                check_vertex_count(len(members))
                yield sets, [entry for number in members for entry in (number, face)]

    def _find(
        self, keyword: str, entry: range | str, instance: str
    ) -> list[tuple[Part, Sets, Sequence[int]]]:
        """What an entry stands for: for each part in which it has members, the sets to add them to."""
        model = self.instances[""]
        if self.part is not model.part:
            return [(self.part, self.part.sets, _members(keyword, entry, self.part.sets))]

        def share(one: Instance) -> Sets:
            return model.part.sets if one is model else one.assembly_sets

        if instance not in self.instances:
            raise Damage(f"no instance is named {instance!r}")
        owner = self.instances[instance]
        if isinstance(entry, str) and not entry.isdigit():
            key = (keyword, entry)
            if key in model.part.sets and (owner is model or key not in owner.part.sets):
                return [(one.part, share(one), share(one).get(key, [])) for one in self.instances.values()]
            prefix, _, rest = entry.partition(".")
            if rest and prefix in self.instances:  # Instance.Set, or Instance.17
                owner, entry = self.instances[prefix], rest
        return [(owner.part, share(owner), _members(keyword, entry, owner.part.sets))]


def _entries(options: dict[str, str], rows: list[list[str]]) -> Iterator[range | str]:
    """Yield the ranges, or else the numbers and names, that a set lists."""
    for row in rows:
        if "GENERATE" in options:
            if len(row) < 2:
                raise Damage(f"the range {quoted(row)} has no end")
            first, last, step = integers([*row, "1"][:3])
            yield range(first, last + 1, step or 1)
        else:
            yield from (cell.replace('"', "").upper() for cell in row if cell)


def _members(keyword: str, entry: range | str, sets: Sets) -> Sequence[int]:
    if isinstance(entry, range):
        return entry
    if entry.isdigit():
        return integers([entry])
    if (keyword, entry) in sets:
        return sets[keyword, entry]
    raise WamGeomError(
        f"An *{keyword} lists {entry!r}, which is not a set defined before it. Correct the name."
    )


def instance_sets(instance: Instance, zone: Mesh, outer: Sets, spellings: dict[SetKey, str]) -> MeshSets:
    """A part's set is named Instance.Set, and also Set over all instances unless the assembly has its own."""
    part = instance.part
    named = [(key, spellings[key], members) for key, members in instance.assembly_sets.items()]
    for key, members in part.sets.items():
        if part.sets is outer or key not in outer:
            named.append((key, spellings[key], members))
        if instance.name:
            named.append((key, f"{instance.name}.{spellings[key]}", members))
    if instance.name and ("ELSET", instance.name.upper()) not in spellings:
        named.append((("ELSET", ""), instance.name, list(part.elements)))

    sets, elements, nodes = MeshSets(), Numbering(list(part.elements)), Numbering(list(part.nodes))
    lines, line_ends = Numbering(list(part.lines)), _line_ends(part, nodes, zone.points)
    for (keyword, _), name, members in named:
        numbers = np.array(members, dtype=np.int64)
        if keyword == "NSET":
            sets.nodes[name] = nodes.known(numbers)
        elif keyword == "ELSET":
            sets.cells[name] = elements.known(numbers)
            sets.add_sides(name, line_ends[lines.known(numbers)])
        else:
            cells, faces = elements.find(numbers[::2]), numbers[1::2]
            sets.add_sides(name, zone.side_ends(cells, faces - 1))
            sets.add_sides(name, line_ends[lines.known(numbers[::2])])
            if (faces == _FREE_FACES).any():
                sets.add_sides(name, zone.outer_sides(cells[faces == _FREE_FACES]))
    return sets


def _line_ends(part: Part, nodes: Numbering, points: Array) -> Array:
    """The two nodes of each line that are farthest apart: not all programs list its middle node second."""
    listed = [[*line, line[-1]][:3] for line in part.lines.values()]
    rows = nodes.find(np.array(listed, dtype=np.int64).reshape(-1, 3))
    pairs = rows[:, [[0, 1], [0, 2], [1, 2]]]
    if not len(points):
        return pairs[:, 0]
    lengths = np.linalg.norm(points[pairs[..., 0]] - points[pairs[..., 1]], axis=2)
    ends = pairs[np.arange(len(rows)), lengths.argmax(axis=1)]
    ends[rows.min(axis=1) < 0] = -1
    return ends
