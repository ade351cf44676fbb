"""Domains, their repair and their decomposition into pieces. Knows no polynomial bases."""
