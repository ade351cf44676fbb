"""The reference triangle and square, with their nodes and shape functions."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable
from functools import cache
from typing import Any

import numpy as np
from numpy.polynomial import chebyshev

from wam_geom.cells.conforming import side_shares, triangle_interior
from wam_geom.pieces.bilinear import Bilinear
from wam_geom.pieces.reference import chebyshev_lobatto_grid
from wam_geom.planar.curved.blending import blend
from wam_geom.polynomials.basis import Basis, orthonormalise
from wam_geom.support.arrays import Array, lerp
from wam_geom.support.host import cached_property
from wam_geom.support.tolerances import LONG_SUM_NOISE


class Element(ABC):
    """An element of some `degree` with `corners` in [0, 1]^2.

    Its `nodes` are the corners anticlockwise, the Gauss-Lobatto points of each side from one corner to the
    next, and then those inside.
    """

    corners: Array

    def __init__(self, degree: int) -> None:
        self.degree = degree

    @property
    def sides(self) -> int:
        return len(self.corners)

    @cached_property
    def nodes(self) -> Array:
        following = np.roll(self.corners, -1, axis=0)
        on_sides = lerp(self.corners[:, None], following[:, None], side_shares(self.degree)[:, None])
        return np.concatenate([self.corners, *on_sides, self.interior])

    @property
    @abstractmethod
    def interior(self) -> Array: ...

    @abstractmethod
    def _modes(self, places: Array) -> Array:
        """Shape ``(3, n, N)``: a well-conditioned basis, and its derivatives along both axes."""

    @abstractmethod
    def clipped(self, places: Array) -> Array:
        """Places in the element that are near the given ones."""

    @abstractmethod
    def mapped(self, corners: Array, bow: Bow, places: Array) -> Array:
        """The images ``(k, n)`` of places in elements with complex `corners`, under a smooth blended map."""

    @cached_property
    def _inverse(self) -> Array:
        return np.linalg.inv(self._modes(self.nodes)[0])

    def shapes(self, places: Array) -> Array:
        """Shape ``(3, n, N)``: the nodes' shape functions, and their derivatives along both axes."""
        return self._modes(places) @ self._inverse

    @cached_property
    def _square(self) -> Bilinear:
        return Bilinear(self.corners[None, [0, 1, 2, -1]])

    def gauss(self, degree: int) -> tuple[Array, Array]:
        points, weights = self._square.gauss_rule(np.zeros(1, int), degree)
        return points[0], weights[0]

    def grid(self, degree: int) -> Array:
        """Chebyshev points all over the element, its sides included."""
        return self._square.points(np.zeros((), int), *chebyshev_lobatto_grid(degree).T)

    def __reduce__(self) -> tuple[Any, ...]:
        # Optimised nodes depend on the installation, so a stored mesh keeps its own.
        return type(self), (self.degree,), {"nodes": self.nodes}


Bow = Callable[[int, Array], Array]
"""Takes a side's number and n parameters in [-1, 1] to its complex offsets ``(k, n)`` from its chord."""


class Triangle(Element):
    """Polynomials of a total degree, at nodes that are optimised for their Lebesgue constant."""

    corners = np.array([(0.0, 0.0), (1.0, 0.0), (0.0, 1.0)])

    @property
    def interior(self) -> Array:
        if "nodes" in vars(self):
            return self.nodes[3 * self.degree :]
        return triangle_interior(self.degree, None) if self.degree > 2 else np.empty((0, 2))

    @cached_property
    def _basis(self) -> Basis:
        return orthonormalise(self.gauss(2 * self.degree + 2)[0], self.degree)[0]

    def _modes(self, places: Array) -> Array:
        return self._basis.jets(places, 1, LONG_SUM_NOISE).swapaxes(1, 2)

    def clipped(self, places: Array) -> Array:
        places = places - (places.sum(axis=1, keepdims=True) - 1).clip(0) / 2
        return places.clip(0, 1)

    def mapped(self, corners: Array, bow: Bow, places: Array) -> Array:
        shares = np.column_stack([1 - places.sum(axis=1), places])
        return corners[:, :1] + ((corners - corners[:, :1]) @ shares.T + blend(bow, shares))


class Quadrilateral(Element):
    """Polynomials of a degree in each variable, on the Gauss-Lobatto grid. The first varies fastest."""

    corners = np.array([(0.0, 0.0), (1.0, 0.0), (1.0, 1.0), (0.0, 1.0)])

    @property
    def interior(self) -> Array:
        return np.stack(np.meshgrid(*[side_shares(self.degree)] * 2), axis=-1).reshape(-1, 2)

    def _modes(self, places: Array) -> Array:
        u, v = chebyshev.chebvander(2 * places.T - 1, self.degree)
        slope = 2 * chebyshev.chebder(np.eye(self.degree + 1))
        pairs = (u, v), (u[:, :-1] @ slope, v), (u, v[:, :-1] @ slope)
        return np.stack(
            [(a[:, :, None] * b[:, None]).reshape(len(places), (self.degree + 1) ** 2) for a, b in pairs]
        )

    def clipped(self, places: Array) -> Array:
        return places.clip(0, 1)

    def mapped(self, corners: Array, bow: Bow, places: Array) -> Array:
        """Gordon and Hall's map: each side's bow fades linearly towards the opposite side."""
        u, v = places.T
        along, fading = (u, v, 1 - u, 1 - v), (1 - v, u, v, 1 - u)
        bows = sum(bow(side, 2 * along[side] - 1) * fading[side] for side in range(4))
        shares = np.array([(1 - u) * (1 - v), u * (1 - v), u * v, (1 - u) * v])
        return corners[:, :1] + ((corners - corners[:, :1]) @ shares + bows)


@cache
def reference_element(sides: int, degree: int) -> Element:
    return Triangle(degree) if sides == 3 else Quadrilateral(degree)
