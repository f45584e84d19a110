"""Exact noise and exact bounds on exponentials. Every rounding is towards less privacy loss."""

from fractions import Fraction
from functools import lru_cache
from math import factorial

from .._native.random import Generators, Rng

# A greater loss per row buys nothing, and its exponential would be a huge number.
MAX_EXPONENT = 64


@lru_cache(maxsize=256)
def exp_below(x: Fraction) -> Fraction:
    """A short rational b with ``1 < b <= exp(x)``, for ``x > 0``.

    ``ln b`` is within a relative 2**-50 of ``min(x, MAX_EXPONENT)``.
    """
    x = min(x, Fraction(MAX_EXPONENT))
    scale = 1 << (64 + max(0, x.denominator.bit_length() - x.numerator.bit_length()))
    # Every term of the series is positive, and each is rounded down.
    terms = (
        scale * x.numerator**k // (x.denominator**k * factorial(k)) for k in range(24 + 3 * int(x))
    )
    return Fraction(sum(terms), scale)


def geometric(rng: Rng, rate: Fraction) -> int:
    """An integer ``g >= 0`` with probability proportional to ``exp(-rate * g)``."""
    return rng.geometric(rate)


def discrete_laplace(rng: Rng, epsilon: Fraction) -> int:
    """An integer ``z`` with probability proportional to ``exp(-epsilon * |z|)``.

    Added to a count that one row moves by at most 1, it is ``epsilon``-private. The method is
    Canonne, Kamath and Steinke's (2020).
    """
    return geometric(rng, epsilon) - geometric(rng, epsilon)


def each_laplace(generators: Generators, epsilon: Fraction) -> list[int]:
    """What `discrete_laplace` would give for each generator."""
    return list(map(int.__sub__, generators.geometric(epsilon), generators.geometric(epsilon)))
