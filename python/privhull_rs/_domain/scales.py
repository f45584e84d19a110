"""The one finder of centres and spreads. Each column is judged by its own cells.

A column is an array from `Prior.cells`, with NaN where a cell is missing. Centres and spreads are
in the data's units. A finder spends the whole cost and risk of the filter that it is given.
"""

import math
from collections.abc import Callable, Sequence
from fractions import Fraction
from typing import TypeVar

from .._privacy import Allowance, PrivacyFilter, Pure
from .._privacy.rounding import log_of
from . import policy
from .levels import Scored, draw_jointly
from .prior import Floats, Prior
from .ranks import HALF, Ranks, gap_margin, own_cells, points_per_cell
from .sizes import Sizes
from .windows import Together

_Drawn = TypeVar("_Drawn")


def draw_medians(
    name: str, columns: Sequence[Floats], priors: Sequence[Prior], privacy: PrivacyFilter
) -> tuple[Fraction, ...] | None:
    """A value near each column's median, or ``None`` to refuse.

    The chance that any is outside the range of its column's cells is at most ``privacy.risk``.
    """

    def scored(j: int, part: Allowance) -> Ranks:
        return Ranks(own_cells(columns[j]), priors[j], HALF, part.neighbours, gap_margin(part))

    return _in_batches(name, scored, median_batches(privacy.allowance, len(columns)), privacy)


def draw_quantiles(
    name: str,
    columns: Sequence[Floats],
    priors: Sequence[Prior],
    levels: Sequence[Fraction],
    privacy: PrivacyFilter,
) -> tuple[list[Fraction], ...] | None:
    """As `draw_medians`, for each column at each of some rising levels. The values are in order."""

    def scored(j: int, part: Allowance) -> Together:
        cells, margin = own_cells(columns[j]), gap_margin(part)
        each = [Ranks(cells, priors[j], level, part.neighbours, margin) for level in levels]
        return Together(each, priors[j])

    batches = quantile_batches(privacy.allowance, len(columns), levels)
    return _in_batches(name, scored, batches, privacy)


def draw_spreads(
    name: str,
    columns: Sequence[Floats],
    centres: Sequence[Fraction],
    priors: Sequence[Prior],
    privacy: PrivacyFilter,
) -> tuple[Fraction, ...] | None:
    """For each column, about the median distance of the cells that are not at its centre.

    It is positive, and usually right within a factor of 4. Unless cells equal a centre, the chance
    that any spread is over 4 times every distance in its column is at most ``privacy.risk``.
    """
    batches = _batches(privacy.allowance, len(columns), policy.SPREAD_NATS)
    return _in_batches(
        name, lambda j, _: Sizes(columns[j], centres[j], priors[j]), batches, privacy
    )


def medians_share(allowance: Allowance, columns: int, rows: int) -> Fraction:
    """The share at which `draw_medians` succeeds about 97 times in 100. It may exceed 1."""
    return quantiles_share(allowance, columns, rows, [HALF])


def quantiles_share(
    allowance: Allowance, columns: int, rows: int, levels: Sequence[Fraction]
) -> Fraction:
    """The same for `draw_quantiles`."""
    score = min(min(q, 1 - q) * points_per_cell(q, allowance.neighbours) / 2 for q in levels)
    return _share(allowance, columns, rows, quantile_nats(levels), float(score))


def spreads_share(allowance: Allowance, columns: int, rows: int) -> Fraction:
    """The share at which `draw_spreads` succeeds about 97 times in 100. It may exceed 1."""
    return _share(allowance, columns, rows, policy.SPREAD_NATS, policy.SPREAD_SCORE)


def quantile_nats(levels: Sequence[Fraction]) -> float:
    """About what the prior charges for one column's quantiles."""
    return max(policy.MEDIAN_NATS, policy.LEVEL_NATS * len(levels))


def median_batches(allowance: Allowance, columns: int) -> list[range]:
    """The columns that `draw_medians` draws together. The batches share cost and risk evenly."""
    return _batches(allowance, columns, policy.MEDIAN_NATS)


def quantile_batches(allowance: Allowance, columns: int, levels: Sequence[Fraction]) -> list[range]:
    """The same for `draw_quantiles`."""
    return _batches(allowance, columns, quantile_nats(levels))


def _in_batches(
    name: str,
    scored: Callable[[int, Allowance], Scored[_Drawn]],
    batches: Sequence[range],
    privacy: PrivacyFilter,
) -> tuple[_Drawn, ...] | None:
    drawn: list[_Drawn] = []
    for batch in batches:
        part = privacy.share(Fraction(1, len(batches)), Fraction(1, len(batches)))
        values = draw_jointly(name, [scored(j, part.allowance) for j in batch], part)
        if values is None:
            return None
        drawn += values
    return tuple(drawn)


def _batches(allowance: Allowance, columns: int, nats: float) -> list[range]:
    """One under ε. Under ρ, k draws each keep 1/√k of the rate, so small batches do better."""
    if isinstance(allowance.cost, Pure):
        return [range(columns)] if columns else []
    counts = {-(-columns // size) for size in (1, 2, 3, 4, 6, 8, max(columns, 1))} - {0}

    def cost(count: int) -> Fraction:
        return count * allowance.cost.share_for_range(
            Fraction(_nats(allowance, columns, count, nats))
        )

    count = min(sorted(counts), key=cost) if len(counts) > 1 else len(counts)
    return [range(k * columns // count, (k + 1) * columns // count) for k in range(count)]


def _nats(allowance: Allowance, columns: int, batches: int, each: float) -> float:
    """How far ahead of a wild outcome the best one must be, in each of so many batches."""
    refusal = 2 * math.log(batches) - log_of(allowance.risk)
    return -(-columns // batches) * each + refusal + policy.SUCCESS_NATS


def _share(allowance: Allowance, columns: int, rows: int, each: float, score: float) -> Fraction:
    batches = max(len(_batches(allowance, columns, each)), 1)
    nats = _nats(allowance, columns, batches, each)
    capped = nats + allowance.promises * max(
        log_of(policy.EMPTY_ODDS * allowance.risk / batches), 0
    )
    rate = Fraction(max(nats / score, capped / min(2 * score, 1)) / max(rows, 1))
    return batches * allowance.cost.share_for_range(rate * allowance.neighbours.sensitivity)
