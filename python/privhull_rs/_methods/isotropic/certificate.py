"""Private proofs that a point is in the rows' hull, or in their bounding box.

Each is a count that is 0 for a point outside, whatever the rows are. The test adds noise, and
takes off a margin that the noise exceeds with at most the risk.
"""

import math
from fractions import Fraction

import numpy as np

from ..._domain import policy
from ..._domain.rows import GridRows
from ..._native.groups import LARGEST
from ..._native.moments import DRIFT, UNIT
from ..._privacy import Allowance, Neighbours, PrivacyFilter
from ..._privacy.coins import rate_for
from ..request import GridPoint
from .eigenvalue import TICK, TICKS, least_ticks
from .frame import Frame, typical_length
from .measure import within
from .passes import Passes, Sums, Window

NAME = "certificate"


def share_needed(allowance: Allowance, rows: float, dimension: int) -> float:
    """For either proof of the hull, on ordinary rows."""
    groups = max(rows, 1) / (policy.RUN_ROWS * max(dimension, 1))
    # A margin grows in proportion to the noise, so any small cost gives it in deviations.
    small = type(allowance.cost)(Fraction(1, 10**6))
    margin = max(small.margin(allowance.risk) / small.deviation(1), 1)
    if dimension <= policy.GROUP_COLUMNS:
        groups = min(groups, most_groups(dimension))
    return allowance.cost.share_for_deviation(groups / (2 * margin))


def most_groups(dimension: int) -> int:
    """An exact proof for one group takes about d**4 steps."""
    return max(policy.PROOF_WORK // max(dimension, 1) ** 4, policy.LEAST_GROUPS)


def runs_holding(sample: GridRows, point: GridPoint, groups: int, privacy: PrivacyFilter) -> int:
    """The most disjoint runs of so many random groups whose hulls are proved to hold the point.

    Each run has a row in every halfspace that holds the point, and one row changes the count by at
    most 1. It has no noise yet.
    """
    if any(x.denominator > LARGEST or abs(x) > 2 * LARGEST for x in point):
        return 0
    wholes = [math.floor(x) for x in point]
    parts = [float((x - whole).numerator) for x, whole in zip(point, wholes, strict=True)]
    # The offsets from the point, in its own fractions of a step. Those that are kept are exact.
    cells = np.clip(sample - np.array(wholes, float), -2.0 * LARGEST, 2.0 * LARGEST)
    cells = cells * [float(x.denominator) for x in point] - parts
    return privacy.coins().runs_holding_zero(cells[(np.abs(cells) < LARGEST).all(axis=1)], groups)


def by_groups(passes: Passes, point: GridPoint, dimension: int, privacy: PrivacyFilter) -> bool:
    """It needs no frame, so it suits rows that are flat, thin or few."""
    margin, (fewest, most) = privacy.cost.margin(privacy.risk), policy.GROUPS_PER_MARGIN
    size = policy.AMPLE_GROUP_ROWS * max(dimension, 1)
    ample = min(passes.sampled / (dimension + 1), most_groups(dimension))
    groups = int(min(within(ample, (fewest * margin, most * margin)) + 2, passes.sampled))
    rate = rate_for(groups * size, int(passes.sampled))
    sample = passes.sample[privacy.coins().sample(len(passes.sample), rate)]
    holding = runs_holding(sample, point, groups, privacy)
    return privacy.lower_bound(NAME, 1, holding, privacy.risk) > 0


def in_box(sample: GridRows, point: GridPoint, privacy: PrivacyFilter) -> bool:
    below = np.count_nonzero(sample <= [float(math.floor(x)) for x in point], axis=0)
    above = np.count_nonzero(sample >= [float(math.ceil(x)) for x in point], axis=0)
    # Further out, those floats would not be exact.
    depth = int(min(below.min(), above.min())) if max(map(abs, point)) <= 2 * LARGEST else 0
    return privacy.lower_bound(NAME, 1, depth, privacy.risk) > 0


def window_of_moments(dimension: int) -> Window:
    """Past `GROUP_COLUMNS` the point is this window's mean, so no near row may weigh more."""
    length = typical_length(dimension)
    core = length if dimension > policy.GROUP_COLUMNS else policy.CORE * length
    return Window(length, core, policy.FADE * length)


def by_moments(
    passes: Passes, frame: Frame, name: str, privacy: PrivacyFilter, chance: Fraction
) -> int:
    """A number of rows that exceeds the centre's depth with at most this chance.

    It is quick on any number of columns, but the rows must be round about the centre.
    """
    sums = passes.sums(frame, window_of_moments(frame.dimension), True)
    change = sensitivity(privacy.neighbours)
    return max(0, -(-privacy.lower_bound(name, privacy.left, score(sums), chance, change) // TICKS))


def sensitivity(neighbours: Neighbours) -> int:
    """Of `score`. An added row moves the real bound by -1/2 to 1 rows, and roundings add little."""
    return TICKS * (1 + neighbours.sensitivity) // 2 + 4


def score(sums: Sums) -> int:
    """At most ``TICKS`` times the depth of the frame's centre, and under 2 below the real bound.

    For ``z`` in [-1, 1], ``(z² + z) / 2`` is at most 1, and at most 0 if ``z < 0``. Put ``z = v·u``
    for a halfspace's unit normal ``v`` and add over the rows: the halfspace holds at least
    ``(least eigenvalue of Σ u uᵀ - |Σ u|) / 2`` of them.
    """
    d = len(sums.first)
    if not d:
        return TICKS * sums.rows
    length = math.isqrt(sum(x * x for x in sums.first)) + 1
    drift = math.isqrt(d) + 1 + DRIFT
    doubt = sums.rows * drift * (drift + UNIT)
    # Half a tick covers the error of the eigenvalue's tests.
    return (least_ticks(sums) * TICK - TICK // 2 - UNIT * length - doubt) // (2 * TICK)
