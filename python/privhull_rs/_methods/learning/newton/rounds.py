"""The rounds that whiten the rows, and the test that they have done so.

A Newton step is only as good as its frame: along a direction that is still thin there, the steps
stop short, and the coefficients shrink. So rounds go on until a private test finds no such
direction. Rows are cut to a *reach*, which grows as the noise falls.
"""

import math
from fractions import Fraction
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ...._domain import policy
from ...._privacy import PrivacyFilter, Savings
from ...isotropic.frame import Frame
from ..fits import Floats
from . import measure
from .design import Design, frame_of
from .forecast import Forecast, part_left
from .measure import PARTS

# The least noise that a round assumes, and the most that all rounds may stretch a direction.
_LEAST_NORM, _MOST_STRETCH = 1e-6, 1e9
# Beyond this stretch, no further round is spent on a direction.
_SURE_EMPTY = 1e6
# The chance that a table with no mistyped rows pays for a second count of them.
_FIRST_ALARM = Fraction(1, 10)


class Curvature(NamedTuple):
    """A noisy mean second moment. Its ``axes`` are eigenvectors, as rows that act on a row."""

    axes: Floats
    sizes: Floats
    # The norm of the noise: about the most that it has moved any of the eigenvalues ``sizes``.
    norm: float

    @property
    def deviation(self) -> float:
        """Of the noise along one axis."""
        return self.norm / math.sqrt(2 * len(self.sizes))

    def variances(self) -> Floats:
        """About the true variance along each axis: noise pushes the eigenvalues apart."""
        gaps = (self.sizes[:, None] - self.sizes) / self.deviation
        pushes: Floats = self.deviation * (gaps / (gaps**2 + 1)).sum(axis=1)
        return np.maximum(self.sizes - pushes, 0)


