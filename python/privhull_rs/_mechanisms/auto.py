"""Method "auto": the most accurate method for the table's size, chosen from public values.

Up to six columns it is exact depth, and past six it is "directions", until the rows are enough for
"isotropic". Where the rows can spare it, a share is kept back for the method that "isotropic"
replaces, in case that refuses or misses a tie. docs/proofs/isotropic.md has the proof.
"""

import math
from collections.abc import Sequence
from dataclasses import replace
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from .._native.random import Generators, Rng
from . import isotropic
from .adaptive import ADAPTIVE
from .adaptive import plan as adaptive
from .costs import Cost
from .counting import MAX_ROWS, after_count, noisy_slots
from .directions import mechanism as directions
from .isotropic.passes import Passes
from .isotropic.plan import CERTIFICATE_CAP, MEDIANS_CAP, Plan
from .noise import MAX_EXPONENT
from .planning import least_rows
from .request import GridRows, Method, Outcome, Request
from .sampling import rate_for

# Below this, exact depth on a subsample is within 0.003 deviations of the Tukey median.
LEAST_COLUMNS = 4

# On more columns, exact depth sees only a few hundred rows, and takes seconds on their ties.
_TIED_COLUMNS = 5
# The test for ties: its part of the share that is kept back, and its sample.
_TIE_SHARE, _TIE_FALSE_ALARM, _TIE_ROWS = Fraction(1, 10), Fraction(1, 200), 100_000

# The shares of the cost that may be kept back, from the least.
_NARROW_RESERVES = [Fraction(k, 40) for k in range(4, 19)]
_WIDE_RESERVES = [Fraction(k, 40) for k in range(2, 15)]


class Rounds(NamedTuple):
    """The plan of "isotropic", and the share of the cost that is kept back."""

    plan: Plan
    reserve: Fraction


def _is_narrow(request: Request) -> bool:
    return request.dimension <= adaptive.MAX_COLUMNS


def _has_directions(request: Request) -> bool:
    return not request.membership or request.dimension <= directions.MAX_CERTIFIED_COLUMNS


def choose(request: Request, slots: int, sampled: int) -> Rounds | None:
    """``None`` unless "isotropic" should run. At most ``sampled`` rows can be held at once."""
    d = request.dimension
    if _is_narrow(request) and (d < LEAST_COLUMNS or slots <= adaptive.AUTO_ROWS[d]):
        return None
    cost = after_count(request)
    if Plan.of(request, cost).hopeless(slots) and _has_directions(request):
        return None
    reserve = Fraction(0)
    if _is_narrow(request):
        if not (reserve := _narrow_reserve(request, min(slots, sampled))):
            return None
    elif request.membership and _has_directions(request):
        reserve = _wide_reserve(request, min(slots, sampled))
    shared = replace(request, risk=request.risk / 2) if reserve else request
    plan = Plan.of(shared, (1 - reserve) * cost)
    wins = not _has_directions(request) or _suffices(request, plan, slots)
    return Rounds(plan, reserve) if wins else None


def _suffices(request: Request, plan: Plan, slots: int) -> bool:
    """Whether "isotropic" does as well on bell-shaped rows. benches/isotropic.py measures it."""
    d = request.dimension
    if (
        plan.hopeless(slots)
        or (start := sum(plan.first_medians(request.sides, slots))) > MEDIANS_CAP
    ):
        return False
    if _is_narrow(request):
        # Squared errors, beside that of the mean of all rows. A refusal hands over to exact depth.
        ample = plan.ampleness(slots, d)
        return ample >= 0.8 and 1 + (1.3 / ample) ** 4 <= 1.6 * slots / adaptive.AUTO_ROWS[d]
    if request.membership:
        return plan.ampleness(slots, d) >= 1.2 and plan.certificate(slots, d) <= 2 * CERTIFICATE_CAP
    # Squared errors in deviations. The columns' medians have about twice the sampling error.
    last_move = 0.3 * (1 - 0.6 * start)
    ours = (plan.law.deviation(last_move, plan.neighbours.sensitivity, d) * d / slots) ** 2
    rate = float(min(after_count(request).rate(plan.neighbours), Fraction(MAX_EXPONENT)))
    return ours <= (2.2 / (rate * slots)) ** 2 * d**3 + d / slots


def _narrow_reserve(request: Request, slots: int) -> Fraction:
    """Enough for the deepest rows of a subsample to outweigh the grid, or 0 if nothing is."""
    nats = sum(math.log(side + 1) for side in request.sides) - math.log(request.risk)
    for share in _NARROW_RESERVES:
        drawn = adaptive.plan(replace(request, cost=share * after_count(request)), slots)
        if math.log(drawn.base) * drawn.kept >= (3 if share < Fraction(1, 4) else 2) * nats:
            return share
    return Fraction(0)


