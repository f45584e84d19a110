"""One whole fit: count, scale, descend, and put the answer in the data's units."""

import math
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
    share = privacy.cost.share_for_deviation(max(known * policy.MODEL_COUNT_ERROR, 0.1))
    share = min(max(share, policy.LEAST_SHARE), policy.MODEL_COUNT_SHARE)
    rows = max(privacy.noisy_count("count of rows", share, cells.shape[1]), 1)
    noise, scaled = Forecast(privacy.allowance, rows, len(cells)), cells[: len(cells) - logistic]
    centres = None if noise.hopeless else draw_centres(scaled, rows, privacy)
    if centres is None:
        return Estimate(trouble=Trouble.FEW_ROWS)
    rate = _rate(cells[-1] > 0, noise, privacy) if logistic else 0.5
    if rate is None:
        return Estimate(trouble=Trouble.RARE_CLASS)
    with np.errstate(all="ignore"):
        scaled -= centres[:, None]
        histograms = Histograms(np.abs(scaled), rows, privacy)
        if not histograms.complete(needs_last=not logistic):
            return Estimate(trouble=Trouble.FAR_ROWS)
        scales, usual = histograms.scales, histograms.usual_distance
        if logistic:
            centres, scales = np.append(centres, 0), np.append(scales, 1)
            cells[-1], usual = cells[-1] > 0, policy.LOGISTIC_RESIDUAL
        if not scales[-1]:
            return _constant(cells[-1], centres[-1], noise, privacy)
        # Where no feature has shown, only a long table says that few cells are off their centres.
        if not scales[:-1].any() and privacy.cost.deviation(1) > policy.SURE_OF_CONSTANT * rows:
            return Estimate(trouble=Trouble.FEW_ROWS)
        design = Design.of(cells[scales > 0] / scales[scales > 0, None], logistic, usual)
        used = np.flatnonzero(scales[:-1])
        noise = replace(noise, carriers=histograms.carriers, is_flag=histograms.is_flag)
        rounds = Rounds(design, noise.only(used), privacy)
        if not rounds.make_round():
            return Estimate(trouble=Trouble.COLLINEAR)
        most_error = policy.MOST_ERRORS[histograms.has_long_tails] * 2**logistic
        return _descend(Descent(rounds, rate), used[rounds.kept], centres, scales, goal, most_error)


def _constant(
    distances: Floats, centre: float, noise: Forecast, privacy: PrivacyFilter
) -> Estimate:
    """For a target that has shown no cell off its centre. All that is left buys a count of them."""
    share = part_left(privacy)
    count = privacy.noisy_count("varying targets", share, int((distances != 0).sum()))
    if count > policy.VARIES * privacy.cost.deviation(share):
        return Estimate(trouble=Trouble.RARE_TARGET)
    slopes = np.zeros(noise.size - 1)
    return Estimate(np.append(slopes, centre), Trouble.CONSTANT, slopes == 0)


def _rate(labels: NDArray[np.bool_], noise: Forecast, privacy: PrivacyFilter) -> float | None:
    """The second class's part of the rows, or ``None`` if a class is too rare for the noise."""
    needed = policy.RARE_CLASS * noise.gradient(policy.LAST_STEP) * math.sqrt(noise.size)

    def count(rows: NDArray[np.bool_], error: float, most: float) -> tuple[int, float]:
        share = min(max(privacy.cost.share_for_deviation(error), policy.LEAST_SHARE), most)
        return privacy.noisy_count("rows of a class", share, int(rows.sum())), share

    # The first count is close enough for a class of a twentieth of the rows.
    seconds, share = count(labels, policy.RATE_ERROR * noise.rows / 20, policy.RATE_SHARES[0])
    rarer, is_second = min(seconds, noise.rows - seconds), 2 * seconds < noise.rows
    # The first class's count also has the error of the number of rows.
    error = max(
        privacy.cost.deviation(share), (not is_second) * policy.MODEL_COUNT_ERROR * noise.rows
    )
    if error > 1.5 * policy.RATE_ERROR * rarer:
        least = max(rarer - 2 * error, needed)
        rarer, _ = count(labels == is_second, policy.RATE_ERROR * least, policy.RATE_SHARES[1])
    if not needed < rarer < noise.rows:
        return None
    return rarer / noise.rows if is_second else 1 - rarer / noise.rows


def _descend(
    descent: Descent,
    used: NDArray[np.intp],
    centres: Floats,
    scales: Floats,
    goal: Goal,
    most_error: float,
) -> Estimate:
    """``used`` has the place of each of the design's features among the table's."""
    # ``readout @ model + shift`` takes a model from the design's units to the data's.
    readout, shift = np.zeros((len(scales), len(used) + 1)), np.zeros(len(scales))
    readout[used, np.arange(len(used))] = scales[-1] / scales[used]
    readout[-1], shift[-1] = scales[-1] * np.append(-centres[used] / scales[used], 1), centres[-1]
    left_out = ~np.isin(np.arange(len(scales) - 1), used)

    is_mistyped = checks.has_mistyped_rows(descent)
    kept, ends = checks.share_for_missed(descent), None
    descent.approach(kept, bool(goal.confidence))
    share = part_left(descent.privacy) - kept
    if goal.confidence:
        ends = last_step(descent, share, readout, float(goal.confidence), goal.population)
    else:
        descent.step(share)
    if kept and checks.misses_a_feature(descent):
        return Estimate(trouble=Trouble.RARE_FEATURE)
    if checks.stops_short(descent):
        return Estimate(trouble=Trouble.COLLINEAR)
    shrunk = checks.allowing_for_mistyped(descent) if is_mistyped else None
    model = readout @ (descent.model if shrunk is None else shrunk)
    if is_mistyped and ends is not None:
        # Those rows are too few to measure, and may put least squares anywhere.
        ends[:] = -np.inf, np.inf
    if not np.isfinite(model + shift).all() or descent.steps[-1].error > most_error:
        return Estimate(trouble=Trouble.FEW_ROWS)
    if ends is not None:
        ends = np.array([np.minimum(ends[:, 0], model), np.maximum(ends[:, 1], model)]).T
        ends += shift[:, None]
        ends[np.append(left_out, False) | np.isnan(ends).any(axis=1)] = -np.inf, np.inf
    return Estimate(model + shift, None if shrunk is None else Trouble.MISTYPED, left_out, ends)
