"""The steps of every private call, in the order that it takes them.

1. `check` looks at the public arguments alone, and gives a `Call`.
2. `Call.bind` looks at the table's shape and types, and `Bound.plan` at whether the method can run
   on them. That is the last step that may raise.
3. `Call.pay` is the only charge, and gives the call's one privacy filter.
4. The methods spend that filter, and `Bound.release` words their answer for the user.

A new argument is a field of `Options`, and is checked here.
"""

import sys
import warnings
from collections.abc import Hashable, Iterable, Sequence
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import cached_property
from itertools import zip_longest
from typing import Any

from .._accounting.account import Amount, Charge, Protected
from .._accounting.budget import charge_budget, check_budget
from .._domain import policy
from .._domain.domain import Domain
from .._inputs import arguments
from .._inputs.arguments import check_chance, check_count
from .._inputs.bounds import Names, implied_dimension
from .._inputs.grid import Grid
from .._inputs.quantities import Kind
from .._inputs.space import Declared, Space
from .._inputs.tables import Table
from .._inputs.tables.keys import Codes
from .._methods.answer import Answer
from .._methods.goal import Goal
from .._methods.groups import limit_rows
from .._methods.intervals import widest
from .._methods.table import named
from .._privacy import Allowance, Concentrated, Neighbours, PrivacyFilter, Pure
from .._privacy.people import Unit
from .._privacy.seeds import make_rng
from .options import Options
from .release import AccuracyWarning, MixingWarning, RefusalWarning, Release


@dataclass(frozen=True)
class Call:
    """A call whose arguments have been checked. ``allowance`` has its whole cost."""

    options: Options
    allowance: Allowance
    goal: Goal
    unit: Unit | None
    charge: Charge

    def bind(self, table: Table, kinds: Sequence[Kind | None] = ()) -> "Bound":
        """``kinds`` says what the columns measure, for those that declare no type."""
        given, pairs = self.options, zip_longest(table.columns, kinds)
        declared = [Declared(c.kind or kind, c.zone, c.is_whole, c.is_single) for c, kind in pairs]
        width = implied_dimension(given.near if given.bounds is None else given.bounds, given.step)
        bound = self._on(declared or [Declared()] * width, table.names)
        bound.grid.check_kinds(table)
        return bound

    def bind_columns(
        self, dimension: int, names: Names = None, kinds: Sequence[Kind | None] = ()
    ) -> "Bound":
        return self._on([Declared(kind) for kind in kinds or [None] * dimension], names)

    def _on(self, declared: Sequence[Declared], names: Names) -> "Bound":
        given, method = self.options, self.goal.method
        space = Space.of(given.bounds, given.step, declared, names, given.near)
        if method.follows_paper:
            space = space.fixed(f'method="{method.name}"')
        domain = Domain.start(space, space.box(given.near, "near"))
        charge = replace(self.charge, columns=tuple(map(str, names or range(len(declared)))))
        return Bound(given, self.allowance, self.goal, self.unit, charge, domain)

    def pay(self, keys: Sequence[Hashable] = ()) -> PrivacyFilter:
        """Charges the budget, before the first draw, so that an interrupted call has paid."""
        # A caller whose warnings are errors must not have paid yet.
        if self.goal.method.assumption:
            warn(self.goal.method.assumption, MixingWarning)
        privacy = PrivacyFilter(self.allowance, make_rng(self.options.seed))
        charge_budget(self.options.budget, replace(self.charge, keys=tuple(map(str, keys))))
        return privacy

    def spending(self, privacy: PrivacyFilter) -> tuple[tuple[str, float], ...]:
        """Each step's cost in the call's own measure, a little low so that the floats add up."""
        whole = self.allowance.cost.amount * (1 - Fraction(1, 2**40))
        return tuple((name, float(share * whole)) for name, share in privacy.spending)

    def refusal(self, missing: str = "no point was released", *, paid: bool = True) -> str:
        """The same words for every refusal of one request: its cause is private."""
        amount = self.charge.amount
        if not paid:
            return (
                f"{missing}, and nothing is spent: {amount.measure}={float(amount.size)} cannot be "
                f"enough for so few rows. More rows or a larger {amount.measure} would help"
            )
        rows = "rows" if self.goal.levels else "complete rows"
        return (
            f"{missing}, and {amount.measure}={float(amount.size)} is spent. More {rows}, "
            f"a larger {amount.measure}, or a good guess as `near` would help"
        )

    @cached_property
    def stated(self) -> dict[str, Any]:
        """What every `Release` of the call says of it."""
        goal, amount = self.goal, self.charge.amount
        return {
            "epsilon": None,
            "rho": None,
            amount.measure: float(amount.size),
            "delta": float(self.allowance.delta),
            "neighbours": self.allowance.neighbours.value,
            "privacy_unit": self.unit and self.unit.column,
            "depth_confidence": goal.depth_confidence and float(goal.depth_confidence),
            "confidence": goal.confidence and float(goal.confidence),
            "population": goal.population or None,
        }


