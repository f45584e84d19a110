"""The steps that every private call shares, in the order that it takes them.

1. `check_terms`, `make_rng` and `Terms.check_budget` look at public arguments alone.
2. `read_table`, `Grid.for_table` and `Terms.request` look at the table's shape and types.
3. `Grid.rows` rounds the rows, and cannot fail on a value.
4. `Terms.charge` pays. Nothing after it may fail on an argument.
5. A mechanism draws, and `build_release` puts its outcome in the user's units.
"""

import numbers
import warnings
from collections.abc import Hashable
from dataclasses import dataclass, replace
from fractions import Fraction

from .._accounting.budget import Accountant, charge, check_budget
from .._inputs.arguments import check_chance, check_delta, check_epsilon, check_neighbours
from .._inputs.bounds import Bounds, Step
from .._inputs.grid import Grid
from .._inputs.seeds import Seed, make_rng
from .._inputs.tables import Table, read_table
from .._inputs.tables.keys import Codes
from .._inputs.tables.split import split_keys
from .._mechanisms import methods
from .._mechanisms.contributions import Unit, bounded_rows
from .._mechanisms.neighbours import Neighbours
from .._mechanisms.request import Method, Outcome, Request
from .._mechanisms.task import Answer, Task
from .release import MixingWarning, RefusalWarning, Release


@dataclass(frozen=True)
class Terms:
    """A call's checked arguments, apart from its grid."""

    epsilon: Fraction
    delta: Fraction
    neighbours: Neighbours
    risk: Fraction
    method: Method
    membership: bool

    def request(self, grid: Grid, rows: int | None) -> Request:
        """The request on ``grid``, if the method can take it. A private ``rows`` is not used."""
        request = Request(sides=grid.sides, **vars(self))
        methods.check(request, rows)
        return request

    def check_budget(self, budget: Accountant | None, unit: Unit | None) -> None:
        check_budget(
            budget, self.epsilon, self.delta, self.neighbours.value, "people" if unit else "rows"
        )

    def charge(self, budget: Accountant | None, unit: Unit | None) -> None:
        charge(
            budget, self.epsilon, self.delta, self.neighbours.value, "people" if unit else "rows"
        )


def check_terms(
    epsilon: object,
    delta: object,
    neighbours: object,
    risk: object,
    method: object,
    *,
    membership: bool,
) -> Terms:
    return Terms(
        check_epsilon(epsilon),
        check_delta(delta),
        Neighbours(check_neighbours(neighbours)),
        check_chance(risk, "risk"),
        methods.named(method),
        membership,
    )


def check_confidence(confidence: object) -> Fraction | None:
    return None if confidence is None else check_chance(confidence, "depth_confidence")


def check_unit(column: Hashable | None, rows: object, groups: object = 1) -> Unit | None:
    limits = []
    for name, limit in (("rows_per_unit", rows), ("groups_per_unit", groups)):
        if isinstance(limit, bool) or not isinstance(limit, numbers.Integral):
            raise TypeError(f"{name} must be an integer, not {type(limit).__name__}")
        if int(limit) < 1:
            raise ValueError(f"{name} must be at least 1, not {limit}")
        if column is None and limit != 1:
            raise ValueError(f"{name} needs privacy_unit, the column that says whose each row is")
        limits.append(int(limit))
    return None if column is None else Unit(column, *limits)


def build_release(outcome: Outcome, request: Request, grid: Grid) -> Release:
    return Release(
        exact=None if outcome.point is None else grid.to_units(outcome.point),
        epsilon=float(request.epsilon),
        delta=float(outcome.delta),
        neighbours=request.neighbours.value,
        method=outcome.method,
        rows_used=outcome.rows_used,
        _grid=grid,
    )


def release_answer(
    answer: Answer,
    request: Request,
    grid: Grid,
    unit: Unit | None,
    confidence: Fraction | None,
    delta: Fraction = Fraction(0),
) -> Release:
    """``request`` is the whole call's, and ``delta`` is what it spent outside the answer."""
    outcome, bound = answer
    return replace(
        build_release(replace(outcome, delta=outcome.delta + delta), request, grid),
        privacy_unit=None if unit is None else unit.column,
        min_depth=None if bound is None else bound.rows,
        min_share=None if bound is None else bound.share,
        depth_confidence=None if confidence is None else float(confidence),
    )


def read_people(data: object, unit: Unit | None) -> tuple[Table, tuple[Unit, Codes] | None]:
    """The coordinates, and with a privacy unit, the number of each row's person."""
    if unit is None:
        return read_table(data), None
    split = split_keys(data, [unit.column])
    return split.table, (unit, split.keys[0].codes)


def rows_changed(unit: Unit, neighbours: Neighbours) -> int:
    """The most bounded rows that come or go. To replace a person is to remove one and add one."""
    return unit.rows * neighbours.sensitivity


def release_point(
    data: object,
    terms: Terms,
    bounds: Bounds,
    step: Step,
    seed: Seed,
    budget: Accountant | None,
    unit: Unit | None = None,
    confidence: Fraction | None = None,
) -> Release:
    """One whole private call. It does not warn of a refusal."""
    rng = make_rng(seed)
    terms.check_budget(budget, unit)
    table, people = read_people(data, unit)
    grid = Grid.for_table(table, bounds, step)
    request = Request(sides=grid.sides, **vars(terms))
    if unit is None:
        task = Task.split(request, confidence, table.rows)
    else:
        task = Task.for_many_rows(request, confidence, rows_changed(unit, terms.neighbours))
    if terms.method.assumption:
        warnings.warn(terms.method.assumption, MixingWarning, stacklevel=3)
    rows = grid.rows(table)
    terms.charge(budget, unit)
    if people is not None:
        rows = bounded_rows(rows, people[1], people[0], rng)
    return release_answer(task.draw(rows, rng), request, grid, unit, confidence)


def refusal_advice(release: Release) -> str:
    """The same words for every refusal of one request: its cause is private."""
    return (
        f"no point was released, and epsilon={release.epsilon} is spent. More complete rows, a "
        "larger epsilon, tighter bounds or a coarser step would help"
    )


def warn_if_refused(release: Release) -> Release:
    """Call it from the public function itself, so that the warning points at the user's line."""
    if not release.found:
        advice = f"{refusal_advice(release)}; rows_needed estimates how many rows are enough"
        warnings.warn(advice, RefusalWarning, stacklevel=3)
    return release
