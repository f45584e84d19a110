"""One draw of a power of two for each column, near the median size of its cells.

A cell's *size* is the least ``t`` with ``|x| < 2**t``. A column's score for ``t`` is the smaller
of two counts, its cells of size at most ``t`` and those of size above ``t - window``, plus half of
its zeros: they fit every size, and must not outvote the cells that tell. The draw's score is the
least over the columns.
"""

from collections.abc import Sequence
from fractions import Fraction
from functools import lru_cache

import numpy as np
from numpy.typing import NDArray

from ..._native.random import Rng
from ..boxes import Tickets, draw_in_intervals
from ..contributions import is_complete

Floats = NDArray[np.float64]

# Every float but zero has one of these sizes. An infinity counts as the greatest.
LEAST, MOST = -1073, 1024

# Nearly all cells of an ordinary column fit one window of three sizes. That doubles the score.
WIDE_WINDOW = 3

_BLOCK = 1 << 16


@lru_cache(maxsize=64)
def prior(hints: tuple[int, ...]) -> Tickets:
    """A size that is k from one of the ``hints`` costs about 2 ln k nats more than the hint."""
    sizes = range(LEAST, MOST + 1)
    shares = [sum(2**40 // (abs(size - hint) + 6) ** 2 for hint in hints) for size in sizes]
    return Tickets(range(len(sizes) + 1), shares)


class _Scores:
    """One column's counts, by size less `LEAST`."""

    def __init__(self, cells: Floats, window: int) -> None:
        counts = np.zeros(MOST - LEAST + 1, np.int64)
        # In blocks, which stay in the cache.
        for start in range(0, len(cells), _BLOCK):
            block = cells[start : start + _BLOCK]
            telling = block[block != 0]
            sizes = np.where(np.isinf(telling), MOST, np.frexp(telling)[1]) - LEAST
            counts += np.bincount(sizes, minlength=len(counts))
        self.at_most = np.cumsum(counts)
        self.bonus, self.window = (len(cells) - int(self.at_most[-1])) // 2, window

    def reaching(self, level: int) -> range:
        """The sizes whose score is at least ``level``."""
        needed, every = level - self.bonus, len(self.at_most)
        if needed <= 0:
            return range(every)
        first, last = self.at_most.searchsorted([needed, self.at_most[-1] - needed + 1]).tolist()
        return range(first, min(last + self.window, every))


def draw_sizes(
    cells: Floats,
    hints: Sequence[tuple[int, ...]],
    window: int,
    base: Fraction,
    refusal_weight: Fraction,
    rng: Rng,
) -> tuple[int, ...] | None:
    """A size for each column, with weight ``prior * base**score``, or ``None`` to refuse."""
    complete = is_complete(cells)
    columns = [
        _Scores(column if complete.all() else column[complete], window) for column in cells.T
    ]
    drawn = draw_in_intervals(
        lambda level: [column.reaching(level) for column in columns],
        [prior(hint) for hint in hints],
        int(complete.sum()),
        base,
        refusal_weight,
        rng,
    )
    return drawn and tuple(LEAST + place for place in drawn)
