from collections.abc import Sequence
from types import ModuleType
from typing import final

import numpy as np
from numpy.typing import NDArray

__all__ = ["Bins", "Histogram", "Pool", "count", "with_counts"]

_Floats = NDArray[np.float64]

@final
class Bins:
    """Each holds the values above one edge and up to the next. One more lies beyond each end."""

    @property
    def is_mixed(self) -> list[bool]:
        """For each bin, whether it may hold different values."""

@final
class Histogram:
    """Bins with noisy counts."""

def count(
    values: _Floats, spans: Sequence[tuple[int, int]], bins: Sequence[Bins]
) -> tuple[NDArray[np.int64], list[int]]:
    """The exact counts of each span of the values in its bins, end to end, and the numbers of bins.

    Nothing else in this module sees private values. NaN is in no bin.
    """

def with_counts(bins: Sequence[Bins], noisy: _Floats, deviation: float) -> list[Histogram]:
    """``noisy`` is laid out as `count` gives it, with noise of this deviation."""

@final
class Pool:
    """One column's released shape in all groups together, and the levels wanted of each group."""

    def __new__(
        cls,
        edges: Sequence[float],
        shares: Sequence[float],
        is_tie: Sequence[bool],
        step: float,
        levels: Sequence[float],
        policy: ModuleType,
    ) -> Pool: ...
    def even_bins(self, count: int) -> Bins:
        """About so many, with equal shares of the pool. Ties and gaps add more."""

    def has_two_scales(self, bins: Bins) -> bool: ...
    def plan(self, firsts: Sequence[Histogram], deviation: float) -> list[tuple[bool, Bins]]:
        """For each, whether bins will place the quantiles, and bins that are fine near them."""

    def read(
        self, cells: Sequence[tuple[Histogram | None, Histogram, bool]], sketched: Sequence[float]
    ) -> list[tuple[int, list[float] | None, _Floats | None]]:
        """From any first histogram, the last, and whether that has the bins of `plan`.

        For each cell: its `Breadth`; its quantiles, if the bins suit it; and those at ``sketched``.
        """
