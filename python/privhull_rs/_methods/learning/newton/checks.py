"""What is asked of a model after its last step, so that a fit that fell short is refused."""

import math
from fractions import Fraction

import numpy as np

from ...._domain import policy
from ..fits import Trouble
from .descent import Descent
from .forecast import part_left

# A row's *harm* is its squared error less a constant model's. Least squares itself often does
# nearly half of this much.
_LEAST_HARM = (policy.LEAST_FAR / 2) ** 2
_PARTS = 16
# A good model has a few such rows too, so their sum needs a wider margin than a plain count.
_WILD_ALARM, _FEWEST_WILD = Fraction(1, 20_000), 5


def share_to_keep(descent: Descent) -> float:
    """What the steps must leave for the last measurement of `trouble_with`."""
    noise, cost = descent.noise, descent.privacy.cost
    most = part_left(descent.privacy, policy.STEP_SHARES[0])
    # The numbers of rows that its counts should tell from none.
    rows = [policy.HELD * noise.carriers.min()] if noise.is_rare.any() else []
    if _harm(descent, most) > _LEAST_HARM:
        rows.append(policy.MOST_LOSS * noise.rows / policy.LEAST_FAR**2)
    if descent.design.logistic or not rows:
        return 0
    needed = cost.share_for_deviation(min(rows) / policy.STANDS_OUT)
    return min(max(needed, policy.LEAST_SHARE), most)


def share_for_stragglers(descent: Descent) -> float:
    """What the steps must leave for `_has_stragglers`."""
    needed = descent.privacy.cost.share_for_deviation(_costly_rows(descent) / 2 / policy.STANDS_OUT)
    most = min(policy.CHECK_SHARE, part_left(descent.privacy, policy.SIDE_SHARE))
    return 0 if descent.design.logistic else min(max(needed, policy.LEAST_SHARE), most)


def trouble_with(descent: Descent, for_stragglers: float, may_measure: bool) -> Trouble | None:
    """The last measurement, of the likelier fault, may spend all that is left."""
    if not descent.excess_loss < policy.MOST_LOSS:
        return Trouble.COLLINEAR if descent.rounds.thinnest < 0.5 else Trouble.FEW_ROWS
    if for_stragglers and _has_stragglers(descent, for_stragglers):
        return Trouble.RARE_FEATURE
    if not may_measure:
        return None
    # A rare feature is suspect unless its rows are seen not to lean.
    (leans, noises), share = descent.leans, part_left(descent.privacy)
    leans = np.sign(leans) * (np.abs(leans) + noises) * descent.noise.is_rare
    if np.abs(leans).max(initial=0) > policy.HELD:
        j = int(np.abs(leans).argmax())
        return Trouble.RARE_FEATURE if _misses(descent, j, np.sign(leans[j]), share) else None
    return Trouble.FAR_ROWS if _predicts_wildly(descent, share) else None


def _has_stragglers(descent: Descent, share: float) -> bool:
    """Whether the last step left many rows far behind, on its way.

    A rare group need have no column of its own: the reference level of some dummies has none.
    """
    design, step, privacy = descent.design, descent.steps[-1], descent.privacy
    if not step.is_long:
        return False
    way = descent.rounds.frame.whitening.T @ step.gradient / np.linalg.norm(step.gradient)
    places = design.scores(way)
    behind = design.residuals(descent.model) * np.sign(places)
    rows = int(((np.abs(places) > policy.STRAGGLER_PLACE) & (behind > policy.STRAGGLER_MISS)).sum())
    least = max(_costly_rows(descent), (privacy.cost * Fraction(share)).margin(policy.FALSE_ALARM))
    return privacy.noisy_count("stragglers", share, rows) > least


def _costly_rows(descent: Descent) -> float:
    """The stragglers that add `policy.MOST_LOSS` to the loss."""
    return policy.MOST_LOSS * descent.noise.rows / policy.STRAGGLER_MISS**2


def _misses(descent: Descent, j: int, side: float, share: float) -> bool:
    """Whether many rows of the rare feature ``j`` still lie far to that side of the model."""
    design, noise = descent.design, descent.noise
    # About the size of its cells in the rows that have it, and the residual there that costs much.
    usual = math.sqrt(noise.rows / noise.carriers[j])
    costly = math.sqrt(policy.MOST_LOSS) * usual
    limit = np.clip(descent.steps[-1].clip / math.sqrt(noise.size), costly / 4, costly)
    cells, residuals = design.columns[j] * side, design.residuals(descent.model)
    missed = int(((np.abs(cells) > usual / 4) & (residuals * np.sign(cells) > limit)).sum())
    count = descent.privacy.noisy_count("missed rows", share, missed)
    return bool(count > policy.HELD * noise.carriers[j])


def _predicts_wildly(descent: Descent, share: float) -> bool:
    """Whether the model is far worse than a constant in more rows than noise could explain.

    The steps hardly weigh a row beyond the reach, so they cannot see that.
    """
    design, limit = descent.design, max(_harm(descent, share), _LEAST_HARM)
    harms = np.square(design.residuals(descent.model)) - np.square(design.targets)
    # A row counts in whole parts, up to one for a harm of ``limit``.
    parts = (np.minimum(harms[harms > _LEAST_HARM / 2] / limit, 1) * _PARTS).astype(np.int64)
    privacy = descent.privacy
    margin = (privacy.cost * Fraction(share)).for_rows(_PARTS).margin(_WILD_ALARM)
    wild = privacy.noisy_count("wild predictions", share, int(parts.sum()), _PARTS)
    return wild > max(margin, _PARTS * _FEWEST_WILD)


def _harm(descent: Descent, share: float) -> float:
    """The harm at which the fewest rows that a count can show make twice `MOST_LOSS`."""
    visible = (descent.privacy.cost * Fraction(share)).margin(policy.FALSE_ALARM) + 1
    return 2 * policy.MOST_LOSS * descent.noise.rows / visible
