"""Interpolation nodes, least-squares fits and cubature rules on any 2-D region.

The names listed here are the public interface. Everything in the submodules is private.
"""

from .cells.collection import Cells
from .cells.outputs import CellNodes, CellRule
from .cells.per_cell import cell_cubature, cell_nodes
from .cells.piecewise import PiecewisePolynomial
from .errors import WamGeomError, WamGeomWarning
from .geometry.convert import as_domain
from .geometry.curved import Annulus, Disk, MappedSquare, Trapezoid
from .geometry.domain import Domain, Pieces
from .geometry.reference import chebyshev_lobatto_grid, padua_points
from .geometry.union import Union
from .io.cell_reading import read_cells
from .io.reading import read
from .io.writing import to_meshio, write
from .plotting.picture import plot
from .results.boundary import BoundaryRule, boundary_rule
from .results.fitting import Fit, least_squares
from .results.mesh import WAM, uniform_mesh, wam
from .results.nodes import Nodes, interpolation_nodes
from .results.operators import lebesgue
from .results.polynomial import Polynomial, orthonormal_basis
from .results.rule import Rule, cubature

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
