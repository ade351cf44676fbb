"""Read the mesh of an Abaqus or CalculiX input file.

meshio knows few of the planar element types, and ignores parts and the placing of their instances.
"""

from __future__ import annotations

import re
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

import numpy as np

from wam_geom.io.read.faults import Damage, cut_short, damage_at, quoted
from wam_geom.io.read.files import MAX_FILE_BYTES, existing_file, named_path, read_text
from wam_geom.io.read.meshes.abaqus.sets import Instance, Part, Scope, SetKey, Sets, instance_sets
from wam_geom.io.read.meshes.abaqus.systems import cartesian, in_global_system, placed
from wam_geom.io.read.meshes.mesh import Mesh, element, joined, volume_error
from wam_geom.io.read.meshes.text import decimal_comma_error, integers, number
from wam_geom.support.checks import check_vertex_count
from wam_geom.support.errors import WamGeomError, warn

_MAX_INCLUDES = 1000
"""More than a model is split into, so it only stops files that include one another."""
_SURFACE = re.compile(
    r"(?:CPEG?|CPS|CG?AX|DC2D|DCC2D|DCC?AX|AC2D|ACAX|EMC2D|COH2D|COHAX|M3D|SFM3D|R3D|DS|STRI|S)([34689])[A-Z\d]*"
)
_VOLUME = re.compile(r"[A-Z]*C3D.*|SC[68].*|COH3D.*|CCL.*")
_NO_AREA = re.compile(
    r"(?:T[23]D|B[23]\d|PIPE|R2D|RB[23]D|RAX|[DM]?SAX|MAX|CONN|SPRING|DASHPOT|MASS|ROTARYI|GAP|DC1D).*"
)
_LINE = re.compile(r"T[23]D|B[23]\d|PIPE|R2D|RB[23]D|RAX|[DM]?SAX|MAX|DC1D")
_CURVED_LINE = re.compile(r"(?:T[23]D|DC1D)3|(?:B|PIPE)[23]2|(?:D?SAX|MAX)2")
_LISTED_IN = {"NODE": "NSET", "ELEMENT": "ELSET", "ELSET": "ELSET"}
_GENERATORS = ("NGEN", "NFILL", "NCOPY", "NMAP", "ELGEN", "ELCOPY")
_SCOPES = ("PART", "INSTANCE", "ASSEMBLY")
_SETS = ("ELSET", "NSET", "SURFACE")
_KEYWORDS = ("NODE", "ELEMENT", *_SETS, "SYSTEM", *_SCOPES, *(f"END{s}" for s in _SCOPES), *_GENERATORS)
_FLAGS = ("GENERATE", "INTERNAL", "UNSORTED")
_PARAMETERS = ("PART", "TYPE", "ELSET", "INSTANCE", "INPUT", "SYSTEM", "COMBINE", *_FLAGS)


class _Options(dict[str, str]):
    """The parameters on a keyword's line."""

    def __missing__(self, name: str) -> str:
        raise Damage(f"it has no {name}=")


class _Card(NamedTuple):
    """A keyword that bears on the mesh, spelt out, with its line as written and its rows of data."""

    keyword: str
    head: str
    options: _Options
    rows: list[list[str]]


def read_abaqus(path: Path) -> Mesh:
    """Return all instances in their places as one mesh, with its sets, surfaces and instances as sets."""
    model = _Model()
    for card in _cards(path):
        # The card may come from an included file, so its line is not known.
        with damage_at(f"the card {quoted('*' + card.head)}"):
            model.read(card)
    return model.mesh()


