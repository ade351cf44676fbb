"""The curved sides of an MFEM mesh, from the finite element function that its ``nodes`` section holds."""

from __future__ import annotations

import re
from typing import NamedTuple

import numpy as np
from numpy.polynomial import legendre
from scipy.special import comb

from wam_geom.io.read.faults import Damage, cut_short, quoted
from wam_geom.io.read.meshes.keywords import Section
from wam_geom.io.read.meshes.mfem.elements import Elements
from wam_geom.support.arrays import Array
from wam_geom.support.errors import WamGeomError
from wam_geom.support.interval import bernstein_matrix, gauss_lobatto, interpolation_matrix
from wam_geom.support.tolerances import SERIES_NOISE

MAX_ORDER = 16
"""Equally spaced nodes magnify rounding errors a thousandfold at this order, and more beyond it."""
SAME_PLACE = 1e-3
"""Of a side's length. Six printed digits set copies of a node far less apart, and a period far more."""
_MOST_IMAGES = 4
"""The corners of a square that is periodic in both directions are one vertex."""
_OLD_NAMES = {
    "Linear": "H1_2D_P1",
    "Quadratic": "H1_2D_P2",
    "QuadraticPos": "H1Pos_2D_P2",
    "Cubic": "H1@U_2D_P3",
}
_SPACE_HEADER = ["FiniteElementSpace", "FiniteElementCollection:", "VDim:", "Ordering:"]
_COLLECTION = re.compile(r"(?:H1(Pos|@[GPUc])?|L2(?:_T([0-57]))?)_2D_P([1-9]\d{0,3})")
_BASIS_LETTERS = "gGPuUoSc"
"""By MFEM's number: Gauss, Gauss-Lobatto, Bernstein, open, closed and half-open uniform, serendipity, and
closed Gauss."""


class Geometry(NamedTuple):
    """The `points`, and rows of them for each corner and ``(corners, order - 1)`` for the side after it."""

    points: Array
    corners: Array
    inner: Array


def curved_geometry(
    sections: list[Section], elements: Elements, listed: int, *, has_ghosts: bool
) -> Geometry:
    """Equally spaced nodes on every side. `sections` start at ``nodes``; `listed` counts the vertices."""
    keywords = [section.keyword for section in sections[:6]]
    if len(keywords) < 6 and sections[-1].keyword != "mfem_mesh_end":
        raise cut_short("it ends before the values of its nodes")
    if keywords[1:3] + keywords[4:] != _SPACE_HEADER:
        raise _unknown_space("a space of varying order or with an unknown header")
    name, width, values = keywords[3], sections[4].count, sections[5]
    found = _COLLECTION.fullmatch(_OLD_NAMES.get(name, name))
    if not found or int(found[3]) > MAX_ORDER:
        raise _unknown_space(f"the space {quoted(name)}")
    if width not in (2, 3) or values.count > 1:
        raise Damage("VDim is not 2 or 3, or Ordering is not 0 or 1", sections[4].place)
    order = int(found[3])
    if name.startswith("L2"):
        return _discontinuous(values, width, elements, order, _BASIS_LETTERS[int(found[2] or 0)])
    if has_ghosts:
        raise _unknown_space("a continuous space on one part of a non-conforming mesh")
    basis = (found[1] or "G").lstrip("@")[0]
    return _continuous(values, width, elements, order, basis, listed)


def _unknown_space(what: str) -> WamGeomError:
    return WamGeomError(
        f"The nodes of this MFEM mesh are in {what}, which is not read. Call Mesh::SetCurvature with an "
        f"order of up to {MAX_ORDER}, and save the whole mesh again."
    )


def _coefficients(section: Section, count: int, width: int) -> Array:
    """The values after the ordering, which is 1 if they go node by node."""
    return section.table(count, width) if section.count else section.table(width, count).T


def _continuous(
    values: Section, width: int, elements: Elements, order: int, basis: str, listed: int
) -> Geometry:
    """The values are those of the vertices, the edges and the elements' insides, in turn."""
    vertices, corners = np.unique(elements.corners, return_inverse=True)
    ends, edge, _ = _edges(elements.sides(corners))
    in_triangle, in_quad = (order - 1) * (order - 2) // 2, (order - 1) ** 2
    others = len(ends) * (order - 1) + int(np.where(elements.sizes == 3, in_triangle, in_quad).sum())
    count = len(vertices)
    # MFEM drops vertices that no element uses before it reads the values; other writers keep them.
    if len(values.values) - 1 == (listed + others) * width and 0 <= vertices[0] <= vertices[-1] < listed:
        count, corners, ends = listed, elements.corners, vertices[ends]
    nodes = _coefficients(values, count + others, width)
    along = nodes[count : count + len(ends) * (order - 1)].reshape(len(ends), order - 1, width)
    if basis == "P" or (order > 2 and basis != "U"):
        curves = np.concatenate([nodes[ends[:, :1]], along, nodes[ends[:, 1:]]], axis=1)
        along = _applied(_on_a_line(basis, order)[1:-1], curves)
    return _geometry(nodes[:count], elements.sides(corners), edge, along)


