"""The private steps between paying and the point: which grid to use, and where on it to look.

docs/proofs/priors.md has the proof, and `_mechanisms/priors/shares.py` every step's cost.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from fractions import Fraction
from itertools import zip_longest
from typing import NamedTuple, TypeAlias

import numpy as np

from .._inputs.grid import Grid
from .._inputs.quantities import nearest_float
from .._inputs.space import Box, Extent, Space, on_grid
from .._inputs.tables import Table
from .._mechanisms.boxes import draw_anywhere
from .._mechanisms.contributions import is_complete
from .._mechanisms.costs import Cost
from .._mechanisms.noise import discrete_laplace
from .._mechanisms.planning import log_of
from .._mechanisms.priors import blur, shares
from .._mechanisms.priors.guesses import weigh
from .._mechanisms.priors.sizes import WIDE_WINDOW, draw_sizes
from .._mechanisms.request import Outcome, Request, Ruler
from .._mechanisms.sampling import rate_for
from .._mechanisms.task import Answer
from .._native.grid import blurred
from .._native.random import Rng

# Keeps each row with the given probability, by fresh coins at every call.
TableSampler: TypeAlias = Callable[[Fraction], Table]

# The guesses that a draw gives, in multiples of the drawn sizes and of the pooled spreads.
_SIZE_REACHES, _POOLED_REACHES = (1, 8), (2, 16)
# A pooled grid is trusted within so many sizes or spreads: far short of its ends.
_TRUSTED_REACH = 16
# A pooled spread of fewer steps than this gets a finer grid.
_FEW_STEPS = 100
# Refusal weights of draws whose mistakes cost rows but break no promise.
_DOUBT = Fraction(20)
_SAMPLE_CELLS = 2_000_000


class Site(NamedTuple):
    """A grid, and the request on it, with the cost and the risk that are left for the point."""

    grid: Grid
    request: Request


class Drawn(NamedTuple):
    grid: Grid
    answer: Answer


@dataclass(frozen=True)
class Survey:
    """What is known, from public arguments and released values. It is pickled for Spark."""

    space: Space
    # The grid to use if it serves the rows: that of the bounds, or a pooled one.
    grid: Grid | None
    # The user's guesses, and those that earlier steps drew. In both the likeliest is first.
    given: tuple[Box, ...] = ()
    learned: tuple[Box, ...] = ()
    # How far all groups' cells lie from their centre, while the pooled grid is in use.
    spreads: tuple[Fraction, ...] = ()
    # Where the grid comes from other groups' rows: a group with many cells beyond seeks its own.
    trusted: Box = ()

    @classmethod
    def start(cls, space: Space, near: Box) -> "Survey":
        return cls(space, space.grid if space.is_bounded else None).told(near)

    def told(self, box: Box | None) -> "Survey":
        """With a guess that is likelier than all others."""
        return replace(self, given=(box, *self.given)) if box and any(box) else self

    def around(self, centre: Sequence[Fraction], spreads: Sequence[Fraction]) -> "Survey":
        """With a grid and guesses for cells that are about ``spreads`` from ``centre``."""
        axes = tuple(map(Extent.around, self.space.extents, centre, spreads))
        learned = _boxes(centre, spreads, _SIZE_REACHES)
        return Survey(self.space, Grid(axes, self.space.names), self.given, learned)

    def sharpened(self, centre: Sequence[Fraction], spreads: Sequence[Fraction]) -> "Survey":
        """With a finer axis for each column whose pooled spread is only a few steps."""
        assert self.grid is not None
        axes, trusted = list(self.grid.axes), list(self.trusted or [None] * len(centre))
        for j, (x, spread) in enumerate(zip(centre, spreads, strict=True)):
            if axes[j].keeps_digits and spread < _FEW_STEPS * axes[j].step:
                reach = max(spread, axes[j].step)
                axes[j] = self.space.extents[j].around(x, reach)
                trusted[j] = x - _TRUSTED_REACH * reach, x + _TRUSTED_REACH * reach
        return replace(self, grid=Grid(tuple(axes), self.space.names), trusted=tuple(trusted))

    @property
    def size_hints(self) -> list[tuple[int, ...]]:
        return [
            (extent.usual_size, *(size_of(max(map(abs, own))) for own in guessed if own))
            for extent, *guessed in zip(self.space.extents, *self.given, strict=True)
        ]

    def site(self, request: Request) -> Site:
        grid = self.grid or self.space.grid
        rulers = tuple(Ruler.of(axis.step, axis.origin, axis.side) for axis in grid.axes)
        # Of a column that a guess leaves out, it says what the next one does.
        known = self.given + self.learned
        boxes = [
            on_grid(tuple(next(filter(None, own), None) for own in zip(*later, strict=True)), grid)
            for later in (known[k:] for k in range(len(known)))
        ]
        guesses = weigh([box for box in boxes if box], grid.sides)
        spreads = tuple(
            math.ceil(x / step) for x, step in zip(self.spreads, grid.steps, strict=False)
        )
        return Site(
            grid,
            replace(request, sides=grid.sides, rulers=rulers, guesses=guesses, spreads=spreads),
        )

    def passes(self, check: blur.Check, table: Table, rng: Rng) -> bool:
        """Whether few rows are blurred by the grid, or lie far out on a pooled one."""
        assert self.grid is not None
        sample = check.sample(table.rows, rng)
        cells = self.space.floats(table if sample is None else table.take(sample))
        if np.isnan(cells).any():
            cells = cells[is_complete(cells)]
        counts = [0]
        for column, axis, trusted in zip_longest(cells.T, self.grid.axes, self.trusted):
            if axis.keeps_digits:
                counts.append(blurred(column, nearest_float(axis.step)))
            if trusted and any(axis.open_ends):
                low, high = map(nearest_float, trusted)
                counts.append(int(((column < low) | (column > high)).sum()))
        return not check.fails(counts, rng)

    def refusal(self, request: Request) -> Drawn:
        return Drawn(self.space.grid, Answer(Outcome(None, request.method.name)))

    def pooled(self, request: Request, rows: int, sample: TableSampler, rng: Rng) -> "Survey":
        """With what one row of each person, from whichever group, tells. It spends ``request``."""
        steps, found = Steps(request, Table((), 0), rng), self
        steps.take_sample(shares.POOL_COUNT, rows, sample)
        if self.grid is None:
            if (sized := steps.size_up(self, shares.POOL_SIZES)) is None:
                return self
            times = _TRUSTED_REACH // _SIZE_REACHES[0]
            trusted = tuple(own and (times * own[0], times * own[1]) for own in sized.learned[0])
            found = replace(sized, trusted=trusted)
        rest = steps.left.cost.amount / request.cost.amount
        centre = steps.centre(found, shares.POOL_CENTRE * rest)
        spreads = centre and steps.spreads(found, centre, (1 - shares.POOL_CENTRE) * rest)
        if centre is None or spreads is None:
            return found
        near = _boxes(centre, spreads, _POOLED_REACHES)
        return replace(
            found.sharpened(centre, spreads),
            learned=near + found.learned[-1:],
            spreads=tuple(spreads),
        )


def plan_check(
    survey: Survey, whole: Request, left: Request, rows: int | None
) -> tuple[blur.Check | None, Request]:
    """The test of the survey's grid, if it needs one, and what that leaves of ``left``."""
    assert survey.grid is not None
    pooled = any(survey.trusted)
    if not pooled and not any(axis.keeps_digits for axis in survey.grid.axes):
        return None, left
    cost = shares.check(whole, rows) * whole.cost
    check = blur.Check(cost.epsilon, blur.POOLED_FALSE_ALARM if pooled else blur.FALSE_ALARM)
    return check, replace(left, cost=left.cost - cost)


