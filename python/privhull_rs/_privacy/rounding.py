"""Rational bounds on exponentials, logarithms and roots, so that no float decides a cost."""

import math
from decimal import ROUND_CEILING, Context, Decimal
from fractions import Fraction
from functools import lru_cache

# A greater loss per row buys nothing, and its exponential would be a huge number.
MAX_EXPONENT = 64


@lru_cache(maxsize=256)
def exp_below(x: Fraction) -> Fraction:
    """A short rational b with ``1 < b <= exp(x)``, for ``x > 0``.

    ``ln b`` is within a relative 2**-50 of ``min(x, MAX_EXPONENT)``.
    """
    x = min(x, Fraction(MAX_EXPONENT))
    scale = 1 << (64 + max(0, x.denominator.bit_length() - x.numerator.bit_length()))
    # Every term of the series is positive, and each is rounded down from the one before.
    total, term, k = 0, scale << 64, 0
    while term:
        total, k = total + term, k + 1
        term = term * x.numerator // (x.denominator * k)
    return Fraction(total >> 64, scale)


@lru_cache(maxsize=256)
def log_above(x: Fraction) -> Fraction:
    """At least ``ln(x)``, and close to it."""
    context = Context(prec=40, rounding=ROUND_CEILING)
    # `ln` rounds to the nearest, whatever the context says, so step up once more.
    above = context.divide(Decimal(x.numerator), Decimal(x.denominator))
    return Fraction(context.next_plus(context.ln(above))) if above != 1 else Fraction(0)


def root_below(square: Fraction) -> Fraction:
    """A short number that is at most the square root, and within a relative 2**-60 of it."""
    bits = 62 + max(0, square.denominator.bit_length() - square.numerator.bit_length()) // 2
    return Fraction(math.isqrt(math.floor(square * 4**bits)), 1 << bits)


def log_of(x: Fraction) -> float:
    """About ``ln(x)``, for planning only. ``x`` may be huge, tiny or very near 1."""
    top, bottom = x.as_integer_ratio()
    if bottom < 2 * top < 4 * bottom:
        return math.log1p((top - bottom) / bottom)
    return math.log(top) - math.log(bottom)
