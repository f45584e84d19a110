"""Private intervals about a released point that hold each column's median.

A *ladder* is a list of ever wider boxes about the point, for one column or for several. A box's
*lead* is the least, over its sides, by which the rows on the inner side outnumber half of all
rows, so a box with a positive lead holds the medians. One draw picks a rung of every ladder, near
the first whose lead reaches a public margin. docs/proofs/intervals.md has the proof.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from fractions import Fraction
from functools import lru_cache
from typing import NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

from .._native.random import Rng
from .boxes import draw_level
from .contributions import is_complete
from .costs import Cost
from .counting import COUNT_SHARE
from .noise import MAX_EXPONENT, discrete_laplace, exp_below
from .request import GridPoint, GridRows, Request
from .tails import log_above

# Each column's least and greatest grid value.
GridBox: TypeAlias = tuple[tuple[int, int], ...]

# Leads count sixteenths of a row, so that the allowance for sampling can grow by a fraction of one.
_ROW = 16
# With so many margins of rows, a bell-shaped column's own ladder stops at a third of a deviation.
_AMPLE_MARGINS = 8
# Beyond every lead of a table.
_CERTAIN = 1 << 50
# The sampler's levels have 32 bits, so scores stop here, and a greater margin gives the cube.
_LEAST_SCORE = -(1 << 31)


class _Ladder(NamedTuple):
    columns: Sequence[int]
    # Rungs by columns: how far each box reaches from the point. The last holds the whole cube.
    reaches: NDArray[np.int64]


def interval_share(request: Request) -> Fraction:
    """Of a point's cost. A ladder for each column needs about as many nats as the point does."""
    return Fraction(1, 3) if request.spreads else Fraction(1, 2)


@dataclass(frozen=True)
class IntervalQuery:
    """Costs ``cost``. All its intervals hold together, except with probability ``failure``."""

    cost: Cost
    failure: Fraction
    # Whether the rows are a sample, and the medians those of where it came from.
    sampled: bool

    def draw(self, request: Request, point: GridPoint, rows: GridRows, rng: Rng) -> GridBox:
        complete = is_complete(rows)
        columns = [np.sort(column[complete]) for column in rows.T]
        centre, count = [round(x) for x in point], int(complete.sum())
        needed = _ROW * count // 2
        if self.sampled:
            needed += sampling_allowance(count, self.failure / (4 * request.dimension))

        cost, batches = self.plan(request, count, rng)
        reaches = [0] * request.dimension
        for ladders in batches:
            rate, margin = self.terms(request, cost, ladders, len(batches))
            rungs = [len(ladder.reaches) - 1 for ladder in ladders]
            if margin <= -_LEAST_SCORE:
                leads = [_leads(each, columns, centre, request.sides, needed) for each in ladders]
                rungs = _draw_rungs([scores(each, margin) for each in leads], exp_below(rate), rng)
            for ladder, rung in zip(ladders, rungs, strict=True):
                for j, reach in zip(ladder.columns, ladder.reaches[rung].tolist(), strict=True):
                    reaches[j] = reach
        spans = zip(centre, reaches, request.sides, strict=True)
        return tuple((max(x - reach, 0), min(x + reach, side)) for x, reach, side in spans)

    def plan(self, request: Request, rows: int, rng: Rng) -> tuple[Cost, list[list[_Ladder]]]:
        """The cost that is left for the draws, and the ladders of each."""
        cost, own = self.cost, [_Ladder([j], _own_reaches(s)) for j, s in enumerate(request.sides)]
        longest = max(own, key=lambda ladder: len(ladder.reaches))
        together = self.terms(request, cost, own, 1)[1]
        # Under ρ, many columns need less margin in a draw each.
        apart = self.terms(request, cost, [longest], len(own))[1]
        if request.spreads and request.dimension > 1:
            # One ladder needs the least margin, but has the proportions of all groups together.
            part = COUNT_SHARE * cost
            cost, rows = cost - part, rows + discrete_laplace(rng, part.epsilon)
            if _ROW * rows < _AMPLE_MARGINS * min(together, apart):
                return cost, [[_shared_ladder(request.spreads, request.sides)]]
        return cost, [own] if together <= apart else [[ladder] for ladder in own]

    def terms(
        self, request: Request, cost: Cost, ladders: list[_Ladder], draws: int
    ) -> tuple[Fraction, int]:
        """ln b for a sixteenth of a row, and the margin, for one of so many draws."""
        # How far one row can move a score, up or down.
        move = _ROW if request.neighbours.count_is_public else _ROW // 2 + self.sampled
        rate = min((cost / draws).loss_range / (2 * move), Fraction(MAX_EXPONENT))
        odds = math.prod(len(ladder.reaches) for ladder in ladders) * draws / self.failure
        # `exp_below` falls short by a relative 2**-50 at most.
        nats = log_above(odds * (2 if self.sampled else 1)) * (1 + Fraction(1, 2**49))
        return rate, math.ceil(nats / rate)


