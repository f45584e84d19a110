"""How far to scale each piece of an estimated region's rim, so that it has the asked depth.

Counts in cells smear a sharp edge of the cloud outwards, and their noise moves it either way. So
the rim is held against the rows themselves, in as many pieces as they can pay for, and each piece
moves in or out. A last count checks the result. docs/proofs/groups.md has the proof.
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
    """The terms of the draw and the check. Only released values decide them."""

    # The draw's and the check's shares of the cost, and the chance that each row is looked at.
    share: Fraction
    for_check: Fraction
    rate: Fraction
    # How many of those rows are beyond a side of the exact region, and how many are to be beyond
    # each piece, on the side that has fewest.
    beyond: Fraction
    wanted: int
    pieces: int

    @classmethod
    def of(cls, beyond: Fraction, dimension: int, privacy: PrivacyFilter) -> "Plan | None":
        """``beyond`` is a released number of rows that should be beyond the region.

        ``None`` if they pay for too few pieces.
        """
        most, (fewest, ample) = policy.REGIONS_SCALING_SHARE, policy.PIECES[dimension]
        outward, furthest = policy.OUTWARD_NATS[dimension]
        sample = min(beyond, Fraction(policy.SCALING_SIGNAL * max(count_noise(privacy), 1)))
        nats = sample * nats_per_row(privacy.allowance, most)
        paid = max(float((nats - outward) / policy.PIECE_NATS), 0)
        pieces = int(min(paid, policy.PIECES_BALANCE * math.sqrt(paid), ample))
        if pieces < fewest:
            return None
        # More rows make each both cheaper and surer.
        share = most * Fraction(math.sqrt(min(ample / paid, 1)))
        for_check = policy.REGIONS_CHECK_SHARE * Fraction(math.sqrt(fewest / paid))
        per_row = nats_per_row(privacy.allowance, share)
        spare = sample * per_row - pieces * policy.PIECE_NATS
        wanted = sample - min(max(spare, Fraction(outward)), Fraction(furthest)) / per_row
        return cls(share, for_check, sample / beyond, sample, math.ceil(wanted), pieces)


@dataclass(frozen=True, eq=False)
class Probes:
    """Public points, spread evenly in and around a region, by which volumes are counted."""

    directions: Floats
    # ``heights[probe, direction]``, and how far dither and rounding move a row in each direction.
    heights: Floats
    slack: Floats
    # The heights that are as far past the region as it is wide.
    far: Floats
    # The region's volume is that of between so many probes.
    fewest: int
    most: int


def count_beyond(z: Floats, directions: Floats, heights: Floats) -> NDArray[np.intp]:
    """For each of ``heights[region, direction]``, which are public, the rows at or beyond it.

    ``z`` has a column for each private row.
    """
    counts = []
    for direction, tops in zip(directions, heights.T, strict=True):
        counts.append(np.searchsorted(np.sort(-_along(direction, z)), -tops, side="right"))
    return np.transpose(counts)


def draw_excess(z: Floats, probes: Probes, beyond: Fraction, privacy: PrivacyFilter) -> int:
    """By how many rows the depth of a region's volume misses the range allowed around ``beyond``.

    That is the depth which as many probes reach as the region holds. It spends all of ``privacy``.
    """
    heights = np.vstack([probes.heights, probes.heights - probes.slack, probes.far])
    counts = count_beyond(z, probes.directions, heights)
    depths, lenient = -np.sort(-counts[:-1].min(axis=1).reshape(2, -1))
    low, high = (round(times * beyond) for times in policy.ALLOWED_BEYOND)
    # A region that has collapsed has its probes too close to see it, but many rows far beyond it.
    excess = int(max(depths[probes.most], counts[-1].max())) - high
    if probes.fewest:
        excess = max(excess, low - int(lenient[probes.fewest - 1]))
    return privacy.noisy_count("check of the regions", 1, excess)


def _along(direction: Floats, z: Floats) -> Floats:
    """Each row's height. A product of matrices could round it by the row's place in the table."""
    with np.errstate(all="ignore"):
        return np.asarray(sum(a * column for a, column in zip(direction, z, strict=True)))


def draw_first_deep(
    depths: Sequence[NDArray[np.intp]], wanted: int, privacy: PrivacyFilter
) -> list[int]:
    """For each piece, the place of about the first of its ``depths`` that is as wanted.

    The score is minus the most rows by which any piece misses. It spends all of ``privacy``.
    """
    toll = float(policy.SCALE_NATS / nats_per_row(privacy.allowance))
    tolls = np.array([round(toll * (1 - scale)) for scale in policy.SCALES])
    misses = [_misses(each, wanted, tolls) for each in depths]

    def weight(miss: float) -> int:
        return math.prod(int((each <= miss).sum()) for each in misses)

    def pick(miss: float, bits: Bits) -> list[int]:
        near = [np.flatnonzero(each <= miss) for each in misses]
        return [int(places[bits.below(len(places))]) for places in near]

    return draw_by_miss("scales of the regions", weight, pick, privacy)


def _misses(depths: NDArray[np.intp], wanted: int, tolls: NDArray[np.intp]) -> NDArray[np.intp]:
    """The miss of a piece at each of some falling scales.

    It misses by the rows that a larger one has to spare, or that it or a smaller one lacks. The
    rise in ``tolls`` to that one is added, so that the many outside the hull seldom win.
    """
    spare = np.maximum.accumulate(np.r_[0, depths[:-1] - wanted])
    lacking = np.maximum.accumulate((wanted - depths + tolls)[::-1])[::-1] - tolls
    return np.asarray(np.maximum(spare, lacking))
