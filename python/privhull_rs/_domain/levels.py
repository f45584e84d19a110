"""The exponential mechanism on nested sets, and one draw of it for several columns at once.

docs/proofs/columns.md has the proofs.
"""

import math
from bisect import bisect_right
from collections.abc import Callable, Sequence
from fractions import Fraction
from functools import cache, lru_cache
from itertools import accumulate, pairwise
from typing import Protocol, TypeVar

from .._native.random import Base, Masses
from .._privacy import Bits, PrivacyFilter
from .._privacy.rounding import log_above, log_of
from . import policy

_Outcome_co = TypeVar("_Outcome_co", covariant=True)

# The samplers number levels in 32 bits.
_MOST_LEVELS = 1 << 31

# A base's powers take longer to prepare than a small draw.
powers_of = lru_cache(maxsize=256)(Base)


def draw_level(
    size: Callable[[int], int],
    top: int,
    base: Fraction,
    refusal_weight: Fraction,
    bits: Bits,
    refusal_score: int = 0,
    ticket: Callable[[], int] | None = None,
    refusal_top: int = 0,
) -> int | None:
    """A level of nested sets, of sizes ``size(0) >= ... >= size(top)``, or ``None`` to refuse.

    Level 0 weighs 1 and level k weighs ``(base**k - base**(k - 1)) * size(k) / size(0)``, so a
    uniform member of the drawn set has probability proportional to ``base**(its last level)``.
    The refusal weighs ``refusal_weight * base**refusal_score`` times as much as levels 0 to
    ``refusal_top`` would together. That may be above ``top``.

    Number the members so that set k holds those below ``size(k)``. A band of levels proposes the
    members whose last level is in it, as if each reached its highest level. A rejection halves
    the band, so only a few of the sizes are ever computed.

    Where the refusal outweighs all else, a ``ticket`` begins a first round with only one band.
    `_methods/tiny_groups.py` relies on that.
    """
    size = cache(size)
    powers = powers_of(base)
    numerator, denominator = refusal_weight.as_integer_ratio()
    is_plain = refusal_weight and not refusal_top
    if ticket and is_plain and (top - refusal_score) * log_of(base) <= log_of(refusal_weight):
        both = [(1, 1, top), (numerator, denominator, refusal_score)]
        if not bits.picks_first(ticket(), powers.masses(both)):
            return None
        level = powers.level(bits, top)
        if bits.below(size(0)) < size(level):
            return level
    # Most of the weight is usually a few nats below the top.
    rate = max(log_of(base), 1 / _MOST_LEVELS)
    near_top = {max(top - int(nats / rate), 0) for nats in (2, 5, 16)}
    # The bands of the outcomes, and those of the refusal.
    cuts = [sorted({0, top + 1, *near_top}), [0, refusal_top + 1]]

    def bands(own: list[int], above: int, below: int, score: int) -> Masses:
        shells = pairwise([*map(size, own[:-1]), 0])
        each = zip(shells, own[1:], strict=True)
        return powers.masses(
            [(above * (a - b), below * size(0), score + end - 1) for (a, b), end in each]
        )

    while True:
        masses = [bands(cuts[0], 1, 1, 0), bands(cuts[1], numerator, denominator, refusal_score)]
        refused, band = bits.choose(masses)
        own = cuts[refused]
        start, stop = own[band : band + 2]
        inner = size(stop) if stop < own[-1] else 0
        member, level = inner + bits.below(size(start) - inner), powers.level(bits, stop - 1)
        if member < size(level):
            return None if refused else level
        own.insert(band + 1, (start + stop) // 2)


def choose(weights: Sequence[int], bits: Bits) -> int:
    """An index, with probability proportional to its weight."""
    ends = list(accumulate(weights))
    return bisect_right(ends, bits.below(ends[-1])) if len(ends) > 1 else 0


def empty_margin(base: Fraction, refusal_weight: Fraction) -> int:
    """The least T at which ``refusal_weight * base**T`` reaches `policy.EMPTY_ODDS`, or near it.

    A draw that caps its scores at the number of rows less T refuses an empty table at those odds.
    """
    return _margin(base, refusal_weight, policy.EMPTY_ODDS)


@lru_cache(maxsize=256)
def _margin(base: Fraction, refusal_weight: Fraction, odds: int) -> int:
    if not 0 < refusal_weight < odds:
        return 0
    # The second is a lower bound on ln(base) too, and is positive however near 1 the base is.
    rate = max(-log_above(1 / base), 1 - 1 / base)
    return math.ceil(log_above(odds / refusal_weight) / rate)


class Scored(Protocol[_Outcome_co]):
    """One column's outcomes, with a public prior and a whole score, which counts as at least 0.

    Between neighbouring tables, `offset`, `tolerance` and each score less `offset` must move by at
    most `Neighbours.sensitivity`, up or down.
    """

    @property
    def offset(self) -> int:
        """A score that some outcome should reach, however the cells lie. With no cell it is 0."""

    @property
    def tolerance(self) -> int:
        """From 0 to `offset`. An outcome that scores at least this far below that is wild."""

    @property
    def best(self) -> int:
        """At least the greatest score. The nearer it is, the faster the draw."""

    def weight(self, score: int) -> int:
        """The prior weight of the outcomes that score at least so much."""

    def draw(self, score: int, bits: Bits) -> _Outcome_co:
        """One of those outcomes, by the prior."""


def draw_jointly(
    name: str, columns: Sequence[Scored[_Outcome_co]], privacy: PrivacyFilter
) -> tuple[_Outcome_co, ...] | None:
    """An outcome for each column, by the worst of their scores, for the whole of ``privacy``.

    Each score is taken less its column's offset, so that a full column must do as well as a sparse
    one. Some outcome is wild with chance at most ``privacy.risk``, because the refusal weighs a
    multiple of what all outcomes would if none scored more than a wild one can.
    """
    fewest = min(column.offset for column in columns)
    tolerance = min(column.tolerance for column in columns)
    refusal_weight = privacy.allowance.refusal_weight

    def needed(column: Scored[_Outcome_co], level: int) -> int:
        return level and level + column.offset - fewest

    def size(level: int) -> int:
        return math.prod(column.weight(needed(column, level)) for column in columns)

    def sampler(base: Fraction, bits: Bits) -> tuple[_Outcome_co, ...] | None:
        margin = empty_margin(base, refusal_weight) if privacy.allowance.promises else 0
        if margin > _MOST_LEVELS:
            return None
        cap = 2 * fewest - margin
        top = min(cap, fewest + min(column.best - column.offset for column in columns))
        ticket = privacy.ticket if privacy.allowance.promises else None
        terms = max(-cap, 0), ticket, fewest - tolerance
        level = draw_level(size, max(top, 0), base, refusal_weight, bits, *terms)
        if level is None:
            return None
        return tuple(column.draw(needed(column, level), bits) for column in columns)

    return privacy.exponential(name, 1, sampler, swing=2 * privacy.neighbours.sensitivity)
