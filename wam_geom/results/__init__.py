"""What users call and get back: meshes, nodes, polynomials and rules."""
