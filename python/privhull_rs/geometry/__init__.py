"""Exact Tukey depth, depth regions and polytope volumes. Nothing here is private."""

from ._depth import depth

__all__ = [
    "depth",
]
