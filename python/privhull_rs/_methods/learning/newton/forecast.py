"""How much noise each measurement of a fit will have. It is public, so floats do no harm."""

import math
from dataclasses import dataclass, field, replace
from fractions import Fraction

import numpy as np
from numpy.typing import NDArray

from ...._domain import policy
from ...._domain.scales import medians_share
from ...._privacy import Allowance, Concentrated, PrivacyFilter
from ..fits import Floats


def part_left(privacy: PrivacyFilter, part: float = 1) -> float:
    """This part of the cost that is left, rounded down."""
    return part * float(privacy.left) * (1 - 2**-40)


@dataclass(frozen=True, eq=False)
class Forecast:
    """A *share* is a part of the allowance's cost. Deviations are those of sums over the rows."""

    allowance: Allowance
    # About how many rows are complete, and the number of coefficients with the intercept.
    rows: int
    size: int
    # About how many rows carry each feature's variance: for a flag, those that have it.
    carriers: Floats = field(default_factory=lambda: np.empty(0))
    # Whether a feature's cells off its centre are all of about one size.
    is_flag: NDArray[np.bool_] = field(default_factory=lambda: np.empty(0, bool))

    def only(self, features: NDArray[np.intp]) -> "Forecast":
        carriers, is_flag = self.carriers[features], self.is_flag[features]
        return replace(self, size=len(features) + 1, carriers=carriers, is_flag=is_flag)

    @property
    def rarest(self) -> float:
        return float(self.carriers.min(initial=self.rows))

    def gradient(self, share: float) -> float:
        """The deviation of each entry of a sum of vectors that are cut to a length of 1."""
        allowance = self.allowance
        return allowance.cost.deviation(share, allowance.neighbours.sensitivity, self.size)

    def moment(self, share: float) -> float:
        """The deviation, along one direction, of the second moment of such vectors."""
        sensitivity = math.sqrt(self.allowance.neighbours.sensitivity)
        return self.allowance.cost.deviation(share, sensitivity, self.size * (self.size + 1) // 2)

    def norm(self, share: float, reach: float | None = None) -> float:
        """About the most that noise moves an eigenvalue of the mean moment of whitened rows.

        They are cut to the length ``reach``, which by default is their usual one.
        """
        square = self.size if reach is None else reach**2
        return self.moment(share) * math.sqrt(2 * self.size) * square / self.rows

    def share_for_norm(self, norm: float) -> float:
        """The inverse of `norm`, at the usual reach."""
        cost = self.allowance.cost
        return cost.share_for_deviation(cost.deviation(1) * norm / self.norm(1))

    def share_for_limit(self, error: float, share: float) -> float:
        """What a step of this share pays to draw its limit to within about ``error`` rows."""
        error = min(max(error, 0.1), policy.MOST_LIMIT_ERROR * self.leniency)
        needed = float(self.allowance.cost.share_for_range(Fraction(1 / error)))
        return min(needed, policy.LIMIT_SHARE * share)

    @property
    def leniency(self) -> float:
        """A factor on the rows that a limit may miss: less than 1 on a long table."""
        long = policy.LONG_ROWS * self.size * self.allowance.cost.deviation(1)
        return max(min(long / self.rows, 1), policy.LEAST_OUTSIDE)

    @property
    def is_ample(self) -> bool:
        """Whether small shares are enough for all but the last step."""
        return isinstance(self.allowance.cost, Concentrated) and self.norm(1) < policy.AMPLE_NORM

    @property
    def hopeless(self) -> bool:
        """Whether the centres are out of reach, or a step would add more error than it removes."""
        centres = medians_share(self.allowance, self.size, self.rows)
        return centres > policy.MODEL_CENTRES or self.gradient(0.25) * self.size > self.rows
