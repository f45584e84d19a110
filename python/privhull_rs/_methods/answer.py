"""All that is drawn from one set of rows, in order: a point, a bound on its depth, and intervals.

The same steps serve a table, each group of one, and a Spark frame.
"""

from dataclasses import dataclass, field, replace
from fractions import Fraction

import numpy as np
from numpy.typing import NDArray

from .._domain import policy
from .._domain.domain import Domain
from .._domain.estimate import Estimation, own_cells
from .._domain.ranks import HALF
from .._domain.rows import MAX_ROWS, Rows, count_rows
from .._inputs.grid import Grid
from .._privacy import PrivacyFilter
from .._privacy.coins import rate_for
from . import medians, quantiles
from .depth_bound import DepthBound, draw_depth_bound
from .goal import Goal
from .intervals import Ends, draw_intervals
from .request import Outcome, Request


@dataclass(frozen=True)
class Answer:
    """Released values only. It travels back from Spark's workers."""

    # In the data's units, or `None` on a refusal. A column that was left out has `None`.
    point: tuple[Fraction | None, ...] | None
    method: str
    # The rows were rounded to its steps.
    grid: Grid
    rows_used: int | None = None
    incomplete: float | None = None
    shape: NDArray[np.float64] | None = field(default=None, compare=False)
    depth: DepthBound | None = None
    ends: Ends | None = None
    # For a goal with levels, in place of the point: one for each column.
    cells: tuple[quantiles.Cell, ...] = ()


def draw_answer(rows: Rows, domain: Domain, goal: Goal, privacy: PrivacyFilter) -> Answer:
    """No value in the rows makes it raise, and there may be no rows."""
    if goal.levels:
        cells = quantiles.draw_rest(rows, domain, goal, privacy, binned={}, rough={})
        return Answer(None, "quantiles", domain.grid, cells=cells)
    by_column, rate = goal.is_by_column(domain.dimension), Fraction(1)
    for_point = privacy.rest(kept=1 - goal.point_share)
    if rows.most_held < MAX_ROWS and (by_column or goal.confidence):
        count = for_point.noisy_count("count of rows", policy.COUNT_SHARE, sum(rows.sizes()))
        rate = rate_for(rows.most_held, count)
    if by_column:
        answer, outcome = _column_medians(rows, rate, domain, goal, for_point), None
    else:
        answer, outcome = _point_on_grid(rows, domain, goal, for_point)
    if (point := answer.point) is None:
        return answer

    if goal.depth_confidence:
        share = policy.DEPTH_SHARE if goal.confidence else privacy.left
        depth = _depth_bound(rows, domain, goal, answer, outcome, privacy.share(share))
        answer = replace(answer, depth=depth)
    if goal.confidence:
        # A fresh sample, since the point's own pays for the point only while it stays secret.
        table, sampled = rows.sample(rate, privacy), goal.population or rate < 1
        values = [None if x is None else [x] for x in point]
        terms = [HALF], 1 - goal.confidence, sampled, privacy.rest()
        ends = draw_intervals(own_cells(table, domain), domain.priors, values, *terms)
        answer = replace(answer, ends=tuple(pairs[0] for pairs in ends))
    return answer


def _column_medians(
    rows: Rows, rate: Fraction, domain: Domain, goal: Goal, privacy: PrivacyFilter
) -> Answer:
    cells = own_cells(rows.sample(rate, privacy), domain)
    point = medians.draw(cells, domain.priors, privacy.on_sample(rate))
    # In one column this draw is the exponential mechanism on exact depth.
    exact_depth = domain.dimension == 1 and goal.method.name != "directions"
    return Answer(
        point,
        "adaptive" if exact_depth else "directions",
        domain.grid if point is None else domain.space.grid_through(point),
        rows.most_held if rate < 1 else None,
    )


def _point_on_grid(
    rows: Rows, domain: Domain, goal: Goal, privacy: PrivacyFilter
) -> tuple[Answer, Outcome]:
    counts = count_rows(rows, privacy, goal.groups)
    request = Request(domain, goal.membership, counts.complete)
    if domain.space.is_fixed:
        outcome = goal.method.draw(rows, request, privacy.rest())
    else:
        domain, outcome = _find_grid_and_draw(rows, request, goal, privacy)
    point = None if outcome.point is None else domain.grid.to_units(outcome.point)
    answer = Answer(
        point,
        outcome.method,
        domain.grid,
        outcome.rows_used,
        counts.incomplete_share,
        outcome.shape,
    )
    return answer, outcome


def _find_grid_and_draw(
    rows: Rows, request: Request, goal: Goal, privacy: PrivacyFilter
) -> tuple[Domain, Outcome]:
    def draw(domain: Domain, privacy: PrivacyFilter) -> Outcome:
        return goal.method.draw(rows, replace(request, domain=domain), privacy)

    estimation = Estimation(rows, request.rows, request.domain, privacy)
    # Past exact depth, the method starts from centres, and gives far rows no weight.
    wide = request.dimension > policy.EXACT_COLUMNS
    domain = (estimation.centred if wide else estimation.settle)(request.domain)
    if domain is None:
        return request.domain, Outcome(None, goal.method.name)
    if not wide and (far := estimation.far_columns(domain)):
        first_try = (
            policy.FIRST_TRY_SHARE * privacy.left,
            policy.FIRST_TRY_SHARE * privacy.risk_left,
        )
        outcome = draw(domain, privacy.share(*first_try))
        if outcome.point is not None or (wider := estimation.widened(domain, far)) is None:
            return domain, outcome
        domain = wider
    return domain, draw(domain, privacy.rest())


def _depth_bound(
    rows: Rows,
    domain: Domain,
    goal: Goal,
    answer: Answer,
    outcome: Outcome | None,
    privacy: PrivacyFilter,
) -> DepthBound:
    assert goal.depth_confidence and answer.point is not None
    point, grid = [x for x in answer.point if x is not None], answer.grid
    if len(point) < domain.dimension:
        return DepthBound(0, 0.0)
    if outcome is None:
        # Exact depth takes rows at any distance, so its grid can keep every digit of a float.
        grid = domain.space.grid_about(point, 17 if len(point) <= policy.EXACT_COLUMNS else 13)
        outcome = Outcome(grid.to_steps(point), answer.method)
    return draw_depth_bound(rows, grid, outcome, goal, privacy)
