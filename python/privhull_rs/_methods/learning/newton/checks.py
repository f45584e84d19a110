"""What is asked of a model after its last step, so that a fit that fell short is refused."""

import math
from fractions import Fraction

import numpy as np

from ...._domain import policy
from ..fits import Floats
from .descent import Descent
from .forecast import part_left


def stops_short(descent: Descent) -> bool:
    """Whether much is left to gain along a direction that is still rather thin in the frame."""
    onward = np.linalg.norm(descent.onward(descent.steps[-1]))
    # The test passed, so it has more likely erred upwards.
    size = 0.75 * min(descent.rounds.thinnest, 1)
    left = (onward * max(1 - policy.ONWARD_STEP * size, 0)) ** 2 / size
    return bool(left > policy.MOST_LEFT * (4 if descent.design.logistic else 1))


def share_for_missed(descent: Descent) -> float:
    """What the steps must leave for `misses_a_feature`."""
    if descent.design.logistic or descent.noise.size == 1:
        return 0
    needed = descent.privacy.cost.share_for_deviation(policy.MISSED_NOISE * descent.noise.rarest)
    least, most = (part_left(descent.privacy, part) for part in policy.MISSED_SHARES)
    return min(max(needed, least), most)


def misses_a_feature(descent: Descent) -> bool:
    """Whether many rows of some feature still lie far to one side of the model. Spends the rest.

    A clip can cut every pull of a rare feature, which then creeps towards its coefficient. The
    last gradient says which feature is the likeliest, and a noisy count of its rows decides.
    """
    design, noise, last = descent.design, descent.noise, descent.steps[-1]
    leans = descent.leans(last)
    j = int(np.abs(leans).argmax())
    # About the size of the feature's cells, in the rows that have it.
    usual = math.sqrt(noise.rows / noise.carriers[j])
    sizes = last.clip / math.sqrt(noise.size), design.usual_residual
    limit = max(
        np.multiply(sizes, policy.MISSED_RESIDUALS).min(), math.sqrt(policy.MISSED_LOSS) * usual
    )
    cells, residuals = design.columns[j] * np.sign(leans[j]), design.residuals(descent.model)
    missed = int(((np.abs(cells) > usual / 4) & (residuals * np.sign(cells) > limit)).sum())
    count = descent.privacy.noisy_count("missed rows", part_left(descent.privacy), missed)
    return bool(
        count > policy.MISSED_ROWS * noise.carriers[j]
        and abs(leans[j]) > policy.MISSED_LEAN * last.clip
    )


def has_mistyped_rows(descent: Descent) -> bool:
    """Whether some rows break a relation between features that the others keep almost exactly."""
    privacy, whitening = descent.privacy, descent.rounds.frame.whitening
    _, stretches, directions = np.linalg.svd(whitening)
    fragile = (stretches[:, None] * directions)[stretches**2 * policy.FRAGILE > 1]
    needed = privacy.cost.share_for_deviation(policy.MISTYPED_NOISE * descent.noise.rows)
    share = min(max(needed, 1e-3), part_left(privacy, policy.MISTYPED_SHARE))
    if descent.design.logistic or not len(fragile) or needed > 2 * share:
        return False
    is_far = np.any(
        [np.abs(descent.design.scores(way)) > policy.MISTYPED for way in fragile], axis=0
    )
    # Rows that keep their weight are fitted like any others.
    is_far &= descent.rounds.weights < 0.5

    def stands_out(share: float, chance: Fraction) -> bool:
        margin = max((Fraction(share) * privacy.cost).margin(chance), policy.STANDS_OUT)
        return privacy.noisy_count("mistyped rows", share, int(is_far.sum())) > margin

    # The noises are independent, so the chances of their false alarms multiply.
    return stands_out(share, policy.MISTYPED_CHANCE) and stands_out(
        share, policy.FALSE_ALARM / policy.MISTYPED_CHANCE
    )


def allowing_for_mistyped(descent: Descent) -> Floats | None:
    """The model as a ridge shrinks it, or ``None`` unless the other rows lose next to nothing.

    Mistyped rows act on least squares like a ridge. The steps hardly weigh them, and so end with
    great slopes that cancel in every row but those.
    """
    root, model = descent.rounds.frame.root, descent.model
    moment, ridge = root @ root.T, np.diag([policy.MISTYPED_VARIANCE] * (len(model) - 1) + [0])
    shrunk = np.asarray(np.linalg.solve(moment + ridge, moment @ model), float)
    return shrunk if np.sum(((model - shrunk) @ root) ** 2) < policy.MISTYPED_LOSS else None
