"""The cost that rows save by sitting out of steps, so that a later count sees them better.

docs/proofs/filter.md has the proof.
"""

import numpy as np
from numpy.typing import NDArray

from .allowance import Allowance
from .costs import Pure


class Savings:
    """Private. Shares are those of one filter, whose allowance this is."""

    def __init__(self, allowance: Allowance, rows: int) -> None:
        self._allowance, self._saved = allowance, np.zeros(rows)

    def sit_out(
        self, marks: NDArray[np.bool_], factors: NDArray[np.float64], share: float
    ) -> NDArray[np.float64]:
        """The rows' factors in one noisy vector or moment of this share, with 0 for those marked.

        A row's mark must come from that row and released values.
        """
        # The row that replaces a marked one may still take part, for half of the cost.
        self._saved += marks * (share / self._allowance.neighbours.sensitivity)
        return np.where(marks, 0, factors)

    def spend(self, share: float, sensitivity: int) -> NDArray[np.int64]:
        """The most that each row may add to one noisy count of this share and sensitivity."""
        costs, self._saved = 1 + self._saved / share, np.zeros(len(self._saved))
        times = costs if isinstance(self._allowance.cost, Pure) else np.sqrt(costs)
        # The floats of a thousand steps round by less than this.
        return np.maximum((times * (1 - 2**-40) * sensitivity).astype(np.int64), sensitivity)
