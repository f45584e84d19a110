"""How many rows, or how much ε, a private point needs. Neither call sees any data."""

from collections.abc import Callable, Mapping
from dataclasses import replace
from fractions import Fraction
from functools import partial
from typing import Any

from .._inputs.arguments import NeighboursName, check_chance, check_cost, check_count, check_delta
from .._inputs.bounds import Bounds, Names, Step, per_column
from .._inputs.grid import Grid
from .._inputs.quantities import Number, quantity
from .._inputs.tables import label
from .._mechanisms import methods
from .._mechanisms.costs import Pure
from .._mechanisms.planning import least_rows
from .._mechanisms.task import Task
from .foresight import rows_with_survey
from .pipeline import check

# `epsilon_needed` tries 10**-9, 1.01 * 10**-9, ... up to 1000: 900 values for each power of ten.
_LEAST_POWER, _POWERS = -9, 12


def rows_needed(
    dimension: int,
    epsilon: Number,
    bounds: Bounds | None = None,
    *,
    spread: Step = None,
    step: Step = None,
    method: str = "adaptive",
    neighbours: NeighboursName = "replace",
    risk: Number = 0.01,
    failure: Number = 0.05,
    depth_confidence: Number | None = None,
    near: Bounds | None = None,
    confidence: Number | None = None,
    population: bool = False,
    delta: Number = 0.0,
) -> int:
    """The complete rows that `interior_point` needs. It sees no data and costs no privacy.

    Args:
        dimension: The number of columns.
        epsilon, bounds, step, method, neighbours, risk, depth_confidence, delta: As for
            `interior_point`.
        spread: A public guess at the standard deviation: one for all columns, a list or a dict;
            0 for a constant column. With it the answer is an estimate for bell-shaped rows;
            strongly correlated columns need somewhat more. Without it the answer is far larger,
            and is proved for every table of that many rows, none of them missing. That needs
            bounds, and a step that is given or that passes its check.
        near: As for `interior_point`, and taken to be right. With no bounds it also says how large
            the cells are; without it, a centre is taken to be ten deviations from zero.
        failure: The chance allowed of a refusal or of a point outside the hull.

    Raises:
        ValueError: An argument is wrong, or no number of rows is enough for the method.

    Examples:
        >>> rows_needed(2, epsilon=1, bounds=(0, 1000), step=1, spread=100)
        73
    """
    return _planner(**locals())(check_cost(epsilon, None)[1])


def epsilon_needed(
    dimension: int,
    rows: int,
    bounds: Bounds | None = None,
    *,
    spread: Step = None,
    step: Step = None,
    method: str = "adaptive",
    neighbours: NeighboursName = "replace",
    risk: Number = 0.01,
    failure: Number = 0.05,
    depth_confidence: Number | None = None,
    near: Bounds | None = None,
    confidence: Number | None = None,
    population: bool = False,
    delta: Number = 0.0,
) -> float:
    """The least ε, to three digits, at which `rows_needed` is at most ``rows``.

    It sees no data, so ``rows`` must be public or a guess. The other arguments are those of
    `rows_needed`.

    Raises:
        ValueError: An argument is wrong, or no ε up to 1000 is enough for so few rows.
    """
    needed = _planner(**locals(), epsilon=1)
    place = least_rows(partial(_suffices, needed, check_count(rows, "rows")), 900 * _POWERS)
    if place is None:
        hint = "" if spread is not None else ", or give a spread for an estimate that is lower"
        raise ValueError(
            f'no epsilon is enough for {rows} rows with method="{method}"; get more rows, '
            f"use tighter bounds or a coarser step{hint}"
        )
    return float(_epsilon(place))


def _epsilon(place: int) -> Fraction:
    power, digits = divmod(place, 900)
    return (100 + digits) * Fraction(10) ** (_LEAST_POWER + power - 2)


def _suffices(needed: Callable[[Fraction], int], rows: int, place: int) -> bool:
    try:
        return needed(_epsilon(place)) <= rows
    except ValueError:
        return False


def _planner(
    dimension: object, spread: Step, failure: object, **shared: Any
) -> Callable[[Fraction], int]:
    """The rows needed, as a function of ε. Every other argument is checked at once."""
    # A method that cannot run without δ hardly depends on it, and gets the least.
    delta = check_delta(shared["delta"]) or methods.named(shared["method"]).least_delta
    call = check(shared, "rows", delta=delta, membership=True)
    allowed, columns = check_chance(failure, "failure"), check_count(dimension, "dimension")
    bound = call.bind_columns(columns, _names(columns, call.bounds, call.near, spread))
    Task.plan(bound.request)
    spreads = None if spread is None else _check_spreads(spread, bound.grid)

    def rows(epsilon: Fraction) -> int:
        request = replace(bound.request, cost=Pure(epsilon))
        return rows_with_survey(bound.survey, request, allowed, spreads)

    return rows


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
