"""Read a region, or its separate cells, from a file of any supported format."""

from __future__ import annotations

import os
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from typing import Any

import numpy as np
import shapely

from wam_geom.cells.collection import Cells, as_cells
from wam_geom.domains.domain import Domain, as_domain
from wam_geom.inputs.areas import keep_areas
from wam_geom.inputs.features import Features
from wam_geom.io.read.arc_tracing import with_traced_arcs
from wam_geom.io.read.files import existing_file
from wam_geom.io.read.formats import WKB, WKT, detect_format
from wam_geom.io.read.options import LayerChoice, ReadOptions, checked_distance, layer_names
from wam_geom.io.read.projection import reproject, warn_of_antimeridian
from wam_geom.io.read.where import select_where
from wam_geom.support.checks import check_vertex_count
from wam_geom.support.errors import WamGeomError


def read(
    path: str | os.PathLike[str],
    *,
    layer: LayerChoice = None,
    where: str | None = None,
    tolerance: float | None = None,
    repair: bool = True,
    to_crs: Any = None,
    gap: float | None = None,
    chords: bool = False,
) -> Domain:
    """Read the region in a GIS, CAD, mesh or coordinate file.

    All the polygons or mesh cells in the file are united into one region; `read_cells` keeps them apart.
    Coordinates are treated as planar and keep the file's units. Arcs, splines and the sides of high-order
    cells stay curved, unless `chords` or `tolerance` asks for straight segments (chords) in their place.

    Parameters
    ----------
    path : str or path
        A local file: a GIS format such as GeoJSON, Shapefile or GeoPackage, a DXF or SVG drawing, a mesh,
        a table of vertices, an airfoil .dat or a Triangle .poly. The manual lists them all.
    layer : str, int or sequence of them, optional
        The GIS, DXF or SVG layers, SVG ids, or a mesh's physical groups or cell sets. All by default.
    where : str, optional
        An SQL condition on attributes or cell data, such as ``"name = 'Italy'"``.
    tolerance : float, optional
        Replaces curves by chords that are at most this far from them, in the file's units. In a drawing,
        gaps up to this size are closed too.
    repair : bool
        Whether invalid polygons are repaired, with a warning, or refused.
    to_crs : str, int or pyproj.CRS, optional
        The coordinate reference system to reproject the vertices into, such as ``"EPSG:32633"``.
    gap : float, optional
        Gaps in a drawing's outlines are closed up to this size, in the file's units. Nothing is coarsened.
    chords : bool
        Whether curves are replaced by chords, which keep areas to a relative 1e-4 or follow `tolerance`.

    Returns
    -------
    Domain
        The region, with the coordinate reference system and the units that the file states.

    Raises
    ------
    WamGeomError
        If the file cannot be read, or holds no planar region.

    Warns
    -----
    WamGeomWarning
        If anything was repaired or skipped, or if the file can be understood in more than one way.

    See Also
    --------
    read_cells : Read the cells or features of a file separately.
    as_domain : Make a region from an object in memory.

    Examples
    --------
    >>> import pathlib, tempfile
    >>> import wam_geom as wg
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     path = pathlib.Path(folder, "plot.wkt")
    ...     _ = path.write_text("POLYGON ((0 0, 4 0, 0 3, 0 0))")
    ...     plot = wg.read(path)
    >>> plot.area
    6.0
    """
    features = read_features(
        path,
        layer=layer,
        where=where,
        tolerance=tolerance,
        repair=repair,
        to_crs=to_crs,
        gap=gap,
        chords=chords,
    )
    with _naming(path):
        return as_domain(features, repair=repair)


