"""The public faces of a region and of the pieces that it is cut into."""

from __future__ import annotations

from dataclasses import replace
from typing import Any, TypedDict

import numpy as np
import shapely
from numpy.typing import ArrayLike

from wam_geom.domains.convert import region_from
from wam_geom.domains.operations import combined
from wam_geom.domains.region import Region
from wam_geom.inputs.features import Features, merged_facts
from wam_geom.pieces.atlas import Atlas
from wam_geom.planar.curved.spans import Spans
from wam_geom.planar.geometries import object_array
from wam_geom.planar.triangulation import PieceRequest
from wam_geom.support.arrays import Array, Immutable, cross, read_only
from wam_geom.support.checks import check_choice, check_positive, real_array, stack_xy
from wam_geom.support.errors import WamGeomError
from wam_geom.support.tolerances import COINCIDENT
from wam_geom.views.tiles import piece_areas, piece_polygons
from wam_geom.views.view import View, counted

MAX_MIN_ANGLE = 34.0
"""In degrees. Above it, Triangle's refinement does not end."""


class PieceOptions(TypedDict, total=False):
    """The keywords of `Domain.pieces` that functions on a domain pass on."""

    max_area: float | None
    min_angle: float | None
    triangulator: str | None
    baseline: ArrayLike | None


