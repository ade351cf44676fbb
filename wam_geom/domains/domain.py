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
    """A closed, bounded region of the plane.

    ``a | b``, ``a & b`` and ``a - b`` are its exact union, intersection and difference with anything that
    `as_domain` takes.

    Attributes
    ----------
    area : float
        In the square of the coordinates' unit.
    bounds : tuple of float
        ``(xmin, ymin, xmax, ymax)``.
    parts, holes : int
        The numbers of connected parts and of holes.
    crs, units : str or None
        The coordinate reference system and the unit of length, where the source gave them.
    boundary_error : float
        The greatest distance from the boundary as it was given to the one in use: that of chords, or of
        closing gaps in curves. It is 0 for a polygon, and for curves that are kept to rounding.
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
        """The region as valid shapely polygons; curved sides become short chords (area to about 1e-6)."""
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
        """Whether points lie in the closed region, up to the rounding of their coordinates.

        Parameters
        ----------
        x, y : array_like
            Coordinates that broadcast together.

        Returns
        -------
        ndarray of bool, of the broadcast shape
        """
        points, shape = stack_xy(x, y)
        return self._region.contains(points).reshape(shape)[()]

    def affine(self, matrix: ArrayLike, offset: ArrayLike = (0.0, 0.0)) -> Domain:
        """The image of the region under ``x -> matrix @ x + offset``.

        Parameters
        ----------
        matrix : array_like, shape (2, 2)
            An invertible matrix.
        offset : array_like, shape (2,)

        Returns
        -------
        Domain
            Without a CRS, since the coordinates have changed. Curved sides stay exact.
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
        """Cut the region into pieces that are images of the reference square.

        Parameters
        ----------
        kind : {"triangles", "trapezoids"}, optional
            How polygons are cut: triangles by default, trapezoids with `baseline`. Disks, annuli,
            polynomial trapezoids and mapped squares are always one piece each. Other curved regions
            have curved pieces along their curves, and these between them.
        max_area : float, optional
            No triangle is larger.
        min_angle : float, optional
            The smallest angle to aim for, in degrees, at most 34. Sharper corners of the outline stay.
        triangulator : {"triangle", "shapely"}, optional
            By default `triangle` where it is installed, else shapely.
        baseline : array_like, shape (2, 2), optional
            Two points of the line on which the paper projects the polygon's sides.

        Returns
        -------
        Pieces
            Their areas are checked to add up to the polygon's.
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
        request = PieceRequest(
            kind,
            None if max_area is None else check_positive("max_area", max_area),
            None if min_angle is None else float(min_angle),
            None
            if triangulator is None
            else check_choice("triangulator", triangulator, ("triangle", "shapely")),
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
    """The pieces of a domain, from `Domain.pieces`. ``len(pieces)`` is their number.

    Attributes
    ----------
    domain : Domain
    kind : str
        How polygons were cut: "triangles" or "trapezoids".
    areas : ndarray, shape (len(pieces),)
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
        """The pieces as an array of shapely polygons, in the order of ``piece_id``; curves become chords."""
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
    """Return the region that an object describes.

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

    Raises
    ------
    WamGeomError
        If the geometry is empty, has no area or is not finite. Files are opened with `read`.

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
