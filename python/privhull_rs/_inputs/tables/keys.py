"""Columns that name things: group keys and privacy units. Types may raise; values never do.

Cells such as ``1``, ``1.0`` and ``True`` name the same thing. Each is reduced to one `Key`, and a
key is spelled from its column's declared type alone, so no row's own spelling can be released.
"""

import datetime as dt
import math
import numbers
import sys
import uuid
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from decimal import Decimal
from fractions import Fraction
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from ..quantities import exact_number, restore, seconds, tick
from .storage import Stored, distinct, each, is_from, unpack_distinct

# What a cell is ("number", "text", "date", ...) and its value. Any two keys can be compared.
Key: TypeAlias = tuple[str, Any]
Codes: TypeAlias = NDArray[np.signedinteger[Any]]

_OBJECT = np.dtype(object)
# Equal cells of these types have equal keys, so each distinct cell need be converted only once.
_PLAIN = {str, int, float, bool, type(None)}
_MAX_EXPONENT = 400
# Python's limit on the digits of an integer can be set as low as 640.
_LONG = 10**600


class _Day(tuple[str, Any]):
    """A public key that was listed as a date, and so is given back as one."""


@dataclass(frozen=True)
class KeyType:
    """A key column's declared type, which is public. An untyped column has no ``kind``."""

    kind: str | None = None
    dtype: np.dtype[Any] = _OBJECT
    zone: Any = None
    # A library's own type, where NumPy has none like it: decimals, intervals and periods.
    native: Any = None
    # The type of a pandas column's categories. pandas infers it from the rows, so it only serves
    # to check public keys, and never to spell a released one.
    categories: "KeyType | None" = field(default=None, compare=False, repr=False)

    def spell(self, keys: Sequence[Key]) -> NDArray[Any]:
        if self.kind == "span":
            spans: NDArray[Any] = sys.modules["pandas"].array([k[1] for k in keys], self.native)
            return spans
        if self.native is not None:
            scale = getattr(self.native, "scale", None) or 0
            units = (Fraction(value) * Fraction(10) ** scale for _, value in keys)
            return np.fromiter((Decimal(f"{n}e{-scale}") for n in units), _OBJECT, len(keys))
        if self.dtype == _OBJECT:
            return np.fromiter(map(_as_object, keys), _OBJECT, len(keys))
        if self.kind == "number":
            return np.array([value for _, value in keys], self.dtype)
        ticks = [value // tick(self.dtype) for _, value in keys]
        return np.array(ticks, np.int64).astype(self.dtype)

    def listed(self, cell: Any) -> Key | None:
        """The key of a public ``cell``. Among decimals, a float is the one that Python prints."""
        if type(cell) is str:
            return ("text", cell)
        if is_from("pandas", cell, "Interval", "Period"):
            return ("span", cell)
        if self.native is not None and isinstance(cell, float) and math.isfinite(cell):
            cell = exact_number(cell, "a key")
        key = key_of(cell)
        return _Day(key) if key and type(cell) is dt.date and self.kind is None else key

    def holds(self, key: Key) -> bool:
        """Whether a column of this type could have this key."""
        if self.categories is not None:
            return self.categories.holds(key)
        if key[0] == "span":
            try:
                return self.kind == "span" and bool(self.spell([key])[0] == key[1])
            except (TypeError, ValueError):
                return False
        if self.native is not None and self.kind == key[0]:
            return math.isfinite(key[1]) and self._has_digits_for(Fraction(key[1]))
        if self.dtype == _OBJECT or self.kind != key[0]:
            return self.kind in (None, key[0])
        if self.dtype == np.int64 and type(key[1]) is int:
            return -(2**63) <= key[1] < 2**63
        try:
            with np.errstate(all="ignore"):
                return self.key(self.spell([key])[0]) == key
        except (OverflowError, DeprecationWarning):
            return False

    def __str__(self) -> str:
        if self.categories is not None:
            return f"categories of {self.categories}"
        return str(
            self.native or (self.dtype != _OBJECT and self.dtype.name) or self.kind or "object"
        )

    def _has_digits_for(self, value: Fraction) -> bool:
        units = value * Fraction(10) ** (getattr(self.native, "scale", None) or 0)
        digits: int = getattr(self.native, "precision", None) or 38
        return units.denominator == 1 and bool(abs(units) < 10**digits)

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

    def keys(self, codes: Codes) -> list[Key]:
        if isinstance(self.values, np.ndarray) and self.values.dtype.kind in "iu":
            return [("number", value) for value in self.values[codes].tolist()]
        if isinstance(self.values, list):
            return [self.values[code] for code in codes.tolist()]
        return list(map(self.key, codes.tolist()))


def key_of(cell: Any) -> Key | None:
    """One cell's key; ``None`` if it is missing, or of a type that cannot be a key."""
    if type(cell) is str:
        return ("text", cell)
    if type(cell) is int:
        return _if_short("number", cell)
    try:
        if isinstance(cell, str):
            return ("text", str.__str__(cell))
        if isinstance(cell, bytes):
            return ("bytes", bytes(memoryview(cell)))
        if isinstance(cell, uuid.UUID):
            return ("uuid", int(cell.int))
        if (measured := seconds(cell)) is not None:
            restore(*measured)
            return _if_short(measured[1], measured[0])
        if isinstance(cell, Decimal) and abs(cell.adjusted()) > _MAX_EXPONENT:
            return None
        if isinstance(cell, numbers.Real | Decimal | np.bool_):
            return None if isinstance(cell, np.timedelta64) else _if_short("number", _number(cell))
    except Exception:  # A NaN ends here, as does whatever a private cell's own methods raise.
        return None
    return None


def _if_short(kind: str, value: int | float | Fraction) -> Key | None:
    """A key is spelled out to seed its group, and Python refuses to spell a very long number."""
    is_long = not isinstance(value, float) and max(abs(value.numerator), value.denominator) > _LONG
    return None if is_long else (kind, value)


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
    if isinstance(key, _Day):
        return dt.date(1970, 1, 1) + dt.timedelta(seconds=int(key[1]))
    if kind in ("date", "duration", "time of day"):
        return restore(key[1], kind)
    return uuid.UUID(int=key[1]) if kind == "uuid" else key[1]


def _from_cells(cells: Sequence[Any], kind: str | None) -> KeyColumn:
    known: dict[Key, int] = {}

    def code(cell: object) -> int:
        key = key_of(cell)
        return -1 if key is None else known.setdefault(key, len(known))

    # NaN differs from itself, but a dict still finds it by identity.
    plain = _PLAIN.issuperset(map(type, cells))
    # Comparing a NaN sets a flag in the processor, of which NumPy may later warn.
    with np.errstate(all="ignore"):
        lookup = {cell: code(cell) for cell in dict.fromkeys(cells)}.__getitem__ if plain else code
        codes = np.fromiter(map(lookup, cells), np.int32, len(cells))
    return KeyColumn(codes, list(known), KeyType(kind))


def read_keys(column: Any, where: str) -> KeyColumn:
    """A list, an array or a series. ``where`` names it in errors."""
    stored = unpack_distinct(column)
    if stored is None and isinstance(column, np.ndarray):
        raise ValueError(f"{where} must be one column, but has {column.ndim} dimensions")
    if stored is None:
        raise TypeError(f"{where} must be a column, not {type(column).__name__}")
    keys = _from_stored(stored, where)
    if stored.codes is None:
        return keys
    if stored.is_category and keys.type.kind in ("number", "text", "bytes"):
        values = [keys.key(code) for code in range(len(keys.values))]
        keys = KeyColumn(keys.codes, values, KeyType(categories=keys.type if values else None))
    return replace(keys, codes=np.append(keys.codes, np.int32(-1))[stored.codes])


def _from_stored(stored: Stored, where: str) -> KeyColumn:
    cells, form = stored.cells, stored.form
    missing = np.False_ if stored.missing is None else stored.missing
    if form == "span":
        known: dict[Key, int] = {}
        places = [-1 if c is None else known.setdefault((form, c), len(known)) for c in cells]
        return KeyColumn(
            np.array(places, np.int64), list(known), KeyType(form, native=stored.declared)
        )
    if form == "decimal":
        declared = KeyType("number", native=stored.declared)
        keys = _from_cells(
            each(lambda part: [text and Decimal(text) for text in part], list(cells)), None
        )
        # Arrow does not check that a cell has no more digits than its type.
        sound = np.array([*map(declared.holds, keys.values), False])
        return KeyColumn(np.where(sound[keys.codes], keys.codes, -1), keys.values, declared)
    if form == "time of day":
        ticks = np.asarray(cells) // 1000
        values, codes = distinct(ticks, missing | (ticks < 0) | (ticks >= 86_400 * 10**6))
        return KeyColumn(codes, [(form, Fraction(int(t), 10**6)) for t in values], KeyType(form))
    if isinstance(cells, list) and form in ("text", "bytes", "object"):
        keys = _from_cells(cells, None if form == "object" else form)
        return replace(keys, codes=np.where(missing, -1, keys.codes))
    if isinstance(cells, list) or form not in ("number", "date", "duration") or cells.itemsize > 8:
        raise stored.wrong_type(
            where, "keys must be text, numbers, dates or durations; convert it to text"
        )
    values, codes = distinct(cells, missing)
    return KeyColumn(codes, values, KeyType(form, cells.dtype.newbyteorder("="), stored.zone))