class Domain(Immutable):
    """A bounded region of the plane, including its boundary. It may have holes and several parts.

    Get one from `as_domain` or `read`, or as a shape such as `Disk` or `CurvedPolygon`. A domain cannot be
    changed. ``a | b``, ``a & b`` and ``a - b`` give its union, intersection and difference with anything
    that `as_domain` takes, and keep curves exact.

    Attributes
    ----------
    area : float
        The area, in the square of the coordinates' unit.
    bounds : tuple of float
        The enclosing box, as ``(xmin, ymin, xmax, ymax)``.
    parts, holes : int
        The numbers of connected parts and of holes.
    crs, units : str or None
        The coordinate reference system and the unit of length, where the source gave them.
    boundary_error : float
        The greatest distance between the boundary as it was given and the one in use. It is 0 for a polygon
        and for curves that are kept exact. It is positive where chords (short straight sides) replace
        curves, or where gaps between curves were closed.

    Examples
    --------
    >>> import wam_geom as wg
    >>> plate = wg.as_domain([(0, 0), (4, 0), (4, 2), (0, 2)]) - wg.Disk((1, 1), 0.5)
    >>> plate.holes, round(plate.area, 6)
    (1, 7.214602)
    """

    crs: str | None
    units: str | None
    boundary_error: float
    _region: Region
    _source: str | None  # the file that it was read from, which `write` will not replace
    _named_lines: dict[str, Spans] | None = None

    def __init__(
        self,
        region: Region,
        crs: str | None = None,
        units: str | None = None,
        source: str | None = None,
        *,
        boundary_error: float = 0.0,
        named_lines: dict[str, Spans] | None = None,
    ) -> None:
        region.check_extent()
        self._set(_region=region, crs=crs, units=units, _source=source, boundary_error=boundary_error)
        self._set(_named_lines=named_lines)

    @property
    def area(self) -> float:
        return self._region.area()

    @property
    def bounds(self) -> tuple[float, float, float, float]:
        return tuple(self._region.bounds.ravel().tolist())

    @property
    def parts(self) -> int:
        return int(shapely.get_num_geometries(self._region.coarse_outline))

    @property
    def holes(self) -> int:
        return int(shapely.get_num_interior_rings(shapely.get_parts(self._region.coarse_outline)).sum())

    def to_shapely(self) -> shapely.Polygon | shapely.MultiPolygon:
        """Return the region as valid shapely geometry.

        Returns
        -------
        shapely.Polygon or shapely.MultiPolygon
            Curved sides become short straight ones, which change the area by about a millionth.
        """
        return self._region.fine_outline

    def __or__(self, other: Any) -> Domain:
        return self._combined("union", as_domain(other))

    def __and__(self, other: Any) -> Domain:
        return self._combined("intersection", as_domain(other))

    def __sub__(self, other: Any) -> Domain:
        return self._combined("difference", as_domain(other))

    def _combined(self, operation: str, other: Domain) -> Domain:
        facts = merged_facts([self.__features__(), other.__features__()])
        region, moved = combined(operation, [self._region.tiled()], [other._region.tiled()])
        return Domain(region, **domain_keywords(replace(facts, boundary_error=facts.boundary_error + moved)))

    def __features__(self) -> Features:
        """What is known of the domain's source, without its geometry."""
        facts = Features(object_array([None]), {}, self.crs, self.units, source=self._source)
        return replace(facts, boundary_error=self.boundary_error, named_lines=self._named_lines)

    def __spans__(self) -> Spans:
        """The exact boundary, for when the domain is one of a sequence of features."""
        return self._region.tiled().spans()

    def contains(self, x: ArrayLike, y: ArrayLike) -> Array:
        """Test whether points lie in the region or, up to rounding error, on its boundary.

        Parameters
        ----------
        x, y : array_like
            Coordinates that broadcast together.

        Returns
        -------
        ndarray of bool
            It has the broadcast shape of `x` and `y`.
        """
        points, shape = stack_xy(x, y)
        return self._region.contains(points).reshape(shape)[()]

    def affine(self, matrix: ArrayLike, offset: ArrayLike = (0.0, 0.0)) -> Domain:
        """Return the region scaled, turned, sheared or moved: each point p goes to ``matrix @ p + offset``.

        Parameters
        ----------
        matrix : array_like, shape (2, 2)
            An invertible matrix.
        offset : array_like, shape (2,)
            The shift that follows it.

        Returns
        -------
        Domain
            Curved sides stay exact. It has no `crs` or `units`, since the coordinates have changed.
        """
        linear = real_array("matrix", matrix, (2, 2))
        products = abs(linear[0, 0] * linear[1, 1]) + abs(linear[0, 1] * linear[1, 0])
        if abs(cross(linear[0], linear[1])) <= COINCIDENT * products:
            raise WamGeomError("matrix is singular, so the image has no area; use an invertible matrix")
        shift, error = real_array("offset", offset, (2,)), self.boundary_error * np.linalg.norm(linear, 2)
        names = {name: lines.affine(linear, shift) for name, lines in (self._named_lines or {}).items()}
        return Domain(self._region.affine(linear, shift), boundary_error=float(error), named_lines=names)

    def pieces(
        self,
        kind: str | None = None,
        *,
        max_area: float | None = None,
        min_angle: float | None = None,
        triangulator: str | None = None,
        baseline: ArrayLike | None = None,
    ) -> Pieces:
        """Cut the region into simple pieces, on which grids of points and Gauss rules are laid.

        The functions that take a domain do this themselves. Call it to look at the pieces, or to cut once
        and pass the result as their `pieces` argument.

        Parameters
        ----------
        kind : {"triangles", "trapezoids"}, optional
            How polygons are cut: into triangles by default, and into trapezoids with `baseline`. A `Disk`,
            `Annulus`, `Trapezoid` or `MappedSquare` is always one piece. Any other curved region has curved
            pieces along its curves, and pieces of this kind between them.
        max_area : float, optional
            The largest area that a triangle may have.
        min_angle : float, optional
            The smallest angle to aim for, in degrees, at most 34. Sharper corners of the outline stay.
            This needs the package ``triangle``.
        triangulator : {"triangle", "shapely"}, optional
            The package that cuts triangles. The default is ``triangle`` if that is installed.
        baseline : array_like, shape (2, 2), optional
            Two points on a line. Each piece is then the trapezoid between a side of the polygon and its
            projection on that line. It is an error if such a trapezoid would leave the polygon.

        Returns
        -------
        Pieces
            For a polygon, their areas are checked to add up to its own.
        """
        if kind is None:
            kind = "triangles" if baseline is None else "trapezoids"
        check_choice("pieces", kind, ("triangles", "trapezoids"))
        if kind == "triangles" and baseline is not None:
            raise WamGeomError('baseline makes trapezoids; use it with pieces="trapezoids"')
        if kind == "trapezoids" and (max_area is not None or min_angle is not None):
            raise WamGeomError('max_area and min_angle apply to triangles; use pieces="triangles"')
        if min_angle is not None and check_positive("min_angle", min_angle) > MAX_MIN_ANGLE:
            raise WamGeomError(
                f"min_angle {min_angle} is past the limit of {MAX_MIN_ANGLE:g} degrees, above which "
                "refinement does not end; use a smaller angle, such as 25"
            )
        if triangulator is not None:
            check_choice("triangulator", triangulator, ("triangle", "shapely"))
        request = PieceRequest(
            kind,
            None if max_area is None else check_positive("max_area", max_area),
            None if min_angle is None else float(min_angle),
            triangulator,
            None if baseline is None else tuple(real_array("baseline", baseline, (2, 2)).ravel()),
        )
        if request.baseline is not None and request.baseline[:2] == request.baseline[2:]:
            raise WamGeomError("baseline needs two different points, such as the two farthest vertices")
        region = self._region
        return Pieces(
            self, kind, region.default_atlas if request == PieceRequest() else region.atlas(request)
        )

    def __repr__(self) -> str:
        bounds = ", ".join(f"{value:.6g}" for value in self.bounds)
        return f"<{type(self).__name__}: bounds ({bounds}), {self.parts} part(s), {self.holes} hole(s)>"

    def __view__(self) -> View:
        title = f"{counted(self.parts, 'part')}, {counted(self.holes, 'hole')}"
        areas = piece_areas(lambda: self._region.default_atlas, self._region.outline)
        return View(title, areas, self._region.outline, {"crs": self.crs, "units": self.units}, self._source)


