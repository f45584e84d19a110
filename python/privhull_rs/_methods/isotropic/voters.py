"""Small random groups of rows, each of which votes on how its columns fit together.

One row changes, adds or drops at most one group, and so one vote.
"""

from collections.abc import Sequence
from fractions import Fraction

import numpy as np

from ..._domain import policy
from ..._inputs.grid import power_of_ten_above
from ..._native.groups import LARGEST, Groups
from ..._privacy import Allowance, PrivacyFilter
from ..._privacy.coins import rate_for
from .frame import FINE_STEPS, Frame, typical_length
from .measure import share_to_choose
from .passes import Passes

NAME = "dependent columns"


class Voters:
    """Offsets are from the chart's origins, in *fine steps*: the grid's over a power of ten."""

    def __init__(self, passes: Passes, scaled: Frame) -> None:
        """``scaled`` has the columns' deviations."""
        self.passes, self.scaled = passes, scaled
        spreads = dict(zip(scaled.chart.free, map(Fraction, scaled.spreads), strict=True))
        self.fine = {j: max(int(power_of_ten_above(FINE_STEPS / x)), 1) for j, x in spreads.items()}
        self.spreads = {j: x * self.fine[j] for j, x in spreads.items()}

    def count(self, size: int) -> int:
        """Of groups that have so many rows."""
        most = min(policy.MOST_REGRESSIONS, policy.REGRESSION_WORK / size**3)
        return max(int(min(self.passes.sampled / size, most)), 1)

    def dealt(
        self,
        columns: Sequence[int],
        groups: int,
        size: int,
        privacy: PrivacyFilter,
        far: float = policy.FAR,
    ) -> Groups:
        """Rows beyond ``far`` usual lengths are left out: one would spoil its group."""
        sample, scaled, coins = self.passes.sample, self.scaled, privacy.coins()
        near = scaled.native().lengths(sample) < far * typical_length(scaled.dimension)
        rate = rate_for(groups * size, int(self.passes.sampled))
        taken = sample[near & coins.sample(len(sample), rate)]
        cells = scaled.chart._replace(free=tuple(columns)).coordinates(taken)
        cells *= [float(self.fine[j]) for j in columns]
        return coins.groups(cells[(np.abs(cells) <= LARGEST).all(axis=1)], size)

    def origin(self, j: int) -> int:
        """The chart's origin, in fine steps from the data's own zero."""
        axes = self.passes.grid.axes
        zero = axes[j].origin if j < len(axes) else 0
        return (zero + self.scaled.chart.origins[j]) * self.fine[j]


def share_to_vote(allowance: Allowance, nats: float, groups: int) -> float:
    """For a unanimous vote to lead by so many nats."""
    return share_to_choose(allowance.for_parts(), nats, groups)
