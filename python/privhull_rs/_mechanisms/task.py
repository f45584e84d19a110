"""All that is drawn from one set of rows: a point, and perhaps a bound on its depth."""

from dataclasses import dataclass, replace
from fractions import Fraction
from typing import NamedTuple

from .._native.random import Rng
from . import depth_bound, methods
from .depth_bound import DEPTH_SHARE, DepthBound, DepthQuery
from .neighbours import Neighbours
from .request import GridRows, Outcome, Request


class Answer(NamedTuple):
    outcome: Outcome
    # `None` if it was not asked for, and on a refusal.
    depth: DepthBound | None


@dataclass(frozen=True)
class Task:
    """Public and picklable, so it can be sent to where the rows are."""

    point: Request
    depth: DepthQuery | None

    @classmethod
    def split(cls, request: Request, confidence: Fraction | None, rows: int | None) -> "Task":
        """The task that costs one row what ``request`` says, or a `ValueError` if none can run."""
        query = None
        if confidence is not None:
            depth_bound.check(request)
            query = DepthQuery(DEPTH_SHARE * request.epsilon, 1 - confidence)
            request = replace(request, epsilon=request.epsilon - query.epsilon)
        methods.check(request, rows)
        return cls(request, query)

    @classmethod
    def for_many_rows(cls, request: Request, confidence: Fraction | None, changed: int) -> "Task":
        """The pure task that costs ``request.epsilon`` when so many rows come or go."""
        each = replace(
            request,
            epsilon=request.epsilon / changed,
            delta=Fraction(0),
            neighbours=Neighbours.ADD_REMOVE,
        )
        return cls.split(each, confidence, None)

    def draw(self, rows: GridRows, rng: Rng) -> Answer:
        """The private step. No value in the rows makes it raise, and there may be no rows."""
        outcome = methods.draw(self.point, rows, rng)
        if self.depth is None or outcome.point is None:
            return Answer(outcome, None)
        return Answer(outcome, self.depth.draw(self.point, outcome.point, rows, rng))
