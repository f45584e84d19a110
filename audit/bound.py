"""A lower confidence bound on the privacy loss between two samples of outcomes."""

import math
from collections import Counter
from collections.abc import Hashable, Iterator, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy.special import betaincinv

# Some features of one result. An event looks at one of them, or at all together.
Outcome = tuple[Hashable, ...]

# The chance that one bound exceeds the true loss. So 100 of them all hold 99 times in 100.
FALSE_ALARM = 1e-4

# The share of the runs that choose the event, and take no part in the bound.
_CHOOSING = 0.2
# Events are ranked by the bound that they would give on so many times more runs. Four times more
# follow, but the best of many events looks better than it is.
_GROWTH = 3
# An event built from rarer values would fit the noise of the runs that chose it.
_LEAST_SEEN = 8


@dataclass(frozen=True)
class Event:
    """That a feature has one of some values. It seems likelier on the table numbered ``side``."""

    side: int
    feature: slice
    values: frozenset[Outcome]

    def count(self, outcomes: Sequence[Outcome]) -> int:
        return sum(outcome[self.feature] in self.values for outcome in outcomes)


def ratio_below(
    more: ArrayLike, fewer: ArrayLike, runs: int, delta: float, false_alarm: float
) -> NDArray[np.float64]:
    """Below ``(p - delta) / q``, given binomial counts of chances p and q (Clopper and Pearson)."""
    more, fewer, tail = np.asarray(more), np.asarray(fewer), false_alarm / 2
    p = np.where(more > 0, betaincinv(np.maximum(more, 1), runs - more + 1, tail), 0)
    q = np.where(fewer < runs, betaincinv(fewer + 1, np.maximum(runs - fewer, 1), 1 - tail), 1)
    return (p - delta) / q


def _candidates(
    samples: Sequence[Sequence[Outcome]], delta: float, false_alarm: float
) -> Iterator[tuple[float, Event]]:
    """For each feature and side, the best set of the values with the highest likelihood ratios."""
    width, runs = len(samples[0][0]), len(samples[0])
    for feature in [*(slice(k, k + 1) for k in range(width)), slice(None)]:
        counts = [Counter(outcome[feature] for outcome in sample) for sample in samples]
        seen = [value for value, n in (counts[0] + counts[1]).items() if n >= _LEAST_SEEN]
        for side in (0, 1) if seen else ():
            more, fewer = (np.array([counts[s][v] for v in seen]) for s in (side, 1 - side))
            order = np.argsort((fewer + 1) / (more + 1), kind="stable")
            sums = _GROWTH * more[order].cumsum(), _GROWTH * fewer[order].cumsum()
            ratios = ratio_below(*sums, _GROWTH * runs, delta, false_alarm)
            values = frozenset(seen[k] for k in order[: ratios.argmax() + 1])
            yield float(ratios.max()), Event(side, feature, values)


def loss_below(
    first: Sequence[Outcome],
    second: Sequence[Outcome],
    delta: float = 0.0,
    false_alarm: float = FALSE_ALARM,
) -> float:
    """A number that exceeds ε with probability at most ``false_alarm``, if (ε, δ) holds.

    The samples are independent runs, as many on each of two neighbouring tables. However many
    events are tried on the first runs, only one is tested on the rest.
    """
    if len(first) != len(second) or len(first) < 1 / _CHOOSING:
        raise ValueError("both samples must have the same number of runs, at least 5")
    cut, samples = int(_CHOOSING * len(first)), (first, second)
    candidates = list(_candidates([sample[:cut] for sample in samples], delta, false_alarm))
    if not candidates:
        return 0.0
    _, event = max(candidates, key=lambda candidate: candidate[0])
    more, fewer = (event.count(samples[s][cut:]) for s in (event.side, 1 - event.side))
    return math.log(max(1.0, float(ratio_below(more, fewer, len(first) - cut, delta, false_alarm))))
