"""The paper's two theorems: its recursion over the exact base case, or over the cooled one."""

import math
from collections.abc import Sequence
from fractions import Fraction

import numpy as np

from ..._native.random import Rng
from ..noise import exp_below
from ..request import GridPoint, GridRows, Outcome, Request
from . import cooling
from . import rows as paper_rows
from .exact import MAX_ROWS, sample_exact
from .recursion import Ledger, Recursion

# The most rows, by dimension, for which `cooling` takes about a minute or less.
MAX_COOLING_ROWS: dict[int, int] = {1: 20_000, 2: 4_000, 3: 400, 4: 60}
# Volumes must be as accurate as ε is small, so there is also a limit on n / ε².
_MAX_COOLING_WORK = {1: 30_000, 2: 15_000, 3: 3_000, 4: 2_000}


def max_rows(request: Request) -> int:
    """The most rows that the method takes. Raises ``ValueError`` if it cannot run at all."""
    method, d = request.method, request.dimension
    if request.neighbours != "replace":
        raise ValueError(
            f'method="{method}" takes neighbours="replace" only, because its thresholds come from '
            'a public number of rows; use method="auto"'
        )
    if d not in MAX_ROWS:
        raise ValueError(
            f'method="{method}" takes at most {max(MAX_ROWS)} columns, not {d}; use method="auto"'
        )
    if method == "exact":
        return MAX_ROWS[d]
    return min(MAX_COOLING_ROWS[d], int(_MAX_COOLING_WORK[d] * request.epsilon**2))


def check(request: Request, n: int | None) -> None:
    """Refuse, from public values alone, a request that the method cannot take."""
    method, limit = request.method, max_rows(request)
    if n is not None and n > limit:
        at = f" at epsilon={float(request.epsilon):g}" if method == "cooling" else ""
        raise ValueError(
            f'method="{method}" takes at most {limit:,} rows of {request.dimension} columns{at}, '
            f'not {n:,}; use method="auto"'
        )
    if method == "cooling":
        if request.delta < cooling.LEAST_DELTA:
            raise ValueError(
                f'method="cooling" needs delta >= {float(cooling.LEAST_DELTA):g}, not '
                f'{float(request.delta):g}; method="auto" and "exact" need no delta'
            )
        # Here and not in `draw`: a caller whose warnings are errors must not have paid yet.
        cooling.warn_of_assumption()


def draw(request: Request, rows: GridRows, rng: Rng) -> Outcome:
    """Run a request that `check` has passed."""
    n, weight = len(rows), request.refusal_weight

    def base_case(rows: GridRows, sides: Sequence[int], epsilon: Fraction) -> GridPoint | None:
        if request.method == "exact":
            return sample_exact(rows, sides, exp_below(epsilon / 2), weight, rng)
        rho, _ = cooling.split_epsilon(epsilon)
        deviation = cooling.deviation_needed(epsilon, request.delta, n)
        return cooling.sample_cooling(rows, sides, rho, weight, rng, deviation=deviation)

    complete = rows[~np.isnan(rows).any(axis=1)]
    if request.membership:
        ledger = Ledger(request.epsilon)
        recursion = Recursion(n, request.dimension, weight, base_case, ledger, rng)
        point = recursion.find_point(complete, request.sides)
    else:
        point = base_case(complete, request.sides, request.epsilon)
    delta = request.delta if request.method == "cooling" else Fraction(0)
    return Outcome(point, request.method, delta=delta)


def rows_needed_paper(request: Request, failure: Fraction, spread: Sequence[float] | None) -> int:
    """The complete rows with which `interior_point` fails with probability at most ``failure``.

    Without ``spread`` the number is proved for every input (for `cooling`, under its assumption).
    With each column's standard deviation in grid steps, it is an estimate for bell-shaped rows.
    """
    limit = max_rows(request)
    needed = paper_rows.proved(request, failure)
    if spread is not None:
        needed = paper_rows.estimated(request, failure, spread, needed)
    if needed > limit:
        count = f"{math.ceil(needed):,}" if needed < 1e15 else "far more"
        hint = "" if spread is not None else ", or give spread for an estimate that is lower"
        raise ValueError(
            f'method="{request.method}" would need {count} rows, and takes at most {limit:,}; '
            f'raise epsilon or use method="adaptive"{hint}'
        )
    return math.ceil(needed)
