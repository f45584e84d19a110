"""Limits what each person contributes. Which of a person's rows stay depends on no one else."""

from collections.abc import Hashable
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .coins import Coins

_Integers = NDArray[np.signedinteger[Any]]


@dataclass(frozen=True)
class Unit:
    """The column that says whose each row is, and the most rows and groups of one person."""

    column: Hashable
    rows: int = 1
    groups: int = 1


def limit_people(
    people: _Integers, groups: _Integers, useful: NDArray[np.bool_], unit: Unit, coins: Coins
) -> tuple[_Integers, _Integers]:
    """The rows that stay, and each group's number once for every person who stays in it.

    ``people`` and ``groups`` number each row's person and group from 0. A row with -1 in either
    does not stay. A person's ``useful`` rows, and the groups that have one, are chosen first.
    """
    usable = np.flatnonzero((people >= 0) & (groups >= 0))
    width = int(groups.max(initial=0)) + 1
    wide = people[usable].astype(np.int64)
    pairs, pair_of_row = np.unique(wide * width + groups[usable], return_inverse=True)
    useful_pairs = np.bincount(pair_of_row, useful[usable], len(pairs)) > 0
    kept_pairs = _random_few(pairs // width, useful_pairs, unit.groups, coins)
    kept_rows = kept_pairs[pair_of_row] & _random_few(pair_of_row, useful[usable], unit.rows, coins)
    return usable[kept_rows], pairs[kept_pairs] % width


def _random_few(
    owners: _Integers, first: NDArray[np.bool_], most: int, coins: Coins
) -> NDArray[np.bool_]:
    """Marks ``most`` of each owner's items, or all if there are no more: those that are
    ``first`` before the others, and otherwise uniformly."""
    keep = np.bincount(owners)[owners] <= min(most, len(owners))
    crowded = np.flatnonzero(~keep)
    order = crowded[np.lexsort((coins.words(len(crowded)), ~first[crowded], owners[crowded]))]
    ranks = np.arange(len(order)) - np.searchsorted(owners[order], owners[order])
    keep[order[ranks < min(most, len(owners))]] = True
    return keep
