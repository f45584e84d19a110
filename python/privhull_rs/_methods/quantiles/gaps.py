"""Refuses drawn quantiles that stand in or beside a gap in the values.

The draw's noise is in ranks. Next to a gap, such as a code of -999 makes, a few ranks are a long
way. So a second draw tests whether each true quantile is near its drawn one.
docs/proofs/quantiles.md has the proof.
"""

import math
from bisect import bisect_left, bisect_right
from collections.abc import Mapping, Sequence
from fractions import Fraction
from functools import partial

from ..._domain import policy
from ..._domain.levels import choose, draw_level
from ..._domain.prior import Floats, Prior
from ..._domain.ranks import own_cells
from ..._privacy import Bits, Cost, PrivacyFilter
from .nearness import cells_to_spare, least_spacing


def gap_test_share(cost: Cost, counts: Sequence[int], levels: Sequence[Fraction]) -> Fraction:
    """``counts`` are the released numbers of the columns' cells."""
    margin = policy.GAP_MARGIN * least_spacing(levels) * max(min(counts), 1) / len(counts)
    needed = cost.share_for_range(policy.GAP_TEST_NATS / margin)
    return min(max(needed, policy.LEAST_GAP_TEST_SHARE), policy.GAP_TEST_SHARE)


def misplaced(
    drawn: Mapping[int, Sequence[Fraction]],
    columns: Sequence[Floats],
    priors: Sequence[Prior],
    levels: Sequence[Fraction],
    privacy: PrivacyFilter,
) -> list[int]:
    """Which of the ``drawn`` columns fail the test, for the whole of ``privacy``."""
    spare = {j: cells_to_spare(own_cells(columns[j]), priors[j], levels, drawn[j]) for j in drawn}
    order, width = sorted(spare, key=spare.__getitem__), len(spare)
    # There are many ways to fail many columns. The margin grows by the nats of their number.
    ways = [min(failed * math.log(width), width * math.log(2)) for failed in range(width + 1)]
    rate = privacy.cost.loss_range
    margins = [math.ceil((policy.GAP_TEST_NATS + 2 * Fraction(nats)) / rate) for nats in ways]
    sampler = partial(_draw_failures, [spare[j] for j in order], margins)
    return sorted(order[k] for k in privacy.exponential("test for gaps", 1, sampler, swing=2))


def _draw_failures(
    spare: Sequence[int], margins: Sequence[int], base: Fraction, bits: Bits
) -> list[int]:
    """Some places in the rising list ``spare``. A set of k scores the least by which its members
    are below ``margins[0]``, and the others above ``margins[k]``."""
    least = min(spare[0] - margins[-1], margins[0] - spare[-1])
    best = max(spare[-1] - margins[0], margins[0] - spare[0])

    def choices(failed: int, level: int) -> tuple[int, int]:
        """To reach a level, the first so many must fail, and the first so many may."""
        score = least + level
        return bisect_left(spare, margins[failed] + score), bisect_right(spare, margins[0] - score)

    def ways(level: int) -> list[int]:
        each = (choices(failed, level) for failed in range(len(margins)))
        return [
            math.comb(may - must, failed - must) if must <= failed <= may else 0
            for failed, (must, may) in enumerate(each)
        ]

    level = draw_level(lambda k: sum(ways(k)), best - least, base, Fraction(0), bits)
    assert level is not None
    failed = choose(ways(level), bits)
    must, may = choices(failed, level)
    free = list(range(must, may))
    return [*range(must), *(free.pop(bits.below(len(free))) for _ in range(failed - must))]
