"""Bounds what each person contributes. Which of a person's rows stay depends on no one else."""

import hashlib
from collections.abc import Hashable
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from .._native.random import Rng
from .request import GridRows

_Integers = NDArray[np.int64]


@dataclass(frozen=True)
class Unit:
    """The column that says whose each row is, and how much of each person is used."""

    column: Hashable
    rows: int
    groups: int

    @property
    def once(self) -> "Unit":
        return Unit(self.column, 1, 1)


def random_words(count: int, rng: Rng) -> NDArray[np.uint64]:
    """Independent uniform words, stretched from ``rng`` by SHAKE-256."""
    key = rng.below(1 << 256).to_bytes(32, "little")
    return np.frombuffer(hashlib.shake_256(key).digest(8 * count), "<u8")


def is_complete(rows: GridRows) -> NDArray[np.bool_]:
    # Column by column is several times faster than a reduction along short rows.
    return np.asarray(~np.any([np.isnan(column) for column in rows.T], axis=0))


def _random_few(owners: _Integers, most: int, rng: Rng) -> NDArray[np.bool_]:
    """Marks ``most`` of each owner's items, chosen uniformly, or all if there are no more."""
    keep = np.bincount(owners)[owners] <= min(most, len(owners))
    crowded = np.flatnonzero(~keep)
    order = crowded[np.lexsort((random_words(len(crowded), rng), owners[crowded]))]
    ranks = np.arange(len(order)) - np.searchsorted(owners[order], owners[order])
    keep[order[ranks < min(most, len(owners))]] = True
    return keep


def bound_contributions(
    people: _Integers, groups: _Integers, unit: Unit, rng: Rng
) -> tuple[NDArray[np.bool_], _Integers]:
    """Which rows stay, and the group of each (person, group) pair that stays.

    ``people`` and ``groups`` number each row's person and group from 0.
    """
    width = int(groups.max(initial=0)) + 1
    pairs, pair_of_row = np.unique(people * width + groups, return_inverse=True)
    kept_pairs = _random_few(pairs // width, unit.groups, rng)
    kept_rows = kept_pairs[pair_of_row] & _random_few(pair_of_row, unit.rows, rng)
    return kept_rows, pairs[kept_pairs] % width


def bounded_rows(rows: GridRows, people: _Integers, unit: Unit, rng: Rng) -> _Integers:
    """Picks at most ``unit.rows`` complete rows of each person, and none that has no person."""
    usable = np.flatnonzero(is_complete(rows) & (people >= 0))
    return usable[_random_few(people[usable], unit.rows, rng)]


def bounded_groups(
    rows: GridRows, groups: _Integers, people: _Integers | None, unit: Unit | None, rng: Rng
) -> tuple[_Integers, _Integers]:
    """The rows that are used, by rising group, and each group once for every person in it."""
    used = np.flatnonzero(is_complete(rows) & (groups >= 0))
    members = groups[used]
    if unit is not None:
        assert people is not None
        used = used[people[used] >= 0]
        kept, members = bound_contributions(people[used], groups[used], unit, rng)
        used = used[kept]
    # NumPy sorts short integers by radix, several times faster.
    numbers = groups[used].astype(np.min_scalar_type(groups.max(initial=0)))
    return used[np.argsort(numbers, kind="stable")], members
