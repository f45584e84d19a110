"""One draw of several values at once, scored by the most rows by which any misses its aim.

docs/proofs/groups.md has the proof.
"""

import math
from collections.abc import Callable
from fractions import Fraction
from typing import TypeVar

from .._domain.levels import draw_level
from .._privacy import Allowance, Bits, PrivacyFilter

_Drawn = TypeVar("_Drawn")

# A row that comes, goes or changes moves each miss by up to 1 either way.
_SWING = 2
# A miss of more rows counts as this many, since the sampler numbers its levels in 32 bits.
_WORST_MISS = 1 << 30


def nats_per_row(allowance: Allowance, share: Fraction | int = 1) -> Fraction:
    """How much each row of a miss lowers the log of an outcome's chance, for this share."""
    return allowance.rate(share, _SWING)


def draw_by_miss(
    name: str,
    weight: Callable[[float], int],
    pick: Callable[[float, Bits], _Drawn],
    privacy: PrivacyFilter,
) -> _Drawn:
    """The exponential mechanism on minus the miss. It spends all of ``privacy``.

    ``weight(miss)`` is the public prior's weight on the outcomes that miss by no more, and
    ``pick(miss, bits)`` draws one of those by that prior. ``miss`` is whole or infinite.
    """

    def miss_at(level: int) -> float:
        return _WORST_MISS - level if level else math.inf

    def sampler(base: Fraction, bits: Bits) -> _Drawn:
        level = draw_level(lambda k: weight(miss_at(k)), _WORST_MISS, base, Fraction(0), bits)
        assert level is not None, "a refusal has no weight"
        return pick(miss_at(level), bits)

    return privacy.exponential(name, 1, sampler, swing=_SWING)
