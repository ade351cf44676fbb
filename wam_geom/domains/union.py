"""Finite unions of domains."""

from __future__ import annotations

from collections.abc import Iterable
from typing import Any

import numpy as np
import shapely

from wam_geom.domains.domain import Domain, as_domain, domain_keywords, region_of
from wam_geom.domains.mapped import MappedRegion
from wam_geom.domains.operations import combined
from wam_geom.domains.polygon import PolygonRegion
from wam_geom.domains.region import Region
from wam_geom.inputs.features import merged_facts
from wam_geom.pieces.atlas import Atlas
from wam_geom.planar.curved.spans import Spans
from wam_geom.planar.curves import Curves
from wam_geom.planar.triangulation import PieceRequest
from wam_geom.support.arrays import Array
from wam_geom.support.errors import WamGeomError, warn
from wam_geom.support.host import cached_property


class Union(Domain):
    """The union of domains, in which each curved member stays whole.

    The members may overlap. Nodes and fits use each member's own pieces, so a disk keeps its polar grid.
    Integrals count an overlap once, since they use the pieces of the exact union, which ``a | b`` gives.

    Parameters
    ----------
    *domains : Domain or geometry
        One or more of anything that `as_domain` takes.

    See Also
    --------
    Domain : Its operators give unions, intersections and differences.

    Notes
    -----
    The weakly admissible mesh (see `wam`) is the union of the members' meshes, and its constant is the
    largest of theirs.

    Examples
    --------
    >>> import wam_geom as wg
    >>> pair = wg.Union(wg.Disk((0, 0), 1), wg.Disk((1, 0), 1))
    >>> len(pair.pieces()), round(pair.area, 4)
    (2, 5.0548)
    """

    def __init__(self, *domains: Any) -> None:
        if not domains:
            raise WamGeomError("the union is empty; pass at least one domain")
        members = list(map(as_domain, domains))
        facts = merged_facts([member.__features__() for member in members])
        super().__init__(UnionRegion(map(region_of, members)), **domain_keywords(facts))


class UnionRegion(Region):
    """Its `members` are the polygons, merged into one, and then the curved regions."""

    def __init__(self, regions: Iterable[Region]) -> None:
        members = [
            m for region in regions for m in (region.members if isinstance(region, UnionRegion) else [region])
        ]
        polygons = [member.outline for member in members if isinstance(member, PolygonRegion)]
        self.members: list[Region] = [PolygonRegion(shapely.union_all(polygons))] if polygons else []
        self.members += [member for member in members if not isinstance(member, PolygonRegion)]

    def area(self) -> float:
        try:
            tiled = self.tiled()
        except WamGeomError:
            warn("a member of the union folds over itself, so the area is an estimate, good to about 1e-3")
            return float(self.outline.area)
        return sum(member.area() for member in self.members) if tiled is self else tiled.area()

    @cached_property
    def bounds(self) -> Array:
        corners = np.concatenate([member.bounds for member in self.members])
        return np.array([corners.min(axis=0), corners.max(axis=0)])

    def boundary(self) -> list[Curves]:
        return self.members[0].boundary() if len(self.members) == 1 else self._exact.boundary()

    def spans(self) -> Spans:
        return self._exact.spans()

    @cached_property
    def _exact(self) -> Region:
        return combined("union", self.members)[0]

    def tiled(self) -> Region:
        total = sum(member.tiled().area() for member in self.members)
        overlaps = (
            len(self.members) > 1
            and total - self._exact.area() > self.tolerance * self._exact.coarse_outline.length
        )
        return self._exact if overlaps else self

    def polygon(self) -> shapely.Geometry:
        # Snapping closes the hairline cracks that rounding leaves where curved members touch.
        grid = 2.0 ** np.frexp(self.tolerance)[1] if len(self.members) > 1 else None
        return shapely.union_all([member.outline for member in self.members], grid_size=grid)

    @cached_property
    def tolerance(self) -> float:
        return max(member.tolerance for member in self.members)

    def atlas(self, request: PieceRequest) -> Atlas:
        # Disks and mapped squares are one piece each, whatever is asked of the other members.
        fixed = [isinstance(member, MappedRegion) for member in self.members]
        requests = [PieceRequest() if is_fixed and not all(fixed) else request for is_fixed in fixed]
        return Atlas.union(member.atlas(own) for member, own in zip(self.members, requests, strict=True))

    def holds(self, points: Array) -> Array:
        return np.any([member.contains(points) for member in self.members], axis=0)

    def on_boundary(self, points: Array) -> Array:
        on_some = np.any([member.on_boundary(points) for member in self.members], axis=0)
        if len(self.members) > 1:
            on_some[on_some] = super().on_boundary(points[on_some])
        return on_some

    def affine(self, matrix: Array, offset: Array) -> Region:
        return UnionRegion(member.affine(matrix, offset) for member in self.members)
