"""Private intervals about released values, which hold quantiles of each column's own cells.

A *ladder* is a list of ever wider intervals about one value. A rung's *lead* is the least, over its
two ends, by which the cells on the inner side outnumber those that the quantile has there. So a
rung with a positive lead holds the quantile. One draw picks a rung of every ladder, near the first
whose lead reaches a public margin. docs/proofs/intervals.md has the proof.
"""

import math
from collections.abc import Sequence
from fractions import Fraction
from functools import partial
from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

from .._domain import policy
from .._domain.levels import draw_level
from .._domain.prior import Floats, Prior
from .._domain.ranks import own_cells
from .._inputs.grid import power_of_ten_above
from .._inputs.quantities import nearest_float
from .._inputs.space import Extent
from .._privacy import Bits, PrivacyFilter
from .._privacy.rounding import log_above

# In the data's units. A float is infinite.
EndPair: TypeAlias = tuple[Fraction | float, Fraction | float]
Ends: TypeAlias = tuple[EndPair, ...]

# Ladders, by column and level, that take the same rung; and for each draw, those that it moves.
_Tied: TypeAlias = list[tuple[int, int]]
_Plan: TypeAlias = list[list[_Tied]]

_MICROSECOND = Fraction(1, 10**6)
# Leads count sixteenths of a cell, so that the allowance for sampling can grow by less than one.
_CELL = 16
# Beyond every lead of a table.
_CERTAIN = 1 << 50
# The sampler's levels have 32 bits, so scores stop here. A greater margin gives the widest rungs.
_LEAST_SCORE = -(1 << 31)


def draw_intervals(
    columns: Sequence[Floats],
    priors: Sequence[Prior],
    values: Sequence[Sequence[Fraction] | None],
    levels: Sequence[Fraction],
    failure: Fraction,
    sampled: bool,
    privacy: PrivacyFilter,
    fewest: int | None = None,
) -> list[Ends]:
    """For each column, an interval about its released value at each level, for all of ``privacy``.

    They all hold together, except with chance ``failure``. If the rows are ``sampled``, they hold
    the quantiles of where the sample came from. A column with no values gets the `widest`.
    ``fewest`` is any released count of the cells in the sparsest column that has values.
    """
    found = [[widest(prior.extent)] * len(levels) for prior in priors]
    drawn = {j: own for j, own in enumerate(values) if own}
    cells = {j: own_cells(columns[j]) for j in drawn}
    spreads = {j: _spread(priors[j], own) for j, own in drawn.items()}
    keys = [(j, k) for j in drawn for k in range(len(levels))]
    ladders = {(j, k): Ladder(priors[j], drawn[j][k], spreads[j]) for j, k in keys}
    # How far one row can move a score, up or down.
    extreme = max(max(levels), 1 - min(levels))
    move = math.ceil(_CELL * extreme) + sampled
    swing = 2 * (max(move, _CELL) if privacy.neighbours.count_is_public else move)
    sampling_chance = failure / (4 * len(priors) * len(levels)) if sampled else None

    def rungs_of(tied: _Tied) -> NDArray[np.intp]:
        return np.unique(np.concatenate([ladders[key].rungs for key in tied]))

    def margin(plan: _Plan) -> int:
        choices = max(math.prod(len(rungs_of(tied)) for tied in batch) for batch in plan)
        odds = choices * len(plan) * (2 if sampled else 1) / failure
        # `exp_below` falls short by a relative 2**-50 at most.
        nats = log_above(odds) * (1 + Fraction(1, 2**49))
        return math.ceil(nats / privacy.allowance.rate(Fraction(1, len(plan)), swing))

    if not keys:
        return [tuple(pairs) for pairs in found]
    # Under ρ, many ladders need less margin in a draw each.
    plans: list[_Plan] = [[[[key] for key in keys]], [[[key]] for key in keys]]
    plan = min(plans, key=margin)
    if fewest is not None and all(spreads.values()):
        # One rung for all needs the least margin, but makes each as wide as the worst needs.
        beyond = _CELL * (1 - extreme) * fewest
        if margin([[keys]]) < beyond < policy.OWN_RUNG_MARGINS * margin(plan):
            plan = [[keys]]
    share, needed = Fraction(1, len(plan)), margin(plan)
    for batch in plan if needed <= -_LEAST_SCORE else ():
        leads = [
            np.min([ladders[j, k].leads(cells[j], levels[k], sampling_chance) for j, k in tied], 0)
            for tied in batch
        ]
        rungs = [rungs_of(tied) for tied in batch]
        scored = [scores(each[own], needed) for each, own in zip(leads, rungs, strict=True)]
        picks = privacy.exponential("intervals", share, partial(_draw_rungs, scored), swing)
        for tied, own, pick in zip(batch, rungs, picks, strict=True):
            for j, k in tied:
                found[j][k] = ladders[j, k].ends(int(own[pick]))
    return [tuple(pairs) for pairs in found]


