"""The rounds that whiten the rows, and the test that they have done so.

A Newton step is only as good as its frame: along a direction that is still thin there, the steps
stop short, and the coefficients shrink. So rounds go on until a private test finds no such
direction. Rows are cut to a *reach*, which leaves outside about as many as the noise is worth.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ...._domain import policy
from ...._privacy import PrivacyFilter
from ...isotropic.frame import Frame
from ..fits import Floats
from . import measure
from .design import Design, frame_of
from .forecast import Forecast, part_left

# The least noise that a round assumes, and the most that all rounds may stretch a direction.
_LEAST_NORM, _MOST_STRETCH = 1e-6, 1e9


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

    @property
    def hidden(self) -> Floats:
        """The axes that may be empty, for all that this measurement shows."""
        return self.axes[self.sizes < policy.SHOWN_DEVIATIONS * self.deviation]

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
        # The least eigenvalue in the frame as tested, and the axes along which it may lie.
        self.thinnest, self.doubtful = 1.0, self.curvature.hidden
        # The features that remain, by their places in the first design.
        self.kept: NDArray[np.intp] = np.arange(noise.size - 1)
        # Private: each row's length in the frame, and what the last reach left of its weight.
        self.lengths = self.weights = np.ones(len(design.targets))

    def make_round(self) -> bool:
        """False if some direction is still thin when the rounds have had all that they may."""
        start, ones = part_left(self.privacy), np.ones(len(self.design.targets))
        usual = start * policy.MOMENTS[self.noise.is_ample]
        each = max(self.noise.share_for_norm(policy.EARLY_NORM), policy.LEAST_EARLY * usual)
        gaining, share = np.empty((0, self.noise.size)), usual
        while (
            each < policy.MOST_EARLY * start
            and self.privacy.left > policy.EARLY_LEAVE * start + each
        ):
            before = self.gauge
            self.whiten(ones, each, is_last=False)
            share = max(share - each, policy.LEAST_LAST * usual)
            turn, gains, _ = np.linalg.svd(self.gauge.whitening @ before.root)
            gaining = (
                turn.T[gains**2 > policy.EARLY_GAINS[self._is_cautious]] @ self.gauge.whitening
            )
            if not len(gaining) or np.abs(gaining).max() > policy.SURE_EMPTY:
                break
        _, stretches, directions = np.linalg.svd(gaining, full_matrices=False)
        self._leave_out(directions[stretches > policy.EMPTY_STRETCH])
        needed = policy.ROUND_ENOUGH[self.noise.rarest < policy.FEW_CARRIERS * self.noise.rows]
        while True:
            self.whiten(ones, share, is_last=True)
            self.doubtful, self.thinnest = self.curvature.hidden, self._test()
            if self.thinnest > needed or self.privacy.left < policy.RETRY_LEAVE * start:
                return self.thinnest > needed
            share, needed = policy.LEAST_LAST * usual, policy.RETRY_ROUND * needed

    def whiten(self, roots: Floats, share: float, is_last: bool) -> None:
        """Measures the moment of the rows times ``roots``, and makes the frame round by it."""
        design, noise = self.design, self.noise
        lengths, usual = roots * design.lengths(self.gauge), math.sqrt(noise.size)
        # A short reach has less noise, and a long one sees a rare feature at its true size.
        widest = usual * math.sqrt(max(policy.MOST_NORM / noise.norm(share), 1))
        reach = usual if is_last else policy.EARLY_REACH * math.sqrt(usual * widest)
        if is_last and widest > 1.1 * usual:
            outside = policy.REACH_OUTSIDE * noise.norm(share, 1) * noise.rows
            cost = noise.share_for_limit(outside, share)
            drawn = measure.draw_limit(lengths, usual, outside, cost, self.privacy)
            reach, share = min(max(drawn, usual), widest), share - cost
        sums = design.sums(roots, self.gauge, reach, True)
        moment = measure.second_moment("second moments", sums, share, self.privacy)
        sizes, turn = np.linalg.eigh(moment * reach**2 / noise.rows)
        axes, norm = turn.T @ self.gauge.whitening, max(noise.norm(share, reach), _LEAST_NORM)
        self.curvature = curvature = Curvature(axes, sizes, norm)
        floor = (
            policy.CAUTIOUS_FLOOR
            if self._is_cautious and not is_last
            else policy.EIGENVALUE_FLOORS[is_last]
        )
        raised = np.hypot(curvature.variances(), min(floor * curvature.deviation, 1))
        _, stretches, directions = np.linalg.svd(axes / np.sqrt(raised)[:, None])
        self.frame = frame_of(np.minimum(stretches, _MOST_STRETCH)[:, None] * directions)
        self.gauge = _held(self.frame)
        if is_last:
            overshoot = policy.MOST_OVERSHOOT if reach > usual and not design.logistic else 1
            self.weights = np.fmin(1, overshoot * np.square(reach / lengths))
            self.lengths = design.lengths(self.frame)

    def flatten(self, root: float) -> None:
        """For a loss whose curvature is the square of ``root`` in every row, and not 1."""
        self.frame, self.gauge = (frame_of(f.whitening / root) for f in (self.frame, self.gauge))
        self.curvature = self.curvature._replace(axes=self.curvature.axes / root)
        self.lengths = self.design.lengths(self.frame)

    @property
    def _is_cautious(self) -> bool:
        few = np.where(self.noise.is_flag, policy.RARE_FLAG, policy.FEW_CARRIERS) * self.noise.rows
        return bool((self.noise.carriers < few).any())

    def _test(self) -> float:
        """The least eigenvalue in the frame. One number has far less noise than the matrix."""
        if not len(self.curvature.hidden):
            return 1
        cost, noise, least_square = (
            self.privacy.cost,
            self.noise,
            policy.TEST_REACH * self.noise.size,
        )
        error = min(
            policy.TEST_NOISE * noise.rows / least_square, policy.TEST_RARE_NOISE * noise.rarest
        )
        least, most = (part_left(self.privacy, part) for part in policy.TEST_SHARES)
        share = min(max(cost.share_for_deviation(error), least), most)
        # The longer the reach, the less a rare feature looks like a thin direction.
        square = max(policy.TEST_NOISE * noise.rows / cost.deviation(share), least_square)
        sums = self.design.sums(np.ones(len(self.weights)), self.frame, math.sqrt(square), True)
        return measure.least_eigenvalue(sums, share, self.privacy) * square / noise.rows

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
            self.design, self.kept = self.design.only(keep), np.flatnonzero(keep[:-1])
            self.noise = self.noise.only(self.kept)
            self.gauge = frame_of(np.linalg.inv(np.linalg.qr(self.gauge.root[keep].T).R.T))


def _held(frame: Frame) -> Frame:
    """The frame, widened until no column's spread is far below the scale that is known for it.

    A rare or long-tailed column looks thin because its rows are cut to the reach, and to stretch it
    would cut them further. The other columns widen with it as far as they are correlated, so every
    relation between them is kept.
    """
    root = frame.root.copy()
    least = policy.LEAST_GAUGE_SPREAD * min(float(np.linalg.norm(root[-1])), 1)
    for j in np.argsort(np.linalg.norm(root, axis=1)):
        if (spread := np.linalg.norm(root[j])) < least:
            root += (least / spread - 1) * np.outer(root @ root[j], root[j]) / spread**2
    return frame_of(np.asarray(np.linalg.inv(root), float))
