"""From a cost and the number of rows to b and the subsample, for methods "adaptive" and "auto"."""

from dataclasses import dataclass
from fractions import Fraction
from math import isqrt

from ..._native.adaptive import Ballots
from ..._native.random import Rng
from ..counting import after_count, noisy_slots
from ..noise import exp_below
from ..request import GridRows, Outcome, Request
from .mechanism import Draw
from .prior import Prior

MAX_COLUMNS = 6

# The most rows that "auto" uses, by the number of columns. Each takes a few seconds on two cores.
AUTO_ROWS = {1: 10_000_000, 2: 10_000_000, 3: 500_000, 4: 30_000, 5: 2_000, 6: 500}

# Up to so many rows, a draw takes a fraction of a second.
QUICK_ROWS = {1: 200_000, 2: 100_000, 3: 3_000, 4: 300}


@dataclass(frozen=True)
class Plan:
    """The mechanism runs with ``base`` on the rows in the first ``kept`` of ``slots`` slots."""

    base: Fraction
    slots: int
    kept: int


def plan(request: Request, slots: int) -> Plan:
    """``slots`` is the number of rows, or under "add_remove" its private stand-in."""
    auto = not request.method.every_row
    kept = min(slots, AUTO_ROWS[request.dimension]) if auto else slots
    # A replaced row moves scores both ways, which costs b²; an added row only raises them.
    cost = after_count(request)
    base = cost.base(request.neighbours)
    if kept < slots:
        # Each row takes part with chance kept / slots, which amplifies the guarantee.
        loss = 1 + (exp_below(cost.epsilon) - 1) * Fraction(slots, kept)
        base = max(base, _root_below(loss) if request.neighbours.count_is_public else loss)
    if auto:
        # A larger b only slows the search for a point that is deeper by a row or two.
        base = min(base, exp_below(Fraction(max(2, 5000 // max(kept, 1)))))
    return Plan(base, slots, kept)


def _root_below(square: Fraction) -> Fraction:
    return Fraction(isqrt(square.numerator * square.denominator), square.denominator)


def check(request: Request, rows: int | None) -> None:
    if request.dimension > MAX_COLUMNS:
        raise ValueError(
            f'method="{request.method.name}" takes at most {MAX_COLUMNS} columns, not '
            f"{request.dimension}, because exact depth costs about n**(d/2); pass fewer columns"
        )


def draw(request: Request, rows: GridRows, rng: Rng) -> Outcome:
    return draw_planned(request, rows, noisy_slots(request, len(rows), rng), rng)


def draw_planned(request: Request, rows: GridRows, slots: int, rng: Rng) -> Outcome:
    """The draw, once the number of rows or its stand-in is known."""
    chosen = plan(request, slots)
    shuffled = request.neighbours.count_is_public
    ballots = Ballots(rows, request.sides, None if shuffled else slots, chosen.kept, rng)
    point = Draw(ballots, Prior(request), chosen.base, request.refusal_weight, rng).outcome()
    return Outcome(point, "adaptive", chosen.kept if chosen.kept < slots else None)
