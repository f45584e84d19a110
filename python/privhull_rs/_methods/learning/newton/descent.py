"""The steps that move the model.

A row's *pull* is its whitened features times its residual. Pulls are cut to a *clip*, which leaves
outside about as many rows as the noise is worth. So the model tends to the fit that is not private
as the rows grow.
"""

import math
from typing import NamedTuple

import numpy as np

from ...._domain import policy
from ..fits import Floats
from . import measure
from .forecast import part_left
from .rounds import Rounds

# Below this, pulls are rounding errors.
_LEAST_CLIP = 1e-14


class Step(NamedTuple):
    """A noisy mean gradient in the frame, at the model ``start``."""

    start: Floats
    gradient: Floats
    # The deviation of the noise in each entry.
    noise: float
    clip: float
    # The number of pulls that the clip was meant to leave outside.
    outside: float

    @property
    def error(self) -> float:
        """About the length of the noise."""
        return self.noise * math.sqrt(len(self.gradient))

    @property
    def signal(self) -> float:
        """The gradient's length over that of its noise. A step is *clear* if this is high."""
        return float(np.linalg.norm(self.gradient / self.error))

    @property
    def is_long(self) -> bool:
        """Whether the step was a large part of the target's scale, even without its noise."""
        return self.error**2 * (self.signal**2 - 1.5) > policy.LONG_STEP**2


