"""The private measurements that several steps make, each with its sensitivity."""

import math
from collections.abc import Sequence
from dataclasses import replace
from fractions import Fraction

import numpy as np
from numpy.typing import NDArray

from ..._domain import policy
from ..._domain.prior import ANY_NUMBER, Prior
from ..._domain.scales import draw_medians
from ..._inputs.space import Interval
from ..._native.moments import UNIT
from ..._native.random import Base
from ..._privacy import Allowance, Bits, Neighbours, PrivacyFilter
from .frame import Floats, Frame, typical_length
from .passes import Passes, Sums, Window

# A median length falls between two of these, in units of the length that the frame expects.
_LENGTHS = 2.0 ** (np.arange(-40, 25) / 8)


def within(value: float, limits: tuple[float, float]) -> float:
    return min(max(value, limits[0]), limits[1])


def generous(needed: float, cheap: float, times: float = policy.GENEROSITY) -> float:
    """The share that a step needs, or more while that is cheap: real rows are seldom ordinary."""
    return max(needed, min(times * needed, cheap), policy.LEAST_STEP_SHARE)


def share_to_choose(allowance: Allowance, nats: float, lead: float) -> float:
    """The share at which a score that leads by ``lead`` is favoured by so many nats."""
    loss_range = Fraction(nats / lead) * allowance.neighbours.sensitivity
    return float(min(allowance.cost.share_for_range(loss_range), Fraction(10**9)))


def choose_each(
    name: str,
    share: float,
    lists: Sequence[tuple[Sequence[int], Sequence[int]]],
    privacy: PrivacyFilter,
) -> list[int]:
    """A place of high score in each of some lists of prior weights and scores.

    A new row must add 0 or 1 to each score of one list, and nothing to the others. This is then
    one draw on the sum of the scores.
    """

    def sampler(base: Fraction, bits: Bits) -> list[int]:
        terms = ([(weight, 1, k) for weight, k in zip(*own, strict=True)] for own in lists)
        return [bits.choose([Base(base).masses(own)])[1] for own in terms]

    return privacy.exponential(name, share, sampler)


def choose(
    name: str, share: float, scores: Sequence[int], privacy: PrivacyFilter, first: int = 1
) -> int:
    """For one list, whose first place has ``first`` times the prior of any other."""
    return choose_each(name, share, [([first, *[1] * (len(scores) - 1)], scores)], privacy)[0]


def median_scores(values: Floats, edges: Floats) -> list[int]:
    """For each bin that the edges make, the fewer of the values up to it and down to it."""
    below = np.sort(values).searchsorted(edges).tolist()
    pairs = zip([*below, len(values)], [0, *below], strict=True)
    return [min(through, len(values) - before) for through, before in pairs]


def whole_median(
    name: str, wholes: Floats, unit: int, guesses: Sequence[Interval], privacy: PrivacyFilter
) -> int:
    """Near the median of some whole numbers. The prior counts in ``unit``, a power of ten: there it
    favours short decimals, and the ``guesses``.

    It never refuses, so the caller must be able to bear a wild value.
    """
    # With the step, a long decimal pays only for the digits that it has.
    prior = Prior.of(replace(ANY_NUMBER.extent, step=Fraction(1, unit)), guesses)
    drawn = draw_medians(name, [wholes / unit], [prior], privacy.guess(1, risk=Fraction(1)))
    assert drawn is not None
    return round(drawn[0] * unit)


def counts(marks: NDArray[np.bool_]) -> NDArray[np.intp]:
    """Of each line. NumPy counts a whole array ten times faster than it counts along an axis."""
    return np.array([np.count_nonzero(line) for line in marks], np.intp)


def window_share(passes: Passes, allowance: Allowance) -> float:
    return _window_shares(passes, allowance)[1]


def _window_shares(passes: Passes, allowance: Allowance) -> tuple[float, float]:
    """That of the median length, and that of both it and the quartile if they are cheap."""
    needed = share_to_choose(allowance, policy.WINDOW_NATS, passes.sampled / 2)
    share = within(needed, (policy.LEAST_STEP_SHARE, policy.MOST_WINDOW_SHARE))
    for_quartile = 2 * share if 3 * share < policy.CHEAP_WINDOW else 0
    # A wild median fades out every row, and ends the rounds.
    share = max(share, min(policy.GENEROSITY * needed, policy.CHEAP_MEDIAN))
    return share, share + for_quartile


def window(passes: Passes, frame: Frame, most_fade: float, privacy: PrivacyFilter) -> Window:
    """From the median and the lower quartile of the whitened offsets' lengths.

    So the far half of the rows has no say in what is far, and yet long tails are kept. Rows that
    are far longer than the frame expects do not count, in case most rows have a bad cell.
    """
    edges = typical_length(frame.dimension) * _LENGTHS
    lengths, (share, both) = (
        frame.native().lengths(passes.sample),
        _window_shares(passes, privacy.allowance),
    )

    def median_below(edge: int, share: float) -> int:
        scores = median_scores(lengths[lengths < edges[edge]], edges[1:edge])
        return choose("lengths", share, scores, privacy)

    middle, fade = median_below(len(edges) - 1, share), policy.FADE
    if both > share and most_fade > policy.LEAST_FADE:
        ratio = edges[middle] / edges[median_below(middle + 1, both - share)]
        fade = max(ratio**policy.FADE_POWER, policy.LEAST_FADE)
    median = math.sqrt(edges[middle] * edges[middle + 1])
    return Window(median, policy.CORE * median, min(fade, most_fade) * median)


def direction(name: str, total: Sequence[int], privacy: PrivacyFilter) -> Floats:
    """A noisy sum of ``±u``, in rows, for all that is left. A replaced ``u`` can turn round."""
    squared_change = (privacy.neighbours.sensitivity * UNIT) ** 2
    noisy = privacy.noisy_vector(name, privacy.left, total, squared_change)
    return np.asarray(np.array(noisy, float) / UNIT)


def mean_sensitivity(neighbours: Neighbours) -> float:
    """The most that one row changes ``(Σ u, Σ weight / 2)``."""
    return math.sqrt(neighbours.sensitivity**2 + 1 / 4)


def weighted_sum(sums: Sums, share: float, privacy: PrivacyFilter) -> tuple[Floats, float]:
    """The noisy sums of ``u`` and of the weights, in rows."""
    values = [*(2 * x for x in sums.first), sums.weight]
    squared_change = (4 * privacy.neighbours.sensitivity**2 + 1) * UNIT**2
    noisy = np.array(privacy.noisy_vector("mean", share, values, squared_change), float) / UNIT
    return noisy[:-1] / 2, float(noisy[-1])


def first_weight(dimension: int) -> float:
    """The entry c that is appended to each ``u``, so that one moment holds ``c Σ u`` as well. The
    rest of it needs more care."""
    return policy.FIRST_WEIGHT * math.pow(dimension, -0.25)


def moments(sums: Sums, privacy: PrivacyFilter) -> tuple[Floats, Floats]:
    """The noisy sums of ``u`` and of ``u uᵀ``, in rows, for all that is left."""
    entry = int(first_weight(len(sums.first)) * UNIT)
    edge = entry * np.array([sums.first], object)
    moment = np.block([[sums.moment, edge.T], [edge, np.array(sums.rows * entry**2, object)]])
    noisy = privacy.noisy_moment("shape", privacy.left, moment, UNIT**2 + entry**2).astype(float)
    return noisy[-1, :-1] / (entry * UNIT), noisy[:-1, :-1] / UNIT**2
