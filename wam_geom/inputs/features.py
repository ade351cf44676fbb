"""A list of cells or features with their data, before any repair or union."""

from __future__ import annotations

import os
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import shapely

from wam_geom.inputs.attributes import as_text_column
from wam_geom.inputs.crs import common_system, describe_crs
from wam_geom.inputs.geo_interface import declared_crs, parse_features
from wam_geom.inputs.mesh_cells import is_mesh, mesh_cells
from wam_geom.inputs.mesh_names import cell_groups, named_lines
from wam_geom.inputs.mesh_sets import GroupNumbers, MeshSets, meshio_sets
from wam_geom.inputs.pyvista_meshes import from_pyvista, is_pyvista
from wam_geom.planar.curved.arrangement import Arrangement
from wam_geom.planar.curved.spans import Spans, as_complex
from wam_geom.planar.curved.tracing import Tracing
from wam_geom.planar.geometries import CURVE_AREA_ERROR, POLYGONAL, is_valid, object_array
from wam_geom.planar.nesting import polygon_from_rings, polygons_from_rings
from wam_geom.planar.topology import owned_sides
from wam_geom.support.arrays import Array, ragged_range
from wam_geom.support.checks import check_unmasked
from wam_geom.support.columns import xy_of_frame
from wam_geom.support.errors import WamGeomError


@dataclass(frozen=True, eq=False)
class Arcs:
    """Which coordinates of a geometry are the middles of arcs, and whether its rings are yet to nest."""

    middles: Array
    must_nest: bool = False


@dataclass(frozen=True, eq=False, repr=False)
class Features:
    """Mesh cells or map features in input order, neither repaired nor united.

    Attributes
    ----------
    geometries : (k,) object array
        One shapely geometry for each cell or feature, or None where it has none.
    data : dict of str to array
        Cell data or numeric attributes, with one row for each geometry.
    crs : str or None
        The coordinate reference system, as ``"EPSG:4326"`` where it has a code and otherwise as WKT.
    units : str or None
        The unit of the coordinates, such as ``"degree"`` or ``"millimetre"``.
    precision : float
        How far rounding or the flattening of curves may have moved a node off its neighbour's edge.
    source : str or None
        The file that they were read from.
    curves : Tracing or None
        The exact curves for which sides of the geometries stand.
    boundary_error : float
        How far those curves, or else the sides, may be from the boundaries as they were given.
    is_clipped : bool
        Whether empty geometries are expected, and no fault.
    named_lines : dict of str to Spans, or None
        Lines that bear a name: groups or markers of a mesh, layers of a drawing. Edges on them get that name.
    groups : dict of str to array, or None
        The rows of each named group of cells.
    vertices : (V, 2) array or None
        A mesh's points, in its own order. Those off the plane of its cells are NaN.
    group_numbers : dict of (int, str) to int, or None
        The number that the file gives a named line (dimension 1) or group (2), by dimension and name.
    text : dict of str to (k,) object array, or None
        The attributes that are not numbers. Each entry is a str, or None where it is missing.
    arcs : (k,) object array or None
        Only while a file is being read: the `Arcs` of each geometry that has any, which are not drawn yet.
    """

    geometries: Array
    data: dict[str, Array] = field(default_factory=dict)
    crs: str | None = None
    units: str | None = None
    precision: float = 0.0
    source: str | None = None
    curves: Tracing | None = None
    boundary_error: float = 0.0
    is_clipped: bool = False
    named_lines: dict[str, Spans] | None = None
    groups: dict[str, Array] | None = None
    vertices: Array | None = None
    group_numbers: GroupNumbers | None = None
    text: dict[str, Array] | None = None
    arcs: Array | None = None

    @property
    def slack(self) -> float:
        """How far an edge may be from the named line that it stands for."""
        return self.precision + self.boundary_error

    def __len__(self) -> int:
        return len(self.geometries)

    def __repr__(self) -> str:
        return f"<Features: {len(self):,} geometries, {len(self.data)} data arrays>"

    def select(self, rows: Array) -> Features:
        """Return the features that a mask or an array of indices picks."""
        data = {name: values[rows] for name, values in self.data.items()}
        groups = self.groups and _selected_groups(self.groups, np.arange(len(self))[rows])
        text = self.text and {name: values[rows] for name, values in self.text.items()}
        arcs = None if self.arcs is None else self.arcs[rows]
        return replace(self, geometries=self.geometries[rows], data=data, groups=groups, text=text, arcs=arcs)

    def numeric(self) -> Features:
        """Return the features with their text and date columns moved from `data` to `text`."""
        data = {name: values for name, values in self.data.items() if values.dtype.kind in "biufc"}
        text = {name: as_text_column(values) for name, values in self.data.items() if name not in data}
        return replace(self, data=data, text=(self.text or {}) | text or None)


