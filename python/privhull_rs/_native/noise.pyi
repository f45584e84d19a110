from collections.abc import Sequence
from fractions import Fraction

import numpy as np
from numpy.typing import NDArray

from .random import Rng

__all__ = [
    "MOST_NOISE",
    "discrete_gaussian",
    "gaussian_from_each",
    "laplace_from_each",
    "rounded_cubic",
    "rounded_radial",
    "rounded_wisharts",
]

MOST_NOISE: int

def laplace_from_each(
    rate: Fraction, counts: Sequence[int], rngs: Sequence[Rng]
) -> NDArray[np.int64]:
    """So many integers with weight ``exp(-rate |z|)`` from each generator, within `MOST_NOISE`."""

def gaussian_from_each(
    variance: Fraction, counts: Sequence[int], rngs: Sequence[Rng]
) -> NDArray[np.int64]:
    """The same for `discrete_gaussian`."""

def discrete_gaussian(variance: Fraction, entries: int, rng: Rng) -> list[int]:
    """Independent integers with weight ``exp(-z² / (2 variance))``."""

def rounded_radial(squared_scale: Fraction, entries: int, rng: Rng) -> list[int]:
    """A real vector with weight ``exp(-|z| / scale)``, rounded."""

def rounded_cubic(scale: Fraction, entries: int, rng: Rng) -> list[int]:
    """A real vector with weight ``exp(-max |z| / scale)``, rounded."""

def rounded_wisharts(scale: Fraction, size: int, rng: Rng) -> list[int]:
    """One positive definite matrix less another, each with weight ``exp(-trace / scale)``. It is
    rounded, and given row by row."""
