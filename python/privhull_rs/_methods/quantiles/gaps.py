"""Refuses drawn quantiles that stand in or beside a gap in the values.

The draw's noise is in ranks. Next to a gap, such as a code of -999 makes, a few ranks are a long
way. So a noisy count tests whether each true quantile is near its drawn one.
docs/proofs/quantiles.md has the proof.
"""

import math
from collections.abc import Mapping, Sequence
from fractions import Fraction

from ..._domain import policy
from ..._domain.prior import Floats, Prior
from ..._domain.ranks import own_cells
from ..._domain.scales import quantiles_share
from ..._inputs.quantities import nearest_float
from ..._privacy import Allowance, PrivacyFilter

_NAME = "test for gaps"


def gap_test_share(
    allowance: Allowance, left: Fraction, columns: int, rows: int, levels: Sequence[Fraction]
) -> Fraction:
    """What the draw can spare of ``left``. One level has no range to say what is near: no test."""
    # Real columns often cost the prior more than the forecast's, so it is for half as many again.
    spare = left - quantiles_share(allowance, 3 * columns // 2, rows, levels)
    if spare <= 0 or len(levels) == 1:
        return Fraction(0)
    noise = policy.GAP_NOISE * min(levels[0], 1 - levels[-1]) * max(rows, 1) / columns
    return min(spare, allowance.cost.share_for_noise(noise), policy.GAP_TEST_SHARE)


def misplaced(
    drawn: Mapping[int, Sequence[Fraction]],
    columns: Sequence[Floats],
    priors: Sequence[Prior],
    levels: Sequence[Fraction],
    counts: Sequence[int],
    privacy: PrivacyFilter,
) -> list[int]:
    """Which of the ``drawn`` columns fail the test. ``counts`` are released.

    Most tables have none, and one number shows that with less noise than a number for each.
    """
    spare = [_spare(own_cells(columns[j]), priors[j], levels, drawn[j]) for j in drawn]
    share = Fraction(1) if len(drawn) == 1 else policy.GAP_WORST_SHARE
    noise = (share * privacy.cost).count_deviation()
    usual = policy.USUAL_SPARE * min(levels[0], 1 - levels[-1]) * min(counts[j] for j in drawn)
    needed = min(noise, usual - policy.GAP_DEVIATIONS * noise)
    if privacy.noisy_count(_NAME, share, min(spare)) >= needed:
        return []
    if len(drawn) == 1:
        return list(drawn)
    noise = privacy.cost.deviation(float(1 - share), math.sqrt(len(spare)), len(spare))
    noisy = privacy.noisy_vector(_NAME, 1 - share, spare, len(spare))
    return [j for j, cells in zip(drawn, noisy, strict=True) if cells <= max(noise, min(noisy))]


def _spare(
    cells: Floats, prior: Prior, levels: Sequence[Fraction], values: Sequence[Fraction]
) -> int:
    """The cells that could move before some true quantile is far from its value, or, if one is,
    minus those that would have to."""
    # Flags and counts have no gap between one whole number and the next.
    step = Fraction(all(value.denominator == 1 for value in values))
    near = policy.NEAR_IN_RANGE * (values[-1] - values[0]) or policy.NEAR_IN_SIZE * abs(values[0])
    reach, spare = max(near, step, prior.step or step), []
    for level, value in zip(levels, values, strict=True):
        low, high = (nearest_float(value + side * reach - prior.origin) for side in (-1, 1))
        below, up_to = int(cells.searchsorted(low)), int(cells.searchsorted(high, "right"))
        spare += [up_to - level * len(cells), level * len(cells) - below]
    return math.floor(min(spare))
