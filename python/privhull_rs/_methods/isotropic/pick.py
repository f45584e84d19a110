"""Picks a sum of columns that has one value in many rows, from a public list.

Each is scored by the rows in its fullest bucket of values, which a new row raises by at most 1.
"""

from collections.abc import Sequence
from fractions import Fraction
from itertools import groupby

import numpy as np
from numpy.typing import NDArray

from ..._domain import policy
from ..._inputs.quantities import nearest_float
from ..._privacy import PrivacyFilter
from ..._privacy.coins import rate_for
from . import measure
from .equations import Terms
from .frame import Chart, Floats
from .passes import Passes
from .sums import in_units, step_for, sums_in_steps

# Exact values go to 2**9 buckets by the leading bits of their product with this odd number.
_BUCKET_BITS, _MIXER = 9, np.uint64(0x9E3779B97F4A7C15)


def pick(
    passes: Passes,
    chart: Chart,
    spreads: Sequence[Fraction],
    options: dict[Terms, int],
    privacy: PrivacyFilter,
) -> Terms | None:
    rate = rate_for(policy.PICK_ROWS, int(passes.sampled))
    rows = passes.sample[privacy.coins().sample(len(passes.sample), rate)]
    privacy = privacy.on_sample(rate)
    scores = [int(policy.SCORE_FOR_NONE * passes.sampled * rate)]
    cells = in_units(rows, passes.grid, range(len(spreads)))
    varies = (rows != chart.origins).T.astype(np.uint8, order="C")
    steps = np.array([nearest_float(step_for(spread)) for spread in spreads])
    for _, same_size in groupby(options, len):
        listed = np.array(list(same_size))
        for part in np.array_split(listed, len(listed) // 32 + 1):
            columns, weights = part.T
            sums = sums_in_steps(cells, columns, weights, steps[columns].min(axis=0))
            varying = varies[columns].sum(axis=0, dtype=np.uint8)
            tenths = np.take(policy.ROW_TENTHS, varying, mode="clip")
            scores += (commonest(sums, tenths) // 10).tolist()
    odds = list(options.values())
    prior = [policy.ODDS_FOR_NONE * sum(odds), *odds]
    [place] = measure.choose_each("relations", 1, [(prior, scores)], privacy)
    return list(options)[place - 1] if place else None


def commonest(values: Floats, weights: Floats) -> NDArray[np.intp]:
    """For each line, the weight of its commonest value, and of the few that share its bucket."""
    buckets = (values.view(np.uint64) * _MIXER >> np.uint64(64 - _BUCKET_BITS)).view(np.int64)
    buckets += np.arange(len(values))[:, None] << _BUCKET_BITS
    totals = np.bincount(buckets.ravel(), weights.ravel(), len(values) << _BUCKET_BITS)
    return np.asarray(totals.reshape(len(values), -1).max(axis=1), int)
