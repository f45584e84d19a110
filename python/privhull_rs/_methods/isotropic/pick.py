"""Picks a sum or a ratio of columns that has one value in many rows, from a public list.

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
from . import equations, measure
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
    closely: bool,
    privacy: PrivacyFilter,
) -> Terms | None:
    """The rows must have the very same sum, unless ``closely``. Only then are ratios tried."""
    rate = rate_for(policy.PICK_ROWS, int(passes.sampled))
    rows = passes.sample[privacy.coins().sample(len(passes.sample), rate)]
    privacy = privacy.on_sample(rate)
    for_none = policy.CLOSE_SCORE_FOR_NONE if closely else policy.SCORE_FOR_NONE
    scores = [int(for_none * passes.sampled * rate)]
    every = range(len(spreads))
    cells = in_units(rows, passes.grid, every)
    centres = in_units(np.array([chart.origins], float), passes.grid, every)[:, 0]
    varies = (rows != chart.origins).T.astype(np.uint8, order="C")
    sizes = np.array([nearest_float(spread) for spread in spreads])
    steps = np.array([nearest_float(step_for(spread)) for spread in spreads])
    options = {own: odds for own, odds in options.items() if closely or equations.kind(own)}
    for kind, same in groupby(options, equations.kind):
        listed = np.array(list(same))
        for part in np.array_split(listed, len(listed) // 32 + 1):
            columns, weights = part.T
            varying = varies[columns].sum(axis=0, dtype=np.uint8)
            tenths = np.take(policy.ROW_TENTHS, varying, mode="clip")
            with np.errstate(all="ignore"):
                if kind:
                    step = steps[columns].min(axis=0)
                    values = sums_in_steps(cells, columns, weights, step)
                    widths = sizes[columns].min(axis=0) / step
                else:
                    top, bottom = columns
                    values = cells[top] / cells[bottom]
                    widths = sizes[top] / np.maximum(sizes, np.abs(centres))[bottom]
                    tenths *= (cells[columns] != 0).all(axis=0)
                if closely:
                    fullest = densest(values / (policy.CLOSE_SUMS * widths[:, None]), tenths)
                else:
                    fullest = commonest(values, tenths)
            scores += (fullest // 10).tolist()
    odds = list(options.values())
    prior = [policy.ODDS_FOR_NONE * sum(odds), *odds]
    [place] = measure.choose_each("relations", 1, [(prior, scores)], privacy)
    return list(options)[place - 1] if place else None


def commonest(values: Floats, weights: Floats) -> NDArray[np.intp]:
    """For each line, the weight of its commonest value, and of the few that share its bucket."""
    buckets = (values.view(np.uint64) * _MIXER >> np.uint64(64 - _BUCKET_BITS)).view(np.int64)
    return np.asarray(_totals(buckets, weights).max(axis=1), int)


def densest(values: Floats, weights: Floats) -> NDArray[np.intp]:
    """For each line, the most weight between a whole number and the next but one."""
    # `fmin` turns NaN into a number. The buckets form a ring, which far values go round.
    places = np.floor(np.fmax(np.fmin(values, 2.0**62), -(2.0**62))).astype(np.int64)
    totals = _totals(places & (1 << _BUCKET_BITS) - 1, weights)
    return np.asarray((totals + np.roll(totals, 1, axis=1)).max(axis=1), int)


def _totals(buckets: NDArray[np.int64], weights: Floats) -> Floats:
    places = buckets + (np.arange(len(buckets))[:, None] << _BUCKET_BITS)
    totals = np.bincount(places.ravel(), weights.ravel(), len(buckets) << _BUCKET_BITS)
    return np.asarray(totals.reshape(len(buckets), -1), float)
