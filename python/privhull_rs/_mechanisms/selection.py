"""Chooses group keys privately, by a noisy count and a threshold."""

from dataclasses import dataclass
from fractions import Fraction

from .._native.random import Rng
from .noise import discrete_laplace
from .tails import laplace_margin

# The share of a grouped call's ε that chooses its keys. At δ = 1e-6 the threshold is then near
# the number of rows that a point in two columns needs anyway.
SELECTION_SHARE = Fraction(1, 4)


@dataclass(frozen=True)
class Selection:
    """The cost for one key. docs/proofs/groups.md has the proof."""

    epsilon: Fraction
    delta: Fraction

    @property
    def threshold(self) -> int:
        """The noisy count of a lone person exceeds this with probability at most ``delta``."""
        return 1 + laplace_margin(self.epsilon, self.delta)

    def keeps(self, people: int, rng: Rng) -> bool:
        """Whether to release a key that so many people hold, after their rows were bounded."""
        return people > 0 and people + discrete_laplace(rng, self.epsilon) > self.threshold