def _selected_groups(groups: dict[str, Array], kept: Array) -> dict[str, Array]:
    """Each group's places among the `kept` rows, which may repeat and have any order."""
    order = np.argsort(kept, kind="stable")
    ascending, selected = kept[order], {}
    for name, rows in groups.items():
        first, following = np.searchsorted(ascending, [rows, rows + 1])
        row, step = ragged_range(following - first)
        if len(row):
            selected[name] = np.sort(order[first[row] + step])
    return selected


def merged_names(sets: Iterable[Mapping[str, Spans] | None]) -> dict[str, Spans] | None:
    """The named lines of several sources; those with the same name are joined."""
    found: dict[str, list[Spans]] = {}
    for names in sets:
        for name, lines in (names or {}).items():
            found.setdefault(name, []).append(lines)
    return {name: Spans.joined(lines) for name, lines in found.items()} or None


def merged_facts(sources: Sequence[Features]) -> Features:
    """What is known of a combination of the `sources`, without any geometry. Their CRS must agree."""
    return Features(
        object_array([None]),
        {},
        *common_system(sources),
        source=next((own.source for own in sources if own.source), None),
        boundary_error=max((own.boundary_error for own in sources), default=0.0),
        named_lines=merged_names(own.named_lines for own in sources),
    )


def as_features(obj: Any, *, repair: bool = True) -> Features:
    """Return the cells or features of an object, one geometry each and in order.

    Parameters
    ----------
    obj : meshio.Mesh, PyVista mesh, GeoDataFrame, GeoSeries, GeoJSON mapping, sequence or Features
        A sequence may hold shapely geometries, vertex arrays, domains, objects with ``__geo_interface__``
        and None. Position i stays geometry i even if it is missing, empty or not a polygon. A single
        geometry or vertex array is one feature.
    repair : bool
        Whether GeoJSON rings that are not closed are closed, with a warning, or refused.

    Returns
    -------
    Features
    """
    if isinstance(obj, Features):
        return obj
    if isinstance(obj, str | bytes | os.PathLike):
        raise WamGeomError(
            f"Expected a geometry, not the text or path {str(obj)[:80]!r}. Open a file with wg.read(path) or "
            "wg.read_cells(path), and WKT text with shapely.from_wkt(text)."
        )
    if isinstance(obj, shapely.Geometry):
        return Features(object_array([obj]))
    if is_pyvista(obj):
        obj = from_pyvista(obj)
    if is_mesh(obj):
        return mesh_features(obj, meshio_sets(obj))
    if _is_geo_frame(obj):
        return _from_geo_frame(obj)
    mapping = obj if isinstance(obj, Mapping) else getattr(obj, "__geo_interface__", None)
    if mapping is not None:
        geometries, columns = parse_features(mapping, repair=repair)
        return Features(geometries, columns, *describe_crs(declared_crs(mapping))).numeric()
    kind = "None" if obj is None else f"a {type(obj).__name__}"
    if hasattr(obj, "__array__"):
        check_unmasked("The array of vertices", obj)
        obj = np.asarray(xy_of_frame(obj))
    if not isinstance(obj, Iterable) or getattr(obj, "ndim", 1) == 0:
        raise WamGeomError(
            f"Cannot make a region from {kind}. Give a shapely polygon, an (m, 2) array of vertices, a "
            "GeoJSON mapping, a GeoDataFrame or a meshio.Mesh."
        )
    return _from_sequence(obj if isinstance(obj, np.ndarray) else list(obj), repair=repair)


def mesh_features(
    mesh: Any, sets: MeshSets, *, chords: bool = False, tolerance: float | None = None
) -> Features:
    """The 2-D cells of a mesh. Their curved edges stay exact unless `chords` are asked for."""
    cells = mesh_cells(mesh, chords=chords, tolerance=tolerance)
    return Features(
        cells.shapes.polygons,
        cells.data,
        precision=cells.precision,
        curves=cells.shapes.curves,
        boundary_error=cells.shapes.error,
        named_lines=named_lines(mesh, sets, cells) or None,
        groups=cell_groups(mesh, sets) or None,
        vertices=cells.vertices,
        group_numbers=sets.numbers or None,
    )


def _is_geo_frame(obj: Any) -> bool:
    return any(hasattr(type(obj), name) for name in ("to_crs", "set_crs"))


