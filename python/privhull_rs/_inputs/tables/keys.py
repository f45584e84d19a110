"""Columns that name things: group keys and privacy units. Types may raise; values never do.

Cells such as ``1``, ``1.0`` and ``True`` name the same thing. Each is reduced to one `Key`, and a
key is spelled from its column's declared type alone, so no row's own spelling can be released.
"""

import math
import numbers
import uuid
from collections.abc import Sequence
from dataclasses import dataclass, replace
from decimal import Decimal
from fractions import Fraction
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from ..quantities import restore, seconds, tick
from .table import type_name

# What a cell is ("number", "text", "date", ...) and its value. Any two keys can be compared.
Key: TypeAlias = tuple[str, Any]
Codes: TypeAlias = NDArray[np.int64]

_OBJECT = np.dtype(object)
_KINDS = {**dict.fromkeys("fiub", "number"), "M": "date", "m": "duration"}
# Equal cells of these types have equal keys, so a dict may merge them first.
_PLAIN = {str, int, float, bool, type(None)}
_MAX_EXPONENT = 400


@dataclass(frozen=True)
class KeyType:
    """A key column's declared type, which is public. An untyped column has no ``kind``."""

    kind: str | None = None
    dtype: np.dtype[Any] = _OBJECT
    zone: str | None = None

    def spell(self, keys: Sequence[Key]) -> NDArray[Any]:
        if self.dtype == _OBJECT:
            return np.fromiter(map(_as_object, keys), _OBJECT, len(keys))
        if self.kind == "number":
            return np.array([value for _, value in keys], self.dtype)
        ticks = [value // tick(self.dtype) for _, value in keys]
        return np.array(ticks, np.int64).astype(self.dtype)

    def holds(self, key: Key) -> bool:
        """Whether a column of this type could have this key."""
        if self.dtype == _OBJECT or self.kind != key[0]:
            return self.kind in (None, key[0])
        try:
            with np.errstate(all="ignore"):
                return self.key(self.spell([key])[0]) == key
        except (OverflowError, DeprecationWarning):
            return False

    def key(self, value: Any) -> Key:
        """The key of one of a `KeyColumn`'s ``values``."""
        if self.dtype == _OBJECT:
            return (value[0], value[1])
        measured = seconds(value)
        return ("number", _number(value)) if measured is None else (measured[1], measured[0])


@dataclass(frozen=True, eq=False)
class KeyColumn:
    """Row ``i`` holds ``values[codes[i]]``, or nothing if its code is -1."""

    codes: Codes
    values: NDArray[Any] | list[Key]
    type: KeyType

    def key(self, code: int) -> Key:
        return self.type.key(self.values[code])


def key_of(cell: Any) -> Key | None:
    """One cell's key; ``None`` if it is missing, or of a type that cannot be a key."""
    if type(cell) is str:
        return ("text", cell)
    try:
        if isinstance(cell, str):
            return ("text", str.__str__(cell))
        if isinstance(cell, bytes):
            return ("bytes", bytes(memoryview(cell)))
        if isinstance(cell, uuid.UUID):
            return ("uuid", int(cell.int))
        if (measured := seconds(cell)) is not None:
            restore(*measured)
            return (measured[1], measured[0])
        if isinstance(cell, Decimal) and abs(cell.adjusted()) > _MAX_EXPONENT:
            return None
        if isinstance(cell, numbers.Real | Decimal | np.bool_):
            return None if isinstance(cell, np.timedelta64) else ("number", _number(cell))
    except Exception:  # A NaN ends here, as does whatever a private cell's own methods raise.
        return None
    return None


def _number(cell: Any) -> int | float | Fraction:
    """An integer if it is whole, else a float if it is one exactly, else a fraction."""
    if isinstance(cell, numbers.Integral | np.bool_):
        return int(cell)
    if cell in (math.inf, -math.inf):
        return float(cell)
    exact = Fraction(*map(int, cell.as_integer_ratio()))
    if exact.denominator == 1:
        return exact.numerator
    return float(exact) if float(exact) == exact else exact


def _as_object(key: Key) -> object:
    kind: Any = key[0]
    if kind in ("date", "duration", "time of day"):
        return restore(key[1], kind)
    return uuid.UUID(int=key[1]) if kind == "uuid" else key[1]


def _from_cells(cells: Sequence[Any], kind: str | None = None) -> KeyColumn:
    known: dict[Key, int] = {}

    def code(cell: object) -> int:
        key = key_of(cell)
        return -1 if key is None else known.setdefault(key, len(known))

    plain = _PLAIN.issuperset(map(type, cells))
    lookup = {cell: code(cell) for cell in dict.fromkeys(cells)}.__getitem__ if plain else code
    return KeyColumn(
        np.fromiter(map(lookup, cells), np.int64, len(cells)), list(known), KeyType(kind)
    )


def _from_array(
    array: NDArray[Any], where: str, missing: Any = False, zone: str | None = None
) -> KeyColumn:
    if isinstance(array, np.ma.MaskedArray):
        array, missing = array.data, np.ma.getmaskarray(array)
    if array.ndim != 1:
        raise ValueError(f"{where} must be one column, but has {array.ndim} dimensions")
    letter = array.dtype.kind
    if letter in "OUST":
        cells = np.where(missing, np.array(None), array.astype(object)).tolist()
        return _from_cells(cells, {"O": None, "S": "bytes"}.get(letter, "text"))
    if letter == "M" and tick(array.dtype) is None:
        array = array.astype("datetime64[D]")
    too_wide = array.dtype.itemsize > 8
    if letter not in _KINDS or too_wide or (letter == "m" and tick(array.dtype) is None):
        raise _wrong_type(where, array.dtype)
    codes = np.full(len(array), -1, np.int64)
    with np.errstate(all="ignore"):
        present = ~(missing | np.isnan(array))
        values, codes[present] = np.unique(array[present], return_inverse=True)
    return KeyColumn(codes, values, KeyType(_KINDS[letter], array.dtype.newbyteorder("="), zone))


def _from_series(data: Any, where: str) -> KeyColumn:
    import narwhals as nw

    from .frames import _whole_arrow

    stored = getattr(data, "dtype", None)
    # narwhals would guess the type of a pandas object column from its first cells.
    if isinstance(stored, np.dtype):
        return _from_array(data.to_numpy(), where)
    if hasattr(stored, "pyarrow_dtype") or getattr(stored, "storage", None) == "pyarrow":
        data = data.array.__arrow_array__()
    elif getattr(stored, "name", None) == "category":
        categories = data.cat.categories
        if str(categories.dtype).startswith(("interval", "period")):
            raise _wrong_type(where, categories.dtype)
        known = _from_cells(categories.tolist())
        return replace(known, codes=np.append(known.codes, -1)[data.cat.codes.to_numpy()])
    if type(data).__module__.startswith("pyarrow"):
        data = _whole_arrow(data)
        if hasattr(data.type, "index_type"):
            data = data.cast(data.type.value_type)
    series = nw.from_native(data, series_only=True)
    dtype = series.dtype
    if dtype in (nw.String, nw.Categorical, nw.Enum):
        if type(data).__module__.startswith("pyarrow"):  # Arrow does not check its UTF-8.
            return _from_cells(list(map(_decoded, data.cast("large_binary").to_pylist())), "text")
        return _from_cells(series.to_list(), "text")
    if dtype in (nw.Binary, nw.Object):
        return _from_cells(series.to_list(), "bytes" if dtype == nw.Binary else None)
    if dtype == nw.Boolean or (dtype.is_integer() and dtype not in (nw.Int128, nw.UInt128)):
        # With a null among them, integers would all become floats.
        filled = series.fill_null(False if dtype == nw.Boolean else 0).to_numpy()
        return _from_array(filled, where, series.is_null().to_numpy())
    if dtype.is_float() or dtype in (nw.Date, nw.Datetime, nw.Duration):
        return _from_array(series.to_numpy(), where, zone=getattr(dtype, "time_zone", None))
    raise _wrong_type(where, dtype)


def _decoded(cell: bytes | None) -> str | None:
    try:
        return None if cell is None else cell.decode()
    except UnicodeDecodeError:
        return None


def _wrong_type(where: str, dtype: object) -> TypeError:
    return TypeError(
        f"{where} has type {type_name(dtype)}, but keys must be text, numbers, dates or "
        "durations; convert it to text"
    )


def read_keys(column: Any, where: str) -> KeyColumn:
    """A list, an array or a series. ``where`` names it in errors."""
    if isinstance(column, np.ndarray):
        return _from_array(column, where)
    if isinstance(column, str | bytes):
        raise TypeError(f"{where} must be a column, not {type(column).__name__}")
    if isinstance(column, Sequence):
        # A list holds each NaN as one object, which the look-up of cells relies on.
        return _from_cells(list(column))
    return _from_series(column, where)
