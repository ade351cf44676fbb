"""XDMF 2 and 3, with FEniCS's mesh tags."""
