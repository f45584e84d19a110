"""All that the method sees of the rows, wherever those are kept: one sample, and sums."""

from dataclasses import dataclass, replace
from functools import partial
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..._domain.rows import GridRows, Rows
from ..._inputs.grid import Grid
from .frame import Chart, Frame
from .sums import Relation, widened


class Window(NamedTuple):
    """Lengths of whitened offsets. A row's vector ``u`` is its offset over ``core``, cut to a
    length of 1. It then fades to 0 between ``fade`` and twice that."""

    median: float
    core: float
    fade: float


class Sums(NamedTuple):
    """Over the complete rows on a flat: 1, ``u`` and ``u uᵀ``. A length of 1 is `UNIT`."""

    rows: int
    first: list[int]
    # The diagonal, then each further one above it. Empty unless it was asked for.
    second: list[int]
    # The part of each offset that its ``u`` keeps, from 0 to `UNIT`.
    weight: int

    @property
    def moment(self) -> NDArray[np.object_]:
        """``second`` as a symmetric matrix."""
        size = len(self.first)
        row, column = np.indices((size, size))
        k = np.abs(row - column)
        places = k * size - k * (k - 1) // 2 + np.minimum(row, column)
        return np.asarray(np.array(self.second, object)[places])

    def plus(self, other: "Sums") -> "Sums":
        first = [a + b for a, b in zip(self.first, other.first, strict=True)]
        second = [a + b for a, b in zip(self.second, other.second, strict=True)]
        return Sums(self.rows + other.rows, first, second, self.weight + other.weight)


def sums_of(rows: GridRows, frame: Frame, window: Window, second: bool) -> Sums:
    return Sums(*frame.native().sums(rows, window.core, window.fade, second))


def _widened_sums(
    grid: Grid,
    relations: tuple[Relation, ...],
    frame: Frame,
    window: Window,
    second: bool,
    rows: GridRows,
) -> Sums:
    return sums_of(widened(rows, grid, relations), frame, window, second)


@dataclass(frozen=True, eq=False)
class Passes:
    # Without these, sums are over the sample.
    rows: Rows | None
    grid: Grid
    # Complete rows, each taken by a coin of its own. The cheap steps all look at these.
    sample: GridRows
    # Released estimates of the rows in play, and of those of them in the sample.
    count: float
    sampled: float
    # Each gives every row a further column, which the sample has already.
    relations: tuple[Relation, ...] = ()

    def sums(self, frame: Frame, window: Window, second: bool) -> Sums:
        if self.rows is None:
            return sums_of(self.sample, frame, window, second)
        of_part = partial(_widened_sums, self.grid, self.relations, frame, window, second)
        return self.rows.total(self.grid, of_part, Sums.plus)

    def of_sample(self, rows: GridRows, part: float) -> "Passes":
        """With these rows of the sample alone, which are about that part of it."""
        sampled = max(part * self.sampled, 1)
        return Passes(None, self.grid, rows, sampled, sampled)

    def with_relations(self, relations: tuple[Relation, ...]) -> "Passes":
        return replace(self, sample=widened(self.sample, self.grid, relations), relations=relations)

    def on_flat(self, chart: Chart, part: float) -> "Passes":
        """``part`` is about the share of the rows that are on the chart's flat."""
        count, sampled = max(part * self.count, 1), max(part * self.sampled, 1)
        return replace(self, sample=chart.on_flat(self.sample), count=count, sampled=sampled)
