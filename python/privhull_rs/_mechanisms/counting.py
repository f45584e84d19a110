"""The number of rows, or where that is private, a noisy stand-in."""

from collections.abc import Sequence
from fractions import Fraction

from .._native.random import Generators, Rng
from .costs import Cost
from .noise import discrete_laplace, each_laplace
from .request import Request

MAX_ROWS = 2**30 - 1

# The share of the cost that buys a noisy count, when the number of rows is private.
COUNT_SHARE = Fraction(1, 20)


def noisy_count(request: Request, rows: int, rng: Rng) -> int:
    """``rows``, with noise if it is private. `after_count` is what then remains of the cost."""
    if request.neighbours.count_is_public:
        return rows
    return rows + discrete_laplace(rng, (COUNT_SHARE * request.cost).epsilon)


def each_noisy_count(request: Request, rows: Sequence[int], generators: Generators) -> list[int]:
    """What `noisy_count` would give for each table."""
    if request.neighbours.count_is_public:
        return list(rows)
    noises = each_laplace(generators, (COUNT_SHARE * request.cost).epsilon)
    return list(map(int.__add__, rows, noises))


def after_count(request: Request) -> Cost:
    return request.cost * (1 if request.neighbours.count_is_public else 1 - COUNT_SHARE)


def slots_for(request: Request, count: int) -> int:
    """The rows to plan for, given a count that may be noisy."""
    if request.neighbours.count_is_public:
        return count
    # Too few slots would crowd the blocks, and a call with fewer rows than this fails anyway.
    return min(max(count, int(20 * request.dimension / request.cost.loss_range) + 1), MAX_ROWS)


def noisy_slots(request: Request, rows: int, rng: Rng) -> int:
    return slots_for(request, noisy_count(request, rows, rng))
