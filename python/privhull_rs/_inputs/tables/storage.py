"""One column of NumPy, pandas, Polars or Arrow, or a list, as plain cells.

Coordinates and keys both start here. The declared type alone picks the conversion, and no cell may
raise or change another. A library's own conversion of a whole column allows both: one gap turns
integers into floats, and one date that Python cannot hold stops it.
"""

import re
import sys
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Any, Literal, TypeAlias

import numpy as np
from numpy.typing import NDArray

from ..._native.keys import distinct as number_words
from ..._native.keys import renumber, tally
from ..quantities import Kind, tick

# What `Stored.cells` holds. "decimal" cells are text, and "time of day" cells are nanoseconds. Each
# "object" cell has a type of its own. A "span" is an interval or a period of pandas.
Form: TypeAlias = Kind | Literal["decimal", "text", "bytes", "span", "object", "null", "other"]

_ARROW_TEXT = ("string", "large_string")
_POLARS_TEXT = ("String", "Categorical", "Enum")


@dataclass(frozen=True, eq=False)
class Stored:
    cells: NDArray[Any] | list[Any]
    form: Form
    declared: object = None
    missing: NDArray[np.bool_] | None = None
    # The declared time zone of dates, whose cells are in UTC.
    zone: Any = None
    # If given, row ``i`` holds ``cells[codes[i]]``, or nothing if its code is -1.
    codes: NDArray[Any] | None = None
    is_category: bool = False

    def wrong_type(self, where: str, rule: str) -> TypeError:
        """Names the type without its parameters: categories and lengths come from the rows."""
        name = re.split(r"[(<[]", str(self.declared).lstrip("<"))[0]
        if isinstance(self.declared, np.dtype):
            name = {"U": "text", "S": "bytes", "V": "record"}.get(self.declared.kind, "")
        name = "category" if self.is_category else name
        return TypeError(f"{where} has type {name or self.declared}, but {rule}")


def is_from(library: str, data: object, *classes: str) -> bool:
    """``isinstance``, without importing a library that the caller may not have."""
    module = sys.modules.get(library)
    return module is not None and isinstance(data, tuple(getattr(module, c) for c in classes))


def each(convert: Callable[[Any], list[Any]], cells: Any) -> list[Any]:
    """``convert(cells)``, with ``None`` for each cell on which it raises, found by halving."""
    try:
        return convert(cells)
    except MemoryError:
        raise
    except Exception:
        if len(cells) < 2:
            return [None] * len(cells)
    half = len(cells) // 2
    return each(convert, cells[:half]) + each(convert, cells[half:])


def unpack(data: Any) -> Stored | None:
    """The cells of ``data``; ``None`` if it is not a single column."""
    if isinstance(data, np.ndarray):
        return _numpy(data) if data.ndim == 1 else None
    if isinstance(data, Sequence) and not isinstance(data, str | bytes):
        return Stored(list(data), "object")
    if is_from("pyarrow", data, "Array", "ChunkedArray"):
        return _arrow(data)
    if is_from("polars", data, "Series"):
        return _polars(data)
    # Ask the class: a pandas series would take the attribute's name for the label of a row.
    if hasattr(type(data), "array") and hasattr(type(data), "dtype"):
        return _pandas(data.array, data.dtype)
    is_array = is_from("pandas.api.extensions", data, "ExtensionArray")
    return _pandas(data, data.dtype) if is_array else None


def distinct(
    cells: NDArray[Any], missing: NDArray[np.bool_] | np.bool_
) -> tuple[NDArray[Any], NDArray[np.int32]]:
    """The different values in order, and each cell's place among them: -1 if it is missing or NaN.

    A cell has at most 8 bytes. Only the different ones are sorted, which saves time and memory.
    """
    unsigned = np.dtype(f"u{cells.itemsize}")
    codes, words = number_words(np.require(cells.view(unsigned), np.uint64, ["C", "A"]))
    found = words.astype(unsigned).view(cells.dtype)
    if missing.any():
        codes[missing] = -1
    places = np.full(len(found), -1, np.int32)
    with np.errstate(all="ignore"):
        kept = np.flatnonzero((tally(codes, len(found)) > 0) & ~np.isnan(found))
        values, places[kept] = np.unique(found[kept], return_inverse=True)
    return values, renumber(codes, places)


