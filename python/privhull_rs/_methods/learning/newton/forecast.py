"""How much noise each measurement of a fit will have. It is public, so floats do no harm."""

import math
from dataclasses import dataclass, field, replace

import numpy as np
from numpy.typing import NDArray

from ...._domain import policy
from ...._domain.scales import medians_share
from ...._privacy import Allowance, PrivacyFilter
from ..fits import Floats

# The last check's usual share. On short tables the whitening leaves about half of the cost.
_CHECK_SHARE = policy.END_SHARE / 2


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

    def only(self, features: NDArray[np.intp]) -> "Forecast":
        return replace(self, size=len(features) + 1, carriers=self.carriers[features])

    @property
    def is_rare(self) -> NDArray[np.bool_]:
        return self.carriers < policy.FEW_CARRIERS * self.rows

    @property
    def unseen_rows(self) -> float:
        """About as many as the last check would miss, if each counted once."""
        return policy.STANDS_OUT * self.allowance.cost.deviation(_CHECK_SHARE)

    def gradient(self, share: float) -> float:
        """The deviation of each entry of a sum of vectors that are cut to a length of 1."""
        allowance = self.allowance
        return allowance.cost.deviation(share, allowance.neighbours.sensitivity, self.size)

    def moment(self, share: float) -> float:
        """The deviation, along one direction, of the second moment of such vectors."""
        return self.allowance.moment_noise(share, self.size).deviation

    def norm(self, share: float, reach: float | None = None) -> float:
        """About the most that noise moves an eigenvalue of the mean moment of whitened rows.

        They are cut to the length ``reach``, which by default is their usual one.
        """
        square = self.size if reach is None else reach**2
        return self.moment(share) * math.sqrt(2 * self.size) * square / self.rows

    def share_for_norm(self, norm: float) -> float:
        """The inverse of `norm`, at the usual reach."""
        return self.allowance.cost.share_to_divide(self.norm(1) / norm)

    def reach(self, share: float) -> float:
        """The length to which a moment cuts its rows. As its noise falls, this grows."""
        spare = max(policy.REACH_NORM / self.norm(share), 1)
        return math.sqrt(self.size * math.sqrt(spare))

    def worth(self, share: float) -> float:
        """The length of a gradient's noise, in rows that pull at the clip."""
        return self.gradient(share) * math.sqrt(self.size)

    def share_for_worth(self, rows: float) -> float:
        """The inverse of `worth`."""
        return self.allowance.cost.share_to_divide(self.worth(1) / rows)

    def can_vouch(self, share: float, constant_loss: float) -> bool:
        """Whether the last check's noise is too small to hide a fault, beside a constant's loss."""
        return self.allowance.cost.deviation(share) < policy.MOST_HIDDEN * constant_loss

    @property
    def hopeless(self) -> bool:
        """Whether the centres or the check are out of reach, or a step would add more error than
        it removes."""
        centres = medians_share(self.allowance, self.size, self.rows)
        if centres > policy.MODEL_CENTRES or self.gradient(0.25) * self.size > self.rows:
            return True
        # Even odds lose the most.
        return not self.can_vouch(_CHECK_SHARE, 2 * math.log(2) * self.rows)
