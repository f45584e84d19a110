"""How a grouped call divides its ε and δ, and chooses keys by a noisy count and a threshold."""

from dataclasses import dataclass, replace
from fractions import Fraction
from typing import NamedTuple

from .._native.random import Rng
from .contributions import Unit
from .costs import Cost
from .priors import shares
from .request import Request
from .task import Task, for_each_row

# The share of a grouped call's ε that chooses its keys. At δ = 1e-6 the threshold is then near
# the number of rows that a point in two columns needs anyway.
SELECTION_SHARE = Fraction(1, 4)

# With no `risk` given: the greatest chances of a wild point in one group, and in any group.
GROUP_RISK, TABLE_RISK = Fraction(1, 100), Fraction(1, 20)


@dataclass(frozen=True)
class Selection:
    """The cost for one key. docs/proofs/groups.md has the proof."""

    cost: Cost
    delta: Fraction

    @property
    def threshold(self) -> int:
        """The noisy count of a lone person exceeds this with probability at most ``delta``."""
        return 1 + self.cost.margin(self.delta)

    def people_needed(self, failure: Fraction) -> int:
        """A key that so many people hold is kept, except with probability ``failure``."""
        return self.threshold + 1 + self.cost.margin(failure)

    def keeps(self, people: int, rng: Rng) -> bool:
        """Whether to release a key that so many people hold, after their rows were bounded."""
        return people > 0 and people + self.cost.noise(rng) > self.threshold


class KeysPlan(NamedTuple):
    # For one row of each person, from all groups at once; `None` if there is no pooling.
    pool: Request | None
    # For one row of one group. Every key gets a draw, even if it has no rows.
    each: Request


@dataclass(frozen=True)
class GroupPlan:
    """A grouped call's steps, in order. The rows must be bounded as the `Unit` says.

    For each key that someone holds, ``selection.keeps(people, rng)``; with public keys there is no
    selection. The keys that are kept are released, so from there on they are public, and
    `for_keys` plans the rest.
    """

    selection: Selection | None
    # What the selection leaves of the whole call's cost.
    rest: Request
    unit: Unit | None

    def for_keys(self, keys: int, *, pooled: bool, table_wide: bool, bounded: bool) -> KeysPlan:
        request, pool = self.rest, None
        risk = min(request.risk, TABLE_RISK / max(keys, 1)) if table_wide else request.risk
        if pooled and keys > 1:
            pool = replace(request, cost=shares.POOL * request.cost, delta=Fraction(0))
            request = replace(request, cost=request.cost - pool.cost)
            if not bounded:
                risk *= 1 - shares.SIZES_RISK
        groups, rows = (1, 1) if self.unit is None else (self.unit.groups, self.unit.rows)
        groups = min(groups, max(keys, 1))
        cost, delta = request.cost / groups, request.delta / groups
        return KeysPlan(
            pool, for_each_row(replace(request, cost=cost, delta=delta, risk=risk), rows)
        )


def plan_groups(request: Request, unit: Unit | None, public_keys: int | None) -> GroupPlan:
    """``public_keys`` is their number, or ``None`` if the keys are to be chosen privately."""
    if request.neighbours.count_is_public:
        raise ValueError('groups need neighbours="add_remove", because their sizes are private')
    if public_keys is None and request.delta == 0:
        raise ValueError(
            "the keys that occur in the data are private: list public ones as groups=[...], or "
            "pass a delta such as 1e-6 to have them chosen privately"
        )
    selection = None
    if public_keys is None:
        groups = 1 if unit is None else unit.groups
        part = SELECTION_SHARE * request.cost
        selection = Selection(part / groups, request.delta / groups)
        request = replace(request, cost=request.cost - part, delta=Fraction(0))
    plan = GroupPlan(selection, request, unit)
    Task.plan(plan.for_keys(public_keys or 1, pooled=False, table_wide=False, bounded=True).each)
    return plan
