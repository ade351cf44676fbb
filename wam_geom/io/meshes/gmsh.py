"""Read Gmsh files through meshio, with the physical groups handled here.

meshio fails when only some entities of a version 4 file have a physical group, keeps only an entity's first
group, and confuses a curve and a surface of the same name.
"""

from __future__ import annotations

import re
import struct
from collections.abc import Iterator
from typing import Any

import numpy as np

from wam_geom.errors import warn
from wam_geom.io.meshes.guard import read_bytes
from wam_geom.io.source import decode

_Groups = dict[tuple[int, int], list[int]]


def read_gmsh(content: bytes) -> Any:
    """Return the mesh, with a cell set for each physical group under its name and under its number."""
    header = re.search(rb"\$MeshFormat\s+(\S+)\s+([01])\s+(\d+)", content)
    if header is None:
        raise ValueError("it has no $MeshFormat section")
    if not re.search(
        rb"\$End(Nodes|Elements|Periodic|\w*Data|Ghost\w+|Param\w+|Comments|\w+Names|\w+Scheme)\s*\Z",
        content[-200:],
    ):
        raise EOFError("its last section is not closed")
    if header[1] == b"4":  # Gmsh writes version 4.0 like this, which meshio takes for 4.1.
        content = content[: header.end(1)] + b".0" + content[header.end(1) :]
    content, names_section = _cut(content[header.start() :], b"PhysicalNames")
    names = {
        (int(dimension), int(tag)): name
        for dimension, tag, name in re.findall(r'(?m)^\s*(\d)\s+(-?\d+)\s+"(.*)"', decode(names_section))
    }
    groups = None
    if header[1].startswith(b"4"):
        content, entities = _cut(content, b"Entities")
        groups = _entity_groups(entities, *header.groups()) if entities else {}
    mesh = _read_with_or_without_data(content)

    if groups is not None:
        tags = [
            groups.get((block.dim, int(entity[0])), []) if len(block) else []
            for block, entity in zip(mesh.cells, mesh.cell_data["gmsh:geometrical"], strict=True)
        ]
        if any(tags):
            mesh.cell_data["gmsh:physical"] = [
                np.full(len(block), own[0] if own else 0) for block, own in zip(mesh.cells, tags, strict=True)
            ]
        members = [
            {tag: np.arange(len(block)) for tag in own} for block, own in zip(mesh.cells, tags, strict=True)
        ]
    else:
        physical = mesh.cell_data.get("gmsh:physical", [np.zeros(0)] * len(mesh.cells))
        members = [
            {int(tag): np.flatnonzero(own == tag) for tag in np.unique(own) if tag} for own in physical
        ]
        _drop_repeated_elements(mesh, members)
    mesh.cell_sets = {}
    for index, (block, by_tag) in enumerate(zip(mesh.cells, members, strict=True)):
        for tag, rows in by_tag.items():
            for name in (names.get((block.dim, tag), str(tag)), str(tag)):
                mesh.cell_sets.setdefault(name, [np.zeros(0, dtype=int)] * len(mesh.cells))[index] = rows
    mesh.field_data = {name: np.array([tag, dimension]) for (dimension, tag), name in names.items()}
    return mesh


def _read_with_or_without_data(content: bytes) -> Any:
    from meshio.gmsh.main import read_buffer

    try:
        return read_bytes(read_buffer, content, "mesh.msh")
    except Exception:  # Data on only some nodes or elements is valid, but meshio rejects it.
        bare = re.sub(rb"(?s)\$(Node|Element)Data\s.*?\$End\1Data\s*", b"", content)
        if len(bare) == len(content):
            raise
    mesh = read_bytes(read_buffer, bare, "mesh.msh")
    warn("The file's node and element data do not cover the whole mesh, and were left out.")
    return mesh


def _cut(content: bytes, section: bytes) -> tuple[bytes, bytes]:
    """Return the content without a section, and that section's body."""
    start = re.search(rb"\$" + section + rb"\r?\n", content)
    if start is None:
        return content, b""
    end = content.index(b"$End" + section, start.end())
    return content[: start.start()] + content[end + len(section) + 4 :].lstrip(), content[start.end() : end]


def _entity_groups(section: bytes, version: bytes, file_type: bytes, size_bytes: bytes) -> _Groups:
    """Return the physical tags of each (dimension, entity tag)."""
    is_binary = file_type == b"1"
    words: Iterator[bytes] = iter(() if is_binary else section.split())
    size = "Q" if size_bytes == b"8" else "I"
    position = 0

    def take(code: str, count: int) -> list[Any]:
        nonlocal position
        if not is_binary:
            return [(float if code == "d" else int)(next(words)) for _ in range(count)]
        values = struct.unpack_from(f"={count}{code}", section, position)
        position += count * struct.calcsize(f"={code}")
        return list(values)

    groups = {}
    for dimension, count in enumerate(take(size, 4)):
        for _ in range(count):
            tag = take("i", 1)[0]
            take("d", 3 if dimension == 0 and version == b"4.1" else 6)
            groups[dimension, tag] = [abs(group) for group in take("i", take(size, 1)[0])]
            if dimension:
                take("i", take(size, 1)[0])
    return groups


def _drop_repeated_elements(mesh: Any, members: list[dict[int, Any]]) -> None:
    """Version 2 stores an element once for each of its groups; keep one copy that is in all of them."""
    for index, block in enumerate(mesh.cells):
        if block.dim != 2 or len(members[index]) < 2:
            continue
        _, first, twin = np.unique(block.data, axis=0, return_index=True, return_inverse=True)
        kept = np.sort(first)
        new_row = np.searchsorted(kept, first[twin.ravel()])
        block.data = block.data[kept]
        members[index] = {tag: np.unique(new_row[rows]) for tag, rows in members[index].items()}
        for blocks in mesh.cell_data.values():
            blocks[index] = blocks[index][kept]
