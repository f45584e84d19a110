from collections.abc import Sequence
from typing import final

import numpy as np
from numpy.typing import NDArray

from .random import Rng

__all__ = ["LARGEST", "Groups", "runs_holding_zero"]

# The greatest size of a cell.
LARGEST: int

def runs_holding_zero(rows: NDArray[np.float64], count: int, rng: Rng) -> int:
    """Each row of whole numbers draws one of ``count`` groups. Gives the most disjoint runs of
    neighbouring groups that each prove exactly, from their own rows, that their hull holds zero."""

@final
class Groups:
    """Rows of whole numbers, at random in as many groups of just ``size`` as they fill."""

    def __new__(cls, rows: NDArray[np.float64], size: int, rng: Rng) -> Groups: ...
    def forecasts(self, point: Sequence[float]) -> NDArray[np.float64]:
        """For each group and each column: its regression on the earlier columns, at the
        point, and then the deviation of the residuals, which is NaN if the group cannot tell."""
    def leans(self) -> NDArray[np.float64]:
        """For each group and each column: NaN, unless the others fix it in most of those
        rows but not all. Then the share that break it above its middle, less that below."""
    def plane_forecasts(self, point: Sequence[float]) -> NDArray[np.float64]:
        """For each group: the last column, as the others fix it in most of those rows,
        at the point. It may be NaN."""
