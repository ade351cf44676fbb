"""The cells of a mesh or the features of a layer, and the report of those that are bad."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import replace
from typing import Any

import numpy as np
import shapely

from wam_geom.cells.curved import cell_triangles, curved_outlines, curved_pieces
from wam_geom.cells.edges import Adjacency, Edges, adjacency
from wam_geom.cells.indexing import Indexed
from wam_geom.cells.measures import areas_and_centroids, diameters
from wam_geom.cells.slivers import without_inside
from wam_geom.domains.curved import traced_region
from wam_geom.domains.domain import Domain
from wam_geom.inputs.features import Features, as_features
from wam_geom.planar.curved.blending import CurvedTriangles
from wam_geom.planar.curved.cutting import Decomposition
from wam_geom.planar.curved.outlines import Outlines
from wam_geom.planar.geometries import anticlockwise, is_valid, thickness
from wam_geom.planar.repair import repair_polygon
from wam_geom.planar.triangulation import shapely_triangles
from wam_geom.support.arrays import Array, read_only
from wam_geom.support.errors import WamGeomError, warn
from wam_geom.support.host import cached_property
from wam_geom.support.tolerances import EPS
from wam_geom.views.view import Areas, Blocks, View, counted

SOUND_COARSENESS, SOUND_DECADES = 1e-3, 150
"""A cell skips the slow checks if it is a thousand roundings thick, and its squared area fits a double."""


class Cells(Indexed):
    """The cells of a mesh or the features of a layer, as `read_cells` and `clip` return them.

    They keep the order of the input, and ``len(cells)`` is their number, C. ``cells[i]`` is that cell's
    `Domain`. A slice, a mask or an array of indices gives those `Cells`, with their data, curves and names.
    An empty cell has no domain: ``cells[i]`` raises an error for it, and a loop gets None.

    Attributes
    ----------
    geometries : ndarray of shapely geometries, shape (C,)
        As they were given, without repair. Short chords stand for curved edges here, and only here.
    data : dict of str to ndarray
        Cell data or numeric attributes, a row for each cell.
    crs, units : str or None
        The coordinate reference system and the unit of length, where the input names them.
    boundary_error : float
        As for a `Domain`.
    areas, diameters : ndarray, shape (C,)
        Of the true curved cells, and 0 for an empty one. A diameter is the greatest distance within the cell.
    centroids : ndarray, shape (C, 2)
        NaN for an empty cell.
    edges : Edges
        The edges, with their neighbouring cells and their names.

    See Also
    --------
    cell_nodes, cell_cubature, cell_basis : Nodes, rules and polynomials on every cell.
    """

    geometries: Array
    crs: str | None
    units: str | None
    _features: Features

    def __init__(self, features: Features) -> None:
        if not len(features):
            raise WamGeomError("the input is empty: there are no cells. Pass at least one polygon")
        self._set(
            geometries=features.geometries.copy(), crs=features.crs, units=features.units, _features=features
        )

    @property
    def data(self) -> dict[str, Array]:
        return {name: read_only(values) for name, values in self._features.data.items()}

    @property
    def boundary_error(self) -> float:
        return self._features.boundary_error

    @property
    def areas(self) -> Array:
        return read_only(self._areas_and_centroids[0])

    @property
    def centroids(self) -> Array:
        return read_only(self._areas_and_centroids[1])

    @cached_property
    def diameters(self) -> Array:
        return read_only(diameters(*self._shapes))

    @cached_property
    def _areas_and_centroids(self) -> tuple[Array, Array]:
        return areas_and_centroids(*self._shapes)

    @cached_property
    def _is_empty(self) -> Array:
        return without_inside(self.geometries)

    @cached_property
    def _curved_pieces(self) -> Decomposition | None:
        return curved_pieces(self._shapes[1])

    @cached_property
    def edges(self) -> Edges:
        return Edges(self._adjacency, self._features.named_lines or {}, self._features.slack)

    @cached_property
    def _shapes(self) -> tuple[Array, Outlines | None]:
        """Valid polygons, with None for an empty cell, and the outlines of the curved ones."""
        polygons, bad = screen(self, True, self._is_empty)
        if bad:
            raise WamGeomError(
                f"{len(bad)} cell(s) have no valid shape: {listed(bad)}. Mend them or leave them out"
            )
        if len(thin := np.flatnonzero(self._is_empty & ~shapely.is_empty(self.geometries))):
            warn(f"{len(thin)} cell(s) have no inside and count as empty, the first being cell {thin[0]}")
        return polygons, curved_outlines(polygons, self._features.curves)

    @cached_property
    def _adjacency(self) -> Adjacency:
        return adjacency(*self._shapes, self._features.precision)

    def __len__(self) -> int:
        return len(self.geometries)

    def __getitem__(self, key: Any) -> Any:
        rows = self._rows(key)
        return self._taken(rows) if rows.ndim else self._domain(int(rows))

    def __iter__(self) -> Iterator[Domain | None]:
        return (None if is_empty else self._domain(cell) for cell, is_empty in enumerate(self._is_empty))

    def _taken(self, rows: Array) -> Cells:
        geometries = self.geometries[rows]
        # A line counts as empty only beside an empty cell, which the selection may lack.
        geometries[self._is_empty[rows] & (shapely.get_dimensions(geometries) < 2)] = shapely.Polygon()
        return Cells(replace(self._features.select(rows), geometries=geometries))

    def _domain(self, cell: int) -> Domain:
        if self._is_empty[cell]:
            raise WamGeomError(
                f"cell {cell} is empty, so it has no domain; cells[cells.areas > 0] are the others"
            )
        try:
            polygon, change = repair_polygon(self.geometries[cell], repair=True)
        except WamGeomError as error:
            raise WamGeomError(f"cell {cell} has no valid shape: {error}") from error
        if change:
            warn(f"repaired cell {cell}: {change}")
        features = self._features
        region, moved = traced_region(polygon, features.curves)
        return Domain(
            region,
            self.crs,
            self.units,
            features.source,
            boundary_error=max(self.boundary_error, moved),
            named_lines=features.named_lines,
        )

    def __view__(self) -> View:
        title, facts = counted(len(self), "cell"), {"crs": self.crs, "units": self.units}
        return View(
            title,
            Areas("cell_id", self._blocks, self._curved_triangles),
            None,
            facts,
            self._features.source,
            self.geometries.copy,
            self.data,
            cell_text=self._features.text or {},
            cell_count=len(self),
        )

    def _polygons_to_write(self) -> Array:
        polygons, bad = screen(self, True, self._features.is_clipped and shapely.is_empty(self.geometries))
        if 0 < len(bad) < len(self):
            warn(
                f"{len(bad)} cell(s) have no area to write, the first being cell {min(bad)}: {bad[min(bad)]}"
            )
        return polygons

    def _curved_triangles(self) -> CurvedTriangles | None:
        if self._features.curves is None:
            return None
        polygons = self._polygons_to_write()
        return cell_triangles(polygons, curved_outlines(polygons, self._features.curves))

    def _blocks(self) -> tuple[Blocks, Callable[[], Array]]:
        polygons = self._polygons_to_write()
        is_quad = (shapely.get_num_coordinates(polygons) == 5) & (shapely.get_type_id(polygons) == 3)
        is_quad[is_quad] = shapely.equals(polygons[is_quad], shapely.convex_hull(polygons[is_quad]))
        quads = shapely.get_coordinates(polygons[is_quad]).reshape(-1, 5, 2)[:, :4]
        triangles = shapely_triangles(np.where(is_quad, np.array(None), polygons))
        return [triangles, (anticlockwise(quads), np.flatnonzero(is_quad))], polygons.copy

    def __repr__(self) -> str:
        return f"<Cells: {len(self)} cells, {len(self.data)} data arrays>"


def as_cells(obj: Any) -> Cells:
    return obj if isinstance(obj, Cells) else Cells(as_features(obj))


def features_of(cells: Cells) -> Features:
    return cells._features


def adjacency_of(cells: Cells) -> Adjacency:
    return cells._adjacency


def shapes_of(cells: Cells) -> tuple[Array, Outlines | None]:
    return cells._shapes


def curved_pieces_of(cells: Cells) -> Decomposition | None:
    return cells._curved_pieces


def bounds_of(polygons: Array) -> list[float]:
    """Of all the polygons together; of the unit square if every one is missing."""
    if not len(bounds := shapely.bounds(polygons[~shapely.is_missing(polygons)])):
        return [0.0, 0.0, 1.0, 1.0]
    return [*bounds[:, :2].min(axis=0), *bounds[:, 2:].max(axis=0)]


def coarseness(polygons: Array) -> Array:
    """The rounding of each polygon's coordinates, relative to its thickness."""
    with np.errstate(all="ignore"):
        return EPS / 2 * np.abs(shapely.bounds(polygons)).max(axis=1) / thickness(polygons)


