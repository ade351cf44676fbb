"""Read MFEM's meshes: conforming or not, straight or curved, and its inline rectangles."""

from __future__ import annotations

import re

import numpy as np

from wam_geom.inputs.mesh_sets import add_markers, positions_by_value
from wam_geom.io.read.faults import Damage, cut_short, quoted
from wam_geom.io.read.meshes.keywords import Section, sections_of
from wam_geom.io.read.meshes.mesh import Mesh, blocks_of, volume_error
from wam_geom.io.read.meshes.mfem.elements import FACES, SEGMENTS, Elements, leaves, listed_elements
from wam_geom.io.read.meshes.mfem.nodes import Geometry, curved_geometry
from wam_geom.io.read.meshes.mfem.vertices import (
    attach_hanging_nodes,
    in_order_of_nodes,
    parents_in,
    straight_geometry,
)
from wam_geom.io.read.meshes.text import integers, number
from wam_geom.support.arrays import Array
from wam_geom.support.errors import WamGeomError, warn

MAX_INLINE_CELLS = 2_000_000
"""Six lines can ask for any number. This is the limit on the entities that a drawing's blocks expand to."""
_HEADER = re.compile(r"MFEM (mesh v1\.[0-3]|NC mesh v1\.[01]|INLINE mesh v1\.0)")
_ATTRIBUTE_SET = re.compile(r'"([^"\n]*)"([^"]*)')


class _Sections(dict[str, Section]):
    def __missing__(self, keyword: str) -> Section:
        is_whole = not self.keys().isdisjoint(("vertices", "coordinates", "mfem_mesh_end"))
        raise (Damage if is_whole else cut_short)(f"it has no section {keyword!r}")


def read_mfem(text: str) -> Mesh:
    """Return the elements in MFEM's order. Attributes and their sets name the edges and group the cells."""
    header = text.lstrip().partition("\n")[0].strip()
    if "NURBS" in header:
        raise WamGeomError(
            "This is an MFEM NURBS mesh, which is not read. Make it polynomial with Mesh::SetCurvature, or "
            "in the mesh-explorer miniapp, and save it again."
        )
    if not _HEADER.fullmatch(header):
        raise WamGeomError(f"The format {quoted(header)} is not read. Save the mesh as MFEM mesh v1.0.")
    if "INLINE" in header:
        return _inline_mesh(text)
    in_order = list(sections_of(text.replace(header, "", 1)))
    sections = _Sections((section.keyword, section) for section in in_order)
    _check_dimension(sections["dimension"].count)
    is_tree = "NC" in header
    elements, is_part = _elements(sections, is_tree=is_tree)
    boundary = listed_elements(sections["boundary"], SEGMENTS)
    parents = parents_in(sections.get("vertex_parents"), has_shares=header.endswith("NC mesh v1.1"))
    if "nodes" in sections:
        geometry = curved_geometry(
            in_order[in_order.index(sections["nodes"]) :],
            in_order_of_nodes(elements, parents) if is_tree else elements,
            0 if is_tree else sections["vertices"].count,
            has_ghosts=is_tree and is_part,
        )
        if parents:
            attach_hanging_nodes(geometry, elements, parents)
    else:
        listed = _coordinates(sections["coordinates" if is_tree else "vertices"])
        geometry = straight_geometry(listed, elements, parents)
    if is_part:
        warn("This is one part of a parallel MFEM mesh. For the whole, save it with ParMesh::PrintAsOne.")
    mesh = _mesh(elements, geometry, boundary)
    _add_attribute_sets(mesh.sets.cells, sections.get("attribute_sets"))
    _add_attribute_sets(mesh.sets.sides, sections.get("bdr_attribute_sets"))
    return mesh


def _elements(sections: _Sections, *, is_tree: bool) -> tuple[Elements, bool]:
    """The elements, and whether they are only one process's part of the mesh."""
    if is_tree:
        elements, is_part = leaves(sections["elements"], sections.get("root_state"), sections.get("rank"))
    else:
        elements = listed_elements(sections["elements"], FACES)
        is_part = "number_of_groups" in sections and sections["number_of_groups"].count > 1
    if not len(elements.sizes):
        raise WamGeomError("The mesh has no elements. If it is one part of a parallel mesh, read another.")
    return elements, is_part


def _check_dimension(dimension: int) -> None:
    if dimension == 3:
        raise volume_error("solid")
    if dimension != 2:
        raise WamGeomError(f"The mesh has dimension {dimension}, so it has no area. Give a 2-D mesh.")


