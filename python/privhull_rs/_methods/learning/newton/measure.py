"""The private measurements of a descent, each with its sensitivity."""

from fractions import Fraction

import numpy as np

from ...._domain import policy
from ...._native.moments import UNIT
from ...._native.random import Base
from ...._privacy import Bits, PrivacyFilter
from ...isotropic.eigenvalue import TICKS, least_ticks
from ...isotropic.passes import Sums
from ..fits import Floats

# The clips that `draw_clip` chooses among, in doublings from the least.
_DOUBLINGS = np.arange(121) / 4
# `cut_sum` counts in so many parts of its range.
PARTS = 2**30


def cut_sum(values: Floats, low: float, high: float) -> int:
    """Of values that are cut to a range that holds 0, with no noise yet. One row changes it by at
    most `PARTS`. A NaN counts as ``high``."""
    unit = (high - low) / PARTS
    parts, least = (np.fmax(np.fmin(values, high), low) / unit).astype(np.int64), int(low / unit)
    return int(np.minimum(parts, least + PARTS).sum())


def second_moment(name: str, sums: Sums, share: float, privacy: PrivacyFilter) -> Floats:
    """The noisy sum of ``u uᵀ``, for the vectors ``u`` of length at most 1 behind ``sums``."""
    return privacy.noisy_moment(name, share, sums.moment, UNIT**2).astype(np.float64) / UNIT**2


def gradient(sums: Sums, share: float, privacy: PrivacyFilter) -> Floats:
    """The noisy sum of those vectors. A replaced one can turn right round."""
    bound = (privacy.neighbours.sensitivity * UNIT) ** 2
    return np.array(privacy.noisy_vector("gradients", share, sums.first, bound), np.float64) / UNIT


def least_eigenvalue(sums: Sums) -> int:
    """Of their sum of ``u uᵀ``, in parts of a row, with no noise yet. One row changes it by at most
    `PARTS`, since the exact search errs by less than two ticks."""
    return least_ticks(sums) * (PARTS // (TICKS + 2))


def draw_clip(
    lengths: Floats, least: float, outside: float, share: float, privacy: PrivacyFilter
) -> float:
    """A limit from ``least`` up, that about ``outside`` of the lengths exceed.

    Only the rows beyond a limit count against it, and the prior favours low limits. So a changed
    row moves all scores the same way, by at most 1, under either relation.
    """
    limits = least * 2**_DOUBLINGS
    bins = np.bincount(limits.searchsorted(lengths), minlength=len(limits))
    surplus = np.maximum(len(lengths) - bins.cumsum()[: len(limits)] - int(outside), 0)
    priors = 2 ** (-policy.CLIP_STEEPNESS * _DOUBLINGS)
    terms = [
        (*prior.as_integer_ratio(), score)
        for prior, score in zip(priors.tolist(), (surplus[0] - surplus).tolist(), strict=True)
    ]

    def sampler(base: Fraction, bits: Bits) -> int:
        return bits.choose([Base(base).masses(terms)])[1]

    return float(limits[privacy.exponential("limits on rows", share, sampler, swing=1)])
