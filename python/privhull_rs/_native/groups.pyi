from collections.abc import Sequence
from typing import final

import numpy as np
from numpy.typing import NDArray

from .random import Rng

__all__ = ["LARGEST", "Groups"]

# The greatest size of a cell.
LARGEST: int

@final
class Groups:
    """Complete rows of whole numbers, each in one of ``count`` groups by its own uniform draw."""

    def __new__(cls, rows: NDArray[np.float64], count: int, rng: Rng) -> Groups: ...
    def holding_zero(self) -> int:
        """The most disjoint runs of groups that each prove exactly that their hull holds zero."""
    def forecasts(self, point: Sequence[float]) -> NDArray[np.float64]:
        """For each group with rows and each column: its regression on the earlier columns, at the
        point, and then the deviation of the residuals, which is NaN if the group cannot tell."""
    def leans(self) -> NDArray[np.float64]:
        """For each group with rows and each column: NaN, unless the others fix it in most of those
        rows but not all. Then the share that break it above its middle, less that below."""
    def plane_forecasts(self, point: Sequence[float]) -> NDArray[np.float64]:
        """For each group with rows: the last column, as the others fix it in most of those rows,
        at the point. It may be NaN."""
