"""The public grid: the user's units to whole numbers and back, exactly.

A row's place on the grid depends on that row and on public values alone. So neighbouring tables
give neighbouring grid rows.
"""

import datetime as dt
import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import lru_cache
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._native import grid as native
from .bounds import Names, Step, implied_dimension, pair_name, per_column
from .quantities import Kind, quantity
from .tables import Column, Table, label, read_table
from .tables.table import BLOCK_ROWS

MAX_SIDE = 2**53

_DEFAULT_STEPS = 10**13


@dataclass(frozen=True)
class Axis:
    """One column's grid: ``(origin + i) * step + shift`` for ``i`` from 0 to ``side``."""

    step: Fraction
    origin: int
    side: int
    kind: Kind
    zone: dt.tzinfo | None
    # An end that the user did not set clamps nothing: a cell beyond it keeps its own place.
    open_ends: tuple[bool, bool] = (False, False)
    # Less than a step. Cells are rounded to multiples of the step, and then moved by this.
    shift: Fraction = Fraction(0)

    def __hash__(self) -> int:
        """Caches ask often. A `Fraction` is slow to hash, and dateutil's zones have no hash."""
        return hash((self.step.as_integer_ratio(), self.origin, self.side))

    def value(self, place: Fraction | int) -> Fraction:
        """In the data's units."""
        (top, bottom), (size, parts) = place.as_integer_ratio(), self.step.as_integer_ratio()
        value = Fraction((self.origin * bottom + top) * size, bottom * parts)
        return value + self.shift if self.shift else value

    def through(self, value: Fraction) -> "Axis":
        """The same axis, shifted so that cells near ``value`` become exactly that."""
        return replace(self, shift=value - round(value / self.step) * self.step)


@dataclass(frozen=True)
class Grid:
    """The multiples of each column's step within its bounds."""

    axes: tuple[Axis, ...]
    names: Names = None

    def check_kinds(self, table: Table) -> None:
        for j, column in enumerate(table.columns):
            if column.kind not in (None, self.axes[j].kind):
                raise TypeError(
                    f"each cell of {label(table.names, j)} is a {column.kind}, so each of its "
                    f"bounds must be a {column.kind}, not a {self.axes[j].kind}"
                )

    @property
    def sides(self) -> tuple[int, ...]:
        return tuple(axis.side for axis in self.axes)

    @property
    def is_open(self) -> bool:
        """Whether a row can lie outside the cube."""
        return any(any(axis.open_ends) for axis in self.axes)

    @property
    def steps(self) -> tuple[Fraction, ...]:
        return tuple(axis.step for axis in self.axes)

    def rows(self, table: Table) -> NDArray[np.float64]:
        """A new array of the table's rows, rounded and clamped to any bounds. No value raises."""
        if not table.columns:
            return np.full((table.rows, len(self.axes)), np.nan)
        kernels = [
            _kernel(axis, *column.unit.as_integer_ratio())
            for axis, column in zip(self.axes, table.columns, strict=True)
        ]
        return _indices(table, kernels, [axis.kind for axis in self.axes])

    def to_units(self, point: Sequence[Fraction | int]) -> tuple[Fraction, ...]:
        """A point in grid coordinates, in the data's units."""
        return tuple(axis.value(x) for axis, x in zip(self.axes, point, strict=True))

    def to_steps(self, point: Sequence[Fraction]) -> tuple[Fraction, ...]:
        """The reverse of `to_units`."""
        return tuple(
            (x - a.shift) / a.step - a.origin for a, x in zip(self.axes, point, strict=True)
        )


@lru_cache(maxsize=256)
def _kernel(axis: Axis, numerator: int, denominator: int) -> native.Axis:
    """For cells whose unit is that ratio."""
    least, most = (
        None if is_open else end
        for end, is_open in zip((0, axis.side), axis.open_ends, strict=True)
    )
    return native.Axis(axis.step * denominator / numerator, axis.origin, least, most)


def _indices(
    table: Table, kernels: Sequence[native.Axis], kinds: Sequence[Kind | None]
) -> NDArray[np.float64]:
    result = np.empty((table.rows, len(kernels)))
    for start in range(0, table.rows, BLOCK_ROWS):
        rows = slice(start, start + BLOCK_ROWS)
        for j, column in enumerate(table.columns):
            result[rows, j] = column.indices(kernels[j], rows, kinds[j])
    return result