def _from_geo_frame(frame: Any) -> Features:
    try:
        geometries = np.array(frame.geometry if hasattr(frame, "iloc") else frame, dtype=object)
    except AttributeError as error:
        raise WamGeomError("The GeoDataFrame has no active geometry. Call its set_geometry first.") from error
    data = {}
    for name, column in frame.items() if hasattr(frame, "columns") else ():
        if getattr(column.dtype, "kind", "O") in "biuf":
            missing = column.isna().any()
            data[str(name)] = column.to_numpy(dtype=float, na_value=np.nan) if missing else column.to_numpy()
        elif str(column.dtype) != "geometry":
            data[str(name)] = np.where(column.isna(), np.array(None), column.to_numpy(dtype=object))
    return Features(geometries, data, *describe_crs(frame.crs)).numeric()


def _from_sequence(items: Any, *, repair: bool) -> Features:
    if not len(items):
        return Features(object_array([]))
    if _is_vertex_list(items):
        return Features(object_array([polygon_from_rings([as_vertices(items)])]))
    geometries = object_array(items)
    outlines, domains, sources = {}, {}, []
    for index in np.flatnonzero(~shapely.is_valid_input(geometries)).tolist():
        item = geometries[index]
        try:
            if isinstance(item, Mapping) or _is_geo_frame(item) or hasattr(item, "__geo_interface__"):
                own = as_features(item, repair=repair)
                parts = own.geometries
                geometries[index] = parts[0] if len(parts) == 1 else shapely.geometrycollections(parts)
                sources.append(own)
            elif hasattr(item, "__spans__"):
                domains[index], geometries[index] = item, None
                sources.append(item.__features__())
            else:
                outlines[index] = [as_vertices(item)]
        except WamGeomError as error:
            raise WamGeomError(f"Item {index} of the sequence is not a polygon. {error}") from error
    geometries[list(outlines)] = polygons_from_rings(list(outlines.values()))
    features = replace(merged_facts(sources), geometries=geometries)
    return _with_domains(features, domains) if domains else features


def _with_domains(features: Features, domains: dict[int, Any]) -> Features:
    """Put in the domains' polygons. With curves, all are drawn together, to meet only at vertices."""
    spans = {index: domain.__spans__() for index, domain in domains.items()}
    geometries = features.geometries
    if not any(own.is_curved.any() for own in spans.values()):
        geometries[list(domains)] = object_array([domain.to_shapely() for domain in domains.values()])
        return features
    others = np.flatnonzero(
        (shapely.area(geometries) > 0)
        & is_valid(geometries)
        & np.isin(shapely.get_type_id(geometries), POLYGONAL)
    )
    sides, owner = owned_sides(geometries[others])
    counts, drawn = list(map(len, spans.values())), np.r_[list(domains), others].astype(int)
    errors = [
        CURVE_AREA_ERROR * domains[index].area / np.abs(own.chords).sum() for index, own in spans.items()
    ]
    arrangement = Arrangement(
        Spans.joined([*spans.values(), Spans.straight(as_complex(sides))]),
        np.r_[np.repeat(errors, counts), np.full(len(sides), np.inf)],
    )
    feature = np.r_[np.repeat(np.arange(len(domains)), counts), len(domains) + owner]
    geometries[drawn] = arrangement.polygons(arrangement.windings(feature, len(drawn)) > 0)
    return replace(
        features, curves=arrangement.tracing, boundary_error=features.boundary_error + arrangement.error
    )


def _is_vertex_list(items: Any) -> bool:
    first = items[0]
    if isinstance(first, list | tuple | np.ndarray) and np.iterable(first) and len(first):
        first = first[0]
    return bool(np.isscalar(first)) and not isinstance(items[0], str)


def as_vertices(vertices: Any) -> Array:
    """Return the x and y of (m, 2) or (m, 3) vertices."""
    check_unmasked("The array of vertices", vertices)
    try:
        if np.iscomplexobj(vertices):
            raise TypeError("they are complex; pass numpy.column_stack([z.real, z.imag])")
        points = np.asarray(xy_of_frame(vertices), dtype=float)
    except (TypeError, ValueError, OverflowError) as error:
        raise WamGeomError(f"Vertices must be an (m, 2) array of real numbers: {error}") from error
    if points.size == 0:
        return np.empty((0, 2))
    if points.ndim != 2 or points.shape[1] not in (2, 3):
        hint = " Transpose it." if points.ndim == 2 and len(points) in (2, 3) else ""
        raise WamGeomError(f"Vertices must be an (m, 2) or (m, 3) array, not of shape {points.shape}.{hint}")
    return points[:, :2]
