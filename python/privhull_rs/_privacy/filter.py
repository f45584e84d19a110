"""The privacy filter: an accountant with a fixed limit, from which steps take shares as they go.

Paying for a call gives its one filter. Every noise and every draw is a *primitive* of a filter,
which checks the step's share, records it, and only then draws. A *child* is a filter for a part of
the work. So a badly tuned share can cost accuracy, but never privacy.
"""

from collections.abc import Callable, Hashable, Iterable, Sequence
from dataclasses import dataclass, field, replace
from fractions import Fraction
from typing import TypeAlias, TypeVar

from .._native.random import Rng
from . import noise
from .allowance import Allowance, Neighbours
from .coins import TICKET_BITS, Coins, Secret
from .costs import Cost
from .rounding import exp_below

# A part of a filter's whole cost. A float counts at its exact value.
Share: TypeAlias = Fraction | float

_ALL, _NONE = Fraction(1), Fraction(0)

_Drawn = TypeVar("_Drawn")


class Overdraft(AssertionError):
    """A fault in this package: a step asked for more than was left. It drew nothing."""


@dataclass
class _Record:
    """What a filter and all its children have spent. Shares are of the first filter's cost."""

    steps: dict[str, Fraction] = field(default_factory=dict)
    used_delta: bool = False


class PrivacyFilter:
    def __init__(self, allowance: Allowance, rng: Rng, tickets: Iterable[int] = ()) -> None:
        self.allowance, self._rng, self._record = allowance, rng, _Record()
        self._tickets = iter(tickets)
        # The shares of the cost and of the risk that no step has taken.
        self.left = self.risk_left = _ALL
        # This filter's whole cost as a share of the first filter's, for the record.
        self._weight = _ALL
        # The parent that pays for each step as it comes, and this filter's share of that parent.
        self._payer: tuple[PrivacyFilter, Fraction] | None = None

    @property
    def cost(self) -> Cost:
        return self.allowance.cost

    @property
    def neighbours(self) -> Neighbours:
        return self.allowance.neighbours

    @property
    def risk(self) -> Fraction:
        return self.allowance.risk

    @property
    def spending(self) -> list[tuple[str, Fraction]]:
        """Each step's name and its share of the call. Only released values have decided them."""
        return list(self._record.steps.items())

    @property
    def used_delta(self) -> bool:
        return self._record.used_delta

    def noisy_count(self, name: str, share: Share, count: int, sensitivity: int = 1) -> int:
        """An integer with noise. Neighbouring tables must change it by at most ``sensitivity``."""
        cost = self.cost * self._pay(name, share)
        return count + noise.for_counts(cost.for_rows(sensitivity), 1, self._rng)[0]

    def lower_bound(
        self, name: str, share: Share, count: int, chance: Fraction, sensitivity: int = 1
    ) -> int:
        """`noisy_count`, lowered so that it is above ``count`` with at most this chance."""
        margin = (self.cost * Fraction(share)).for_rows(sensitivity).margin(chance)
        return self.noisy_count(name, share, count, sensitivity) - margin

    def noisy_histogram(self, name: str, share: Share, counts: Sequence[int]) -> list[int]:
        """Counts with noise. Each row must be counted in at most one of them."""
        # A replaced row leaves one count and enters another.
        cost = self.cost * self._pay(name, share) / self.neighbours.sensitivity
        noises = noise.for_counts(cost, len(counts), self._rng)
        return [count + z for count, z in zip(counts, noises, strict=True)]

    def noisy_counts(self, name: str, share: Share, counts: Sequence[int]) -> list[int]:
        """Counts with noise. Neighbouring tables must change each by at most 1."""
        noises = noise.for_all_counts(self.cost * self._pay(name, share), len(counts), self._rng)
        return [count + z for count, z in zip(counts, noises, strict=True)]

    def noisy_vector(
        self, name: str, share: Share, values: Sequence[int], squared_sensitivity: int
    ) -> list[int]:
        """Integers with noise. ``squared_sensitivity`` must bound the sum of their squared changes
        between neighbouring tables."""
        cost = self.cost * self._pay(name, share)
        noises = noise.for_vector(cost, squared_sensitivity, len(values), self._rng)
        return [value + z for value, z in zip(values, noises, strict=True)]

    def noisy_moment(
        self, name: str, share: Share, moment: noise.Matrix, squared_length: int
    ) -> noise.Matrix:
        """A sum of ``v vᵀ`` with noise. Each row must give at most one ``v``, of integers, whose
        squared length is at most that."""
        cost, rows = self.cost * self._pay(name, share), self.neighbours.sensitivity
        noises = noise.for_moment(cost, rows, squared_length, len(moment), self._rng)
        noises += moment
        return noises

    def exponential(
        self,
        name: str,
        share: Share,
        sampler: Callable[[Fraction, Rng], _Drawn],
        swing: Fraction | int | None = None,
    ) -> _Drawn:
        """One draw of the exponential mechanism. `Allowance.rate` explains ``swing``.

        ``sampler(b, bits)`` must draw one outcome with weight ``prior * b**score``, for a public
        prior and for this b or a smaller public one. It must not keep the bits.
        """
        return sampler(exp_below(self.allowance.rate(self._pay(name, share), swing)), self._rng)

    def ticket(self) -> int:
        """Fresh uniform bits, with which a draw may begin the choice of whether to refuse.

        A group's first eight are known before its steps run: see `Partition.least_ticket`.
        """
        known = next(self._tickets, None)
        return self._rng.below(1 << TICKET_BITS) if known is None else known

    def take_delta(self) -> Fraction:
        """The δ, for the one step of a call that may use it."""
        if self._record.used_delta:
            raise Overdraft("a second step asked for the delta")
        self._record.used_delta = True
        return self.allowance.delta

    def coins(self) -> Coins:
        return Coins(self._rng.split())

    def secret(self) -> Secret:
        return Secret(self._rng.keys(1))

    def share(self, share: Share, risk: Fraction | int = 0) -> "PrivacyFilter":
        """A child with these shares of the cost and the risk. Cost that it leaves stays here."""
        share = _positive(share)
        _less(self.left, share, "privacy cost")  # Only a check: the child's steps withdraw it.
        self.risk_left = _less(self.risk_left, risk, "risk")
        child = self._child(self._unused().share(share, risk), share)
        child._payer = self, share
        return child

    def guess(self, share: Share, risk: Fraction = Fraction(1, 20)) -> "PrivacyFilter":
        """`share`, for a step that promises nothing: see `Allowance.guess`."""
        child = self.share(share)
        child.allowance = child.allowance.guess(Fraction(1), risk)
        return child

    def rest(self, kept: Share = 0) -> "PrivacyFilter":
        """A child with all the risk that is left, and all the cost but the share ``kept``."""
        return self.share(self.left - Fraction(kept) if kept else self.left, self.risk_left)

    def for_each_row(self, rows: int) -> "PrivacyFilter":
        """For steps on a table in which no person has more than so many rows."""
        return self._converted(lambda rest: rest.for_each_row(rows))

    def on_sample(self, rate: Fraction) -> "PrivacyFilter":
        """For steps that see only one fresh sample, taken at this rate by `Coins.sample`."""
        return self._converted(lambda rest: rest.on_sample(rate))

    def for_parts(self) -> "PrivacyFilter":
        """For steps on a summary of each of some parts: any row may replace, add or drop one."""
        return self._converted(Allowance.for_parts)

    def as_pure(self) -> "PrivacyFilter":
        return self._converted(Allowance.as_pure)

    def as_concentrated(self) -> "PrivacyFilter":
        """Trades the ε and the δ for a ρ, if there are both."""
        child = self._converted(Allowance.as_concentrated)
        if type(child.cost) is not type(self.cost):
            self.take_delta()
        return child

    def partition(self, name: str, groups: int, per_person: int = 1) -> "Partition":
        """For disjoint groups of rows, of which one person is in at most ``per_person``."""
        rest = self.rest()
        rest._pay(name, Fraction(1))
        if rest.allowance.delta:
            self.take_delta()  # The groups share it.
        return Partition(rest.allowance.for_each_group(groups, per_person), self.secret())

    def _converted(self, rule: Callable[[Allowance], Allowance]) -> "PrivacyFilter":
        """A child for all that is left. The rules are not linear, so it is paid for at once."""
        share, rest = _positive(self.left), self._unused().share(self.left, self.risk_left)
        self._withdraw(share)
        self.risk_left = _NONE
        return self._child(rule(rest), share)

    def _child(self, allowance: Allowance, share: Fraction) -> "PrivacyFilter":
        child = PrivacyFilter(allowance, self._rng, self._tickets)
        child._record, child._weight = self._record, _times(self._weight, share)
        return child

    def _unused(self) -> Allowance:
        return replace(self.allowance, delta=Fraction(0)) if self.used_delta else self.allowance

    def _withdraw(self, share: Fraction) -> None:
        left = _less(self.left, share, "privacy cost")
        if self._payer is not None:
            self._payer[0]._withdraw(_times(share, self._payer[1]))
        self.left = left

    def _pay(self, name: str, share: Share) -> Fraction:
        exact, steps = _positive(share), self._record.steps
        self._withdraw(exact)
        spent = _times(exact, self._weight)
        steps[name] = steps[name] + spent if name in steps else spent
        return exact


