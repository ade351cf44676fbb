"""Parse the sections of a Gmsh file of version 2, 4.0 or 4.1, as text or binary, keeping every tag."""

from __future__ import annotations

import re
from dataclasses import dataclass, field
from itertools import islice

import numpy as np

from wam_geom.inputs.mesh_cells import Block
from wam_geom.io.read.faults import Damage, cut_short, line_at, quoted
from wam_geom.io.read.files import decode
from wam_geom.io.read.meshes.mesh import block_of, volume_error
from wam_geom.io.read.meshes.text import integers, numbers, whole
from wam_geom.support.arrays import Array
from wam_geom.support.checks import check_vertex_count
from wam_geom.support.errors import WamGeomError

Entity = tuple[int, int]
"""A dimension and a tag."""


def _element_types() -> dict[int, tuple[str, int]]:
    """The name and node count of Gmsh's element types. Each list holds the orders from 2 or 3 up to 10."""
    types = {15: ("vertex", 1), 1: ("line", 2), 2: ("triangle", 3), 3: ("quad", 4), 16: ("quad8", 8)}
    for shape, codes, node_count in (
        ("line", [8, 26, 27, 28, *range(62, 67)], lambda order: order + 1),
        ("triangle", [9, 21, 23, 25, *range(42, 47)], lambda order: (order + 1) * (order + 2) // 2),
        ("quad", [10, 36, 37, 38, *range(47, 52)], lambda order: (order + 1) ** 2),
    ):
        types |= {code: (f"{shape}{node_count(n)}", node_count(n)) for n, code in enumerate(codes, 2)}
    types |= {code: ("incomplete_triangle", 3 * n) for n, code in enumerate([20, 22, 24, *range(52, 57)], 3)}
    types |= {code: ("incomplete_quad", 4 * n) for n, code in enumerate([39, 40, 41, *range(57, 62)], 3)}
    return types


_ELEMENT_TYPES = _element_types()
_VOLUME_RANGES = ((4, 7), (11, 14), (17, 19), (29, 33), (35, 35), (71, 83), (87, 132), (137, 137))
_TABLES = ("Nodes", "ParametricNodes", "Elements", "NodeData", "ElementData")
_SECTION_START = re.compile(rb"\$(\w+)[ \t\r]*(?:\n|\Z)")


@dataclass
class Elements:
    """Elements of one type. `places` orders them among those of the whole file."""

    code: int
    places: Array
    tags: Array
    nodes: Array
    entities: Array
    physical: Array
    """The one group that version 2 gives an element, or 0."""

    def block(self, rows: Array) -> Block:
        return block_of(_ELEMENT_TYPES[self.code][0], self.nodes[rows])


@dataclass
class Values:
    """One $NodeData or $ElementData section."""

    name: str
    step: int
    tags: Array
    values: Array


@dataclass
class Sections:
    """What a file holds. Any section may occur several times."""

    version: float = 0.0
    names: dict[Entity, str] = field(default_factory=dict)
    physical: dict[Entity, list[int]] = field(default_factory=dict)
    parents: dict[Entity, int] = field(default_factory=dict)
    """For each partitioned entity, the tag of the entity that it was cut from."""
    ghost_entities: set[int] = field(default_factory=set)
    node_tags: list[Array] = field(default_factory=list)
    points: list[Array] = field(default_factory=list)
    elements: list[Elements] = field(default_factory=list)
    element_count: int = 0
    node_values: list[Values] = field(default_factory=list)
    element_values: list[Values] = field(default_factory=list)


class _Cursor:
    """Hands out the numbers of a section. Kinds are ``i`` for int, ``s`` for size_t and ``d`` for double."""

    def __init__(self, content: bytes) -> None:
        self.content, self.position = content, content.index(b"$MeshFormat")
        self.binary_types: dict[str, str] = {}
        self._end = 0
        self._parsed: Array | None = None
        self._words_taken = 0

    def next_section(self) -> str | None:
        """Enter the next section, passing over text between sections as Gmsh does."""
        if not (start := _SECTION_START.search(self.content, self.position)):
            return None
        section = start[1].decode()
        self.position, self._parsed, self._words_taken = start.end(), None, 0
        if section.startswith("End"):
            raise Damage(f"${section} closes no section", line_at(self.content, start.start()))
        if section == "Comments" or self.binary_types:
            self._end = self.content.find(b"$End" + start[1], self.position)
        else:  # Gmsh does not mind how the rest of the mark is spelt.
            self._end = self.content.find(b"$End", self.position)
        if self._end < 0:
            raise cut_short(f"its ${section} section is not closed")
        return section

    def placed(self, damage: Damage) -> Damage:
        """The damage at or after the number that is to be taken next."""
        if self.binary_types:
            return Damage(damage.what, f"or after byte {self.position:,}")
        words = islice(re.compile(rb"\S+").finditer(self.content, self.position), self._words_taken, None)
        start = next((word.start() for word in words), self.position)
        return damage.located_from(self.content.decode("latin-1"), start)

    def leave(self) -> None:
        self.position = self._end + len("$End")

    def is_exhausted(self) -> bool:
        return not len(self._parsed) if self._parsed is not None else not self.rest().strip()

    def rest(self) -> bytes:
        return self.content[self.position : self._end]

    def line(self) -> str:
        """The next line that is not blank; such lines are text in binary files too."""
        while (end := self.content.find(b"\n", self.position, self._end)) >= 0:
            text, self.position = decode(self.content[self.position : end]).strip(), end + 1
            if text:
                return text
        raise Damage("a section ends too early")

    def table(self, count: int, *fields: tuple[str, int]) -> list[Array]:
        """The next `count` rows, as an array for each (kind, width) that makes up a row."""
        if count < 0 or not all(0 <= width <= len(self.content) for _, width in fields):
            raise Damage("a count is negative, or larger than the file")
        if self.binary_types:
            row = np.dtype([("", self.binary_types[kind], (width,)) for kind, width in fields])
            if self.position + count * row.itemsize > self._end:
                raise Damage("a section is shorter than its counts announce")
            rows = np.frombuffer(self.content, row, count, self.position)
            self.position += rows.nbytes
            return [rows[f"f{i}"].astype(float if f[0] == "d" else np.int64) for i, f in enumerate(fields)]
        if self._parsed is None:
            self._parsed = numbers(self.rest().split())
        ends = np.cumsum([width for _, width in fields]).tolist()
        if count * ends[-1] > len(self._parsed):
            raise Damage("a section is shorter than its counts announce")
        rows, self._parsed = np.split(self._parsed, [count * ends[-1]])
        parts = np.split(rows.reshape(count, ends[-1]), ends[:-1], axis=1)
        table = [part if kind == "d" else whole(part) for part, (kind, _) in zip(parts, fields, strict=True)]
        self._words_taken += len(rows)
        return table

    def take(self, kind: str, count: int = 1) -> list[int]:
        return self.table(count, (kind, 1))[0].ravel().tolist()

    def counted_ints(self) -> list[int]:
        return self.take("i", self.take("s")[0])

    def remaining_ints(self) -> Array:
        if self.binary_types:
            return self.table((self._end - self.position) // 4, ("i", 1))[0].ravel()
        self._parsed = np.zeros(0)
        return whole(numbers(self.rest().split()))


def parse_sections(content: bytes) -> Sections:
    """Read the sections that bear on the mesh and its data, and pass over the others."""
    if b"$MeshFormat" not in content:
        raise WamGeomError(
            "The file has no $MeshFormat section, and is in no other format known to use .msh. Save it as a "
            "Gmsh or FreeFEM mesh, or as .vtu."
        )
    cursor, found = _Cursor(content), Sections()
    while (section := cursor.next_section()) is not None:
        try:
            _read_section(cursor, found, section)
        except Damage as damage:
            raise cursor.placed(damage) from None
        cursor.leave()
    return found


def _read_section(cursor: _Cursor, found: Sections, section: str) -> None:
    if section == "MeshFormat":
        found.version = _read_format(cursor)
    elif section == "PhysicalNames":
        names = re.findall(r'(?m)^[ \t]*(\d)\s+(-?\d+)\s+"(.*)"', decode(cursor.rest()))
        found.names |= {(int(dimension), int(tag)): name for dimension, tag, name in names}
    elif section in ("Entities", "PartitionedEntities"):
        _read_entities(cursor, found, is_partitioned=section != "Entities")
    elif section in _TABLES and not cursor.is_exhausted():
        _read_rows(cursor, found, section)
        if not cursor.is_exhausted():
            raise Damage(f"its ${section} section is longer than its counts announce")


def _read_format(cursor: _Cursor) -> float:
    words = cursor.line().split()
    if len(words) < 3 or (words[1] != "0" and words[2] not in ("4", "8")):
        raise Damage(f"{quoted(words)} is not a version, a mode and the size of a number")
    version, is_binary, size_bytes = numbers(words[:3])
    if not (2 <= version < 3 or version in (4, 4.1)):
        raise WamGeomError(
            f"Gmsh's format {version:g} is not supported. Save the mesh in version 4.1 or 2.2."
        )
    order = "<" if cursor.rest().startswith(b"\1") else ">"  # The integer 1 shows the order of the bytes.
    types = {"i": f"{order}i4", "s": f"{order}u{size_bytes:.0f}", "d": f"{order}f8"}
    cursor.binary_types = types if is_binary else {}
    return version


def _read_entities(cursor: _Cursor, found: Sections, is_partitioned: bool) -> None:
    if is_partitioned:
        _, ghosts = cursor.take("s", 2)
        found.ghost_entities.update(cursor.take("i", 2 * ghosts)[::2])
    for dimension, count in enumerate(cursor.take("s", 4)):
        for _ in range(count):
            (tag,), parent_dimension = cursor.take("i"), dimension
            if is_partitioned:
                parent_dimension, found.parents[dimension, tag] = cursor.take("i", 2)
                cursor.counted_ints()  # Its partitions.
            cursor.take("d", 3 if dimension == 0 and found.version == 4.1 else 6)  # Its place.
            groups = [abs(group) for group in cursor.counted_ints()]  # The sign gives an orientation.
            # A cut between partitions may repeat the groups of the surface that it runs through.
            found.physical[dimension, tag] = groups if parent_dimension == dimension else []
            if dimension:
                cursor.counted_ints()  # Its boundary.


def _read_rows(cursor: _Cursor, found: Sections, section: str) -> None:
    if section.endswith("Data"):
        (found.node_values if section == "NodeData" else found.element_values).append(_read_values(cursor))
    elif found.version >= 4:
        for _ in range(cursor.take("s", 4 if found.version == 4.1 else 2)[0]):
            (_read_element_block if section == "Elements" else _read_node_block)(cursor, found)
    elif section == "Elements":
        _read_elements_2(cursor, found)
    else:
        _read_nodes_2(cursor, found, is_parametric=section == "ParametricNodes")


def _block_header(cursor: _Cursor, version: float) -> tuple[int, int, int, int]:
    first, second, kind = cursor.take("i", 3)
    dimension, entity = (first, second) if version == 4.1 else (second, first)
    return dimension, entity, kind, cursor.take("s")[0]


def _read_node_block(cursor: _Cursor, found: Sections) -> None:
    dimension, _, is_parametric, count = _block_header(cursor, found.version)
    coordinates = ("d", 3 + (dimension if is_parametric else 0))
    if found.version == 4.1:
        (tags,), (points,) = cursor.table(count, ("s", 1)), cursor.table(count, coordinates)
    else:
        tags, points = cursor.table(count, ("i", 1), coordinates)
    found.node_tags.append(tags[:, 0])
    found.points.append(points[:, :3])


def _read_element_block(cursor: _Cursor, found: Sections) -> None:
    dimension, entity, code, count = _block_header(cursor, found.version)
    (rows,) = cursor.table(count, ("s" if found.version == 4.1 else "i", 1 + _node_count(code)))
    if entity in found.ghost_entities and (dimension, entity) not in found.parents:
        return  # Copies of another partition's elements.
    places = found.element_count + np.arange(count)
    entities, no_groups = np.full(count, entity), np.zeros(count, dtype=int)
    found.elements.append(Elements(code, places, rows[:, 0], rows[:, 1:], entities, no_groups))
    found.element_count += count


def _read_nodes_2(cursor: _Cursor, found: Sections, is_parametric: bool) -> None:
    (count,) = integers([cursor.line()])
    check_vertex_count(count)
    for rows in [1] * count if is_parametric else [count]:
        tags, points = cursor.table(rows, ("i", 1), ("d", 3))
        found.node_tags.append(tags[:, 0])
        found.points.append(points)
        if is_parametric:  # Only nodes on curves and surfaces have parameters.
            dimension, _ = cursor.take("i", 2)
            cursor.take("d", dimension if dimension < 3 else 0)


def _read_elements_2(cursor: _Cursor, found: Sections) -> None:
    """A row is tag, type, number of labels, labels and nodes. In binary, type and number head a run."""
    (count,) = integers([cursor.line()])
    entries = cursor.remaining_ints()
    listed, position = entries.tolist(), 0
    records: list[tuple[int, int, int, int]] = []
    while position + 3 < len(listed):
        if cursor.binary_types:
            (code, run, labels), lead = listed[position : position + 3], 1
            position += 3
        else:
            (code, labels), run, lead = listed[position + 1 : position + 3], 1, 3
        width = lead + labels + _node_count(code)
        if min(run, labels) < 0 or position + run * width > len(listed):
            raise Damage("the last element is incomplete")
        for _ in range(run):
            records.append((code, listed[position], position + lead, labels))
            position += width
    if len(records) != count or position != len(listed):
        raise Damage(f"its $Elements section announces {count:,} elements, and holds {len(records):,}")
    table = np.array(records, dtype=np.int64).reshape(-1, 4)
    for code in np.unique(table[:, 0]).tolist():
        rows = np.flatnonzero(table[:, 0] == code)
        _, tags, starts, label_counts = table[rows].T
        physical, entities = (
            np.where(label_counts > i, entries.take(starts + i, mode="clip"), 0) for i in (0, 1)
        )
        nodes = entries[np.add.outer(starts + label_counts, np.arange(_node_count(code)))]
        places = found.element_count + rows
        found.elements.append(Elements(code, places, tags, nodes, entities, abs(physical)))
    found.element_count += count


def _read_values(cursor: _Cursor) -> Values:
    strings, _, counts = ([cursor.line() for _ in range(integers([cursor.line()])[0])] for _ in range(3))
    if len(counts) < 3:
        raise Damage("a data section does not give its number of values")
    step, width, count = integers(counts[:3])
    tags, values = cursor.table(count, ("i", 1), ("d", width))
    name = strings[0].strip('"') if strings else ""
    return Values(name or "data", step, tags[:, 0], values[:, 0] if width == 1 else values)


def _node_count(code: int) -> int:
    if any(low <= code <= high for low, high in _VOLUME_RANGES):
        raise volume_error(f"Gmsh type {code}")
    if code not in _ELEMENT_TYPES:
        raise WamGeomError(
            f"Gmsh's element type {code} is not supported. Mesh with triangles or quadrilaterals of order 10 "
            "at most."
        )
    return _ELEMENT_TYPES[code][1]
