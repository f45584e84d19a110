"""Which group each row is in. A group's label has one key for each column of ``by``."""

from collections.abc import Hashable, Iterable, Mapping, Sequence, Set
from functools import partial
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from ..._inputs.tables.keys import Codes, Key, KeyColumn, KeyType
from ..._inputs.tables.storage import distinct
from ..._native.keys import renumber, tally

Label: TypeAlias = tuple[Key, ...]

_SEVERAL = (tuple, list, np.ndarray)


def key_names(by: object) -> list[Any]:
    if isinstance(by, list) and not by:
        raise ValueError("by must name at least one column")
    return by if isinstance(by, list) else [by]


def public_labels(groups: Any, by: Sequence[Hashable], types: Sequence[KeyType]) -> list[Label]:
    """The user's list of groups, in its order. One that could match no row is an error."""
    if isinstance(groups, str | bytes | Mapping) or not isinstance(groups, Iterable):
        raise TypeError(f"groups must be a list of keys, not {type(groups).__name__}")
    if hasattr(groups, "columns"):
        raise TypeError("groups must be a list of keys or of tuples of keys, not a frame")
    listed = groups.to_pylist() if hasattr(groups, "to_pylist") else groups
    labels = read_labels(listed, by, types, "groups")
    if not labels:
        raise ValueError("groups is empty; list at least one key")
    return sorted(labels) if isinstance(groups, Set) else labels


def read_labels(
    groups: Iterable[Any], by: Sequence[Hashable], types: Sequence[KeyType], argument: str
) -> list[Label]:
    labels: dict[Label, None] = {}
    read = partial(_public_key, argument)
    for group in groups:
        cells = list(group) if isinstance(group, _SEVERAL) else [group]
        if len(cells) != len(by):
            raise ValueError(f"each group needs one key for each of {list(by)}, unlike {group!r}")
        label = tuple(map(read, cells, by, types))
        if label in labels:
            raise ValueError(f"{argument} lists {group!r} twice")
        labels[label] = None
    return list(labels)


def _public_key(argument: str, cell: object, name: Hashable, declared: KeyType) -> Key:
    key = declared.listed(cell)
    if key is None:
        raise ValueError(
            f"{argument} holds {cell!r}, but a key must be text, a number, a date or a duration. "
            "Rows with a missing key are ignored; fill it in to make them a group"
        )
    if not declared.holds(key):
        raise ValueError(
            f"{argument} holds {cell!r}, which column {name!r} ({declared}) cannot hold"
        )
    return key


def labels_of_rows(
    columns: Sequence[KeyColumn], public: list[Label] | None
) -> tuple[Codes, list[Label]]:
    """Each row's number in ``public``, or else in the sorted labels that occur; -1 for none."""
    codes, found = _occurring(columns)
    labels = sorted(found.values()) if public is None else public
    places = {label: place for place, label in enumerate(labels)}
    numbers = np.full(max(found, default=-1) + 1, -1, np.int32)
    numbers[list(found)] = [places.get(label, -1) for label in found.values()]
    return renumber(codes, numbers), labels


def _occurring(columns: Sequence[KeyColumn]) -> tuple[NDArray[np.int32], dict[int, Label]]:
    """A code for each row's label, or -1 if a key is missing, and the label of each code."""
    first, *others = columns
    codes = np.ascontiguousarray(first.codes, np.int32)
    used = np.flatnonzero(tally(codes, len(first.values)))
    found: dict[int, Label] = dict(zip(used.tolist(), zip(first.keys(used)), strict=True))
    for column in others:
        width = max(len(column.values), 1)
        pairs = codes.astype(np.int64)
        pairs *= width
        pairs += column.codes
        known, codes = distinct(pairs, (codes < 0) | (column.codes < 0))
        earlier, last = np.divmod(known, width)
        labels = zip(earlier.tolist(), column.keys(last), strict=True)
        found = dict(enumerate((*found[code], key) for code, key in labels))
    return codes, found
