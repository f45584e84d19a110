"""The steps of every private call, in the order that it takes them.

1. `check` looks at the public arguments alone, and gives a `Call`.
2. `Call.bind` looks at the table's shape and types. The caller then has the mechanisms plan their
   shares of the cost, which is the last step that may raise.
3. `Call.pay` is the only charge, and the only source of a generator.
4. `Bound.survey` settles the grid and the prior, privately where the arguments leave them open.
5. A mechanism draws, and `Bound.release` puts its answer in the user's units.

A new argument is a parameter of `_check`, and a field of `Request` if a mechanism needs it, or
else of `Call`. It then reaches every call whose signature names it.
"""

import sys
import warnings
from collections.abc import Hashable, Mapping, Sequence
from dataclasses import dataclass
from itertools import zip_longest
from typing import Any

import numpy as np

from .._accounting.account import Amount, Charge
from .._accounting.budget import Accountant, charge_budget, check_budget
from .._inputs import arguments
from .._inputs.arguments import Seed, check_chance, check_count
from .._inputs.bounds import Bounds, Names, Step, implied_dimension
from .._inputs.grid import Grid
from .._inputs.quantities import Kind
from .._inputs.seeds import make_rng
from .._inputs.space import Declared, Space
from .._inputs.tables import Table
from .._inputs.tables.keys import Codes
from .._mechanisms import methods
from .._mechanisms.contributions import Unit, bounded_rows
from .._mechanisms.costs import Concentrated, Pure
from .._mechanisms.neighbours import Neighbours
from .._mechanisms.request import Request
from .._mechanisms.task import Task, for_each_row
from .._native.random import Rng
from .ends import ends
from .release import MixingWarning, RefusalWarning, Release
from .survey import Drawn, Survey


@dataclass(frozen=True)
class Call:
    """A call's checked arguments. ``request`` has its whole cost."""

    request: Request
    unit: Unit | None
    bounds: Bounds | None
    step: Step
    near: Bounds | None
    seed: Seed
    budget: Accountant | None
    charge: Charge

    def bind(self, table: Table, kinds: Sequence[Kind | None] = ()) -> "Bound":
        """``kinds`` says what the columns measure, for those that declare no type."""
        declared = [(c.kind or k, c.zone) for c, k in zip_longest(table.columns, kinds)]
        width = implied_dimension(self.near if self.bounds is None else self.bounds, self.step)
        bound = self._on(declared or [(None, None)] * width, table.names)
        bound.grid.check_kinds(table)
        return bound

    def bind_columns(
        self, dimension: int, names: Names = None, kinds: Sequence[Kind | None] = ()
    ) -> "Bound":
        return self._on([(kind, None) for kind in kinds or [None] * dimension], names)

    def _on(self, declared: Sequence[Declared], names: Names) -> "Bound":
        space = Space.of(self.bounds, self.step, declared, names, self.near)
        if self.request.method.needs_count:
            space = space.fixed(f'method="{self.request.method.name}"')
        survey = Survey.start(space, space.box(self.near, "near"))
        grid, request = survey.site(self.request)
        sized: dict[str, Any] = {"request": request, "grid": grid, "survey": survey}
        return Bound(**vars(self) | sized)

    def pay(self) -> Rng:
        """Charges the budget, before the first draw, so that an interrupted call has paid."""
        # A caller whose warnings are errors must not have paid yet.
        if self.request.method.assumption:
            warn(self.request.method.assumption, MixingWarning)
        rng = make_rng(self.seed)
        charge_budget(self.budget, self.charge)
        return rng

    def refusal(self, missing: str = "no point was released") -> str:
        """The same words for every refusal of one request: its cause is private."""
        amount = self.charge.amount
        return (
            f"{missing}, and {amount.measure}={float(amount.size)} is spent. More complete rows, "
            f"a larger {amount.measure}, or a good guess as `near` would help"
        )

    def warn_if_refused(self, release: Release) -> Release:
        if not release.found:
            warn(
                f"{self.refusal()}; rows_needed estimates how many rows are enough", RefusalWarning
            )
        return release

    @property
    def stated(self) -> dict[str, Any]:
        """What every `Release` of the call says of it."""
        request, amount = self.request, self.charge.amount
        return {
            "epsilon": None,
            "rho": None,
            amount.measure: float(amount.size),
            "delta": float(self.request.delta),
            "neighbours": self.request.neighbours.value,
            "privacy_unit": self.unit and self.unit.column,
            "depth_confidence": request.depth_confidence and float(request.depth_confidence),
            "confidence": request.confidence and float(request.confidence),
            "population": request.population or None,
        }


