"""How many cells could move before a true quantile is far from a released value.

docs/proofs/quantiles.md says what near means, and proves that one cell moves that number by 1.
"""

import math
from bisect import bisect_left
from collections.abc import Iterator, Sequence
from fractions import Fraction
from itertools import pairwise
from statistics import median_low

from ..._domain import policy
from ..._domain.prior import Floats, Prior
from ..._domain.ranks import HALF
from ..._inputs.quantities import nearest_float


def least_spacing(levels: Sequence[Fraction]) -> Fraction:
    """The least share of the cells between two levels, or beyond an outer one."""
    return min(high - low for low, high in pairwise([Fraction(0), *levels, Fraction(1)]))


def cells_to_spare(
    cells: Floats, prior: Prior, levels: Sequence[Fraction], values: Sequence[Fraction]
) -> int:
    """If a true quantile is already far, it is minus the cells that would have to move. The
    ``cells`` are in order."""
    # Flags and counts have no gap between one whole number and the next.
    step = prior.step or Fraction(all(value.denominator == 1 for value in values))
    upwards = cells, prior.origin, levels, values
    mirrored = [1 - level for level in reversed(levels)], [-value for value in reversed(values)]
    downwards = -cells[::-1], -prior.origin, *mirrored
    return min(min(_spare_above(*side, step)) for side in (upwards, downwards))


def _spare_above(
    cells: Floats,
    origin: Fraction,
    levels: Sequence[Fraction],
    values: Sequence[Fraction],
    step: Fraction,
) -> Iterator[int]:
    """By each rule of nearness, the cells that could move before a true quantile is too high."""
    for level, value in zip(levels, values, strict=True):
        if len(levels) > 1:
            end = nearest_float(value + max(_reach(level, value, values), step) - origin)
            yield int(cells.searchsorted(end, "right")) - math.ceil(level * len(cells))
        # Beyond the last of several levels lie too few cells for the second rule.
        if len(levels) == 1 or level < levels[-1]:
            start, least = (nearest_float(value + more - origin) for more in (0, step))
            yield _spare_short_of_outer_cell(cells, level, start, least)


def _reach(level: Fraction, value: Fraction, values: Sequence[Fraction]) -> Fraction:
    """How far above one of a column's ``values`` is still near, by their range."""
    size = policy.NEAR_IN_SIZE * abs(value)
    steps = [high - low for low, high in pairwise(values) if high > low]
    if not steps:
        return size
    # The range may itself cross a gap, which the usual step between two values does not.
    even = policy.UNEVEN_RANGE * len(steps) * median_low(steps)
    # Even with no gap, a tail that leads away from zero may be long.
    factor = policy.TAIL_FACTOR if level > HALF and value > 0 else 1
    return min(factor * policy.NEAR_IN_RANGE * sum(steps), max(factor * even, size))


def _spare_short_of_outer_cell(cells: Floats, level: Fraction, value: float, least: float) -> int:
    """Near is up to ``least``, or most of the way to an outer cell: so never across a gap that
    reaches that cell. Rounding does no harm, as the proof needs only that it is monotone."""
    count, part = len(cells), float(policy.NEAR_IN_RANGE)
    beyond, needed = math.ceil(policy.OUTER_CELLS * (1 - level) * count), math.ceil(level * count)

    def is_too_many(moved: int) -> bool:
        # The outer cell closes in as cells move.
        place = beyond + moved
        outer = math.inf if place < 1 else cells.item(-place) if place <= count else -math.inf
        end = max((1 - part) * value + part * outer, least)
        return int(cells.searchsorted(end, "right")) - needed < moved

    moves = range(-count, count + 1)
    return moves[bisect_left(moves, True, key=is_too_many) - 1]