def check_pair(
    pair: tuple[object, object], where: str, argument: str
) -> tuple[tuple[Fraction, Fraction], Kind]:
    """The exact ends of a column's bounds or of a guess, and what they measure."""
    (low, high), name = pair, pair_name(argument, where)
    end = "bound of" if argument == "bounds" else f"end of {argument} for"
    least, kind = quantity(low, f"the low {end} {where}")
    most, other = quantity(high, f"the high {end} {where}")
    if kind != other:
        raise TypeError(f"{name} mix a {kind} with a {other}")
    if least >= most:
        raise ValueError(f"{name} must have low < high, not ({low}, {high})")
    return (least, most), kind


def bounded_axis(pair: tuple[object, object], step: object, where: str) -> Axis:
    (low, high), ((least, most), kind) = pair, check_pair(pair, where, "bounds")
    size = _default_step(max(-least, most)) if step is None else check_step(step, kind, where)
    origin = math.ceil(least / size)
    side = most // size - origin
    if side < 1:
        raise ValueError(
            f"the bounds of {where}, ({low}, {high}), hold fewer than two multiples of the step "
            f"{float(size):g}; pass a finer step or wider bounds"
        )
    if side > MAX_SIDE:
        raise ValueError(
            f"the bounds of {where}, ({low}, {high}), are more than 2**53 steps of {float(size):g} "
            f"apart, which is the limit; pass tighter bounds, or a step of at least "
            f"{float(power_of_ten_above((most - least) / MAX_SIDE)):g}"
        )
    return Axis(size, origin, side, kind, getattr(low, "tzinfo", None))


def check_step(step: object, kind: Kind | None, where: str) -> Fraction:
    """A time's step is a duration or a number of seconds, as `Release.step` has it."""
    size, measures = quantity(step, f"the step of {where}")
    if measures != "number" and (measures != "duration" or kind == "number"):
        wanted = "number" if kind == "number" else "duration"
        raise TypeError(f"the step of {where} must be a {wanted}, not a {measures}")
    if size <= 0:
        raise ValueError(f"the step of {where} must be positive, not {step}")
    return size


def _default_step(reach: Fraction) -> Fraction:
    return power_of_ten_above(reach / _DEFAULT_STEPS)


def power_of_ten_above(value: Fraction) -> Fraction:
    """The least power of ten that is at least ``value``."""
    # The logarithms are far more accurate than one half, so this is the answer or one less.
    exponent = round(math.log10(value.numerator) - math.log10(value.denominator))
    power = Fraction(10) ** exponent
    return power if power >= value else power * 10


def round_to_step(data: object, step: Step) -> tuple[NDArray[Any], tuple[Fraction, ...]]:
    """The complete rows of ``data`` as multiples of each column's step, and those steps.

    The rounding is that of a private call, without bounds. The multiples are float64 if all are
    below 2**53 in size, and otherwise Python integers in an object array. This is not private:
    an infinite value raises.
    """
    table = read_table(data)
    dimension = len(table.columns) or implied_dimension(None, step)
    columns = table.columns or (Column([None] * table.rows),) * dimension
    steps = tuple(
        check_step(given, columns[j].kind, label(table.names, j))
        for j, given in enumerate(per_column(step, "step", dimension, table.names))
    )
    kernels = [
        native.Axis(size / column.unit, 0, -MAX_SIDE, MAX_SIDE)
        for size, column in zip(steps, columns, strict=True)
    ]
    multiples = _indices(Table(columns, table.rows), kernels, [None] * dimension)
    # NaN fails both tests.
    if multiples.max(initial=0) < MAX_SIDE and multiples.min(initial=0) > -MAX_SIDE:
        return multiples, steps
    complete = ~np.isnan(multiples).any(axis=1)
    multiples = multiples[complete]
    if np.abs(multiples).max(initial=0) < MAX_SIDE:
        return multiples, steps
    exact = np.empty(multiples.shape, dtype=object)
    for j, column in enumerate(columns):
        cells = kernels[j].multiples(column.block(slice(None), None))
        exact[:, j] = np.array(cells, dtype=object)[complete]
        if None in exact[:, j]:
            raise ValueError(f"{label(table.names, j)} holds infinity; drop or clip those rows")
    return exact, steps
