"""Powers of two, scored by how well they fit a column's distances from a centre.

A distance's *size* is the least t with ``distance < 2**t``. The score of t is the smaller of two
counts, the sizes up to t and those above ``t - SPREAD_WINDOW``, plus half the cells at the centre:
they fit every size, and must not outvote the cells that tell.
"""

from bisect import bisect_left, bisect_right
from fractions import Fraction
from functools import cache, lru_cache
from itertools import accumulate

from .._inputs.quantities import nearest_float
from .._native.grid import count_sizes
from .._privacy import Bits
from . import policy
from .prior import Floats, Prior

# Every float but zero has one of these sizes. An infinity counts as the greatest.
_LEAST, _MOST = -1073, 1024
_SIZES = _MOST - _LEAST + 1


class Sizes:
    """A `Scored` column. Scores are in halves of a cell, and the offset counts the cells."""

    def __init__(self, column: Floats, centre: Fraction, prior: Prior) -> None:
        at_centre, least, counts = count_sizes(column, nearest_float(centre - prior.origin))
        # Entry k counts the sizes below `_LEAST + _first + k`.
        self._first, self._smaller = least - _LEAST, [0, *accumulate(counts)]
        self._telling = self._smaller[-1]
        self.offset = at_centre + self._telling
        self._prior, self._hints = prior, _hints(centre, prior)

    @property
    def tolerance(self) -> int:
        return self.offset

    @property
    def best(self) -> int:
        before = [0] * policy.SPREAD_WINDOW + self._smaller
        at_most = self._smaller + [self._telling] * policy.SPREAD_WINDOW
        fitting = max(map(min, at_most, [self._telling - count for count in before]))
        return 2 * fitting + self.offset - self._telling

    def weight(self, score: int) -> int:
        start, stop = self._reaching(score)
        return max(self._below(stop) - self._below(start), 0)

    def draw(self, score: int, bits: Bits) -> Fraction:
        """The middle of a size's window, but no more than the limits are wide."""
        start, stop = self._reaching(score)
        mark = self._below(start) + bits.below(self._below(stop) - self._below(start))
        size = _LEAST + bisect_right(range(_SIZES), mark, start + 1, stop, key=self._below) - 1
        low, high = self._prior.limits
        return min(Fraction(2) ** (size - policy.SPREAD_WINDOW // 2), high - low)

    def _reaching(self, score: int) -> tuple[int, int]:
        needed = (score - (self.offset - self._telling) + 1) // 2
        if needed <= 0:
            return 0, _SIZES
        if needed > self._telling:
            return 0, 0
        first = self._first - 1 + bisect_left(self._smaller, needed)
        last = self._first - 1 + bisect_right(self._smaller, self._telling - needed)
        return first, min(last + policy.SPREAD_WINDOW, _SIZES)

    def _below(self, index: int) -> int:
        around = _around_hint()
        return sum([around[index - hint + _SIZES] for hint in self._hints])


@lru_cache(maxsize=256)
def _hints(centre: Fraction, prior: Prior) -> list[int]:
    """The sizes, less `_LEAST`, that public values suggest."""
    intervals = [*prior.guesses[:1], *([prior.limits] if prior.extent.axis else [])]
    widths = [(high - low) / 4 for low, high in intervals]
    if prior.extent.kind != "date":
        widths.append(abs(centre))
    sizes = [w.numerator.bit_length() - w.denominator.bit_length() + 1 for w in widths if w]
    usual = policy.USUAL_SPREAD[prior.extent.kind] + policy.SPREAD_WINDOW // 2
    return [min(max(size, _LEAST), _MOST) - _LEAST for size in [usual, *sizes]]


@cache
def _around_hint() -> list[int]:
    """Cumulative weights. A size that is k from a hint costs 3 ln(1 + k/8) nats more."""
    return [0, *accumulate(2**50 // (abs(k) + 8) ** 3 for k in range(-_SIZES, _SIZES))]
