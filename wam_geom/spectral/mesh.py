"""`spectral_mesh`, and the tables that it gives a solver."""

from __future__ import annotations

from typing import Any

import numpy as np

from wam_geom.cells.collection import Cells, adjacency_of, as_cells, features_of
from wam_geom.cells.edges import NAMED_AT, named_edges
from wam_geom.domains.domain import Domain, as_domain, region_of
from wam_geom.inputs.features import Features, as_features
from wam_geom.planar.curved.spans import as_xy
from wam_geom.spectral.elements import (
    Block,
    assembled,
    mass_matrices,
    numbered,
    side_error,
    stiffness_matrices,
)
from wam_geom.spectral.field import SpectralField
from wam_geom.spectral.frame import Frame
from wam_geom.spectral.meshing import Request, frame_of_cells, frame_of_domain
from wam_geom.spectral.view import mesh_view
from wam_geom.support.arrays import Array, Immutable, read_only
from wam_geom.support.checks import check_degree, check_positive, check_size, sample
from wam_geom.support.errors import WamGeomError
from wam_geom.support.tolerances import ON_CURVE
from wam_geom.views.view import View

MAX_SPECTRAL_DEGREE = 30
"""Optimising the triangle's nodes takes a minute there."""


class SpectralMesh(Immutable):
    """A mesh of continuous high-order elements, as `spectral_mesh` returns it.

    ``len(mesh)`` is the number of elements. The elements are isoparametric: each is the image of the unit
    triangle or square under the polynomial through its own nodes.

    The nodes of element i are ``connectivity[offsets[i]:offsets[i + 1]]``: its corners anticlockwise, the
    Gauss-Lobatto points of each side from one corner to the next, and then those inside.

    Attributes
    ----------
    points : ndarray, shape (P, 2)
        The vertices first, then the nodes of the edges. Those of curved edges are on the true curves.
    offsets : ndarray of int, shape (len(mesh) + 1,)
        Where each element's entries start in `connectivity`, and where the last element's end.
    connectivity : ndarray of int, shape (offsets[-1],)
        Rows of `points`, element by element.
    degree : int
    reference_nodes : dict of str to ndarray
        For "triangle" and "quad", where the mesh has them: the nodes in the unit triangle or square.
    cell_id : ndarray of int, shape (len(mesh),)
        The source's cell that each element is, or is part of; 0 for a domain.
    vertex_id : ndarray of int, shape (P,)
        The row among a source mesh's points of each vertex; -1 for the nodes that were added.
    groups : dict of str to ndarray of int
        The elements of each of the source's groups of cells.
    boundary_names : tuple of str
        What `boundary` takes.
    boundary_error : float
        The greatest distance, as sampled, of the elements' sides from the curves that were given.
    crs, units : str or None
    """

    points: Array
    offsets: Array
    connectivity: Array
    degree: int
    cell_id: Array
    vertex_id: Array
    boundary_error: float
    crs: str | None
    units: str | None
    _blocks: list[Block]
    _edge_nodes: Array
    _rim: Array
    _tags: dict[str, Array]
    _groups: dict[str, Array]
    _group_numbers: dict[tuple[int, str], int]
    _cell_data: dict[str, Array]
    _source: str | None

    def __init__(self, frame: Frame, degree: int, features: Features) -> None:
        wires, (pairs, sides) = frame.wires, frame.edges()
        cell = np.concatenate(frame.parents)
        points, edge_nodes, blocks = numbered(frame, degree, np.argsort(np.argsort(cell, kind="stable")))
        sizes = np.empty(len(cell), dtype=int)
        for block in blocks:
            sizes[block.elements] = block.nodes.shape[1]
        offsets = np.r_[0, np.cumsum(sizes)]
        connectivity = np.empty(offsets[-1], dtype=int)
        for block in blocks:
            connectivity[offsets[block.elements, None] + np.arange(block.nodes.shape[1])] = block.nodes
        names, cell_id = features.named_lines or {}, np.sort(cell)
        self._set(
            points=points,
            offsets=offsets,
            connectivity=connectivity,
            degree=degree,
            cell_id=cell_id,
            vertex_id=_source_rows(features, points, len(wires.vertices)),
            boundary_error=features.boundary_error + side_error(wires, degree),
            crs=features.crs,
            units=features.units,
            _blocks=blocks,
            _edge_nodes=edge_nodes,
            _rim=np.flatnonzero(np.bincount(np.concatenate([own.ravel() for own in sides])) == 1),
            _tags=named_edges(names, as_xy(wires.along(pairs, NAMED_AT)), features.slack) if names else {},
            _groups={
                name: np.flatnonzero(np.isin(cell_id, rows)) for name, rows in (features.groups or {}).items()
            },
            _group_numbers=features.group_numbers or {},
            _cell_data=features.data,
            _source=features.source,
        )

    def __len__(self) -> int:
        return len(self.cell_id)

    @property
    def reference_nodes(self) -> dict[str, Array]:
        return {
            ("triangle", "quad")[block.element.sides - 3]: read_only(block.element.nodes)
            for block in self._blocks
        }

    @property
    def groups(self) -> dict[str, Array]:
        return {name: read_only(elements) for name, elements in self._groups.items()}

    @property
    def boundary_names(self) -> tuple[str, ...]:
        return tuple(self._tags)

    def boundary(self, name: str | int | None = None) -> Array:
        """The nodes on the boundary of the mesh, or on the boundary or interface of that name.

        Parameters
        ----------
        name : str or int, optional
            One of `boundary_names`: a group or marker of the source mesh, or a layer of the drawing.

        Returns
        -------
        ndarray of int
            Rows of `points`, in ascending order.
        """
        if name is not None and str(name) not in self._tags:
            choices = f"choose from {', '.join(map(repr, self._tags))}" if self._tags else "it has no names"
            raise WamGeomError(f"the mesh has no boundary named {name!r}; {choices}")
        return np.unique(self._edge_nodes[self._rim if name is None else self._tags[str(name)]])

    def mass_matrix(self) -> Any:
        """The integrals of products of shape functions, as a ``(P, P)`` `scipy.sparse.csr_array`.

        It is exact on the elements, up to rounding.
        """
        return assembled(self._blocks, self.points, mass_matrices)

    def stiffness_matrix(self) -> Any:
        """The integrals of products of shape functions' gradients, as a ``(P, P)`` `scipy.sparse.csr_array`.

        It is exact on straight triangles and parallelograms. On other elements the integrand is rational,
        and the rule is that of the mass matrix, which keeps the order of convergence.
        """
        return assembled(self._blocks, self.points, stiffness_matrices)

    def interpolate(self, values: Any) -> SpectralField:
        """The continuous field that takes given values at the nodes.

        Parameters
        ----------
        values : callable or array_like, shape (P,) or (P, k)
            ``f(x, y)`` on arrays, or real or complex values at `points`.

        Returns
        -------
        callable
            Call it as ``field(x, y)``, which is NaN outside the mesh. It also has ``gradient(x, y)``,
            ``integral()`` and ``values``, and goes to `write` and `plot`.
        """
        return SpectralField(self, self._blocks, sample(values, self.points))

    def __view__(self) -> View:
        edges = {"edge_nodes": self._edge_nodes, "rim": self._rim, "boundaries": self._tags}
        return mesh_view(
            self, self._blocks, self._cell_data, self._source, group_numbers=self._group_numbers, **edges
        )

    def __repr__(self) -> str:
        return f"<SpectralMesh: degree {self.degree}, {len(self)} elements, {len(self.points)} nodes>"


