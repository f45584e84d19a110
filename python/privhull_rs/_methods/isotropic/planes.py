"""Finds columns that a weighted sum of the others fixes in most rows, though some break it.

Just off such a *plane*, a point is no deeper than the rows that break it on that side. So the
column is set aside, and drawn last from the groups' forecasts, as a dependent column is.
"""

from typing import NamedTuple

import numpy as np

from ..._domain import policy
from ..._native.groups import Groups
from ..._privacy import Allowance, PrivacyFilter
from . import measure
from .forecasts import FixedColumn
from .frame import Floats
from .passes import Passes
from .voters import NAME, Voters, share_to_vote

# A plane's lean is one of these, a tenth apart. Most planes have none.
_LEANS, _LEAN_ODDS = np.arange(-4, 5) / 10, (1, 1, 2, 4, 12, 4, 2, 1, 1)


class Planes(NamedTuple):
    # In the order in which they can be drawn, and the columns that are left.
    forecasts: list[FixedColumn]
    others: list[int]
    # Rows whose centre is about that of the rows on the first plane found.
    central: Passes


class _Search(NamedTuple):
    """For one plane: the rows of a group, the groups that look, the votes that show the plane, and
    the shares that it takes."""

    size: int
    groups: int
    least_votes: float
    for_count: float
    for_column: float
    for_lean: float
    for_forecast: float

    @classmethod
    def of(cls, voters: Voters, size: int, columns: int, allowance: Allowance) -> "_Search":
        most = voters.count(size)
        groups = min(most, policy.MOST_PLANE_FITS // columns)
        least_votes = policy.PLANE_VOTES[size] * groups
        return cls(
            size,
            groups,
            least_votes,
            allowance.cost.share_for_deviation(policy.PLANE_NOISE * least_votes),
            share_to_vote(allowance, policy.PLANE_COLUMN_NATS, groups),
            share_to_vote(allowance, policy.LEAN_NATS, groups),
            share_to_vote(allowance, policy.PLANE_NATS, most),
        )

    def fits(self, spare: float, room: float) -> bool:
        """Only the forecast can go short. The lean costs less than the column."""
        for_finding = self.for_count + self.for_column
        for_using = self.for_lean + self.for_forecast
        return for_finding < spare / 2 and for_finding + for_using < room * spare


def find(voters: Voters, kept: float, privacy: PrivacyFilter) -> Planes:
    """As many as can be found and forecast while the share ``kept`` remains."""
    forecasts, others, central = list[FixedColumn](), list(voters.scaled.chart.free), voters.passes
    while 1 < len(others) <= policy.GROUP_COLUMNS:
        # Large groups find planes of more terms, and small ones give more votes for the cost.
        *larger, least = (
            _Search.of(voters, size, len(others), privacy.allowance) for size in policy.PLANE_VOTES
        )
        spare, (ample, most) = float(privacy.left) - kept, policy.PLANE_ROOM
        search = next((own for own in larger if own.fits(spare, ample)), least)
        if not search.fits(spare, most):
            break
        every = voters.dealt(others, search.groups, search.size, privacy).leans()
        leans = [own[np.isfinite(own)] for own in every.T]
        votes = [len(own) for own in leans]
        # Most tables have no such column, and one count says so for less than a choice would.
        if privacy.noisy_count(NAME, search.for_count, max(votes)) < search.least_votes:
            break
        place = measure.choose(NAME, 1, votes, privacy.share(search.for_column).for_parts())
        column = others.pop(place)
        if not forecasts:
            for_lean = privacy.share(search.for_lean).for_parts()
            central = _central(voters, column, leans[place], for_lean)
        forecasts.insert(
            0, FixedColumn(column, search.size, policy.PLANE_NATS, Groups.plane_forecasts)
        )
        kept += search.for_forecast
    return Planes(forecasts, others, central)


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
