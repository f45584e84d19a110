"""What the methods' planners share. Nothing here sees the data or affects privacy."""

import math
from collections.abc import Callable
from fractions import Fraction


def log_of(x: Fraction) -> float:
    """The natural logarithm of a fraction that may be huge, tiny or very near 1."""
    return math.log1p(x - 1) if 0.5 < x < 2 else math.log(x.numerator) - math.log(x.denominator)


def least_rows(suffices: Callable[[int], bool], limit: int) -> int | None:
    """About the least ``n <= limit`` that suffices, by doubling and halving; it does suffice."""
    low, high = 0, 1
    while not suffices(high):
        if high >= limit:
            return None
        low, high = high, min(2 * high, limit)
    while high - low > 1:
        middle = (low + high) // 2
        low, high = (low, middle) if suffices(middle) else (middle, high)
    return high
