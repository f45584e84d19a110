"""Columns that the others all but fix, such as a total: they are set aside, and drawn last.

Noise that is small beside a total would still take the point off the rows' flat. So small random
groups of rows each regress the column on the others, and the point gets the median of their
forecasts. That is as precise as the relation is, and exact if it is. One row changes one group.

Where some rows break the relation, larger groups look for the *plane* that most of theirs lie on.
"""

from collections.abc import Sequence
from fractions import Fraction

import numpy as np

from ..._domain import policy
from ..._domain.prior import Prior
from ..._domain.scales import draw_medians
from ..._inputs.grid import power_of_ten_above
from ..._inputs.space import Declared, Space
from ..._native.groups import LARGEST, Groups
from ..._privacy import Allowance, PrivacyFilter
from ..._privacy.coins import rate_for
from ..request import GridPoint
from .frame import FINE_STEPS, Frame, typical_length
from .measure import choose, generous, share_to_choose
from .passes import Passes

_NAME = "dependent columns"
# For a forecast, in units of about its column's spread.
_PRIOR = Prior.of(
    Space.of(None, None, [Declared()], None).extents[0], [(Fraction(-10), Fraction(10))]
)


def _group_rows(columns: int) -> float:
    return policy.REGRESSION_ROWS * columns + policy.SPARE_REGRESSION_ROWS


