"""What is asked of a model after its last step, so that a fit that fell short is refused.

A *rival* is another model, made of released values. Its *gain* in a row is the loss that it saves
there. Each sum below measures what some rival would gain, in units that one row changes by at most
`PARTS`. So one noisy number, the greatest of them, costs no more than one sum would.
"""

import math
from fractions import Fraction
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ...._domain import policy
from ...._native.moments import UNIT
from ..fits import Trouble
from .descent import Descent
from .forecast import part_left
from .measure import PARTS, cut_sum


class _Limit(NamedTuple):
    """A row's gain is cut to a range. A sum passes up to that range's width in so many rows."""

    low: float
    high: float
    rows: float

    @classmethod
    def of(cls, descent: Descent, share: float) -> "_Limit":
        """As few rows as the noise allows, so that the range grows with the table."""
        cost = (descent.privacy.cost * Fraction(share)).for_rows(PARTS)
        # What noise seldom reaches. At a huge cost, the rounding of the pulls matters more.
        safe = max(cost.margin(policy.FALSE_ALARM) / PARTS, 2 * descent.noise.rows / UNIT)
        most = policy.MOST_GAIN * descent.constant_loss
        low, high = policy.LEAST_GAINS[descent.design.logistic]
        width = max(most / safe, high - low)
        return cls((low + high - width) / 2, (low + high + width) / 2, most / width)

    @property
    def passing(self) -> int:
        return int(self.rows * PARTS)


def trouble_with(descent: Descent) -> Trouble | None:
    """It spends all that is left."""
    design, noise, rounds = descent.design, descent.noise, descent.rounds
    share = part_left(descent.privacy)
    missed = Trouble.MISSED_ODDS if design.logistic else Trouble.MISSED_ROWS
    too_few = descent.too_few
    if not rounds.seems_round:
        missed = too_few = Trouble.COLLINEAR
    # The frame stretches a long-tailed feature too far, so the noise is judged in the gauge.
    error = descent.steps[-1].noise * np.linalg.norm(rounds.frame.whitening @ rounds.gauge.root)
    from_noise = error**2 * design.loss_per_square * noise.rows
    if not from_noise < descent.most_loss:
        return too_few
    if not noise.can_vouch(share, descent.constant_loss / descent.doubt):
        return missed if noise.can_vouch(share, descent.constant_loss) else too_few
    limit = _Limit.of(descent, share)
    sums = [
        _pulling(descent, limit),
        _deciding(descent, rounds.savings.spend(share, PARTS), limit),
        *_rivals(descent, limit),
    ]
    if rounds.unproved:
        sums.append(limit.passing + rounds.shortfall(rounds.unproved, share))
    greatest = descent.privacy.noisy_count("rival models", share, max(sums), PARTS)
    return missed if greatest > limit.passing else None


def doubling_gains(descent: Descent, share: float) -> bool:
    """Whether the model seems to be better if it is twice as steep."""
    design, scores = descent.design, descent.design.scores(descent.model)
    low, high, _ = _Limit.of(descent, share)
    gains = design.losses(scores) - design.losses(2 * scores - descent.pivot)
    total = cut_sum(gains, min(low, -policy.MISLABELLED_LOSS), high)
    gain = descent.privacy.noisy_count("steeper log odds", share, total, PARTS) / PARTS
    return gain > descent.privacy.cost.deviation(share) * (descent.spread < policy.VERY_STEEP)


def _pulling(descent: Descent, limit: _Limit) -> int:
    """The length of the gradient, which shows what a further step would gain in any direction.

    Its clip is far wider than a step's, so it sees the pulls that the steps have cut.
    """
    design, turns = descent.design, descent.privacy.neighbours.sensitivity
    gain = policy.STEP_GAIN * descent.most_loss
    longest = math.sqrt(gain * descent.noise.rows / design.loss_per_square) / descent.doubt
    residuals = design.residuals(descent.model)
    # A replaced pull can turn right round, so it then counts half.
    gradient = design.sums(residuals, descent.rounds.frame, longest / limit.rows / turns, False)
    return math.isqrt(sum(x * x for x in gradient.first)) * (PARTS // (turns * UNIT))


def _deciding(descent: Descent, most: NDArray[np.int64], limit: _Limit) -> int:
    """Counts the rows that lie far out and are badly predicted, such as those with a code of -999.

    If m rows like it would decide the exact fit, one counts as ``limit.rows / m``, up to ``most``.
    """
    counts = limit.rows / descent.copies_to_decide()
    # Ordinary rows are many, so small counts fade to nothing.
    counts *= np.clip((counts - policy.LEAST_DECIDING) / (1 - policy.LEAST_DECIDING), 0, 1)
    return int(np.fmin(counts * PARTS, most).astype(np.int64).sum())


def _rivals(descent: Descent, limit: _Limit) -> list[int]:
    """Their gains, along the ways in which the frame may be too thin for the gradient to show."""
    design, whitening, (low, high, _) = descent.design, descent.rounds.frame.whitening, limit
    losses = design.losses(scores := design.scores(descent.model))
    # A rare group need have no column: the reference level of some dummies is a thin direction.
    thinnest = np.linalg.svd(whitening).U[:, 0] @ whitening
    thin = [design.scores(thinnest), *design.columns[:-1][descent.noise.is_rare]]
    sums = []
    for way in [scores - descent.pivot, *thin, *(-way for way in thin)]:
        for move in policy.RIVAL_MOVES[design.logistic]:
            gains = losses - design.losses(scores + move * way)
            # A cut can hide a few great losses. So a sum refuses only if a wider cut gains too.
            wider = limit.passing + cut_sum(gains / policy.WIDER_CUT, low, high)
            sums.append(min(cut_sum(gains, low, high), wider))
    if design.logistic:
        # So many scores so far out are those of a code such as -999, though half are right by luck.
        is_wild = np.abs(scores - descent.constant) > policy.WILD_SCORE * max(descent.spread, 1)
        sums.append(cut_sum(np.where(is_wild, policy.WILD_GAIN, 0), 0, high - low))
        # A doubling may have gone too far. Halving has the opposite gains, so the opposite range.
        sums.append(cut_sum(losses - design.losses((scores + descent.pivot) / 2), -high, -low))
    return sums
