"""What a step may cost, in ε or in zCDP's ρ, and the noise that this buys.

Successive steps add up in both, and so do a person's groups. So a method splits its cost by shares
(``cost / 3``, ``share * cost``, ``cost - part``) without asking which it has, and only then turns
each part into noise. Every rounding is towards less privacy loss. docs/proofs/zcdp.md has the
proofs.
"""

import math
from abc import ABC, abstractmethod
from dataclasses import dataclass
from fractions import Fraction

from .._native.noise import discrete_gaussian
from .._native.random import Rng
from .neighbours import Neighbours
from .noise import discrete_laplace, exp_below
from .tails import laplace_margin, log_above


@dataclass(frozen=True)
class Cost(ABC):
    amount: Fraction

    def __mul__(self, share: Fraction | int) -> "Cost":
        return type(self)(self.amount * Fraction(share))

    __rmul__ = __mul__

    def __truediv__(self, parts: Fraction | int) -> "Cost":
        return type(self)(self.amount / Fraction(parts))

    def __sub__(self, part: "Cost") -> "Cost":
        assert type(part) is type(self)
        return type(self)(self.amount - part.amount)

    @property
    @abstractmethod
    def epsilon(self) -> Fraction:
        """The ε of any pure step that costs this much, such as a count with Laplace noise."""

    @property
    @abstractmethod
    def loss_range(self) -> Fraction:
        """How far apart the privacy losses of one draw's outcomes may lie."""

    @abstractmethod
    def for_rows(self, rows: int) -> "Cost":
        """What one row may cost, if so many come or go together."""

    @abstractmethod
    def share_for_range(self, loss_range: Fraction) -> Fraction:
        """The share of this cost that buys a draw with that `loss_range`."""

    @abstractmethod
    def noise(self, rng: Rng) -> int:
        """Symmetric noise for a count that a row moves by at most 1."""

    @abstractmethod
    def margin(self, chance: Fraction) -> int:
        """A number from 0 up that `noise` exceeds with at most this chance."""

    def rate(self, neighbours: Neighbours) -> Fraction:
        """ln b, for one draw of the exponential mechanism that weighs an outcome by b**score.

        A new row must raise every score by between 0 and 1. If a row can move scores both ways,
        by at most 1, pass ``Neighbours.REPLACE`` whatever the call's relation is.
        """
        return self.loss_range / neighbours.sensitivity

    def base(self, neighbours: Neighbours) -> Fraction:
        """The b of `rate`."""
        return exp_below(self.rate(neighbours))


class Pure(Cost):
    """An ε."""

    @property
    def epsilon(self) -> Fraction:
        return self.amount

    @property
    def loss_range(self) -> Fraction:
        return self.amount

    def for_rows(self, rows: int) -> Cost:
        return self / rows

    def share_for_range(self, loss_range: Fraction) -> Fraction:
        return loss_range / self.amount

    def noise(self, rng: Rng) -> int:
        return discrete_laplace(rng, self.amount)

    def margin(self, chance: Fraction) -> int:
        return laplace_margin(self.amount, chance)


class Concentrated(Cost):
    """A ρ. A draw costs an eighth of its squared range, and any other pure step ε²/2."""

    @property
    def epsilon(self) -> Fraction:
        return root_below(2 * self.amount)

    @property
    def loss_range(self) -> Fraction:
        return root_below(8 * self.amount)

    def for_rows(self, rows: int) -> Cost:
        return self / rows**2

    def share_for_range(self, loss_range: Fraction) -> Fraction:
        return loss_range**2 / (8 * self.amount)

    def noise(self, rng: Rng) -> int:
        return discrete_gaussian([(1 / (2 * self.amount), 1)], rng)[0]

    def margin(self, chance: Fraction) -> int:
        """The noise is at least t with probability at most ``exp(-ρ t²)``."""
        return math.isqrt(math.floor(log_above(1 / chance) / self.amount))


def root_below(square: Fraction) -> Fraction:
    """A short number that is at most the square root, and within a relative 2**-60 of it."""
    bits = 62 + max(0, square.denominator.bit_length() - square.numerator.bit_length()) // 2
    return Fraction(math.isqrt(math.floor(square * 4**bits)), 1 << bits)
