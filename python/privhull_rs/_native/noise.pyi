from collections.abc import Sequence
from fractions import Fraction

from .random import Rng

__all__ = ["discrete_gaussian", "rounded_radial"]

def discrete_gaussian(variances: Sequence[tuple[Fraction, int]], rng: Rng) -> list[int]:
    """Independent integers with weight ``exp(-z² / (2 v))``: so many for each variance ``v``."""

def rounded_radial(squared_scales: Sequence[tuple[Fraction, int]], rng: Rng) -> list[int]:
    """A real vector with weight ``exp(-sqrt(sum(z² / s)))``, rounded: so many for each ``s``."""
