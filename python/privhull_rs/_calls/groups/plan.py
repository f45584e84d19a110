"""How a grouped call divides its ε and δ. Nothing here sees the data."""

from dataclasses import dataclass, replace
from fractions import Fraction

from ..._inputs.grid import Grid
from ..._mechanisms.contributions import Unit
from ..._mechanisms.request import Request
from ..._mechanisms.selection import SELECTION_SHARE, Selection
from ..._mechanisms.task import Task
from ..pipeline import Terms


@dataclass(frozen=True)
class GroupPlan:
    """Both steps are picklable, and each needs one group alone, with a generator of its own.

    For each key that someone holds, ``selection.keeps(people, rng)``; with public keys there is no
    selection. Then for each key kept, or each public key even if it has no rows,
    ``task.draw(rows, rng)``. The rows must already be bounded as the `Unit` says.
    """

    selection: Selection | None
    task: Task


def check_key_source(terms: Terms, public_keys: int | None) -> None:
    if terms.neighbours.count_is_public:
        raise ValueError('groups need neighbours="add_remove", because their sizes are private')
    if public_keys is None and terms.delta == 0:
        raise ValueError(
            "the keys that occur in the data are private: list public ones as groups=[...], or "
            "pass a delta such as 1e-6 to have them chosen privately"
        )
    if public_keys is not None and terms.delta > 0:
        raise ValueError("delta only pays for choosing keys, so leave it out with public groups")


def plan_groups(
    terms: Terms,
    grid: Grid,
    public_keys: int | None,
    unit: Unit | None = None,
    confidence: Fraction | None = None,
) -> GroupPlan:
    """``public_keys`` is their number, or ``None`` if the keys are to be chosen privately."""
    check_key_source(terms, public_keys)
    groups, rows = (1, 1) if unit is None else (unit.groups, unit.rows)
    if public_keys is not None:
        groups = min(groups, public_keys)
    epsilon, selection = terms.epsilon / groups, None
    if public_keys is None:
        selection = Selection(SELECTION_SHARE * epsilon, terms.delta / groups)
        epsilon -= selection.epsilon
    request = Request(sides=grid.sides, **vars(replace(terms, epsilon=epsilon)))
    return GroupPlan(selection, Task.for_many_rows(request, confidence, rows))
