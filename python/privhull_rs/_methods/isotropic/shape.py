"""The rows' covariance, where it can be measured well in every direction.

The rounds' own frame will not do: it is only as exact as a mean needs, and cuts long rows short.
"""

import numpy as np

from ..._privacy import PrivacyFilter
from . import measure, rounds
from .frame import Floats, Frame, typical_length
from .passes import Passes, Window

# Rows count in full up to this many deviations past the usual length.
ROOM = 1.5  # policy
# Between so many times that reach, rows are a tail that holds variance. Further out they are bad.
TAIL = (1.5, 5)  # policy
# There is no shape if the tail has this part of the rows. It is counted to within a third of that.
LONG_TAIL = 0.01  # policy
# The noise's norm that is planned for, and the most that is shown, as a part of the least variance.
PLANNED_NOISE, MOST_NOISE = 0.125, 0.3  # policy
# The share that is cheap, and the most that the point can spare.
CHEAP_SHAPE, MOST_SHAPE_SHARE = 0.1, 0.2  # policy


def covariance(passes: Passes, frame: Frame, spare: float, privacy: PrivacyFilter) -> Floats | None:
    """In the table's columns, which must all be free. ``frame`` must be about round."""
    d, allowance = frame.dimension, privacy.allowance
    reach = typical_length(d) + ROOM
    # An eigenvalue is about the rows over the squared reach.
    needed = rounds.share_needed(allowance, passes.count * d / reach**2, d, PLANNED_NOISE)
    share, change = measure.generous(needed, CHEAP_SHAPE), privacy.neighbours.sensitivity
    error = LONG_TAIL / 3 * passes.sampled
    for_counts = measure.generous(allowance.cost.share_for_deviation(error, change**0.5, 2), 0)
    if share > MOST_SHAPE_SHARE or share + for_counts > spare:
        return None

    zones = np.searchsorted(reach * np.array(TAIL), frame.native().lengths(passes.sample))
    counts = np.bincount(zones, minlength=2)[:2].tolist()
    near, tail = privacy.noisy_vector("shape", for_counts, counts, change)
    if tail > LONG_TAIL * passes.sampled or near < passes.sampled / 2:
        return None
    rows = passes.count * near / passes.sampled
    sums = passes.sums(frame, Window(reach, reach, reach), True)
    first, second = measure.moments(sums, privacy.share(share))
    values, axes = np.linalg.eigh(second - np.outer(first, first) / rows)
    if rounds.noise_norm(allowance, share, d) > MOST_NOISE * values[0]:
        return None
    factor = frame.root[np.argsort(frame.chart.free)] @ axes * np.sqrt(values)
    return np.asarray(factor @ factor.T * reach**2 / rows)
