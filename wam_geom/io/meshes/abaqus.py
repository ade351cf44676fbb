"""Read the mesh of an Abaqus or CalculiX input file.

meshio knows few of the planar element types, and ignores parts and the placing of their instances.
"""

from __future__ import annotations

import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from wam_geom.errors import WamGeomError, warn
from wam_geom.io.source import MAX_FILE_BYTES, check_vertex_count, existing_file, read_text

_MAX_INCLUDES = 1000
_SURFACE = re.compile(
    r"(?:CPEG?|CPS|CG?AX|DC2D|DCC2D|DCC?AX|AC2D|ACAX|EMC2D|COH2D|COHAX|M3D|SFM3D|R3D|DS|STRI|S)([34689])[A-Z\d]*"
)
_VOLUME = re.compile(r"[A-Z]*C3D.*|SC[68].*|COH3D.*|CCL.*")
_NO_AREA = re.compile(
    r"(?:T[23]D|B[23]\d|PIPE|R2D|RB[23]D|RAX|[DM]?SAX|MAX|CONN|SPRING|DASHPOT|MASS|ROTARYI|GAP|DC1D).*"
)
_CELL_TYPES = {3: "triangle", 4: "quad", 6: "triangle6", 8: "quad8", 9: "quad9"}
_GENERATORS = {"NGEN", "NFILL", "NCOPY", "NMAP", "ELGEN", "ELCOPY"}


@dataclass
class _Part:
    nodes: dict[int, list[float]] = field(default_factory=dict)
    blocks: list[tuple[str, NDArray[np.int64]]] = field(default_factory=list)
    sets: dict[str, list[int]] = field(default_factory=dict)


@dataclass
class _Instance:
    name: str
    part: _Part
    placement: list[list[float]]
    sets: dict[str, list[int]] = field(default_factory=dict)


def read_abaqus(path: Path) -> Any:
    """Return all instances in their places as one mesh, with element sets and instances as cell sets."""
    model = current = _Part()
    parts: dict[str, _Part] = {}
    instances: list[_Instance] = []
    unclosed: list[str] = []
    for keyword, options, rows in _cards(path):
        if keyword in ("PART", "INSTANCE", "ASSEMBLY"):
            unclosed.append(keyword)
        if keyword == "PART":
            current = parts.setdefault(options["NAME"].upper(), _Part())
        elif keyword == "INSTANCE":
            part = parts[options["PART"].upper()]
            current = part if part.nodes else _Part()  # An independent instance has its own mesh.
            instances.append(_Instance(options["NAME"], current, [_floats(row) for row in rows]))
        elif keyword in ("ENDPART", "ENDINSTANCE", "ENDASSEMBLY"):
            unclosed.pop()
            current = model
        elif (
            keyword in _GENERATORS
            or (keyword == "SYSTEM" and rows)
            or options.get("SYSTEM", "R").upper() != "R"
        ):
            raise WamGeomError(
                f"The mesh is generated or transformed by *{keyword}, which is not supported. "
                "Write the input file from Abaqus/CAE, which lists every node and element."
            )
        elif keyword == "NODE":
            current.nodes.update((int(row[0]), (_floats(row[1:4]) + [0.0] * 3)[:3]) for row in rows)
        elif keyword == "ELEMENT":
            _add_elements(current, options, rows)
        elif keyword == "ELSET":
            owners = [
                one.sets for one in instances if one.name.upper() == options.get("INSTANCE", "").upper()
            ]
            _add_set(owners[0] if owners else current.sets, options, rows)
    if unclosed:
        raise EOFError(f"its *{unclosed[-1]} is never ended")
    placed = instances or [_Instance(name, part, []) for name, part in parts.items()]
    return _assemble([*placed, _Instance("", model, [])])


def _cards(path: Path) -> Iterator[tuple[str, dict[str, str], list[list[str]]]]:
    """Yield each keyword with its options and its rows of data."""
    text = re.sub(r"(?m)^[ \t]*\*\*.*\n?", "", _with_includes(path))
    text = re.sub(r"(?m)^([ \t]*\*.*,)[ \t]*\n(?=[ \t]*[A-Za-z][\w ]*=)", r"\1", text)
    for card in re.split(r"(?m)^[ \t]*\*", text)[1:]:
        head, _, body = card.partition("\n")
        keyword, *pairs = head.split(",")
        options = {
            key.strip().upper(): value.strip().strip('"')
            for key, _, value in (p.partition("=") for p in pairs)
        }
        keyword = "".join(keyword.split()).upper()
        if keyword in ("NODE", "ELEMENT") and "INPUT" in options:
            body = read_text(_included(path, options["INPUT"]))
        rows = [
            [cell.strip() for cell in line.strip(", \t").split(",")]
            for line in body.split("\n")
            if line.strip()
        ]
        yield keyword, options, rows


