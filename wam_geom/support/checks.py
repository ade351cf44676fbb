"""Stated limits, and the checks on arguments that several functions share."""

from __future__ import annotations

import math
import numbers
from collections.abc import Callable, Sequence
from contextlib import suppress
from functools import partial
from typing import Any

import numpy as np
import shapely

from wam_geom.support.arrays import Array
from wam_geom.support.columns import xy_of_frame
from wam_geom.support.errors import WamGeomError, format_point

MAX_DEGREE = 60
MAX_PIECES = 2_000_000
MAX_POINTS = 30_000_000
MAX_VERTICES = 20_000_000
SIZE_LIMITS = 1e-140, 1e140
"""Beyond these, an area or its reciprocal times a few factors leaves the range of double precision."""
MAX_BYTES = 4 * 2**30


def dimension(degree: int) -> int:
    """The number of polynomials of total degree at most `degree`."""
    return (degree + 1) * (degree + 2) // 2


def check_degree(degree: Any, limit: int = MAX_DEGREE, name: str = "degree") -> int:
    """Return `degree` as an int, refusing anything but a whole number from 0 to `limit`."""
    if isinstance(degree, np.ndarray) and degree.ndim == 0:
        degree = degree.item()
    is_number = isinstance(degree, numbers.Real) and not isinstance(degree, bool)
    if not is_number or degree != degree or degree in (math.inf, -math.inf) or degree != int(degree):
        raise WamGeomError(f"{name} must be a whole number (an integer such as 10), not {degree!r}")
    if degree < 0:
        raise WamGeomError(f"{name} must not be negative, but is {degree}; use 0 or more")
    if degree > limit:
        raise WamGeomError(
            f"{name} {degree} is past the limit of {limit}: it would have {dimension(int(degree)):,} "
            f"basis polynomials. Use a lower {name}, or cut the region into cells"
        )
    return int(degree)


def check_choice(name: str, value: Any, choices: Sequence[str]) -> str:
    """Return `value` if it is one of `choices`."""
    if not isinstance(value, str) or value not in choices:
        raise WamGeomError(f"{name} must be one of {', '.join(map(repr, choices))}, not {value!r}")
    return value


def check_positive(name: str, value: Any) -> float:
    """Return `value` as a float if it is finite and above zero."""
    if not isinstance(value, numbers.Real) or not 0 < float(value) < math.inf:
        raise WamGeomError(f"{name} must be a finite positive number, not {value!r}")
    return float(value)


def check_size(what: str, *, points: float = 0, memory: float = 0, remedy: str) -> None:
    """Refuse a job whose estimated number of points or bytes is past the stated limits."""
    if points > MAX_POINTS:
        raise WamGeomError(
            f"{what} would have about {points:,.0f} points, past the limit of {MAX_POINTS:,}. {remedy}"
        )
    if memory > MAX_BYTES:
        raise WamGeomError(
            f"{what} would need about {memory / 2**30:,.1f} GB of memory, past the limit of "
            f"{MAX_BYTES // 2**30} GB. {remedy}"
        )


def check_tolerances(rtol: Any, atol: Any) -> tuple[float, float]:
    """Return both as floats. Either may be zero, but not both."""
    for name, value in ("rtol", rtol), ("atol", atol):
        if not isinstance(value, numbers.Real) or isinstance(value, bool) or not 0 <= float(value) < math.inf:
            raise WamGeomError(
                f"{name} must be a finite number that is not negative, such as 1e-8, not {value!r}"
            )
    if not rtol and not atol:
        raise WamGeomError("rtol and atol are both zero, which no computation can meet; make one positive")
    return float(rtol), float(atol)


def check_extent(size: float) -> None:
    if not SIZE_LIMITS[0] < size < SIZE_LIMITS[1]:
        raise WamGeomError(
            f"the region is {size:.3g} across, outside the limits of 1e-140 to 1e140; rescale its coordinates"
        )


def check_unmasked(name: str, value: Any) -> None:
    """Refuse masked entries, also in a list of arrays: NumPy would use the fill values that they hide."""
    if any(map(np.ma.is_masked, value if isinstance(value, list | tuple) else [value])):
        raise WamGeomError(f"{name} has masked (missing) entries; remove or replace them")


def real_array(name: str, value: Any, shape: tuple[int, ...] | None = None) -> Array:
    """Return a finite float64 copy of `value`, of the given shape if there is one."""
    check_unmasked(name, value)
    try:
        if np.iscomplexobj(value):
            raise TypeError("it is complex")
        array = np.array(value, dtype=float)
    except (TypeError, ValueError) as error:
        raise WamGeomError(f"{name} must be an array of real numbers ({error})") from error
    if shape is not None and array.shape != shape:
        raise WamGeomError(f"{name} must have shape {shape}, not {array.shape}")
    if not np.isfinite(array).all():
        raise WamGeomError(f"{name} holds non-finite numbers (NaN or infinity); remove or replace them")
    return array


def as_points(name: str, value: Any) -> Array:
    """Return `value` as finite ``(n, 2)`` points; a constant third column, as meshio has, is dropped."""
    value = xy_of_frame(value)
    with suppress(TypeError, ValueError):  # what is not shapely points is judged as an array
        shapes = np.atleast_1d(np.asarray(value))
        if shapes.dtype == object and np.isin(shapely.get_type_id(shapes), (0, 4)).all():
            value = shapely.get_coordinates(shapes)
    points = real_array(name, value)
    if points.size == 0:
        return np.empty((0, 2))
    if points.shape == (2,):
        points = points[None]
    if points.ndim == 2 and points.shape[1] == 3 and np.ptp(points[:, 2]) == 0:
        points = points[:, :2]
    if points.ndim != 2 or points.shape[1] != 2:
        raise WamGeomError(f"{name} must have shape (n, 2), one point a row, not {points.shape}")
    return np.ascontiguousarray(points)


