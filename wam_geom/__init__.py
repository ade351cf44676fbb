"""Interpolation nodes, least-squares fits and cubature rules on any 2-D region."""

from .errors import WamGeomError, WamGeomWarning

__all__ = ["WamGeomError", "WamGeomWarning"]
