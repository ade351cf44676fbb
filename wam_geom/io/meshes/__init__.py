"""Planar meshes in the formats that meshio reads."""

from wam_geom.io.meshes.groups import read_mesh
from wam_geom.io.meshes.loading import load_mesh, mesh_formats

__all__ = ["load_mesh", "mesh_formats", "read_mesh"]
