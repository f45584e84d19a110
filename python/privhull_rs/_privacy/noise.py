"""Exact noise for integers, in the amount that a cost buys. Only filters call this."""

from collections.abc import Sequence
from fractions import Fraction

import numpy as np
from numpy.typing import NDArray

from .._native.noise import (
    MOST_NOISE,
    discrete_gaussian,
    gaussian_from_each,
    laplace_from_each,
    rounded_radial,
)
from .._native.random import Rng
from .costs import Concentrated, Cost


def for_counts(cost: Cost, counts: int, rng: Rng) -> list[int]:
    """Independent noises. Each hides a change of 1 in its count, for ``cost``.

    Both samplers are Canonne, Kamath and Steinke's (2020).
    """
    if isinstance(cost, Concentrated):
        return discrete_gaussian([(1 / (2 * cost.amount), counts)], rng)
    return [rng.geometric(cost.amount) - rng.geometric(cost.amount) for _ in range(counts)]


def on_counts_of_each(
    cost: Cost, counts: NDArray[np.int64], lengths: Sequence[int], rngs: Sequence[Rng]
) -> NDArray[np.int64]:
    """Counts plus the noise of `for_counts`, so many from each generator, clamped to fit a word."""
    if isinstance(cost, Concentrated):
        noises = gaussian_from_each(1 / (2 * cost.amount), lengths, rngs)
    else:
        noises = laplace_from_each(cost.amount, lengths, rngs)
    # The noise was clamped further out, so this is the clamp of the true sum.
    return np.asarray(np.clip(counts + noises, -MOST_NOISE // 2, MOST_NOISE // 2))


def for_vector(
    cost: Cost, squared_sensitivity: Fraction, entries: int, doubled: int, rng: Rng
) -> list[int]:
    """Hides a change of that squared length, in which the last ``doubled`` squares count twice."""
    if isinstance(cost, Concentrated):
        sample, scale = discrete_gaussian, squared_sensitivity / (2 * cost.amount)
        return sample([(scale, entries - doubled), (scale / 2, doubled)], rng)
    scale = squared_sensitivity / cost.amount**2
    return rounded_radial([(scale, entries - doubled), (scale / 2, doubled)], rng)
