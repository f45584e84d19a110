"""How far to scale each piece of the estimated regions' rims, so that it has the asked depth.

Counts in cells smear a sharp edge of the cloud outwards, and their noise moves it either way. So
each rim is held against the rows themselves, in as many pieces as they can pay for, and each piece
moves in or out. docs/proofs/groups.md has the proof.
"""

import math
from bisect import bisect_right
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
    # How many of those rows are to be beyond each piece of the widest, on its emptiest side.
    wanted: int
    pieces: int
    # The chance that the check passes regions that are just past its limits.
    risk: Fraction

    @classmethod
    def of(cls, beyond: Fraction, dimension: int, privacy: PrivacyFilter) -> "Plan | None":
        """``beyond`` is a released number of rows that should be beyond the region.

        ``None`` if they pay for too few pieces.
        """
        most, (fewest, ample) = policy.REGIONS_SCALING_SHARE, policy.PIECES[dimension]
        sample = min(beyond, Fraction(policy.SCALING_SIGNAL * max(count_noise(privacy), 1)))
        nats = sample * nats_per_row(privacy.allowance, most)
        paid = max(float((nats - policy.RESERVE_NATS) / policy.PIECE_NATS), 0)
        pieces = int(min(paid, policy.PIECES_BALANCE * math.sqrt(paid), ample))
        if pieces < fewest:
            return None
        # More rows make each both cheaper and surer.
        share = most * Fraction(math.sqrt(min(ample / paid, 1)))
        for_check = Fraction(math.sqrt(policy.CHECK_BALANCE / nats))
        wanted = sample - policy.OUTWARD_NATS[dimension] / nats_per_row(privacy.allowance, share)
        risk = min(policy.CHECK_RISKS[0] * Fraction(paid / fewest) ** 2, policy.CHECK_RISKS[1])
        return cls(share, for_check, sample / beyond, math.ceil(wanted), pieces, risk)


def count_beyond(z: Floats, directions: Floats, heights: Floats) -> NDArray[np.intp]:
    """For each of ``heights[region, direction]``, which are public, the rows at or beyond it.

    ``z`` has a column for each private row.
    """
    counts = []
    for direction, tops in zip(directions, heights.T, strict=True):
        counts.append(np.searchsorted(np.sort(-_along(direction, z)), -tops, side="right"))
    return np.transpose(counts)


def _along(direction: Floats, z: Floats) -> Floats:
    """Each row's height. A product of matrices could round it by the row's place in the table."""
    with np.errstate(all="ignore"):
        return np.asarray(sum(a * column for a, column in zip(direction, z, strict=True)))


def draw_first_deep(
    depths: Sequence[NDArray[np.intp]],
    wanted: int,
    deeper: Sequence[Fraction],
    privacy: PrivacyFilter,
) -> list[int]:
    """For each piece, the place of about the first of its ``depths`` that is as wanted.

    A piece of an inner region should be ``deeper`` than that by some rows, and others by 0.
    The score is minus the most rows by which any piece misses. It spends all of ``privacy``.
    """
    per_row = nats_per_row(privacy.allowance)
    toll = min(float(policy.SCALE_NATS / per_row), policy.MOST_TOLL * wanted)
    tolls = np.array([round(toll * (1 - scale)) for scale in policy.SCALES])
    misses = np.array(
        [
            _inner_misses(each, wanted, more) if more else _misses(each, wanted, tolls)
            for each, more in zip(depths, deeper, strict=True)
        ]
    )
    nats = min(max(wanted * per_row, policy.FAVOUR_NATS[0]), policy.FAVOUR_NATS[1])
    inner = np.array(policy.INNER_PRIOR)
    inner[inner == inner.max()] *= round((nats / policy.FAVOUR_NATS[0]) ** 4)
    priors = np.array([inner if more else [1] * len(tolls) for more in deeper])

    def allowed(miss: float) -> NDArray[np.intp]:
        return np.asarray(priors * (misses <= miss))

    def weight(miss: float) -> int:
        return math.prod(allowed(miss).sum(axis=1).tolist())

    def pick(miss: float, bits: Bits) -> list[int]:
        running = allowed(miss).cumsum(axis=1).tolist()
        return [bisect_right(each, bits.below(each[-1])) for each in running]

    return draw_by_miss("scales of the regions", weight, pick, privacy)


def _misses(depths: NDArray[np.intp], wanted: int, tolls: NDArray[np.intp]) -> NDArray[np.intp]:
    """The miss of a piece at each of some falling scales.

    It misses by the rows that a larger one has to spare, or that it or a smaller one lacks. The
    rise in ``tolls`` to that one is added, so that the many outside the hull seldom win.
    """
    spare = np.maximum.accumulate(np.r_[0, depths[:-1] - wanted])
    lacking = np.maximum.accumulate((wanted - depths + tolls)[::-1])[::-1] - tolls
    return np.asarray(np.maximum(spare, lacking))


def _inner_misses(depths: NDArray[np.intp], wanted: int, deeper: Fraction) -> NDArray[np.intp]:
    """As `_misses`, with no tolls, and with leeway in both depth and scale."""
    least, most = (wanted + round(deeper * times) for times in policy.INNER_LEEWAY)
    rising = -np.array(policy.SCALES)
    further_in = np.searchsorted(rising[:-1], rising * (1 - policy.INNER_GIVE))
    spare = np.maximum.accumulate(np.r_[0, depths[:-1] - most])
    lacking = np.maximum.accumulate(least - depths[::-1])[::-1]
    return np.asarray(np.maximum(spare, lacking[further_in]))
