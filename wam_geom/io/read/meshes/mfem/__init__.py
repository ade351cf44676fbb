"""MFEM's meshes."""
