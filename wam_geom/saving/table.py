"""The stable name of every kind and field, beside the class and attribute that hold it today.

Stable names are a promise: never change or reuse one. When an attribute is renamed, change the right side
here. A new field needs a default on its class, for the files that lack it, and a place in docs/saving.md.
"""

from __future__ import annotations

from collections.abc import Callable
from operator import attrgetter
from typing import Any

from wam_geom.cells.basis import CellBasis, Expansion
from wam_geom.cells.collection import Cells
from wam_geom.cells.edge_rules import EdgeRule
from wam_geom.cells.edges import Edges
from wam_geom.cells.piecewise import PiecewisePolynomial
from wam_geom.cells.points import CellNodes, CellRule
from wam_geom.cells.recurrences import Recurrence, Recurrences
from wam_geom.domains.curved import CurvedRegion
from wam_geom.domains.domain import Domain, Pieces, atlas_of
from wam_geom.domains.loops import Arc, Bezier, Curve, CurvedPolygon
from wam_geom.domains.mapped import Annulus, Disk, MappedRegion, MappedSquare, Trapezoid
from wam_geom.domains.polygon import PolygonRegion
from wam_geom.domains.union import Union, UnionRegion
from wam_geom.inputs.features import Features
from wam_geom.nodes.interpolation import Nodes
from wam_geom.pieces.atlas import Atlas
from wam_geom.pieces.bilinear import Bilinear
from wam_geom.pieces.polar import Polar
from wam_geom.pieces.polynomial import PolynomialImages
from wam_geom.pieces.ruled import Ruled
from wam_geom.planar.curved.outlines import Outlines
from wam_geom.planar.curved.spans import Spans
from wam_geom.planar.curved.tracing import Tracing
from wam_geom.polynomials.basis import Basis
from wam_geom.polynomials.fit import Fit
from wam_geom.polynomials.operator import Operator
from wam_geom.polynomials.polynomial import Polynomial
from wam_geom.polynomials.space import Space
from wam_geom.polynomials.wam import WAM
from wam_geom.rules.boundary import BoundaryRule
from wam_geom.rules.rule import Rule
from wam_geom.saving.kind import UPGRADE, Kind, Record, State
from wam_geom.saving.packing import PLAIN_KINDS, indexed_points, piece_starts
from wam_geom.spectral.elements import Block
from wam_geom.spectral.field import SpectralField
from wam_geom.spectral.mesh import SpectralMesh
from wam_geom.spectral.reference import Quadrilateral, Triangle
from wam_geom.support.errors import WamGeomError

FORMAT = 1


def _fields(*same: str, **renamed: str) -> dict[str, str]:
    """Fields whose attribute has their own name, and others as ``field="attribute"``."""
    return {name: name for name in same} | renamed


def _of(attribute: str, path: str) -> Callable[[State], Any]:
    return lambda state: attrgetter(path)(state[attribute])


def _without_path(attribute: str) -> dict[str, Any]:
    """Keeps only whether there was a file, which decides how near the boundary samples must be."""
    return {
        "packed": {"from_file": lambda instance: getattr(instance, attribute) is not None},
        "unpack": lambda state: state | {attribute: "" if state.get(attribute) else None},
    }


def _without_null_points(operator: State) -> State:
    """Leaves the points of a whole WAM to be mapped when they are first needed."""
    return {name: value for name, value in operator.items() if name != "points" or value is not None}


def _small_pieces(space: Space) -> Record:
    """A space's pieces with shared corners held once. Pieces that travel alone are spared the sorting."""
    pieces = space.pieces
    groups: list[Any] = []
    for group in atlas_of(pieces).groups:
        kind = KIND_OF.get(type(group))
        if kind is not None and "corners" in kind.stored:
            groups.append(
                Record(kind.name, kind.record(group).fields | {"corners": indexed_points(group.data)})
            )
        else:
            groups.append(group)
    atlas = Record("atlas", {"groups": tuple(groups)})
    return Record("pieces", KIND_OF[Pieces].record(pieces).fields | {"atlas": atlas})


