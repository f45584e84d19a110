"""What a step may spend, and each rule of composition that turns one allowance into another.

An allowance is plain public data, so the planners can follow a call without drawing anything.
"""

from dataclasses import dataclass, replace
from enum import Enum
from fractions import Fraction

from .costs import Concentrated, Cost, MomentNoise, Pure, rho_within
from .rounding import MAX_EXPONENT, exp_below, log_above

_MOST_RATE = Fraction(MAX_EXPONENT)


class Neighbours(Enum):
    """The change to a table that a guarantee hides. Each value is the name that users see."""

    REPLACE = "replace"
    ADD_REMOVE = "add_remove"

    @property
    def count_is_public(self) -> bool:
        """Whether neighbouring tables have the same number of rows."""
        return self is Neighbours.REPLACE

    @property
    def sensitivity(self) -> int:
        """The rows that come or go: to replace one is to remove one and add one."""
        return 2 if self is Neighbours.REPLACE else 1


@dataclass(frozen=True)
class Allowance:
    cost: Cost
    delta: Fraction
    neighbours: Neighbours
    # The greatest chance of a wild result. It is no privacy cost, but adds up as one does.
    risk: Fraction
    # False for a step whose result only steers later ones, so that a wild one breaks no promise.
    promises: bool = True

    @property
    def refusal_weight(self) -> Fraction:
        """The weight of refusing in a draw whose wild outcomes weigh at most 1 together."""
        return Fraction(self.risk.denominator - self.risk.numerator, self.risk.numerator)

    def rate(self, share: Fraction | int = 1, swing: Fraction | int | None = None) -> Fraction:
        """ln b, for a draw that weighs each outcome by ``b**score`` and costs ``share``.

        ``swing`` is how far apart the changes of two scores can be, between neighbouring tables.
        The default is for scores that a new row raises by 0 to 1, as it does a count.
        """
        rate = (self.cost * share).loss_range / (swing or self.neighbours.sensitivity)
        return min(rate, _MOST_RATE)

    def moment_noise(self, share: float, size: int) -> MomentNoise:
        return self.cost.moment_noise(share, self.neighbours.sensitivity, size)

    def share(self, share: Fraction, risk: Fraction | int = 1) -> "Allowance":
        """Steps in sequence: their shares of the cost add up, and so do those of the risk."""
        risk = self.risk if risk == 1 else self.risk * risk
        return Allowance(self.cost * share, self.delta, self.neighbours, risk, self.promises)

    def guess(self, share: Fraction, risk: Fraction = Fraction(1, 20)) -> "Allowance":
        """For a step that promises nothing. It takes none of the risk, and has its own."""
        return Allowance(self.cost * share, self.delta, self.neighbours, risk, promises=False)

    def for_each_group(self, groups: int, per_person: int) -> "Allowance":
        """Disjoint groups, of which one person is in at most ``per_person``."""
        assert not self.neighbours.count_is_public, "a replaced row could change two groups"
        touched = min(per_person, max(groups, 1))
        risk = self.risk / max(groups, 1)
        return Allowance(self.cost / touched, self.delta / touched, self.neighbours, risk)

    def for_each_row(self, rows: int) -> "Allowance":
        """One row that comes or goes, where this allowance covers a person with so many rows.

        If c rows come or go, and each costs (ε, δ), they cost (cε, cδ·exp((c - 1)ε)) together.
        Beside a ρ, no step that runs on such rows has a use for δ.
        """
        changed = rows * self.neighbours.sensitivity
        cost, whole = self.cost.for_rows(changed), self.cost.epsilon
        delta = self.delta / changed if isinstance(cost, Pure) else Fraction(0)
        if delta and changed > 1:
            # Up to its limit, `exp_below` falls short by far less than this factor.
            growth = exp_below(whole - cost.epsilon) * (1 + Fraction(1, 2**40))
            delta = delta / growth if whole <= MAX_EXPONENT else Fraction(0)
        return Allowance(cost, delta, Neighbours.ADD_REMOVE, self.risk)

    def on_sample(self, rate: Fraction) -> "Allowance":
        """Steps on a secret sample, in which each row is with chance ``rate``, by its own coin.

        They may cost an ε₀ with ``1 + rate * (exp(ε₀) - 1) <= exp(ε)``, or else the cost as it
        is, if that buys more: a sample never raises a cost.
        """
        if rate == 1:
            return self
        amplified = Pure(-log_above(1 / (1 + (exp_below(self.cost.epsilon) - 1) / rate)))
        gains = amplified.loss_range > self.cost.loss_range
        return replace(self, cost=amplified, delta=Fraction(0)) if gains else self

    def for_parts(self) -> "Allowance":
        """Steps on a summary of each of some parts: any row may replace, add or drop one."""
        return replace(self, neighbours=Neighbours.REPLACE)

    def as_pure(self) -> "Allowance":
        """Steps that add up their ε: together they cost a ρ of ε²/2."""
        return replace(self, cost=Pure(self.cost.epsilon))

    def as_concentrated(self) -> "Allowance":
        """The ρ that an ε and a δ buy together. Without a δ, or with a ρ, nothing changes."""
        if isinstance(self.cost, Concentrated) or not self.delta:
            return self
        rho = rho_within(min(self.cost.amount, Fraction(10**9)), self.delta)
        return replace(self, cost=Concentrated(rho), delta=Fraction(0)) if rho else self