class Descent:
    """A model in the design's units.

    A classifier starts from the released ``rate`` of its second class. The logistic loss is taken
    four times, so that its curvature at even odds is 1, like that of squares.
    """

    def __init__(self, rounds: Rounds, rate: float) -> None:
        self.rounds, self.privacy, self._rate = rounds, rounds.privacy, rate
        self.design, self.noise = rounds.design, rounds.noise
        self.model, self.steps = np.zeros(self.noise.size), list[Step]()
        # A model times this has the usual size of its scores as its length.
        self._first_root = rounds.gauge.root
        if self.design.logistic:
            self.model[-1] = math.log(rate / (1 - rate))
            rounds.flatten(self._curvature_root)

    def approach(self, reserved: float, for_intervals: bool) -> None:
        """Takes the steps before the last: up to two, and more while they gain much."""

        def part(share: float) -> float:
            return share * (part_left(self.privacy) - reserved)

        noise, logistic = self.noise, self.design.logistic
        share, kept = policy.STEP_SHARES[noise.is_ample], part(policy.LAST_STEP)
        # On a short table, a cheap step would be mostly noise.
        error = noise.gradient(part(share)) * math.sqrt(noise.size) / noise.rows
        error *= self._expected_clip()[0]
        if (
            logistic
            and error > policy.SINGLE_STEP_NOISE * self._curvature_root
            and not for_intervals
        ):
            return
        is_short = error > policy.SHORT_NOISE * (4 if logistic else 1)
        self.step(part(policy.SHORT_STEP if is_short else share))
        first = self.steps[0]
        is_leaning = bool((np.abs(self.leans(first)) > policy.CREEPS * first.clip).any())
        goes_on = logistic or first.signal > policy.CLEAR_SIGNAL or is_leaning
        goes_on = goes_on or self.rounds.thinnest < policy.DOUBTFUL_EIGENVALUE
        while goes_on and not is_short and part(1) > kept:
            self.step(part(share))
            before, last = self.steps[-2:]
            # Logistic steps fall short, so one more follows the first that is not clear.
            is_clear = (before.signal / 2 if logistic else last.signal) > policy.CLEAR_SIGNAL
            # Where the fit is nearly exact, the residuals may be far inside the clip.
            is_closing = before.clip >= last.clip * (
                1 if last.clip < policy.NEARLY_EXACT * first.clip else 2
            )
            goes_on = is_clear or last.is_long or is_closing or self._is_creeping
            goes_on = goes_on or bool(self.onward(last).any())

    def step(self, share: float, for_intervals: bool = False) -> None:
        design, noise, rounds, size = self.design, self.noise, self.rounds, self.noise.size
        renewal = policy.RENEWAL_SHARE * share
        # The logistic loss's curvature falls as the model moves, so an old one is safe but slow.
        if design.logistic and self.steps and noise.norm(renewal) < policy.ROUND_NORM:
            rounds.whiten(design.roots(self.model), renewal, is_last=True)
            share -= renewal
        weights: Floats | float = 1 if for_intervals else rounds.weights
        if design.logistic and not self.steps:
            # A rare class lies far out, where the weights would hide it.
            weights = weights + (1 - weights) * abs(1 - 2 * self._rate)
        residuals = design.residuals(self.model) * weights
        clip, outside, share = self._clip(np.abs(residuals) * rounds.lengths, share, for_intervals)
        sums = design.sums(residuals, rounds.frame, clip, False)
        gradient = measure.gradient(sums, share, self.privacy) * clip / noise.rows
        step = Step(self.model, gradient, noise.gradient(share) * clip / noise.rows, clip, outside)
        # James and Stein's factor: a gradient that is mostly noise moves the model little.
        factor = max(1 - max(size - 2, 0) / size / max(step.signal, 1e-9) ** 2, 0)
        move = rounds.frame.whitening.T @ (
            factor * gradient + (policy.ONWARD_STEP - factor) * self.onward(step)
        )
        if design.logistic and not self.steps:
            move = self._discriminant(step)
        elif design.logistic:
            # Where the loss is nearly flat, a whole Newton step can overshoot without limit.
            most = max(policy.MOST_LOG_ODDS, policy.MOST_GROWTH * self._spread)
            move *= most / max(float(np.linalg.norm(move @ self._first_root)), most)
        self.model = self.model + move
        self.steps.append(step)

    def onward(self, step: Step) -> Floats:
        """The clearest part of a gradient that leads further along a direction that may be thin.

        It is 0 unless it stands out of the noise. Rare features only look thin, so have no part.
        """
        frame, noise = self.rounds.frame, self.noise
        if not len(self.rounds.doubtful) or not step.start[:-1].any():
            return np.zeros(noise.size)
        rare = np.linalg.qr(
            frame.whitening[:, :-1][:, noise.carriers < policy.FEW_CARRIERS * noise.rows]
        ).Q
        ways = self.rounds.doubtful @ frame.root
        # Each axis, turned the way that the model has come along it, and then all of them together.
        ways *= (ways @ (step.start @ frame.root) / (ways**2).sum(axis=1))[:, None]
        ways = np.vstack([ways, ways.sum(axis=0)])
        ways /= np.linalg.norm(ways, axis=1)[:, None]
        along = ways @ (step.gradient - rare @ (step.gradient @ rare))
        return np.asarray(
            ways[along.argmax()] * along.max() * (along.max() > policy.ONWARD * step.noise)
        )

    def leans(self, step: Step) -> Floats:
        """For each feature, about the mean pull of its rows along it."""
        ways = self.rounds.frame.whitening[:, :-1]
        along = step.gradient @ ways / np.linalg.norm(ways, axis=0)
        return np.asarray(along * self.noise.rows / self.noise.carriers)

    @property
    def _is_creeping(self) -> bool:
        """Whether some feature's rows pull onward at the clip, and not much less than before."""
        if len(self.steps) < 2:
            return False
        before, last = (self.leans(step) * np.sign(self.model[:-1]) for step in self.steps[-2:])
        return bool((last > policy.CREEPS * np.maximum(self.steps[-1].clip, 0.7 * before)).any())

    @property
    def _spread(self) -> float:
        """About the standard deviation of the model's scores."""
        return float(np.linalg.norm(self.model[:-1] @ self._first_root[:-1, :-1]))

    @property
    def _curvature_root(self) -> float:
        return 2 * math.sqrt(self._rate * (1 - self._rate))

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

    def _clip(self, pulls: Floats, share: float, for_intervals: bool) -> tuple[float, float, float]:
        """The clip, the number of pulls that it should leave outside, and the rest of ``share``."""
        noise, (least, expected) = self.noise, self._expected_clip()
        worth = noise.gradient(share) * math.sqrt(noise.size)
        if for_intervals:
            widest, (outside, error) = math.inf, np.multiply(worth, policy.SURE_CLIP)
        else:
            is_far = not self.steps or self.steps[-1].is_long or self._is_creeping
            widest = policy.MOST_STEP_NOISE[is_far] * noise.rows / worth
            outside, error = np.multiply(worth * noise.leniency, policy.CLIP)
            if self._is_creeping:
                least = expected = max(
                    least, min(policy.CREEP_GROWTH * self.steps[-1].clip, widest)
                )
        if widest < 1.2 * least:
            return least, outside, share
        cost = noise.share_for_limit(error, share)
        drawn = measure.draw_limit(pulls, expected, outside, cost, self.privacy)
        return min(max(drawn, least), widest), outside, share - cost

    def _expected_clip(self) -> tuple[float, float]:
        """The least clip, and the one to start its draw from.

        Until the steps have explained much of the target, the clip holds a usual residual.
        Otherwise it could shrink onto the zeros of a rare outcome, and drag the model after it.
        """
        spread = 0 if self.design.logistic else self._spread
        if spread > policy.MUCH_EXPLAINED and spread > 2 * (last := self.steps[-1]).error:
            # Only a clear step can have shrunk the residuals much.
            expected = last.clip / float(np.clip(last.signal**2 / 4, *policy.CLIP_SHRINKS))
            return max(expected / 2, _LEAST_CLIP), expected
        residual = max(self.design.usual_residual - policy.CLIP_MARGIN, policy.CLIP_MARGIN)
        if self.design.logistic:
            # The frame lengthens every row as the curvature falls.
            residual /= float(np.linalg.norm(self.rounds.frame.root[-1]))
            residual *= 1 if self.steps else policy.FIRST_CLIP * max(self._rate, 1 - self._rate)
        return residual * math.sqrt(self.noise.size), residual * math.sqrt(self.noise.size)
