"""The rows' covariance, where it can be measured well in every direction.

The rounds' own frame will not do: it is only as exact as a mean needs, and cuts long rows short.
"""

import math
from typing import NamedTuple

import numpy as np

from ..._domain import policy
from ..._privacy import PrivacyFilter
from . import measure, rounds
from .frame import Floats, Frame, typical_length
from .passes import Passes, Window


class Shape(NamedTuple):
    # In the table's columns.
    covariance: Floats
    # About the rows' mean, and rounder than the frame that they were measured in, at its size.
    frame: Frame


def measure_shape(
    passes: Passes, frame: Frame, is_even: bool, spare: float, privacy: PrivacyFilter
) -> Shape | None:
    """For at most the share ``spare``. All columns must be free, and ``frame`` about round."""
    d, allowance = frame.dimension, privacy.allowance
    spare = min(spare, policy.MOST_SHAPE_SHARES[is_even])
    shortest, longest = (typical_length(d) + room for room in policy.SCATTER_ROOMS)

    def for_scatter(reach: float, noise: float) -> float:
        # An eigenvalue is about the rows over the squared reach.
        return rounds.share_needed(allowance, passes.count * d / reach**2, d, noise)

    def for_count(error: float) -> float:
        return measure.generous(allowance.cost.share_for_deviation(error * passes.sampled), 0)

    for_tail, for_near = for_count(policy.LONG_TAIL / 5), for_count(policy.NEAR_ERROR)
    needed = for_scatter(longest, policy.PLANNED_SCATTER_NOISE)
    least, counts = for_scatter(shortest, policy.MOST_SCATTER_NOISE), for_tail + for_near
    if least > spare - counts:
        return None
    usual = min(spare, policy.USUAL_SHAPE_SHARE) - counts
    share = max(min(measure.generous(needed, policy.CHEAP_SCATTER), usual), least)

    def nearer(frame: Frame) -> list[int]:
        """The rows short of the tail, and short of its end."""
        lengths = frame.native().lengths(passes.sample)
        return [int(np.count_nonzero(lengths < times * longest)) for times in policy.SCATTER_TAIL]

    def has_tail(frame: Frame) -> bool:
        near, not_far = nearer(frame)
        tail = privacy.noisy_count("shape", for_tail, not_far - near)
        return tail > policy.LONG_TAIL * passes.sampled

    # Skewed rows often have a tail, so it is looked for before the cost is spent.
    if not is_even and has_tail(frame):
        return None
    rows = passes.count * privacy.noisy_count("shape", for_near, nearer(frame)[0]) / passes.sampled
    if rows < passes.count / 2:
        return None

    # Noise grows with the squared reach. Where it is large, cutting more rows short costs less.
    noise = rounds.noise_norm(allowance, share, d)
    reach = math.sqrt(policy.PLANNED_SCATTER_NOISE * rows / noise)
    reach = measure.within(reach, (shortest, longest))
    sums = passes.sums(frame, Window(reach, reach, longest), True)
    first, second = measure.moments(sums, privacy.share(share))
    values, axes = np.linalg.eigh(second - np.outer(first, first) / rows)
    # Noise pushes eigenvalues apart, and near ones most. This draws them back.
    even, gaps = values.mean(), values[:, None] - values
    values -= noise**2 / 2 * np.mean(gaps / (gaps**2 + noise**2 / d + 1e-9), axis=1)
    if values.min() <= policy.THIN_SCATTER * noise:
        return None
    # The rounds saw no thin direction, so one that seems all but hidden is likelier to be noise.
    values = np.maximum(values, policy.LEAST_SCATTER * noise)
    rounder = frame.moved(first * reach / rows).stretched(axes * np.sqrt(values / even))

    # Even rows wait for the rounder frame, where no long direction passes for a tail.
    if is_even and has_tail(rounder):
        return None
    factor = rounder.root[np.argsort(frame.chart.free)]
    return Shape(factor @ factor.T * even * reach**2 / rows / _kept(reach, d), rounder)


def _kept(reach: float, dimension: int) -> float:
    """The part of normal rows' variance that is left when they are cut to this length.

    The cube root of a squared length is about normal, after Wilson and Hilferty.
    """
    scores, variance = np.linspace(-5, 5, 101), 2 / (9 * dimension)
    squares = dimension * np.maximum(1 - variance + scores * variance**0.5, 0) ** 3
    density = np.exp(-(scores**2) / 2)
    return float(density @ np.minimum(squares, reach**2) / (density @ squares))
