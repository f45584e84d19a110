"""The complete rows in released units, and the exact sums over them.

Every number here that belongs to a row comes from that row and released values, by exactly rounded
operations in a fixed order. A matrix product or a library's `exp` might round by a row's position.
"""

import math
from dataclasses import dataclass, replace
from functools import reduce

import numpy as np
from numpy.typing import NDArray

from ...isotropic.frame import Chart, Frame
from ...isotropic.passes import Sums, Window, sums_of
from ..fits import Floats

_CHUNK = 1 << 14


def frame_of(whitening: Floats) -> Frame:
    """The frame about 0 that gives the same lengths as this invertible matrix."""
    size, upper = len(whitening), np.linalg.qr(whitening).R
    return Frame(Chart.of_columns(size), np.zeros(size), np.linalg.inv(upper), upper)


@dataclass(frozen=True, eq=False)
class Design:
    # Finite. The last column is ones.
    rows: Floats
    # The same cells, a column at a time.
    columns: Floats
    targets: Floats
    # Whether the targets are 0 and 1, and the scores their log odds.
    logistic: bool
    # Released: the size of a residual at the start, in the rows that have one.
    usual_residual: float
    # The rows with a cell beyond its column's limit. They are too few to be fitted.
    is_far: NDArray[np.bool_]

    @classmethod
    def of(
        cls,
        cells: Floats,
        logistic: bool = False,
        usual_residual: float = 1,
        limits: Floats | float = math.inf,
    ) -> "Design":
        """From a row of cells for each column, the target's last. A row that overflowed goes."""
        cells = cells.compress(np.isfinite(cells).all(axis=0), axis=1)
        is_far = np.asarray((np.abs(cells) > limits).any(axis=0))
        targets, cells[-1] = cells[-1].copy(), 1
        return cls(np.ascontiguousarray(cells.T), cells, targets, logistic, usual_residual, is_far)

    @property
    def loss_per_square(self) -> float:
        """What a squared step in a round frame adds to each row's loss."""
        return 1 / 4 if self.logistic else 1

    def only(self, columns: NDArray[np.bool_]) -> "Design":
        cells = self.columns[columns]
        return replace(self, rows=np.ascontiguousarray(cells.T), columns=cells)

    def of_rows(self, rows: NDArray[np.bool_] | slice) -> "Design":
        cells, targets, is_far = self.columns[:, rows], self.targets[rows], self.is_far[rows]
        return replace(self, rows=self.rows[rows], columns=cells, targets=targets, is_far=is_far)

    def scores(self, model: Floats) -> Floats:
        total = np.zeros(len(self.targets))
        for column, coefficient in zip(self.columns, model, strict=True):
            total += column * coefficient
        return total

    def residuals(self, model: Floats) -> Floats:
        scores = self.scores(model)
        return 4 * (self.targets - chance_of(scores)) if self.logistic else self.targets - scores

    def losses(self, scores: Floats) -> Floats:
        """Each row's deviance: its squared error, or twice its log loss to within 10**-4."""
        if not self.logistic:
            return np.square(self.targets - scores)
        likelier = chance_of(np.abs(scores))
        x = (1 - likelier) / (1 + likelier)
        surprise = 2 * x * (1 + x * x * (1 / 3 + x * x * (1 / 5 + x * x / 7)))
        return 2 * (surprise + np.maximum(np.where(self.targets > 0, -scores, scores), 0))

    def roots(self, model: Floats) -> Floats:
        """The square root of the loss's curvature at each row."""
        if not self.logistic:
            return np.ones(len(self.targets))
        chances = chance_of(self.scores(model))
        return 2 * np.sqrt(chances * (1 - chances))

    def lengths(self, frame: Frame) -> Floats:
        return frame.native().lengths(self.rows)

    def sums(self, factors: Floats, frame: Frame, clip: float, second: bool) -> Sums:
        """Of each row times its factor, whitened, and shrunk to a length of at most ``clip``."""
        window = Window(clip, clip, math.inf)
        chunks = (slice(at, at + _CHUNK) for at in range(0, len(factors) + 1, _CHUNK))
        parts = (sums_of(self.rows[c] * factors[c, None], frame, window, second) for c in chunks)
        return reduce(Sums.plus, parts)


def chance_of(scores: Floats) -> Floats:
    """The logistic function, to within 10**-6."""
    x = np.minimum(np.abs(scores), 40) / 64
    growth = 1 + x * (1 + x * (1 / 2 + x * (1 / 6 + x / 24)))
    for _ in range(6):
        growth = growth * growth
    return np.where(scores > 0, growth, 1) / (1 + growth)
