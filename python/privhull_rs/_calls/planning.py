"""How many rows, or how much ε, a private point needs. Neither call sees any data."""

import numbers
from collections.abc import Mapping
from dataclasses import replace
from fractions import Fraction

from .._inputs.arguments import NeighboursName, check_chance
from .._inputs.bounds import Bounds, Step, per_column
from .._inputs.grid import Grid
from .._inputs.quantities import Number, quantity
from .._inputs.tables import label
from .._mechanisms import methods
from .._mechanisms.planning import least_rows
from .._mechanisms.request import Request
from .pipeline import check_terms

# `epsilon_needed` tries 10**-9, 1.01 * 10**-9, ... up to 1000: 900 values for each power of ten.
_LEAST_POWER, _POWERS = -9, 12


def rows_needed(
    dimension: int,
    epsilon: Number,
    bounds: Bounds,
    *,
    spread: Step = None,
    step: Step = None,
    method: str = "adaptive",
    neighbours: NeighboursName = "replace",
    risk: Number = 0.01,
    failure: Number = 0.05,
) -> int:
    """The complete rows that `interior_point` needs. It sees no data and costs no privacy.

    Args:
        dimension: The number of columns.
        epsilon, bounds, step, method, neighbours, risk: As for `interior_point`.
        spread: A public guess at the standard deviation: one for all columns, a list or a dict;
            0 for a constant column. With it the answer is an estimate for bell-shaped rows;
            strongly correlated columns need somewhat more. Without it the answer is far larger,
            and is proved for every table of that many rows, none of them missing.
        failure: The chance allowed of a refusal or of a point outside the hull.

    Raises:
        ValueError: An argument is wrong, or no number of rows is enough for the method.

    Examples:
        >>> rows_needed(2, epsilon=1, bounds=(0, 1000), step=1, spread=100)
        73
    """
    request, spreads = _question(dimension, epsilon, bounds, spread, step, method, neighbours, risk)
    return request.method.rows_needed(request, check_chance(failure, "failure"), spreads)


def epsilon_needed(
    dimension: int,
    rows: int,
    bounds: Bounds,
    *,
    spread: Step = None,
    step: Step = None,
    method: str = "adaptive",
    neighbours: NeighboursName = "replace",
    risk: Number = 0.01,
    failure: Number = 0.05,
) -> float:
    """The least ε, to three digits, at which `rows_needed` is at most ``rows``.

    It sees no data, so ``rows`` must be public or a guess. The other arguments are those of
    `rows_needed`.

    Raises:
        ValueError: An argument is wrong, or no ε up to 1000 is enough for so few rows.
    """
    request, spreads = _question(dimension, 1, bounds, spread, step, method, neighbours, risk)
    allowed, available = check_chance(failure, "failure"), _count(rows, "rows")

    def epsilon(place: int) -> Fraction:
        power, digits = divmod(place, 900)
        return (100 + digits) * Fraction(10) ** (_LEAST_POWER + power - 2)

    def suffices(place: int) -> bool:
        try:
            asked = replace(request, epsilon=epsilon(place))
            return asked.method.rows_needed(asked, allowed, spreads) <= available
        except ValueError:
            return False

    place = least_rows(suffices, 900 * _POWERS)
    if place is None:
        hint = "" if spread is not None else ", or give a spread for an estimate that is lower"
        raise ValueError(
            f'no epsilon is enough for {available} rows with method="{method}"; get more rows, '
            f"use tighter bounds or a coarser step{hint}"
        )
    return float(epsilon(place))


def _count(value: object, name: str) -> int:
    if not isinstance(value, numbers.Integral) or isinstance(value, bool):
        raise TypeError(f"{name} must be an integer, not {type(value).__name__}")
    if int(value) < 1:
        raise ValueError(f"{name} must be at least 1, not {value}")
    return int(value)


def _question(
    dimension: int,
    epsilon: Number,
    bounds: Bounds,
    spread: Step,
    step: Step,
    method: str,
    neighbours: NeighboursName,
    risk: Number,
) -> tuple[Request, list[float] | None]:
    """The checked request, and each column's spread in grid steps."""
    delta = methods.named(method).least_delta  # The rows hardly depend on it.
    terms = check_terms(epsilon, delta, neighbours, risk, method, membership=True)
    dimension = _count(dimension, "dimension")
    named = isinstance(bounds, Mapping) and not all(isinstance(key, int) for key in bounds)
    names = tuple(bounds) if named else None
    if names is not None and len(names) != dimension:
        raise ValueError(f"bounds names {len(names)} columns, but dimension is {dimension}")
    grid = Grid.from_bounds(bounds, step, dimension, names)
    request = Request(sides=grid.sides, **vars(terms))
    methods.check(request, None)
    if spread is None:
        return request, None
    spreads = []
    for j, given in enumerate(per_column(spread, "spread", dimension, names)):
        size, _ = quantity(given, f"the spread of {label(names, j)}")
        if size < 0:
            raise ValueError(f"the spread of {label(names, j)} cannot be negative, as {given} is")
        spreads.append(float(min(size / grid.steps[j], Fraction(grid.sides[j]))))
    return request, spreads
