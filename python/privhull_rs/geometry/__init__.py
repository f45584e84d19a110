"""Exact Tukey depth, depth regions and polytope volumes. Nothing here is private."""

from ._depth import depth
from ._volume import sample, volume

__all__ = [
    "depth",
    "sample",
    "volume",
]
