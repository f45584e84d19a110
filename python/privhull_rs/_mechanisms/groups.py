"""How a grouped call divides its ε and δ, and chooses keys by a noisy count and a threshold."""

from dataclasses import dataclass, replace
from fractions import Fraction

from .._native.random import Rng
from .contributions import Unit
from .noise import discrete_laplace
from .request import Request
from .tails import laplace_margin
from .task import Task, for_each_row

# The share of a grouped call's ε that chooses its keys. At δ = 1e-6 the threshold is then near
# the number of rows that a point in two columns needs anyway.
SELECTION_SHARE = Fraction(1, 4)


@dataclass(frozen=True)
class Selection:
    """The cost for one key. docs/proofs/groups.md has the proof."""

    epsilon: Fraction
    delta: Fraction

    @property
    def threshold(self) -> int:
        """The noisy count of a lone person exceeds this with probability at most ``delta``."""
        return 1 + laplace_margin(self.epsilon, self.delta)

    def keeps(self, people: int, rng: Rng) -> bool:
        """Whether to release a key that so many people hold, after their rows were bounded."""
        return people > 0 and people + discrete_laplace(rng, self.epsilon) > self.threshold


@dataclass(frozen=True)
class GroupPlan:
    """Both steps are picklable, and each needs one group alone, with a generator of its own.

    For each key that someone holds, ``selection.keeps(people, rng)``; with public keys there is no
    selection. Then for each key kept, or each public key even if it has no rows,
    ``task.draw(rows, rng)``. The rows must already be bounded as the `Unit` says.
    """

    selection: Selection | None
    task: Task


def plan_groups(request: Request, unit: Unit | None, public_keys: int | None) -> GroupPlan:
    """``public_keys`` is their number, or ``None`` if the keys are to be chosen privately."""
    if request.neighbours.count_is_public:
        raise ValueError('groups need neighbours="add_remove", because their sizes are private')
    if public_keys is None and request.delta == 0:
        raise ValueError(
            "the keys that occur in the data are private: list public ones as groups=[...], or "
            "pass a delta such as 1e-6 to have them chosen privately"
        )
    if public_keys is not None and request.delta > 0:
        raise ValueError("delta only pays for choosing keys, so leave it out with public groups")
    groups, rows = (1, 1) if unit is None else (unit.groups, unit.rows)
    if public_keys is not None:
        groups = min(groups, public_keys)
    cost, selection = request.cost / groups, None
    if public_keys is None:
        selection = Selection((SELECTION_SHARE * cost).epsilon, request.delta / groups)
        cost *= 1 - SELECTION_SHARE
    each_group = replace(request, cost=cost, delta=Fraction(0))
    return GroupPlan(selection, Task.plan(for_each_row(each_group, rows)))
