"""Estimates of the rows that a table of quantiles needs. They read public values only."""

import math
from collections.abc import Sequence
from fractions import Fraction
from functools import cache
from statistics import NormalDist

import numpy as np

from ..._domain import policy
from ..._domain.prior import ANY_NUMBER, Prior
from ..._domain.ranks import Ranks
from ..._domain.scales import quantile_batches
from ..._domain.windows import Together
from ..._inputs.quantities import nearest_float
from ..._privacy import Allowance
from ..._privacy.rounding import log_of
from ..medians.rows import centres_near
from .drawn import count_share
from .nearness import cells_to_spare

# A forecast weighs the prior on a normal column of so many cells.
_CELLS = 1000
# The misses of a drawn outcome and of a wild one at which it does so, in tolerances.
_NEAR, _WILD = (0.04, 0.1, 0.2, 0.3, 0.4, 0.6), (1, 1.5, 2, 4, 16)


def rows_for_draw(
    allowance: Allowance,
    priors: Sequence[Prior],
    levels: Sequence[Fraction],
    failure: Fraction,
    centres: Sequence[Fraction],
    spreads: Sequence[Fraction],
) -> int:
    """For full, normal columns with these centres and deviations."""
    normal = np.array([NormalDist().inv_cdf((k + 0.5) / _CELLS) for k in range(_CELLS)])

    def scored(prior: Prior, centre: Fraction, spread: Fraction) -> Together:
        with np.errstate(over="ignore"):
            cells = nearest_float(centre - prior.origin) + nearest_float(spread) * normal
        return Together([Ranks(cells, prior, q, allowance.neighbours, 0) for q in levels], prior)

    columns = list(zip(priors, centres, spreads, strict=True))
    cases = {
        (p, x, s): [scored(p, y, s) for y in centres_near(p, x, s)] for p, x, s in set(columns)
    }
    offset, tolerance = cases[columns[0]][0].offset, cases[columns[0]][0].tolerance

    @cache
    def cost(case: Together, miss: float) -> float:
        """The nats that the prior charges for missing by no more."""
        score = math.ceil(offset - miss * tolerance)
        return math.log(case.weight(0)) - math.log(case.weight(score) or 1)

    def gain(batch: range, near: float, wild: float) -> float:
        return sum(max(cost(x, near) - cost(x, wild) for x in cases[columns[j]]) for j in batch)

    for_counts = count_share(len(priors), allowance.neighbours.count_is_public)
    for_draw = 1 - for_counts - policy.GAP_TEST_SHARE
    batches = quantile_batches(allowance.share(for_draw), len(priors), levels)
    part = allowance.share(for_draw / len(batches), Fraction(1, len(batches)))
    # The draw and the test each take half of the failure.
    ahead = -log_of(part.risk * failure / 2 / len(batches))
    capped = ahead + log_of(policy.EMPTY_ODDS * part.risk)

    def rows_for(near: float, batch: range) -> float:
        needs = [(gain(batch, near, wild) + ahead) / (wild - near) for wild in _WILD]
        needs += [(gain(batch, near, 1) + capped) / (1 + offset / tolerance)]
        # The divisor is the nats that a row is worth, at the tolerance.
        return max(needs) / (float(part.rate()) * tolerance / (2 * _CELLS))

    rows = min(max(rows_for(near, batch) for batch in batches) for near in _NEAR)
    values = [Fraction(normal[math.floor(level * _CELLS)]) for level in levels]
    spare = policy.SPARE_AFTER_DRAW * max(cells_to_spare(normal, ANY_NUMBER, levels, values), 1)
    nats = policy.GAP_TEST_NATS + log_of(2 * len(priors) / failure)
    rate = float((policy.GAP_TEST_SHARE * allowance.cost).loss_range)
    rows = max(rows, nats * _CELLS / spare / rate)
    # The column is too short to show a level that is nearer to an end than one of its cells.
    extreme = float(min(levels[0], 1 - levels[-1]))
    return math.ceil(rows * max(1 / (extreme * _CELLS), 1))


def rows_for_bins(
    allowance: Allowance, columns: int, levels: Sequence[Fraction], failure: Fraction
) -> int:
    """For a group that is like the pool: its counts must stand out from their noise."""
    each = Fraction(1, columns)
    own, bins = allowance.share(each * (1 - policy.LOOK_SHARE), each), policy.FEWEST_BINS + 4
    outer = min(levels[0], 1 - levels[-1])
    # The outer levels must also be steady: their doubt is then half of the way to an end.
    steady = 2 * policy.STEADY_DEVIATIONS * math.sqrt(bins * outer * (1 - outer))
    tails = max(policy.TAIL_DEVIATIONS, steady) * own.cost.count_deviation() / outer
    least = max(own.cost.margin_of_sum(own.risk, bins), tails, policy.FEWEST_BINS)
    return math.ceil(least) + own.cost.margin_of_sum(failure / columns, bins)
