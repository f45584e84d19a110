"""Fills in the columns that were set aside because the others fix them.

Noise that is small beside a total would still take the point off the rows' flat. So small random
groups of rows each forecast the column from the others, and the point gets the median of their
forecasts. That is as precise as the relation is, and exact if it is.
"""

from collections.abc import Callable, Sequence
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from ..._domain import policy
from ..._inputs.grid import power_of_ten_above
from ..._native.groups import LARGEST, Groups
from ..._privacy import Allowance, PrivacyFilter
from ..request import GridPoint
from .frame import Floats, Frame
from .measure import whole_median
from .voters import NAME, Voters, share_to_vote

# Where a forecast lies, in units of about its column's spread.
_LIKELY = Fraction(-10), Fraction(10)


class FixedColumn(NamedTuple):
    """A column, and how it is filled in from the free columns and those filled in before it."""

    column: int
    # The rows of a group, and the nats by which their votes must lead.
    size: int
    nats: float
    # Each group's value for the last coordinate of a point.
    votes: Callable[[Groups, Sequence[int]], Floats]
    # In usual lengths, how far out a row may be and still join a group.
    far: float = policy.FAR


def share_needed(voters: Voters, allowance: Allowance, forecasts: Sequence[FixedColumn]) -> float:
    """What they need, and enough for long decimals while that is cheap."""
    least = ample = 0.0
    for forecast in forecasts:
        groups = voters.count(forecast.size)
        least += share_to_vote(allowance, forecast.nats, groups)
        ample += share_to_vote(allowance, policy.AMPLE_FORECAST_NATS, groups)
    return max(least, min(ample, policy.CHEAP_FORECAST))


def complete(
    voters: Voters,
    known: Frame,
    noise: float,
    forecasts: Sequence[FixedColumn],
    privacy: PrivacyFilter,
) -> GridPoint:
    """The centre of ``known``, which has this noise, with the other columns filled in."""
    order = [*known.chart.free, *(forecast.column for forecast in forecasts)]
    values = _rounded(voters, known, noise)
    # A later column has larger groups, and so fewer votes. It is also thinner.
    weights = [own.size * (policy.FIRST_FORECAST_NATS + k) for k, own in enumerate(forecasts)]
    for (j, size, _, votes_of, far), weight in zip(forecasts, weights, strict=True):
        groups = voters.dealt(order[: len(values) + 1], voters.count(size), size, privacy, far)
        votes = np.rint(votes_of(groups, [*values, 0]).clip(-LARGEST, LARGEST))
        # Measured from a round value, exact votes are short decimals, which the prior favours.
        unit = int(power_of_ten_above(voters.spreads[j] / 3))
        shift = voters.origin(j) % unit
        # A wild value fails the certificate.
        own = privacy.share(Fraction(weight, sum(weights))).for_parts()
        drawn = whole_median(NAME, votes + shift, unit, [_LIKELY], own)
        values.append(min(max(drawn - shift, -LARGEST), LARGEST))
    moves = {j: Fraction(x, voters.fine[j]) for j, x in zip(order, values, strict=True)}
    return tuple(x + moves.get(j, Fraction(0)) for j, x in enumerate(known.chart.origins))


def _rounded(voters: Voters, known: Frame, noise: float) -> list[int]:
    """The centre, moved by about its noise to values that are 3 times a short decimal. Their sums,
    halves and thirds are then short too. A tied value stays."""
    values, rooms = [], noise / np.linalg.norm(known.whitening, axis=0)
    for j, offset, room in zip(known.chart.free, known.centre, rooms, strict=True):
        fine, origin = voters.fine[j], voters.origin(j)
        unit = 3 * max(int(power_of_ten_above(Fraction(room) * fine / 10)), 1)
        value = round((origin + Fraction(offset) * fine) / unit) * unit - origin
        values.append(value if offset else 0)
    return values
