"""How far to shrink an estimated depth region, so that the rows lie on every side of it.

Counts in cells smear a sharp edge of the cloud outwards, and their noise moves it either way. So
the estimate is held against the rows themselves, in as many parts as they can pay for: one sharp
edge should not shrink the whole. docs/proofs/groups.md has the proof.
"""

import math
from collections.abc import Sequence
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
    # How many of those rows are to be beyond the region in every direction.
    wanted: int
    # The region is halved along so many axes, and each part is shrunk by its own amount.
    halvings: int

    @classmethod
    def of(cls, beyond: Fraction, dimension: int, privacy: PrivacyFilter) -> "Plan":
        """``beyond`` is a released number of rows that should be beyond the region."""
        ample = Fraction(policy.SHRINKING_SIGNAL * max(count_noise(privacy), 1))
        rate = min(ample / beyond, Fraction(1))
        most, deep = policy.REGIONS_SHRINKING_SHARE, policy.LEAST_DEPTH * beyond * rate
        # For each number of halvings, the depth at which a draw with the greatest share is sure
        # enough to stay inside the hull.
        sure = [
            (policy.SHRINKING_NATS + policy.PART_NATS * (2**halvings - 1))
            / nats_per_row(privacy.allowance, most)
            for halvings in range(dimension + 1)
        ]
        halvings = sum(depth <= deep for depth in sure[1:])
        wanted = max(deep, sure[0])
        # More rows make the draw both cheaper and surer.
        share = most * max(Fraction(math.sqrt(sure[0] / wanted)), sure[halvings] / wanted)
        return cls(share, rate, math.ceil(wanted), halvings)

    def parts(self, directions: Floats) -> list[NDArray[np.intp]]:
        """Each part's directions, by their places in the list."""
        signs = (directions[:, ::-1][:, : self.halvings] < 0) @ 2 ** np.arange(self.halvings)
        return [np.flatnonzero(signs == part) for part in range(2**self.halvings)]


def count_beyond(z: Floats, directions: Floats, heights: Floats) -> NDArray[np.intp]:
    """For each of ``heights[region, direction]``, which are public, the rows at or beyond it.

    ``z`` has a column for each private row.
    """
    counts = []
    with np.errstate(all="ignore"):
        for direction, tops in zip(directions, heights.T, strict=True):
            # A product of matrices could round a row's height by its place in the table.
            rows = np.asarray(sum(a * column for a, column in zip(direction, z, strict=True)))
            counts.append(np.searchsorted(np.sort(-rows), -tops, side="right"))
    return np.transpose(counts)


def draw_first_deep(
    depths: Sequence[NDArray[np.intp]], wanted: int, privacy: PrivacyFilter
) -> list[int] | None:
    """For each part, about the first of its ``depths`` that is as wanted. ``None`` if one has none.

    The score is minus the most rows by which any part misses. It spends all of ``privacy``.
    """
    misses = [_misses(each, wanted) for each in depths]

    def weight(miss: float) -> int:
        return math.prod(int((each <= miss).sum()) for each in misses)

    def pick(miss: float, bits: Bits) -> list[int]:
        near = [np.flatnonzero(each <= miss) for each in misses]
        return [int(places[bits.below(len(places))]) for places in near]

    drawn = draw_by_miss("shrinking of the regions", weight, pick, privacy)
    return drawn if max(drawn) < len(depths[0]) else None


def _misses(depths: NDArray[np.intp], wanted: int) -> NDArray[np.intp]:
    """The miss of each of some shrinking regions, and last that of a refusal.

    A region misses by the rows that it lacks, or by those that an earlier one has to spare. Each
    region between the two adds to the latter, so that of several equally deep the first are
    likeliest.
    """
    passed = wanted // len(depths) * np.arange(len(depths))
    spare = np.r_[0, np.maximum.accumulate(depths - wanted - passed) + passed]
    return np.asarray(np.maximum(np.r_[wanted - depths, 0], spare))
