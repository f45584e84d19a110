"""Rounds that make the rows round, as far as the noise allows.

A round releases the rows' noisy mean and scatter in a frame, and stretches the frame to fit. Only
directions that stand out of the noise are stretched, so few rows get few rounds, or none.
"""

from typing import NamedTuple

import numpy as np

from ..._domain import policy
from ..._privacy import Allowance, PrivacyFilter
from . import measure
from .frame import Floats, Frame, typical_length
from .passes import Passes


class Round(NamedTuple):
    """The new frame, and what the old one showed."""

    frame: Frame
    # Whether the rows were round in it, or too thin to measure in some direction.
    is_round: bool
    is_thin: bool
    # Whether no direction stood out of the noise.
    is_blind: bool


def share_needed(
    allowance: Allowance, rows: float, dimension: int, noise: float = policy.USEFUL_NOISE
) -> float:
    """For one round whose noise's norm is that part of an even eigenvalue."""
    useful = noise * rows / dimension
    return allowance.cost.share_to_divide(noise_norm(allowance, 1, dimension) / useful)


def whiten(
    passes: Passes, frame: Frame, kept: tuple[float, float], privacy: PrivacyFilter
) -> Round | None:
    """The last round, if any is worth its cost. The first and the later ones leave ``kept``."""
    d, allowance, last = frame.dimension, privacy.allowance, None
    share = measure.within(share_needed(allowance, passes.count, d), policy.ROUND_SHARES)
    if noise_norm(allowance, share, d) > policy.MOST_NOISE * passes.count:
        return None
    share += measure.window_share(passes, allowance)
    fade = policy.LEAST_FADE
    while not last or not (last.is_round or last.is_blind):
        # A direction that stays thin costs more accuracy than a noisier mean does.
        wanted = policy.AFTER_THIN_ROUNDS if last and last.is_thin else policy.AFTER_ROUNDS
        if privacy.left - share < max(kept[last is not None], wanted):
            break
        last = _one_round(passes, frame, fade, privacy.share(share))
        frame, fade = last.frame, fade * policy.OPENING
    return last


def _one_round(passes: Passes, frame: Frame, most_fade: float, privacy: PrivacyFilter) -> Round:
    d, window = frame.dimension, measure.window(passes, frame, most_fade, privacy)
    noise = noise_norm(privacy.allowance, float(privacy.left), d)
    first, second = measure.moments(passes.sums(frame, window, True), privacy)

    # The trace counts the rows that have not faded. Round rows spread it evenly.
    weight = measure.within(float(np.trace(second)), (passes.count / 5, passes.count))
    even = weight / d
    # A move that is mostly noise is shortened. This is half of the noise's squared length.
    jitter = (noise / measure.first_weight(d)) ** 2 / 8
    signal = float(first @ first)
    first *= signal / max(signal + jitter, 1e-300)
    values, axes = np.linalg.eigh(second - np.outer(first, first) / weight)
    is_blind = np.abs(values - np.median(values)).max() < noise
    values = _cleaned(values, noise, even)

    stretch = axes * np.sqrt(values / values.mean()) * window.median / typical_length(d)
    frame = frame.moved(first * window.median / weight).stretched(stretch)
    low, high = policy.ROUND_EIGENVALUES
    is_round = low * even < values[0] and values[-1] < high * even and noise < even
    is_thin = values[0] < max(policy.THIN_EIGENVALUE * even, noise / 3)
    return Round(frame, bool(is_round), bool(is_thin), bool(is_blind))


def noise_norm(allowance: Allowance, share: float, dimension: int) -> float:
    """The largest eigenvalue of a round's noise in ``Σ u uᵀ``, in rows."""
    # A row's vector is longer by its last entry.
    squared_length = 1 + measure.first_weight(dimension) ** 2
    return allowance.moment_noise(share, dimension + 1).norm * squared_length


def _cleaned(values: Floats, noise: float, even: float) -> Floats:
    """Noise spreads equal eigenvalues by up to its norm, and pushes the others outwards.

    Both are undone, so that too few rows mean less whitening and not a wild frame.
    """
    middle = np.median(values)
    gaps = values - middle
    clear = np.sqrt(np.maximum(gaps**2 - noise**2, 0))
    gaps = np.where(clear > 0, gaps + np.sign(gaps) * clear, gaps / (1 + (noise / even) ** 2)) / 2
    return np.asarray(np.maximum(middle + gaps, max(policy.HIDDEN * noise, 1e-9 * even)))
