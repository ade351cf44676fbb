"""Candidates for interpolation nodes on convex cells: rings that are shrunken copies of the boundary.

Good nodes lie on about n / 2 such rings, whatever the number of vertices. Grids on the pieces would spend
most of their points along the cuts, where no nodes crowd.
"""

from __future__ import annotations

import math
from functools import cache

import numpy as np

from wam_geom.planar.curved.spans import as_complex
from wam_geom.polynomials.basis import whitening_frame
from wam_geom.support.arrays import Array, ragged_range, read_only

BOUNDARY_POINTS, RINGS, RING_POINTS = 8, 1.25, 4.5
"""Times the degree: points on the boundary, rings, and points on an inner ring as large as the boundary.

That is 5 N to 7 N in all. At degree 14, half as many again lower the Lebesgue constant by a tenth, and take
1.6 times as long.
"""
DIRECTIONS = 6
"""Along which sides are measured. They are 30 degrees apart, so every sharp corner is extreme along one."""
GOLDEN = (5**0.5 - 1) / 2
"""Each ring starts so much of a step after the last, which keeps their points from lining up."""


def ring_points(fans: Array, degree: int) -> Array:
    """The points of the rings, ``(cells, n, 2)``, of convex cells cut into `fans` of quadrilaterals."""
    between = fans[:, :, 1:3].reshape(len(fans), -1, 2)
    vertices = np.concatenate([fans[:, :1, 0], between, fans[:, -1:, 3]], axis=1)
    boundary = _boundary_points(vertices, BOUNDARY_POINTS * degree)
    # Differences from one point are exact at a far offset, where a plain mean could leave a thin cell.
    centre = boundary[:, :1] + (boundary - boundary[:, :1]).mean(axis=1, keepdims=True)
    source, radius = _inner_rings(degree)
    inner = centre + radius * (boundary - centre).take(source, axis=1)
    return np.concatenate([boundary, inner], axis=1)[..., None].view(float)


def _boundary_points(vertices: Array, count: int) -> Array:
    """Chebyshev points on the sides, in order round each cell: complex, ``(cells, count)``."""
    sides = np.roll(vertices, -1, axis=1) - vertices
    shares = np.cumsum(_side_lengths(vertices), axis=1, dtype=float)
    counts = np.diff(np.rint(count * shares / shares[:, -1:]).astype(int), axis=1, prepend=0).ravel()
    side, place = ragged_range(counts)
    along = np.sin(np.pi / 2 * place / counts[side]) ** 2
    return (as_complex(vertices).ravel()[side] + along * as_complex(sides).ravel()[side]).reshape(-1, count)


def _side_lengths(vertices: Array) -> Array:
    """As polynomials see them (Dubiner's distance): the most that arccos changes, of any coordinate.

    Coordinates run from -1 to 1 over the cell. A short side counts for much next to a sharp corner, and
    cutting a side into many hardly changes its share.
    """
    vertices = np.asfortranarray(vertices)  # with the cells last in memory, the inner loops are long
    centre, whitening = whitening_frame(vertices)
    x, y = np.einsum("cvi,cij->jvc", vertices - centre[:, None], whitening, order="C").astype(np.float32)
    turns = np.pi * np.arange(DIRECTIONS, dtype=np.float32)[:, None, None] / DIRECTIONS
    along = np.cos(turns) * x + np.sin(turns) * y
    along -= along.min(axis=1, keepdims=True)
    angles = np.arccos(2 * along / along.max(axis=1, keepdims=True) - 1)
    return np.abs(np.roll(angles, -1, axis=1) - angles).max(axis=0).T


@cache
def _inner_rings(degree: int) -> tuple[Array, Array]:
    """For the centre and each point of the inner rings: its boundary point, and how far out towards that."""
    rings, sources, radii = math.ceil(RINGS * degree), [np.zeros(1)], [np.zeros(1)]
    for ring in range(1, rings):
        radius = math.cos(np.pi / 2 * ring / rings)
        size = math.ceil(RING_POINTS * degree * radius)
        sources.append((np.arange(size) + GOLDEN * ring % 1) / size * BOUNDARY_POINTS * degree)
        radii.append(np.full(size, radius))
    return read_only(np.concatenate(sources).astype(int)), read_only(np.concatenate(radii))
