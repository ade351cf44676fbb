"""Turn each kind of result into a `Dataset`."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np
import shapely

from wam_geom.arrays import Array
from wam_geom.cells.collection import Cells, screen
from wam_geom.cells.outputs import CellPoints, CellRule
from wam_geom.cells.piecewise import PiecewisePolynomial
from wam_geom.checks import check_size, dimension
from wam_geom.errors import WamGeomError, warn
from wam_geom.geometry.convert import as_domain
from wam_geom.geometry.domain import Pieces
from wam_geom.geometry.triangulate import shapely_triangles
from wam_geom.io.export import surface
from wam_geom.io.export.dataset import COORDINATES, Arrays, Dataset, cell_arrays, check_name, user_arrays
from wam_geom.results.boundary import BoundaryRule
from wam_geom.results.mesh import WAM
from wam_geom.results.nodes import Nodes
from wam_geom.results.polynomial import Polynomial
from wam_geom.results.rule import Rule

MAX_LAGRANGE_POINTS = 1_000_000
MAX_LAGRANGE_DEGREE = 30
"""Above it, interpolation on a viewer's equally spaced points loses half of the digits."""

Names = str | Sequence[str] | None


def gather(result: Any, point_data: Any, name: Names, linear: bool | None) -> Dataset:
    """The points, cells, arrays and metadata of any result."""
    if linear is not None and not isinstance(linear, bool | np.bool_):
        raise WamGeomError(f"linear must be True, False or None, not {linear!r}")
    if isinstance(result, Polynomial):
        dataset = _polynomial(result, name, linear)
    elif isinstance(result, PiecewisePolynomial):
        dataset = _piecewise(result, name, linear)
    elif name is not None:
        raise WamGeomError("name is the name of a polynomial's values; name other arrays in point_data")
    elif isinstance(result, WAM | Nodes | Rule | BoundaryRule):
        dataset = _point_set(result)
    elif isinstance(result, CellPoints):
        dataset = _cell_points(result)
    elif isinstance(result, Cells):
        dataset = _cells(result)
    else:
        result = result if isinstance(result, Pieces) else as_domain(result).pieces()
        dataset = _pieces(result)
    place = result if isinstance(result, Cells) else getattr(result, "cells", None) or result.domain
    facts = {key: getattr(result, key, None) for key in ("degree", "method")}
    facts |= {key: getattr(place, key, None) for key in ("crs", "units")}
    dataset.metadata = {key: value for key, value in facts.items() if value is not None}
    own = [*COORDINATES, *dataset.point_data, *dataset.cell_data]
    dataset.point_data |= user_arrays(point_data, dataset.points, own)
    if isinstance(place, Cells):
        # The cells' own data comes last, and gives way where a name is taken.
        attributes = cell_arrays(place.data, [*own, *dataset.point_data])
        arrays = dataset.point_data if isinstance(result, CellPoints) else dataset.cell_data
        arrays |= {key: values[arrays["cell_id"]] for key, values in attributes.items()}
    return dataset


def _cloud(points: Array, arrays: Arrays) -> Dataset:
    return Dataset(points, [("vertex", np.arange(len(points))[:, None])], arrays)


def _point_set(result: WAM | Nodes | Rule | BoundaryRule) -> Dataset:
    if isinstance(result, BoundaryRule):
        arrays = {"on_boundary": np.ones(len(result), bool), "normal": result.normals}
    else:
        arrays = {"piece_id": result.piece_id.astype(np.int32), "on_boundary": result.on_boundary}
    if not isinstance(result, WAM):
        try:
            result.domain._require_single_cover()
        except WamGeomError:
            pass  # nodes on overlapping curved members have no weights
        else:
            arrays["weight"] = result.weights
    return _cloud(result.points, arrays)


def _mesh(triangles: tuple[Array, Array], quads: tuple[Array, Array]) -> tuple[Dataset, Array]:
    """Cells that share their corners, and the owner of each."""
    corners = np.concatenate([triangles[0].reshape(-1, 2), quads[0].reshape(-1, 2)])
    first, place = surface.merged(corners)
    three, four = np.split(place, [3 * len(triangles[0])])
    blocks = [("triangle", three.reshape(-1, 3)), ("quad", four.reshape(-1, 4))]
    owner = np.r_[triangles[1], quads[1]].astype(np.int32)
    return Dataset(corners[first], [block for block in blocks if len(block[1])]), owner


def _pieces(pieces: Pieces) -> Dataset:
    dataset, piece_id = _mesh(*surface.piece_cells(pieces))
    dataset.cell_data = {"piece_id": piece_id}
    dataset.polygons = lambda: surface.piece_polygons(pieces)
    return dataset


def _cell_points(result: CellPoints) -> Dataset:
    check_not_all_skipped(len(result.points))
    arrays = {"cell_id": result.cell_id.astype(np.int32), "on_boundary": result.on_boundary}
    dataset = _cloud(
        result.points, arrays | ({"weight": result.weights} if isinstance(result, CellRule) else {})
    )
    dataset.indices = {"offsets": result.offsets, "connectivity": result.connectivity}
    return dataset


