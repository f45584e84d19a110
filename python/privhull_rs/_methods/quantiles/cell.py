"""What is released of one column in one set of rows."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from enum import Enum
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from ..._domain import policy
from ..._domain.prior import Floats
from ..intervals import Ends

# The levels of a sketch: the middles of so many equal parts.
SKETCH_LEVELS = (np.arange(200) + 0.5) / 200


class Breadth(Enum):
    """Whether a cell's values fill more than two neighbouring bins, by its noisy counts."""

    NARROW = 0
    LIKELY_WIDE = 1
    WIDE = 2


class Sketch(NamedTuple):
    """A rough distribution, from which margins are made."""

    # Its quantiles at `SKETCH_LEVELS`, in the floats of `Prior.cells`.
    points: Floats
    # That of the total of the noisy counts which it was fitted to.
    deviation: float


@dataclass(frozen=True)
class Cell:
    # Noisy, and so perhaps negative.
    count: int
    deviation: float
    # One for each level, in the data's units, or `None` on a refusal.
    values: tuple[Fraction, ...] | None = None
    ends: Ends | None = None
    sketch: Sketch | None = field(default=None, compare=False)
    # `None` if it was drawn, or has too few values to tell.
    breadth: Breadth | None = None


def without_flukes(column: Sequence[Cell]) -> list[Cell]:
    """One column's cells in all groups. Where many are narrow, a few look wide by noise alone."""
    judged = [cell.breadth for cell in column if cell.breadth]
    narrow = judged.count(Breadth.NARROW)
    if narrow < max(policy.MANY_NARROW, policy.MANY_NARROW_SHARE * len(judged)):
        return list(column)
    return [replace(c, values=None) if c.breadth is Breadth.LIKELY_WIDE else c for c in column]
