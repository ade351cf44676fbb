"""Where Abaqus puts a node: by its own kind of coordinates, a local system, and its instance's placement."""

from __future__ import annotations

import numpy as np

from wam_geom.io.read.faults import Damage
from wam_geom.support.arrays import Array


def cartesian(points: Array, system: str) -> Array:
    """Points ``(n, 3)`` from the coordinates that ``SYSTEM=`` names: R, C (r, θ, z) or S (r, θ, latitude)."""
    kind = system[:1].upper()
    if kind not in ("C", "S"):
        return points
    from scipy.special import cosdg, sindg

    radius, angle, height = points.T
    if kind == "S":
        radius, height = radius * cosdg(height), radius * sindg(height)
    return np.column_stack([radius * cosdg(angle), radius * sindg(angle), height])


def in_global_system(points: Array, rows: list[list[float]]) -> Array:
    """Apply the `rows` of a *SYSTEM: an origin, a point on its x axis, and then one in its x-y plane."""
    if not rows:
        return points
    origin, on_axis = _padded(rows[0], 6).reshape(2, 3)
    if len(rows[0]) <= 3:
        return origin + points
    x_axis = on_axis - origin
    if len(rows) > 1:
        z_axis = np.cross(x_axis, _padded(rows[1], 3) - origin)
    else:  # The z axis stays as it is.
        x_axis[2], z_axis = 0.0, np.array([0.0, 0.0, 1.0])
    axes = np.array([x_axis, np.cross(z_axis, x_axis), z_axis])
    lengths = np.linalg.norm(axes, axis=1, keepdims=True)
    if not (lengths > 0).all():
        raise Damage("the points of the *SYSTEM before it do not span a plane")
    return origin + points @ (axes / lengths)


def placed(points: Array, rows: list[list[float]]) -> Array:
    """Apply the `rows` of an *INSTANCE: a translation, then a rotation about the axis through two points."""
    from scipy.spatial.transform import Rotation

    for row in rows:
        if len(row) <= 3:
            points = points + _padded(row, 3)
            continue
        origin, on_axis, (degrees,) = np.split(_padded(row, 7), [3, 6])
        turn = (on_axis - origin) / np.linalg.norm(on_axis - origin) * degrees
        if not np.isfinite(turn).all():
            raise Damage("the rotation of an *INSTANCE has no axis")
        points = origin + Rotation.from_rotvec(turn, degrees=True).apply(points - origin)
    return points


def _padded(row: list[float], size: int) -> Array:
    return np.array((row + [0.0] * size)[:size])
