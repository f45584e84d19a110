"""Exact noise for integers, in the amount that a cost buys. Only filters call this."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from .._native.noise import (
    MOST_NOISE,
    discrete_gaussian,
    gaussian_from_each,
    laplace_from_each,
    rounded_cubic,
    rounded_radial,
    rounded_wisharts,
)
from .._native.random import Rng
from .costs import Concentrated, Cost

# Of Python's integers, which never overflow.
Matrix = NDArray[np.object_]


def for_counts(cost: Cost, counts: int, rng: Rng) -> list[int]:
    """Independent noises. Each hides a change of 1 in its count, for ``cost``.

    Both samplers are Canonne, Kamath and Steinke's (2020).
    """
    if isinstance(cost, Concentrated):
        return discrete_gaussian(1 / (2 * cost.amount), counts, rng)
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


def for_all_counts(cost: Cost, counts: int, rng: Rng) -> list[int]:
    """Hides a change of 1 in all of the counts at once."""
    if isinstance(cost, Concentrated):
        return discrete_gaussian(counts / (2 * cost.amount), counts, rng)
    return rounded_cubic(1 / cost.amount, counts, rng)


def for_vector(cost: Cost, squared_sensitivity: int, entries: int, rng: Rng) -> list[int]:
    """Hides a change of that squared length."""
    if isinstance(cost, Concentrated):
        return discrete_gaussian(squared_sensitivity / (2 * cost.amount), entries, rng)
    return rounded_radial(squared_sensitivity / cost.amount**2, entries, rng)


def for_moment(cost: Cost, rows: int, squared_length: int, size: int, rng: Rng) -> Matrix:
    """A symmetric matrix. It hides one ``v vᵀ`` that comes or goes, or with two ``rows``, one that
    comes and one that goes. No ``v`` may have a greater squared length."""
    if not isinstance(cost, Concentrated):
        noises = rounded_wisharts(rows * squared_length / cost.amount, size, rng)
        return np.array(noises, object).reshape(size, size)
    # Two such products are never at an obtuse angle. An entry off the diagonal stands twice.
    variance, upper = rows * squared_length**2 / (2 * cost.amount), np.zeros((size, size), object)
    upper[np.triu_indices(size, 1)] = discrete_gaussian(variance / 2, size * (size - 1) // 2, rng)
    matrix: Matrix = upper + upper.T
    matrix[np.diag_indices(size)] = discrete_gaussian(variance, size, rng)
    return matrix
