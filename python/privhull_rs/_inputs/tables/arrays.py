"""NumPy arrays, lists of rows and dicts of columns."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..quantities import tick
from .table import Column, Table, label, type_name

_NAT = np.iinfo(np.int64).min


def wrong_type(where: str, dtype: object) -> TypeError:
    return TypeError(
        f"{where} has type {type_name(dtype)}, but coordinates must be numbers, dates, times or "
        "durations. Leave it out, or convert it so that a bad cell becomes a missing one, "
        'as pandas.to_numeric(column, errors="coerce") does'
    )


def read_column(array: NDArray[Any], where: str) -> Column:
    """A one-dimensional array, which may be masked."""
    if isinstance(array, np.ma.MaskedArray):
        column, masked = read_column(array.data, where), np.ma.getmaskarray(array)
        missing = masked if column.missing is None else masked | column.missing
        return replace(column, missing=missing)
    code = array.dtype.kind
    if code in "fiub":
        return Column(array, "number")
    if code == "O":
        return Column(array.tolist())
    if code == "M" and tick(array.dtype) is None:
        array = array.astype("datetime64[D]")
    if code in "Mm" and (unit := tick(array.dtype)) is not None:
        ticks = array.astype(np.int64)
        return Column(ticks, "date" if code == "M" else "duration", unit, ticks == _NAT)
    raise wrong_type(where, array.dtype)


def read_array(array: NDArray[Any]) -> Table:
    if isinstance(array, np.matrix):
        array = np.asarray(array)
    names = array.dtype.names
    if names is not None and array.ndim == 1:
        parts = [array[name] for name in names]
    else:
        parts = [array] if array.ndim < 2 else list(array.swapaxes(0, 1))
    if not parts or any(part.ndim != 1 for part in parts):
        raise ValueError(
            f"data must have the shape (rows, columns) or (rows,), with at least one column; "
            f"it has {array.ndim} dimensions" + ("" if parts else " and no columns")
        )
    columns = tuple(read_column(part, label(names, j)) for j, part in enumerate(parts))
    return Table(columns, len(array), names)


def _is_row(item: object) -> bool:
    if isinstance(item, Mapping):
        raise TypeError("a row must be a list or a tuple; turn a list of dicts into a frame first")
    if isinstance(item, Sequence):
        return not isinstance(item, str | bytes)
    return getattr(item, "ndim", 0) == 1


def read_rows(rows: Sequence[Any]) -> Table:
    """A list of rows, or of numbers. NumPy would let one cell change the type of all the others."""
    rows = list(rows)
    types = set(map(type, rows)) - {type(None)}
    if not types:
        return Table((), len(rows))
    if not types <= {list, tuple}:
        if types <= {float, int} or not any(map(_is_row, rows)):
            return Table((Column(rows),), len(rows))
        rows = [list(row) if _is_row(row) else None if row is None else () for row in rows]
    width, *others = {len(row) for row in rows if row is not None}
    if others or width == 0:
        raise ValueError(
            "every row of data must have the same number of cells, at least one; "
            "write None or NaN for a missing cell"
        )
    columns = (Column([None if row is None else row[j] for row in rows]) for j in range(width))
    return Table(tuple(columns), len(rows))


def read_mapping(data: Mapping[Any, Any], read: Callable[[object], Table]) -> Table:
    """A dict of columns, each in any form that ``read`` takes."""
    tables = [read(column) for column in data.values()]
    if len({table.rows for table in tables}) != 1 or any(len(t.columns) > 1 for t in tables):
        raise ValueError("a dict of data must hold one or more single columns of the same length")
    columns = (t.columns[0] if t.columns else Column([None] * t.rows) for t in tables)
    return Table(tuple(columns), tables[0].rows, tuple(data))
