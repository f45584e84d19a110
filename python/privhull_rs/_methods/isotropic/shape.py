"""The rows' covariance, where it can be measured well in every direction.

The rounds' own frame will not do: it is only as exact as a mean needs, and cuts long rows short.
"""

import numpy as np

from ..._domain import policy
from ..._privacy import PrivacyFilter
from . import measure, rounds
from .frame import Floats, Frame, typical_length
from .passes import Passes, Window


def covariance(passes: Passes, frame: Frame, spare: float, privacy: PrivacyFilter) -> Floats | None:
    """In the table's columns, which must all be free. ``frame`` must be about round."""
    d, allowance = frame.dimension, privacy.allowance
    reach = typical_length(d) + policy.SCATTER_ROOM
    # An eigenvalue is about the rows over the squared reach.
    needed = rounds.share_needed(
        allowance, passes.count * d / reach**2, d, policy.PLANNED_SCATTER_NOISE
    )
    share, change = measure.generous(needed, policy.CHEAP_SCATTER), privacy.neighbours.sensitivity
    error = policy.LONG_TAIL / 3 * passes.sampled
    for_counts = measure.generous(allowance.cost.share_for_deviation(error, change**0.5, 2), 0)
    if share > policy.MOST_SCATTER_SHARE or share + for_counts > spare:
        return None

    zones = np.searchsorted(
        reach * np.array(policy.SCATTER_TAIL), frame.native().lengths(passes.sample)
    )
    counts = np.bincount(zones, minlength=2)[:2].tolist()
    near, tail = privacy.noisy_vector("shape", for_counts, counts, change)
    if tail > policy.LONG_TAIL * passes.sampled or near < passes.sampled / 2:
        return None
    rows = passes.count * near / passes.sampled
    sums = passes.sums(frame, Window(reach, reach, reach), True)
    first, second = measure.moments(sums, privacy.share(share))
    values, axes = np.linalg.eigh(second - np.outer(first, first) / rows)
    if rounds.noise_norm(allowance, share, d) > policy.MOST_SCATTER_NOISE * values[0]:
        return None
    factor = frame.root[np.argsort(frame.chart.free)] @ axes * np.sqrt(values)
    return np.asarray(factor @ factor.T * reach**2 / rows)
