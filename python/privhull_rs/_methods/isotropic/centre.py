"""Finds a deep point in the free columns: rounds, a test of skew, a mean, and a search about it.

Any weighted mean of the rows is in their hull, and the search undoes noise and clusters' pull. On
few rows those two get all the cost. The other steps get only what they can spare.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..._domain import policy
from ..._privacy import Allowance, PrivacyFilter
from . import certificate, deepen, measure, rounds, shape, skew
from .frame import Floats, Frame, typical_length
from .passes import Passes, Window


class Centre(NamedTuple):
    frame: Frame
    # The noise in each whitened coordinate of the mean, in the rows' deviations.
    noise: float = 0
    # The rows' covariance, if it was measured.
    shape: Floats | None = None
    # Whether it is the mean of rows that were found round and even, so that moments can prove it.
    is_balanced: bool = False


def mean_noise(allowance: Allowance, share: float, rows: float, dimension: int) -> float:
    """A cautious `Centre.noise`. Below a millionth it makes no difference."""
    change = measure.mean_sensitivity(allowance.neighbours) * typical_length(dimension)
    return max(allowance.cost.deviation(share, change, dimension + 1) / rows, 1e-6)


def share_needed(allowance: Allowance, rows: float, dimension: int) -> float:
    """The share at which a mean is usually well inside the hull."""
    change = measure.mean_sensitivity(allowance.neighbours) * typical_length(dimension)
    return allowance.cost.share_for_deviation(policy.MEAN_NOISE * rows, change, dimension + 1)


def find_centre(
    passes: Passes, frame: Frame, untied: Floats, must_balance: bool, privacy: PrivacyFilter
) -> Centre:
    """``untied`` is the share of the rows that are not at 0, for each coordinate. If only their
    moments can prove the point, it ``must_balance`` all of them, however skewed they are."""
    d = frame.dimension
    if not d:
        return Centre(frame)
    for_mean = policy.MEAN_SAFETY * share_needed(privacy.allowance, passes.count, d)
    full_step = 0 if must_balance else deepen.share_needed(passes, privacy.allowance)
    # Up to six columns the call stands in for exact depth, so the search may take more.
    step = min(full_step, policy.MOST_DEEPEN_SHARES[len(passes.grid.axes) > policy.EXACT_COLUMNS])
    for_search = max(step, min(policy.KEPT_STEPS * step, policy.CHEAP_DEEPEN))
    tied, kept = untied < policy.OFTEN_TIED, (for_mean + step, for_mean + for_search)
    last = rounds.whiten(passes, frame, kept, privacy)
    frame, window = _in_usual_units(passes, last.frame if last else frame, privacy)
    if must_balance:
        window = certificate.window_of_moments(d)
    elif for_mean < 1:
        # Equal weights give a near cluster no more pull than it has on a plain mean.
        window = window._replace(core=window.median)

    is_round, is_thin = (last.is_round, last.is_thin) if last else (False, True)

    def left() -> float:
        """A little less than is left, so that parts of it add up to no more."""
        return float(privacy.left) * (1 - 2**-40)

    def spare(kept: float) -> float:
        """What a step that needs the rounds' frame may take."""
        return min(left() - kept, left() / 2) if last else 0

    flags = untied < policy.MOSTLY_TIED
    for_skew = 0 if must_balance else spare(for_mean)
    ways, body, is_even = skew.measure_skew(passes, frame, window, flags, for_skew, privacy)
    measured = None
    if is_round and d == len(frame.chart.origins):
        measured = shape.measure_shape(
            passes, frame, is_even, spare(for_mean + for_search), privacy
        )
    covariance = measured.covariance if measured else None
    for_mean *= policy.THIN_SAFETY if last and is_thin else 1

    def to_mean(
        frame: Frame, share: float, stride: float = 1, ties: NDArray[np.bool_] | bool = False
    ) -> Centre:
        total, weight = measure.weighted_sum(body.sums(frame, window, False), share, privacy)
        weight = max(weight, body.count / 5)
        frame = frame.moved(total * stride * window.core / weight)
        noise = mean_noise(privacy.allowance, share, weight, d) * window.core / window.median
        near = _near_ties(np.abs(frame.centre) / (noise * frame.spreads), untied)
        frame = frame.at(np.where(near | ties, 0, frame.centre))
        return Centre(frame, noise, covariance)

    if is_even and not is_thin and not tied.any():
        # No point is deeper than the centre of even rows. Half of them pull no harder for being
        # further off, so one move would stop short of it.
        mean = to_mean(measured.frame if measured else frame, left(), 1 + 1 / (2 * d))
        return mean._replace(is_balanced=is_round)
    if must_balance:
        # Only the last move's noise stays in the point. A first one settles which rows count.
        if for_mean < 1:
            frame = to_mean(frame, policy.FIRST_MOVE * left()).frame
        return to_mean(frame, left())
    if last and not tied.any():
        # These rows may hold a cluster, and are enough to bear the noise of more equal weights.
        # With ties, the deepest point is nearer to the medians than such a mean is.
        window = window._replace(core=window.core * (1 + policy.EQUAL_ROOM / math.sqrt(d)))

    # Without rounds, the mean's noise is great along thin directions, and the search undoes that.
    part = privacy.cost.share_to_divide(1 / 2) if last else 1 / 2
    step = min(full_step, left() * part * min(policy.DEEPEN_COLUMNS / d, 1))
    if body is not passes and d > policy.BLIND_COLUMNS:
        # The search sees too few normals here to mend a noisy mean, and would drift to the tail.
        for_mean = left()
    first = measure.within(policy.FIRST_MOVE * left(), (for_mean, left() - step))
    # If little would be left after one step, the mean is better off with it now.
    is_last = left() - step < 2 * first
    mean = to_mean(frame, left() - step if is_last else first)
    one_step = privacy.share(step * (1 - 2**-20))
    odds = policy.STAY_ODDS[bool(last and tied.any())]
    search = deepen.Search(passes, mean.frame, tied, ways, odds, one_step)
    moved = search.step(policy.FIRST_REACH, one_step.rest())
    if is_last:
        return mean._replace(frame=search.frame)
    if not moved and not search.is_shallow(privacy.share(min(step, left()) / 10)):
        # The search has vouched for the ties that the first mean was moved onto.
        return to_mean(mean.frame, left(), ties=mean.frame.centre == 0)
    return mean._replace(frame=search.finish(step / left(), privacy.rest()) or mean.frame)


def _near_ties(distances: Floats, untied: Floats) -> NDArray[np.bool_]:
    """The coordinates that only noise may have moved off 0. ``distances`` are in its deviations.

    Noise that takes a rare flag below 0 would take the point out of the hull. A lighter tie, as in
    ratings, makes a point deeper only if it is on all such ties.
    """
    flags = untied < policy.MOSTLY_TIED
    lighter = ~flags & (untied < policy.CLEARLY_TIED)
    all_near = np.square(distances[lighter]).sum() < policy.JOINT_SNAP**2 * lighter.sum()
    return np.asarray((flags & (distances < policy.SNAP)) | (lighter & all_near))


def _in_usual_units(passes: Passes, frame: Frame, privacy: PrivacyFilter) -> tuple[Frame, Window]:
    """Scales the frame so that the rows' median length is that of normal rows."""
    window = measure.window(passes, frame, math.inf, privacy)
    factor = window.median / typical_length(frame.dimension)
    scaled = frame.stretched(factor * np.eye(frame.dimension))
    return scaled, Window(*(length / factor for length in window))