def sampling_allowance(rows: int, chance: Fraction) -> int:
    """Hoeffding's ``sqrt(rows * ln(1 / chance) / 2)`` or more, in sixteenths of a row.

    Where that would grow by more than 1 with a row, its tangent stands in.
    """
    knee = math.ceil(_ROW**2 * log_above(1 / chance) / 8)
    return rows + knee if rows <= knee else math.isqrt(4 * rows * knee - 1) + 1


def _steps(most: int) -> list[int]:
    """0 to 8, and then four numbers to each doubling, while they are below ``most``."""
    later = (digits << shift for shift in range(most.bit_length()) for digits in range(4, 8))
    return [step for step in (*range(4), *later) if step < most]


@lru_cache(maxsize=64)
def _own_reaches(side: int) -> NDArray[np.int64]:
    return np.array([*_steps(side), side])[:, None]


@lru_cache(maxsize=64)
def _shared_ladder(spreads: tuple[int, ...], sides: tuple[int, ...]) -> _Ladder:
    """Every column reaches the same multiple of its spread, in finer steps from 1/64 to 8."""
    usual = [step << 52 for step in _steps(1 << 11) if step >= 4]
    multiples = sorted({0, *usual, *(1 << bits for bits in range(0, 120, 2))})
    rungs = [
        tuple(min(times * spread >> 60, side) for spread, side in zip(spreads, sides, strict=True))
        for times in multiples
    ]
    return _Ladder(range(len(sides)), np.array(list(dict.fromkeys([*rungs, sides]))))


def _leads(
    ladder: _Ladder,
    columns: Sequence[NDArray[np.float64]],
    centre: Sequence[int],
    sides: Sequence[int],
    needed: int,
) -> NDArray[np.int64]:
    """Each rung's lead. No median lies beyond an end of the cube, so a side there is certain."""
    leads = np.full(len(ladder.reaches), _CERTAIN)
    for j, reaches in zip(ladder.columns, ladder.reaches.T, strict=True):
        column, lows, highs = columns[j], centre[j] - reaches, centre[j] + reaches
        above = len(column) - column.searchsorted(lows, "left")
        below = column.searchsorted(highs, "right")
        for inner, in_doubt in ((above, lows > 0), (below, highs < sides[j])):
            leads = np.where(in_doubt, np.minimum(leads, _ROW * inner - needed), leads)
    return leads


def scores(leads: NDArray[np.int64], margin: int) -> NDArray[np.int64]:
    """0 for the first rung whose lead reaches the margin, and less for each by how far it is off.

    The rungs after the first certain one are the same box, and are left out.
    """
    leads = leads[: np.argmax(leads == _CERTAIN) + 1]
    too_wide = np.concatenate([[0], margin - leads[:-1]])
    return np.asarray(np.clip(np.minimum(leads - margin, too_wide), _LEAST_SCORE, 0))


def _draw_rungs(ladders: Sequence[NDArray[np.int64]], base: Fraction, rng: Rng) -> list[int]:
    """A rung of each ladder, with weight ``base**(the least of their scores)``."""
    least = min(int(each.min()) for each in ladders)

    def reaching(level: int) -> list[NDArray[np.intp]]:
        return [np.flatnonzero(each >= least + level) for each in ladders]

    level = draw_level(lambda k: math.prod(map(len, reaching(k))), -least, base, Fraction(0), rng)
    assert level is not None
    return [int(rungs[rng.below(len(rungs))]) for rungs in reaching(level)]
