"""What every writer is given, and the checks and conversions of its arrays."""

from __future__ import annotations

from collections.abc import Callable, Container, Iterable, Mapping
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np

from wam_geom.support.arrays import Array
from wam_geom.support.errors import WamGeomError, warn
from wam_geom.views.view import Arrays

COORDINATES = ("x", "y")
LAGRANGE, LAGRANGE_QUAD = "VTK_LAGRANGE_TRIANGLE", "VTK_LAGRANGE_QUADRILATERAL"
"""meshio's names for cells of any order. A quadrilateral's nodes are in the order of the file's format."""
MAX_NAME_BYTES = 200
"""The readers of legacy VTK and Gmsh files hold a name's line in 256 bytes."""
ROWS_AT_ONCE = 2**13
"""Rows of text become Python's numbers in batches: small in memory, and large enough to hide the loop."""
_TAKEN_IN_SOME_FORMATS = (
    *("points", "triangles", "quads", "ring", "offsets", "connectivity"),
    *("degree", "method", "crs", "units", "weight", "weight_units", "piece_id"),
)


class Group(NamedTuple):
    """A physical group. Its `members` are the nodes of lines in dimension 1, and rows of cells in 2."""

    dimension: int
    name: str
    number: int
    members: Array


@dataclass
class Dataset:
    """A result in the terms that file formats share.

    Attributes
    ----------
    points : ndarray, shape (P, 2)
    cells : list of (str, ndarray)
        Blocks of cells under meshio's names.
    point_data, cell_data : dict
        Arrays with a row for each point, and for each cell of all blocks in turn.
    metadata : dict
        Degree, method and the like.
    polygons : callable, optional
        For a result that consists of areas: gives them whole, as numbered by the first array of `cell_data`.
    indices : dict
        Further arrays, for formats that hold arrays of any length.
    groups : list of Group
        Of a mesh for a solver. Each cell is in exactly one.
    active : str or None
        The array of `point_data` or `cell_data` that a viewer should show at first.
    text : dict
        Columns of str or None for the formats that hold text, to be indexed by the array ``cell_id``.
    is_table_of_cells : bool
        Whether the caller's values for whole cells are what matters, and not the cells' corners.
    """

    points: Array
    cells: list[tuple[str, Array]]
    point_data: Arrays = field(default_factory=dict)
    cell_data: Arrays = field(default_factory=dict)
    metadata: dict[str, Any] = field(default_factory=dict)
    polygons: Callable[[], Array] | None = None
    indices: Arrays = field(default_factory=dict)
    groups: list[Group] = field(default_factory=list)
    active: str | None = None
    text: Arrays = field(default_factory=dict)
    is_table_of_cells: bool = False

    @property
    def points_3d(self) -> Array:
        return padded(self.points)

    def active_among(self, arrays: Arrays, convert: Callable[[Arrays], Arrays]) -> str | None:
        """What `convert` calls the active array, or its first part, if that is one of the `arrays`."""
        return next(iter(convert({self.active: arrays[self.active]}))) if self.active in arrays else None

    def to_meshio(self, convert: Callable[[Arrays], Arrays]) -> Any:
        """A mesh with 3-D points, whose point data and cell data have been through `convert`."""
        import meshio

        ends = np.cumsum([len(block) for _, block in self.cells])[:-1]
        return meshio.Mesh(
            self.points_3d,
            [(kind, block.astype(np.int64)) for kind, block in self.cells],
            point_data=convert(self.point_data),
            cell_data={name: np.split(values, ends) for name, values in convert(self.cell_data).items()},
            info=dict(self.metadata),
        )


def padded(vectors: Array) -> Array:
    """Plane vectors with a third component of zero."""
    return np.pad(vectors, ((0, 0), (0, 1)))


def check_name(name: Any) -> str:
    """Return the name of an array if every format can hold it."""
    if not isinstance(name, str) or not name.strip():
        raise WamGeomError(f"an array's name must be text that is not empty, not {name!r}")
    if plain_text(name) != name:
        raise WamGeomError(f"the array name {name!r} has a line break or a control character; remove it")
    if len(name.encode()) > MAX_NAME_BYTES:
        raise WamGeomError(f"the array name {name[:30]!r}... is over {MAX_NAME_BYTES} bytes long; shorten it")
    return name


def plain_text(text: str) -> str:
    """`text` with a space for each character that would break a line or that XML forbids."""
    return "".join(c if c.isprintable() or c in "\xa0\u2009\u200c\u200d\u202f" else " " for c in text)


