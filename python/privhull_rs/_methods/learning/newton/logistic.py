"""What the classifier does differently.

Its loss is taken four times, so that the curvature at even odds is 1, like that of squares.
"""

import math

import numpy as np
from numpy.typing import NDArray

from ...._domain import policy
from ...._privacy import PrivacyFilter
from ..fits import Floats
from .descent import Descent, Step
from .forecast import Forecast, part_left
from .rounds import Rounds


def count_rate(labels: NDArray[np.bool_], noise: Forecast, privacy: PrivacyFilter) -> float | None:
    """The second class's part of the rows, or ``None`` if a class is too rare for the noise."""
    needed = policy.RARE_CLASS * noise.worth(policy.LAST_STEP)

    def count(rows: NDArray[np.bool_], expected: float, most: float) -> int:
        share = privacy.cost.share_for_deviation(policy.RATE_ERROR * expected)
        share = min(max(share, policy.LEAST_SHARE), most)
        return privacy.noisy_count("rows of a class", share, int(rows.sum()))

    # The first count says which class is the rarer, and how closely to count that.
    seconds = count(labels, noise.rows / 4, policy.CHECK_SHARE)
    is_second = 2 * seconds < noise.rows
    expected = max(min(seconds, noise.rows - seconds) - policy.RATE_ERROR * noise.rows / 2, needed)
    rarer = count(labels == is_second, expected, policy.SIDE_SHARE)
    if not needed < rarer < noise.rows:
        return None
    return rarer / noise.rows if is_second else 1 - rarer / noise.rows


class LogisticDescent(Descent):
    """It starts from the constant odds of the second class's released ``rate``."""

    def __init__(self, rounds: Rounds, rate: float, for_intervals: bool) -> None:
        super().__init__(rounds)
        self._rate, self._for_intervals = rate, for_intervals
        self._curvature_root = 2 * math.sqrt(rate * (1 - rate))
        self.model[-1] = math.log(rate / (1 - rate))
        rounds.flatten(self._curvature_root)

    def approach(self, kept: float) -> None:
        """On a short table, a cheap first step would be all noise, so the last is the only one."""
        share = part_left(self.privacy, policy.STEP_SHARES[0])
        error = self.noise.worth(share) * self.usual_clip / self.noise.rows
        if error < policy.MOST_FIRST_ERROR * self._curvature_root or self._for_intervals:
            super().approach(kept)

    def step(self, share: float, most_error: float, is_weighted: bool = True) -> None:
        renewal = policy.RENEWAL_SHARE * share
        # The curvature falls as the model moves, so an old one is safe but slow.
        if self.steps and self.noise.norm(renewal) < 2 * policy.ROUND_NORM:
            self.rounds.whiten(renewal, self.design.roots(self.model), policy.EIGENVALUE_FLOOR)
            share -= renewal
        super().step(share, most_error, is_weighted)

    def move(self, step: Step) -> Floats:
        if not self.steps:
            return self._discriminant(step)
        # Where the loss is nearly flat, a whole Newton step can overshoot without limit.
        move, most = super().move(step), max(1, policy.MOST_GROWTH * self.spread)
        return move * most / max(float(np.linalg.norm(move @ self.first_root)), most)

    @property
    def weights(self) -> Floats:
        """A rare class lies far out, where the weights would hide it from the first step."""
        weights = self.rounds.weights
        return weights if self.steps else weights + (1 - weights) * abs(1 - 2 * self._rate)

    @property
    def goes_on(self) -> bool:
        """These steps fall short, so one more follows the first that is not clear."""
        signal = max(step.signal for step in self.steps[-2:])
        return len(self.steps) < 2 or signal > policy.STANDS_OUT

    @property
    def explains_much(self) -> bool:
        """A misplaced row keeps its whole residual however good the model."""
        return False

    @property
    def usual_clip(self) -> float:
        """It holds the greatest residual. The frame lengthens rows as the curvature falls."""
        length = math.sqrt(self.noise.size) / float(np.linalg.norm(self.rounds.frame.root[-1]))
        return 4 * length * (1 if self.steps else max(self._rate, 1 - self._rate))

    @property
    def excess_loss(self) -> float:
        """Half of what the last step's noise adds to the log loss, over that of constant odds.

        Labels say less than numbers do, so short tables would otherwise all be refused.
        """
        entropy = -sum(part * math.log(part) for part in (self._rate, 1 - self._rate))
        return self.steps[-1].error ** 2 / (16 * entropy)

    def _discriminant(self, step: Step) -> Floats:
        """The move from constant log odds to those of two normal classes with one covariance.

        Its slopes are a Newton step's, over the part of the labels' variance that is unexplained.
        """
        frame, rate = self.rounds.frame, self._rate
        constant = frame.root[-1] / np.linalg.norm(frame.root[-1])
        slopes = step.gradient - constant * (step.gradient @ constant)
        square = max(float(slopes @ slopes), 1e-300)
        factor = max(1 - max(len(slopes) - 3, 0) * step.noise**2 / square, 0)
        explained = min(factor**2 * square / 4, policy.MOST_EXPLAINED)
        move = frame.whitening.T @ slopes * factor / (1 - explained)
        move[-1] -= (0.5 - rate) * explained / (1 - explained) / (rate * (1 - rate))
        return np.asarray(move)
