"""The meshes of Medit and BAMG, as text or binary."""
