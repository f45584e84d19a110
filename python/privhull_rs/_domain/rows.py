"""All that a method may ask of the private rows, whether they are in memory or on Spark."""

from collections.abc import Callable
from fractions import Fraction
from functools import cached_property
from typing import NamedTuple, TypeAlias, TypeVar

import numpy as np
from numpy.typing import NDArray

from .._inputs.grid import Grid
from .._inputs.quantities import nearest_float
from .._inputs.space import Space
from .._inputs.tables import Table
from .._native.grid import blurred, count_beyond
from .._privacy import Allowance, PrivacyFilter
from . import policy

# Rows by columns, C-ordered, as whole numbers of steps from the grid's origin. A row may lie
# outside the grid's cube, however far. A row that holds a NaN is incomplete.
GridRows: TypeAlias = NDArray[np.float64]

# The native kernels count rows in 30 bits.
MAX_ROWS = 2**30 - 1

_Total = TypeVar("_Total")


class Placed:
    """A table's rows on a grid, and counts of the complete ones that it misfits: all private."""

    def __init__(self, table: Table, space: Space, grid: Grid) -> None:
        self.table, self.grid, self._space = table, grid, space
        self.rows = grid.rows(table)
        # The complete rows, and for each column, the most of them beyond one end of the grid.
        self.complete, self.beyond = count_beyond(self.rows, grid.sides)

    @cached_property
    def blurred(self) -> int:
        """The most rows whose different cells a step that the user did not set makes equal."""
        cells = self._space.floats(self.table)
        if self.complete < len(cells):
            cells = cells[is_complete(cells)]
        cells.sort(axis=0)  # `blurred` would take longer to.
        columns = zip(cells.T, self._space.extents, self.grid.steps, strict=True)
        counts = (blurred(x, nearest_float(step)) for x, extent, step in columns if not extent.step)
        return max(counts, default=0)


class Rows:
    """A table in memory. The workers' rows on Spark are a subclass."""

    # No sample should be meant to have more rows.
    most_held = MAX_ROWS
    # The grid that was tested last. The point's draw is mostly on the same rows and grid.
    tested: Placed | None = None
    # Whether `sizes` has found every row complete.
    _are_complete = False

    def __init__(self, table: Table, space: Space) -> None:
        self._table, self._space = table, space
        self._on_grid: tuple[Grid, GridRows] | None = None

    def sizes(self) -> tuple[int, int]:
        """The exact numbers of complete and of incomplete rows. They are private."""
        complete = int(np.count_nonzero(self._space.is_complete(self._table)))
        self._are_complete = complete == self._table.rows
        return complete, self._table.rows - complete

    def complete_in(self, sample: Table, space: Space) -> Table:
        """The complete rows of a `sample` of these."""
        return sample if self._are_complete else sample.where(space.is_complete(sample))

    def sample(self, rate: Fraction, privacy: PrivacyFilter) -> Table:
        """Each row with chance ``rate``, by fresh secret coins."""
        table = self._table
        if rate == 1:
            return table
        return table.take(np.flatnonzero(privacy.coins().sample(table.rows, rate)))

    def placed(self, sample: Table, space: Space, grid: Grid) -> Placed:
        known = self.tested
        if known is not None and known.table is sample and known.grid is grid:
            return known
        return Placed(sample, space, grid)

    def total(
        self,
        grid: Grid,
        of_part: Callable[[GridRows], _Total],
        add: Callable[[_Total, _Total], _Total],
    ) -> _Total:
        """A sum over every row, of parts that may be anywhere. Both functions must pickle."""
        if self._on_grid is None or self._on_grid[0] != grid:
            self._on_grid = grid, grid.rows(self._table)
        return of_part(self._on_grid[1])


def is_complete(rows: GridRows) -> NDArray[np.bool_]:
    # Column by column is several times faster than a reduction along short rows.
    complete = np.ones(len(rows), bool)
    for column in rows.T:
        complete &= column == column
    return complete


class Counts(NamedTuple):
    """Released numbers of rows. ``incomplete`` is 0 unless it stands out from its noise."""

    complete: int
    incomplete: int

    @property
    def incomplete_share(self) -> float:
        return self.incomplete / max(self.complete + self.incomplete, 1)


def counting_share(allowance: Allowance, rows: int) -> Fraction:
    """``rows`` is looked at only if their number is public."""
    if not allowance.neighbours.count_is_public:
        return policy.COUNT_SHARE
    error = max(policy.INCOMPLETE_ERROR * rows, 1)
    return min(allowance.cost.share_for_noise(Fraction(error)), policy.INCOMPLETE_SHARE)


def count_rows(rows: Rows, privacy: PrivacyFilter, groups: int = 1) -> Counts:
    """``groups`` is the number of such counts in the call. A false alarm in any is the call's."""
    complete, incomplete = rows.sizes()
    every = complete + incomplete
    share = counting_share(privacy.allowance, every)
    margin = (share * privacy.cost).margin(min(policy.FALSE_ALARM / groups, privacy.risk))
    if privacy.neighbours.count_is_public:
        if margin >= every:
            # Only noise could stand out, so the point keeps this share.
            return Counts(every, 0)
        incomplete = privacy.noisy_count("count of rows", share, incomplete)
    else:
        complete, incomplete = privacy.noisy_histogram(
            "count of rows", share, [complete, incomplete]
        )
    if incomplete <= margin:
        incomplete = 0
    if privacy.neighbours.count_is_public:
        incomplete = min(incomplete, every)
        complete = every - incomplete
    return Counts(max(complete, 0), incomplete)
