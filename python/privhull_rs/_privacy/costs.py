"""A cost in ε or in zCDP's ρ, and how much noise it buys.

Successive steps add up in both measures, so a method splits its cost by shares without asking
which it has. Every rounding is towards less privacy loss. The methods that return floats are for
planning, and decide no noise. docs/proofs/zcdp.md has the proofs for ρ.
"""

import math
from abc import ABC, abstractmethod
from dataclasses import dataclass
from fractions import Fraction
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from .rounding import log_above, root_below
from .tails import laplace_sum_margin

# About √2: the standard deviation of a count's noise at ε = 1.
_LAPLACE_DEVIATION = Fraction(10, 7)
# Where the eigenvalues of one large Wishart matrix less another end, over √size deviations.
_WISHARTS_EDGE = 1.665


class MomentNoise(NamedTuple):
    """Its standard deviation along any one direction, and about its greatest eigenvalue."""

    deviation: float
    norm: float


@dataclass(frozen=True)
class Cost(ABC):
    amount: Fraction

    def __hash__(self) -> int:
        """Caches ask often, and a `Fraction` is slow to hash."""
        return hash(self.amount.as_integer_ratio())

    def __mul__(self, share: Fraction | int) -> "Cost":
        return self if share == 1 else type(self)(self.amount * share)

    __rmul__ = __mul__

    def __truediv__(self, parts: Fraction | int) -> "Cost":
        return self if parts == 1 else type(self)(self.amount / parts)

    def share_to_divide(self, factor: float) -> float:
        """The share at which any noise is that of the whole cost over this factor."""
        return self.share_for_deviation(self.deviation(1) / factor)

    @property
    @abstractmethod
    def epsilon(self) -> Fraction:
        """The ε of any pure step that costs this much."""

    @property
    @abstractmethod
    def loss_range(self) -> Fraction:
        """How far apart the privacy losses of an exponential draw's outcomes may lie."""

    @abstractmethod
    def for_rows(self, rows: int) -> "Cost":
        """What one row may cost, if so many come or go together."""

    @abstractmethod
    def margin(self, chance: Fraction) -> int:
        """A number from 0 up that the noise of a count exceeds with at most this chance."""

    @abstractmethod
    def margin_of_sum(self, chance: Fraction, counts: int) -> int:
        """As `margin`, for the sum of the independent noises of so many counts."""

    @abstractmethod
    def count_deviation(self) -> float:
        """The standard deviation of a count's noise, or about it."""

    @abstractmethod
    def share_for_range(self, loss_range: Fraction) -> Fraction:
        """The share of this cost that buys a draw with that `loss_range`."""

    @abstractmethod
    def share_for_noise(self, deviation: Fraction) -> Fraction:
        """About the share at which a count's noise has this standard deviation."""

    @abstractmethod
    def deviation(self, share: float, sensitivity: float = 1, entries: int = 1) -> float:
        """The standard deviation of each entry's noise, in a noisy vector of so many entries."""

    @abstractmethod
    def share_for_deviation(
        self, deviation: float, sensitivity: float = 1, entries: int = 1
    ) -> float:
        """The inverse of `deviation`."""

    @abstractmethod
    def counts_deviation(self, share: float, counts: int) -> float:
        """The standard deviation of each of some noisy counts that one row may all change."""

    @abstractmethod
    def moment_noise(self, share: float, rows: int, size: int) -> MomentNoise:
        """Of a noisy sum of ``v vᵀ`` for unit vectors, if so many rows come or go."""


