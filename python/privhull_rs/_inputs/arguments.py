"""Checks of the public arguments that several calls share. Each returns the exact value."""

from fractions import Fraction
from typing import Literal, TypeAlias

from .quantities import exact_number

NeighboursName: TypeAlias = Literal["replace", "add_remove"]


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


def check_neighbours(neighbours: object) -> NeighboursName:
    if isinstance(neighbours, str) and neighbours in ("replace", "add_remove"):
        return "replace" if neighbours == "replace" else "add_remove"
    raise ValueError(f'neighbours must be "replace" or "add_remove", not {neighbours!r}')
