"""Finds columns that a weighted sum of the others fixes in most rows, though some break it.

Just off such a *plane*, a point is no deeper than the rows that break it on that side. So the
column is set aside, and drawn last from the groups' forecasts, as a dependent column is.
"""

from typing import NamedTuple

import numpy as np

from ..._domain import policy
from ..._privacy import PrivacyFilter
from . import measure
from .frame import Floats
from .passes import Passes
from .voters import NAME, Voters, share_to_vote

# A plane's lean is one of these, a tenth apart. Most planes have none.
_LEANS, _LEAN_ODDS = np.arange(-4, 5) / 10, (1, 1, 2, 4, 12, 4, 2, 1, 1)


class Planes(NamedTuple):
    # In the order in which they can be forecast.
    columns: list[int]
    # Rows whose centre is about that of the rows on the first plane found.
    central: Passes


def find(voters: Voters, privacy: PrivacyFilter) -> Planes:
    others, found = list(voters.scaled.chart.free), Planes([], voters.passes)
    most = voters.count(policy.PLANE_ROWS)
    affordable = policy.MOST_PLANES // share_to_vote(privacy.allowance, policy.PLANE_NATS, most)
    while len(found.columns) < affordable and 1 < len(others) <= policy.GROUP_COLUMNS:
        groups = min(most, policy.MOST_PLANE_FITS // len(others))
        every = voters.dealt(others, groups, policy.PLANE_ROWS, privacy).leans()
        leans = [own[np.isfinite(own)] for own in every.reshape(-1, len(others)).T]
        votes = [len(own) for own in leans]
        # Most tables have no such column, and one count says so for less than a choice would.
        share = privacy.cost.share_for_deviation(policy.PLANE_NOISE * groups)
        if privacy.noisy_count(NAME, share, max(votes)) < policy.VOTES_FOR_PLANE * groups:
            break
        share = share_to_vote(privacy.allowance, policy.SEARCH_NATS, groups)
        place = measure.choose(NAME, 1, votes, privacy.share(share).for_parts())
        column, central = others.pop(place), found.central
        if not found.columns:
            central = _central(voters, column, leans[place], privacy.share(share).for_parts())
        found = Planes([column, *found.columns], central)
    return found


def _central(voters: Voters, column: int, leans: Floats, privacy: PrivacyFilter) -> Passes:
    """Beyond a kink, the rows that break a plane are all on one side of the column's centre. So as
    many are left out on that side, at random."""
    scores, passes = measure.median_scores(leans, _LEANS[1:] - 0.05), voters.passes
    [place] = measure.choose_each(NAME, 1, [(_LEAN_ODDS, scores)], privacy)
    if not (lean := float(_LEANS[place])):
        return passes
    on_side = lean * (passes.sample[:, column] - voters.scaled.chart.origins[column]) > 0
    goes = privacy.coins().uniform(len(on_side)) < 2 * abs(lean)
    return passes.of_sample(passes.sample[~(on_side & goes)], 1 - abs(lean))
