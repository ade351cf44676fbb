"""Nodes, rules and polynomials for every cell of a mesh, batched across cells."""
