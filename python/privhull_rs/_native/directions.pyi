from collections.abc import Sequence
from typing import final

import numpy as np
from numpy.typing import NDArray

from .random import Rng

__all__ = ["Forecasts", "Groups"]

@final
class Groups:
    """The complete grid rows, each in one of ``count`` groups by its own uniform draw."""

    def __new__(cls, rows: NDArray[np.float64], count: int, rng: Rng) -> Groups: ...
    def holding(self, point: Sequence[int]) -> int:
        """The groups that prove exactly, each from its own rows, that their hull has the point."""
    def means(self) -> NDArray[np.float64]:
        """The means of the groups that have rows, rounded to the grid, one after another."""
    def forecasts(self) -> Forecasts: ...

@final
class Forecasts:
    """Each group's regression of the next column on those already fixed."""

    def votes(self) -> NDArray[np.float64]:
        """The groups' forecasts of the next column; NaN for a group that abstains."""
    def fix(self, value: float) -> None:
        """Gives the next column its value."""
