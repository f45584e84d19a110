"""What a mechanism is asked, and what it answers."""

from dataclasses import dataclass
from fractions import Fraction
from typing import Literal, TypeAlias

import numpy as np
from numpy.typing import NDArray

Neighbours: TypeAlias = Literal["replace", "add_remove"]

# The private table on the public grid: n × d, C-ordered. Column j holds whole numbers from 0 to
# sides[j], and a row that holds a NaN is missing.
GridRows: TypeAlias = NDArray[np.float64]

GridPoint: TypeAlias = tuple[Fraction, ...]


@dataclass(frozen=True)
class Request:
    """The public arguments of one private call."""

    sides: tuple[int, ...]
    epsilon: Fraction
    delta: Fraction
    neighbours: Neighbours
    risk: Fraction
    method: str
    # True for `interior_point`, which promises membership of the hull; false for `median`.
    membership: bool

    @property
    def dimension(self) -> int:
        return len(self.sides)

    @property
    def refusal_weight(self) -> Fraction:
        """The weight W of refusing, where all outcomes of score 0 together weigh at most 1."""
        return 1 / self.risk - 1


@dataclass(frozen=True)
class Outcome:
    """All that a mechanism lets out. `point` is `None` on a refusal."""

    point: GridPoint | None
    method: str
    rows_used: int | None = None
    delta: Fraction = Fraction(0)
