"""How far to shrink an estimated depth region, so that the rows lie on every side of it.

Counts in cells smear a sharp edge of the cloud outwards, and their noise moves it either way. So
the estimate is held against the rows themselves. docs/proofs/groups.md has the proof.
"""

import math
from dataclasses import dataclass
from fractions import Fraction

import numpy as np
from numpy.typing import NDArray

from .._domain import policy
from .._privacy import Bits, PrivacyFilter
from .misses import draw_by_miss, nats_per_row
from .sketch import Floats, count_noise


@dataclass(frozen=True)
class Plan:
    """The terms of the draw. Only released values decide them."""

    # The share of the privacy cost, and the chance that each row is looked at.
    share: Fraction
    rate: Fraction
    # How many of those rows are to be on every side of the region.
    wanted: int

    @classmethod
    def of(cls, beyond: Fraction, privacy: PrivacyFilter) -> "Plan":
        """``beyond`` is a released number of rows that should be beyond the region."""
        ample = Fraction(policy.SHRINKING_SIGNAL * max(count_noise(privacy), 1))
        rate = min(ample / beyond, Fraction(1))
        most = policy.REGIONS_SHRINKING_SHARE
        # The depth at which a draw with the greatest share is sure enough to stay inside the hull.
        sure = policy.SHRINKING_NATS / nats_per_row(privacy.allowance, most)
        wanted = max(policy.LEAST_DEPTH * beyond * rate, sure)
        # More rows make the draw both cheaper and surer.
        return cls(most * Fraction(math.sqrt(sure / wanted)), rate, math.ceil(wanted))


def least_depths(z: Floats, directions: Floats, heights: Floats) -> NDArray[np.intp]:
    """For each region, the fewest rows that are at or beyond its height in any one direction.

    ``z`` has a column for each private row. ``heights[region, direction]`` is public.
    """
    counts = []
    with np.errstate(all="ignore"):
        for direction, tops in zip(directions, heights.T, strict=True):
            # A product of matrices could round a row's height by its place in the table.
            rows = np.asarray(sum(a * column for a, column in zip(direction, z, strict=True)))
            counts.append(np.searchsorted(np.sort(-rows), -tops, side="right"))
    return np.asarray(np.min(counts, axis=0))


def draw_first_deep(depths: NDArray[np.intp], wanted: int, privacy: PrivacyFilter) -> int | None:
    """About the first of some shrinking regions to have the wanted depth, or ``None`` for none.

    A region misses by the rows that it lacks, or by those that an earlier one has to spare. Each
    region between the two adds to the latter, so that of several equally deep the first are
    likeliest. It spends all of ``privacy``.
    """
    passed = wanted // len(depths) * np.arange(len(depths))
    spare = np.r_[0, np.maximum.accumulate(depths - wanted - passed) + passed]
    lacking = np.r_[wanted - depths, 0]
    misses = np.maximum(lacking, spare)

    def pick(miss: float, bits: Bits) -> int:
        near = np.flatnonzero(misses <= miss)
        return int(near[bits.below(len(near))])

    drawn = draw_by_miss(
        "shrinking of the regions", lambda miss: int((misses <= miss).sum()), pick, privacy
    )
    return drawn if drawn < len(depths) else None
