"""How far the model may be from the fit that is not private.

That fit is one exact Newton step from any model. So the last step takes the rows at full weight,
and the intervals allow for its noise, for the noise in the curvature, and for what the clip cut.
"""

import math
from statistics import NormalDist

import numpy as np

from ...._domain import policy
from ...._privacy import Pure
from ..fits import Floats
from . import measure
from .descent import Descent


def last_step(
    descent: Descent, share: float, readout: Floats, confidence: float, population: bool
) -> Floats:
    """Gives a (low, high) for each entry of ``readout @ descent.model``."""
    size, sampling = descent.noise.size, share * population * policy.SIDE_SHARE
    descent.step(share * (1 - policy.SIDE_SHARE) - sampling, policy.LAST_ERROR, is_weighted=False)
    step, (axes, sizes, norm) = descent.steps[-1], descent.rounds.curvature
    residuals, moment_noise = descent.design.residuals(step.start), norm / math.sqrt(2 * size)
    # The inverse of the curvature, from a gradient in the frame to a move along the axes.
    inverse = axes @ descent.rounds.frame.root / np.maximum(sizes, moment_noise)[:, None]
    # Row j says how coefficient j moves with the gradient, and with an error along each axis.
    response, loadings = (
        readout @ axes.T @ inverse,
        readout @ axes.T / np.maximum(sizes, moment_noise),
    )
    reaches, bends = np.hypot.reduce(response, axis=1), np.hypot.reduce(loadings, axis=1)
    bending = moment_noise * np.linalg.norm(inverse @ step.gradient) / math.sqrt(2)
    deviations = np.hypot(step.noise * reaches, bending * bends)
    if population:
        errors = _sampling_errors(descent, residuals, response / reaches[:, None], sampling)
        deviations = np.hypot(deviations, errors * reaches)

    miss = max((1 - confidence) / (2 * size), 1e-300)
    factor = -NormalDist().inv_cdf(miss)
    if isinstance(descent.privacy.cost, Pure):
        # This noise is a normal vector times a random length, so its tails are heavier.
        factor *= 1 + factor**2 / (8 * (size + 1))
    cut_off = _cut_off(descent, residuals, share * policy.SIDE_SHARE)
    widths = np.hypot(factor * deviations, cut_off * reaches)
    # A coefficient may rest on a direction that the noise hides, and that may be empty.
    widths[np.hypot.reduce(loadings * (sizes < norm), axis=1) > bends / 2] = np.inf
    if descent.rounds.has_mistyped_rows:
        # They are too few to measure, and may still decide the slopes of collinear features.
        inflations = np.square(descent.rounds.frame.whitening).sum(axis=0)
        widths[readout[:, inflations > policy.MISTYPED].any(axis=1)] = np.inf
    middles = readout @ step.start + response @ step.gradient
    return np.array([middles - widths, middles + widths]).T


def _sampling_errors(descent: Descent, residuals: Floats, ways: Floats, share: float) -> Floats:
    """Of the mean pull along each of the unit vectors ``ways``, by the pulls' second moment."""
    noise, clip = descent.noise, descent.steps[-1].clip
    sums = descent.design.sums(residuals, descent.rounds.frame, clip, True)
    moment = measure.second_moment("sampling error", sums, share, descent.privacy)
    squares = np.maximum(((ways @ moment) * ways).sum(axis=1), 0) + noise.moment(share)
    return np.asarray(np.sqrt(squares) * clip / noise.rows)


def _cut_off(descent: Descent, residuals: Floats, share: float) -> float:
    """About how much the clip has moved the mean gradient along any one direction, or infinity.

    The pulls beyond the clip are too few to measure. So their tail is taken to go on as a power
    law, whose exponent shows in the count of those that are a third as long.
    """
    privacy, noise, step = descent.privacy, descent.noise, descent.steps[-1]
    clips, share = np.abs(residuals) * descent.rounds.lengths / step.clip, 0.45 * share
    far, beyond, near = (
        privacy.noisy_count("long pulls", part * share, int((clips > limit).sum()))
        for part, limit in ((1, policy.FAR_PULL), (1, 1), (2 / 9, 1 / 3))
    )
    deviation = privacy.cost.deviation(share)
    if far > policy.STANDS_OUT * deviation:
        return math.inf
    expected = max(step.outside, beyond) + deviation / 2
    power = math.log(max(near / expected, 3), 3)
    excess = min(expected / max(power - 1, 1e-9), max(near, expected))
    return policy.LEANING * excess / math.pow(noise.size, 0.75) * step.clip / noise.rows
