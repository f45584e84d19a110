"""A private test that passes a point outside the hull with probability at most ``risk``.

The rows are split into random groups. One row changes one group, so it moves the number of groups
that prove the point to be in their hull by at most 1. For a point outside the hull of all rows
that number is 0, and only the noise can reach the threshold.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from fractions import Fraction

from .._native.directions import Groups
from .._native.random import Rng
from .noise import discrete_laplace
from .plan import MAX_ROWS
from .request import GridRows


@dataclass(frozen=True)
class Certificate:
    epsilon: Fraction
    risk: Fraction

    @property
    def threshold(self) -> int:
        """A number that the noise reaches with probability at most ``risk``.

        The chance of ``t >= 0`` or more is ``q**t / (1 + q)``, for ``q = exp(-epsilon)``, and
        ``1 + q >= 2 sqrt(q)``. So ``t - 1/2 >= ln(1 / (2 risk)) / epsilon`` is enough.
        """
        return max(1, math.ceil(Fraction(1, 2) + _log_above(1 / (2 * self.risk)) / self.epsilon))

    @property
    def groups(self) -> int:
        """Enough to pass 99 times in 100 if four fifths of them hold the point."""
        return min(math.ceil(Fraction(5, 4) * (self.threshold + 4 / self.epsilon)), MAX_ROWS)

    def passes(self, rows: GridRows, point: Sequence[int], rng: Rng) -> bool:
        """The test, which costs ``epsilon`` under either neighbour relation."""
        count = Groups(rows, self.groups, rng).holding(point)
        return count + discrete_laplace(rng, self.epsilon) >= self.threshold


def _log_above(x: Fraction) -> Fraction:
    """At least ``ln x``, and within a hundredth of it, in integers alone."""
    power = x**128
    bits = power.numerator.bit_length() - power.denominator.bit_length() + 1
    # 0.693147 < ln 2 < 0.693148
    return Fraction(bits * (693_148 if bits > 0 else 693_147), 128_000_000)
