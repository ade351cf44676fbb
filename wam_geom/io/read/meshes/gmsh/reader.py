"""Build a mesh from a Gmsh file. Elements name their nodes, and data its nodes and elements, by tag."""

from __future__ import annotations

from itertools import pairwise

import numpy as np

from wam_geom.inputs.mesh_cells import Block
from wam_geom.inputs.mesh_sets import MeshSets, add_members, positions_by_value
from wam_geom.io.read.faults import Damage
from wam_geom.io.read.files import as_utf8
from wam_geom.io.read.meshes.gmsh.sections import Elements, Entity, Sections, Values, parse_sections
from wam_geom.io.read.meshes.mesh import Mesh, Numbering, first_equal_rows
from wam_geom.io.read.options import list_names
from wam_geom.support.arrays import Array
from wam_geom.support.errors import WamGeomError, warn


def read_gmsh(content: bytes) -> Mesh:
    """Return the mesh, with each physical group of any dimension under its name, or else its number."""
    found = parse_sections(as_utf8(content))
    node_tags, points = _distinct_nodes(found)
    by_type = _by_type(found.elements)
    # Each element as listed has a place; repeated listings of one element then become one cell.
    tags, entities, physical, first_place = (np.zeros(found.element_count, dtype=np.int64) for _ in range(4))
    for part in by_type:
        tags[part.places] = part.tags
        entities[part.places] = part.entities
        physical[part.places] = part.physical
        first_place[part.places] = part.places[_first_listings(part)]
    kept, cell_of_place = np.unique(first_place, return_inverse=True)
    mesh = Mesh(points, _blocks(by_type, kept, found.element_count)).renumbered(node_tags)

    members: dict[Entity, list[Array]] = {}
    dimensions = mesh.cell_dimensions[cell_of_place]
    for dimension in range(3):
        places = np.flatnonzero(dimensions == dimension)
        # Version 2 gives each listing a group; version 4 gives each entity a list of them.
        for key, rows in positions_by_value((physical if found.version < 4 else entities)[places]).items():
            groups = [key]
            if found.version >= 4:
                groups = found.physical.get((dimension, key), [])
                physical[places[rows]] = groups[0] if groups else 0
                entities[places[rows]] = found.parents.get((dimension, key), key)
            for group in filter(None, groups):
                members.setdefault((dimension, group), []).append(cell_of_place[places[rows]])
    mesh.sets = _named_groups(members, found.names)

    mesh.point_data, mesh.point_data_warning = _arrays(found.node_values, node_tags, np.arange(len(points)))
    cell_data, message = _arrays(found.element_values, tags, cell_of_place)
    if message:
        warn(message)
    if members or found.version < 4:
        cell_data["gmsh:physical"] = physical[kept]
    return mesh.with_cell_data({**cell_data, "gmsh:geometrical": entities[kept]})


def _distinct_nodes(found: Sections) -> tuple[Array, Array]:
    """Partitions share nodes, and each array that is appended to a file may repeat the mesh."""
    if not found.points:
        raise WamGeomError("The file has no nodes. Mesh the model in Gmsh before saving it.")
    tags, points = np.concatenate(found.node_tags), np.concatenate(found.points)
    _, first, twin = np.unique(tags, return_index=True, return_inverse=True)
    if not np.array_equal(points, points[first[twin]], equal_nan=True):
        tag = tags[(points != points[first[twin]]).any(axis=1)][0]
        raise Damage(f"two different nodes have the same tag, {tag}")
    first.sort()
    return tags[first], points[first]


def _by_type(elements: list[Elements]) -> list[Elements]:
    names = ("places", "tags", "nodes", "entities", "physical")
    return [
        Elements(code, *(np.concatenate([getattr(e, n) for e in elements if e.code == code]) for n in names))
        for code in {part.code for part in elements}
    ]


def _first_listings(part: Elements) -> Array:
    """The row at which each element first appears. Version 2 lists it under a new tag for each group."""
    identity = part.entities if len(np.unique(part.physical)) > 1 else part.tags
    if identity is part.tags and len(np.unique(identity)) == len(identity):
        return np.arange(len(identity))
    return first_equal_rows(np.column_stack([identity, part.nodes]))


def _blocks(by_type: list[Elements], kept: Array, count: int) -> list[Block]:
    """The elements at the `kept` places, in the order of the file."""
    owners, rows = np.zeros(count, dtype=int), np.zeros(count, dtype=int)
    for index, part in enumerate(by_type):
        owners[part.places], rows[part.places] = index, np.arange(len(part.places))
    owners, rows = owners[kept], rows[kept]
    starts = np.flatnonzero(np.diff(owners, prepend=-1))
    return [by_type[owners[start]].block(rows[start:end]) for start, end in pairwise([*starts, len(kept)])]


def _named_groups(members: dict[Entity, list[Array]], names: dict[Entity, str]) -> MeshSets:
    """A name that looks like a number hides the unnamed group of that number in the same dimension."""
    taken = {(dimension, name) for (dimension, _), name in names.items()}
    sets = MeshSets()
    for (dimension, tag), cells in sorted(members.items()):
        name = names.get((dimension, tag))
        if name or (dimension, str(tag)) not in taken:
            add_members(sets.cells, name or str(tag), np.concatenate(cells))
            sets.numbers.setdefault((dimension, name or str(tag)), tag)
    return sets


def _arrays(sections: list[Values], tags: Array, rows: Array) -> tuple[dict[str, Array], str]:
    """The last step of each array, NaN where it has no value, and a warning. `rows` has one for each tag."""
    if not sections:
        return {}, ""
    numbering = Numbering(tags)
    if (rows[numbering.find(tags)] != rows).any():
        return {}, "Different elements have the same tag, so the element data was left out. Renumber them."
    last_steps: dict[str, int] = {}
    for section in sections:
        last_steps[section.name] = max(section.step, last_steps.get(section.name, section.step))
    arrays: dict[str, Array] = {}
    repeated, strays = set(), set()
    for section in sections:  # Each partition has its own section.
        if section.step != last_steps[section.name]:
            repeated.add(section.name)
            continue
        if section.name not in arrays:
            arrays[section.name] = np.full((rows.max(initial=-1) + 1, *section.values.shape[1:]), np.nan)
        places = numbering.find(section.tags)
        targets, values = rows[places[places >= 0]], section.values[places >= 0]
        earlier = arrays[section.name][targets]
        if (~np.isnan(earlier) & (earlier != values)).any():
            repeated.add(section.name)
        if (places < 0).any():
            strays.add(section.name)
        arrays[section.name][targets] = values
    messages = []
    if repeated:
        messages.append(
            f"The file has several time steps of {list_names(sorted(repeated))}; the last is used."
        )
    if strays:
        messages.append(
            f"Some values of {list_names(sorted(strays))} have unknown tags, and were left out. "
            "Check that the data was written for this mesh."
        )
    return arrays, " ".join(messages)