class _Model:
    """What the cards have defined so far. Nodes and elements outside any part belong to the instance ""."""

    def __init__(self) -> None:
        self._outer = self._current = Part()
        self._parts: dict[str, Part] = {}
        self._instances = {"": Instance("", self._outer, [])}
        self._spellings: dict[SetKey, str] = {}
        self._unclosed: list[str] = []
        self._placed_nodes = 0
        self._system: list[list[float]] = []

    def read(self, card: _Card) -> None:
        keyword, _, options, rows = card
        if (kind := _LISTED_IN.get(keyword, "")) in options:
            self._spellings.setdefault((kind, options[kind].upper()), options[kind])
        if keyword in _SCOPES:
            self._open(card)
        elif keyword.startswith("END"):
            if not self._unclosed:
                raise Damage("it ends something that was not begun")
            self._unclosed.pop()
            self._current, self._system = self._outer, []
        elif keyword in _GENERATORS:
            raise WamGeomError(
                f"The mesh is generated or transformed by *{keyword}, which is not supported. "
                "Write the input file from Abaqus/CAE, which lists every node and element."
            )
        elif keyword == "SYSTEM":
            self._system = list(map(_floats, rows))
        elif keyword == "NODE":
            nodes = dict(map(_node, rows))
            points = np.array(list(nodes.values())).reshape(-1, 3)
            points = in_global_system(cartesian(points, options.get("SYSTEM", "R")), self._system)
            self._current.nodes.update(zip(nodes, points.tolist(), strict=True))
            _own_set(self._current, "NSET", options).extend(nodes)
        elif keyword == "ELEMENT":
            _add_elements(self._current, options, rows)
        else:
            self._add_set(card)

    def _open(self, card: _Card) -> None:
        self._unclosed.append(card.keyword)
        self._system = []
        if card.keyword == "PART":
            self._current = self._parts[card.options["NAME"].upper()] = Part()
        elif card.keyword == "INSTANCE":  # It may add a mesh or sets that its part does not have.
            if "INSTANCE" in card.options:
                raise WamGeomError("An instance is imported from another analysis. Read that one's input.")
            name, part = card.options["NAME"], card.options["PART"]
            if part.upper() not in self._parts:
                raise Damage(f"no part is named {part!r}")
            self._current = self._parts[part.upper()].copy()
            self._instances[name.upper()] = Instance(name, self._current, list(map(_floats, card.rows)))
            self._placed_nodes += len(self._current.nodes)
            check_vertex_count(self._placed_nodes)

    def _add_set(self, card: _Card) -> None:
        scope = Scope(self._current, self._instances)
        if card.keyword == "ELSET":
            scope.add_set(card.keyword, card.options, card.rows)
            return
        name = card.options.get("NSET", card.options.get("NAME", ""))
        try:
            self._spellings.setdefault(scope.add_set(card.keyword, card.options, card.rows), name)
        except WamGeomError as error:  # The region does not depend on it.
            warn(f"The *{card.keyword} {name!r} could not be read, and names no boundary: {error}")

    def mesh(self) -> Mesh:
        if self._unclosed:
            raise cut_short(f"its *{self._unclosed[-1]} is never ended")
        outer, *instances = self._instances.values()
        instances = instances or [Instance(name, part, []) for name, part in self._parts.items()]
        return joined([_zone(instance, outer.part.sets, self._spellings) for instance in [*instances, outer]])


def _cards(path: Path) -> Iterator[_Card]:
    text = re.sub(r"(?m)^[ \t]*\*\*.*\n?", "", _with_includes(path))
    for card in re.split(r"(?m)^[ \t]*\*", text)[1:]:
        head, *lines = [line.strip() for line in card.split("\n") if line.strip()] or [""]
        while head.endswith(",") and lines and _continues_keyword(lines[0]):
            head += lines.pop(0)
        name, *pairs = _fields(head)
        if (keyword := _spelt_out(name, _KEYWORDS)) is None:
            continue
        known = ("NSET" if keyword in ("NODE", "NSET") else "NAME", *_PARAMETERS)
        options = _Options(
            (_spelt_out(key, known) or key, value.strip().strip('"'))
            for key, _, value in (pair.partition("=") for pair in pairs)
        )
        if "INPUT" in options:
            included = read_text(_included(path, options["INPUT"])).split("\n")
            lines = [line for line in included if line.strip() and not line.lstrip().startswith("**")]
        yield _Card(keyword, head, options, [_fields(line) for line in lines])


def _fields(line: str) -> list[str]:
    line = line.rstrip(", \t")
    fields = re.findall(r'(?:^|,)((?:"[^"]*"|[^,])*)', line) if '"' in line else line.split(",")
    return [entry.strip() for entry in fields]


