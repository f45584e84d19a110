"""The filters of many groups of a partition, which can take a step in one call."""

from collections.abc import Callable, Hashable, Sequence
from fractions import Fraction

import numpy as np
from numpy.typing import NDArray

from . import noise
from .filter import Partition, PrivacyFilter, _less


class Cohort:
    """Each group keeps its own bits and its own shares, so no group depends on the others here.

    *Members* are places among the keys. A step's members are distinct.
    """

    def __init__(self, partition: Partition, keys: Sequence[Hashable]) -> None:
        self.allowance = partition.allowance
        self._rngs = [partition._secret._generator(key) for key in keys]
        self._left, self._risk_left = [Fraction(1)] * len(keys), [Fraction(1)] * len(keys)

    def noisy_histograms(
        self,
        name: str,
        share: Fraction,
        members: Sequence[int],
        counts: NDArray[np.int64],
        lengths: Sequence[int],
    ) -> NDArray[np.int64]:
        """`PrivacyFilter.noisy_histogram` for each member. Their ``counts`` lie end to end."""
        # The noise follows the share that the accounts paid, which is the same in all.
        paid: list[Fraction] = []

        def pay(left: Fraction) -> Fraction:
            account = PrivacyFilter(self.allowance, self._rngs[members[0]])
            account.left = left
            paid.append(account._pay(name, share))
            return account.left

        if not members:
            return counts
        _change(self._left, members, pay)
        cost = self.allowance.cost * paid[0] / self.allowance.neighbours.sensitivity
        return noise.on_counts_of_each(cost, counts, lengths, [self._rngs[k] for k in members])

    def take_risk(self, share: Fraction, members: Sequence[int]) -> Fraction:
        """The chance of a wild result that each member may then run."""
        _change(self._risk_left, members, lambda left: _less(left, share, "risk"))
        return share * self.allowance.risk

    def hand_over(self, member: int) -> PrivacyFilter:
        """A filter with all that this group has left. Nothing of it stays here."""
        own = PrivacyFilter(self.allowance, self._rngs[member])
        own.left, own.risk_left = self._left[member], self._risk_left[member]
        self._left[member] = self._risk_left[member] = Fraction(0)
        return own


def _change(
    shares: list[Fraction], members: Sequence[int], change: Callable[[Fraction], Fraction]
) -> None:
    """Most members hold the same few objects, and each of those is changed once."""
    distinct = {id(shares[k]): shares[k] for k in members}
    changed = {place: change(share) for place, share in distinct.items()}
    for k in members:
        shares[k] = changed[id(shares[k])]
