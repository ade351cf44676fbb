"""Gmsh's formats 2, 4.0 and 4.1."""
