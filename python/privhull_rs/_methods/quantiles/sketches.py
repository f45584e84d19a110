"""The sketch of a drawn cell. Its quantiles are sharp but say nothing of what lies between or
beyond them, such as a code in a fifth of the values. A rough histogram says that."""

from collections.abc import Sequence
from dataclasses import replace
from fractions import Fraction
from statistics import NormalDist
from typing import NamedTuple

import numpy as np

from ..._domain import policy
from ..._domain.prior import Floats, Prior
from ..._domain.scales import quantiles_share
from ..._inputs.quantities import nearest_float
from ..._native import histograms
from ..._privacy import Allowance
from .cell import SKETCH_LEVELS, Cell, Sketch

_NORMAL_SCORES = np.array([NormalDist().inv_cdf(level) for level in SKETCH_LEVELS])


class RoughHistogram(NamedTuple):
    bins: histograms.Bins
    noisy: Floats
    # That of each count's noise.
    deviation: float
    fit: Sketch

    def combine(self, curve: Floats, count: int) -> Floats:
        """The fit's points, but the ``curve``'s where those are only noise or a bin's blur."""
        points, noise = self.fit.points, policy.SKETCH_DEVIATIONS * self.deviation
        in_fit, in_curve = (
            histograms.count(x, [(0, len(x))], [self.bins])[0] for x in (points, curve)
        )
        # A curve that crosses a gap, or has the wrong shape, puts values in bins that lack them.
        lacking = np.maximum(count * in_curve / len(curve) - self.noisy - noise, 0).sum()
        is_believed = lacking <= policy.SKETCH_MISFIT * count
        is_noise = is_believed & (in_curve == 0) & (self.noisy < noise)
        # A crowded bin says little of where in it the values are. If it has most of them, even a
        # curve of the wrong shape says more. Only then does the curve serve in an end bin.
        has_most = in_fit >= policy.FULLEST_BIN * len(curve)
        is_open = np.array([has_most[0], *self.bins.is_mixed[1:-1], has_most[-1]])
        is_crowded = is_open & (has_most | is_believed & (in_fit > policy.COARSE_BIN * len(curve)))
        fit_bin, curve_bin = (np.repeat(np.arange(len(n)), n) for n in (in_fit, in_curve))
        is_blur = is_crowded[curve_bin] & is_open[fit_bin] & (np.abs(fit_bin - curve_bin) <= 1)
        return np.sort(np.where(is_noise[fit_bin] | is_blur, curve, points))


def levels_for_sketch(
    allowance: Allowance, counts: Sequence[int], levels: Sequence[Fraction]
) -> list[Fraction]:
    """With the quartiles, or with more if the fullest columns can spare the cells."""
    many = sorted({*levels, *policy.FINE_SKETCH_LEVELS})
    if quantiles_share(allowance, len(counts), max(counts), many) < policy.FINE_SKETCH_SHARE:
        return many
    return sorted({*levels, *(Fraction(k, 4) for k in (1, 2, 3))})


def with_sketch(
    cell: Cell,
    rough: RoughHistogram | None,
    prior: Prior,
    levels: Sequence[Fraction],
    drawn: Sequence[Fraction],
) -> Cell:
    values = np.array([nearest_float(value - prior.origin) for value in drawn])
    values = np.clip(values, -policy.LARGEST_EDGE, policy.LARGEST_EDGE)
    wanted = np.array(levels, float)
    points = _normal_curve(wanted, values)
    if rough:
        ends, part = np.array([-np.inf, *values, np.inf]), wanted.searchsorted(SKETCH_LEVELS)
        points = np.clip(rough.combine(points, cell.count), ends[part], ends[part + 1])
    return replace(cell, sketch=Sketch(points, rough.fit.deviation if rough else cell.deviation))


def _normal_curve(levels: Floats, values: Floats) -> Floats:
    """Through the quantiles, and between and beyond them as a normal column would lie."""
    scores = np.array([NormalDist().inv_cdf(level) for level in levels])
    curve = np.interp(_NORMAL_SCORES, scores, values)
    slopes = np.diff(values) / np.diff(scores)
    curve += slopes[0] * np.minimum(_NORMAL_SCORES - scores[0], 0)
    return np.asarray(curve + slopes[-1] * np.maximum(_NORMAL_SCORES - scores[-1], 0))
