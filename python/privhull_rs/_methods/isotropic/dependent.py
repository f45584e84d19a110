"""Finds columns that the others all but fix, such as a total. They are set aside, and drawn last.

Small random groups of rows each regress every column on those before it, and vote for the columns
that this explains.
"""

from collections.abc import Sequence

import numpy as np

from ..._domain import policy
from ..._native.groups import Groups
from ..._privacy import PrivacyFilter
from .forecasts import FixedColumn, share_needed
from .frame import Floats
from .measure import choose, generous
from .voters import NAME, Voters, share_to_vote


def find(
    voters: Voters, free: list[int], noise: float, privacy: PrivacyFilter
) -> list[FixedColumn]:
    """Among the columns ``free``. ``noise`` is that of a mean, in the columns' deviations."""
    size = _group_rows(len(free))
    count = voters.count(size)
    needed = share_to_vote(privacy.allowance, policy.SEARCH_NATS, count)
    share = generous(needed, policy.CHEAP_SEARCH)
    # The count and the picks take up to 2.5 times this.
    most = min(policy.MOST_SEARCH_SHARE, float(privacy.left) / 3)
    if share > most or not 1 < len(free) <= policy.GROUP_COLUMNS:
        return []
    residuals = voters.dealt(free, count, size, privacy).forecasts([0] * len(free))[:, :, 1]
    limits = np.array([policy.THINNESS * noise * float(voters.spreads[j]) for j in free])

    def votes_for(columns: Sequence[int], room: float) -> dict[int, int]:
        thin = np.count_nonzero(residuals < room * limits, axis=0)
        return {j: int(thin[free.index(j)]) for j in columns}

    votes, found = votes_for(free, 1), list[int]()
    # Most tables have no such column, and one count says so for less than a choice would.
    if privacy.noisy_count(NAME, share / 2, max(votes.values())) < policy.VOTES_FOR_NONE * count:
        return []
    while len(votes) > 1 and len(found) * share < most:
        scores = [int(policy.VOTES_FOR_NONE * count), *votes.values()]
        own = privacy.share(share).for_parts()
        if not (place := choose(NAME, 1, scores, own, len(free) // 4 + 1)):
            break
        found.append(list(votes)[place - 1])
        # If that column is a small term, the large ones are thin too, and a forecast from them
        # would magnify their noise.
        votes = votes_for([j for j in free if j not in found], policy.LATER_THINNESS)
        # So many suggest a curve. A mean of its densest part would not suit the forecasts, so
        # every column is drawn from them.
        if len(found) >= policy.CURVE_COLUMNS:
            curve = _by_regression(free, 0, policy.CURVE_ROOM, policy.CURVE_FAR)
            if share_needed(voters, privacy.allowance, curve) < privacy.left:
                return curve
    return _by_regression([j for j in free if j in found], len(free) - len(found), 1, policy.FAR)


def _by_regression(
    columns: Sequence[int], known: int, room: float, far: float
) -> list[FixedColumn]:
    """After so many known columns, in groups that are ``room`` times as large as they must be."""
    return [
        FixedColumn(j, _group_rows(width, room), policy.FORECAST_NATS, _votes, far)
        for width, j in enumerate(columns, known + 1)
    ]


def _votes(groups: Groups, point: Sequence[int]) -> Floats:
    return groups.forecasts(point)[:, -1, 0]


def _group_rows(columns: int, room: float = 1) -> int:
    return round(room * (int(policy.REGRESSION_ROWS * columns) + policy.SPARE_REGRESSION_ROWS))
