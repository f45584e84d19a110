"""A private lower bound on the depth of a released point. docs/proofs/groups.md has the proof."""

import math
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from .._domain import policy
from .._domain.rows import GridRows, Rows, is_complete
from .._inputs.grid import Grid
from .._native.depth import depths
from .._privacy import PrivacyFilter
from .._privacy.coins import rate_for
from .._privacy.rounding import log_above
from .flats import homogeneous
from .goal import Goal
from .isotropic.certificate import most_groups, runs_holding
from .request import GridPoint, Outcome

_NAME = "bound on depth"

# No table has more, and the noise of a minute ε could overflow a frame's integers.
_MAX_ROWS = 1 << 62


class DepthBound(NamedTuple):
    rows: int
    share: float


def draw_depth_bound(
    rows: Rows, grid: Grid, outcome: Outcome, goal: Goal, privacy: PrivacyFilter
) -> DepthBound:
    """The count and the share both hold, with the goal's confidence. Any sample is a fresh one:
    the point is deep in its own sample by choice, so that one would flatter it."""
    assert outcome.point is not None and goal.depth_confidence is not None
    point, failure = outcome.point, 1 - goal.depth_confidence
    complete, incomplete = rows.sizes()
    most_rows = complete + incomplete
    if not privacy.neighbours.count_is_public:
        failure /= 2
        most_rows = -privacy.lower_bound(_NAME, Fraction(1, 2), -complete, failure)
        most_rows = min(max(1, most_rows), _MAX_ROWS)

    if len(point) <= policy.EXACT_COLUMNS:
        cap = rows.most_held if goal.method.every_row else policy.AUTO_ROWS[len(point)]
        rate = rate_for(min(cap, rows.most_held), most_rows)
        count = _by_exact_depth(
            grid.rows(rows.sample(rate, privacy)), point, rate, failure, privacy
        )
    elif outcome.depth_proof is not None:
        count = outcome.depth_proof(privacy.rest(), failure)
    else:
        holding = _runs_holding(rows, grid, point, most_rows, privacy)
        count = privacy.lower_bound(_NAME, privacy.left, holding, failure)
    count = min(max(count, 0), most_rows)
    return DepthBound(count, _float_below(Fraction(count, max(most_rows, 1))))


def _by_exact_depth(
    sample: GridRows, point: GridPoint, rate: Fraction, failure: Fraction, privacy: PrivacyFilter
) -> int:
    sample = sample[is_complete(sample)]
    depth = depths([homogeneous(point)], sample)[0] if len(sample) else 0
    if rate == 1:
        return privacy.lower_bound(_NAME, privacy.left, depth, failure)
    sampled = max(privacy.lower_bound(_NAME, privacy.left, depth, failure / 2), 0)
    # Chernoff's bound on the rows in a halfspace, from those of them in a Poisson sample.
    slack = math.isqrt(math.ceil(2 * sampled * log_above(2 / failure))) + 1
    return (sampled - slack) // rate


def _runs_holding(
    rows: Rows, grid: Grid, point: GridPoint, count: int, privacy: PrivacyFilter
) -> int:
    """Each of some disjoint runs whose hull holds the point has a row in every halfspace."""
    d, wanted = len(point), min(max(count, 1), rows.most_held)
    if d > policy.GROUP_COLUMNS:
        # Only groups of one row can be proved in good time.
        sample = grid.rows(rows.sample(rate_for(wanted, count), privacy))
        floats = [float(x) if float(x) == x else math.nan for x in point]
        return int(np.count_nonzero((sample == floats).all(axis=1)))
    groups = min(wanted // (d + 1) + 1, most_groups(d))
    wanted = min(wanted, int(groups * policy.RUN_ROWS * d))
    sample = grid.rows(rows.sample(rate_for(wanted, count), privacy))
    return runs_holding(sample, point, groups, privacy)


def _float_below(value: Fraction) -> float:
    nearest = float(value)
    return nearest if nearest <= value else math.nextafter(nearest, 0)
