from collections.abc import Sequence
from typing import final

import numpy as np
from numpy.typing import NDArray

__all__ = ["DRIFT", "UNIT", "Chart", "Frame", "nearly_definite"]

# The length of a unit vector.
UNIT: int
# A row's vector is within sqrt(dimension) + DRIFT of a multiple of its exact whitened offset.
DRIFT: int

@final
class Chart:
    """The flat on which every pin is 0, with the free forms as its coordinates.

    A form is its (column, coefficient) terms, and an origin to subtract.
    """

    def __new__(
        cls,
        free: Sequence[tuple[Sequence[tuple[int, int]], int]],
        pins: Sequence[tuple[Sequence[tuple[int, int]], int]],
    ) -> Chart: ...
    def coordinates(self, rows: NDArray[np.float64]) -> NDArray[np.float64]:
        """Those of the complete grid rows on the flat, exactly, one row after another."""

@final
class Frame:
    """A centre in a chart, and a row-major matrix whose upper triangle whitens offsets."""

    def __new__(cls, chart: Chart, centre: Sequence[float], matrix: Sequence[float]) -> Frame: ...
    def lengths(self, rows: NDArray[np.float64]) -> NDArray[np.float64]:
        """Of the whitened offsets of the complete rows on the flat."""
    def sums(
        self, rows: NDArray[np.float64], core: float, fade: float, second: bool
    ) -> tuple[int, list[int], list[int]]:
        """The rows on the flat, and the sums of their integer vectors and of their products.

        A vector has the length ``UNIT * min(1, l / core)`` for an offset of length ``l``, and
        fades to 0 between ``fade`` and twice that. The products come diagonal by diagonal.
        """

def nearly_definite(matrix: Sequence[int]) -> bool:
    """Whether the least eigenvalue is positive, to within ``d * 2**63``. Entries reach 2**124."""
