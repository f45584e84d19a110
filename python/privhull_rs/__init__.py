"""A differentially private point inside the convex hull of a data set."""

from ._api import interior_point, median
from ._budget import Budget, BudgetError
from ._groups.call import median_by
from ._planning import epsilon_needed, rows_needed
from ._regions.call import DepthRegions, depth_regions
from ._release import RefusalWarning, Release

__all__ = [
    "Budget",
    "BudgetError",
    "DepthRegions",
    "RefusalWarning",
    "Release",
    "depth_regions",
    "epsilon_needed",
    "interior_point",
    "median",
    "median_by",
    "rows_needed",
]
