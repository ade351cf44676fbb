"""Interpolation nodes, least-squares fits and cubature rules on any 2-D region.

The names listed here are the public interface. Everything in the submodules is private.
"""

from wam_geom.cells.collection import Cells
from wam_geom.cells.outputs import CellNodes, CellRule
from wam_geom.cells.per_cell import cell_cubature, cell_nodes
from wam_geom.cells.piecewise import PiecewisePolynomial
from wam_geom.errors import WamGeomError, WamGeomWarning
from wam_geom.geometry.convert import as_domain
from wam_geom.geometry.curved import Annulus, Disk, MappedSquare, Trapezoid
from wam_geom.geometry.domain import Domain, Pieces
from wam_geom.geometry.reference import chebyshev_lobatto_grid, padua_points
from wam_geom.geometry.union import Union
from wam_geom.io.cell_reading import read_cells
from wam_geom.io.reading import read
from wam_geom.io.writing import to_meshio, write
from wam_geom.plotting.picture import plot
from wam_geom.results.boundary import BoundaryRule, boundary_rule
from wam_geom.results.fitting import Fit, least_squares
from wam_geom.results.mesh import WAM, uniform_mesh, wam
from wam_geom.results.nodes import Nodes, interpolation_nodes
from wam_geom.results.operators import lebesgue
from wam_geom.results.polynomial import Polynomial, orthonormal_basis
from wam_geom.results.rule import Rule, cubature

__version__ = "0.1.0"

__all__ = [
    "WAM",
    "Annulus",
    "BoundaryRule",
    "CellNodes",
    "CellRule",
    "Cells",
    "Disk",
    "Domain",
    "Fit",
    "MappedSquare",
    "Nodes",
    "Pieces",
    "PiecewisePolynomial",
    "Polynomial",
    "Rule",
    "Trapezoid",
    "Union",
    "WamGeomError",
    "WamGeomWarning",
    "as_domain",
    "boundary_rule",
    "cell_cubature",
    "cell_nodes",
    "chebyshev_lobatto_grid",
    "cubature",
    "interpolation_nodes",
    "least_squares",
    "lebesgue",
    "orthonormal_basis",
    "padua_points",
    "plot",
    "read",
    "read_cells",
    "to_meshio",
    "uniform_mesh",
    "wam",
    "write",
]