def unpack_distinct(data: Any) -> Stored | None:
    """`unpack`, but Arrow and Polars text comes as distinct values and codes, which is faster."""
    if is_from("polars", data, "Series") and data.dtype.base_type().__name__ in _POLARS_TEXT:
        cells = data.to_physical().to_frame("cell").with_row_index("row")
        first_alike = cells.select(sys.modules["polars"].col("row").first().over("cell"))
        rows, places = distinct(first_alike.to_series().to_numpy(), np.False_)
        return replace(_polars(data.gather(rows)), codes=places)
    if is_from("pandas", data, "Series") and _is_arrow(data.dtype):
        data = data.array.__arrow_array__()
    if not is_from("pyarrow", data, "Array", "ChunkedArray") or str(data.type) not in _ARROW_TEXT:
        return unpack(data)
    # With long offsets, no amount of text overflows.
    whole = data.cast("large_string")
    encoded = (whole.combine_chunks() if hasattr(whole, "chunks") else whole).dictionary_encode()
    codes = encoded.indices.fill_null(-1).to_numpy()
    return replace(_arrow(encoded.dictionary), declared=data.type, codes=codes)


def _is_arrow(dtype: Any) -> bool:
    return hasattr(dtype, "pyarrow_dtype") or getattr(dtype, "storage", "").startswith("pyarrow")


def _numpy(array: NDArray[Any]) -> Stored:
    dtype, letter = array.dtype, array.dtype.kind
    if letter in "fiubMmOUST" and isinstance(array, np.ma.MaskedArray):
        return replace(_numpy(array.data), missing=np.ma.getmaskarray(array))
    if letter in "OUST":
        form: Form = "object" if letter == "O" else "bytes" if letter == "S" else "text"
        return Stored(each(lambda part: part.tolist(), array), form, dtype)
    if letter == "M" and tick(dtype) is None:
        days = each(lambda part: list(part.astype("datetime64[D]")), array)
        return Stored(np.array(days, "datetime64[D]"), "date", dtype)
    if letter in "Mm" and tick(dtype) is not None:
        return Stored(array, "date" if letter == "M" else "duration", dtype)
    return Stored(array, "number" if letter in "fiub" else "other", dtype)


def _pandas(array: Any, dtype: Any) -> Stored:
    if isinstance(dtype, np.dtype) or dtype.name == "object":
        return _numpy(np.asarray(array))
    if _is_arrow(dtype):
        return _arrow(array.__arrow_array__())
    if dtype.name == "category":
        known = _pandas(dtype.categories.array, dtype.categories.dtype)
        inner = array.codes if known.codes is None else np.append(known.codes, -1)[array.codes]
        return replace(known, codes=inner, is_category=True)
    if dtype.name.startswith(("interval", "period")):
        return _spans(array, dtype)
    if hasattr(dtype, "fill_value"):
        cells, missing = np.zeros(len(array), dtype.subtype), np.ones(len(array), bool)
        if not sys.modules["pandas"].isna(dtype.fill_value):
            cells[:], missing[:] = dtype.fill_value, False
        cells[array.sp_index.indices], missing[array.sp_index.indices] = array.sp_values, False
        return replace(_numpy(cells), missing=missing)
    if hasattr(dtype, "tz"):
        return replace(_numpy(np.asarray(array.tz_convert(None))), zone=dtype.tz)
    if dtype.kind in "fiub" and hasattr(dtype, "numpy_dtype"):
        filled = array.to_numpy(dtype.numpy_dtype, na_value=dtype.numpy_dtype.type(0))
        return Stored(filled, "number", dtype, array.isna())
    if dtype.type is str:
        return Stored(array.to_numpy(object).tolist(), "text", dtype)
    return Stored([], "other", dtype)


