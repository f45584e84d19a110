"""The paper's two theorems: its recursion over the exact base case, or over the cooled one."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from fractions import Fraction

from ..._native.random import Rng
from ..contributions import is_complete
from ..noise import exp_below
from ..request import GridPoint, GridRows, Outcome, Request
from . import cooling
from . import rows as paper_rows
from .exact import MAX_ROWS, sample_exact
from .recursion import Recursion, Spending

# The most rows, by dimension, for which `cooling` takes about a minute or less.
MAX_COOLING_ROWS: dict[int, int] = {1: 20_000, 2: 4_000, 3: 400, 4: 60}
# Volumes must be as accurate as ε is small, so there is also a limit on n / ε².
_MAX_COOLING_WORK = {1: 30_000, 2: 15_000, 3: 3_000, 4: 2_000}


@dataclass(frozen=True)
class Theorem:
    """The recursion, over the cooled base case or the exact one."""

    cooled: bool

    def max_rows(self, request: Request) -> int:
        d = request.dimension
        if self.cooled:
            return min(MAX_COOLING_ROWS[d], int(_MAX_COOLING_WORK[d] * request.cost.epsilon**2))
        return MAX_ROWS[d]

    def delta(self, request: Request) -> Fraction:
        return request.delta if self.cooled else Fraction(0)

    def check(self, request: Request, n: int | None) -> None:
        name, d = request.method.name, request.dimension
        if d not in MAX_ROWS:
            raise ValueError(
                f'method="{name}" takes at most {max(MAX_ROWS)} columns, not {d}; use method="auto"'
            )
        if n is not None and n > (limit := self.max_rows(request)):
            at = f" at epsilon={float(request.cost.epsilon):g}" if self.cooled else ""
            raise ValueError(
                f'method="{name}" takes at most {limit:,} rows of {d} columns{at}, not {n:,}; '
                'use method="auto"'
            )

    def draw(self, request: Request, rows: GridRows, rng: Rng) -> Outcome:
        n, weight, complete = len(rows), request.refusal_weight, rows[is_complete(rows)]

        def base_case(rows: GridRows, sides: Sequence[int], epsilon: Fraction) -> GridPoint | None:
            if not self.cooled:
                return sample_exact(rows, sides, exp_below(epsilon / 2), weight, rng)
            base, _ = cooling.split_epsilon(epsilon)
            deviation = cooling.deviation_needed(epsilon, request.delta, n)
            return cooling.sample_cooling(rows, sides, base, weight, rng, deviation=deviation)

        if request.membership:
            spending = Spending(request.cost.epsilon)
            recursion = Recursion(n, request.dimension, weight, base_case, spending, rng)
            point = recursion.find_point(complete, request.sides)
        else:
            # The exact base case alone is one draw, and its ε is the range of its losses.
            epsilon = request.cost.epsilon if self.cooled else request.cost.loss_range
            point = base_case(complete, request.sides, epsilon)
        return Outcome(point, request.method.name, delta=self.delta(request))

    def rows_needed(
        self, request: Request, failure: Fraction, spread: Sequence[float] | None
    ) -> int:
        """Without ``spread`` it is proved for every input (for `cooling`, under its assumption)."""
        needed = paper_rows.proved(request, failure - self.delta(request), self.cooled)
        if spread is not None:
            needed = paper_rows.estimated(request, failure, spread, needed, self.cooled)
        if needed > (limit := self.max_rows(request)):
            count = f"{math.ceil(needed):,}" if needed < 1e15 else "far more"
            hint = "" if spread is not None else ", or give spread for an estimate that is lower"
            raise ValueError(
                f'method="{request.method.name}" would need {count} rows, and takes at most '
                f'{limit:,}; raise epsilon or use method="adaptive"{hint}'
            )
        return math.ceil(needed)
