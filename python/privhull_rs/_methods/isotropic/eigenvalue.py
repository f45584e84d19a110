"""The least eigenvalue of a sum of ``u uᵀ``, by exact tests."""

import numpy as np

from ..._native.moments import UNIT, nearly_definite
from .passes import Sums

# One row adds at most so many ticks to it.
TICKS = 64
TICK = UNIT**2 // TICKS
# `nearly_definite` is then right to within one part in 2**15 of a tick, for each column.
_SHIFT = 44


def least_ticks(sums: Sums) -> int:
    """The whole ticks in it, but for that error."""
    d, matrix = len(sums.first), sums.moment

    def exceeds(ticks: int) -> bool:
        shifted = matrix.copy()
        shifted[np.diag_indices(d)] -= ticks * TICK
        return nearly_definite((shifted << _SHIFT).ravel().tolist())

    # The floats only choose which tests come first.
    hint = int(np.linalg.eigvalsh(matrix.astype(np.float64))[0] / TICK)
    low, high, hints = 0, min(sums.second[:d]) // TICK + 1, [hint + 1, hint]
    while high - low > 1:
        middle = hints.pop() if hints else (low + high) // 2
        if low < middle < high:
            low, high = (middle, high) if exceeds(middle) else (low, middle)
    return low
