"""A polynomial basis that is orthonormal on given points, built and evaluated by a recurrence.

Each degree's polynomials are a fixed combination of x and y times the last degree's and of all
earlier ones (Vandermonde with Arnoldi, Brubeck et al. 2021, here in blocks). The coefficients are
doubles and define the polynomials exactly. Only evaluating them can lose digits, so the loss is
measured, and made up with `limbs`.

Arrays of values are ``(..., N, points)``. Leading axes, where there are any, run over cells.
"""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from wam_geom.linalg.multiword import BITS, FACTOR_LIMBS, Factor, Limbs, carry, total, truncated
from wam_geom.support.arrays import CACHE_BLOCK, Array, blocks
from wam_geom.support.checks import MAX_BYTES, dimension
from wam_geom.support.tolerances import (
    ACCURATE,
    EPS,
    GRAM_FLOOR,
    LONG_SUM_NOISE,
    NEGLIGIBLE,
    ROUGH,
    SAMPLED,
    TINY,
    TINY_SINGLE,
)

MAX_LIMBS = 16
"""About 110 digits, for a loss of a digit a degree at the highest degree. Each limb costs time and memory."""
MIN_BLOCK = 1024
"""Points in a block at high degree, where leaving the cache costs less than a call for every few points."""
MAX_DEFECT = 0.01
"""The loss of orthonormality that ends the recurrence. One Newton step takes a smaller one to about 1e-4."""
WORST_PROBES, SPREAD_PROBES = 96, 160
"""Points at which errors are measured: 256 in all, so that measuring costs little beside building."""
REPLAY_FACTOR, DRIFT_MARGIN = 0.7, 4
"""Any factor but a power of two changes every rounding. The margin is for points that were not probed."""

# Derivatives are scaled down by one limb an order, to stay in the range of fixed point.
_SHRINK = 2.0**-BITS
# For value, x, y, xx, xy, yy: the (lower derivative, multiple) that the product rule adds for x and y.
_PRODUCT_RULE = ([(1, 0, 1), (3, 1, 2), (4, 2, 1)], [(2, 0, 1), (4, 1, 1), (5, 2, 2)])


class PrecisionLost(ArithmeticError):
    """No basis of the wanted degree can be trusted on these points."""

    def __init__(self, safe_degree: int) -> None:
        super().__init__(safe_degree)
        self.safe_degree = safe_degree


