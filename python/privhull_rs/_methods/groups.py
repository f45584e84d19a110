"""The steps of a grouped call: choose the keys, pool the groups, and give each its own filter.

docs/proofs/groups.md has the proofs.
"""

from collections.abc import Callable, Hashable, Mapping, Sequence
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import cached_property

import numpy as np

from .._domain import policy
from .._domain.domain import Domain
from .._domain.estimate import pool, pool_shapes
from .._domain.rows import Rows
from .._inputs.space import Box, Space
from .._inputs.tables import Table
from .._inputs.tables.keys import Codes
from .._native.keys import tally
from .._privacy import Allowance, Coins, Partition, PrivacyFilter
from .._privacy.people import Unit, limit_people
from .answer import Answer
from .goal import Goal
from .tiny_groups import rows_refused


@dataclass(frozen=True)
class KeySelection:
    """Releases a key if a noisy count of its people passes a threshold. It travels to Spark."""

    partition: Partition

    @classmethod
    def paid(cls, privacy: PrivacyFilter, unit: Unit) -> "KeySelection":
        # The keys are not known yet, so a person's groups may all be there.
        return cls(privacy.share(policy.KEYS_SHARE).partition("keys", unit.groups, unit.groups))

    @cached_property
    def _threshold(self) -> int:
        return key_threshold(self.partition.allowance)

    def keeps(self, key: Hashable, people: int) -> bool:
        """``people`` hold the key, after each was limited. A key that none holds is never kept."""
        noisy = self.partition.filter_for(key).noisy_count("keys", Fraction(1), people)
        return people > 0 and noisy > self._threshold

    def among(self, keys: Sequence[Hashable], members: Codes) -> list[int]:
        """The places of the keys that are kept. ``members`` is from `limit_rows`."""
        counts = count_members(members, len(keys))
        return [g for g, key in enumerate(keys) if self.keeps(key, counts[g])]


def count_members(members: Codes, groups: int) -> list[int]:
    """Each group's people. ``members`` is from `limit_rows`."""
    counts: list[int] = tally(np.ascontiguousarray(members, np.int32), groups).tolist()
    return counts


def key_threshold(for_key: Allowance) -> int:
    """The noisy count of a lone person exceeds this with probability at most the δ."""
    return 1 + for_key.cost.margin(for_key.delta)


@dataclass(frozen=True)
class Grouping:
    """The checked arguments of a grouped call that steer its private steps."""

    unit: Unit
    near_by: Mapping[Hashable, Box]
    pooled: bool
    # Whether the risk is for each group, as one that the user gives is, or for the whole table.
    risk_is_each: bool
    goal: Goal

    def pools(self, domain: Domain, keys: Sequence[Hashable]) -> bool:
        """Other groups have little to add to bounds and a full guess for every key."""
        if self.goal.levels:
            return self.pooled and len(keys) > (0 if self.goal.sketches else 1)
        told = domain.space.is_bounded and all(all(self.near_by.get(k, [None])) for k in keys)
        return self.pooled and len(keys) > 1 and not told

    def for_each_group(self, rest: Allowance, groups: int) -> Allowance:
        """What `GroupMechanism.filter_for` gives, if the keys and the pooling leave ``rest``."""
        each = rest.for_each_group(groups, self.unit.groups).for_each_row(self.unit.rows)
        return replace(each, risk=rest.risk) if self.risk_is_each else each

    def mechanism(
        self,
        keys: Sequence[Hashable],
        domain: Domain,
        one_row_each: Callable[[], Rows],
        privacy: PrivacyFilter,
    ) -> "GroupMechanism":
        """Spends all that is left. ``keys`` are public or have been released, and
        ``one_row_each`` gives one row of each person who is in any of their groups."""
        if self.pools(domain, keys) and self.goal.levels:
            domain = pool_shapes(one_row_each(), domain, privacy.share(privacy.left))
        elif self.pools(domain, keys):
            domain = pool(one_row_each(), domain, privacy.share(policy.POOL_SHARE * privacy.left))
        partition = privacy.partition("groups", len(keys), self.unit.groups)
        if self.risk_is_each:
            partition = replace(
                partition, allowance=replace(partition.allowance, risk=privacy.risk)
            )
        return GroupMechanism(domain, self, partition.for_each_row(self.unit.rows), len(keys))


@dataclass(frozen=True)
class GroupMechanism:
    """What the steps on each group start from. It is paid for, and travels to Spark."""

    domain: Domain
    grouping: Grouping
    # For one row of a group whose people have been limited.
    partition: Partition
    groups: int

    def domain_for(self, key: Hashable) -> Domain:
        return self.domain.with_guess(self.grouping.near_by.get(key))

    def filter_for(self, key: Hashable) -> PrivacyFilter:
        return self.partition.filter_for(key)

    @cached_property
    def refusal(self) -> Answer:
        """The same for every group: what its steps found on the way is not released."""
        return Answer(None, self.grouping.goal.method.name, self.domain.grid)

    def will_refuse(self, key: Hashable, rows: int) -> bool:
        """True only if this group's steps would end in a refusal, on any table of so many rows."""
        most = self._rows_refused
        return rows <= most[-1] and rows <= most[self.partition.least_ticket(key).bit_length()]

    @cached_property
    def _rows_refused(self) -> list[int]:
        return rows_refused(self.grouping.goal, self.domain.dimension, self.partition.allowance)


def limit_rows(
    table: Table,
    groups: Codes,
    people: Codes | None,
    space: Space,
    goal: Goal,
    unit: Unit | None,
    coins: Coins,
) -> tuple[Codes, Codes]:
    """Each row's group, and each group's number once for every person who stays in it. In both, -1
    is for one that does not stay. The rows that the goal can use are preferred."""
    if people is None or unit is None:
        return groups, groups  # Each row is a person.
    missing = np.isnan(space.floats(table))
    useless = missing.all(axis=1) if goal.is_by_column(len(space.extents)) else missing.any(axis=1)
    used, members = limit_people(people, groups, np.asarray(~useless), unit, coins)
    limited = np.full_like(groups, -1)
    limited[used] = groups[used]
    return limited, members
