from collections.abc import Sequence
from fractions import Fraction
from typing import Any, Final, final

import numpy as np
from numpy.typing import NDArray

from .text import Decimals

__all__ = ["FARTHEST", "Axis", "blurred", "count_beyond", "count_sizes", "nearest"]

FARTHEST: Final[float]  # 2**1000: no index is further from zero.

def blurred(cells: NDArray[np.float64], step: float) -> int:
    """The most cells that rounding moves to one value, but for one tie that it hardly moves."""

def count_beyond(rows: NDArray[np.float64], sides: Sequence[int]) -> tuple[int, list[int]]:
    """The rows that hold no NaN, and for each column, the most of those that are on one side of
    the range from 0 to its side. The rows are C-ordered."""

def count_sizes(cells: NDArray[np.float64], centre: float) -> tuple[int, int, list[int]]:
    """The cells at ``centre``, the least size of any other's distance from it, and the count of
    each size from that one to the greatest. A size is the least t with ``distance < 2**t``. An
    infinity has the greatest finite float's, and a NaN is left out."""

def nearest(cells: NDArray[Any] | Decimals | list[Any]) -> NDArray[np.float64]:
    """Each cell as `Axis` reads it, within two roundings; a quiet NaN for a missing cell."""

@final
class Axis:
    """The multiples ``origin + least`` to ``origin + most`` of a step, numbered from ``origin``.

    Cells come as an aligned float64, int64 or uint64 array, or as a list of floats, integers,
    fractions and decimal strings. Any other item is missing.

    An end of ``None`` is open: it lies at `FARTHEST`. Past 2**53, a multiple's number is rounded
    to the nearest float.
    """

    def __new__(cls, step: Fraction, origin: int, least: int | None, most: int | None) -> Axis: ...
    def indices(self, cells: NDArray[Any] | Decimals | list[Any]) -> NDArray[np.float64]:
        """The number of the nearest multiple, clamped; NaN for a missing cell."""
    def multiples(self, cells: NDArray[Any] | Decimals | list[Any]) -> list[int | None]:
        """``round(cell / step)``; ``None`` for a missing or infinite cell."""