def _with_includes(path: Path) -> str:
    include = re.compile(r'(?im)^[ \t]*\*INCLUDE\s*,\s*INPUT\s*=\s*"?([^"\n,]+)"?.*$')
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
    name = name.strip().replace("\\", "/")
    if name.startswith("//"):
        raise WamGeomError(f"The included file {name} is on the network. Copy it beside the input file.")
    return existing_file(path.parent / name)


def _floats(cells: list[str]) -> list[float]:
    return [float(cell.lower().replace("d", "e") or 0) for cell in cells]


def _add_elements(part: _Part, options: dict[str, str], rows: list[list[str]]) -> None:
    kind = options["TYPE"].upper()
    if _VOLUME.fullmatch(kind):
        raise WamGeomError(
            f"This is a 3-D volume mesh ({kind} elements). Only planar meshes are supported: export one flat "
            "face."
        )
    surface = None if _NO_AREA.fullmatch(kind) else _SURFACE.fullmatch(kind)
    if surface is None:
        if not _NO_AREA.fullmatch(kind):
            warn(f"Skipped {len(rows):,} element(s) of type {kind}, whose shape is not known.")
        return
    count = int(surface[1])
    table = np.array([cell for row in rows for cell in row], dtype=np.int64).reshape(-1, count + 1)
    part.blocks.append((_CELL_TYPES[count], table))
    if "ELSET" in options:
        _named_set(part.sets, options["ELSET"]).extend(table[:, 0].tolist())


def _named_set(sets: dict[str, list[int]], name: str) -> list[int]:
    return sets.setdefault(next((known for known in sets if known.upper() == name.upper()), name), [])


def _add_set(sets: dict[str, list[int]], options: dict[str, str], rows: list[list[str]]) -> None:
    members = _named_set(sets, options["ELSET"])
    for row in rows:
        if "GENERATE" in options:
            numbers = range(int(row[0]), int(row[1]) + 1, int(row[2]) if len(row) > 2 else 1)
            check_vertex_count(len(members) + len(numbers))
            members.extend(numbers)
        else:
            for cell in filter(None, row):
                members.extend([int(cell)] if cell.isdigit() else list(_named_set(sets, cell.strip('"'))))
                check_vertex_count(len(members))


def _placed_points(instance: _Instance) -> NDArray[np.float64]:
    """Translate the nodes, then rotate them about the axis through two points, as Abaqus does."""
    from scipy.spatial.transform import Rotation

    points = np.array(list(instance.part.nodes.values())).reshape(-1, 3)
    for row in instance.placement:
        if len(row) <= 3:
            points = points + (row + [0.0] * 3)[:3]
        else:
            origin, axis = np.array(row[:3]), np.subtract(row[3:6], row[:3])
            turn = Rotation.from_rotvec(axis / np.linalg.norm(axis) * row[6], degrees=True)
            points = origin + turn.apply(points - origin)
    return points


def _assemble(instances: list[_Instance]) -> Any:
    import meshio

    check_vertex_count(sum(len(instance.part.nodes) for instance in instances))
    points, offset = [], 0
    cells: list[tuple[str, NDArray[np.int64]]] = []
    sets: dict[str, dict[int, NDArray[np.intp]]] = {}
    for instance in instances:
        row_of = {number: offset + row for row, number in enumerate(instance.part.nodes)}
        points.append(_placed_points(instance))
        offset += len(row_of)
        for cell_type, table in instance.part.blocks:
            try:
                nodes = [row_of[number] for number in table[:, 1:].ravel().tolist()]
            except KeyError as error:
                raise ValueError(f"an element refers to node {error}, which is not defined") from None
            for name in {**instance.part.sets, **instance.sets}:
                members = instance.part.sets.get(name, []) + instance.sets.get(name, [])
                sets.setdefault(name, {})[len(cells)] = np.flatnonzero(np.isin(table[:, 0], members))
            if instance.name:
                sets.setdefault(instance.name, {}).setdefault(len(cells), np.arange(len(table)))
            cells.append((cell_type, np.array(nodes, dtype=np.int64).reshape(len(table), table.shape[1] - 1)))
    none = np.zeros(0, dtype=np.intp)
    cell_sets = {name: [rows.get(block, none) for block in range(len(cells))] for name, rows in sets.items()}
    return meshio.Mesh(np.concatenate(points), cells, cell_sets=cell_sets)