def _spread(prior: Prior, values: Sequence[Fraction]) -> Fraction:
    """A column's scale by released and public values, or 0 if they do not show it."""
    return values[-1] - values[0] or next((high - low for low, high in prior.guesses), Fraction(0))


def widest(extent: Extent) -> EndPair:
    """The bounds. Without any it is infinite, or for times as much as a release can hold."""
    endless = extent.axis is None and extent.kind == "number"
    return (-math.inf, math.inf) if endless else extent.limits


class Ladder:
    """Public rungs about a value, as floats like `Prior.cells`. An end at a limit is infinite."""

    def __init__(self, prior: Prior, value: Fraction, spread: Fraction) -> None:
        self._prior, self._value = prior, value
        centre = nearest_float(prior.rounded(nearest_float(value - prior.origin)) - prior.origin)
        size = abs(centre) if prior.extent.kind != "date" else 0
        usual = 2 ** policy.USUAL_SPREAD[prior.extent.kind]
        scale = nearest_float(spread) or size or usual
        with np.errstate(all="ignore"):
            reaches = np.array([0, *(scale * np.exp2(policy.RUNG_POWERS)), np.inf])
            if prior.step and (step := nearest_float(prior.step)):
                # The quarter keeps a cell inside its rung, however the floats round.
                reaches = (np.floor(reaches / step) + 0.25) * step
            lows, highs = centre - reaches, centre + reaches
        least, most = prior.float_limits
        lows[lows <= least], highs[highs >= most] = -np.inf, np.inf
        self.lows, self.highs = lows, highs
        # Those that differ from the one before. The last has two infinite ends.
        self.rungs = np.flatnonzero([True, *((lows[1:] != lows[:-1]) | (highs[1:] != highs[:-1]))])

    def leads(
        self, cells: Floats, level: Fraction, sampling_chance: Fraction | None
    ) -> NDArray[np.int64]:
        """Each rung's, among cells in order. No quantile is beyond an infinite end."""
        count = len(cells)
        allowance = sampling_allowance(count, sampling_chance) if sampling_chance else 0
        above = _CELL * (count - cells.searchsorted(self.lows)) - math.ceil(
            _CELL * (1 - level) * count
        )
        below = _CELL * cells.searchsorted(self.highs, "right") - math.ceil(_CELL * level * count)
        return np.minimum(
            np.where(np.isinf(self.lows), _CERTAIN, above - allowance),
            np.where(np.isinf(self.highs), _CERTAIN, below - allowance),
        )

    def ends(self, rung: int) -> EndPair:
        """They hold the value, and whatever was rounded or clamped into the rung."""
        prior, extent = self._prior, self._prior.extent
        half, (least, most) = (extent.step or Fraction(0)) / 2, widest(extent)
        low = min(prior.rounded(self.lows.item(rung)) - half, self._value)
        high = max(prior.rounded(self.highs.item(rung)) + half, self._value)
        # Both round outwards: times to the microsecond that is shown, and numbers to few digits.
        unit = Fraction(0) if extent.kind == "number" else _MICROSECOND
        if not unit and not prior.step and (reach := min(self._value - low, high - self._value)):
            unit = power_of_ten_above(reach / 300)
        if unit:
            low, high = low - low % unit, high + -high % unit
        return (
            least if np.isinf(self.lows[rung]) or low < extent.limits[0] else low,
            most if np.isinf(self.highs[rung]) or high > extent.limits[1] else high,
        )


def sampling_allowance(cells: int, chance: Fraction) -> int:
    """Hoeffding's ``sqrt(cells * ln(1 / chance) / 2)`` or more, in sixteenths of a cell.

    Where that would grow by more than 1 with a cell, its tangent stands in.
    """
    knee = math.ceil(_CELL**2 * log_above(1 / chance) / 8)
    return cells + knee if cells <= knee else math.isqrt(4 * cells * knee - 1) + 1


def scores(leads: NDArray[np.int64], margin: int) -> NDArray[np.int64]:
    """0 for the first rung whose lead reaches the margin, and less the further off a rung is."""
    too_wide = np.concatenate([[0], margin - leads[:-1]])
    return np.asarray(np.clip(np.minimum(leads - margin, too_wide), _LEAST_SCORE, 0))


def _draw_rungs(ladders: Sequence[NDArray[np.int64]], base: Fraction, bits: Bits) -> list[int]:
    """A rung of each ladder, with weight ``base**(the least of their scores)``."""
    least = min(int(each.min()) for each in ladders)

    def reaching(level: int) -> list[NDArray[np.intp]]:
        return [np.flatnonzero(each >= least + level) for each in ladders]

    level = draw_level(lambda k: math.prod(map(len, reaching(k))), -least, base, Fraction(0), bits)
    assert level is not None
    return [int(rungs[bits.below(len(rungs))]) for rungs in reaching(level)]
