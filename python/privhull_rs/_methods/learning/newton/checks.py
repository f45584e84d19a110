"""What is asked of a model after its last step, so that a fit that fell short is refused.

A *rival* is another model, made of released values. Its *gain* in a row is the loss that it saves
there. No rival has a positive sum of gains on least squares, or on the likeliest log odds.
"""

import math
from fractions import Fraction

import numpy as np

from ...._domain import policy
from ..fits import Floats, Trouble
from .descent import Descent
from .forecast import part_left

# A row's gain is cut to a range, and counted in these parts of its width.
_PARTS = 2**30


def share_to_keep(descent: Descent) -> float:
    """What the steps must leave for `trouble_with`."""
    privacy, far = descent.privacy, _most_gain(descent) / policy.LEAST_FAR**2
    rows = min(far, policy.HELD * descent.noise.carriers.min(initial=np.inf))
    keen = privacy.cost.share_for_deviation(rows / policy.STANDS_OUT)
    needed = privacy.cost.share_for_deviation(
        policy.END_NOISE * _most_gain(descent), policy.GAIN_WIDTH
    )
    cheap, most = (part_left(privacy, part) for part in policy.END_SHARES)
    return min(max(min(max(keen, policy.CHECK_SHARE), cheap), needed), most)


def trouble_with(descent: Descent, share: float) -> Trouble | None:
    """One noisy number, the greatest gain of any rival, costs no more than one rival's would."""
    missed = Trouble.MISSED_ODDS if descent.design.logistic else Trouble.MISSED_ROWS
    if not descent.excess_loss() < policy.MOST_LOSS[descent.design.logistic]:
        if descent.rounds.thinnest < 0.5:
            return Trouble.COLLINEAR
        return missed if descent.steps[-1].signal > policy.STANDS_OUT else Trouble.FEW_ROWS
    if not descent.noise.can_vouch(share, descent.constant_loss, descent.steepness):
        return missed
    design, privacy, (low, high) = descent.design, descent.privacy, _range(descent, share)
    scores, passing = design.scores(descent.model), _most_gain(descent) / (high - low) * _PARTS
    losses = design.losses(scores)

    def if_fair(total: int, gains: Floats) -> int:
        """A cut can hide a few great losses. So a total refuses only if a wider cut gains too."""
        return min(total, int(passing) + _total(gains / policy.WIDER_CUT, low, high))

    constant, spread = design.scores(descent.steps[0].start), max(descent.spread, 1)
    usual, totals = max(policy.USUAL_GAIN * spread, (high - low) / 8), []

    def great(gains: Floats) -> int:
        """The great gains alone. Once cut, they could hide behind small losses in many rows."""
        return _total(gains - usual - policy.USUAL_PART * losses, 0, high - low)

    # The steps hardly weigh a far row, so the model may predict it worse than a constant does.
    gains, distances = losses - design.losses(constant), np.abs(scores - constant)
    for spreads in policy.FAR_SCORES:
        gains = np.where(distances <= spreads * spread, 0, gains)
        totals.append(if_fair(great(gains), gains))
    if design.logistic:
        # So many scores so far out are those of a code such as -999, though half are right by luck.
        is_wild = distances > policy.FAR_SCORES[-1] * spread
        totals.append(_total(np.where(is_wild, policy.GAIN_WIDTH, 0), 0, high - low))
        # A doubling may have gone too far. Halving has the opposite gains, so the opposite range.
        totals.append(_total(losses - design.losses((scores + descent.pivot) / 2), -high, -low))
    for way in _ways(descent, scores):
        for move in policy.RIVAL_MOVES[design.logistic]:
            gains = losses - design.losses(scores + move * way)
            totals.append(if_fair(max(_total(gains, low, high), great(gains)), gains))
    greatest = privacy.noisy_count("rival models", part_left(privacy), max(totals), _PARTS)
    return missed if greatest > passing else None


def doubling_gains(descent: Descent, share: float) -> bool:
    """Whether the model seems to be better if it is twice as steep."""
    design, scores = descent.design, descent.design.scores(descent.model)
    low, high = _range(descent, share)
    low = min(low, -policy.MISLABELLED_LOSS)
    total = _total(design.losses(scores) - design.losses(2 * scores - descent.pivot), low, high)
    gain = descent.privacy.noisy_count("steeper log odds", share, total, _PARTS) / _PARTS
    return gain > descent.privacy.cost.deviation(share) * (descent.spread < policy.VERY_STEEP)


def _ways(descent: Descent, scores: Floats) -> list[Floats]:
    """The changes of the scores along which the steps may have stopped short."""
    design, whitening = descent.design, descent.rounds.frame.whitening
    gradient = descent.steps[-1].gradient
    onward = gradient @ whitening / max(math.hypot(*gradient), 1e-300)
    # A rare group need have no column: the reference level of some dummies is a thin direction.
    thinnest = np.linalg.svd(whitening).U[:, 0] @ whitening
    thin = [design.scores(thinnest), *design.columns[:-1][descent.noise.is_rare]]
    return [scores - descent.pivot, design.scores(onward), *thin, *(-way for way in thin)]


def _total(gains: Floats, low: float, high: float) -> int:
    """One row changes it by at most `_PARTS`, since the range holds 0. A NaN counts as ``high``."""
    unit = (high - low) / _PARTS
    parts, least = (np.fmax(np.fmin(gains, high), low) / unit).astype(np.int64), int(low / unit)
    return int(np.minimum(parts, least + _PARTS).sum())


def _range(descent: Descent, share: float) -> tuple[float, float]:
    """That of one row's gain. As the noise falls it widens, so that ever fewer gains are cut."""
    cost = (descent.privacy.cost * Fraction(share)).for_rows(_PARTS)
    # What noise seldom reaches, in rows. The floor keeps the parts fine at any cost.
    safe = max(cost.margin(policy.FALSE_ALARM) / _PARTS, 1e-3)
    spare = max(_most_gain(descent) / safe / policy.GAIN_WIDTH, 1) ** policy.WIDENING
    high = policy.HIGH_GAIN[descent.design.logistic] + (spare - 1) * policy.GAIN_WIDTH / 2
    return high - spare * policy.GAIN_WIDTH, high


def _most_gain(descent: Descent) -> float:
    return policy.MOST_GAIN[descent.design.logistic] * descent.constant_loss
