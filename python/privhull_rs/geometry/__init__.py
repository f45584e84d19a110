"""Exact Tukey depth, depth regions and polytope volumes. Nothing here is private."""

from ._depth import depth
from ._depth_bounds import depth_bounds
from ._region import Region, region, tukey_median
from ._volume import sample, volume

__all__ = [
    "Region",
    "depth",
    "depth_bounds",
    "region",
    "sample",
    "tukey_median",
    "volume",
]
