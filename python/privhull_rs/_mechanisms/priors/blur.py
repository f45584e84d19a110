"""A noisy test of whether a grid serves the rows, or its step blurs many of them into one value.

Floats only compute each cell's own features, from that cell and public values.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from ..._native.random import Generators, Rng
from ..noise import discrete_laplace, each_laplace
from ..sampling import uniform_set
from ..tails import laplace_margin

# The chance that the test fails a grid that serves every row, which costs that call a search.
FALSE_ALARM = Fraction(1, 500)
# A grid from other groups' rows is less to be trusted.
POOLED_FALSE_ALARM = Fraction(1, 100)

# The test looks at this many rows for each one of its margin.
_SAMPLE = 20


@dataclass(frozen=True)
class Check:
    """Costs ``epsilon`` under either neighbour relation."""

    epsilon: Fraction
    false_alarm: Fraction

    @cached_property
    def margin(self) -> int:
        return laplace_margin(self.epsilon, self.false_alarm)

    @property
    def wanted(self) -> int:
        return _SAMPLE * (self.margin + 10)

    def sample(self, rows: int, rng: Rng) -> NDArray[np.int64] | None:
        """A uniform set of rows of a public size, or ``None`` for all of them."""
        return None if rows <= self.wanted else uniform_set(self.wanted, rows, rng)

    def fails(self, counts: Sequence[int], rng: Rng) -> bool:
        """A row that comes, goes or is replaced must move each count by at most 1."""
        return max(counts) + discrete_laplace(rng, self.epsilon) > self.margin

    def must_pass(self, rows: Sequence[int], generators: Generators) -> list[bool]:
        """For tables of so many rows, whether `sample` and `fails` pass them whatever they hold."""
        margin, wanted = self.margin, self.wanted
        noises = each_laplace(generators, self.epsilon)
        return [n <= wanted and n + z <= margin for n, z in zip(rows, noises, strict=True)]