def _coordinates(section: Section) -> Array:
    if len(section.values) < 2:
        raise section.miscount(2 + 2 * section.count)
    if section.values[1] not in (2, 3):
        raise Damage("the vertices have neither 2 nor 3 coordinates", section.place)
    return section.table(section.count, int(section.values[1]), skip=2)


def _mesh(elements: Elements, geometry: Geometry, boundary: Elements) -> Mesh:
    prefix = "incomplete_" if geometry.inner.size else ""
    stops = np.cumsum(elements.sizes).tolist()
    corners, inner = geometry.corners.tolist(), geometry.inner.ravel().tolist()
    per_side = geometry.inner.shape[1]
    blocks = blocks_of(
        (
            prefix + ("triangle" if stop - start == 3 else "quad"),
            corners[start:stop] + inner[start * per_side : stop * per_side],
        )
        for start, stop in zip([0, *stops], stops, strict=False)
    )
    mesh = Mesh(geometry.points, blocks).with_cell_data({"mfem:attribute": elements.attributes})
    add_markers(mesh.sets, mesh)

    # In a periodic mesh a pair of vertices may stand for two sides, far apart.
    sides = elements.sides(elements.corners)
    vertices = np.unique(np.append(sides, boundary.corners), return_inverse=True)[1].reshape(-1, 2)
    keys, wanted = np.split(np.sort(vertices) @ [vertices.size, 1], [len(sides)])
    order, ends = np.argsort(keys, kind="stable"), elements.sides(geometry.corners)
    low, high = (np.searchsorted(keys[order], wanted, side=side) for side in ("left", "right"))
    for attribute, rows in positions_by_value(boundary.attributes).items():
        rows = rows[high[rows] > low[rows]]
        mesh.sets.add_sides(str(attribute), ends[np.union1d(order[low[rows]], order[high[rows] - 1])])
        mesh.sets.numbers[1, str(attribute)] = attribute
    return mesh


def _add_attribute_sets(sets: dict[str, Array], section: Section | None) -> None:
    """Each row is a quoted name, a count and that many attributes."""
    if section:
        by_attribute = dict(sets)
        with section:
            for name, words in _ATTRIBUTE_SET.findall(section.text):
                attributes = map(str, dict.fromkeys(integers(words.split())[1:]))
                if members := [by_attribute[one] for one in attributes if one in by_attribute]:
                    sets[name] = np.concatenate(members)


def _inline_mesh(text: str) -> Mesh:
    """A rectangle, row by row. Its bottom, right, top and left have the attributes 1 to 4."""
    given = dict(re.findall(r"\b(type|[ns][xyz])\s*=\s*([^\s;]+)", re.sub(r"#.*", "", text)))
    solids = ("hex", "tet", "wedge", "pyramid")
    _check_dimension(3 if given.get("type") in solids else 1 if given.get("type") == "segment" else 2)
    for key in ("type", "nx", "ny", "sx", "sy"):
        if key not in given:
            raise cut_short(f"it does not set {key}")
    if given["type"] not in ("quad", "tri"):
        raise Damage(f"{quoted(given['type'])} is not a type of element", words=[given["type"]])
    nx, ny = integers([given["nx"], given["ny"]])
    width, height = number(given["sx"]), number(given["sy"])
    if not all(value > 0 for value in (nx, ny, width, height)):
        raise Damage("nx, ny, sx and sy are not all positive")
    pattern = np.array(
        [[0, 1, nx + 2, nx + 1]] if given["type"] == "quad" else [[0, nx + 2, nx + 1], [0, 1, nx + 2]]
    )
    count = nx * ny * len(pattern)
    if count > MAX_INLINE_CELLS:
        raise WamGeomError(
            f"The mesh has {count:,} cells, above the limit of {MAX_INLINE_CELLS:,}. Use fewer."
        )
    x, y = np.meshgrid(np.linspace(0, width, nx + 1), np.linspace(0, height, ny + 1))
    grid = np.arange(x.size).reshape(x.shape)
    corners = (grid[:-1, :-1, None, None] + pattern).ravel()
    elements = Elements(corners, np.full(count, pattern.shape[1]), np.ones(count, dtype=np.int64))
    rims = [np.column_stack([rim[:-1], rim[1:]]) for rim in (grid[0], grid[:, -1], grid[-1], grid[:, 0])]
    return _mesh(
        elements,
        straight_geometry(np.column_stack([x.ravel(), y.ravel()]), elements, {}),
        Elements(
            np.concatenate(rims).ravel(), np.full(2 * (nx + ny), 2), np.repeat([1, 2, 3, 4], [nx, ny, nx, ny])
        ),
    )
