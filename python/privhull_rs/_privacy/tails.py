"""The exact tail of a sum of discrete Laplace noises. docs/proofs/quantiles.md derives it."""

import math
from decimal import MAX_EMAX, MIN_EMIN, Context, Decimal, localcontext
from fractions import Fraction
from functools import lru_cache
from itertools import accumulate

# Every term is positive and good to 40 digits, so this covers all rounding.
_SLACK = 1 + Fraction(1, 10**20)


@lru_cache(maxsize=1024)
def laplace_sum_margin(epsilon: Fraction, chance: Fraction, noises: int) -> int:
    """What their sum exceeds with at most this chance: the least such number, to a thousandth."""
    low, high, allowed = -1, math.ceil(1 / epsilon), chance / _SLACK
    while _tail(epsilon, noises, high) > allowed:
        low, high = high, 2 * high
    while high - low > max(high // 1000, 1):
        middle = (low + high) // 2
        holds = _tail(epsilon, noises, middle) <= allowed
        low, high = (low, middle) if holds else (middle, high)
    return high


def _tail(epsilon: Fraction, noises: int, above: int) -> Decimal:
    # Digits are lost in 1 - p. Below the least exponent, a term is far too small to matter.
    digits = 50 + epsilon.denominator.bit_length() // 3
    with localcontext(Context(digits, Emin=MIN_EMIN, Emax=MAX_EMAX)):
        rate, trials = Decimal(epsilon.numerator) / epsilon.denominator, above + noises
        p = (-rate).exp()
        # The chances of so many successes in the trials, from `noises - 1` down to 0.
        exactly = [
            math.comb(trials, noises - 1) * (1 - p) ** (noises - 1) * (-rate * (above + 1)).exp()
        ]
        for m in range(noises - 1, 0, -1):
            exactly.append(exactly[-1] * m * p / ((trials - m + 1) * (1 - p)))
        total, losses = Decimal(0), 1 / (1 + p) ** noises
        for lost, fewer in enumerate(reversed(list(accumulate(reversed(exactly))))):
            total += losses * fewer
            losses *= (noises + lost) * p / ((lost + 1) * (1 + p))
        return total
