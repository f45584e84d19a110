"""Secret Poisson samples, and the larger ε that they pay for."""

from collections.abc import Callable
from fractions import Fraction
from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

from .._native.random import Rng
from .contributions import random_words
from .costs import Cost, Pure
from .noise import exp_below
from .request import GridRows
from .tails import log_above

# Keeps each complete row with the given probability, by fresh coins at every call.
Sampler: TypeAlias = Callable[[Fraction], GridRows]

_WORDS = 1 << 64


def rate_for(wanted: int, rows: int) -> Fraction:
    """A positive multiple of 2**-64, so that one random word is an exact coin."""
    return Fraction(max(wanted * _WORDS // max(rows, wanted), 1), _WORDS)


def coins(count: int, rate: Fraction, rng: Rng) -> NDArray[np.bool_]:
    if rate == 1:
        return np.ones(count, bool)
    return random_words(count, rng) < np.uint64(int(rate * _WORDS))


def uniform_set(size: int, rows: int, rng: Rng) -> NDArray[np.intp]:
    """So many different numbers below ``rows``. No step favours one, so all sets are as likely."""
    fewer, marked = min(size, rows - size), np.zeros(rows, bool)
    while lacking := fewer - int(np.count_nonzero(marked)):
        picks = random_words(lacking, rng) >> np.uint64(64 - rows.bit_length())
        marked[picks[picks < rows].astype(np.intp)] = True
    return np.flatnonzero(marked if fewer == size else ~marked)


def amplified(cost: Cost, rate: Fraction) -> Cost:
    """What a step on a secret sample may cost, if sampling and step together cost ``cost``.

    That is an ε₀ with ``1 + rate * (exp(ε₀) - 1) <= exp(cost.epsilon)``, or ``cost`` if it buys
    more: a sample never raises a cost.
    """
    pure = Pure(-log_above(1 / (1 + (exp_below(cost.epsilon) - 1) / rate)))
    return pure if pure.loss_range > cost.loss_range else cost
