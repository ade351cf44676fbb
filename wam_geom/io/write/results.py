"""Write any result to a file, or hand it to meshio."""

from __future__ import annotations

import os
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from wam_geom.cells.collection import as_cells
from wam_geom.domains.domain import view_of
from wam_geom.io.write.atomic import as_path, drafts
from wam_geom.io.write.dataset import Dataset
from wam_geom.io.write.formats import (
    HAVE_CURVED_AREAS,
    HAVE_LAGRANGE_CELLS,
    HAVE_ONLY_ONE_TABLE,
    Writer,
    layout_for,
    writer_for,
)
from wam_geom.io.write.from_view import Names, dataset_of
from wam_geom.io.write.overwriting import refuse_overwriting
from wam_geom.io.write.vtk import vtk_arrays
from wam_geom.support.errors import WamGeomError
from wam_geom.views.elements import Elements
from wam_geom.views.view import Areas, Arrays, Field, View


def write(
    path: str | os.PathLike[str],
    result: Any,
    *,
    point_data: Mapping[str, Any] | None = None,
    cell_data: Mapping[str, Any] | None = None,
    name: str | Sequence[str] | None = None,
    linear: bool | None = None,
) -> None:
    """Write a result for another program, in the format that the file's extension names.

    Nodes and rules are written as points, with arrays that give each point's piece or cell (`piece_id` or
    `cell_id`), whether it is on the boundary (`on_boundary`), and its `weight`. Regions and meshes are
    written as cells, and a polynomial as triangles that carry its values. The file appears whole or not at
    all: after an error or Ctrl-C, an earlier file of that name is untouched.

    Parameters
    ----------
    path : str or path
        The formats .vtu, .vtk, .xdmf, .msh (Gmsh), .csv, .npz and .gpkg keep coordinates bit for bit. A
        .geojson file is converted to longitude and latitude. The other formats of meshio can be written
        too, with a warning that lists what they lose.
    result
        Any result of the library, such as nodes, a rule, a polynomial, cells or a spectral mesh, or
        anything that `as_domain` takes.
    point_data : mapping, optional
        Your own arrays by name, with a row for each of the P points: numbers or booleans of shape ``(P,)``
        or ``(P, k)``. A function ``f(x, y)`` is evaluated at the written points. For a spectral mesh, give
        arrays at ``mesh.points``; numbers are interpolated to the file's nodes.
    cell_data : mapping, optional
        Your own arrays by name, with a row for each of the C cells: numbers or booleans of shape ``(C,)``
        or ``(C, k)``, such as ``rule.mean(f)``. The result must be cells or lie on cells. A GeoDataFrame or
        a mesh then counts as its cells, and their .csv has a row for each.
    name : str or sequence of str, optional
        The name of a polynomial's values, "value" by default, or a name for each of its fields. Fields
        with the same name form one array of several components.
    linear : bool, optional
        True asks for plain, straight cells, which every program reads. False asks for Lagrange cells, which
        have extra nodes and so can hold a polynomial or a curved edge. By default, Lagrange cells are
        written where the format has them; see the notes.

    See Also
    --------
    save : Keep a result to open it again in Python.
    to_meshio : The same points, cells and arrays in memory.
    plot : Draw a result.

    Notes
    -----
    A polynomial becomes Lagrange triangles of its own degree in .vtu and .vtk, up to a million points and
    degree 30. These are the polynomial itself. Linear triangles follow it to about 0.1% of its range.

    Where the boundary has exact curves, the cells of a polynomial are of a higher order and have curved
    edges. So have those of a domain, pieces or cells in .vtu, .vtk and .msh. Linear cells follow the curves
    with short chords.

    A spectral mesh keeps the elements of its own degree in .vtu, .vtk and .npz. Up to degree 10 it does so
    in .msh too, with its boundaries and groups. Linear cells join its nodes.

    The formats .gpkg, .geojson and .csv keep the text attributes of the features that cells came from.

    Examples
    --------
    >>> import tempfile, wam_geom as wg
    >>> nodes = wg.interpolation_nodes(wg.Disk(), 5)
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     wg.write(f"{folder}/nodes.vtu", nodes, point_data={"u": nodes.points[:, 0] ** 2})
    """
    target = as_path(path)
    view = _view(result, cell_data)
    refuse_overwriting(target, view.source)
    writer = writer_for(target)
    with drafts(target) as (draft,):
        writer(draft, dataset_for(writer, view, point_data, name, linear, cell_data))


def _view(result: Any, cell_data: Any) -> View:
    """A collection is united into one domain, unless there are values for its members."""
    return view_of(result if cell_data is None or hasattr(result, "__view__") else as_cells(result))


def dataset_for(
    writer: Writer, view: View, point_data: Any, name: Names, linear: bool | None, cell_data: Any = None
) -> Dataset:
    """The dataset with the best cells that the format has, unless `linear` ones are asked for."""
    if isinstance(view.content, Elements):
        return dataset_of(view, point_data, name, linear, layout_for(writer), cell_data)
    if cell_data is not None and isinstance(view.content, Field) and writer in HAVE_ONLY_ONE_TABLE:
        raise WamGeomError(
            "this format holds a field as points, which leaves no place for cell_data; write field.cells"
        )
    may_be_curved = isinstance(view.content, Areas) and writer in HAVE_CURVED_AREAS
    return dataset_of(
        view, point_data, name, linear if may_be_curved else linear_for(writer, linear), cell_data=cell_data
    )


def linear_for(writer: Writer, linear: bool | None) -> bool | None:
    """The choice of cells for a polynomial, given what the format can hold."""
    if writer in HAVE_LAGRANGE_CELLS:
        return linear
    if linear is not None and not linear:
        raise WamGeomError(
            "only .vtu and .vtk have Lagrange triangles; write one of those, or linear triangles"
        )
    return True


def to_meshio(
    result: Any,
    *,
    point_data: Mapping[str, Any] | None = None,
    cell_data: Mapping[str, Any] | None = None,
    name: str | Sequence[str] | None = None,
    linear: bool | None = None,
) -> Any:
    """A result as the mesh that `write` would put in a .vtu file.

    Parameters
    ----------
    result, point_data, cell_data, name, linear
        As for `write`.

    Returns
    -------
    meshio.Mesh
        With points of shape ``(P, 3)`` at z = 0, arrays of its own, and the degree, method, CRS and units
        in the dictionary ``mesh.info``. Booleans and integers are int64, which meshio's writers handle.

    See Also
    --------
    write : Write the file directly.

    Examples
    --------
    >>> import wam_geom as wg
    >>> sorted(wg.to_meshio(wg.interpolation_nodes(wg.Disk(), 5)).point_data)
    ['on_boundary', 'piece_id', 'weight']
    """

    def convert(arrays: Arrays) -> Arrays:
        return {
            key: values.astype(np.int64 if np.can_cast(values.dtype, np.int64) else values.dtype)
            for key, values in vtk_arrays(arrays).items()
        }

    dataset = dataset_of(_view(result, cell_data), point_data, name, linear, cell_data=cell_data)
    return dataset.to_meshio(convert)