@dataclass(frozen=True)
class Bound(Call):
    """A call that knows its columns."""

    # That of the bounds. A survey may choose another, with the same names and kinds.
    grid: Grid
    survey: Survey

    def each_row(self, rows: int | None) -> Request:
        """What one row may cost, or a `ValueError` if the method cannot run on that."""
        request = self.request if self.unit is None else for_each_row(self.request, self.unit.rows)
        Task.plan(request, rows)
        return request

    def pay_for_table(self, table: Table, people: Codes | None) -> tuple[Table, Rng]:
        """Pays, and gives the table with no more of each person than is allowed."""
        rng = self.pay()
        if self.unit is None:
            return table, rng
        assert people is not None
        cells = self.survey.space.floats(table)
        return table.take(bounded_rows(cells, people, self.unit, rng)), rng

    def release(self, drawn: Drawn, *, chose_keys: bool = False) -> Release:
        """It states the whole call's ε or ρ, and its δ unless nothing used any."""
        (grid, (outcome, depth, interval)), stated = drawn, self.stated
        if not (outcome.delta or chose_keys):
            stated["delta"] = 0.0
        return Release(
            exact=None if outcome.point is None else grid.to_units(outcome.point),
            method=outcome.method,
            rows_used=outcome.rows_used,
            min_depth=None if depth is None else depth.rows,
            min_share=None if depth is None else depth.share,
            _grid=grid,
            _rho=stated.pop("rho"),
            _ends=ends(self.survey.space, grid, interval) if self.request.confidence else None,
            _shape=None if outcome.shape is None else outcome.shape.astype("<f8").tobytes(),
            **stated,
        )


def check(given: Mapping[str, Any], *own: str, **fixed: Any) -> Call:
    """Checks a public function's ``locals()``, but for those that it names as its ``own``."""
    return _check(**{name: given[name] for name in given if name not in own} | fixed)


def _check(
    *,
    membership: bool,
    epsilon: object,
    rho: object = None,
    neighbours: object,
    risk: object,
    bounds: Bounds | None = None,
    step: Step = None,
    near: Bounds | None = None,
    method: object = "auto",
    delta: object = 0,
    privacy_unit: Hashable | None = None,
    rows_per_unit: object = 1,
    groups_per_unit: object = 1,
    depth_confidence: object = None,
    confidence: object = None,
    population: object = False,
    seed: object = None,
    budget: Accountant | None = None,
    label: object = None,
    call: str | None = None,
) -> Call:
    """``call`` is the name under which the ledger keeps the charge."""
    amount = Amount(*arguments.check_cost(epsilon, rho), arguments.check_delta(delta))
    relation, chosen = arguments.check_neighbours(neighbours), methods.named(method)
    unit = _check_unit(privacy_unit, rows_per_unit=rows_per_unit, groups_per_unit=groups_per_unit)
    asked = Charge(
        amount, arguments.check_label(label), "people" if unit else "rows", call, chosen.name
    )
    charge = check_budget(budget, asked, relation)
    request = Request(
        (),
        (Pure if amount.measure == "epsilon" else Concentrated)(charge.amount.size),
        charge.amount.delta,
        Neighbours(relation),
        check_chance(risk, "risk"),
        chosen,
        membership,
        None if depth_confidence is None else check_chance(depth_confidence, "depth_confidence"),
        confidence=None if confidence is None else check_chance(confidence, "confidence"),
        population=_check_population(population, confidence, unit),
    )
    return Call(request, unit, bounds, step, near, arguments.check_seed(seed), budget, charge)


def _check_population(population: object, confidence: object, unit: Unit | None) -> bool:
    if not isinstance(population, bool | np.bool_):
        raise TypeError(f"population must be True or False, not {type(population).__name__}")
    if population and confidence is None:
        raise ValueError("population widens the intervals, so it needs a confidence such as 0.9")
    if population and unit is not None and unit.rows > 1:
        raise ValueError(
            "population needs independent rows, and one person's are not; use rows_per_unit=1"
        )
    return bool(population)


def _check_unit(column: Hashable | None, **limits: object) -> Unit | None:
    counts = {name: check_count(limit, name) for name, limit in limits.items()}
    for name, count in counts.items():
        if column is None and count != 1:
            raise ValueError(f"{name} needs privacy_unit, the column that says whose each row is")
    return None if column is None else Unit(column, *counts.values())


def warn(message: str, category: type[Warning]) -> None:
    """Warns, pointing at the first caller outside this package."""
    frame, level = sys._getframe(), 1
    while frame.f_back and frame.f_globals.get("__name__", "").startswith("privhull_rs."):
        frame, level = frame.f_back, level + 1
    warnings.warn(message, category, stacklevel=level)