@dataclass(frozen=True)
class Bound(Call):
    """A call that knows its columns."""

    domain: Domain

    @property
    def grid(self) -> Grid:
        """That of the bounds. A draw may use another, with the same names and kinds."""
        return self.domain.grid

    @property
    def prefers_rho(self) -> bool:
        return self.goal.prefers_rho(self.domain.dimension)

    def plan(self, rows: int | None = None, rows_per_person: int | None = None) -> Allowance:
        """What `pay_for_rows` would give, or a `ValueError` if the method cannot run on that."""
        allowance = self.allowance.as_concentrated() if self.prefers_rho else self.allowance
        if most := self.unit.rows if self.unit else rows_per_person:
            allowance = allowance.for_each_row(most)
        self.goal.check(self.domain, allowance, rows)
        return allowance

    def pay_for_rows(self, rows_per_person: int | None = None) -> PrivacyFilter:
        """Pays, and gives the filter for a table whose people are limited to the unit's rows.

        Without a unit, ``rows_per_person=1`` makes the number of rows private all the same.
        """
        privacy = self.pay()
        privacy = privacy.as_concentrated() if self.prefers_rho else privacy
        most = self.unit.rows if self.unit else rows_per_person
        return privacy.for_each_row(most) if most else privacy

    def limit_rows(
        self, table: Table, groups: Codes, people: Codes | None, unit: Unit, privacy: PrivacyFilter
    ) -> tuple[Codes, Codes]:
        return limit_rows(
            table, groups, people, self.domain.space, self.goal, unit, privacy.coins()
        )

    def release(
        self, answer: Answer, used_delta: bool, spending: tuple[tuple[str, float], ...] = ()
    ) -> Release:
        """It states the whole call's ε or ρ, and its δ unless no step used any."""
        stated, depth = dict(self.stated), answer.depth
        if not used_delta:
            stated["delta"] = 0.0
        limits = tuple(map(widest, self.domain.space.extents)) if self.goal.confidence else None
        return Release(
            exact=answer.point,
            method=answer.method,
            rows_used=answer.rows_used,
            incomplete=answer.incomplete,
            spending=spending,
            min_depth=None if depth is None else depth.rows,
            min_share=None if depth is None else depth.share,
            _grid=answer.grid,
            _cells=answer.cells,
            _rho=stated.pop("rho"),
            _ends=answer.ends or limits,
            _shape=None if answer.shape is None else answer.shape.astype("<f8").tobytes(),
            **stated,
        )

    def free_refusal(self) -> Release:
        """The result of a call that public values show to be hopeless. Nothing was charged."""
        refusal = self.release(Answer(None, self.goal.method.name, self.grid), False)
        return replace(refusal, epsilon=0.0) if refusal.epsilon else replace(refusal, _rho=0.0)

    def cautions(self, releases: Sequence[Release]) -> list[Warning]:
        """What a reader of these points must know. It is read from released values alone."""
        found = [release for release in releases if release]
        notes: list[Warning] = []
        if sparse := list(dict.fromkeys(name for release in found for name in release.left_out)):
            notes.append(RefusalWarning(f"{sparse} had too few cells, and got no value"))
        names = self.grid.names or range(self.domain.dimension)
        on_bounds = [
            name
            for j, (name, extent) in enumerate(zip(names, self.domain.space.extents, strict=True))
            if any(extent.is_on_bound(release.exact and release.exact[j]) for release in found)
        ]
        if on_bounds:
            text = (
                f"a result lies on a bound of {on_bounds}. Cells beyond a bound are clamped to it, "
                "so the true centre may lie further out: widen the bounds, or leave them out"
            )
            notes.append(AccuracyWarning(text))
        if (most := max((r.incomplete or 0 for r in found), default=0)) >= policy.MANY_INCOMPLETE:
            text = (
                f"about {most:.0%} of the rows of a point lack a cell, so it is central among the "
                'others only. median(method="directions") uses every cell of each column'
            )
            notes.append(AccuracyWarning(text))
        return notes

    def warn_of(self, release: Release) -> Release:
        if not release.found:
            advice = self.refusal(paid=release.rho > 0)
            warn(f"{advice}; rows_needed estimates how many rows are enough", RefusalWarning)
        for caution in self.cautions([release]):
            warn(str(caution), type(caution))
        return release


