"""Refuses drawn quantiles that stand in or beside a gap in the values.

The draw's noise is in ranks. Next to a gap, such as a code of -999 makes, a few ranks are a long
way. So a second draw tests whether each true quantile is near its drawn one.
docs/proofs/quantiles.md has the proof.
"""

import math
from bisect import bisect_left
from collections.abc import Mapping, Sequence
from fractions import Fraction
from functools import partial
from itertools import compress, pairwise
from statistics import median_low

import numpy as np

from ..._domain import policy
from ..._domain.levels import draw_places
from ..._domain.prior import Floats, Prior
from ..._domain.ranks import HALF, own_cells
from ..._inputs.quantities import nearest_float
from ..._privacy import Cost, PrivacyFilter


def gap_test_share(cost: Cost, columns: int, rows: int, levels: Sequence[Fraction]) -> Fraction:
    """``rows`` is a released number of cells in a column."""
    margin = min(levels[0], 1 - levels[-1]) * max(rows, 1) / (policy.GAP_MARGINS + columns)
    return min(cost.share_for_range(policy.GAP_TEST_NATS / margin), policy.GAP_TEST_SHARE)


def misplaced(
    drawn: Mapping[int, Sequence[Fraction]],
    columns: Sequence[Floats],
    priors: Sequence[Prior],
    levels: Sequence[Fraction],
    privacy: PrivacyFilter,
) -> list[int]:
    """Which of the ``drawn`` columns fail the test, for the whole of ``privacy``."""
    margin = math.ceil(policy.GAP_TEST_NATS / privacy.cost.loss_range)
    spare = [cells_to_spare(own_cells(columns[j]), priors[j], levels, drawn[j]) for j in drawn]
    # The scores of passing a column, and of failing it.
    scores = [np.array([cells - margin, margin - cells]) for cells in spare]
    fails = privacy.exponential("test for gaps", 1, partial(draw_places, scores), swing=2)
    return list(compress(drawn, fails))


def cells_to_spare(
    cells: Floats, prior: Prior, levels: Sequence[Fraction], values: Sequence[Fraction]
) -> int:
    """The cells that could move before some true quantile is far from its value, or, if one is,
    minus those that would have to. The ``cells`` are in order."""
    # Flags and counts have no gap between one whole number and the next.
    step = prior.step or Fraction(all(value.denominator == 1 for value in values))

    def spare(level: Fraction, value: Fraction, reach: Fraction) -> int:
        # Even with no gap, a tail that leads away from zero may be long.
        down = policy.TAIL_FACTOR if level < HALF and value < 0 else 1
        up = policy.TAIL_FACTOR if level > HALF and value > 0 else 1
        ends = value - max(down * reach, step), value + max(up * reach, step)
        low, high = (nearest_float(end - prior.origin) for end in ends)
        below, up_to = int(cells.searchsorted(low)), int(cells.searchsorted(high, "right"))
        return math.floor(min(up_to - level * len(cells), level * len(cells) - below))

    if len(levels) > 1:
        return min(map(spare, levels, values, _reaches(values)))

    # One value has no range. The cells' quartiles give one, which narrows as cells move.
    def is_too_many(moved: int) -> bool:
        k = math.ceil(len(cells) / 4) + moved
        if k < 1:
            return False
        span = Fraction(cells[-k]) - Fraction(cells[k - 1]) if 2 * k <= len(cells) else 0
        reach = max(policy.NEAR_IN_RANGE * span, *_reaches(values))
        return spare(levels[0], values[0], reach) < moved

    each = range(-len(cells), len(cells) + 1)
    return each[bisect_left(each, True, key=is_too_many) - 1]


def _reaches(values: Sequence[Fraction]) -> list[Fraction]:
    """For each of a column's drawn values, how far from it is still near."""
    sizes = [policy.NEAR_IN_SIZE * abs(value) for value in values]
    steps = [high - low for low, high in pairwise(values) if high > low]
    if not steps:
        return sizes
    # The range may itself cross a gap, which the usual step between two values does not.
    even = policy.UNEVEN_RANGE * len(steps) * median_low(steps)
    return [min(policy.NEAR_IN_RANGE * sum(steps), max(even, size)) for size in sizes]
