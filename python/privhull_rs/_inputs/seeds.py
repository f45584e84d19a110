"""The generator of one call."""

import hashlib
import numbers
import os
from typing import TypeAlias

import numpy as np

from .._native.random import Rng

Seed: TypeAlias = int | np.integer | np.random.Generator | None


def make_rng(seed: Seed) -> Rng:
    """A fresh ChaCha20 generator, keyed by the operating system unless there is a seed."""
    if seed is None:
        return Rng(os.urandom(32))
    if isinstance(seed, np.random.Generator):
        return Rng(seed.bytes(32))
    if isinstance(seed, numbers.Integral) and not isinstance(seed, bool):
        return Rng(hashlib.sha256(hex(int(seed)).encode()).digest())
    raise TypeError(
        f"seed must be None, an integer or a numpy.random.Generator, not {type(seed).__name__}"
    )
