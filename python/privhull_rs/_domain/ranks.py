"""A column's values, scored by how near they are to one quantile of its cells.

Of m cells, let L be those at or below y, and R those at or above it. At level q, y *leads* by
``min(L - q*m, R - (1 - q)*m)``, which is at least 0 just where y is that quantile. The score is the
lead in whole points. So that small numbers do not fill an empty gap, L is at most the cells up to
``GAP_FACTOR * |y|`` less a margin, and R likewise. For y = 0, both are at least the cells at zero.
docs/proofs/columns.md has the proofs.
"""

import math
import sys
from collections.abc import Sequence
from fractions import Fraction

import numpy as np

from .._privacy import Allowance, Bits, Neighbours
from . import policy
from .decimals import place_of
from .levels import choose
from .prior import Floats, Places, Prior

HALF = Fraction(1, 2)


def gap_margin(allowance: Allowance) -> int:
    """`policy.GAP_NATS` in cells, for a draw that spends this allowance."""
    return math.ceil(policy.GAP_NATS / allowance.rate())


def points_per_cell(level: Fraction, neighbours: Neighbours) -> Fraction:
    """The most at which a change of one row moves a score by `Neighbours.sensitivity` points."""
    return Fraction(2) if neighbours.count_is_public else 1 / max(level, 1 - level)


def own_cells(column: Floats) -> Floats:
    """The cells that are not missing, in order. A column that is in order is not copied."""
    with np.errstate(all="ignore"):
        is_sorted = ((column[:-1] <= column[1:]) | np.isnan(column[1:])).all()
    cells = column if is_sorted else np.sort(column)
    return cells[: cells.searchsorted(np.nan)]


def draw_among(parts: Sequence[Places], prior: Prior, bits: Bits) -> Fraction:
    k = choose([prior.weight(*part) for part in parts], bits) if len(parts) > 1 else 0
    return prior.value(prior.draw(*parts[k], bits))


class Ranks:
    """A `Scored` column. A value outside the range of the cells is wild."""

    def __init__(
        self, cells: Floats, prior: Prior, level: Fraction, neighbours: Neighbours, margin: int
    ) -> None:
        """``cells`` are in order, and none is missing."""
        self._cells, self._prior, self._margin = cells, prior, margin
        self._zeros = int(cells.searchsorted(0, "right") - cells.searchsorted(0))
        self._negative = int(cells.searchsorted(0))
        # In units of 1/`_cell` of a cell: one point, and the two counts that a quantile has.
        points = points_per_cell(level, neighbours)
        self._cell = level.denominator * points.numerator
        self._point = level.denominator * points.denominator
        self._below = level.numerator * points.numerator * len(cells)
        self._above = self._cell * len(cells) - self._below
        # How far the nearer end of the cells is, and the further one.
        ends = sorted(-(-end // self._point) for end in (self._below, self._above))
        self.tolerance, self.offset = ends

    @property
    def best(self) -> int:
        cells = self._cells
        if not len(cells):
            return 0
        quantile = cells[self._below // self._cell]
        at_most, below = (
            int(cells.searchsorted(quantile, "right")),
            int(cells.searchsorted(quantile)),
        )
        leads = (self._cell * at_most - self._below, self._below - self._cell * below)
        return self.offset + min(leads) // self._point

    def weight(self, score: int) -> int:
        if score <= 0:
            return self._prior.whole_weight
        return sum([self._prior.weight(*part) for part in self.reaching(score)])

    def draw(self, score: int, bits: Bits) -> Fraction:
        return draw_among(self.reaching(score), self._prior, bits)

    def reaching(self, score: int) -> list[Places]:
        """The places that reach a score, as disjoint intervals in order."""
        if score <= 0:
            return [self._prior.everywhere]
        cell, count, prior = self._cells.item, len(self._cells), self._prior
        lead, zeros, margin = (score - self.offset) * self._point, self._zeros, self._margin
        # The least L and R that lead by so much. One may be 0 or less, and then asks nothing.
        left, right = -(-(self._below + lead) // self._cell), -(-(self._above + lead) // self._cell)
        if max(left, right) > count:
            return []
        start = prior.covered(cell(left - 1) if left > 0 else -math.inf)[0]
        stop = prior.covered(cell(-right) if right > 0 else math.inf)[1]
        parts = []
        at_zero = self._negative + zeros - margin, count - self._negative - margin
        if max(at_zero[0], zeros) >= left and max(at_zero[1], zeros) >= right:
            parts.append((max(start, 0), min(stop, 1)))
        if max(left, right) + margin <= count:
            up, down = left > 0 and cell(left + margin - 1), right > 0 and -cell(-right - margin)
            size = min(max(up, down), sys.float_info.max)
            if size <= 0:
                return [(start, stop)]
            gap = max(place_of(size / policy.GAP_FACTOR), 1)
            parts = [(start, min(stop, 1 - gap)), *parts, (max(start, gap), stop)]
        return [part for part in parts if part[0] < part[1]]
