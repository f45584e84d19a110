"""What a worker does with one bucket of rows. Each step is a function of those rows and the key."""

from collections.abc import Iterator
from dataclasses import dataclass
from fractions import Fraction
from typing import Any

import numpy as np
import pyarrow as pa
from pyspark.sql import DataFrame

from .._calls.groups.call import draw_groups, rows_of_groups
from .._calls.groups.labels import Label, labels_of_rows
from .._inputs.tables.keys import Codes
from .._methods.goal import Goal
from .._methods.groups import GroupMechanism, KeySelection, count_members, limit_rows
from .._privacy import Secret
from .._privacy.people import Unit
from ._columns import Layout, key_column
from ._packing import apply_in_buckets, in_order, pack


@dataclass(frozen=True)
class Worker:
    layout: Layout
    secret: Secret
    goal: Goal
    unit: Unit | None
    public: list[Label] | None = None

    def bounded(self, frame: DataFrame) -> DataFrame:
        """The rows that each person keeps. They are the same however often it is computed."""
        if self.layout.person is None:
            return frame
        return apply_in_buckets(pack(frame, [self.layout.person]), self.bound, frame.schema)

    def bound(self, bucket: int, table: pa.Table) -> pa.Table:
        """``table`` holds every row of its people."""
        table = in_order(table)
        return table.filter(self._limited(table, self._groups(table)[0], bucket)[0] >= 0)

    def listed(self, batches: Iterator[pa.RecordBatch]) -> Iterator[pa.RecordBatch]:
        """The rows of the public groups."""
        return (b.filter(self._groups(pa.Table.from_batches([b]))[0] >= 0) for b in batches)

    def select(self, selection: KeySelection | None, bucket: int, table: pa.Table) -> list[Any]:
        """``table`` holds every bounded row of its groups.

        Only the keys that are kept leave, and their groups' total of people.
        """
        numbers, labels = self._groups(table)
        # The rows are bounded already, so this only counts each group's people.
        _, members = self._limited(table, numbers, bucket)
        kept = {
            label: count
            for label, count in zip(labels, count_members(members, len(labels)), strict=True)
            if count and (not selection or selection.keeps(label, count))
        }
        return [(list(kept), sum(kept.values()))]

    def sample(self, rate: Fraction, secret: Secret, bucket: int, table: pa.Table) -> pa.Table:
        """The coordinates of a secret sample of the public groups' rows."""
        drawn = table.filter(secret.coins("sample", bucket).sample(len(table), rate))
        return drawn.filter(self._groups(drawn)[0] >= 0).select(self.layout.coordinates)

    def draw(self, mechanism: GroupMechanism, bucket: int, table: pa.Table) -> list[Any]:
        """``table`` holds every bounded row of its groups. Only released values leave."""
        table = in_order(table)
        (numbers, labels), cells = self._groups(table), self.layout.table(table)
        own = rows_of_groups(numbers, len(labels))
        present = {label: rows for label, rows in zip(labels, own, strict=True) if len(rows)}
        answers = draw_groups(mechanism, list(present), cells, list(present.values()))
        return list(zip(present, answers, strict=True))

    def _limited(self, table: pa.Table, numbers: Codes, bucket: int) -> tuple[Codes, Codes]:
        people = None if self.unit is None else key_column(table[self.layout.person]).codes
        cells, coins = self.layout.table(table), self.secret.coins("people", bucket)
        return limit_rows(cells, numbers, people, self.layout.space, self.goal, self.unit, coins)

    def _groups(self, table: pa.Table) -> tuple[Codes, list[Label]]:
        if not self.layout.keys:
            return np.zeros(len(table), np.int64), [()]
        return labels_of_rows([key_column(table[name]) for name in self.layout.keys], self.public)
