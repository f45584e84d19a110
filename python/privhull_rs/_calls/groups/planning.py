"""The rows that each group of `median_by` needs. Nothing here sees data."""

import math
import numbers
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from fractions import Fraction
from typing import Any

from ..._inputs.arguments import check_count
from ..._mechanisms.contributions import Unit
from ..._mechanisms.groups import plan_groups
from ..._mechanisms.priors import shares
from ..._mechanisms.priors.guesses import FIRST_SHARE, MAX_GUESSES
from ..foresight import rows_with_survey
from ..pipeline import Bound
from ..survey import Survey
from .looking import Looking

# How many groups there are taken to be, and within how many deviations of each other.
_USUAL_GROUPS, _APART = 100, 30
# The pooled centre needs about 10 nats for each column and for its refusal, from half the people.
_POOL_NATS = 24


@dataclass(frozen=True)
class Grouping:
    count: int
    # The same, or `None` if the keys are chosen privately.
    public: int | None
    looking: Looking

    @classmethod
    def of(cls, groups: Any, call: Bound, given: Mapping[str, Any]) -> "Grouping":
        looking = Looking.of(call, {**given, "near_by": None}, lambda _: [])
        if groups is None or isinstance(groups, numbers.Integral):
            count = _USUAL_GROUPS if groups is None else check_count(groups, "groups")
            return cls(count, None if call.request.delta else count, looking)
        if isinstance(groups, str | bytes) or not isinstance(groups, Iterable):
            raise TypeError(f"groups must be keys or their number, not {type(groups).__name__}")
        count = check_count(len(list(groups)), "the number of groups")
        return cls(count, count, looking)

    def rows_needed(
        self, call: Bound, failure: Fraction, spreads: Sequence[Fraction] | None
    ) -> int:
        plan, survey, least = plan_groups(call.request, call.unit, self.public), call.survey, 0
        unit = call.unit or Unit(None, 1, 1)
        if plan.selection is not None:
            failure /= 2
            least = plan.selection.people_needed(failure) * unit.rows
        pool, each = plan.for_keys(
            self.count,
            pooled=self.looking.pooled,
            table_wide=self.looking.table_wide,
            bounded=survey.space.is_bounded,
        )
        if pool is not None and spreads is None:
            # The pooled guesses may all be wrong, and leave the bounds this much of the prior.
            each = replace(each, risk=each.risk * (1 - FIRST_SHARE) / MAX_GUESSES)
        rows = rows_with_survey(survey, each, failure, spreads)
        if pool is not None and spreads is not None:
            # Pooling helps only once all groups together have the people for it.
            rate = (shares.POOL_CENTRE * pool.cost).rate(pool.neighbours)
            people = _POOL_NATS * (pool.dimension + 1) / rate
            filled = math.ceil(people * unit.rows * min(unit.groups, self.count) / self.count)
            helped = rows_with_survey(_pooled(survey, spreads), each, failure, spreads)
            rows = min(rows, max(helped, filled))
        return max(least, rows)


def _pooled(survey: Survey, spreads: Sequence[Fraction]) -> Survey:
    """What pooling would find. Where the groups are matters only if there is a guess."""
    guess = survey.given[0] if survey.given else [None] * len(spreads)
    boxes = [own or extent.limits for own, extent in zip(guess, survey.space.extents, strict=True)]
    centre = [(low + high) / 2 for low, high in boxes]
    apart = tuple(_APART * spread or Fraction(1) for spread in spreads)
    return replace(survey.around(centre, apart), spreads=apart)