_DOMAIN = _fields(
    "crs", "units", "boundary_error", region="_region", named_lines="_named_lines", from_file="_source"
)
_SIDE = _fields(spans="_spans", error="_error")
_FROM_SPACE = {name: _of("_space", name) for name in ("degree", "domain", "pieces")}
_FROM_PIECES = {"domain": _of("pieces", "domain")}
_POLYNOMIAL = _fields("method", space="_space", coefficients="_coefficients")
_OF_POLYNOMIAL = _FROM_SPACE | {"shape": lambda state: state["_coefficients"].shape[1:]}
_ON_CELLS = _fields("cells", "degree", polygons="_polygons", outlines="_outlines")
_CELL_POINTS = _ON_CELLS | _fields("method", "points", "offsets", "connectivity", skipped="_skipped")

KINDS = (
    # Domains
    Kind("domain", Domain, _DOMAIN, **_without_path("_source")),
    Kind("curved_polygon", CurvedPolygon, _DOMAIN, **_without_path("_source")),
    Kind("disk", Disk, _DOMAIN, **_without_path("_source")),
    Kind("annulus", Annulus, _DOMAIN, **_without_path("_source")),
    Kind("trapezoid", Trapezoid, _DOMAIN, **_without_path("_source")),
    Kind("mapped_square", MappedSquare, _DOMAIN, **_without_path("_source")),
    Kind("union", Union, _DOMAIN, **_without_path("_source")),
    Kind("polygon_region", PolygonRegion, _fields(geometry="_geometry")),
    Kind("curved_region", CurvedRegion, _fields("outlines")),
    Kind("mapped_region", MappedRegion, _fields(piece="_piece", one_to_one="_one_to_one")),
    Kind("union_region", UnionRegion, _fields("members")),
    # Curves
    Kind("arc", Arc, _SIDE),
    Kind("bezier", Bezier, _SIDE),
    Kind("curve", Curve, _SIDE),
    Kind("spans", Spans, _fields("ends", "bows", curve_id="source")),
    Kind("outlines", Outlines, _fields("spans", "error", ring_id="ring", part_id="part", cell_id="owner")),
    Kind("traced_chords", Tracing, _fields("spans", "intervals", "ends", "slack", "seam", span_id="span")),
    # Pieces
    Kind("pieces", Pieces, _fields("domain", cut="kind", atlas="_atlas")),
    Kind("atlas", Atlas, _fields("groups"), {"starts": piece_starts}),
    Kind("bilinear_pieces", Bilinear, _fields(corners="data")),
    Kind("polar_pieces", Polar, _fields(parameters="data")),
    Kind("polynomial_pieces", PolynomialImages, _fields(coefficients="data", degree="total_degree")),
    Kind("ruled_pieces", Ruled, _fields("growth", sides="data")),
    # Results on a domain
    Kind("basis", Basis, _fields("centre", "whitening", "constant", "steps", "limbs", "drift")),
    Kind("space", Space, _fields("pieces", "basis", "noise"), packed={"pieces": _small_pieces}),
    Kind(
        "wam",
        WAM,
        _fields("pieces", "degree", "points", "piece_id", "constant", on_piece_edge="_on_edge"),
        _FROM_PIECES,
    ),
    Kind("nodes", Nodes, _fields("points", "method", space="_space"), _FROM_SPACE),
    Kind(
        "rule",
        Rule,
        _fields("pieces", "degree", "method", "points", "weights", "piece_id", "residual", "geodesic"),
        _FROM_PIECES,
    ),
    Kind("boundary_rule", BoundaryRule, _fields("domain", "degree", "points", "weights", "normals")),
    Kind("polynomial", Polynomial, _POLYNOMIAL, _OF_POLYNOMIAL),
    Kind(
        "fit",
        Fit,
        _POLYNOMIAL
        | _fields(
            "residual", "error_factor", "error_estimate", "cv_error", noise="_noise", system="_operator"
        ),
        _OF_POLYNOMIAL,
    ),
    Kind(
        "least_squares_system",
        Operator,
        _fields(
            "space", "points", "weights", "condition", triangular_factor="factor", solution="coefficients"
        ),
        packed={"points": lambda operator: None if operator.is_on_large_wam else operator.points},
        unpack=_without_null_points,
    ),
    # Cells and their results
    Kind(
        "cells",
        Cells,
        _fields(features="_features"),
        {
            "geometries": lambda state: state["_features"].geometries.copy(),
            "crs": _of("_features", "crs"),
            "units": _of("_features", "units"),
        },
    ),
    Kind(
        "features",
        Features,
        _fields("geometries", "data", "crs", "units", "precision", "curves", "boundary_error", "is_clipped")
        | _fields("text", "named_lines", "groups", "group_numbers", "vertices", from_file="source"),
        {"arcs": lambda _: None},  # They are drawn while a file is read.
        **_without_path("source"),
    ),
    Kind("cell_nodes", CellNodes, _CELL_POINTS | _fields("conforming", shared_count="_shared")),
    Kind("cell_rule", CellRule, _CELL_POINTS | _fields("weights", "residuals", "geodesic")),
    Kind(
        "piecewise_interpolant",
        PiecewisePolynomial,
        _ON_CELLS | _fields("shape", offsets="_offsets", nodes="_nodes", values="_values"),
    ),
    Kind(
        "piecewise_expansion",
        Expansion,
        _ON_CELLS | _fields("shape", bases="_recurrences", coefficients="_values"),
    ),
    Kind("cell_basis", CellBasis, _fields("cells", "degree", "residuals", bases="_recurrences")),
    Kind("stacked_bases", Recurrences, _fields("degree", "stacks", "row", "origin", stack_id="stack")),
    Kind("basis_stack", Recurrence, _fields("basis", "gain", "correction")),
    Kind("edges", Edges, _fields("cells", "ends", "lengths", named_edges="_tags")),
    Kind(
        "edge_rule",
        EdgeRule,
        _fields("cells", "degree", "points", "weights", "normals", "edge_id", "offsets"),
    ),
    # Spectral elements
    Kind(
        "spectral_mesh",
        SpectralMesh,
        _fields(
            "degree",
            "points",
            "offsets",
            "connectivity",
            "cell_id",
            "vertex_id",
            "boundary_error",
            "crs",
            "units",
        )
        | _fields(blocks="_blocks", edge_nodes="_edge_nodes", boundary_edges="_rim", named_edges="_tags")
        | _fields(
            groups="_groups", group_numbers="_group_numbers", cell_data="_cell_data", from_file="_source"
        ),
        **_without_path("_source"),
    ),
    Kind(
        "element_block",
        Block,
        _fields("is_affine", reference="element", element_id="elements", connectivity="nodes"),
    ),
    # Optimised nodes depend on the installation, so a mesh keeps its own.
    Kind("reference_triangle", Triangle, _fields("degree", "nodes")),
    Kind("reference_quadrilateral", Quadrilateral, _fields("degree", "nodes")),
    Kind(
        "spectral_field",
        SpectralField,
        _fields("mesh", "values", blocks="_blocks"),
        {"degree": _of("mesh", "degree"), "shape": lambda state: state["values"].shape[1:]},
    ),
)
KIND_OF = {kind.cls: kind for kind in KINDS}
_NAMED = {kind.name: kind for kind in KINDS}


def check_format(version: int) -> None:
    if version > FORMAT:
        raise WamGeomError(f"it has format {version}, of a newer release. {UPGRADE}")


def built(kind: str, fields: State) -> Any:
    """The object that a record stands for, given fields that are already built."""
    if kind in PLAIN_KINDS:
        return PLAIN_KINDS[kind](**fields)
    if kind not in _NAMED:
        raise WamGeomError(f"it holds a {kind!r}, which comes from a newer release. {UPGRADE}")
    return _NAMED[kind].instance(fields)
