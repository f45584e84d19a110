"""Each column's centre, and the root mean square of its distances from that: its *scale*.

A typical distance is not enough: least squares rests on a flag's few ones and on a long tail as
much as on the bulk. So noisy histograms count the distances by their power of two.
"""

import math
from fractions import Fraction

import numpy as np
from numpy.typing import NDArray

from ...._domain import policy
from ...._domain.prior import ANY_NUMBER
from ...._domain.scales import draw_medians, draw_spreads, medians_share, spreads_share
from ...._privacy import PrivacyFilter, Pure
from ..fits import Floats

# The histograms reach so many doublings below and above 1 and the spreads, which takes in fill
# values such as 10**38. They stop short of overflow.
_BELOW, _ABOVE, _MOST_POWER = 12, 130, 1000


def draw_centres(cells: Floats, rows: int, privacy: PrivacyFilter) -> Floats | None:
    """Near the median of each row of ``cells``. A draw that refuses is tried again, dearer."""
    usual = max(float(medians_share(privacy.allowance, len(cells), rows)), policy.LEAST_SHARE)
    for factor in policy.CENTRE_TRIES:
        share = min(factor * usual, policy.MODEL_CENTRES * float(privacy.left))
        own = privacy.share(share, Fraction(1, len(policy.CENTRE_TRIES)))
        if centres := draw_medians("centres", [*cells], [ANY_NUMBER] * len(cells), own):
            return np.array(centres, np.float64)
    return None


