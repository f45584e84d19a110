"""Where each group looks for its point, and at what risk: `near_by`, `pooled` and `risk`."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from ..._inputs.space import Box
from ..._inputs.tables import Table
from ..._mechanisms.groups import GROUP_RISK, GroupPlan
from ..._mechanisms.request import Request
from ..._native.random import Rng
from ..pipeline import Bound, Call, check
from ..route import Route
from ..survey import Drawn, Survey, TableSampler
from .labels import Label

# The number of people in the given groups, and a sampler of one row of each of them.
Pool = Callable[[], tuple[int, TableSampler]]


def check_grouped(given: Mapping[str, Any], *own: str, **fixed: Any) -> Call:
    """`check`, for a call with the arguments of `median_by`."""
    risk = GROUP_RISK if given["risk"] is None else given["risk"]
    fixed = {"neighbours": "add_remove", "membership": False, "risk": risk} | fixed
    return check(given, *own, "near_by", "pooled", **fixed)


@dataclass(frozen=True)
class Drawer:
    """Draws one group's point, from that group's rows alone. It is pickled for Spark."""

    survey: Survey
    request: Request
    near_by: Mapping[Label, Box]

    @cached_property
    def route(self) -> Route:
        """That of a group with no guess of its own. A guess changes nothing that it foresees."""
        return Route(self.survey, self.request)

    def draw(self, label: Label, table: Table, rng: Rng) -> Drawn:
        box = self.near_by.get(label)
        route = self.route if box is None else Route(self.survey.told(box), self.request)
        return route.draw(table, rng)


@dataclass(frozen=True)
class Looking:
    survey: Survey
    near_by: Mapping[Label, Box]
    pooled: bool
    table_wide: bool

    @classmethod
    def of(
        cls, call: Bound, given: Mapping[str, Any], read: Callable[[Iterable[Any]], list[Label]]
    ) -> "Looking":
        """Checks the arguments that `check_grouped` left. ``read`` makes labels of keys."""
        near_by, pooled = {} if given["near_by"] is None else given["near_by"], given["pooled"]
        if not isinstance(pooled, bool | np.bool_):
            raise TypeError(f"pooled must be True or False, not {type(pooled).__name__}")
        if not isinstance(near_by, Mapping):
            raise TypeError(f"near_by must be a dict of key: box, not {type(near_by).__name__}")
        boxes = [call.survey.space.box(box, f"near_by[{key!r}]") for key, box in near_by.items()]
        guesses = dict(zip(read(near_by), boxes, strict=True))
        return cls(call.survey, guesses, bool(pooled), given["risk"] is None)

    def drawer(self, plan: GroupPlan, labels: Sequence[Label], pool: Pool, rng: Rng) -> Drawer:
        """The private step for all groups at once. ``labels`` are public, or have been released."""
        survey, bounded = self.survey, self.survey.space.is_bounded
        # Then the other groups' rows have little to add.
        told = bounded and all(all(self.near_by.get(label, [None])) for label in labels)
        shared, each = plan.for_keys(
            len(labels),
            pooled=self.pooled and not told,
            table_wide=self.table_wide,
            bounded=bounded,
        )
        if shared is not None:
            survey = survey.pooled(shared, *pool(), rng)
        return Drawer(survey, each, self.near_by)
