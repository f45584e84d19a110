"""One whole fit: count, scale, descend, and put the answer in the data's units."""

from dataclasses import replace
from fractions import Fraction

import numpy as np
from numpy.typing import NDArray

from ...._domain import policy
from ...._privacy import PrivacyFilter
from ...goal import Goal
from ..fits import Estimate, Floats, Trouble
from . import checks
from .descent import Descent
from .design import Design
from .forecast import Forecast, part_left
from .intervals import last_step
from .logistic import LogisticDescent, count_rate
from .rounds import Rounds
from .scales import Histograms, draw_centres


def fit(
    features: Floats, targets: Floats, logistic: bool, goal: Goal, privacy: PrivacyFilter
) -> Estimate:
    """No value in the rows raises. Logistic targets are -1 and 1."""
    privacy = privacy.share(min(policy.MOST_MODEL_COST / privacy.cost.amount, Fraction(1)), 1)
    # A row of cells for each column, the target's last.
    cells = np.vstack([features.T, targets])
    cells = cells.compress(np.isfinite(cells).all(axis=0), axis=1)
    known = len(targets) if privacy.neighbours.count_is_public else 0
    share = privacy.cost.share_for_deviation(max(known * policy.MODEL_COUNT, 0.1))
    share = min(max(share, policy.LEAST_SHARE), policy.MODEL_COUNT)
    rows = max(privacy.noisy_count("count of rows", share, cells.shape[1]), 1)
    noise, scaled = Forecast(privacy.allowance, rows, len(cells)), cells[: len(cells) - logistic]
    centres = None if noise.hopeless else draw_centres(scaled, rows, privacy)
    if centres is None:
        return Estimate(trouble=Trouble.FEW_ROWS)
    rate = count_rate(cells[-1] > 0, noise, privacy) if logistic else 0.5
    if rate is None:
        return Estimate(trouble=Trouble.RARE_CLASS)
    with np.errstate(all="ignore"):
        scaled -= centres[:, None]
        histograms = Histograms(np.abs(scaled), rows, privacy)
        histograms.complete(needs_last=not logistic)
        scales, limits, usual = histograms.scales, histograms.limits, histograms.usual_distance
        if logistic:
            centres, scales = np.append(centres, 0), np.append(scales, 1)
            limits = np.append(limits, np.inf)
            cells[-1] = cells[-1] > 0
        if not scales[-1]:
            return _constant(cells[-1], centres[-1], noise, privacy)
        if not scales[:-1].any():
            return Estimate(trouble=Trouble.FEW_ROWS)
        shown, used = scales > 0, np.flatnonzero(scales[:-1])
        design = Design.of(cells[shown] / scales[shown, None], logistic, usual, limits[shown, None])
        noise = replace(noise, carriers=histograms.carriers)
        rounds = Rounds(design, noise.only(used), privacy)
        rounds.make_round()
        descent = (
            LogisticDescent(rounds, rate, bool(goal.confidence)) if logistic else Descent(rounds)
        )
        estimate = _descend(descent, used[rounds.kept], centres, scales, goal)
        reach = np.where(shown, limits * scales, np.inf)
        ends = np.column_stack([centres - reach, centres + reach])
        return estimate if estimate.model is None else estimate._replace(limits=ends)


def _constant(
    distances: Floats, centre: float, noise: Forecast, privacy: PrivacyFilter
) -> Estimate:
    """For a target that has shown no cell off its centre. All that is left buys a count of them."""
    varying, share = int((distances != 0).sum()), part_left(privacy)
    if privacy.lower_bound("varying targets", share, varying, policy.FALSE_ALARM) > 0:
        return Estimate(trouble=Trouble.RARE_TARGET)
    slopes = np.zeros(noise.size - 1)
    return Estimate(np.append(slopes, centre), Trouble.CONSTANT, slopes == 0)


def _descend(
    descent: Descent, used: NDArray[np.intp], centres: Floats, scales: Floats, goal: Goal
) -> Estimate:
    """``used`` has the place of each of the design's features among the table's."""
    # ``readout @ model + shift`` takes a model from the design's units to the data's.
    readout, shift = np.zeros((len(scales), len(used) + 1)), np.zeros(len(scales))
    readout[used, np.arange(len(used))] = scales[-1] / scales[used]
    readout[-1], shift[-1] = scales[-1] * np.append(-centres[used] / scales[used], 1), centres[-1]
    left_out = ~np.isin(np.arange(len(scales) - 1), used)

    for_check, ends = part_left(descent.privacy, policy.END_SHARE), None
    descent.approach(for_check)
    last = part_left(descent.privacy) - for_check
    if goal.confidence:
        ends = last_step(descent, last, readout, float(goal.confidence), goal.population)
    else:
        descent.step(last, policy.LAST_ERROR)
    model = readout @ descent.model
    if not np.isfinite(model + shift).all():
        return Estimate(trouble=Trouble.FEW_ROWS)
    if trouble := checks.trouble_with(descent):
        return Estimate(trouble=trouble)
    if ends is not None:
        ends = np.array([np.minimum(ends[:, 0], model), np.maximum(ends[:, 1], model)]).T
        ends += shift[:, None]
        ends[np.append(left_out, False) | np.isnan(ends).any(axis=1)] = -np.inf, np.inf
    return Estimate(model + shift, None, left_out, ends)
