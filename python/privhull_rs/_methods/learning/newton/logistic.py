"""What the classifier does differently.

Its loss is taken four times, so that the curvature at even odds is 1, like that of squares.
"""

import math

import numpy as np
from numpy.typing import NDArray

from ...._domain import policy
from ...._privacy import PrivacyFilter
from ..fits import Floats, Trouble
from . import checks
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
        self.model[-1] = self.constant = math.log(rate / (1 - rate))
        self._flatness, self._is_renewed = 1.0, False
        self._flatten()

    def approach(self, kept: float) -> None:
        """On a short table, a cheap first step would be all noise, so the last is the only one."""
        share = part_left(self.privacy, policy.STEP_SHARES[0])
        error = self.noise.worth(share) * self.usual_clip / self.noise.rows
        if error < policy.MOST_FIRST_ERROR * self._curvature_root or self._for_intervals:
            super().approach(kept)

    def early_step(self, share: float) -> None:
        # Noise worth under a row buys nothing, so a great cost buys more steps.
        super().early_step(
            min(share, max(self.noise.share_for_worth(1), policy.SIDE_SHARE * share))
        )
        # Newton's steps steepen almost separable classes by only a half, and with far more noise.
        for _ in range(policy.DOUBLINGS * (self.steepness > policy.STEEP)):
            if not checks.doubling_gains(self, part_left(self.privacy, policy.DOUBLING_SHARE)):
                break
            self.model = 2 * self.model
            self.model[-1] -= self.pivot
        self._flatten()

    def step(self, share: float, most_error: float, is_weighted: bool = True) -> None:
        renewal = policy.RENEWAL_SHARE * share
        self._is_renewed = bool(self.steps) and self.noise.norm(renewal) < policy.ROUND_NORM
        if self._is_renewed:
            # The few rows near the boundary now carry the curvature, so they need a longer reach.
            roots, longer = self.design.roots(self.model), math.sqrt(self._lengthening)
            self.rounds.whiten(renewal, roots, policy.EIGENVALUE_FLOOR, longer)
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
    def steepness(self) -> float:
        """The rarer a class, the less spread it takes to set it apart."""
        return self.spread / math.sqrt(self._curvature_root)

    @property
    def doubt(self) -> float:
        """Steep log odds rest on the few rows near the boundary. Only a renewed frame fits them."""
        steepness = min(self.steepness, policy.VERY_STEEP) / policy.SURE_STEEPNESS
        return 1 if self._is_renewed else max(steepness, 1)

    @property
    def too_few(self) -> Trouble:
        is_rare = min(self._rate, 1 - self._rate) < policy.FEW_CARRIERS
        return Trouble.RARE_CLASS if is_rare else Trouble.FEW_ROWS

    @property
    def pivot(self) -> float:
        """The rows that decide the fit lie between even odds and the constant ones."""
        return policy.PIVOT * self.constant

    @property
    def explains_much(self) -> bool:
        """A misplaced row keeps its whole residual however good the model."""
        return False

    @property
    def usual_clip(self) -> float:
        """It holds the greatest residual at the start, and later most of those that are great."""
        residual = policy.LATER_RESIDUAL if self.steps else max(self._rate, 1 - self._rate)
        return 4 * residual * math.sqrt(self.noise.size) * self._lengthening

    @property
    def constant_loss(self) -> float:
        return -2 * self.noise.rows * sum(p * math.log(p) for p in (self._rate, 1 - self._rate))

    @property
    def _lengthening(self) -> float:
        """The frame lengthens rows as the curvature falls."""
        return 1 / float(np.linalg.norm(self.rounds.frame.root[-1]))

    def _flatten(self) -> None:
        """Gives the frame, at no cost, the fall in curvature that normal scores would have.

        A rare class gets less of it: its boundary lies far out, where a step would overshoot.
        """
        root = self._curvature_root
        flatness = root / (1 + self.spread**2 * math.pi / 8) ** (root / 4)
        self.rounds.flatten(flatness / self._flatness)
        self._flatness = flatness

    def _discriminant(self, step: Step) -> Floats:
        """The move from constant log odds to those of two normal classes with one covariance.

        Its slopes are a Newton step's, over the part of the labels' variance that is unexplained.
        """
        frame, rate = self.rounds.frame, self._rate
        constant = frame.root[-1] / np.linalg.norm(frame.root[-1])
        slopes = step.gradient - constant * (step.gradient @ constant)
        square = max(float(slopes @ slopes), 1e-300)
        factor = max(1 - max(len(slopes) - 3, 0) * step.noise**2 / square, 0)
        move = self._tempered(frame.whitening.T @ slopes * factor)
        explained = min(float(np.square(move @ frame.root).sum()) / 4, policy.MOST_EXPLAINED)
        move /= 1 - explained
        move[-1] -= (0.5 - rate) * explained / (1 - explained) / (rate * (1 - rate))
        return np.asarray(move)

    def _tempered(self, move: Floats) -> Floats:
        """Cuts a move from constant odds where it takes a rare feature's rows far past even odds.

        Those rows are not normal, and later steps would hardly bring them back.
        """
        noise, most = self.noise, abs(self.model[-1]) + policy.PAST_EVEN
        for j in np.flatnonzero(noise.is_rare):
            column = self.first_root[j]
            slope = move @ self.first_root @ column / (column @ column)
            limit = most * math.sqrt(noise.carriers[j] / noise.rows)
            move[j] -= slope - np.clip(slope, -limit, limit)
        return move
