"""The steps that move the model.

A row's *pull* is its whitened features times its residual. Pulls are cut to a *clip*, which leaves
outside about as many rows as the noise is worth. So the model tends to the fit that is not private
as the rows grow.
"""

import math
from fractions import Fraction
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ...._domain import policy
from ..fits import Floats, Trouble
from . import measure
from .forecast import part_left
from .rounds import Rounds

# Below this, pulls are rounding errors.
_LEAST_CLIP = 1e-14
# A clip shrinks by at most this in one step, so that the draw's range still holds the last one.
_MOST_SHRINK_NATS = 7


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


class Descent:
    """A least-squares model in the design's units, which starts from the target's centre."""

    def __init__(self, rounds: Rounds) -> None:
        self.rounds, self.privacy = rounds, rounds.privacy
        self.design, self.noise = rounds.design, rounds.noise
        self.model, self.steps = np.zeros(self.noise.size), list[Step]()
        # A model times this has the usual size of its scores as its length.
        self.first_root = rounds.gauge.root
        # The score that every row has at the start.
        self.constant = self._last_share = 0.0

    def approach(self, kept: float) -> None:
        """Takes the steps before the last, while they gain much. They leave the share ``kept``."""
        self._last_share = last = policy.LAST_STEP * (part_left(self.privacy) - kept)
        while (left := part_left(self.privacy) - kept) > last:
            worth = policy.EARLY_ERROR * self.noise.rows / self.usual_clip
            least, most = (left * part for part in policy.STEP_SHARES)
            needed = self.noise.share_for_worth(worth)
            self.early_step(min(max(needed, least), most))
            # On a short table, a second early step would be mostly noise.
            if not self.goes_on or (needed > most and not self.explains_much):
                break

    def early_step(self, share: float) -> None:
        self.step(share, policy.EARLY_ERROR)

    def step(self, share: float, most_error: float, is_weighted: bool = True) -> None:
        """No clip is drawn so wide that the noise is longer than ``most_error``."""
        design, noise, rounds = self.design, self.noise, self.rounds
        residuals = design.residuals(self.model)
        pulls, weights = np.abs(residuals) * rounds.lengths, self.weights if is_weighted else 1
        clip, outside, share = self._clip(pulls * weights, share, most_error)
        # No step can fit a few such rows, but what they save lets the last check see them.
        is_lost = pulls > policy.FAR_PULL * clip
        is_lost[is_lost] = self.copies_to_decide(is_lost) < noise.unseen_rows
        factors = rounds.savings.sit_out(design.is_far | is_lost, residuals * weights, share)
        sums = design.sums(factors, rounds.frame, clip, False)
        gradient = measure.gradient(sums, share, self.privacy) * clip / noise.rows
        step = Step(self.model, gradient, noise.gradient(share) * clip / noise.rows, clip, outside)
        self.model = self.model + self.move(step)
        self.steps.append(step)

    def move(self, step: Step) -> Floats:
        """Newton's, times James and Stein's factor: a gradient of mostly noise moves little."""
        factor = 1 - max(1 - 2 / self.noise.size, 0) / max(step.signal, 1e-9) ** 2
        return self.rounds.frame.whitening.T @ step.gradient * max(factor, 0)

    def copies_to_decide(self, rows: NDArray[np.bool_] | slice = slice(None)) -> Floats:
        """For each such row, how many like it would give the exact fit a gain of `most_loss`."""
        design = self.design.of_rows(rows)
        losses = design.losses(design.scores(self.model))
        pulls = design.residuals(self.model) * self.rounds.lengths[rows]
        # In each of m such rows it gains 1 / (apart / m + 1 / loss): by their pull, up to the loss.
        apart = self.noise.rows / (np.square(pulls) * design.loss_per_square)
        half = self.most_loss / losses / 2
        copies = half + np.sqrt(half * half + self.most_loss * apart)
        # A far target also adds to a constant's loss, and so to the gain that passes.
        least = 2 * policy.MOST_LOSS * design.losses(np.full(len(losses), self.constant))
        return np.asarray(np.fmax(copies, apart / np.maximum(1 / least - 1 / losses, 0)))

    @property
    def weights(self) -> Floats:
        """As in the curvature, or a step would overshoot along the rows that were cut there."""
        return self.rounds.weights

    @property
    def goes_on(self) -> bool:
        """While the clip still shrinks, the residuals may be too far inside it to show."""
        before, last = self.steps[-2:][0], self.steps[-1]
        is_closing = math.sqrt(2) * last.clip < before.clip
        return last.signal > policy.STANDS_OUT or is_closing or self._is_held

    @property
    def spread(self) -> float:
        """About the standard deviation of the model's scores."""
        return float(np.linalg.norm(self.model[:-1] @ self.first_root[:-1, :-1]))

    @property
    def doubt(self) -> float:
        """How many times too small the check's gains may be. Those of least squares are right."""
        return 1

    @property
    def too_few(self) -> Trouble:
        """What a refusal for noise should ask for."""
        is_rare = self.design.usual_residual**2 * policy.FEW_CARRIERS > 1
        return Trouble.RARE_TARGET if is_rare else Trouble.FEW_ROWS

    @property
    def pivot(self) -> float:
        """The score that stays when the model is made steeper."""
        return 0

    @property
    def explains_much(self) -> bool:
        error = self.steps[-1].error if self.steps else 0
        return self.spread > max(policy.MUCH_EXPLAINED, 2 * error)

    @property
    def usual_clip(self) -> float:
        """It holds a usual residual at the start, or after much is explained, is the last clip."""
        if self.explains_much:
            return self.steps[-1].clip
        residual = self.design.usual_residual - policy.CLIP_MARGIN
        return max(residual, policy.CLIP_MARGIN) * math.sqrt(self.noise.size)

    @property
    def leans(self) -> tuple[Floats, Floats]:
        """How far each feature's rows pulled one way in the last step, and that figure's noise.

        Its size is about 1 if the clip cut all their pulls, and about 0 if they are fitted.
        """
        noise, step = self.noise, self.steps[-1]
        ways = self.rounds.frame.whitening[:, :-1]
        along = step.gradient @ ways / np.linalg.norm(ways, axis=0)
        # Such a row lies 1/√part out along its feature, and about 1 along each other axis.
        part = noise.carriers / noise.rows
        most = step.clip * part / np.sqrt(1 + part * (noise.size - 1))
        return along / most, step.noise / most

    @property
    def constant_loss(self) -> float:
        """About the sum of the rows' losses under the best constant.

        The target's scale is about its median, which is within a deviation of its mean.
        """
        ones = self.first_root[-1]
        mean = float(self.model @ self.first_root @ ones / (ones @ ones))
        return self.noise.rows * max(1 - mean * mean, 0.5)

    @property
    def most_loss(self) -> float:
        """By which a model may exceed the exact fit."""
        return policy.MOST_LOSS * self.constant_loss

    @property
    def _is_held(self) -> bool:
        """Whether the last clip held back a feature whose rows are too few to move the draw."""
        if not self.steps:
            return False
        leans, noises = self.leans
        is_few = self.noise.carriers < policy.CLIP_STEEPNESS * self.steps[-1].outside
        return bool((np.abs(leans) - noises > policy.HELD)[self.noise.is_rare & is_few].any())

    def _clip(self, pulls: Floats, share: float, most_error: float) -> tuple[float, float, float]:
        """The clip, the number of pulls that it should leave outside, and the rest of ``share``."""
        noise, least = self.noise, self.usual_clip
        outside = policy.CLIP_OUTSIDE * noise.worth(max(share, self._last_share))
        # At this rate, the prior moves the clip past about as many rows again.
        rate = Fraction(policy.CLIP_STEEPNESS / 2 / max(outside, 1e-3))
        cost = min(float(self.privacy.cost.share_for_range(rate)), policy.DRAW_SHARE * share)
        # Only the draw may shrink the clip: one that cuts most pulls hides the way still to go.
        widest = max(most_error * noise.rows / noise.worth(share), least)
        if self._is_held:
            least = max(least, min(self.steps[-1].clip / policy.HELD, widest))
        elif self.explains_much:
            # Before that, a clip could shrink onto the zeros of a rare outcome. It shrinks only so
            # far that half the rows of any feature outweigh the prior's liking for low clips.
            rows = noise.carriers.min(initial=noise.rows) / 2
            nats = rows * float(self.privacy.allowance.rate(Fraction(cost), 1))
            shrink = math.exp(min(nats / policy.CLIP_STEEPNESS, _MOST_SHRINK_NATS))
            least = max(least / shrink, _LEAST_CLIP)
        if widest <= least:
            return least, outside, share
        drawn = measure.draw_clip(pulls, least, outside, cost, self.privacy)
        return min(drawn, widest), outside, share - cost