def stack_xy(x: Any, y: Any) -> tuple[Array, tuple[int, ...]]:
    """Broadcast coordinates against each other; return ``(n, 2)`` points and the common shape."""
    try:
        if np.iscomplexobj(x) or np.iscomplexobj(y):
            raise TypeError("they are complex")
        x, y = np.broadcast_arrays(np.asarray(x, dtype=float), np.asarray(y, dtype=float))
    except (TypeError, ValueError) as error:
        raise WamGeomError(f"x and y must be real arrays that broadcast together ({error})") from error
    return np.stack([x.ravel(), y.ravel()], axis=-1), x.shape


def sample(
    f: Any, points: Array, name: str = "values", *, any_shape: bool = False, finite: bool = True
) -> Array:
    """Values ``(n,)``, ``(n, k)`` or of `any_shape` ``(n, ...)`` at `points`, from a function or array."""
    count = len(points)
    given = _evaluate(f, points, name) if callable(f) else f
    if np.ma.is_masked(given):
        raise WamGeomError(f"{name} has masked (missing) entries; supply a number for every point")
    try:
        values = np.asarray(given)
        values = values.astype(complex if np.iscomplexobj(values) else float)
    except (TypeError, ValueError) as error:
        raise WamGeomError(f"{name} must be numbers, or a function f(x, y) of arrays ({error})") from error
    if values.shape[:1] != (count,) or 0 in values.shape[1:] or (values.ndim > 2 and not any_shape):
        several = f"({count}, ...) for arrays" if any_shape else f"({count}, k) for k fields"
        raise WamGeomError(
            f"{name} has the wrong length: shape {values.shape} for {count} points. "
            f"Give one value a point, shape ({count},), or {several}"
        )
    if finite and len(bad := np.flatnonzero(~np.isfinite(values).all(axis=tuple(range(1, values.ndim))))):
        place = format_point(points[bad[0]])
        raise WamGeomError(
            f"{name} is non-finite (NaN or infinity) at {len(bad)} of {count} points, first at "
            f"{place}; supply a finite value for every point"
        )
    return values


def _evaluate(f: Callable[[Array, Array], Any], points: Array, name: str) -> Any:
    """Call `f` on arrays; spread constants over the points, and put the points on the first axis."""
    advice = f"the function for {name} gets arrays x and y, and must work on them element by element"

    def call(where: Array) -> Any:
        return f(where[:, 0].copy(), where[:, 1].copy())

    def spread(field: Any, pick: Callable[[Any], Any]) -> Any:
        # A true constant is the same at single points; a norm or a maximum over the arrays is not.
        if np.ndim(field) == 0 and isinstance(np.asarray(field).item(), numbers.Number) and field == field:
            ends = {*points.argmin(axis=0), *points.argmax(axis=0)} if len(points) else ()
            if any(np.any(pick(call(points[[end]])) != field) for end in ends):
                raise WamGeomError(f"one number came back for all the points: {advice}, as np.hypot does")
            return np.full(len(points), field)
        return field

    def arranged(field: Any, pick: Callable[[Any], Any], nested: bool = False) -> Any:
        """`pick` finds this part of the result in that of another call."""
        if isinstance(field, tuple) or _is_list_of_fields(field, len(points), nested):
            parts = [arranged(part, partial(_item, pick, k), True) for k, part in enumerate(field)]
            return np.ma.stack(parts, axis=1)
        shape = np.shape(field)
        if len(shape) < 2 or shape[-1] != len(points):
            return spread(field, pick)
        # Where both ends could count the points, a call with another number of them decides.
        probe = points[[0, 0]] if len(points) == 1 else points[:1]
        has_points_last = shape[0] != len(points) or np.shape(pick(call(probe)))[-1:] == (len(probe),)
        return np.moveaxis(field, -1, 0) if has_points_last else field

    try:
        return arranged(call(points), lambda result: result)
    except WamGeomError:
        raise
    except (TypeError, ValueError) as error:
        raise WamGeomError(f"{advice} (np.vectorize can do that), but it failed: {error}") from error


def _is_list_of_fields(result: Any, count: int, nested: bool) -> bool:
    """Whether a list holds arrays, as ``[[x, 0], [0, y]]`` does, and not the values at `count` points."""
    is_other_list = isinstance(result, list) and len(result) != count
    return is_other_list and (nested or any(isinstance(part, list | tuple | np.ndarray) for part in result))


def _item(pick: Callable[[Any], Any], index: int, result: Any) -> Any:
    return pick(result)[index]


def check_vertex_count(count: float, remedy: str = "Simplify it, or export only the part you need.") -> None:
    """Refuse geometry with more vertices than the limit."""
    if not count <= MAX_VERTICES:
        raise WamGeomError(
            f"The geometry needs {count:,.0f} vertices or more, above the limit of {MAX_VERTICES:,}. {remedy}"
        )


def as_point(name: str, value: Any) -> Array:
    """Return a pair of numbers or a shapely point as an array of shape ``(2,)``."""
    return real_array(
        name, shapely.get_coordinates(value).ravel() if isinstance(value, shapely.Point) else value, (2,)
    )
