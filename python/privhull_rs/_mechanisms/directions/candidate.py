"""Private points that are likely to be in the hull, for the certificate to test.

The columns' medians often are not: on 0/1 columns they are a corner of the cube, and on curved
data they lie on the boundary. The mean always is, so both draws here take a median over random
groups of something close to the mean. One row changes one group's vote, whether it is replaced,
added or removed, so every draw over groups has the base of a replaced row.
"""

from collections.abc import Sequence
from fractions import Fraction

import numpy as np

from ..._native.directions import Groups
from ..._native.random import Rng
from ..boxes import draw_in_boxes, draw_near
from ..costs import Cost
from ..neighbours import Neighbours
from ..request import GridRows, Guess


def median_of_means(
    rows: GridRows,
    sides: Sequence[int],
    groups: int,
    cost: Cost,
    refusal_weight: Fraction,
    rng: Rng,
    guesses: Sequence[Guess] = (),
) -> tuple[int, ...] | None:
    """A point that is deep, along the axes, among the groups' means."""
    means = Groups(rows, groups, rng).means().reshape(-1, len(sides))
    return draw_in_boxes(means, sides, cost.base(Neighbours.REPLACE), refusal_weight, rng, guesses)


def median_of_forecasts(
    rows: GridRows,
    sides: Sequence[int],
    anchor: Sequence[int],
    groups: int,
    cost: Cost,
    rng: Rng,
) -> tuple[int, ...]:
    """Column by column, a median of what each group's regression expects given the draws so far.

    This whitens without releasing a covariance: the noise in a column scales with what the
    earlier columns leave unexplained. Where they explain all of it the votes tie, and the point
    lands on the rows' flat.
    """
    forecasts = Groups(rows, groups, rng).forecasts()
    base = (cost / len(sides)).base(Neighbours.REPLACE)
    point = []
    for side, near in zip(sides, anchor, strict=True):
        point.append(draw_near(np.clip(np.rint(forecasts.votes()), 0, side), side, near, base, rng))
        forecasts.fix(point[-1])
    return tuple(point)
