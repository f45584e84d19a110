"""How far noise can reach. Every rounding is towards a wider margin."""

import math
from decimal import ROUND_CEILING, Context, Decimal
from fractions import Fraction
from functools import lru_cache


@lru_cache(maxsize=256)
def log_above(x: Fraction) -> Fraction:
    """At least ``ln(x)``, and close to it."""
    context = Context(prec=40, rounding=ROUND_CEILING)
    # `ln` rounds to the nearest, whatever the context says, so step up once more.
    above = context.divide(Decimal(x.numerator), Decimal(x.denominator))
    return Fraction(context.next_plus(context.ln(above))) if above != 1 else Fraction(0)


@lru_cache(maxsize=256)
def laplace_margin(epsilon: Fraction, chance: Fraction) -> int:
    """A ``t >= 0`` that `discrete_laplace` exceeds with probability at most ``chance``.

    That probability is ``exp(-ε(t + 1)) / (1 + exp(-ε))``, and ``exp(-ε) >= max(0, 1 - ε)``.
    """
    return max(0, math.ceil(log_above(1 / (chance * max(Fraction(1), 2 - epsilon))) / epsilon) - 1)