def check(options: Options) -> Call:
    measure, size = arguments.check_cost(options.epsilon, options.rho)
    amount = Amount(measure, size, arguments.check_delta(options.delta))
    relation, method = arguments.check_neighbours(options.neighbours), named(options.method)
    unit, seed = _check_unit(options), arguments.check_seed(options.seed)
    label = arguments.check_label(options.label)
    protects: Protected = "people" if unit else "rows"
    asked = Charge(amount, label, protects, options.call, method.name, seeded=seed is not None)
    charge = check_budget(options.budget, asked, relation)
    allowance = Allowance(
        (Pure if measure == "epsilon" else Concentrated)(charge.amount.size),
        charge.amount.delta,
        Neighbours(relation),
        _chance(options.risk, "risk") or policy.RISK,
    )
    goal = Goal(
        method,
        options.membership,
        _chance(options.depth_confidence, "depth_confidence"),
        _chance(options.confidence, "confidence"),
        _check_population(options, unit),
        _check_levels(options),
        options.margins is not False,
    )
    return Call(options, allowance, goal, unit, charge)


def _chance(chance: object, name: str) -> Fraction | None:
    return None if chance is None else check_chance(chance, name)


def _check_levels(options: Options) -> tuple[Fraction, ...]:
    q = options.q
    if options.min_count is not None:
        check_count(options.min_count, "min_count")
    if q is None and "quantiles" not in (options.call or ""):
        return ()
    is_one = isinstance(q, str) or getattr(q, "shape", None) == ()
    listed = list(q) if isinstance(q, Iterable) and not is_one else [q]
    if not listed:
        raise ValueError("q is empty; give at least one level, such as 0.5 for the median")
    # np.arange gives levels such as 0.30000000000000004, which would name a column.
    levels = {round(check_chance(level, "each level of q"), 12) for level in listed}
    if not 0 < min(levels) <= max(levels) < 1:
        raise ValueError("each level of q must be at least 1e-12 from 0 and from 1")
    return tuple(sorted(levels))


def _check_population(options: Options, unit: Unit | None) -> bool:
    population = arguments.check_flag(options.population, "population")
    if population and options.confidence is None:
        raise ValueError("population widens the intervals, so it needs a confidence such as 0.9")
    if population and unit is not None and unit.rows > 1:
        raise ValueError(
            "population needs independent rows, and one person's are not; use rows_per_unit=1"
        )
    return population


def _check_unit(options: Options) -> Unit | None:
    limits = {"rows_per_unit": options.rows_per_unit, "groups_per_unit": options.groups_per_unit}
    counts = [check_count(limit, name) for name, limit in limits.items()]
    if options.privacy_unit is not None:
        return Unit(options.privacy_unit, *counts)
    for name, count in zip(limits, counts, strict=True):
        if count != 1:
            raise ValueError(f"{name} needs privacy_unit, the column that says whose each row is")
    return None


def warn(message: str, category: type[Warning]) -> None:
    """Warns, pointing at the first caller outside this package."""
    frame, level = sys._getframe(), 1
    while frame.f_back and frame.f_globals.get("__name__", "").startswith("privhull_rs."):
        frame, level = frame.f_back, level + 1
    warnings.warn(message, category, stacklevel=level)
