"""The forms that `bounds` and `step` may take, as one entry for each column."""

import numbers
from collections.abc import Hashable, Mapping, Sequence
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from .quantities import Number, Temporal
from .tables import label

Bounds: TypeAlias = Sequence[Any] | Mapping[Any, Any] | NDArray[Any]
Step: TypeAlias = Number | Temporal | Sequence[Any] | Mapping[Any, Any] | NDArray[Any] | None
Names: TypeAlias = tuple[Hashable, ...] | None


def _is_sequence(value: object) -> bool:
    if isinstance(value, Sequence):
        return not isinstance(value, str | bytes)
    # A frame is not one: it would yield its column labels.
    dimensions = getattr(value, "ndim", 0)
    return dimensions > 0 if isinstance(value, np.ndarray) else dimensions == 1


def _is_one_pair(bounds: Any) -> bool:
    return _is_sequence(bounds) and len(bounds) == 2 and not any(map(_is_sequence, bounds))


def implied_dimension(bounds: Any, step: Any) -> int:
    """The number of columns of a table that does not say."""
    if isinstance(bounds, Mapping) or (_is_sequence(bounds) and not _is_one_pair(bounds)):
        return max(1, len(bounds))
    return max(1, len(step)) if _is_sequence(step) else 1


def column_bounds(
    bounds: Any, dimension: int, names: Names, argument: str = "bounds"
) -> list[tuple[Any, Any] | None]:
    """Each column's pair, or ``None`` where it has none. A guess takes the same forms."""
    if bounds is None:
        return [None] * dimension
    if not (isinstance(bounds, Mapping) or _is_sequence(bounds)):
        raise TypeError(
            f"{argument} must be one (low, high), a list of one pair per column, or a dict of "
            f"pairs, not {type(bounds).__name__}. They are public: do not take them from the data"
        )
    if _is_one_pair(bounds):
        return [tuple(bounds)] * dimension
    if isinstance(bounds, tuple) and len(bounds) == 2 and all(map(_is_sequence, bounds)):
        first, second = ([_shown(value) for value in part] for part in bounds)
        forms = f"{list(zip(first, second, strict=False))} if it is (lows, highs)"
        if len(first) == len(second) == 2:
            forms = f"{[tuple(first), tuple(second)]} if it is one pair per column, or {forms}"
        raise ValueError(
            f"{argument} is a tuple of two sequences, which can be read two ways. "
            f"Pass a list of one (low, high) per column: {forms}"
        )
    pairs = _by_column(bounds, argument, dimension, names)
    for j, pair in enumerate(pairs):
        if pair is not None and not _is_one_pair(pair):
            raise ValueError(
                f"{pair_name(argument, label(names, j))} must be (low, high), not {pair!r}"
            )
    return [None if pair is None else tuple(pair) for pair in pairs]


def pair_name(argument: str, where: str) -> str:
    """One column's pair, as error messages call it."""
    return (
        f"the bounds of {where}" if argument == "bounds" else f"the ends of {argument} for {where}"
    )


def _shown(value: object) -> object:
    return value.item() if isinstance(value, np.number) else value


def per_column(value: Any, argument: str, dimension: int, names: Names) -> list[Any]:
    """An argument that is one value for all columns, a list or a dict, as a list."""
    if isinstance(value, Mapping) or _is_sequence(value):
        return _by_column(value, argument, dimension, names)
    return [value] * dimension


def _by_column(entries: Any, argument: str, dimension: int, names: Names) -> list[Any]:
    """The entries of a list, or of a dict by name or index. A dict may leave some out."""
    if not isinstance(entries, Mapping):
        if len(entries) != dimension:
            short = len(entries) < dimension
            fault = f"{label(names, len(entries))} has none" if short else "there is no column "
            raise ValueError(
                f"{argument} has {len(entries)} entries for {dimension} columns: "
                f"{fault}{'' if short else dimension}"
            )
        return list(entries)
    found: dict[int, Any] = {}
    for key, entry in entries.items():
        if names is not None and key in names:
            j = names.index(key)
        elif isinstance(key, numbers.Integral) and 0 <= int(key) < dimension:
            j = int(key)
        else:
            known = list(names or range(dimension))
            raise ValueError(f"{argument} names column {key!r}, but the columns are {known}")
        if j in found:
            raise ValueError(f"{argument} names {label(names, j)} twice")
        found[j] = entry
    return [found.get(j) for j in range(dimension)]
