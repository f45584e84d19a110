from fractions import Fraction
from typing import Any, final

import numpy as np
from numpy.typing import NDArray

from .text import Decimals

__all__ = ["Axis", "blurred", "nearest"]

def blurred(cells: NDArray[np.float64], step: float) -> int:
    """The most cells that rounding moves to one value, but for one tie that it hardly moves."""

def nearest(cells: NDArray[Any] | Decimals | list[Any]) -> NDArray[np.float64]:
    """Each cell as `Axis` reads it, within two roundings; NaN for a missing cell."""

@final
class Axis:
    """The multiples ``origin + least`` to ``origin + most`` of a step, numbered from ``origin``.

    Cells come as an aligned float64, int64 or uint64 array, or as a list of floats, integers,
    fractions and decimal strings. Any other item is missing.
    """

    def __new__(cls, step: Fraction, origin: int, least: int, most: int) -> Axis: ...
    def indices(self, cells: NDArray[Any] | Decimals | list[Any]) -> NDArray[np.float64]:
        """The number of the nearest multiple, clamped; NaN for a missing cell."""
    def multiples(self, cells: NDArray[Any] | Decimals | list[Any]) -> list[int | None]:
        """``round(cell / step)``; ``None`` for a missing or infinite cell."""