@dataclass(frozen=True, eq=False)
class Basis:
    """Polynomials in order of degree. With `limbs` limbs, their values are off by about `drift`."""

    centre: Array
    whitening: Array
    constant: float
    steps: tuple[Array, ...]
    limbs: int = 1
    drift: float = EPS

    @property
    def degree(self) -> int:
        return len(self.steps)

    @property
    def size(self) -> int:
        return dimension(self.degree)

    def shifted(self, origin: Array) -> Basis:
        """The same polynomials as functions of ``x - origin``."""
        return replace(self, centre=self.centre - origin)

    def in_own_frame(self) -> Basis:
        """The same polynomials as functions of the whitened coordinates."""
        return replace(self, centre=np.zeros(2), whitening=np.eye(2))

    def taken(self, cells: Array) -> Basis:
        """The basis of some of the cells of a stack."""
        steps = tuple(step[cells] for step in self.steps)
        return replace(self, centre=self.centre[cells], whitening=self.whitening[cells], steps=steps)

    def limbs_for(self, tolerance: float) -> int:
        """The fewest limbs that keep the relative error of values below `tolerance`."""
        return max(self.limbs + math.ceil(math.log2(self.drift / tolerance) / BITS), 1)

    def whitened(self, points: Array) -> Array:
        return (points - self.centre[..., None, :]) @ self.whitening

    def values(self, points: Array, tolerance: float = ACCURATE, scale: Array | None = None) -> Array:
        """Shape ``(..., N, n)`` for points ``(..., n, 2)``."""
        return self.jets(points, 0, tolerance, scale)[0]

    def jets(
        self, points: Array, order: int, tolerance: float = ACCURATE, scale: Array | None = None
    ) -> Array:
        """Shape ``(J, ..., N, n)``: the values, then for `order` 1 and 2 also x, y and xx, xy, yy."""
        parts = [block for _, block in self.stream(points, order, tolerance, scale)]
        if len(parts) == 1:
            return parts[0]
        empty = np.empty((dimension(order), *points.shape[:-2], self.size, 0))
        return np.concatenate([empty, *parts], axis=-1)

    def stream(
        self, points: Array, order: int = 0, tolerance: float = ACCURATE, scale: Array | None = None
    ) -> Iterator[tuple[slice, Array]]:
        """Yield ``(slice, jets)`` for blocks of points that fit the cache.

        `scale` multiplies the values at each point from the start, which keeps those of a weighted basis
        in the range of fixed point.
        """
        limbs = self.limbs_for(tolerance)
        limbs += order * (limbs > 1)
        steps = [Factor.split(step, limbs) for step in self.steps]
        for part in blocks(points.shape[-2], self._block_size // dimension(order)):
            start = self.constant if scale is None else self.constant * scale[part]
            recurrence = _Recurrence(self.whitened(points[..., part, :]), self.degree, start, limbs, order)
            with np.errstate(over="ignore", invalid="ignore"):
                for degree, step in enumerate(steps):
                    recurrence.multiply(degree)
                    recurrence.combine(degree, step)
                jets = self._in_user_coordinates(recurrence.result(), order)
            yield part, jets

    def block_count(self, points: Array) -> int:
        """How many blocks `stream` yields for values alone."""
        return -(-len(points) // self._block_size)

    @property
    def _block_size(self) -> int:
        return max(CACHE_BLOCK // self.size, MIN_BLOCK)

    def _in_user_coordinates(self, jets: Array, order: int) -> Array:
        if order == 0:
            return jets
        (a, b), (c, d) = np.moveaxis(self.whitening, (-2, -1), (0, 1))[..., None, None] / _SHRINK
        rows = [jets[0], a * jets[1] + b * jets[2], c * jets[1] + d * jets[2]]
        if order == 2:
            for (p, q), (r, s) in ((a, b), (a, b)), ((a, b), (c, d)), ((c, d), (c, d)):
                rows.append(p * r * jets[3] + (p * s + q * r) * jets[4] + q * s * jets[5])
        return np.stack(rows)


class _Recurrence:
    """The table of values that the recurrence fills, with spare rows for the products by x and y."""

    def __init__(self, xy: Array, degree: int, constant: float | Array, limbs: int, order: int = 0) -> None:
        self.size, self.order = dimension(degree), order
        self.batch = xy.shape[:-2]
        shape = (*self.batch, self.size + degree + 1, dimension(order), xy.shape[-2])
        self.table = [np.empty(shape) for _ in range(limbs)]
        start = np.zeros((*self.batch, 1, *shape[-2:]))
        start[..., 0, 0, :] = constant
        self._store(slice(0, 1), carry([start, *(np.zeros_like(start) for _ in range(limbs - 1))]))
        self.axes = [Factor.split(xy[..., None, None, :, axis].copy(), limbs, 1.0) for axis in range(2)]

    def _store(self, rows: slice, limbs: Limbs) -> None:
        for table, limb in zip(self.table, limbs, strict=True):
            table[..., rows, :, :] = limb

    def rows(self, stop: int, start: int = 0) -> Limbs:
        """Rows as matrices, with derivatives side by side."""
        return [table[..., start:stop, :, :].reshape(*self.batch, stop - start, -1) for table in self.table]

    def multiply(self, degree: int) -> None:
        """Put x and y times the polynomials of `degree` in the rows that follow them."""
        end, width = dimension(degree), degree + 1
        last = [table[..., end - width : end, :, :] for table in self.table]
        for axis, factor in enumerate(self.axes):
            rows = slice(end + axis * width, end + (axis + 1) * width)
            if len(last) == 1:
                levels = [np.multiply(factor.tails[0], last[0], out=self.table[0][..., rows, :, :])]
            else:
                levels = factor.times(last, np.multiply)
            for jet, lower, multiple in _PRODUCT_RULE[axis][: (0, 1, 3)[self.order]]:
                for level, limb in zip(levels, last, strict=True):
                    level[..., jet, :] += multiple * _SHRINK * limb[..., lower, :]
            if len(last) > 1:
                self._store(rows, carry(levels))

    def combine(self, degree: int, step: Factor) -> None:
        """Replace the products by the polynomials of the next degree."""
        stop = dimension(degree) + 2 * degree + 2
        self.replace(degree, carry(step.times(self.rows(stop, stop - step.tails[0].shape[-1]), np.matmul)))

    def replace(self, degree: int, limbs: Limbs) -> None:
        shape = (*self.batch, degree + 2, *self.table[0].shape[-2:])
        self._store(slice(dimension(degree), dimension(degree + 1)), [limb.reshape(shape) for limb in limbs])

    def result(self) -> Array:
        return np.moveaxis(total([table[..., : self.size, :, :] for table in self.table]), -2, 0)


def whitening_frame(points: Array) -> tuple[Array, Array]:
    """The centre and matrix that decorrelate `points` and bring them into the square [-1, 1]^2."""
    centre = points.mean(axis=-2)
    spread = points - centre[..., None, :]
    x, y = np.moveaxis(spread / np.abs(spread).max(axis=(-2, -1), keepdims=True).clip(TINY), -1, 0)
    angle = np.arctan2(2 * (x * y).sum(-1), (x * x - y * y).sum(-1)) / 2
    cos, sin = np.cos(angle), np.sin(angle)
    rotation = np.stack([np.stack([cos, -sin], -1), np.stack([sin, cos], -1)], -2)
    reach = np.abs(rotation.swapaxes(-1, -2) @ spread.swapaxes(-1, -2)).max(axis=-1)
    return centre, rotation / np.where(reach > 0, reach, 1)[..., None, :]


def _inverse_root(rows: Array, count: int) -> Array:
    """The matrix that takes `rows` to an orthonormal basis of their `count` dominant directions."""
    squares, vectors = np.linalg.eigh(rows @ rows.swapaxes(-1, -2))
    squares, vectors = squares[..., -count:], vectors[..., -count:]
    if (squares[..., 0] < GRAM_FLOOR * squares[..., -1]).any():
        vectors, values, _ = np.linalg.svd(rows, full_matrices=False)
        squares, vectors = values[..., :count] ** 2, vectors[..., :count]
    return (vectors / np.sqrt(squares.clip(TINY_SINGLE))[..., None, :]).swapaxes(-1, -2)


def arnoldi(points: Array, degree: int, limbs: int = 1, scale: Array | None = None) -> tuple[Basis, Array]:
    """Build the basis at a fixed precision; return it and its values at `points`.

    With `scale`, it is the values times that which are orthonormal and are returned. In a stack, each cell's
    scale must have norm 1, since the cells share one constant.
    It stops short of `degree` where the points, to within rounding, determine no further polynomial.
    """
    norm = points.shape[-2] if scale is None else float(scale @ scale) if scale.ndim == 1 else 1.0
    basis = Basis(*whitening_frame(points), norm**-0.5, (), limbs)
    start = basis.constant if scale is None else basis.constant * scale
    recurrence = _Recurrence(basis.whitened(points), degree, start, limbs)
    known = recurrence.rows(dimension(degree))[0]
    if limbs > 1:
        known = np.empty_like(known)
        known[..., 0, :] = start
    steps = []
    for d in range(degree):
        end, recent = dimension(d), dimension(d - 2) if d > 1 else 0
        recurrence.multiply(d)
        products = total(recurrence.rows(end + 2 * d + 2, end))
        # In exact arithmetic the products are orthogonal to all but the last two degrees.
        near = products @ known[..., recent:end, :].swapaxes(-1, -2)
        fresh = products - near @ known[..., recent:end, :]
        dominant = _inverse_root(fresh, d + 2)
        fresh = dominant @ fresh
        left = fresh @ known[..., :end, :].swapaxes(-1, -2)
        fresh -= left @ known[..., :end, :]
        left[..., recent:] += dominant @ near
        defect = np.eye(d + 2) - fresh @ fresh.swapaxes(-1, -2)
        if not (np.abs(defect).max() < MAX_DEFECT and np.abs(dominant).max() < 1 / NEGLIGIBLE):
            break
        polish = np.eye(d + 2) + defect / 2  # one Newton step towards orthonormal rows
        # Terms of older degrees that are mere rounding are left out, which halves the cost of evaluating.
        oldest = recent if np.abs(left[..., :recent]).max(initial=0) < LONG_SUM_NOISE else 0
        steps.append(truncated(polish @ np.concatenate([-left[..., oldest:], dominant], axis=-1)))
        if limbs == 1:
            recurrence.replace(d, [polish @ fresh])
        else:
            recurrence.combine(d, Factor.split(steps[-1], limbs))
            known[..., end : end + d + 2, :] = total(recurrence.rows(end + d + 2, end))
    return replace(basis, steps=tuple(steps)), known[..., : dimension(len(steps)), :]


def probe_indices(values: Array) -> Array:
    """A few of the points: those of highest leverage, where errors are worst, and a spread of the rest."""
    worst = np.argsort(np.einsum("ij,ij->j", values, values))[-WORST_PROBES:]
    return np.union1d(worst, np.linspace(0, values.shape[1] - 1, SPREAD_PROBES).astype(int))


def error_by_degree(values: Array, reference: Array, *, pointwise: bool = True) -> Array:
    """The worst relative difference over the points, for the polynomials up to each degree."""
    ends = np.cumsum(np.arange(1, math.isqrt(2 * values.shape[-2]) + 1)) - 1
    with np.errstate(all="ignore"):
        miss, size = (np.cumsum(a * a, axis=-2)[..., ends, :] for a in (values - reference, reference))
        size = size if pointwise else size.max(axis=-1, keepdims=True)
        return np.maximum.accumulate(np.nan_to_num(np.sqrt(miss / size), nan=np.inf).max(axis=-1), axis=-1)


def rounding_noise(basis: Basis, points: Array, rounding: Array) -> Array:
    """The relative change in the values, by degree, when the `points` move by the `rounding` of x and y."""
    # The moves alternate between the two diagonals, so that no thin arm can lie along them all.
    moved = points + rounding * np.resize([1, 1, 1, -1], points.shape[-2:])
    values = basis.values(np.concatenate([moved, points], axis=-2), SAMPLED)
    return error_by_degree(*np.split(values, 2, axis=-1))


def replayed(basis: Basis, points: Array, scale: Array | None = None) -> Array:
    """The basis's values at its own precision, with roundings that all fall differently."""
    other = replace(basis, constant=REPLAY_FACTOR * basis.constant, drift=1.0)
    return other.values(points, 1.0, scale) / REPLAY_FACTOR


def measure_drift(basis: Basis, points: Array, values: Array, scale: Array | None = None) -> Array:
    """The error of `values` by degree."""
    # Under a weight, light points count only by their share in a sum.
    return error_by_degree(replayed(basis, points, scale), values, pointwise=scale is None)


def orthonormalise(
    points: Array, degree: int, limbs: int = 1, scale: Array | None = None
) -> tuple[Basis, Array]:
    """The basis orthonormal on ``(n, 2)`` points and its values there, good to `ROUGH`.

    Starts at `limbs` and raises the precision as far as it must; raises `PrecisionLost` beyond that.
    """
    most = min(MAX_LIMBS, MAX_BYTES // (8 * dimension(degree + 1) * len(points)) - 1)
    safe = -1
    while True:
        basis, values = arnoldi(points, degree, limbs, scale)
        probes = probe_indices(values)
        drift = measure_drift(
            basis, points[probes], values[:, probes], None if scale is None else scale[probes]
        )
        reached = int((drift <= ROUGH).sum()) - 1
        if reached == degree:
            return replace(basis, drift=DRIFT_MARGIN * max(float(drift[-1]), EPS)), values
        # Once the limbs exceed those of the coefficients, no progress means that precision is not the cause.
        if limbs >= most or (reached <= safe and limbs > FACTOR_LIMBS):
            raise PrecisionLost(max(reached, safe, 0))
        safe = reached
        # The loss grows geometrically with the degree.
        spent = math.log2(ROUGH / EPS) + BITS * (limbs - 1)
        limbs = min(limbs + max(math.ceil(spent * (degree / (reached + 1) - 1) / BITS), 1), most)