class Pieces(Immutable):
    """The triangles, trapezoids or curved pieces into which `Domain.pieces` cuts a domain.

    ``len(pieces)`` is their number. They can be passed to `plot` and `write`.

    Attributes
    ----------
    domain : Domain
        The region that was cut.
    kind : str
        How polygons were cut: "triangles" or "trapezoids".
    areas : ndarray, shape (len(pieces),)
        The area of each piece.

    Examples
    --------
    >>> import wam_geom as wg
    >>> pieces = wg.as_domain([(0, 0), (2, 0), (2, 1), (0, 1)]).pieces()
    >>> pieces.areas.tolist()
    [1.0, 1.0]
    """

    domain: Domain
    kind: str
    _atlas: Atlas

    def __init__(self, domain: Domain, kind: str, atlas: Atlas) -> None:
        self._set(domain=domain, kind=kind, _atlas=atlas)

    def __len__(self) -> int:
        return len(self._atlas)

    @property
    def areas(self) -> Array:
        return read_only(self._atlas.areas)

    def to_shapely(self) -> Array:
        """Return the pieces as shapely polygons, with short straight sides in place of curves.

        Returns
        -------
        ndarray of shapely.Polygon, shape (len(pieces),)
            In the order of `areas`, and of the array ``piece_id`` in written files.
        """
        return piece_polygons(self._atlas)

    def __view__(self) -> View:
        outline, view = region_of(self.domain).outline, self.domain.__view__()
        areas = piece_areas(lambda: self._atlas, outline)
        return view.showing(
            counted(len(self), "piece"), areas, edges=lambda: piece_polygons(self._atlas, outline)
        )

    def __repr__(self) -> str:
        return f"<Pieces: {len(self)} of {self.domain!r}>"


def as_domain(obj: Any, *, repair: bool = True) -> Domain:
    """Make a domain from a polygon, a list of vertices, a GeoDataFrame or a mesh.

    The functions that take a domain accept these objects too. Convert one yourself to use it more than
    once, or to look at its area and parts.

    Parameters
    ----------
    obj : Domain, shapely geometry, array_like, mapping, GeoDataFrame, meshio.Mesh or sequence
        A domain is returned as it is. Vertices are an (m, 2) or (m, 3) array in either direction, closed or
        not. A mapping is GeoJSON, and any object with ``__geo_interface__`` works too. The cells of a mesh,
        the rows of a GeoDataFrame and the polygons or domains of a sequence are united. Z values are dropped.
    repair : bool
        If true, an invalid polygon becomes its shell minus its holes, with a warning that gives the fault,
        its place and the change in area. If false, it is refused.

    Returns
    -------
    Domain
        The region, with the coordinate reference system of `obj` if that has one.

    Raises
    ------
    WamGeomError
        If the geometry is empty, has no area or is not finite, or if the members of a sequence have
        different coordinate reference systems.

    See Also
    --------
    read : Makes a domain from a file.
    CurvedPolygon : Makes one from lines and exact curves.

    Examples
    --------
    >>> import wam_geom as wg
    >>> wg.as_domain([(0, 0), (4, 0), (0, 3)]).area
    6.0
    """
    if isinstance(obj, Domain):
        return obj
    region, features = region_from(obj, repair=repair)
    return Domain(region, **domain_keywords(features))


def domain_keywords(features: Features) -> dict[str, Any]:
    """The arguments by which a `Domain` keeps what is known of the features that it was made from."""
    return {
        name: getattr(features, name) for name in ("crs", "units", "source", "boundary_error", "named_lines")
    }


def view_of(result: Any) -> View:
    """The view of a result, or of anything that `as_domain` takes."""
    return (result if hasattr(type(result), "__view__") else as_domain(result)).__view__()


def region_of(domain: Domain) -> Region:
    return domain._region


def lie_outside(domain: Domain, points: Array) -> Array:
    """Which of a user's points are outside. Those that were made on the chords of a file's curves are not."""
    outside = ~domain._region.contains(points)
    if domain._source is not None and outside.any():
        outside[outside] = ~domain._region.within_chords(points[outside])
    return outside


def atlas_of(pieces: Pieces) -> Atlas:
    return pieces._atlas


def without_overlaps(pieces: Pieces) -> Pieces:
    """The pieces, or where they overlap others that do not, as integrals need."""
    tiled = pieces.domain._region.tiled()
    return (
        pieces if tiled is pieces.domain._region else Pieces(pieces.domain, pieces.kind, tiled.default_atlas)
    )
