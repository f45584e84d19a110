"""All that is drawn from one set of rows: a point, and perhaps its depth and intervals."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from fractions import Fraction
from typing import NamedTuple

from .._native.random import Rng
from . import methods
from .contributions import Unit
from .costs import Pure
from .counting import after_count, noisy_count
from .depth_bound import DEPTH_SHARE, DepthBound, DepthQuery
from .intervals import GridBox, IntervalQuery, interval_share
from .isotropic.passes import MAX_ROWS, Passes, Summer
from .neighbours import Neighbours
from .noise import MAX_EXPONENT, exp_below
from .request import GridRows, Outcome, Request
from .sampling import Sampler, amplified, rate_for


class Answer(NamedTuple):
    outcome: Outcome
    # `None` if it was not asked for, and on a refusal.
    depth: DepthBound | None = None
    # Likewise.
    interval: GridBox | None = None


def for_each_row(request: Request, rows: int) -> Request:
    """What one row that comes or goes may cost, if ``request`` covers a person with so many.

    If c rows come or go, and each costs (ε, δ), they cost (cε, cδ·exp((c - 1)ε)) together. Beside
    a ρ, no step that runs on such rows has a use for δ.
    """
    changed = rows * request.neighbours.sensitivity
    cost, whole = request.cost.for_rows(changed), request.cost.epsilon
    delta = request.delta / changed if isinstance(cost, Pure) else Fraction(0)
    if delta and changed > 1:
        # Up to its limit, `exp_below` falls short by far less than this factor.
        growth = exp_below(whole - cost.epsilon) * (1 + Fraction(1, 2**40))
        delta = delta / growth if whole <= MAX_EXPONENT else Fraction(0)
    return replace(request, cost=cost, delta=delta, neighbours=Neighbours.ADD_REMOVE)


@dataclass(frozen=True)
class Task:
    """Public and picklable, so it can be sent to where the rows are."""

    point: Request
    depth: DepthQuery | None
    interval: IntervalQuery | None

    @classmethod
    def plan(cls, request: Request, rows: int | None = None, unit: Unit | None = None) -> "Task":
        """The task that costs what ``request`` says, or a `ValueError` if none can run."""
        if unit is not None:
            request = for_each_row(request, unit.rows)
        query = None
        if request.depth_confidence is not None:
            part = DEPTH_SHARE * request.cost
            query = DepthQuery(part, 1 - request.depth_confidence)
            request = replace(request, cost=request.cost - part, depth_confidence=None)
        interval = None
        if request.confidence is not None:
            part = interval_share(request) * request.cost
            interval = IntervalQuery(part, 1 - request.confidence, request.population)
            request = replace(request, cost=request.cost - part, confidence=None)
        methods.check(request, rows)
        return cls(request, query, interval)

    def draw(self, rows: GridRows, rng: Rng, every_row: Callable[[], GridRows]) -> Answer:
        """The private step. No value in the rows makes it raise, and there may be no rows."""
        return self.describe(methods.draw(self.point, rows, rng), rows, rng, every_row)

    def describe(
        self, outcome: Outcome, rows: GridRows, rng: Rng, every_row: Callable[[], GridRows]
    ) -> Answer:
        """The steps after the point. They count the rows that a chosen grid leaves out."""
        if outcome.point is None:
            return Answer(outcome)
        depth = interval = None
        if self.depth is not None:
            depth = self.depth.draw(self.point, outcome, rows, rng, every_row)
        if self.interval is not None:
            interval = self.interval.draw(self.point, outcome.point, every_row(), rng)
        return Answer(outcome, depth, interval)

    def draw_sampled(
        self,
        rows: int,
        sample: Sampler,
        wanted: int,
        rng: Rng,
        sums: Summer,
        every_row: Sampler | None = None,
    ) -> Answer:
        """`draw` on about ``wanted`` of the complete ``rows``. docs/proofs/spark.md has the proof.

        A method that can run on ``sums`` over every row does so, and amplifies nothing.

        The task must be for a row that comes or goes. The depth bound takes a sample of its own:
        the point is deep in the first one by choice, so that one would flatter it. Given the
        point, the bound then has the law and the cost that it has in `draw`, and the two compose.
        A δ is not amplified: mixing in runs that lack the row can only shrink it.
        """
        request, passes = self.point, Passes(sample, sums, wanted)
        count, outcome = noisy_count(request, rows, rng), None
        rate = rate_for(wanted, count)
        if request.method.draw_by_sums is not None:
            slots = min(max(count, 1), MAX_ROWS)
            outcome = request.method.draw_by_sums(request, passes, slots, rng)
        if outcome is None:
            inner = replace(request, cost=amplified(after_count(request), rate))
            outcome = methods.draw(inner, sample(rate), rng)
            if rate < 1:
                outcome = replace(outcome, rows_used=min(wanted, outcome.rows_used or wanted))
        if outcome.point is None:
            return Answer(outcome)
        depth = None
        if self.depth is not None:
            depth = self.depth.draw_by_passes(request, outcome, rows, passes, rng)
        if self.interval is None:
            return Answer(outcome, depth)
        # A fresh sample, since the first pays for the point only while it stays secret.
        query = replace(self.interval, sampled=self.interval.sampled or rate < 1)
        fresh = (every_row or sample)(rate)
        return Answer(outcome, depth, query.draw(self.point, outcome.point, fresh, rng))