class Histograms:
    """What has been released of the ``distances``, of which each column has a row."""

    def __init__(self, distances: Floats, rows: int, privacy: PrivacyFilter) -> None:
        self._distances, self._rows, self._privacy, width = distances, rows, privacy, len(distances)
        share = 2 * spreads_share(privacy.allowance.guess(Fraction(1)), width, rows)
        own = privacy.guess(
            min(max(float(share), 10 * policy.LEAST_SHARE), float(privacy.left) / 8)
        )
        zeros, priors = [Fraction(0)] * width, [ANY_NUMBER] * width
        spreads = draw_spreads("spreads", [*distances], zeros, priors, own)
        hints = _powers(np.array(spreads or [1] * width, np.float64))
        top = min(max(hints.max(), 0) + _ABOVE, _MOST_POWER)
        self._powers = np.arange(min(hints.min(), 0) - _BELOW, top + 1, dtype=np.int32)
        # Most bins are empty, so a count needs more evidence far from the spread and from 1.
        gaps = np.minimum(np.abs(self._powers - hints[:, None]) - 2, np.abs(self._powers))
        far = policy.FAR_BIN_NATS + 2 * np.log(np.maximum(gaps, 1))
        near = np.clip(math.log(rows / policy.ROWS_PER_ODDS), *policy.NEAR_BIN_NATS)
        self._needed = np.where(gaps > 0, far, near)
        # The most rows that any look has shown in each bin.
        self._counts = np.zeros(gaps.shape)
        self.has_long_tails = False

    @property
    def scales(self) -> Floats:
        """0 for a column of which no cell has shown."""
        roots = np.ldexp(np.sqrt(self._counts / self._rows), self._powers)
        return np.asarray(np.hypot.reduce(roots, axis=1))

    @property
    def carriers(self) -> Floats:
        """About how many rows carry each column's variance: for a flag, those that have it."""
        # The power comes off first, or a tiny scale would overflow the quotient.
        fractions, powers = np.frexp(self.scales)
        totals = np.ldexp(self._counts, self._powers - powers[:, None]).sum(axis=1)
        return np.where(fractions > 0, np.square(totals / fractions) / self._rows, np.inf)

    @property
    def is_flag(self) -> NDArray[np.bool_]:
        """Whether nearly all of a column's rows off its centre carry its variance."""
        return np.asarray(self._counts.sum(axis=1) < 1.25 * self.carriers)

    @property
    def usual_distance(self) -> float:
        """The last column's mean square distance over its mean one, in units of its scale."""
        return math.sqrt(self._rows / self.carriers[-1])

    def complete(self, needs_last: bool) -> bool:
        """Looks for common cells, then rare ones, then far ones. False if far ones remain."""
        privacy, rows, width = self._privacy, self._rows, len(self._counts)
        self._look(rows / width, *policy.COMMON_LOOK)
        # Each row was counted in only one of its columns, and the fullest count tells of how many.
        fullest = max(self._counts.sum(axis=1).max(), 1)
        self._counts *= min(width, policy.FULLEST_COUNT * rows / fullest)
        for look in policy.RARE_LOOKS:
            if not self.scales.all() and privacy.left > policy.LOOKS_LEAVE:
                self._look(rows, *look)
        if not self.scales[-1] and needs_last:
            self._look(rows, *policy.TARGET_LOOK)
        # Every count has the same share, or rows that one has shown could hide from the next.
        share = policy.FAR_COUNT_SHARE * float(privacy.left)
        visible = policy.STANDS_OUT * privacy.cost.deviation(share)
        # At this distance, the fewest rows that the count can show outweigh all the others.
        limit = max(math.sqrt(rows / visible), policy.LEAST_FAR)
        for looks_left in reversed(range(policy.FAR_LOOKS + 1)):
            is_far = (self._surprises() > limit) & (self.scales > 0)[:, None]
            far = privacy.noisy_count("far rows", share, int(is_far.any(axis=0).sum()))
            if needs_last and policy.DOUBTFUL_FAR * visible < far < visible:
                # The steps would clip far targets and lose their effect, so a dearer count decides.
                far = privacy.noisy_count("far rows", policy.RECOUNT * share, int(is_far[-1].sum()))
                if far < policy.RECOUNTED_FAR * visible:
                    return True
            elif far < visible:
                return True
            if looks_left:
                self._look(far, *policy.FAR_LOOK)
                self.has_long_tails = True
        return False

    def _surprises(self) -> Floats:
        """Each distance over its column's scale. Any but 0 is infinite where that is unknown."""
        return np.fmax(self._distances / self.scales[:, None], 0)

    def _look(self, rows: float, error: float, most: float) -> None:
        """Releases one histogram.

        A row is counted once, at its most surprising cell, with ties broken at random. The noise
        is about ``error * rows``, if the share ``most`` allows that.
        """
        privacy, surprises, powers = self._privacy, self._surprises(), self._powers
        ties = (surprises == surprises.max(axis=0)).cumsum(axis=0, dtype=np.int16)
        picks = privacy.coins().words(ties.shape[1]) % ties[-1].astype(np.uint64)
        columns = (ties <= picks.astype(np.int16)).sum(axis=0)
        cells = np.take_along_axis(self._distances, columns[None], axis=0)[0]
        bins = np.minimum(_powers(cells), powers[-1]) - powers[0]
        bins = (columns * len(powers) + bins)[(cells > 0) & (bins >= 0)]
        counts = np.bincount(bins, minlength=self._needed.size).tolist()

        each = privacy.cost / privacy.neighbours.sensitivity
        share = max(each.share_for_deviation(max(error * rows, 1e-3)), policy.LEAST_LOOK * most)
        share = min(share, most, float(privacy.left) / 2)
        noisy = np.array(privacy.noisy_histogram("scales", share, counts), np.float64)
        noisy = noisy.reshape(self._needed.shape)
        # Minus the logarithm of about the chance that an empty bin's count is as high.
        heights = np.maximum(noisy - 0.5, 0) / each.deviation(share)
        nats = heights * math.sqrt(2) if isinstance(each, Pure) else heights**2 / 2 + 0.75
        # A tail is followed from bin to bin on weaker evidence.
        shown, weak = nats > self._needed, nats > policy.NEXT_BIN_NATS
        # A column without ties spreads its rows over about three bins.
        together = nats[:, :-2] + nats[:, 1:-1] + nats[:, 2:]
        shown[:, 1:-1] |= weak[:, 1:-1] & (
            together > self._needed[:, 1:-1] + policy.THREE_BINS_NATS
        )
        for _ in range(6):
            shown[:, 1:] |= shown[:, :-1] & weak[:, 1:]
            shown[:, :-1] |= shown[:, 1:] & weak[:, :-1]
        self._needed[shown] = policy.NEXT_BIN_NATS
        self._counts = np.maximum(self._counts, noisy * shown)


def _powers(distances: Floats) -> NDArray[np.int32]:
    """The exponent of the nearest power of two."""
    return np.frexp(np.minimum(distances, 2.0**_MOST_POWER) * math.sqrt(2))[1] - 1
