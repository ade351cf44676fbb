"""The nodes of elements, numbered once, and the matrices on them."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

import numpy as np

from wam_geom.cells.conforming import side_shares
from wam_geom.planar.curved.spans import as_complex, as_xy
from wam_geom.planar.topology import cell_sides
from wam_geom.spectral.frame import Frame, Wires
from wam_geom.spectral.reference import Element, reference_element
from wam_geom.support.arrays import LARGE_BLOCK, Array, blocks
from wam_geom.support.checks import check_size
from wam_geom.support.interval import gauss_lobatto, interpolation_matrix
from wam_geom.support.tolerances import NEGLIGIBLE, ON_CURVE

PARALLELOGRAM = NEGLIGIBLE / 100
"""Of a diagonal: opposite sides that differ by less count as equal, which changes the matrices negligibly."""


class Block(NamedTuple):
    """The mesh's `elements` of one kind, their `nodes` ``(n, N)``, and which are affine images of it."""

    element: Element
    elements: Array
    nodes: Array
    is_affine: Array

    def local(self, points: Array, rows: Array | slice) -> Array:
        """The complex nodes less each element's first corner, which frees sums of a far offset."""
        z = as_complex(points)[self.nodes[rows]]
        return z - z[:, :1]


def numbered(frame: Frame, degree: int, numbers: Array) -> tuple[Array, Array, list[Block]]:
    """The points, each edge's nodes with its ends first, and the blocks of elements with those `numbers`."""
    wires, (pairs, sides), steps = frame.wires, frame.edges(), np.arange(degree - 1)
    points = [wires.vertices, wires.along(pairs, side_shares(degree)).ravel()]
    inner = len(wires.vertices) + np.arange(len(pairs))[:, None] * len(steps) + steps
    blocks = []
    for corners, edge, own in zip(
        frame.corners, sides, np.split(numbers, [len(frame.corners[0])]), strict=True
    ):
        if not len(corners):
            continue
        element, z = reference_element(corners.shape[1], degree), wires.vertices[corners]
        on_sides = np.where((corners == pairs[edge, 0])[..., None], inner[edge], inner[edge, ::-1])
        interior = wires.placed(element, corners, element.interior)
        inside = sum(map(len, points)) + np.arange(interior.size).reshape(interior.shape)
        points.append(interior.ravel())
        is_affine: Any = (wires.find(cell_sides(corners)) < 0).all(axis=1)
        if element.sides == 4:
            is_affine &= np.abs((z[:, 0] - z[:, 1]) + (z[:, 2] - z[:, 3])) <= PARALLELOGRAM * np.abs(
                z[:, 2] - z[:, 0]
            )
        blocks.append(
            Block(element, own, np.hstack([corners, on_sides.reshape(len(corners), -1), inside]), is_affine)
        )
    return as_xy(np.concatenate(points)), np.hstack([pairs, inner]), blocks


def side_error(wires: Wires, degree: int) -> float:
    """How far the polynomials through the nodes of curved sides stray from them, if above rounding."""
    nodes = gauss_lobatto(degree)
    between = (nodes[1:] + nodes[:-1]) / 2
    interpolation = interpolation_matrix(nodes, between)
    at_nodes, exact = (wires.bow(wires.ends, 0, t) for t in (nodes, between))
    error = float(np.abs(at_nodes @ interpolation.T - exact).max(initial=0))
    return error * bool(error > ON_CURVE * np.abs(wires.vertices).max())


def mass_matrices(shapes: Array, weights: Array, along: Array, across: Array) -> Array:
    """For the derivatives ``(n, g)`` of n maps at g Gauss points, or ``(n, 1)`` if they are constant."""
    return _summed(shapes[0], shapes[0], weights, (along.conj() * across).imag)


def stiffness_matrices(shapes: Array, weights: Array, along: Array, across: Array) -> Array:
    product = along.conj() * across
    mixed = _summed(shapes[1], shapes[2], weights, -product.real / product.imag)
    first = _summed(shapes[1], shapes[1], weights, np.abs(across) ** 2 / product.imag)
    return (
        first
        + _summed(shapes[2], shapes[2], weights, np.abs(along) ** 2 / product.imag)
        + (mixed + mixed.swapaxes(1, 2))
    )


def _summed(left: Array, right: Array, weights: Array, factor: Array) -> Array:
    if factor.shape[1] == 1:
        return factor[..., None] * (left.T * weights @ right)
    return left.T * (weights * factor)[:, None] @ right


def gauss_parts(block: Block, points: Array) -> Iterator[tuple[Array, Array, Array, Array, Array]]:
    """Rows of the block, a Gauss rule's shapes and weights, and the derivatives of the rows' maps there."""
    element = block.element
    for is_affine in True, False:
        # A product of two shapes has twice the degree, and a curved map's Jacobian nearly as much again.
        places, weights = element.gauss(2 * element.degree if is_affine else 4 * element.degree - 1)
        shapes, rows = element.shapes(places), np.flatnonzero(block.is_affine == is_affine)
        for part in blocks(len(rows), LARGE_BLOCK // shapes[0].size):
            z = block.local(points, rows[part])
            along, across = (
                (z[:, [1]], z[:, [element.sides - 1]]) if is_affine else z @ shapes[1:].swapaxes(1, 2)
            )
            yield rows[part], shapes, weights, along, across


def assembled(mesh_blocks: list[Block], points: Array, matrices: Callable[..., Array]) -> Any:
    """The sparse sum of the elements' `matrices`."""
    from scipy.sparse import csr_array

    check_size(
        "the matrix",
        memory=32 * sum(block.nodes.size * block.nodes.shape[1] for block in mesh_blocks),
        remedy="Lower the degree, or use fewer elements",
    )
    entries = []
    for block in mesh_blocks:
        for rows, *rule in gauss_parts(block, points):
            own, nodes = matrices(*rule), block.nodes[rows].astype(np.int32)
            row, column = np.broadcast_arrays(nodes[:, :, None], nodes[:, None])
            entries.append((((own + own.swapaxes(1, 2)) / 2).ravel(), row.ravel(), column.ravel()))
    values, row, column = map(np.concatenate, zip(*entries, strict=True))
    return csr_array((values, (row, column)), (len(points), len(points)))
