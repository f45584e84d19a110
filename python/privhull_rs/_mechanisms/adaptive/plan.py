"""From a cost and the number of rows to b and the subsample, for methods "adaptive" and "auto"."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from fractions import Fraction
from functools import cache
from math import isqrt

from ..._native.adaptive import Ballots
from ..._native.random import Generators, Masses, Rng
from ..counting import after_count, each_noisy_count, noisy_slots, slots_for
from ..noise import exp_below
from ..request import GridPoint, GridRows, Outcome, Request
from .mechanism import Draw, opening
from .prior import Prior

MAX_COLUMNS = 6

# The most rows that "auto" uses, by the number of columns. Each takes a few seconds on two cores.
AUTO_ROWS = {1: 10_000_000, 2: 10_000_000, 3: 500_000, 4: 30_000, 5: 2_000, 6: 500}

# Up to so many rows, a draw takes a fraction of a second.
QUICK_ROWS = {1: 200_000, 2: 100_000, 3: 3_000, 4: 300}

# Its place among the masses of `opening`.
_REFUSAL = 0


@dataclass(frozen=True)
class Plan:
    """The mechanism runs with ``base`` on the rows in the first ``kept`` of ``slots`` slots."""

    base: Fraction
    slots: int
    kept: int

    def outcome(self, point: GridPoint | None) -> Outcome:
        return Outcome(point, "adaptive", self.kept if self.kept < self.slots else None)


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
    chosen, weight = plan(request, slots), request.refusal_weight
    first = opening(chosen.base, weight, len(rows))
    if first is not None and rng.choose([first]) == (0, _REFUSAL):
        return chosen.outcome(None)
    shuffled = request.neighbours.count_is_public
    ballots = Ballots(rows, request.sides, None if shuffled else slots, chosen.kept, rng)
    draw = Draw(ballots, Prior.of(request), chosen.base, weight, rng)
    return chosen.outcome(draw.outcome(None if first is None else len(rows)))


def foresee(
    request: Request,
    rows: Sequence[int],
    generators: Generators,
    runs: Callable[[int], bool] = lambda slots: True,
) -> list[Outcome | None]:
    """`draw` as far as its first round, on many tables. ``runs`` says for which slots it runs."""

    @cache
    def planned(count: int) -> tuple[Fraction, Outcome] | None:
        slots = slots_for(request, count)
        chosen = plan(request, slots)
        return (chosen.base, chosen.outcome(None)) if runs(slots) else None

    @cache
    def first(count: int, size: int) -> Masses | None:
        known = planned(count)
        return known and opening(known[0], request.refusal_weight, size)

    counts = each_noisy_count(request, rows, generators)
    picks = generators.choose(list(map(first, counts, rows)))
    return [
        known[1] if pick == _REFUSAL and (known := planned(count)) else None
        for count, pick in zip(counts, picks, strict=True)
    ]