class Rounds:
    """The frame in which the loss is about round."""

    def __init__(self, design: Design, noise: Forecast, privacy: PrivacyFilter) -> None:
        self.design, self.noise, self.privacy = design, noise, privacy
        # Steps are taken in the frame, and second moments are measured in the gauge.
        self.frame = self.gauge = frame_of(np.eye(noise.size))
        self.curvature = Curvature(np.eye(noise.size), np.ones(noise.size), 0)
        self.seems_round = self.has_mistyped_rows = False
        # The frame that the rounds ended with, unless their last moment has shown it to be round.
        self.unproved: Frame | None = None
        # The features that remain, by their places in the first design.
        self.kept: NDArray[np.intp] = np.arange(noise.size - 1)
        # Private: each row's length in the frame, and what the last reach left of its weight.
        self.lengths = self.weights = np.ones(len(design.targets))
        # Far rows sit out of the moments and the steps, so that the last check can see a few.
        self.savings = Savings(privacy.allowance, len(design.targets))

    def make_round(self) -> None:
        """Until the frame seems round, or the rounds have had all that they may."""
        privacy, start = self.privacy, part_left(self.privacy)
        usual, leave = start * policy.MOMENTS, start * policy.ROUNDS_LEAVE
        each = max(self.noise.share_for_norm(policy.ROUND_NORM), policy.SIDE_SHARE * usual)
        # Later rounds mend an early one's excess. But a stretch also takes weight from a rare
        # feature's rows, which biases its slope.
        floor = 2 * policy.EIGENVALUE_FLOOR if self.noise.is_rare.any() else 1
        gaining, least = np.empty((0, self.noise.size)), policy.LEAST_LAST * usual
        while each < least and privacy.left > leave + each:
            gaining = self._round(each, floor, policy.ROUND_GAIN)
            if not len(gaining) or np.abs(gaining).max() > _SURE_EMPTY:
                break
        share = max(usual - (start - float(privacy.left)), least)
        self._leave_out(_stretched(gaining, policy.EMPTY_STRETCH))
        self.has_mistyped_rows = bool(len(broken := self._broken_relations()))
        self._leave_out(broken)
        while True:
            share = min(share, part_left(privacy, 0.5))
            # These rounds are dear, so only twice the gain buys another without a test.
            gaining = self._round(share, policy.EIGENVALUE_FLOOR, 2 * policy.ROUND_GAIN)
            if not len(gaining) or privacy.left < leave:
                self.test(part_left(privacy, policy.SIDE_SHARE))
                if self.seems_round or privacy.left < leave:
                    return
            share = least

    def whiten(self, share: float, roots: Floats, floor: float, longer: float = 1) -> None:
        """Makes the frame round by the moment of the rows times ``roots``, at a ``longer`` reach.

        No eigenvalue is taken to be below ``floor`` deviations of its noise.
        """
        design, noise = self.design, self.noise
        lengths, reach = roots * design.lengths(self.gauge), noise.reach(share) * longer
        sums = design.sums(
            self.savings.sit_out(design.is_far, roots, share), self.gauge, reach, True
        )
        moment = measure.second_moment("second moments", sums, share, self.privacy)
        sizes, turn = np.linalg.eigh(moment * reach**2 / noise.rows)
        axes, norm = turn.T @ self.gauge.whitening, max(noise.norm(share, reach), _LEAST_NORM)
        self.curvature = curvature = Curvature(axes, sizes, norm)
        raised = np.hypot(curvature.variances(), min(floor * curvature.deviation, 1))
        _, stretches, directions = np.linalg.svd(axes / np.sqrt(raised)[:, None])
        self.frame = frame_of(np.minimum(stretches, _MOST_STRETCH)[:, None] * directions)
        self.gauge = _held(self.frame)
        self.weights = np.fmin(1, np.square(reach / lengths))
        self.lengths = design.lengths(self.frame)

    def flatten(self, root: float) -> None:
        """For a loss whose curvature is the square of ``root`` in every row, and not 1."""
        self.frame, self.gauge = (frame_of(f.whitening / root) for f in (self.frame, self.gauge))
        self.curvature = self.curvature._replace(axes=self.curvature.axes / root)
        self.lengths = self.design.lengths(self.frame)

    def test(self, share: float) -> None:
        """Of the least eigenvalue in the frame. The model's last check repeats it, more keenly."""
        if self.curvature.sizes[0] > policy.SHOWN * self.curvature.deviation:
            self.seems_round, self.unproved = True, None
            return
        self.unproved, lacking = self.frame, self.shortfall(self.frame, share)
        self.seems_round = self.privacy.noisy_count("collinearity", share, lacking, PARTS) < 0

    def shortfall(self, frame: Frame, share: float) -> int:
        """How far the least eigenvalue in a frame is below enough, in `PARTS` of a row.

        It is for a noisy count at this share: one number has far less noise than the matrix.
        """
        noise, is_rare = self.noise, bool(self.noise.is_rare.any())
        visible = policy.STANDS_OUT * self.privacy.cost.deviation(share)
        enough = policy.ROUND_ENOUGH[is_rare] * noise.rows
        # The longer the reach, the less a rare feature looks thin, but the greater the noise.
        square = max(enough / visible * is_rare, noise.size)
        sums = self.design.sums(np.ones(len(self.weights)), frame, math.sqrt(square), True)
        return int(max(enough / square, visible) * PARTS) - measure.least_eigenvalue(sums)

    def _round(self, share: float, floor: float, gain: float) -> Floats:
        """Whitens. Gives the directions whose variance has grown by ``gain``, as rows."""
        before = self.gauge
        self.whiten(share, np.ones(len(self.weights)), floor)
        turn, stretches, _ = np.linalg.svd(self.gauge.whitening @ before.root)
        return np.asarray(turn.T[stretches**2 > gain] @ self.gauge.whitening)

    def _broken_relations(self) -> Floats:
        """The fragile directions, if rows that are beyond the reach lie far out along them."""
        privacy, noise = self.privacy, self.noise
        fragile = _stretched(self.gauge.whitening, policy.FRAGILE**-0.5)
        aim, least = (
            privacy.cost.share_for_deviation(x * noise.rows) for x in policy.MISTYPED_NOISE
        )
        # A few dozen such rows can ruin the predictions, so the aim is worth much if it can be met.
        can_aim = aim <= part_left(privacy, policy.MOMENTS)
        share = max(aim, policy.LEAST_SHARE) if can_aim else part_left(privacy, policy.SIDE_SHARE)
        if not len(fragile) or share < least:
            return fragile[:0]
        limit = max(policy.MISTYPED, noise.reach(part_left(privacy, policy.MOMENTS)))
        far = int(np.any([np.abs(self.design.scores(way)) > limit for way in fragile], 0).sum())
        # The noises are independent, so the chances of their false alarms multiply.
        for chance in _FIRST_ALARM, policy.FALSE_ALARM / _FIRST_ALARM:
            if privacy.lower_bound("mistyped rows", share, far, chance) <= 0:
                return fragile[:0]
        return fragile

    def _leave_out(self, empty: Floats) -> None:
        """Drops a feature for each empty direction: the last that has much part in it."""
        keep = np.ones(self.noise.size, bool)
        for direction in empty:
            parts = np.abs(direction[:-1]) * keep[:-1]
            if parts.any():
                j = np.flatnonzero(parts >= parts.max() / 2)[-1]
                keep[j] = False
                empty -= np.outer(empty[:, j], direction / direction[j])
        if not keep.all():
            self.design, self.kept = self.design.only(keep), self.kept[keep[:-1]]
            self.noise = self.noise.only(np.flatnonzero(keep[:-1]))
            self.gauge = frame_of(np.linalg.inv(np.linalg.qr(self.gauge.root[keep].T).R.T))


def _stretched(ways: Floats, least: float) -> Floats:
    """The principal directions of these rows that are longer than ``least``, at their lengths."""
    _, stretches, directions = np.linalg.svd(ways, full_matrices=False)
    return np.asarray((stretches[:, None] * directions)[stretches > least])


def _held(frame: Frame) -> Frame:
    """The frame, widened until no column's spread is below the scale that is known for it.

    A rare or long-tailed column looks thin because its rows are cut to the reach, and to stretch it
    would cut them further. The other columns widen with it as far as they are correlated, so every
    relation between them is kept.
    """
    root = frame.root.copy()
    least = min(float(np.linalg.norm(root[-1])), 1)
    for j in np.argsort(np.linalg.norm(root, axis=1)):
        if (spread := np.linalg.norm(root[j])) < least:
            root += (least / spread - 1) * np.outer(root @ root[j], root[j]) / spread**2
    return frame_of(np.asarray(np.linalg.inv(root), float))