class Steps:
    """The private steps on one table. Each takes its share of the whole from what is ``left``."""

    def __init__(self, request: Request, table: Table, rng: Rng) -> None:
        self.whole, self.left, self.table, self.rng = request, request, table, rng

    def _spend(self, share: Fraction) -> Cost:
        cost = share * self.whole.cost
        self.left = replace(self.left, cost=self.left.cost - cost)
        return cost

    def _base(self, share: Fraction) -> Fraction:
        return self._spend(share).base(self.whole.neighbours)

    def count(self, share: Fraction, rows: int) -> int:
        return rows + discrete_laplace(self.rng, self._spend(share).epsilon)

    def take_sample(self, share: Fraction, rows: int, sample: TableSampler) -> int:
        """Goes on with a sample that is ample for every step, and gives about its size."""
        d, count = self.whole.dimension, self.count(share, rows)
        wanted = min(math.ceil(4000 * (d + 6) / self.whole.cost.loss_range), _SAMPLE_CELLS // d)
        self.table = sample(rate_for(wanted, count))
        return min(wanted, count)

    def serves(self, survey: Survey, rows: int | None) -> bool:
        check, self.left = plan_check(survey, self.whole, self.left, rows)
        return check is None or survey.passes(check, self.table, self.rng)

    def size_up(self, survey: Survey, share: Fraction) -> Survey | None:
        """A grid and guesses that follow the size of each column's cells."""
        space, risk = survey.space, shares.SIZES_RISK * self.whole.risk
        self.left = replace(self.left, risk=self.left.risk - risk)
        cells, base = space.floats(self.table), self._base(share)
        sizes = draw_sizes(cells, survey.size_hints, WIDE_WINDOW, base, 1 / risk - 1, self.rng)
        if sizes is None:
            return None
        zero, spreads = [Fraction(0)] * len(sizes), [Fraction(2) ** size for size in sizes]
        return survey.around(zero, spreads)

    def zoom(self, survey: Survey, centre_share: Fraction, spreads_share: Fraction) -> Survey:
        """A finer grid about the columns' medians, for a huge centre with a tiny spread."""
        assert survey.grid is not None
        centre = self.centre(survey, centre_share)
        spreads = centre and self.spreads(survey, centre, spreads_share)
        if centre is None or spreads is None:
            return survey
        # The centre is only known to a step, and no step may grow.
        limited = [
            min(max(spread, axis.step), axis.step * 10**13)
            for spread, axis in zip(spreads, survey.grid.axes, strict=True)
        ]
        return survey.around(centre, limited)

    def centre(self, survey: Survey, share: Fraction) -> tuple[Fraction, ...] | None:
        assert survey.grid is not None
        # The cells that the step erases are those that a finer grid is for.
        grid = Grid(tuple(replace(axis, keeps_digits=False) for axis in survey.grid.axes))
        zeros = [min(max(-axis.origin, 0), axis.side) for axis in grid.axes]
        rows, base = grid.rows(self.table), self._base(share)
        point = draw_anywhere(rows, grid.sides, zeros, base, _DOUBT, self.rng)
        return None if point is None else grid.to_units(point)

    def spreads(
        self, survey: Survey, centre: Sequence[Fraction], share: Fraction
    ) -> list[Fraction] | None:
        """For each column, up to twice the median distance of the cells that are off ``centre``."""
        with np.errstate(all="ignore"):
            offsets = survey.space.floats(self.table) - [nearest_float(x) for x in centre]
        pairs = zip(survey.space.extents, centre, strict=True)
        hints = [(extent.usual_size, size_of(abs(x) or Fraction(1))) for extent, x in pairs]
        sizes = draw_sizes(offsets, hints, 1, self._base(share), _DOUBT, self.rng)
        return None if sizes is None else [Fraction(2) ** size for size in sizes]


def size_of(value: Fraction) -> int:
    return math.ceil(log_of(value) / math.log(2))


def _boxes(
    centre: Sequence[Fraction], spreads: Sequence[Fraction], reaches: Sequence[int]
) -> tuple[Box, ...]:
    pairs = list(zip(centre, spreads, strict=True))
    return tuple(tuple((x - k * spread, x + k * spread) for x, spread in pairs) for k in reaches)
