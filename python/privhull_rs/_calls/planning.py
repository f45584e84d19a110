"""How many rows, or how much ε, a private point needs. Neither call sees any data."""

import numbers
from collections.abc import Callable, Hashable, Iterable, Mapping
from dataclasses import replace
from fractions import Fraction
from functools import partial
from typing import Any, TypeVar

from .._inputs.arguments import NeighboursName, check_chance, check_count, check_delta
from .._inputs.bounds import Bounds, Names, Step, per_column
from .._inputs.grid import Grid
from .._inputs.quantities import Number, quantity
from .._inputs.tables import label
from .._methods.planning import least_rows
from .._methods.row_estimate import assumption, rows_for_answer, rows_for_each_group, usual_spreads
from .._methods.table import named
from .._privacy import Cost, Pure
from .groups.call import plan_groups
from .options import Levels, Options
from .pipeline import check

# How many groups there are taken to be, unless the call says.
_USUAL_GROUPS = 100
# `epsilon_needed` tries 10**-9, 1.01 * 10**-9, ... up to 1000: 900 values for each power of ten.
_LEAST_POWER, _POWERS = -9, 12


_Number = TypeVar("_Number", bound="_Assuming")


class _Assuming:
    """A number that says what it assumes. It prints plainly, and shows that in its ``repr``."""

    assumption: str | None = None

    def assuming(self: _Number, assumption: str | None) -> _Number:
        self.assumption = assumption
        return self

    def __str__(self) -> str:
        return super().__repr__()

    def __repr__(self) -> str:
        return f"{self}  # {self.assumption}" if self.assumption else str(self)


class _Rows(_Assuming, int):
    pass


class _Epsilon(_Assuming, float):
    pass


def rows_needed(
    dimension: int,
    epsilon: Number | None = None,
    bounds: Bounds | None = None,
    *,
    spread: Step = None,
    step: Step = None,
    method: str = "adaptive",
    neighbours: NeighboursName = "replace",
    risk: Number | None = None,
    failure: Number = 0.05,
    depth_confidence: Number | None = None,
    near: Bounds | None = None,
    confidence: Number | None = None,
    population: bool = False,
    delta: Number = 0.0,
    privacy_unit: Hashable | None = None,
    rows_per_unit: int = 1,
    by: Hashable | list[Hashable] | None = None,
    groups: int | Iterable[Any] | None = None,
    groups_per_unit: int = 1,
    pooled: bool = True,
    rho: Number | None = None,
    q: Levels | None = None,
) -> int:
    """The complete rows that `interior_point` needs, or each group of `median_by`.

    It sees no data and costs no privacy. With ``spread`` it **assumes bell-shaped rows**, and real
    tables often need more: `simulate` rehearses on rows like yours. Arguments that are not listed
    here are those of the calls.

    Args:
        dimension: The number of columns.
        spread: A public guess at the standard deviation: one for all columns, a list or a dict;
            0 for a constant column. With it the answer is an estimate for bell-shaped rows;
            skewed or correlated columns need more. Without it the answer is far larger,
            and is proved for every table of that many rows, none of them missing. That needs
            bounds, and a step that is given or that passes its check.
        near: As for `interior_point`, and taken to be right. With no bounds it also says how large
            the cells are; without it, a centre is taken to be within 1,000 spreads of zero.
        failure: The chance allowed of a refusal or of a point outside the hull.
        rows_per_unit, groups_per_unit: They need no ``privacy_unit`` here. The answer counts the
            rows that are left once each person is limited.
        by, groups: Either, or ``groups_per_unit``, plans for `median_by`, under ``"add_remove"``.
            ``groups`` is the public keys, or how many groups there are: 100 unless it says. With
            ``delta`` and no keys, they are chosen privately.
        pooled: With ``spread``, the groups are taken to be of one size, and to lie within 10
            deviations of each other.
        q: Levels such as ``(0.25, 0.5, 0.75)`` plan for `quantiles` or `quantiles_by`. The answer
            is then always an estimate, of the cells that each column needs to be shown.

    Returns:
        An integer. Its ``assumption``, which its ``repr`` shows, says what it takes for granted,
        and is ``None`` if it is proved.

    Raises:
        ValueError: An argument is wrong, or no number of rows is enough for the method.

    Examples:
        >>> rows_needed(2, epsilon=1, bounds=(0, 1000), step=1, spread=100)
        83  # assumes independent bell-shaped columns; real tables often need more
    """
    options = Options(
        epsilon=epsilon, rho=rho, bounds=bounds, step=step, near=near, risk=risk,
        privacy_unit=privacy_unit, rows_per_unit=rows_per_unit, confidence=confidence,
        population=population, delta=delta, neighbours=neighbours, method=method,
        depth_confidence=depth_confidence, groups_per_unit=groups_per_unit, pooled=pooled, q=q,
    )  # fmt: skip
    needed = _Planner(options, dimension, spread, failure, by, groups)
    return _Rows(needed(None)).assuming(needed.assumption)


