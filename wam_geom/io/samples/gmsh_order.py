"""Put the node data of a Gmsh text file in the order of its nodes: meshio ignores the data's node tags."""

from __future__ import annotations

import re
from pathlib import Path

import numpy as np

from wam_geom.arrays import Array
from wam_geom.errors import WamGeomError, warn
from wam_geom.io.source import decode, first_bytes


def in_node_order(path: Path, arrays: dict[str, Array]) -> dict[str, Array]:
    """The arrays as they belong to the nodes. Other files' arrays are returned as they are."""
    header = re.search(rb"\$MeshFormat\s+(\S+)\s+([01])", first_bytes(path))
    if header is None:
        return arrays
    content = path.read_bytes()
    names = re.findall(rb"\$NodeData\s+\d+\s+(.*)", content)
    if len(set(names)) < len(names):
        warn("the file has several time steps of a field; the last one is fitted")
    if header[2] == b"1":
        return arrays  # meshio refuses binary data whose tags do not count up from 1
    text, ordered = decode(content), dict(arrays)
    nodes = _node_tags(text.partition("$Nodes")[2].partition("$EndNodes")[0], header[1])
    for name, body in re.findall(r"(?s)\$NodeData\s+\d+\s+([^\n]*)\n(.*?)\$EndNodeData", text):
        name = name.strip().replace('"', "")
        if name in arrays:
            words = body.split()[-(len(nodes) + arrays[name].size) :]
            tags = np.array(words, dtype=float).reshape(len(nodes), -1)[:, 0]
            if not np.array_equal(np.sort(tags), np.sort(nodes)):
                raise WamGeomError(f"the node data {name!r} does not name each node once; write it again")
            ordered[name] = arrays[name][np.argsort(tags)[np.argsort(np.argsort(nodes))]]
    return ordered


def _node_tags(section: str, version: bytes) -> Array:
    rows = [line.split() for line in section.split("\n") if line.strip()][1:]
    if version.startswith(b"2"):
        return np.array([row[0] for row in rows], dtype=float)
    tags: list[str] = []
    position = 0
    while position < len(rows):  # a block's tags come first in version 4.1, and lead the rows in 4.0
        count = int(rows[position][3])
        tags += [row[0] for row in rows[position + 1 : position + 1 + count]]
        position += 1 + count * (2 if version == b"4.1" else 1)
    return np.array(tags, dtype=float)
