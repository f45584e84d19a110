"""Checks of the public arguments that several calls share. Each returns the exact value."""

import numbers
from fractions import Fraction
from typing import Literal, TypeAlias

import numpy as np

from .quantities import exact_number

NeighboursName: TypeAlias = Literal["replace", "add_remove"]
Seed: TypeAlias = int | np.integer | np.random.Generator | None


def check_epsilon(epsilon: object) -> Fraction:
    value = exact_number(epsilon, "epsilon")
    if value <= 0:
        raise ValueError(f"epsilon must be positive, not {epsilon}")
    return value


def check_delta(delta: object) -> Fraction:
    value = exact_number(delta, "delta")
    if not 0 <= value < 1:
        raise ValueError(f"delta must be at least 0 and below 1, not {delta}")
    return value


def check_chance(chance: object, name: str) -> Fraction:
    value = exact_number(chance, name)
    if not 0 < value < 1:
        raise ValueError(f"{name} must be above 0 and below 1, not {chance}")
    return value


def check_count(count: object, name: str, least: int = 1) -> int:
    if isinstance(count, bool) or not isinstance(count, numbers.Integral):
        raise TypeError(f"{name} must be an integer, not {type(count).__name__}")
    if int(count) < least:
        raise ValueError(f"{name} must be at least {least}, not {count}")
    return int(count)


def check_seed(seed: object) -> Seed:
    if isinstance(seed, bool) or not isinstance(
        seed, int | np.integer | np.random.Generator | None
    ):
        raise TypeError(
            f"seed must be None, an integer or a numpy.random.Generator, not {type(seed).__name__}"
        )
    return seed


def check_neighbours(neighbours: object) -> NeighboursName:
    if isinstance(neighbours, str) and neighbours in ("replace", "add_remove"):
        return "replace" if neighbours == "replace" else "add_remove"
    raise ValueError(f'neighbours must be "replace" or "add_remove", not {neighbours!r}')