def user_arrays(point_data: Any, points: Array, taken: Iterable[str]) -> Arrays:
    """The caller's `point_data`, checked, with functions evaluated and masked entries as NaN."""
    if point_data is None:
        return {}
    if not hasattr(point_data, "items"):
        raise WamGeomError('point_data must map names to arrays, such as {"u": values}')
    arrays, reserved = {}, set(taken)
    for name, given in point_data.items():
        if check_name(name) in reserved:
            raise WamGeomError(f"the result has its own array named {name!r}; give yours another name")
        if callable(given):
            given = given(points[:, 0].copy(), points[:, 1].copy())
            if isinstance(given, tuple):
                given = np.stack(np.broadcast_arrays(points[:, 0], *given)[1:], axis=-1)
            elif np.ndim(given) == 0:
                given = np.full(len(points), given)
        arrays[name] = numeric_rows(f"point_data[{name!r}]", given, len(points))
    return arrays


def cell_arrays(data: Mapping[str, Array], taken: Iterable[str]) -> Arrays:
    """The cells' own data under names that every format can hold, with ``cell_`` before a taken one."""
    arrays: Arrays = {}
    used = {name.lower() for name in (*taken, *_TAKEN_IN_SOME_FORMATS)}  # GeoPackage ignores case
    for name, values in data.items():
        arrays[claim_name(name, used, data)] = numeric_rows(f"the cell data {name!r}", values, len(values))
    return arrays


def claim_name(name: str, used: set[str], others: Container[str]) -> str:
    """A name like `name` that none of the `others` has. It joins the lower-case names in `used`."""
    free = plain_text(str(name)).encode()[: MAX_NAME_BYTES // 2].decode(errors="ignore").strip() or "data"
    while free.lower() in used or (free != name and free in others):
        free = f"cell_{free}"
    used.add(free.lower())
    return free


def numeric_rows(label: str, given: Any, count: int, item: str = "point") -> Array:
    """A copy of shape ``(count,)`` or ``(count, k)`` in a type that files have."""
    try:
        values = np.ma.filled(given * 1.0, np.nan) if np.ma.is_masked(given) else np.asarray(given)
        if values.dtype == object:  # pandas' nullable columns, and lists with None
            values = np.array(values.tolist())
            values = values.astype(float) if values.dtype == object else values
    except (TypeError, ValueError) as error:
        raise WamGeomError(f"{label} must be an array of numbers ({error})") from error
    if values.dtype.kind not in "biufc":
        raise WamGeomError(f"{label} must be numbers or booleans, not {values.dtype}; encode text as numbers")
    if values.ndim == 0 or len(values) != count or not values.size:
        raise WamGeomError(
            f"{label} has the wrong length: shape {values.shape} for {count} {item}s. "
            f"Give one row a {item}, shape ({count},) or ({count}, k)"
        )
    values = values.reshape(count, -1) if values.size > count else values.reshape(count)
    if values.dtype.kind in "fc" and values.dtype.char not in "fd":
        return values.astype(complex if values.dtype.kind == "c" else float)
    return np.array(values, dtype=values.dtype.name, order="C")


def rebuilt(
    arrays: Mapping[str, Array], parts: Callable[[str, Array], Iterable[tuple[str, Array]]]
) -> Arrays:
    """Replace each array by its named `parts`, refusing names that then coincide."""
    result = {}
    for name, values in arrays.items():
        for new_name, part in parts(name, values):
            if new_name in result:
                raise WamGeomError(f"two arrays would both be named {new_name!r} in this format; rename one")
            result[new_name] = part
    return result


def real_arrays(arrays: Mapping[str, Array]) -> Arrays:
    """Booleans as 0 and 1, and a complex array as ``name_real`` and ``name_imag``."""

    def parts(name: str, values: Array) -> list[tuple[str, Array]]:
        if values.dtype.kind == "c":
            return [(f"{name}_real", values.real.copy()), (f"{name}_imag", values.imag.copy())]
        return [(name, values.astype(np.uint8) if values.dtype == bool else values)]

    return rebuilt(arrays, parts)


def components(name: str, values: Array) -> list[tuple[str, Array]]:
    """An array's columns, as ``name_0``, ``name_1`` and so on."""
    return [(name, values)] if values.ndim == 1 else [(f"{name}_{i}", c) for i, c in enumerate(values.T)]


def columns(arrays: Mapping[str, Array]) -> Arrays:
    """Real arrays of one component each."""
    return rebuilt(real_arrays(arrays), components)


def as_floats(name: str, values: Array) -> Array:
    """For formats without integers: warns where the conversion rounds."""
    if values.dtype.kind in "iu" and max(int(values.max()), -int(values.min())) > 2**53:
        warn(f"this format stores {name!r} as floats, which loses digits of its integers; .vtu keeps them")
    return values.astype(float)
