"""A noisy test of whether a grid serves the rows, or its step blurs many of them into one value.

Floats only compute each cell's own features, from that cell and public values.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from fractions import Fraction

import numpy as np
from numpy.typing import NDArray

from ..._native.random import Rng
from ..noise import discrete_laplace
from ..sampling import uniform_set
from ..tails import laplace_margin
from .sizes import Floats

# The chance that the test fails a grid that serves every row, which costs that call a search.
FALSE_ALARM = Fraction(1, 500)
# A grid from other groups' rows is less to be trusted.
POOLED_FALSE_ALARM = Fraction(1, 100)

# The test looks at this many rows for each one of its margin.
_SAMPLE = 20
# Relative moves: by the first a cell counts as on the grid, and by the second a tie loses nothing.
_EXACT, _FAITHFUL = 2.0**-50, 1e-4


def blurred(cells: Floats, step: float) -> int:
    """The most cells that rounding moves to one value, but for one tie that it hardly moves."""
    values, counts = np.unique(cells[np.isfinite(cells)], return_counts=True)
    with np.errstate(all="ignore"):
        places = np.rint(values / step)
        moves = np.abs(places * step / values - 1)
    moved = moves > _EXACT
    if not moved.any():
        return 0
    places, counts, faithful = places[moved], counts[moved], moves[moved] < _FAITHFUL
    starts = np.flatnonzero(np.r_[True, places[1:] != places[:-1]])
    spared = np.maximum.reduceat(counts * faithful, starts)
    return int((np.add.reduceat(counts, starts) - spared).max())


@dataclass(frozen=True)
class Check:
    """Costs ``epsilon`` under either neighbour relation."""

    epsilon: Fraction
    false_alarm: Fraction

    @property
    def margin(self) -> int:
        return laplace_margin(self.epsilon, self.false_alarm)

    def sample(self, rows: int, rng: Rng) -> NDArray[np.int64]:
        """A uniform set of rows, of a public size or else all of them."""
        wanted = _SAMPLE * (self.margin + 10)
        return np.arange(rows) if rows <= wanted else uniform_set(wanted, rows, rng)

    def fails(self, counts: Sequence[int], rng: Rng) -> bool:
        """A row that comes, goes or is replaced must move each count by at most 1."""
        return max(counts) + discrete_laplace(rng, self.epsilon) > self.margin