def _cells(cells: Cells) -> Dataset:
    polygons, bad = screen(cells, repair=True)
    check_not_all_skipped(len(cells) - len(bad))
    if bad:
        warn(f"{len(bad)} cell(s) have no area to write, the first being cell {min(bad)}: {bad[min(bad)]}")
    is_quad = (shapely.get_num_coordinates(polygons) == 5) & (shapely.get_type_id(polygons) == 3)
    is_quad[is_quad] = shapely.equals(polygons[is_quad], shapely.convex_hull(polygons[is_quad]))
    quads = shapely.get_coordinates(polygons[is_quad]).reshape(-1, 5, 2)[:, :4]
    triangles, owner = shapely_triangles(np.where(is_quad, np.array(None), polygons))
    dataset, cell_id = _mesh(
        (surface.anticlockwise(triangles), owner), (surface.anticlockwise(quads), np.flatnonzero(is_quad))
    )
    dataset.cell_data = {"cell_id": cell_id}
    dataset.polygons = lambda: polygons
    return dataset


def check_not_all_skipped(count: int) -> None:
    if not count:
        raise WamGeomError("every cell is bad or was skipped, so the result is empty; mend the cells")


def _piecewise(p: PiecewisePolynomial, name: Names, linear: bool | None) -> Dataset:
    names, (triangles, cell_id) = field_names(name, p.shape), p._triangles()
    check_not_all_skipped(len(triangles))
    if is_linear := _is_linear(linear, p.degree, len(triangles), len(names)):
        cells = surface.linear_surface(triangles, cell_id, p._on_cells)
    else:
        cells = surface.lagrange_surface(triangles, cell_id, max(p.degree, 1), p._on_cells, shared=False)
    dataset = _field(cells, names, linear=is_linear)
    dataset.cell_data = {"cell_id": cells.owner.astype(np.int32)}
    return dataset


def _polynomial(p: Polynomial, name: Names, linear: bool | None) -> Dataset:
    names = field_names(name, p.shape)

    def f(_: Array, points: Array) -> Array:
        return p(points[..., 0], points[..., 1])

    triangles, piece_id = surface.piece_triangles(p.pieces)
    if _is_linear(linear, p.degree, len(triangles), len(names)):
        if p.degree > 1:
            triangles = surface.small_triangles(p.domain)
        return _field(surface.linear_surface(triangles, np.zeros(len(triangles), int), f), names, linear=True)
    cells = surface.lagrange_surface(triangles, piece_id, max(p.degree, 1), f, shared=True)
    dataset = _field(cells, names, linear=False)
    dataset.cell_data = {"piece_id": piece_id.astype(np.int32)}
    return dataset


def _is_linear(linear: bool | None, degree: int, triangles: int, fields: int) -> bool:
    points = triangles * dimension(max(degree, 1))
    if linear is None and degree > 1 and (points > MAX_LAGRANGE_POINTS or degree > MAX_LAGRANGE_DEGREE):
        cause = f"need about {points:,} points" if points > MAX_LAGRANGE_POINTS else "lose digits in a viewer"
        warn(
            f"Lagrange triangles of degree {degree} would {cause}, so refined linear triangles are written. "
            "Choose with linear=True or linear=False (--linear, --no-linear)"
        )
        return True
    if not linear:
        check_size(
            "the Lagrange triangles", points=points, memory=8 * points * fields, remedy="Use linear=True"
        )
    return bool(linear)


def field_names(name: Names, shape: tuple[int, ...]) -> list[str]:
    """A name for each field of a polynomial."""
    count = shape[0] if shape else 1
    if name is None or isinstance(name, str):
        names = ["value" if name is None else name] * count
    elif not isinstance(name, Sequence | np.ndarray) or len(names := list(name)) != count:
        raise WamGeomError(f"name must be one name, or a list with one for each of {count} field(s)")
    if taken := {check_name(each) for each in names} & set(COORDINATES):
        raise WamGeomError(f"{taken.pop()!r} is the name of a coordinate; give the field another name")
    return names


def _field(cells: surface.Surface, names: list[str], *, linear: bool) -> Dataset:
    if cells.error > 2 * surface.LINEAR_TOLERANCE:
        warn(
            f"the {len(cells.cells):,} linear triangles follow the polynomial to only {cells.error:.1%} of "
            "its range; Lagrange triangles (linear=False, in a .vtu file) are exact"
        )
    values, arrays = cells.values.reshape(len(cells.points), -1), {}
    for name in dict.fromkeys(names):
        chosen = values[:, [each == name for each in names]]
        arrays[name] = np.ascontiguousarray(chosen[:, 0] if chosen.shape[1] == 1 else chosen)
    return Dataset(cells.points, [("triangle" if linear else "VTK_LAGRANGE_TRIANGLE", cells.cells)], arrays)