def _source_rows(features: Features, points: Array, vertices: int) -> Array:
    from scipy.spatial import KDTree

    rows = np.full(len(points), -1)
    if features.vertices is not None and len(
        known := np.flatnonzero(np.isfinite(features.vertices).all(axis=1))
    ):
        distance, nearest = KDTree(features.vertices[known]).query(points[:vertices])
        rows[:vertices] = np.where(distance <= ON_CURVE * np.abs(points).max(), known[nearest], -1)
    return rows


def spectral_mesh(
    source: Any, degree: int, *, max_area: float | None = None, quads: bool = False
) -> SpectralMesh:
    """Make a mesh of high-order finite elements that follow the true curves of a region.

    The elements are triangles and quadrilaterals that share the nodes on their sides, so fields on them are
    continuous. The result has what a spectral element solver needs: nodes, connectivity, named boundaries,
    and mass and stiffness matrices.

    Parameters
    ----------
    source : Cells, meshio.Mesh, GeoDataFrame, sequence of polygons, or one region
        A mesh keeps its triangles and convex quadrilaterals. Its other cells, and those with hanging nodes,
        are split into triangles. One region, as `as_domain` takes it, is meshed with well-shaped triangles
        (without the package `triangle`, with whatever shapes its outline gives).
    degree : int
        From 1 to 30: the total degree on triangles, and the degree in each direction on quadrilaterals.
    max_area : float, optional
        No element is larger. A given mesh is refined uniformly to meet it.
    quads : bool
        Give quadrilaterals only. If there is any triangle, each becomes three and each quadrilateral four.

    Returns
    -------
    SpectralMesh

    See Also
    --------
    cell_basis : Polynomials for discontinuous methods, on cells of any shape.

    Notes
    -----
    Quadrilaterals get the tensor Gauss-Lobatto grid, and triangles get optimised nodes with Gauss-Lobatto
    points on their sides. The nodes of a curved element are placed by a smooth blended map. Its Jacobian is
    checked, and the curve is halved where the check fails. A cusp, which no element fits, is refused.

    Examples
    --------
    >>> import wam_geom as wg
    >>> mesh = wg.spectral_mesh(wg.Disk(), 6)
    >>> round(float(mesh.mass_matrix().sum()), 10)
    3.1415926536
    """
    if not (degree := check_degree(degree, MAX_SPECTRAL_DEGREE)):
        raise WamGeomError(
            "spectral elements have nodes at their corners, so they need a degree of 1 or more"
        )
    request = Request(degree, None if max_area is None else check_positive("max_area", max_area), bool(quads))
    if (
        not isinstance(source, Domain | Cells)
        and len(given := as_features(source)) == 1
        and given.vertices is None
    ):
        source = as_domain(given)
    if isinstance(domain := source, Domain):
        region = region_of(domain).tiled()
        check_size(
            "the mesh",
            points=region.area() / (max_area or np.inf) * degree**2,
            remedy="Use a larger max_area",
        )
        frame, features = frame_of_domain(region.exact_outlines(), request), domain.__features__()
    else:
        cells = as_cells(source)
        frame, features = frame_of_cells(adjacency_of(cells), request), features_of(cells)
    return SpectralMesh(frame, degree, features)
