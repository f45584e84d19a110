"""Exact Tukey depth, depth regions and polytope volumes. Nothing here is private."""
