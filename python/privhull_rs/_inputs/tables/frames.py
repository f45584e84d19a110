"""pandas, Polars and Arrow frames. How a column is read depends on its declared type alone."""

from dataclasses import replace
from fractions import Fraction
from typing import Any

import narwhals as nw
import numpy as np

from .arrays import read_column, wrong_type
from .table import Column, Table, label

# Types of coordinates that narwhals does not know, or not in every version.
_UNNAMED_TYPES = ("sparse", "halffloat", "date64")


def read_frame(data: Any) -> Table | None:
    """A frame or a series as a table; ``None`` if ``data`` is neither."""
    if type(data).__module__.startswith("pyarrow"):
        data = _whole_arrow(data)
    frame = nw.from_native(data, allow_series=True, pass_through=True)
    if isinstance(frame, nw.LazyFrame):
        raise TypeError("data is a lazy frame; collect it first")
    if isinstance(frame, nw.Series):
        names = None if frame.name in (None, "") else (frame.name,)
        return Table((read_series(frame, label(names, 0)),), len(frame), names)
    if not isinstance(frame, nw.DataFrame):
        return None
    if not frame.columns:
        raise ValueError("data has no columns")
    columns = (read_series(s, label(frame.columns, j)) for j, s in enumerate(frame.iter_columns()))
    return Table(tuple(columns), len(frame), tuple(frame.columns))


def _whole_arrow(data: Any) -> Any:
    """Arrow's batches and arrays in the forms that narwhals knows."""
    import pyarrow as pa

    if isinstance(data, pa.RecordBatch):
        return pa.Table.from_batches([data])
    return pa.chunked_array([data]) if isinstance(data, pa.Array) else data


def read_series(series: nw.Series[Any], where: str) -> Column:
    native = series.to_native()
    stored = getattr(native, "dtype", None)
    # narwhals would guess the type of a pandas object column from its first cells.
    if isinstance(stored, np.dtype):
        return read_column(native.to_numpy(), where)
    # pandas turns Arrow's times into Python's, and raises on those that do not fit.
    if hasattr(stored, "pyarrow_dtype"):
        series = nw.from_native(_whole_arrow(series.to_arrow()), series_only=True)
    dtype = series.dtype
    if dtype.is_decimal() or dtype in (nw.Int128, nw.UInt128):
        return Column(series.cast(nw.String).to_list(), "number")
    if dtype.is_integer() or dtype == nw.Boolean:
        # With a null among them, integers would all become floats.
        filled = series.fill_null(False if dtype == nw.Boolean else 0).to_numpy()
        return Column(filled, "number", missing=series.is_null().to_numpy())
    if dtype == nw.Time:
        return _times_of_day(series.to_native())
    if dtype == nw.Object:
        return Column(series.to_list())
    own_type = str(getattr(series.to_native(), "type", stored)).lower()
    if own_type == "null":
        return Column([None] * len(series))
    if dtype.is_float() or dtype.is_temporal() or own_type.startswith(_UNNAMED_TYPES):
        return read_column(series.to_numpy(), where)
    raise wrong_type(where, own_type if dtype == nw.Unknown else dtype)


def _times_of_day(native: Any) -> Column:
    """Read as nanoseconds, since Arrow may raise on a time that Python's own type cannot hold."""
    if hasattr(native, "to_physical"):
        ticks = native.to_physical()
    else:
        ticks = native.cast("time64[ns]", safe=False).cast("int64")
    column = read_series(nw.from_native(ticks, series_only=True), "")
    return replace(column, kind="time of day", unit=Fraction(1, 10**9))
