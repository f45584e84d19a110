"""Sums of a row's cells, as further columns. Each is a function of its own row alone."""

from collections.abc import Sequence
from fractions import Fraction
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..._domain.rows import GridRows
from ..._inputs.grid import Grid, power_of_ten_above
from ..._inputs.quantities import nearest_float
from .equations import Terms
from .frame import Floats

_FARTHEST = 1e200
# A sum is rounded to about this part of its least spread, which hides the errors of floats.
STEPS = 10**6


class Relation(NamedTuple):
    """In many rows, a sum of cells in the data's units is ``constant``, to the nearest step."""

    terms: Terms
    step: Fraction
    constant: Fraction = Fraction(0)
    # The column that the sum stands in for.
    solved: int = 0
    # About the share of the rows that break it.
    untied: float = 1

    def column(self, rows: GridRows, grid: Grid) -> Floats:
        """Each row's excess over the constant, in steps."""
        columns, weights = zip(*self.terms, strict=True)
        places, factors = np.arange(len(columns))[:, None], np.array(weights, float)[:, None]
        step, start = np.array([nearest_float(self.step)]), nearest_float(self.constant / self.step)
        sums = sums_in_steps(in_units(rows, grid, columns), places, factors, step, -start)
        return np.asarray(sums[0])


def step_for(spread: Fraction) -> Fraction:
    return power_of_ten_above(spread) / STEPS


def widened(rows: GridRows, grid: Grid, relations: Sequence[Relation]) -> GridRows:
    """With a further column for each relation."""
    columns = [relation.column(rows, grid) for relation in relations]
    return np.column_stack([rows, *columns]) if columns else rows


@np.errstate(all="ignore")
def in_units(rows: GridRows, grid: Grid, columns: Sequence[int]) -> Floats:
    """A line for each of these columns. An axis's shift is the same in all rows, and left out."""
    axes = {j: grid.axes[j] for j in columns}
    return np.array(
        [
            (rows[:, j] + nearest_float(Fraction(axis.origin))) * nearest_float(axis.step)
            for j, axis in axes.items()
        ]
    )


@np.errstate(all="ignore")
def sums_in_steps(
    cells: Floats,
    lines: NDArray[np.intp],
    weights: Floats,
    steps: Floats,
    start: float = 0,
) -> Floats:
    """A line of whole numbers for each step. ``lines`` and ``weights`` have a row for each term.

    It uses no matrix product, whose rounding could depend on a row's place in the table.
    """
    total = np.full((len(steps), cells.shape[1]), start, float)
    for own, factors in zip(lines, weights / steps, strict=True):
        total += cells[own] * factors[:, None]
    # `fmin` turns NaN into a number, and adding 0 turns -0 into 0.
    return np.asarray(np.rint(np.fmin(total, _FARTHEST).clip(-_FARTHEST)) + 0.0)