def _wide_reserve(request: Request, slots: int) -> Fraction:
    """Enough for the forecasts of "directions", which follow curves, or 0 if nothing is."""
    for share in _WIDE_RESERVES:
        spare = replace(request, cost=share * after_count(request) * Fraction(4, 5))
        if directions.plan_certified(spare, slots).anchor:
            return share
    return Fraction(0)


def check(request: Request, rows: int | None) -> None:
    isotropic.check(request, rows)


def draw(request: Request, rows: GridRows, rng: Rng) -> Outcome:
    slots = noisy_slots(request, len(rows), rng)
    outcome = draw_by_sums(request, Passes.over(rows, rng), slots, rng)
    return outcome or _draw_without_rounds(request, rows, slots, rng)


def foresee(request: Request, rows: Sequence[int], generators: Generators) -> list[Outcome | None]:
    if not _is_narrow(request):
        return [None] * len(rows)

    def is_adaptive(slots: int) -> bool:
        return choose(request, slots, Passes.most_sampled) is None

    return adaptive.foresee(request, rows, generators, is_adaptive)


def draw_by_sums(request: Request, passes: Passes, slots: int, rng: Rng) -> Outcome | None:
    chosen = choose(request, slots, passes.most_sampled)
    if chosen is None:
        return None
    outcome = isotropic.draw_planned(request, passes, slots, chosen.plan, rng)
    if not chosen.reserve:
        return outcome
    cost = chosen.reserve * after_count(request)
    if outcome.point is not None:
        test = _TIE_SHARE * cost
        if not misses_a_tie(outcome, passes, slots, test, rng):
            return outcome
        cost -= test
    rest = replace(request, cost=cost, delta=Fraction(0), risk=chosen.plan.risk)
    rows = passes.sample(rate_for(passes.most_sampled, slots))
    second = _draw_without_rounds(rest, rows, noisy_slots(rest, len(rows), rng), rng)
    if second.point is None and outcome.point is not None:
        return outcome
    if second.point is not None and passes.most_sampled < slots:
        second = replace(second, rows_used=second.rows_used or passes.most_sampled)
    return replace(second, delta=outcome.delta)


def misses_a_tie(outcome: Outcome, passes: Passes, slots: int, cost: Cost, rng: Rng) -> bool:
    """Whether so many rows share a value beside the point, that exact depth would gain more from
    the ties than it loses by its subsample. A row moves the count by at most 1."""
    d = len(outcome.point or ())
    if d > _TIED_COLUMNS or outcome.witness is None or not outcome.witness[0].dimension:
        return False
    frame, rate = outcome.witness[0], rate_for(min(_TIE_ROWS, passes.most_sampled), slots)
    count = 0
    columns = frame.chart.coordinates(passes.sample(rate)).T
    for cells, centre, spread in zip(columns, frame.centre, frame.spreads, strict=True):
        # A centre of exactly 0 has been moved onto this coordinate's tie.
        if centre:
            beside = cells[np.abs(cells - centre) < spread]
            count = max(count, int(np.unique(beside, return_counts=True)[1].max(initial=0)))
    heavy = 2 * math.sqrt(d / adaptive.AUTO_ROWS[d]) * slots * rate
    return count + cost.noise(rng) > max(heavy, cost.margin(_TIE_FALSE_ALARM))


def _draw_without_rounds(request: Request, rows: GridRows, slots: int, rng: Rng) -> Outcome:
    """Costs what the count of the rows leaves."""
    if _is_narrow(request):
        return adaptive.draw_planned(request, rows, slots, rng)
    if request.membership:
        chosen = directions.plan_certified(request, slots)
        return directions.draw_certified(request, rows, chosen, rng)
    return directions.draw_median(request, rows, after_count(request), rng)


def rows_needed(request: Request, failure: Fraction, spread: Sequence[float] | None) -> int:
    """Past six columns, fewer rows often do for "directions", but not if they are skewed."""
    if _is_narrow(request):
        return ADAPTIVE.rows_needed(request, failure, spread)
    needed = isotropic.ISOTROPIC.rows_needed(request, failure, spread)
    return least_rows(lambda n: n >= needed and bool(choose(request, n, n)), MAX_ROWS) or needed


AUTO = Method(
    "auto",
    check,
    draw,
    rows_needed,
    draw_by_sums=draw_by_sums,
    foresee=foresee,
    quick_rows=ADAPTIVE.quick_rows,
)
