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
from .forecast import part_left
from .measure import PARTS, cut_sum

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
        share = 2 * float(spreads_share(privacy.allowance.guess(Fraction(1)), width, rows))
        own = privacy.guess(min(max(share, 10 * policy.LEAST_SHARE), policy.RARE_LOOK))
        zeros, priors = [Fraction(0)] * width, [ANY_NUMBER] * width
        spreads = draw_spreads("spreads", [*distances], zeros, priors, own)
        hints = _powers(np.array(spreads or [1] * width, np.float64))
        top = min(max(hints.max(), 0) + _ABOVE, _MOST_POWER)
        self._powers = np.arange(min(hints.min(), 0) - _BELOW, top + 1, dtype=np.int32)
        # Most bins are empty, so a count needs more evidence far from the spread and from 1.
        gaps = np.minimum(np.abs(self._powers - hints[:, None]) - 2, np.abs(self._powers))
        far = policy.FAR_BIN_NATS + 2 * np.log(np.maximum(gaps, 1))
        # A table of a few hundred rows cannot spare as many against false bins.
        near = min(policy.NEAR_BIN_NATS, math.log(1 + rows / 4))
        self._needed = np.where(gaps > 0, far, near)
        # The most rows that any look has shown in each bin.
        self._counts = np.zeros(gaps.shape)
        # In scales. The looks go on while many rows have a cell beyond this.
        self._far = math.inf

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
    def usual_distance(self) -> float:
        """The last column's mean square distance over its mean one, in units of its scale."""
        return math.sqrt(self._rows / self.carriers[-1])

    @property
    def limits(self) -> Floats:
        """For each column, in scales, the distance beyond which its cells are too few to fit."""
        ends = np.ldexp(math.sqrt(2) * (self._counts > 0), self._powers).max(axis=1)
        return np.asarray(np.fmax(policy.FAR_CELL * ends / self.scales, self._far))

    def complete(self, needs_last: bool) -> None:
        """Looks for common cells, then rare ones, then far ones."""
        privacy, rows, width = self._privacy, self._rows, len(self._counts)
        self._look(self._share_for(rows / width))
        # Each row was counted in only one of its columns, and the fullest count tells of how many.
        self._counts *= min(width, rows / max(self._counts.sum(axis=1).max(), 1))
        if not self.scales.all():
            self._look(policy.RARE_LOOK)
        if needs_last and not self.scales[-1]:
            self._look(3 * policy.RARE_LOOK)
        # Every count has the same share, or rows that one has shown could hide from the next.
        share = part_left(privacy, policy.CHECK_SHARE)
        visible = policy.STANDS_OUT * privacy.cost.deviation(share)
        # At this distance, the fewest rows that the count can show outweigh all the others.
        self._far = max(math.sqrt(rows / visible), policy.LEAST_FAR)
        for _ in range(policy.FAR_LOOKS):
            is_far = (self._surprises() > self._far) & (self.scales > 0)[:, None]
            far = privacy.noisy_count("far rows", share, int(is_far.any(axis=0).sum()))
            if far < visible:
                break
            self._look(self._share_for(far))
        if needs_last:
            self._confirm_target()

    def _confirm_target(self) -> None:
        """Corrects the last column's scale by a noisy sum of its squares, cut at a usual distance.

        A bin that noise has lifted is likelier to show, so a scale can be several times too great.
        For a target, every error of the fit would then look small.
        """
        privacy, counts = self._privacy, self._counts[-1]
        while scale := self.scales[-1]:
            cut = self.usual_distance * scale
            squares = np.minimum(np.ldexp(1.0, self._powers) / cut, 1) ** 2
            share = privacy.cost.share_for_deviation(policy.SCALE_ERROR * counts @ squares)
            share = min(max(share, policy.LEAST_SHARE), part_left(privacy, policy.MOST_SCALE_SHARE))
            true = cut_sum(np.square(self._distances[-1] / cut), 0, 1)
            total = privacy.noisy_count("target's scale", share, true, PARTS) / PARTS
            if total > policy.SCALE_SHOWN * privacy.cost.deviation(share):
                counts *= total / (counts @ squares)
                return
            # The bins that made up the scale were empty: those from about a third of the cut.
            counts[squares >= min(squares[counts > 0].max(), 1 / 8)] = 0

    def _share_for(self, rows: float) -> float:
        """Of a histogram that looks for so many rows."""
        each = self._privacy.cost / self._privacy.neighbours.sensitivity
        needed = each.share_for_deviation(policy.LOOK_NOISE * rows)
        return float(np.clip(needed, *policy.LOOK_SHARES))

    def _surprises(self) -> Floats:
        """Each distance over its column's scale. Any but 0 is infinite where that is unknown."""
        return np.fmax(self._distances / self.scales[:, None], 0)

    def _look(self, share: float) -> None:
        """Releases one histogram. A row is counted once, at a random one of its furthest cells."""
        privacy, surprises, powers = self._privacy, self._surprises(), self._powers
        ties = (surprises == surprises.max(axis=0)).cumsum(axis=0, dtype=np.int16)
        picks = privacy.coins().words(ties.shape[1]) % ties[-1].astype(np.uint64)
        columns = (ties <= picks.astype(np.int16)).sum(axis=0)
        cells = np.take_along_axis(self._distances, columns[None], axis=0)[0]
        bins = np.minimum(_powers(cells), powers[-1]) - powers[0]
        bins = (columns * len(powers) + bins)[(cells > 0) & (bins >= 0)]
        counts = np.bincount(bins, minlength=self._needed.size).tolist()

        each = privacy.cost / privacy.neighbours.sensitivity
        share = min(share, part_left(privacy, 0.5))
        noisy = np.array(privacy.noisy_histogram("scales", share, counts), np.float64)
        noisy = noisy.reshape(self._needed.shape)
        # Minus the logarithm of about the chance that an empty bin's count is as high.
        heights = np.maximum(noisy - 0.5, 0) / each.deviation(share)
        nats = heights * math.sqrt(2) if isinstance(each, Pure) else heights**2 / 2 + 0.75
        # A tail is followed from bin to bin on weaker evidence.
        shown, weak = nats > self._needed, nats > policy.NEXT_BIN_NATS
        for _ in range(6):
            shown[:, 1:] |= shown[:, :-1] & weak[:, 1:]
            shown[:, :-1] |= shown[:, 1:] & weak[:, :-1]
        self._needed[shown] = policy.NEXT_BIN_NATS
        self._counts = np.maximum(self._counts, noisy * shown)


def _powers(distances: Floats) -> NDArray[np.int32]:
    """The exponent of the nearest power of two."""
    return np.frexp(np.minimum(distances, 2.0**_MOST_POWER) * math.sqrt(2))[1] - 1
