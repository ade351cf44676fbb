"""Interpolation nodes, least-squares fits and cubature rules on any 2-D region.

The names listed here are the public interface. Everything in the submodules is private.
"""

from wam_geom import released_pickles as _released_pickles  # noqa: F401
from wam_geom.cells.basis import CellBasis, cell_basis
from wam_geom.cells.clipping import clip
from wam_geom.cells.collection import Cells
from wam_geom.cells.edge_rules import EdgeRule, edge_rule
from wam_geom.cells.edges import Edges
from wam_geom.cells.integration import integrate
from wam_geom.cells.per_cell import cell_cubature, cell_nodes
from wam_geom.cells.piecewise import PiecewisePolynomial
from wam_geom.cells.points import CellNodes, CellRule
from wam_geom.domains.domain import Domain, Pieces, as_domain
from wam_geom.domains.loops import Arc, Bezier, Curve, CurvedPolygon
from wam_geom.domains.mapped import Annulus, Disk, MappedSquare, Trapezoid
from wam_geom.domains.union import Union
from wam_geom.io.read.pipeline import read, read_cells
from wam_geom.io.write.results import to_meshio, write
from wam_geom.nodes.interpolation import Nodes, interpolation_nodes
from wam_geom.pieces.reference import chebyshev_lobatto_grid, padua_points
from wam_geom.plotting import notebook as _notebook  # noqa: F401
from wam_geom.plotting.picture import plot
from wam_geom.polynomials.approximation import approximate
from wam_geom.polynomials.fit import Fit, least_squares
from wam_geom.polynomials.operator import lebesgue
from wam_geom.polynomials.polynomial import Polynomial, orthonormal_basis
from wam_geom.polynomials.wam import WAM, uniform_mesh, wam
from wam_geom.rules.boundary import BoundaryRule, boundary_rule
from wam_geom.rules.rule import Rule, cubature
from wam_geom.saving import pickles as _pickles  # noqa: F401
from wam_geom.saving.archive import load, save
from wam_geom.spectral.mesh import SpectralMesh, spectral_mesh
from wam_geom.support.errors import WamGeomError, WamGeomWarning

__version__ = "0.2.0"

__all__ = [
    "WAM",
    "Annulus",
    "Arc",
    "Bezier",
    "BoundaryRule",
    "CellBasis",
    "CellNodes",
    "CellRule",
    "Cells",
    "Curve",
    "CurvedPolygon",
    "Disk",
    "Domain",
    "EdgeRule",
    "Edges",
    "Fit",
    "MappedSquare",
    "Nodes",
    "Pieces",
    "PiecewisePolynomial",
    "Polynomial",
    "Rule",
    "SpectralMesh",
    "Trapezoid",
    "Union",
    "WamGeomError",
    "WamGeomWarning",
    "approximate",
    "as_domain",
    "boundary_rule",
    "cell_basis",
    "cell_cubature",
    "cell_nodes",
    "chebyshev_lobatto_grid",
    "clip",
    "cubature",
    "edge_rule",
    "integrate",
    "interpolation_nodes",
    "least_squares",
    "lebesgue",
    "load",
    "orthonormal_basis",
    "padua_points",
    "plot",
    "read",
    "read_cells",
    "save",
    "spectral_mesh",
    "to_meshio",
    "uniform_mesh",
    "wam",
    "write",
]
