"""The order of a survey's steps on one table. docs/proofs/priors.md has the proof."""

from collections.abc import Sequence
from functools import cached_property

from .._inputs.tables import Table
from .._mechanisms.priors import shares
from .._mechanisms.request import Request
from .._mechanisms.task import Answer, Task
from .._native.random import Generators, Rng
from .survey import Drawn, Site, Steps, Survey, TableSampler, plan_check


class Route:
    """The steps from a survey to a point. What is public in them is worked out once."""

    def __init__(self, survey: Survey, request: Request, rows: int | None = None) -> None:
        """``rows`` is their number, if that is public or has been released."""
        self.survey, self.request, self.rows = survey, request, rows
        self.check, self.left = None, request
        if survey.grid is not None and not survey.space.is_fixed:
            self.check, self.left = plan_check(survey, request, request, rows)

    @classmethod
    def for_table(cls, survey: Survey, request: Request, table: Table) -> "Route":
        return cls(survey, request, table.rows if request.neighbours.count_is_public else None)

    @cached_property
    def usual(self) -> Site:
        """The site if the survey's grid serves."""
        return self.survey.site(self.left)

    @cached_property
    def usual_task(self) -> Task:
        return Task.plan(self.usual.request)

    def _serves(self, table: Table, rng: Rng) -> bool:
        if self.check is None:
            return self.survey.grid is not None or self.survey.space.is_fixed
        return self.survey.passes(self.check, table, rng)

    def _seek(self, table: Table, rng: Rng) -> Site | None:
        survey, request, steps = self.survey, self.request, Steps(self.request, table, rng)
        steps.left = self.left
        rows = steps.count(shares.COUNT, table.rows) if self.rows is None else self.rows
        found = steps.size_up(survey, shares.sizes(request, rows))
        if found is None:
            return survey.site(steps.left) if survey.space.is_bounded else None
        if not steps.serves(found, rows):
            found = steps.zoom(found, shares.centre(request, rows), shares.spreads(request, rows))
        return found.site(steps.left)

    def settle(self, table: Table, rng: Rng) -> Site | None:
        """Where to draw the point, or ``None`` to refuse."""
        return self.usual if self._serves(table, rng) else self._seek(table, rng)

    def draw(self, table: Table, rng: Rng) -> Drawn:
        """`settle`, and then the point. The request is for one row, and has been planned."""
        if self._serves(table, rng):
            grid, task = self.usual.grid, self.usual_task
        elif (site := self._seek(table, rng)) is not None:
            grid, task = site.grid, Task.plan(site.request)
        else:
            return self.survey.refusal(self.request)
        return Drawn(grid, task.draw(grid.rows(table), rng, lambda: grid.every_row(table)))

    def foresee(self, rows: Sequence[int], keys: bytes) -> list[Drawn | None]:
        """For tables of so many rows, the refusal that `draw` would give with the generator of each
        key, whatever the rows hold. ``None`` where that is not sure."""
        foresee = self.request.method.foresee
        if foresee is None or self.survey.grid is None:
            return [None] * len(rows)
        generators = Generators(keys)
        served = self.check.must_pass(rows, generators) if self.check else [True] * len(rows)
        outcomes = foresee(self.usual_task.point, rows, generators)
        # There are few different ones, and one object for each lets later steps be shared too.
        distinct = {id(outcome): outcome for outcome in outcomes if outcome}.items()
        drawn = {key: Drawn(self.usual.grid, Answer(own)) for key, own in distinct}
        return [drawn.get(id(o)) if ok else None for o, ok in zip(outcomes, served, strict=True)]


def settle_sampled(
    survey: Survey, request: Request, rows: int, sample: TableSampler, rng: Rng
) -> Site | None:
    """`Route.settle` on a sample of a table that is elsewhere, for a row that comes or goes."""
    if survey.space.is_fixed:
        return survey.site(request)
    steps = Steps(request, Table((), 0), rng)
    count = steps.take_sample(shares.COUNT, rows, sample)
    return Route(survey, steps.left, count).settle(steps.table, rng)
