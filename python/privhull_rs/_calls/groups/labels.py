"""Which group each row is in. A group's label has one key for each column of ``by``."""

from collections.abc import Hashable, Iterable, Mapping, Sequence, Set
from functools import partial
from typing import Any, TypeAlias

import numpy as np

from ..._inputs.tables.keys import Codes, Key, KeyColumn, KeyType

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
    present = np.flatnonzero(np.all([column.codes >= 0 for column in columns], axis=0))
    codes = columns[0].codes[present]
    for column in columns[1:]:
        _, codes = np.unique(
            codes * len(column.values) + column.codes[present], return_inverse=True
        )
    example = np.full(int(codes.max(initial=-1)) + 1, -1)
    example[codes] = present
    occurring = np.flatnonzero(example >= 0)
    keys = (column.keys(column.codes[example[occurring]]) for column in columns)
    found: list[Label] = list(zip(*keys, strict=True))
    labels = sorted(found) if public is None else public
    places = {label: place for place, label in enumerate(labels)}
    ranks = np.empty(len(example), np.int64)
    ranks[occurring] = [places.get(label, -1) for label in found]
    numbers = np.full(len(columns[0].codes), -1, np.int64)
    numbers[present] = ranks[codes]
    return numbers, labels
