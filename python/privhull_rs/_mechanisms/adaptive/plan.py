"""From ε and the number of rows to ρ and the subsample, for methods "adaptive" and "auto"."""

from dataclasses import dataclass
from fractions import Fraction
from math import isqrt

from ..._native.adaptive import Ballots
from ..._native.random import Rng
from ..noise import discrete_laplace, exp_below
from ..request import GridRows, Outcome, Request
from .mechanism import Draw

MAX_COLUMNS = 6
MAX_ROWS = 2**30 - 1

# The most rows that "auto" uses, by the number of columns. Each takes a few seconds on two cores.
AUTO_ROWS = {1: 10_000_000, 2: 10_000_000, 3: 500_000, 4: 30_000, 5: 2_000, 6: 500}

# The share of ε that buys a noisy count, when the number of rows is private.
COUNT_SHARE = Fraction(1, 20)


@dataclass(frozen=True)
class Plan:
    """The mechanism runs with base ``rho`` on the rows in the first ``kept`` of ``slots`` slots."""

    rho: Fraction
    slots: int
    kept: int


def noisy_slots(request: Request, rows: int, rng: Rng) -> int:
    """A private stand-in for the number of rows, at the cost of ``COUNT_SHARE`` of ε."""
    return slots_for(request, rows + discrete_laplace(rng, COUNT_SHARE * request.epsilon))


def slots_for(request: Request, count: int) -> int:
    # Too few slots would crowd the blocks, and a call with fewer rows than this fails anyway.
    return min(max(count, int(20 * request.dimension / request.epsilon) + 1), MAX_ROWS)


def plan(request: Request, slots: int) -> Plan:
    """``slots`` is the number of rows, or under "add_remove" its private stand-in."""
    auto = request.method == "auto"
    kept = min(slots, AUTO_ROWS[request.dimension]) if auto else slots
    # A replaced row moves scores both ways, which costs ρ²; an added row only raises them.
    replace = request.neighbours == "replace"
    epsilon = request.epsilon if replace else (1 - COUNT_SHARE) * request.epsilon
    rho = exp_below(epsilon / 2 if replace else epsilon)
    if kept < slots:
        # Each row takes part with chance kept / slots, which amplifies the guarantee.
        loss = 1 + (exp_below(epsilon) - 1) * Fraction(slots, kept)
        rho = max(rho, _root_below(loss)) if replace else loss
    if auto:
        # A larger ρ only slows the search for a point that is deeper by a row or two.
        rho = min(rho, exp_below(Fraction(max(2, 5000 // max(kept, 1)))))
    return Plan(rho, slots, kept)


def _root_below(square: Fraction) -> Fraction:
    return Fraction(isqrt(square.numerator * square.denominator), square.denominator)


def check(request: Request, rows: int | None) -> None:
    if request.dimension > MAX_COLUMNS:
        raise ValueError(
            f'method="{request.method}" takes at most {MAX_COLUMNS} columns, not '
            f"{request.dimension}, because exact depth costs about n**(d/2); pass fewer columns"
        )


def draw(request: Request, rows: GridRows, rng: Rng) -> Outcome:
    public = request.neighbours == "replace"
    return draw_planned(
        request, rows, len(rows) if public else noisy_slots(request, len(rows), rng), rng
    )


def draw_planned(request: Request, rows: GridRows, slots: int, rng: Rng) -> Outcome:
    """The draw, once the number of rows or its stand-in is known."""
    chosen = plan(request, slots)
    shuffled = request.neighbours == "replace"
    ballots = Ballots(rows, request.sides, None if shuffled else slots, chosen.kept, rng)
    point = Draw(ballots, request.sides, chosen.rho, request.refusal_weight, rng).over_all_flats()
    return Outcome(point, "adaptive", chosen.kept if chosen.kept < slots else None)