def read_cells(
    source: Any,
    *,
    layer: LayerChoice = None,
    where: str | None = None,
    tolerance: float | None = None,
    to_crs: Any = None,
    gap: float | None = None,
    chords: bool = False,
) -> Cells:
    """Read the cells of a mesh or the features of a layer, without uniting them.

    Parameters
    ----------
    source : path, meshio.Mesh, PyVista mesh, GeoDataFrame or sequence of polygons
        A file in any format that `read` takes, or a mesh or polygons in memory.
    layer, where, tolerance, to_crs, gap, chords
        For a file, as for `read`.

    Returns
    -------
    Cells
        The 2-D cells or polygon features in input order, with their numeric data. Where a file's features
        are skipped or left out by `where`, the data ``source_row`` gives each cell's position in the file.

    Raises
    ------
    WamGeomError
        If the file cannot be read or holds no polygon, or if an option for files is given with an object.

    See Also
    --------
    read : Unite the cells into one region.

    Examples
    --------
    >>> import shapely
    >>> import wam_geom as wg
    >>> cells = wg.read_cells([shapely.box(0, 0, 1, 1), shapely.box(1, 0, 3, 1)])
    >>> len(cells)
    2
    """
    if isinstance(source, str | os.PathLike):
        return Cells(
            read_features(
                source, layer=layer, where=where, tolerance=tolerance, to_crs=to_crs, gap=gap, chords=chords
            )
        )
    if chords or any(option is not None for option in (layer, where, tolerance, to_crs, gap)):
        raise WamGeomError(
            "gap, chords, layer, where, tolerance and to_crs apply to files; select from the object itself"
        )
    return as_cells(source)


def read_features(
    path: str | os.PathLike[str],
    *,
    layer: LayerChoice = None,
    where: str | None = None,
    tolerance: float | None = None,
    repair: bool = True,
    to_crs: Any = None,
    gap: float | None = None,
    chords: bool = False,
) -> Features:
    """Read the cells or features of a file in order, without repairing or uniting them.

    The parameters are those of `read`. Points and open lines are skipped, with a warning that counts them.

    Returns
    -------
    Features
        One polygon for each 2-D mesh cell, map feature, part of a drawing or table, or face of a .poly file.
    """
    if not isinstance(chords, bool | np.bool_):
        raise WamGeomError(f"chords must be True or False, not {chords!r}. Give a distance as tolerance=.")
    options = ReadOptions(
        layers=layer_names(layer),
        tolerance=checked_distance("tolerance", tolerance),
        repair=repair,
        selects_rows=where is not None,
        gap=checked_distance("gap", gap),
        chords=bool(chords) or tolerance is not None,
    )
    if where is not None and not isinstance(where, str):
        raise WamGeomError(f"where must be an SQL condition such as \"name = 'Italy'\", not {where!r}.")
    file = existing_file(path)
    # Non-finite numbers pass through the readers, and are reported with their place afterwards.
    with _naming(file), np.errstate(invalid="ignore", over="ignore"):
        family = detect_format(file)
        if options.layers and not family.has_layers:
            raise WamGeomError(f"A {family.name} file has no layers. Leave out the layer.")
        features = family.read(file, options)
        total, row = len(features), "source_row"
        while row in features.data:
            row += "_"
        data = {**features.data, row: np.arange(total)}
        features = replace(features, data=data, source=os.path.abspath(file))
        if where is not None:
            features = select_where(features, where)
        check_vertex_count(shapely.get_num_coordinates(features.geometries).sum())
        # The image of an arc is no arc.
        features = with_traced_arcs(features, replace(options, chords=options.chords or to_crs is not None))
        features = keep_areas(features.numeric(), rings_beside_polygons=family in (WKT, WKB))
        if len(features) == total:  # nothing was left out, so positions already give the rows
            del features.data[row]
        if to_crs is not None:
            return reproject(features, to_crs)
        warn_of_antimeridian(features)
    return features


@contextmanager
def _naming(path: object) -> Iterator[None]:
    """Start every error message with the file's name."""
    try:
        yield
    except WamGeomError as error:
        raise WamGeomError(f"{path}: {error}") from error.__cause__
    except OSError as error:
        raise WamGeomError(f"{path}: Cannot read the file: {error.strerror or error}.") from error
    except MemoryError as error:
        raise WamGeomError(
            f"{path}: The file needs more memory than there is. Export a part of it."
        ) from error