def epsilon_needed(
    dimension: int,
    rows: int,
    bounds: Bounds | None = None,
    *,
    spread: Step = None,
    step: Step = None,
    method: str = "adaptive",
    neighbours: NeighboursName = "replace",
    risk: Number | None = None,
    failure: Number = 0.05,
    depth_confidence: Number | None = None,
    near: Bounds | None = None,
    confidence: Number | None = None,
    population: bool = False,
    delta: Number = 0.0,
    privacy_unit: Hashable | None = None,
    rows_per_unit: int = 1,
    by: Hashable | list[Hashable] | None = None,
    groups: int | Iterable[Any] | None = None,
    groups_per_unit: int = 1,
    pooled: bool = True,
    q: Levels | None = None,
) -> float:
    """The least ε, to three digits, at which `rows_needed` is at most ``rows``.

    It sees no data, so ``rows`` must be public or a guess. The other arguments are those of
    `rows_needed`, and with ``spread`` it too assumes bell-shaped rows.

    Raises:
        ValueError: An argument is wrong, or no ε up to 1000 is enough for so few rows.
    """
    options = Options(
        epsilon=1, bounds=bounds, step=step, near=near, risk=risk, privacy_unit=privacy_unit,
        rows_per_unit=rows_per_unit, confidence=confidence, population=population, delta=delta,
        neighbours=neighbours, method=method, depth_confidence=depth_confidence,
        groups_per_unit=groups_per_unit, pooled=pooled, q=q,
    )  # fmt: skip
    needed = _Planner(options, dimension, spread, failure, by, groups)
    place = least_rows(partial(_suffices, needed, check_count(rows, "rows")), 900 * _POWERS)
    if place is None:
        hint = "" if spread is not None else ", or give a spread for an estimate that is lower"
        raise ValueError(
            f'no epsilon is enough for {rows} rows with method="{method}"; get more rows, '
            f"use tighter bounds or a coarser step{hint}"
        )
    return _Epsilon(_epsilon(place)).assuming(needed.assumption)


def _epsilon(place: int) -> Fraction:
    power, digits = divmod(place, 900)
    return (100 + digits) * Fraction(10) ** (_LEAST_POWER + power - 2)


def _suffices(needed: Callable[[Cost], int], rows: int, place: int) -> bool:
    try:
        return needed(Pure(_epsilon(place))) <= rows
    except ValueError:
        return False


class _Planner:
    """The rows needed, at the arguments' cost or at another. They are all checked at once."""

    def __init__(
        self, given: Options, dimension: int, spread: Step, failure: Number, by: object, groups: Any
    ) -> None:
        self.grouped = by is not None or groups is not None or given.groups_per_unit != 1
        if given.privacy_unit is None and (given.rows_per_unit, given.groups_per_unit) != (1, 1):
            given = replace(given, privacy_unit="person")
        if given.q is not None:
            if given.method not in ("adaptive", "auto") or given.depth_confidence is not None:
                raise ValueError("q plans for quantiles, which take no method or depth_confidence")
            given = replace(given, method="auto")
        # A method that cannot run without δ hardly depends on it, and gets the least.
        delta = check_delta(given.delta) or named(given.method).least_delta
        # The columns' medians are for `median` alone.
        membership = not self.grouped and given.method != "directions"
        given = replace(given, delta=delta, membership=membership)
        call = check(replace(given, neighbours="add_remove") if self.grouped else given)
        self.failure, columns = (
            check_chance(failure, "failure"),
            check_count(dimension, "dimension"),
        )
        self.call = call.bind_columns(columns, _names(columns, given.bounds, given.near, spread))
        self.spreads = None if spread is None else _check_spreads(spread, self.call.grid)
        if self.spreads is None and call.goal.levels:
            self.spreads = usual_spreads(self.call.domain)
        self.assumption = None if self.spreads is None else assumption(self.call.domain, call.goal)
        self.groups, listed = _count_groups(groups)
        self.keys_are_public = listed or not delta
        if self.grouped:
            public = range(self.groups) if self.keys_are_public else None
            self.grouping = plan_groups(self.call, public, lambda _: [])
        self.call.plan()

    def __call__(self, cost: Cost | None) -> int:
        allowance = replace(self.call.allowance, cost=cost or self.call.allowance.cost)
        call = replace(self.call, allowance=allowance)
        if not self.grouped:
            return rows_for_answer(call.domain, call.goal, call.plan(), self.failure, self.spreads)
        terms = self.failure, self.spreads, self.grouping, self.groups, self.keys_are_public
        return rows_for_each_group(call.domain, call.goal, allowance, *terms)


def _count_groups(groups: Any) -> tuple[int, bool]:
    """Their number, and whether their keys are listed."""
    if groups is None or isinstance(groups, numbers.Integral):
        return _USUAL_GROUPS if groups is None else check_count(groups, "groups"), False
    if isinstance(groups, str | bytes) or not isinstance(groups, Iterable):
        raise TypeError(f"groups must be keys or their number, not {type(groups).__name__}")
    return check_count(len(list(groups)), "the number of groups"), True


def _names(columns: int, *arguments: object) -> Names:
    """The columns that any dict names, and then numbers for the others."""
    keys = list(dict.fromkeys(key for own in arguments if isinstance(own, Mapping) for key in own))
    if all(isinstance(key, int) for key in keys):
        return None
    names = [key for key in keys if not isinstance(key, int)]
    if len(names) > columns:
        raise ValueError(f"the arguments name {len(names)} columns, but dimension is {columns}")
    return (*names, *range(len(names), columns))


def _check_spreads(spread: Step, grid: Grid) -> list[Fraction]:
    spreads = []
    for j, given in enumerate(per_column(spread, "spread", len(grid.axes), grid.names)):
        where = f"the spread of {label(grid.names, j)}"
        size, _ = quantity(given, where)
        if size < 0:
            raise ValueError(f"{where} cannot be negative, as {given} is")
        spreads.append(size)
    return spreads