def _discontinuous(values: Section, width: int, elements: Elements, order: int, basis: str) -> Geometry:
    """Each element has its own values, as a periodic mesh needs. Neighbours are given the same sides."""
    counts = np.where(elements.sizes == 3, (order + 1) * (order + 2) // 2, (order + 1) ** 2)
    nodes, starts = _coefficients(values, int(counts.sum()), width), np.cumsum(counts) - counts
    curves = np.empty((len(elements.corners), order + 1, width))
    for size in np.unique(elements.sizes):
        matrix = _round_a_triangle(basis, order) if size == 3 else _round_a_square(basis, order)
        own = nodes[starts[elements.sizes == size, None] + np.arange(matrix.shape[1])]
        is_own = np.repeat(elements.sizes == size, elements.sizes)
        curves[is_own] = _applied(matrix, own).reshape(-1, order + 1, width)
    kept, corners = np.unique(_first_copies(elements.corners, curves), return_inverse=True)
    sides = elements.sides(corners)
    _, edge, first = _edges(sides)
    along = np.where((sides[first, 0] > sides[first, 1])[:, None, None], curves[first, ::-1], curves[first])
    return _geometry(curves[kept, 0], sides, edge, along[:, 1:-1])


def _first_copies(vertices: Array, curves: Array) -> Array:
    """For each corner, the first one of the same vertex at the same place."""
    reach = SAME_PLACE * np.abs(curves[:, -1] - curves[:, 0]).max(axis=1)
    copies = waiting = np.arange(len(vertices))
    for _ in range(_MOST_IMAGES):
        _, first, twin = np.unique(vertices[waiting], return_index=True, return_inverse=True)
        model = waiting[first[twin]]
        is_near = np.abs(curves[waiting, 0] - curves[model, 0]).max(axis=1) <= reach[waiting]
        copies[waiting[is_near]], waiting = model[is_near], waiting[~is_near]
    return copies


def _edges(sides: Array) -> tuple[Array, Array, Array]:
    """The ascending ends of the edges as they are first met, each side's edge, and each edge's first side."""
    ends = np.sort(sides)
    _, first, edge = np.unique(ends @ [ends.max() + 1, 1], return_index=True, return_inverse=True)
    return ends[np.sort(first)], np.argsort(np.argsort(first))[edge], np.sort(first)


def _geometry(vertices: Array, sides: Array, edge: Array, along: Array) -> Geometry:
    """`along` holds the inner nodes of each edge, from its lower vertex to its higher."""
    inner = len(vertices) + edge[:, None] * along.shape[1] + np.arange(along.shape[1])
    inner = np.where(sides[:, :1] > sides[:, 1:], inner[:, ::-1], inner)
    return Geometry(np.concatenate([vertices, along.reshape(-1, vertices.shape[1])]), sides[:, 0], inner)


def _applied(matrix: Array, values: Array) -> Array:
    """A value that is merely picked keeps its digits; the others lose none to a distant origin."""
    result = values[:, :1] + matrix @ (values - values[:, :1])
    rows, picked = np.nonzero(np.abs(matrix) > SERIES_NOISE)
    is_alone = np.bincount(rows)[rows] == 1
    rows, picked = rows[is_alone], picked[is_alone]
    result[:, rows] = values[:, picked]
    return result


def _basis_points(basis: str, order: int) -> Array:
    """On [0, 1]."""
    steps = np.arange(order + 1)
    if basis == "g":
        return (legendre.leggauss(order + 1)[0] + 1) / 2
    if basis == "G":
        return (gauss_lobatto(order) + 1) / 2
    if basis == "c":
        gauss = (legendre.leggauss(order)[0] + 1) / 2
        return np.concatenate([[0], (gauss[:-1] + gauss[1:]) / 2, [1]])
    return {"U": steps / order, "u": (steps + 1) / (order + 2), "o": (steps + 0.5) / (order + 1)}[basis]


def _on_a_line(basis: str, order: int) -> Array:
    """The basis functions, in columns, at equally spaced points."""
    t = np.linspace(0, 1, order + 1)
    if basis == "P":
        return bernstein_matrix(order, t)
    return interpolation_matrix(2 * _basis_points(basis, order) - 1, 2 * t - 1)


def _round_a_square(basis: str, order: int) -> Array:
    """The basis functions, with x running fastest, at equally spaced points of each side in turn."""
    line = _on_a_line(basis, order)
    sides = ((line[:1], line), (line, line[-1:]), (line[-1:], line[::-1]), (line[::-1], line[:1]))
    return np.concatenate([np.kron(in_y, in_x) for in_y, in_x in sides])


def _round_a_triangle(basis: str, order: int) -> Array:
    """Likewise for a triangle, whose nodes are the points of the line in barycentric proportion."""
    i, j = np.array([(i, j) for j in range(order + 1) for i in range(order + 1 - j)]).T
    t, k = np.linspace(0, 1, order + 1)[:, None], order - i - j
    x, y = np.concatenate([t, 1 - t, 0 * t]), np.concatenate([0 * t, t, 1 - t])

    def bernstein(x: Array, y: Array) -> Array:
        return comb(order, i) * comb(order - i, j) * x**i * y**j * (1 - x - y) ** k

    if basis == "P":
        return bernstein(x, y)
    line = _basis_points(basis, order)[:, None]
    total = line[i] + line[j] + line[k]
    return np.linalg.solve(bernstein(line[i] / total, line[j] / total).T, bernstein(x, y).T).T