def screen(cells: Cells, repair: bool, empty: Array | bool = False) -> tuple[Array, dict[int, str]]:
    """Valid plane polygons, with None for a bad cell or an `empty` one, and the reason for each bad one."""
    polygons = np.where(empty, np.array(None), cells.geometries)
    with np.errstate(all="ignore"):
        sound = np.isin(shapely.get_type_id(polygons), (3, 6)) & ~shapely.has_z(polygons) & is_valid(polygons)
        sound &= coarseness(polygons) < SOUND_COARSENESS
        sound &= np.abs(np.log10(shapely.area(polygons))) < SOUND_DECADES
    bad, repairs = {}, {}
    for index in np.flatnonzero(~(sound | empty)).tolist():
        try:
            polygons[index], change = repair_polygon(polygons[index], repair=repair)
        except WamGeomError as error:
            polygons[index], bad[index] = None, str(error)
        else:
            repairs.update({index: change} if change else {})
    if repairs:
        warn(f"repaired {len(repairs)} invalid cell(s): {listed(repairs)}")
    return polygons, bad


def listed(reasons: dict[int, str], most: int = 3) -> str:
    """The first few reasons with their cells' indices, and the indices of some more."""
    indices = sorted(reasons)
    text = "; ".join(f"cell {index}: {reasons[index].rstrip('.')}" for index in indices[:most])
    if len(indices) > most:
        text += (
            "; also cells "
            + ", ".join(map(str, indices[most : most + 10]))
            + ", ..." * (len(indices) > most + 10)
        )
    return text
