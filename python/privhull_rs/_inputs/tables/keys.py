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
from .storage import unpack

# What a cell is ("number", "text", "date", ...) and its value. Any two keys can be compared.
Key: TypeAlias = tuple[str, Any]
Codes: TypeAlias = NDArray[np.int64]

_OBJECT = np.dtype(object)
# Equal cells of these types have equal keys, so a dict may merge them first.
_PLAIN = {str, int, float, bool, type(None)}
_MAX_EXPONENT = 400


@dataclass(frozen=True)
class KeyType:
    """A key column's declared type, which is public. An untyped column has no ``kind``."""

    kind: str | None = None
    dtype: np.dtype[Any] = _OBJECT
    zone: Any = None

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


def _from_cells(cells: Sequence[Any], kind: str | None) -> KeyColumn:
    known: dict[Key, int] = {}

    def code(cell: object) -> int:
        key = key_of(cell)
        return -1 if key is None else known.setdefault(key, len(known))

    # A list holds each NaN as one object, which the look-up relies on.
    plain = _PLAIN.issuperset(map(type, cells))
    lookup = {cell: code(cell) for cell in dict.fromkeys(cells)}.__getitem__ if plain else code
    return KeyColumn(
        np.fromiter(map(lookup, cells), np.int64, len(cells)), list(known), KeyType(kind)
    )


def read_keys(column: Any, where: str) -> KeyColumn:
    """A list, an array or a series. ``where`` names it in errors."""
    stored = unpack(column)
    if stored is None and isinstance(column, np.ndarray):
        raise ValueError(f"{where} must be one column, but has {column.ndim} dimensions")
    if stored is None:
        raise TypeError(f"{where} must be a column, not {type(column).__name__}")
    cells, form = stored.cells, stored.form
    missing = np.False_ if stored.missing is None else stored.missing
    if isinstance(cells, list) and form in ("text", "bytes", "object", "category"):
        keys = _from_cells(cells, form if form in ("text", "bytes") else None)
        codes = keys.codes if stored.codes is None else keys.codes[stored.codes]
        return replace(keys, codes=np.where(missing, -1, codes))
    if isinstance(cells, list) or form not in ("number", "date", "duration") or cells.itemsize > 8:
        raise stored.wrong_type(
            where, "keys must be text, numbers, dates or durations; convert it to text"
        )
    codes = np.full(len(cells), -1, np.int64)
    with np.errstate(all="ignore"):
        present = ~(missing | np.isnan(cells))
        values, codes[present] = np.unique(cells[present], return_inverse=True)
    return KeyColumn(codes, values, KeyType(form, cells.dtype.newbyteorder("="), stored.zone))