def _spelt_out(word: str, choices: tuple[str, ...]) -> str | None:
    """Abaqus ignores blanks and case, and needs only enough letters to tell a word from the others."""
    word = "".join(word.split()).upper()
    fitting = [choice for choice in choices if word and choice.startswith(word)]
    if len(fitting) > 1 and choices is _KEYWORDS and word != "END":  # Some programs finish a file with *END.
        raise WamGeomError(f"*{word} could mean *{' or *'.join(fitting)}. Spell the keyword out.")
    return fitting[0] if len(fitting) == 1 else None


def _continues_keyword(line: str) -> bool:
    """A comma after a keyword line should announce more options, but many files have a stray one."""
    return "=" in line or all(len(word) > 2 and _spelt_out(word, _FLAGS) for word in _fields(line))


def _with_includes(path: Path) -> str:
    include = re.compile(r'(?im)^[ \t]*\*[ \t]*INCL?U?D?E?\s*,\s*INP?U?T?\s*=\s*("[^"\n]+"|[^\n,]+).*$')
    text = read_text(path)
    for _ in range(_MAX_INCLUDES):
        found = include.search(text)
        if found is None:
            return text
        included = read_text(_included(path, found[1]))
        if found[0] in included or len(text) > MAX_FILE_BYTES:
            break
        text = text[: found.start()] + included + text[found.end() :]
    raise WamGeomError(
        f"The *INCLUDE files include one another, or exceed the limit of {_MAX_INCLUDES:,} files."
    )


def _included(path: Path, name: str) -> Path:
    return existing_file(named_path(path, name.strip().strip('"')))


def _floats(cells: list[str]) -> list[float]:
    return [number(cell or "0") for cell in cells]


def _node(row: list[str]) -> tuple[int, list[float]]:
    values = _floats(row[1:])
    # Only direction cosines may follow the coordinates.
    if any(abs(value) > 1 for value in values[3:]) and all(cell.lstrip("+-").isdigit() for cell in row):
        raise decimal_comma_error(",".join(row))
    return integers(row[:1])[0], (values + [0.0] * 3)[:3]


def _add_elements(part: Part, options: dict[str, str], rows: list[list[str]]) -> None:
    kind = "".join(options["TYPE"].split()).upper()
    if _VOLUME.fullmatch(kind):
        raise volume_error(kind)
    members = _own_set(part, "ELSET", options)
    surface = None if _NO_AREA.fullmatch(kind) else _SURFACE.fullmatch(kind)
    if surface is None:
        if _LINE.match(kind):
            _add_lines(part, members, kind, rows)
        elif not _NO_AREA.fullmatch(kind):
            warn(f"Skipped {len(rows):,} element(s) of type {kind}, whose shape is not known.")
        return
    count, entries = int(surface[1]), []
    for row in rows:  # An element may run over several rows, but each begins a new one.
        entries += integers(row)
        if len(entries) == 1 + count:
            cell = element(entries[1:])
            if part.elements.setdefault(entries[0], cell) != cell:
                raise WamGeomError(f"Two different elements have the number {entries[0]}. Renumber them.")
            members.append(entries[0])
            entries = []
    if entries:
        raise Damage(f"element {entries[0]} does not have the {count} nodes of type {kind}")


def _add_lines(part: Part, members: list[int], kind: str, rows: list[list[str]]) -> None:
    """Trusses and beams have no area, but name the edges that they lie on. A beam may list one node more."""
    count = 3 if _CURVED_LINE.match(kind) else 2
    for row in rows:
        if len(row) > count and all(map(str.isdigit, row[: 1 + count])):
            part.lines[int(row[0])] = integers(row[1 : 1 + count])
            members.append(int(row[0]))


def _own_set(part: Part, keyword: str, options: dict[str, str]) -> list[int]:
    """The set to which a card of nodes or elements adds them."""
    return part.sets.setdefault((keyword, options[keyword].upper()), []) if keyword in options else []


def _zone(instance: Instance, outer: Sets, spellings: dict[SetKey, str]) -> Mesh:
    part = instance.part
    points = placed(np.array(list(part.nodes.values())).reshape(-1, 3), instance.placement)
    zone = Mesh.from_cells(points, part.elements.values()).renumbered(list(part.nodes))
    zone.sets = instance_sets(instance, zone, outer, spellings)
    return zone
