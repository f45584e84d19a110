"""Python's numbers at their exact values, in the forms that the extension takes."""

import math
import numbers
from collections.abc import Sequence
from dataclasses import dataclass
from decimal import Decimal
from fractions import Fraction
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from .._inputs.bounds import Step
from .._inputs.grid import round_to_step
from .._inputs.quantities import seconds
from .._inputs.tables import Column, check_width, label, read_table

# A float64 array, or the number of columns and the rows' integers one after another.
NativeTable: TypeAlias = NDArray[np.float64] | tuple[int, list[int]]


@dataclass(frozen=True)
class ExactRows:
    """Rows whose value in column ``j`` is the one in ``table`` times ``units[j]``."""

    table: NativeTable
    units: tuple[Fraction, ...]
    count: int

    @property
    def dimension(self) -> int:
        return len(self.units)

    def homogeneous(self, point: Sequence[Fraction]) -> list[int]:
        """A point in the user's units as ``[w, w * x1, ..., w * xd]`` in the table's."""
        return whole([Fraction(1), *(x / unit for x, unit in zip(point, self.units, strict=True))])

    def fractions(self, where: str) -> NDArray[Any]:
        """The rows in the user's units."""
        cells = self.table[1] if isinstance(self.table, tuple) else self.table.ravel().tolist()
        values = np.array([exact_value(cell, where) for cell in cells], dtype=object)
        return np.asarray(values.reshape(-1, self.dimension) * np.array(self.units, dtype=object))


def whole(values: Sequence[Fraction]) -> list[int]:
    """The values times the least number that makes them all whole."""
    common = math.lcm(*(x.denominator for x in values))
    return [x.numerator * (common // x.denominator) for x in values]


def exact_value(cell: Any, where: str) -> Fraction:
    """A finite number, or a date or duration in seconds."""
    if isinstance(cell, Fraction):
        return cell
    if cell is not None and not isinstance(cell, float | int):
        measured = seconds(cell)
        if measured is not None:
            return Fraction(measured[0])
        if not isinstance(cell, numbers.Real | Decimal | np.bool_):
            raise TypeError(f"{where} holds {cell!r}, which is not a number")
    if isinstance(cell, numbers.Integral | np.bool_):
        return Fraction(int(cell))
    try:
        return Fraction(*cell.as_integer_ratio())
    except (AttributeError, OverflowError, ValueError):
        raise _not_finite(where) from None


def _not_finite(where: str) -> ValueError:
    return ValueError(f"{where} holds a missing or infinite value; drop those rows first")


def _as_floats(column: Column) -> NDArray[np.float64] | None:
    """The cells as float64, if that changes none of them."""
    cells = column.cells
    if not isinstance(cells, np.ndarray):
        if not all(type(x) is float or (type(x) is int and abs(x) <= 2**53) for x in cells):
            return None
    elif cells.dtype.itemsize > 8 or (
        cells.dtype.kind in "iu"
        and max(int(cells.max(initial=0)), -int(cells.min(initial=0))) > 2**53
    ):
        return None
    return np.asarray(cells, dtype=np.float64)


def exact_rows(data: object, step: Step = None, what: str = "data") -> ExactRows:
    """``data`` exactly; or with a ``step``, its complete rows rounded as a private call would."""
    if step is not None:
        multiples, steps = round_to_step(data, step)
        if multiples.dtype == object:
            return ExactRows((len(steps), multiples.ravel().tolist()), steps, len(multiples))
        return ExactRows(multiples, steps, len(multiples))
    if type(data) is np.ndarray and data.dtype == np.float64 and data.ndim == 2 and data.shape[1]:
        check_width(data.shape[1])
        # The extension copies the array, and checks that it is finite.
        return ExactRows(
            np.require(data, requirements="A"), (Fraction(1),) * data.shape[1], len(data)
        )
    table = read_table(data)
    if not table.columns:
        raise ValueError(f"{what} has no columns; pass an array of shape (0, d) for no rows")
    places = [f"{label(table.names, j)} of {what}" for j in range(len(table.columns))]
    for column, where in zip(table.columns, places, strict=True):
        if column.missing is not None and column.missing.any():
            raise _not_finite(where)
    floats = [cells for cells in map(_as_floats, table.columns) if cells is not None]
    if len(floats) == len(places):
        units = tuple(column.unit for column in table.columns)
        return ExactRows(np.column_stack(floats), units, table.rows)
    integers, scales = [], []
    for column, where in zip(table.columns, places, strict=True):
        values = [exact_value(cell, where) for cell in column.cells]
        common, *scaled = whole([Fraction(1), *values])
        integers.append(scaled)
        scales.append(column.unit / common)
    flat = [x for row in zip(*integers, strict=True) for x in row]
    return ExactRows((len(places), flat), tuple(scales), table.rows)
