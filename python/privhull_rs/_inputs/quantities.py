"""Numbers, dates and durations as exact coordinates. Time is measured in seconds."""

import datetime as dt
import math
import numbers
from decimal import Decimal
from fractions import Fraction
from typing import Any, Literal, TypeAlias
from zoneinfo import ZoneInfo

import numpy as np

Kind: TypeAlias = Literal["number", "date", "duration", "time of day"]
Number: TypeAlias = float | Fraction | Decimal | np.integer | np.floating
Temporal: TypeAlias = dt.date | dt.time | dt.timedelta | np.datetime64 | np.timedelta64

TEMPORAL_TYPES = (dt.date, dt.time, dt.timedelta, np.datetime64, np.timedelta64)

_EPOCH = dt.datetime(1970, 1, 1)
_MICROSECOND = dt.timedelta(microseconds=1)
_SECONDS = {"W": 604_800, "D": 86_400, "h": 3_600, "m": 60, "s": 1, "generic": 1}
_DIGITS = {"ms": 3, "us": 6, "ns": 9, "ps": 12, "fs": 15, "as": 18}
_MAX_EXPONENT = 400


def exact_number(value: object, name: str) -> Fraction:
    """A public argument as a fraction. A float means its shortest decimal."""
    if isinstance(value, np.ndarray) and value.ndim == 0:
        value = value[()]
    if isinstance(value, float | np.floating):
        value = Decimal(repr(float(value)) if isinstance(value, float) else str(value))
    if isinstance(value, Decimal):
        if not value.is_finite():
            raise ValueError(f"{name} must be finite, not {str(value).lower()}")
        if abs(value.adjusted()) > _MAX_EXPONENT:
            raise ValueError(f"{name} is past the range of a float: {value}")
        return Fraction(value)
    if isinstance(value, numbers.Rational) and not isinstance(value, bool | np.timedelta64):
        exact = Fraction(int(value.numerator), int(value.denominator))
        if math.isinf(nearest_float(exact)):
            raise ValueError(f"{name} is past the range of a float")
        return exact
    raise TypeError(f"{name} must be a number, not {type(value).__name__}")


def nearest_float(value: Fraction) -> float:
    try:
        return float(value)
    except OverflowError:
        return math.inf if value > 0 else -math.inf


def tick(dtype: np.dtype[Any]) -> Fraction | None:
    """The seconds in one unit of a NumPy time type; ``None`` for months and years, which vary."""
    unit, count = np.datetime_data(dtype)
    if unit in _DIGITS:
        return Fraction(count, 10 ** _DIGITS[unit])
    return Fraction(count * _SECONDS[unit]) if unit in _SECONDS else None


def seconds(value: Any) -> tuple[Fraction, Kind] | None:
    """A date since 1970 in UTC, a duration, or a time since midnight. ``None`` for all else."""
    # Only pandas' own conversion keeps the nanoseconds of its subclasses.
    if isinstance(value, dt.date | dt.timedelta) and hasattr(value, "to_numpy"):
        value = value.to_numpy()
    if isinstance(value, np.datetime64 | np.timedelta64):
        dated = isinstance(value, np.datetime64)
        if dated and tick(value.dtype) is None:
            value = value.astype("datetime64[D]")
        unit = tick(value.dtype)
        if unit is None or np.isnat(value):
            return None
        return int(value.astype(np.int64)) * unit, "date" if dated else "duration"
    kind: Kind
    if isinstance(value, dt.datetime):
        span = value.replace(tzinfo=None) - _EPOCH - (value.utcoffset() or dt.timedelta())
        kind = "date"
    elif isinstance(value, dt.date):
        span, kind = value - _EPOCH.date(), "date"
    elif isinstance(value, dt.time):
        span, kind = dt.datetime.combine(_EPOCH, value, None) - _EPOCH, "time of day"
    elif isinstance(value, dt.timedelta):
        span, kind = value, "duration"
    else:
        return None
    return Fraction(span // _MICROSECOND, 10**6), kind


def time_zone(declared: dt.tzinfo | str | None) -> dt.tzinfo | None:
    """A column's zone. Arrow and Polars name it, and one that Python does not know is UTC."""
    if not isinstance(declared, str):
        return declared
    try:
        if declared.startswith(("+", "-")):
            return dt.datetime.strptime(declared, "%z").tzinfo
        return ZoneInfo(declared)
    except (KeyError, ValueError, OSError):
        return dt.timezone.utc


def quantity(value: object, name: str) -> tuple[Fraction, Kind]:
    """A public bound or step, and what it measures."""
    if not isinstance(value, TEMPORAL_TYPES):
        return exact_number(value, name), "number"
    measured = seconds(value)
    if measured is None:
        raise ValueError(f"{name} must be a fixed time or length of time, not {value!r}")
    try:
        restore(*measured)
    except OverflowError:
        raise ValueError(f"{name} is past the range of Python's datetime: {value!r}") from None
    return measured


def restore(
    value: Fraction | float, kind: Kind, zone: dt.tzinfo | None = None
) -> float | dt.datetime | dt.timedelta | dt.time:
    """A coordinate as the kind of value it measures, with times to the microsecond."""
    if kind == "number":
        return float(value)
    span = round(value * 10**6) * _MICROSECOND
    if kind == "duration":
        return span
    moment = _EPOCH + span
    if kind == "time of day":
        return moment.time()
    try:
        return moment.replace(tzinfo=dt.timezone.utc).astimezone(zone) if zone else moment
    except OverflowError:
        # Within a day of the calendar's ends, local time may not exist.
        return moment.replace(tzinfo=dt.timezone.utc)
