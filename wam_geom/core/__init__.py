"""Numerical kernels: arrays in, arrays out. Knows no geometry and no files."""
