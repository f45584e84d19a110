"""Estimates of the rows that a table of quantiles needs. They read public values only."""

import math
from collections.abc import Sequence
from fractions import Fraction
from functools import cache
from statistics import NormalDist

import numpy as np

from ..._domain import policy
from ..._domain.prior import Prior
from ..._domain.ranks import Ranks
from ..._domain.scales import quantile_batches
from ..._domain.windows import Together
from ..._inputs.quantities import nearest_float
from ..._privacy import Allowance
from ..._privacy.rounding import log_of
from ..medians.rows import centres_near
from .gaps import gap_test_share

# A forecast weighs the prior on a normal column of so many cells, at these parts of its offset.
_CELLS = 1000
_PARTS = (0.4, 0.6, 0.7, 0.8, 0.9, 0.96)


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
    offset = cases[columns[0]][0].offset

    @cache
    def costs(score: int) -> list[float]:
        """The nats that the prior charges each column for that score."""
        each = {
            column: max(math.log(x.weight(0)) - math.log(x.weight(score) or 1) for x in own)
            for column, own in cases.items()
        }
        return [each[column] for column in columns]

    def rows_for(for_draw: Fraction) -> int:
        batches = quantile_batches(allowance.share(for_draw), len(priors), levels)
        part = allowance.share(for_draw / len(batches), Fraction(1, len(batches)))
        ahead = -log_of(part.risk * failure / len(batches))
        capped = log_of(policy.EMPTY_ODDS * len(batches) / failure)
        # The nats that a row is worth, at the offset.
        rate, needs = float(part.rate()) * offset / (2 * _CELLS), []
        for share in _PARTS:
            each = costs(math.ceil(share * offset))
            nats = max(sum(each[j] for j in batch) for batch in batches)
            needs.append(max((nats + ahead) / share, (nats + capped) / 2) / rate)
        # The column is too short to show a level that is nearer to an end than one of its cells.
        extreme = float(min(levels[0], 1 - levels[-1]))
        return math.ceil(min(needs) * max(1 / (extreme * _CELLS), 1))

    left = 1 - (policy.CELL_COUNT_SHARE if len(priors) <= 2 else 2 * policy.EXTREME_COUNT_SHARE)
    most = rows_for(left - policy.GAP_TEST_SHARE)
    return rows_for(left - gap_test_share(allowance, left, len(priors), most, levels))


def rows_for_bins(
    allowance: Allowance, columns: int, levels: Sequence[Fraction], failure: Fraction
) -> int:
    """For a group that is like the pool: its counts must stand out from their noise."""
    each = Fraction(1, columns)
    own, bins = allowance.share(each * (1 - policy.LOOK_SHARE), each), policy.FEWEST_BINS + 4
    deviation = own.cost.count_deviation()
    tails = policy.TAIL_DEVIATIONS * deviation / min(levels[0], 1 - levels[-1])
    least = max(own.cost.margin_of_sum(own.risk, bins), tails, policy.FEWEST_BINS)
    return math.ceil(least) + own.cost.margin_of_sum(failure / columns, bins)
