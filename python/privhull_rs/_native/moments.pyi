from collections.abc import Sequence
from typing import final

import numpy as np
from numpy.typing import NDArray

__all__ = ["DRIFT", "FARTHEST", "UNIT", "Frame", "nearly_definite"]

# The length of a unit vector.
UNIT: int
# A row's vector is within sqrt(dimension) + DRIFT of a multiple of its exact whitened offset.
DRIFT: int
# The greatest size of a centre's coordinate.
FARTHEST: int

@final
class Frame:
    """A chart, a centre in it, and a row-major matrix whose upper triangle whitens offsets."""

    def __new__(
        cls,
        origins: Sequence[float],
        free: Sequence[int],
        pinned: Sequence[int],
        centre: Sequence[float],
        matrix: Sequence[float],
    ) -> Frame: ...
    def lengths(self, rows: NDArray[np.float64]) -> NDArray[np.float64]:
        """Of the whitened offsets of the complete rows on the flat."""
    def vectors(self, rows: NDArray[np.float64], core: float, fade: float) -> NDArray[np.float64]:
        """The integer vectors that `sums` adds up, one row after another."""
    def sums(
        self, rows: NDArray[np.float64], core: float, fade: float, second: bool
    ) -> tuple[int, list[int], list[int], int]:
        """The rows on the flat, and the sums of their integer vectors, products and weights.

        A vector has the length ``UNIT * min(1, l / core)`` for an offset of length ``l``, and
        fades to 0 between ``fade`` and twice that. The products come diagonal by diagonal.
        """

def nearly_definite(matrix: Sequence[int]) -> bool:
    """Whether the least eigenvalue is positive, to within ``d * 2**63``. Entries reach 2**124."""
