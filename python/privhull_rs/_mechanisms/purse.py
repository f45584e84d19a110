"""One call's privacy cost, paid out in shares to steps that may depend on earlier results.

A law says what noise a share buys. Its `Fraction` methods decide privacy, and its float methods
only plan. docs/proofs/isotropic.md has the proofs.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from fractions import Fraction
from functools import lru_cache
from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

from .._native.noise import discrete_gaussian, rounded_radial
from .._native.random import Base, Rng
from .boxes import draw_in_boxes
from .costs import Concentrated, Cost, Pure, root_below
from .neighbours import Neighbours
from .request import Guess
from .tails import log_above


@dataclass(frozen=True)
class Radial:
    """For shares of an ε. A vector's noise has density ``exp(-ε |z| / sensitivity)``."""

    cost: Pure

    def squared_scale(self, share: Fraction, squared_sensitivity: Fraction) -> Fraction:
        return squared_sensitivity / (share * self.cost.amount) ** 2

    def sample(self, squared_scales: Sequence[tuple[Fraction, int]], rng: Rng) -> list[int]:
        return rounded_radial(squared_scales, rng)

    def tail(self, chance: Fraction) -> Fraction:
        """One number's noise exceeds so many scales, before rounding, with at most this chance."""
        return max(log_above(1 / (2 * chance)), Fraction(0))

    def deviation(self, share: float, sensitivity: float, entries: int) -> float:
        return sensitivity * math.sqrt(entries + 1) / (share * float(self.cost.amount))

    def share_for_deviation(self, deviation: float, sensitivity: float, entries: int) -> float:
        return self.deviation(1, sensitivity, entries) / deviation


@dataclass(frozen=True)
class Gaussian:
    """For shares of a zCDP cost ρ. Each entry gets discrete Gaussian noise."""

    cost: Concentrated

    def squared_scale(self, share: Fraction, squared_sensitivity: Fraction) -> Fraction:
        return squared_sensitivity / (2 * share * self.cost.amount)

    def sample(self, squared_scales: Sequence[tuple[Fraction, int]], rng: Rng) -> list[int]:
        return discrete_gaussian(squared_scales, rng)

    def tail(self, chance: Fraction) -> Fraction:
        return root_above(2 * max(log_above(1 / (2 * chance)), Fraction(0)))

    def deviation(self, share: float, sensitivity: float, entries: int) -> float:
        return sensitivity / math.sqrt(2 * share * float(self.cost.amount))

    def share_for_deviation(self, deviation: float, sensitivity: float, entries: int) -> float:
        return (self.deviation(1, sensitivity, entries) / deviation) ** 2


Law: TypeAlias = Radial | Gaussian


def law_of(cost: Cost) -> Law:
    return Gaussian(cost) if isinstance(cost, Concentrated) else Radial(Pure(cost.amount))


class Purse:
    """All the noise of one call. No sequence of steps can take more than the law's whole cost."""

    def __init__(self, law: Law, neighbours: Neighbours, rng: Rng) -> None:
        self.law, self.neighbours, self._rng = law, neighbours, rng
        self._left = Fraction(1)

    @property
    def left(self) -> float:
        """The unspent share, a little less so that parts of it add up to no more."""
        return float(self._left) * (1 - 2**-40)

    def _pay(self, share: float) -> Fraction:
        exact = Fraction(share)
        if not 0 < exact <= self._left:
            raise AssertionError("a step asked for more than is left of the privacy cost")
        self._left -= exact
        return exact

    def noisy(
        self, share: float, values: Sequence[int], squared_sensitivity: int, doubled: int = 0
    ) -> list[int]:
        """``values`` with noise. In the sensitivity, the last ``doubled`` squares count twice."""
        scale = self.law.squared_scale(self._pay(share), Fraction(squared_sensitivity))
        noise = self.law.sample([(scale, len(values) - doubled), (scale / 2, doubled)], self._rng)
        return [value + z for value, z in zip(values, noise, strict=True)]

    def lower_bound(self, share: float, value: int, sensitivity: int, chance: Fraction) -> int:
        """A noisy number that is above ``value`` with probability at most ``chance``."""
        scale = root_above(self.law.squared_scale(Fraction(share), Fraction(sensitivity**2)))
        margin = math.ceil(scale * self.law.tail(chance))
        return self.noisy(share, [value], sensitivity**2)[0] - margin

    def best(self, share: float, scores: Sequence[int]) -> int:
        """A place of high score. A new row adds 0 or 1 to each. The first has half the prior."""
        base = Base((self._pay(share) * self.law.cost).base(self.neighbours))
        priors = [max(len(scores) - 1, 1)] + [1] * (len(scores) - 1)
        masses = base.masses([(p, 1, score) for p, score in zip(priors, scores, strict=True)])
        return self._rng.choose([masses])[1]

    def median(
        self, share: float, values: NDArray[np.float64], side: int, guesses: Sequence[Guess] = ()
    ) -> int:
        """One of ``0..side``, deep among ``values``. Each row gives at most one of those."""
        value = self.median_or_none(share, values, side, guesses, Fraction(0))
        assert value is not None
        return value

    def median_or_none(
        self,
        share: float,
        values: NDArray[np.float64],
        side: int,
        guesses: Sequence[Guess],
        refusal_weight: Fraction,
    ) -> int | None:
        """`median`, beside a refusal of this weight. The whole prior weighs 1."""
        base = (self._pay(share) * self.law.cost).base(self.neighbours)
        rows = values.reshape(-1, 1)
        point = draw_in_boxes(rows, [side], base, refusal_weight, self._rng, guesses)
        return None if point is None else point[0]


def root_above(square: Fraction) -> Fraction:
    return 1 / root_below(1 / square) if square else square


@lru_cache(maxsize=256)
def rho_within(epsilon: Fraction, delta: Fraction) -> Fraction:
    """A zCDP cost that implies (ε, δ), or 0 if none is found.

    The bound is Canonne, Kamath and Steinke's (2020). It holds at every order above 1.
    """

    def at(order: Fraction) -> Fraction:
        slack = (log_above(1 / delta) + log_above(1 / order)) / (order - 1)
        return (epsilon - slack - log_above(1 - 1 / order)) / order

    def guess(order: float) -> float:
        slack = (float(log_above(1 / delta)) - math.log(order)) / (order - 1)
        return (float(epsilon) - slack - math.log1p(-1 / order)) / order

    best = max(at(Fraction(max(1 + np.geomspace(1e-3, 1e12, 700), key=guess))), Fraction(0))
    # Short numbers keep the samplers fast.
    return Fraction(float(best) * (1 - 2**-40)) if best > 1e-300 else Fraction(0)