def _spans(array: Any, dtype: Any) -> Stored:
    if dtype.name.startswith("period"):
        codes, known = array.factorize()
        return Stored(each(list, known), "span", dtype, codes=codes)
    sound = ~array.isna()
    for end in (array.left, array.right):
        if end.dtype.kind == "M":  # pandas may crash as it makes objects of far-off times.
            years = np.asarray(_pandas(end.array, end.dtype).cells).astype("M8[Y]").astype(int)
            sound &= (years > 1 - 1970) & (years < 9999 - 1970)
    codes = np.where(sound, np.cumsum(sound) - 1, -1)
    spans = array[sound]
    if array.left.dtype.kind == "f":
        # Adding zero turns -0.0 into 0.0, or a released key would show one row's spelling.
        spans = spans.from_arrays(spans.left + 0.0, spans.right + 0.0, spans.closed)
    return Stored(each(list, spans), "span", dtype, codes=codes)


def without_dictionary(column: Any) -> Any:
    """An Arrow column of categories as the values that they stand for."""
    import pyarrow as pa

    values = column.type.value_type
    # Polars stores text as views, which Arrow cannot look up by index.
    if str(values) in ("string_view", "binary_view"):
        values = pa.large_string() if str(values) == "string_view" else pa.large_binary()
    return pa.chunked_array(
        [c.dictionary.cast(values).take(c.indices) for c in column.chunks], values
    )


def _arrow(column: Any) -> Stored:
    import pyarrow as pa
    from pyarrow import types

    column = pa.chunked_array([column]) if isinstance(column, pa.Array) else column
    dtype = column.type
    if types.is_dictionary(dtype):
        return _arrow(without_dictionary(column))
    if types.is_integer(dtype) or types.is_boolean(dtype):
        filled = column.fill_null(False if types.is_boolean(dtype) else 0)
        return Stored(filled.to_numpy(), "number", dtype, column.is_null().to_numpy())
    if types.is_time(dtype):
        ticks = _arrow(column.cast("time64[ns]", safe=False).cast("int64"))
        return replace(ticks, form="time of day", declared=dtype)
    if types.is_floating(dtype) or (types.is_temporal(dtype) and not types.is_interval(dtype)):
        return replace(_numpy(column.to_numpy()), zone=getattr(dtype, "tz", None))
    if types.is_decimal(dtype):
        return Stored(column.cast("large_string").to_pylist(), "decimal", dtype)
    if types.is_null(dtype):
        return Stored([None] * len(column), "null", dtype)
    if str(dtype) in ("string", "large_string", "string_view"):
        # Neither Arrow nor Polars checks that text is UTF-8.
        return Stored(each(lambda part: part.to_pylist(), column), "text", dtype)
    if str(dtype) in ("binary", "large_binary", "binary_view") or types.is_fixed_size_binary(dtype):
        return Stored(column.to_pylist(), "bytes", dtype)
    return Stored([], "other", dtype)


def _polars(series: Any) -> Stored:
    dtype, name = series.dtype, series.dtype.base_type().__name__
    if name in ("Decimal", "Int128", "UInt128"):
        return Stored(series.cast(str).to_list(), "decimal", dtype)
    if dtype.is_integer() or name == "Boolean":
        filled = series.fill_null(strategy="zero")
        return Stored(filled.to_numpy(), "number", dtype, series.is_null().to_numpy())
    if name == "Time":
        return replace(_polars(series.to_physical()), form="time of day", declared=dtype)
    if dtype.is_float() or dtype.is_temporal():
        return replace(_numpy(series.to_numpy()), zone=getattr(dtype, "time_zone", None))
    if name in _POLARS_TEXT:
        raw = series.cast(str).cast(bytes).to_list()
        texts = each(lambda part: [None if c is None else c.decode() for c in part], raw)
        return Stored(texts, "text", dtype)
    forms: dict[str, Form] = {"Binary": "bytes", "Object": "object", "Null": "null"}
    return Stored(series.to_list() if name in forms else [], forms.get(name, "other"), dtype)