class Pure(Cost):
    """An ε. A count gets discrete Laplace noise, and a vector noise of density ``exp(-ε |z|)``."""

    @property
    def epsilon(self) -> Fraction:
        return self.amount

    @property
    def loss_range(self) -> Fraction:
        return self.amount

    def for_rows(self, rows: int) -> Cost:
        return self / rows

    @lru_cache(maxsize=256)  # noqa: B019
    def margin(self, chance: Fraction) -> int:
        """The noise exceeds t with chance ``exp(-ε(t + 1)) / (1 + exp(-ε))``."""
        # Both 1 and 2 - ε are at most 1 + exp(-ε).
        odds = 1 / (chance * max(Fraction(1), 2 - self.amount))
        return max(0, math.ceil(log_above(odds) / self.amount) - 1)

    def margin_of_sum(self, chance: Fraction, counts: int) -> int:
        return laplace_sum_margin(self.amount, chance, counts)

    def count_deviation(self) -> float:
        return math.sqrt(0.5) / math.sinh(float(min(self.amount, Fraction(40))) / 2)

    def share_for_range(self, loss_range: Fraction) -> Fraction:
        return loss_range / self.amount

    def share_for_noise(self, deviation: Fraction) -> Fraction:
        return _LAPLACE_DEVIATION / (deviation * self.amount)

    def deviation(self, share: float, sensitivity: float = 1, entries: int = 1) -> float:
        return sensitivity * math.sqrt(entries + 1) / (share * float(self.amount))

    def share_for_deviation(
        self, deviation: float, sensitivity: float = 1, entries: int = 1
    ) -> float:
        return self.deviation(1, sensitivity, entries) / deviation

    def counts_deviation(self, share: float, counts: int) -> float:
        return self.deviation(share, math.sqrt((counts + 2) / 3), counts)

    def moment_noise(self, share: float, rows: int, size: int) -> MomentNoise:
        deviation = self.deviation(share, rows, size)
        return MomentNoise(deviation, _WISHARTS_EDGE * math.sqrt(size) * deviation)


class Concentrated(Cost):
    """A ρ. Noise is discrete Gaussian. A draw costs an eighth of its squared range."""

    @property
    def epsilon(self) -> Fraction:
        return root_below(2 * self.amount)

    @property
    def loss_range(self) -> Fraction:
        return root_below(8 * self.amount)

    def for_rows(self, rows: int) -> Cost:
        return self / rows**2

    def margin(self, chance: Fraction) -> int:
        """The noise is at least t with chance at most ``exp(-ρ t²)``."""
        return math.isqrt(math.floor(log_above(1 / chance) / self.amount))

    def margin_of_sum(self, chance: Fraction, counts: int) -> int:
        return (self / counts).margin(chance)

    def count_deviation(self) -> float:
        return self.deviation(1)

    def share_for_range(self, loss_range: Fraction) -> Fraction:
        return loss_range**2 / (8 * self.amount)

    def share_for_noise(self, deviation: Fraction) -> Fraction:
        return 1 / (2 * deviation**2 * self.amount)

    def deviation(self, share: float, sensitivity: float = 1, entries: int = 1) -> float:
        return sensitivity / math.sqrt(2 * share * float(self.amount))

    def share_for_deviation(
        self, deviation: float, sensitivity: float = 1, entries: int = 1
    ) -> float:
        return (self.deviation(1, sensitivity, entries) / deviation) ** 2

    def counts_deviation(self, share: float, counts: int) -> float:
        return self.deviation(share, math.sqrt(counts))

    def moment_noise(self, share: float, rows: int, size: int) -> MomentNoise:
        deviation = self.deviation(share, math.sqrt(rows))
        return MomentNoise(deviation, math.sqrt(2 * size) * deviation)


@lru_cache(maxsize=256)
def rho_within(epsilon: Fraction, delta: Fraction) -> Fraction:
    """A ρ that implies (ε, δ), or 0 if none is found.

    The bound is Canonne, Kamath and Steinke's (2020). It holds at every Rényi order above 1, so
    floats may choose the order.
    """

    def at(order: Fraction) -> Fraction:
        slack = (log_above(1 / delta) + log_above(1 / order)) / (order - 1)
        return (epsilon - slack - log_above(1 - 1 / order)) / order

    orders = 1 + np.geomspace(1e-3, 1e12, 700)
    slacks = (float(log_above(1 / delta)) - np.log(orders)) / (orders - 1)
    guesses = (float(epsilon) - slacks - np.log1p(-1 / orders)) / orders
    best = at(Fraction(orders[guesses.argmax()]))
    # Short numbers keep the samplers fast.
    return Fraction(float(best) * (1 - 2**-40)) if best > 1e-300 else Fraction(0)