class Regressions:
    """Offsets are from the chart's origins, in *fine steps*: the grid's over a power of ten."""

    def __init__(self, passes: Passes, scaled: Frame, noise: float) -> None:
        """``scaled`` has the columns' deviations, and ``noise`` is that of a mean in it."""
        self._passes, self._scaled, self._thin = passes, scaled, policy.THINNESS * noise
        spreads = dict(zip(scaled.chart.free, map(Fraction, scaled.spreads), strict=True))
        self._fine = {
            j: max(int(power_of_ten_above(FINE_STEPS / x)), 1) for j, x in spreads.items()
        }
        self._spreads = {j: x * self._fine[j] for j, x in spreads.items()}
        self._groups = self._most_groups(_group_rows(scaled.dimension))
        self._plane_groups, self._on_planes = self._most_groups(policy.PLANE_ROWS), list[int]()

    def find(self, privacy: PrivacyFilter) -> list[int]:
        """The dependent columns, in the order in which they can be forecast."""
        others = list(self._scaled.chart.free)
        # Planes come first: least squares may find such a column too, but forecasts it badly.
        while (column := self._find_on_plane(others, privacy)) is not None:
            others.remove(column)
            self._on_planes.insert(0, column)
        return self._find_thin(others, privacy) + self._on_planes

    def _find_on_plane(self, columns: list[int], privacy: PrivacyFilter) -> int | None:
        """A column that the others fix in most rows, if one more can be paid for."""
        allowance, d = privacy.allowance, len(columns)
        each = self._share(allowance, policy.PLANE_NATS, self._plane_groups)
        is_dear = (len(self._on_planes) + 1) * each > policy.MOST_PLANES
        if is_dear or not 1 < d <= policy.GROUP_COLUMNS:
            return None
        groups = min(self._plane_groups, policy.MOST_PLANE_FITS // d)
        votes = self._dealt(columns, groups, policy.PLANE_ROWS, privacy).on_planes()
        share = privacy.cost.share_for_deviation(policy.PLANE_NOISE * groups)
        # Most tables have no such column, and one count says so for less than a choice would.
        if privacy.noisy_count(_NAME, share, max(votes)) < policy.VOTES_FOR_PLANE * groups:
            return None
        voters = privacy.share(self._share(allowance, policy.SEARCH_NATS, groups)).for_parts()
        return columns[choose(_NAME, 1, votes, voters)]

    def _find_thin(self, free: list[int], privacy: PrivacyFilter) -> list[int]:
        """The columns that many groups can forecast from those before them."""
        needed = self._share(privacy.allowance, policy.SEARCH_NATS, self._groups)
        share = generous(needed, policy.CHEAP_SEARCH)
        if share > policy.MOST_SEARCH_SHARE or not 1 < len(free) <= policy.GROUP_COLUMNS:
            return []
        size = _group_rows(self._scaled.dimension)
        fits = self._dealt(free, self._groups, size, privacy).forecasts([0] * len(free))
        limits = np.array([self._thin * float(self._spreads[j]) for j in free])
        residuals = fits.reshape(-1, len(free), 2)[:, :, 1]

        def votes_for(columns: Sequence[int], room: float) -> dict[int, int]:
            thin = np.count_nonzero(residuals < room * limits, axis=0)
            return {j: int(thin[free.index(j)]) for j in columns}

        votes, found = votes_for(free, 1), list[int]()
        while len(votes) > 1 and len(found) * share < policy.MOST_SEARCH_SHARE:
            scores = [int(policy.VOTES_FOR_NONE * self._groups), *votes.values()]
            voters = privacy.share(share).for_parts()
            if not (place := choose(_NAME, 1, scores, voters, len(free) // 4 + 1)):
                break
            # Noise alone picks a column in about one call of 50. So the first pick is checked.
            if not found:
                counted = privacy.noisy_count(_NAME, share / 2, scores[place])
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
        """Enough for forecasts that are short decimals, and for long ones while that is cheap."""
        votes = [self._plane_groups if j in self._on_planes else self._groups for j in dependent]
        least, ample = (
            sum(self._share(allowance, nats, groups) for groups in votes)
            for nats in policy.FORECAST_NATS
        )
        cheap = policy.MOST_PLANES if self._on_planes else policy.CHEAP_FORECAST
        return max(least, min(ample, cheap))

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
            point = [*values, 0]
            groups = self._dealt(order[: len(point)], self._most_groups(size), size, privacy)
            if j in self._on_planes:
                votes = np.array(groups.plane_forecasts(point))
            else:
                votes = groups.forecasts(point).reshape(-1, len(point), 2)[:, -1, 0]
            votes = np.rint(votes.clip(-LARGEST, LARGEST))
            # Measured from a round value, exact votes are short decimals, which the prior favours.
            unit = int(power_of_ten_above(self._spreads[j] / 3))
            shift = self._origin(j) % unit
            # This draw need never refuse: a wild value fails the certificate.
            voters = privacy.guess(Fraction(weight, sum(weights)), risk=Fraction(1)).for_parts()
            drawn = draw_medians(_NAME, [(votes + shift) / unit], [_PRIOR], voters)
            assert drawn is not None
            values.append(min(max(round(drawn[0] * unit) - shift, -LARGEST), LARGEST))
        moves = {j: Fraction(x, self._fine[j]) for j, x in zip(order, values, strict=True)}
        return tuple(x + moves.get(j, Fraction(0)) for j, x in enumerate(known.chart.origins))

    def _rounded(self, known: Frame, noise: float) -> list[int]:
        """The centre, moved by about its noise to values that are 3 times a short decimal. Their
        sums, halves and thirds are then short too. A tied value stays."""
        values, rooms = [], noise / np.linalg.norm(known.whitening, axis=0)
        for j, offset, room in zip(known.chart.free, known.centre, rooms, strict=True):
            fine = self._fine[j]
            unit = 3 * max(int(power_of_ten_above(Fraction(room) * fine / 10)), 1)
            origin = self._origin(j)
            value = round((origin + Fraction(offset) * fine) / unit) * unit - origin
            values.append(value if offset else 0)
        return values

    def _origin(self, j: int) -> int:
        """The chart's origin, in fine steps from the data's own zero."""
        axes = self._passes.grid.axes
        zero = axes[j].origin if j < len(axes) else 0
        return (zero + self._scaled.chart.origins[j]) * self._fine[j]

    def _share(self, allowance: Allowance, nats: float, groups: int) -> float:
        """For a unanimous vote to lead by so many nats."""
        return share_to_choose(allowance.for_parts(), nats, groups)

    def _most_groups(self, size: float) -> int:
        most = min(policy.MOST_REGRESSIONS, policy.REGRESSION_WORK / size**3)
        return max(int(min(self._passes.sampled / size, most)), 1)

    def _dealt(
        self, columns: Sequence[int], groups: int, size: float, privacy: PrivacyFilter
    ) -> Groups:
        """Far rows are left out: one would spoil its group."""
        sample, scaled, coins = self._passes.sample, self._scaled, privacy.coins()
        near = scaled.native().lengths(sample) < policy.FAR * typical_length(scaled.dimension)
        rate = rate_for(int(groups * size), int(self._passes.sampled))
        taken = sample[near & coins.sample(len(sample), rate)]
        cells = scaled.chart._replace(free=tuple(columns)).coordinates(taken)
        cells *= [float(self._fine[j]) for j in columns]
        return coins.groups(cells[(np.abs(cells) <= LARGEST).all(axis=1)], groups)
