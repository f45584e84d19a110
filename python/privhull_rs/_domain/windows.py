"""Several quantiles of one column, under a prior that favours values of one size.

The prior picks a public *window*, and then draws each value by the column's `Prior` within it.
"""

import math
from collections.abc import Sequence
from fractions import Fraction
from functools import lru_cache
from typing import NamedTuple

from .._privacy import Bits
from . import policy
from .levels import choose
from .prior import Places, Prior
from .ranks import Ranks, draw_among


class _Window(NamedTuple):
    places: Places
    # `Prior.below` at each of its ends.
    low: int
    high: int
    # It gives the window its share.
    factor: int


class Together:
    """A `Scored` column whose outcome is a value for each level, scored by the worst of them."""

    def __init__(self, levels: Sequence[Ranks], prior: Prior) -> None:
        self._levels, self._prior = levels, prior
        self._windows = _windows(prior, len(levels))
        self.offset = max(ranks.offset for ranks in levels)
        self.tolerance = min(ranks.tolerance for ranks in levels)

    @property
    def best(self) -> int:
        return self.offset + min(ranks.best - ranks.offset for ranks in self._levels)

    def weight(self, score: int) -> int:
        return sum(self._weights(self._reaching(score)))

    def draw(self, score: int, bits: Bits) -> list[Fraction]:
        each = self._reaching(score)
        start, stop = self._windows[choose(self._weights(each), bits)].places
        inside = ([(max(a, start), min(b, stop)) for a, b in parts] for parts in each)
        return sorted(draw_among(parts, self._prior, bits) for parts in inside)

    def _reaching(self, score: int) -> list[list[Places]]:
        return [r.reaching(score and score + r.offset - self.offset) for r in self._levels]

    def _weights(self, each: Sequence[Sequence[Places]]) -> list[int]:
        """For each window, that of the outcomes whose values lie in their own level's places."""
        if not all(each):
            return [0]
        below = self._prior.below
        marks = [[(below(start), below(stop)) for start, stop in parts] for parts in each]
        last_start, first_stop = max(m[0][0] for m in marks), min(m[-1][1] for m in marks)
        return [
            factor * math.prod(sum(max(min(b, high) - max(a, low), 0) for a, b in m) for m in marks)
            if high > last_start and low < first_stop
            else 0
            for _, low, high, factor in self._windows
        ]


@lru_cache(maxsize=256)
def _windows(prior: Prior, levels: int) -> list[_Window]:
    least, most = prior.limits
    shared = [(policy.ANYWHERE_SHARE, prior.everywhere)]
    for share, family in policy.WINDOWS if levels > 1 and prior.extent.kind == "number" else ():
        inside = [prior.places(ends) for ends in family if least <= ends[1] and ends[0] <= most]
        weights = [prior.weight(*places) for places in inside]
        pairs = zip(weights, inside, strict=True)
        shared += [(share * weight / sum(weights), places) for weight, places in pairs if weight]
    whole = prior.whole_weight**levels << 64
    marked = ((share, ends, prior.below(ends[0]), prior.below(ends[1])) for share, ends in shared)
    return [
        _Window(ends, low, high, share * whole // (high - low) ** levels)
        for share, ends, low, high in marked
    ]
