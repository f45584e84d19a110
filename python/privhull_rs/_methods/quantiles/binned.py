"""Quantiles that are read from noisy counts in bins, for one column of many groups at once.

The counts cost no more together than one does, and give the number of cells for nothing. Bins are
the more accurate for few cells that are like the pool's. Rough looks leave the other groups to the
draw, which is exact on ties and keeps improving with the cells. If a group has many cells, a first
histogram says where the bins of a second should be fine.
"""

import math
from bisect import bisect_left
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from fractions import Fraction
from functools import cache, cached_property, lru_cache
from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

from ..._domain import policy
from ..._domain.prior import Floats, Prior
from ..._domain.rows import MAX_ROWS
from ..._domain.scales import quantiles_share
from ..._domain.shapes import Shape
from ..._inputs.quantities import nearest_float
from ..._native import histograms
from ..._native.histograms import Bins, Histogram
from ..._privacy import Allowance, Cohort
from .cell import SKETCH_LEVELS, Breadth, Cell, Sketch
from .sketches import RoughHistogram

# Members of the cohort.
_Groups: TypeAlias = NDArray[np.intp]


@dataclass(frozen=True)
class BinnedColumn:
    # Group k has those from ``starts[k]`` to before ``starts[k + 1]``. NaN is missing.
    cells: Floats
    starts: Sequence[int]
    shape: Shape
    prior: Prior
    levels: Sequence[Fraction]
    sketches: bool
    cohort: Cohort
    # This column's parts of each group's cost and risk. The shares below are of this cost.
    share: Fraction
    risk_share: Fraction

    def draw(self) -> dict[int, Cell]:
        """The cells of the groups that go to bins. The others keep most of their share."""
        found: dict[int, Cell] = {}
        groups, left = np.arange(len(self.starts) - 1), Fraction(1)
        if self._deviation(policy.LOOK_SHARE) > policy.MOST_BIN_NOISE:
            return found
        bins = self._pool.even_bins(policy.LOOK_BINS)
        ample = 0 if self._pool.has_two_scales(bins) else policy.DRAW_DEVIATIONS
        for share in policy.LOOK_SHARE, policy.SECOND_LOOK_SHARE:
            inside, outside = self._look(groups, bins, share)
            count, noise, left = inside + outside, self._deviation(share), left - share
            can_draw = count - 2 * noise >= self._rows_for_draw(left)
            outside = np.maximum(outside, 0)
            crowding = inside - np.where(can_draw, *policy.CROWD_ODDS) * outside
            stays = ~(can_draw & (count > ample * self._deviation(Fraction(1))))
            stays &= crowding <= policy.CROWD_DEVIATIONS * noise
            is_doubtful = inside - outside >= policy.SECOND_LOOK_DEVIATIONS * noise
            again = stays & is_doubtful & (share is policy.LOOK_SHARE)
            groups, plain, count = groups[again], groups[stays & ~again], count[stays & ~again]
            is_many = count >= policy.TWO_ROUNDS_DEVIATIONS * self._deviation(left)
            found |= self._last_round(plain[~is_many], self._even(count[~is_many], left), left)
            found |= self._two_rounds(plain[is_many], count[is_many], left)
        return found

    def rough_histograms(self, groups: Sequence[int]) -> Iterator[RoughHistogram]:
        """For the sketches of groups that are left to the draw."""
        members, share = np.array(groups, np.intp), policy.SKETCH_SHARE
        bins, deviation = self._pool.even_bins(policy.LOOK_BINS), self._deviation(share)
        noisy = self._noisy("bins", share, members, *self._count(members, [bins] * len(groups)))
        each = histograms.with_counts([bins] * len(groups), noisy, deviation)
        readings = self._pool.read([(None, own, False) for own in each], SKETCH_LEVELS.tolist())
        rows = noisy.reshape(-1, len(bins.is_mixed))
        for counts, (_, _, points) in zip(rows, readings, strict=True):
            assert points is not None
            fit = self._sketch(points, deviation * math.sqrt(len(counts)))
            yield RoughHistogram(bins, counts, deviation, fit)

    def _sketch(self, points: Floats, noise: float) -> Sketch:
        """A fit puts the values that are beyond the pool on its ends, but they may be anywhere."""
        points[points == self.shape.edges[0]] = -policy.LARGEST_EDGE
        if not self.shape.is_tie[-1]:  # A tie's piece holds its upper edge.
            points[points == self.shape.edges[-1]] = policy.LARGEST_EDGE
        return Sketch(points, noise)

    def _look(self, groups: _Groups, bins: Bins, share: Fraction) -> Floats:
        """The most cells in two neighbouring bins, and the others, with noise."""
        counts = self._count(groups, [bins] * len(groups))[0].reshape(-1, len(bins.is_mixed))
        mixed = counts * bins.is_mixed
        crowds = (mixed[:, 1:] + mixed[:, :-1]).max(axis=1)
        # A new cell adds 1 to one of these two, as it would to a histogram.
        exact = np.column_stack([crowds, counts.sum(axis=1) - crowds]).ravel()
        return self._noisy("first look", share, groups, exact, [2] * len(groups)).reshape(-1, 2).T

    def _two_rounds(self, groups: _Groups, rough: Floats, left: Fraction) -> dict[int, Cell]:
        share, deviation = policy.FIRST_ROUND_SHARE * left, self._deviation(left)
        firsts, counts, _ = self._release(groups, self._even(rough, share), share)
        plans, even = self._pool.plan(firsts, deviation), self._even(counts, left)
        cannot_draw = policy.LAST_CHANCE * counts < self._rows_for_draw(left - share)
        kept = [k for k, (is_promising, _) in enumerate(plans) if is_promising or cannot_draw[k]]
        # The first round counts far better than the look did, and may find the cells few after all.
        is_fine = (counts >= policy.TWO_ROUNDS_DEVIATIONS * deviation / 2).tolist()
        bins = [plans[k][1] if is_fine[k] else even[k] for k in kept]
        earlier = [(firsts[k], is_fine[k]) for k in kept]
        return self._last_round(groups[kept], bins, left - share, earlier)

    def _last_round(
        self,
        groups: _Groups,
        bins: Sequence[Bins],
        share: Fraction,
        earlier: Sequence[tuple[Histogram | None, bool]] = (),
    ) -> dict[int, Cell]:
        """``earlier`` has any first histograms, each with whether the bins here are fine."""
        members, deviation = groups.tolist(), self._deviation(share)
        lasts, counts, lengths = self._release(groups, bins, share)
        both = zip(earlier or [(None, False)] * len(members), lasts, strict=True)
        readings = self._pool.read(
            [(first, last, is_fine) for (first, is_fine), last in both],
            SKETCH_LEVELS.tolist() if self.sketches else [],
        )
        cost = self.cohort.allowance.cost * (self.share * share)
        risk = self.cohort.take_risk(self.risk_share, members)
        tails = policy.TAIL_DEVIATIONS * deviation / min(self.levels[0], 1 - self.levels[-1])
        # An empty group's total is above its margin with at most that risk.
        least = {n: max(cost.margin_of_sum(risk, n), tails) for n in set(lengths)}
        found, each = {}, zip(members, map(int, counts.tolist()), lengths, readings, strict=True)
        for k, count, length, (breadth, values, points) in each:
            is_filled, noise = count > least[length], deviation * math.sqrt(length)
            sketch = None if points is None else self._sketch(points, noise)
            found[k] = Cell(
                count,
                noise,
                tuple(map(self.prior.rounded, values)) if values and is_filled else None,
                sketch=sketch if values or not is_filled else None,
                breadth=Breadth(breadth) if is_filled else None,
            )
        return found

    def _even(self, counts: Floats, share: Fraction) -> list[Bins]:
        """More bins each add noise, and fewer blur the ranks within one."""
        wanted = policy.BINS_FACTOR * np.sqrt(np.maximum(counts, 0) / self._deviation(share))
        wanted = np.clip(wanted.round(), policy.FEWEST_BINS, policy.MOST_BINS).astype(int)
        return list(map(cache(self._pool.even_bins), wanted.tolist()))

    def _release(
        self, groups: _Groups, bins: Sequence[Bins], share: Fraction
    ) -> tuple[list[Histogram], Floats, list[int]]:
        """Each group's histogram, its total, and its number of bins."""
        exact, lengths = self._count(groups, bins)
        noisy = self._noisy("bins", share, groups, exact, lengths)
        totals = np.add.reduceat(noisy, np.cumsum([0, *lengths])[:-1])
        return histograms.with_counts(bins, noisy, self._deviation(share)), totals, lengths

    def _count(self, groups: _Groups, bins: Sequence[Bins]) -> tuple[NDArray[np.int64], list[int]]:
        spans = [(self.starts[k], self.starts[k + 1]) for k in groups.tolist()]
        return histograms.count(self.cells, spans, bins)

    def _noisy(
        self,
        name: str,
        share: Fraction,
        groups: _Groups,
        exact: NDArray[np.int64],
        lengths: Sequence[int],
    ) -> Floats:
        terms = self.share * share, groups.tolist(), exact, lengths
        return self.cohort.noisy_histograms(name, *terms).astype(float)

    def _deviation(self, share: Fraction) -> float:
        return (self.cohort.allowance.cost * (self.share * share)).count_deviation()

    def _rows_for_draw(self, left: Fraction) -> int:
        own = self.cohort.allowance.share(self.share, self.risk_share)
        return _fewest_for_draw(own, tuple(self.levels), left - self.sketches * policy.SKETCH_SHARE)

    @cached_property
    def _pool(self) -> histograms.Pool:
        (edges, shares, is_tie), step = self.shape, nearest_float(self.prior.step or Fraction(0))
        levels = [float(level) for level in self.levels]
        return histograms.Pool(
            edges.tolist(), shares.tolist(), is_tie.tolist(), step, levels, policy
        )


@lru_cache(maxsize=64)
def _fewest_for_draw(allowance: Allowance, levels: Sequence[Fraction], left: Fraction) -> int:
    """The fewest cells with which the draw should succeed, if a column has this share left."""
    for_draw = left * (1 - policy.CELL_COUNT_SHARE - policy.GAP_TEST_SHARE)

    def is_enough(rows: int) -> bool:
        return quantiles_share(allowance, 1, rows, levels) < for_draw

    return bisect_left(range(MAX_ROWS), True, key=is_enough)