def _positive(share: Share) -> Fraction:
    exact = share if type(share) is Fraction else Fraction(share)
    if exact.numerator <= 0:
        raise Overdraft("a step asked for no share of the privacy cost")
    return exact


def _less(left: Fraction, taken: Fraction | int, what: str) -> Fraction:
    """Most steps take all that is left, and that needs no arithmetic, which is slow."""
    rest = _NONE if taken is left else left - taken
    if taken.numerator < 0 or rest.numerator < 0:
        raise Overdraft(f"a step asked for more than is left of the {what}")
    return rest


def _times(first: Fraction, second: Fraction) -> Fraction:
    return second if first is _ALL else first if second is _ALL else first * second


@dataclass(frozen=True)
class Partition:
    """A filter for each of some disjoint groups. It is paid for, and can travel to Spark."""

    allowance: Allowance
    _secret: Secret

    def filter_for(self, group: Hashable) -> PrivacyFilter:
        """Its steps may see that group's rows alone. A second filter repeats the first's bits."""
        secret = self._secret
        return PrivacyFilter(self.allowance, secret._generator(group), secret._tickets_for(group))

    def least_ticket(self, group: Hashable) -> int:
        """Of the first eight that this group's filter gives. It is secret, as they are."""
        return min(self._secret._tickets_for(group))

    def for_each_row(self, rows: int) -> "Partition":
        """For groups in which no person has more than so many rows."""
        return replace(self, allowance=self.allowance.for_each_row(rows))
