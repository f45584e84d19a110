"""Columns that the others all but fix, such as a total: they are set aside, and drawn last.

Noise that is small beside a total would still take the point off the rows' flat. So small random
groups of rows each regress the column on the others, and the point gets the median of their
forecasts. That is as precise as the relation is, and exact if it is.
"""

from collections.abc import Sequence
from fractions import Fraction

import numpy as np

from ..._domain import policy
from ..._domain.prior import Prior
from ..._domain.scales import draw_medians
from ..._inputs.grid import power_of_ten_above
from ..._inputs.space import Declared, Space
from ..._native.groups import LARGEST
from ..._privacy import Allowance, PrivacyFilter
from ..request import GridPoint
from .frame import Frame
from .measure import choose, generous
from .voters import NAME, Voters, share_to_vote

# For a forecast, in units of about its column's spread.
_PRIOR = Prior.of(
    Space.of(None, None, [Declared()], None).extents[0], [(Fraction(-10), Fraction(10))]
)


def _group_rows(columns: int) -> float:
    return policy.REGRESSION_ROWS * columns + policy.SPARE_REGRESSION_ROWS


class Regressions:
    def __init__(self, voters: Voters, on_planes: list[int], noise: float) -> None:
        """``noise`` is that of a mean, in the columns' deviations."""
        self._voters, self._on_planes, self._thin = voters, on_planes, policy.THINNESS * noise
        self._size = _group_rows(voters.scaled.dimension)
        self._groups = voters.count(self._size)

    def find(self, privacy: PrivacyFilter) -> list[int]:
        """The other columns that many groups can forecast from those before them."""
        free = [j for j in self._voters.scaled.chart.free if j not in self._on_planes]
        needed = share_to_vote(privacy.allowance, policy.SEARCH_NATS, self._groups)
        share = generous(needed, policy.CHEAP_SEARCH)
        if share > policy.MOST_SEARCH_SHARE or not 1 < len(free) <= policy.GROUP_COLUMNS:
            return []
        groups = self._voters.dealt(free, self._groups, self._size, privacy)
        fits = groups.forecasts([0] * len(free))
        limits = np.array([self._thin * float(self._voters.spreads[j]) for j in free])
        residuals = fits.reshape(-1, len(free), 2)[:, :, 1]

        def votes_for(columns: Sequence[int], room: float) -> dict[int, int]:
            thin = np.count_nonzero(residuals < room * limits, axis=0)
            return {j: int(thin[free.index(j)]) for j in columns}

        votes, found = votes_for(free, 1), list[int]()
        while len(votes) > 1 and len(found) * share < policy.MOST_SEARCH_SHARE:
            scores = [int(policy.VOTES_FOR_NONE * self._groups), *votes.values()]
            own = privacy.share(share).for_parts()
            if not (place := choose(NAME, 1, scores, own, len(free) // 4 + 1)):
                break
            # Noise alone picks a column in about one call of 50. So the first pick is checked.
            if not found:
                counted = privacy.noisy_count(NAME, share / 2, scores[place])
                if counted < policy.CONFIRMING_VOTES * self._groups:
                    break
            found.append(list(votes)[place - 1])
            # If that column is a small term, the large ones are thin too, and a forecast from them
            # would magnify their noise.
            votes = votes_for([j for j in free if j not in found], policy.LATER_THINNESS)
            # So many suggest a curve. A mean of its densest part would not suit the forecasts, so
            # every column is drawn from them.
            affordable = self.share_needed(privacy.allowance, free) < privacy.left
            if len(found) >= policy.CURVE_COLUMNS and affordable:
                return free
        return [j for j in free if j in found]

    def share_needed(self, allowance: Allowance, dependent: Sequence[int]) -> float:
        """What the forecasts need, and enough for long decimals while that is cheap."""
        least = ample = 0.0
        for j in dependent:
            nats, groups = policy.FORECAST_NATS, self._groups
            if j in self._on_planes:
                nats, groups = policy.PLANE_NATS, self._voters.count(policy.PLANE_ROWS)
            least += share_to_vote(allowance, nats, groups)
            ample += share_to_vote(allowance, policy.AMPLE_FORECAST_NATS, groups)
        return max(least, min(ample, policy.CHEAP_FORECAST))

    def complete(
        self, known: Frame, noise: float, dependent: Sequence[int], privacy: PrivacyFilter
    ) -> GridPoint:
        """The centre of ``known``, which has this noise, with the dependent columns filled in."""
        order, values = [*known.chart.free, *dependent], self._rounded(known, noise)
        room = 1 if values else policy.CURVE_ROOM
        # A later column has larger groups, and so fewer votes. It is also thinner.
        sizes = [
            policy.PLANE_ROWS if j in self._on_planes else room * _group_rows(place + 1)
            for place, j in enumerate(dependent, len(values))
        ]
        weights = [int(size * (policy.FIRST_FORECAST_NATS + k)) for k, size in enumerate(sizes)]
        for j, size, weight in zip(dependent, sizes, weights, strict=True):
            point, count = [*values, 0], self._voters.count(size)
            groups = self._voters.dealt(order[: len(point)], count, size, privacy)
            if j in self._on_planes:
                votes = np.array(groups.plane_forecasts(point))
            else:
                votes = groups.forecasts(point).reshape(-1, len(point), 2)[:, -1, 0]
            votes = np.rint(votes.clip(-LARGEST, LARGEST))
            # Measured from a round value, exact votes are short decimals, which the prior favours.
            unit = int(power_of_ten_above(self._voters.spreads[j] / 3))
            shift = self._voters.origin(j) % unit
            # This draw need never refuse: a wild value fails the certificate.
            own = privacy.guess(Fraction(weight, sum(weights)), risk=Fraction(1)).for_parts()
            drawn = draw_medians(NAME, [(votes + shift) / unit], [_PRIOR], own)
            assert drawn is not None
            values.append(min(max(round(drawn[0] * unit) - shift, -LARGEST), LARGEST))
        moves = {j: Fraction(x, self._voters.fine[j]) for j, x in zip(order, values, strict=True)}
        return tuple(x + moves.get(j, Fraction(0)) for j, x in enumerate(known.chart.origins))

    def _rounded(self, known: Frame, noise: float) -> list[int]:
        """The centre, moved by about its noise to values that are 3 times a short decimal. Their
        sums, halves and thirds are then short too. A tied value stays."""
        values, rooms = [], noise / np.linalg.norm(known.whitening, axis=0)
        for j, offset, room in zip(known.chart.free, known.centre, rooms, strict=True):
            fine = self._voters.fine[j]
            unit = 3 * max(int(power_of_ten_above(Fraction(room) * fine / 10)), 1)
            origin = self._voters.origin(j)
            value = round((origin + Fraction(offset) * fine) / unit) * unit - origin
            values.append(value if offset else 0)
        return values
