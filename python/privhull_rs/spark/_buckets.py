"""What a worker does with one bucket of rows. Each step is a function of those rows and the key."""

import pickle
from dataclasses import dataclass

import numpy as np
import pyarrow as pa
from pyspark.sql import DataFrame

from .._calls.groups.labels import Label, labels_of_rows
from .._inputs.tables.keys import Codes
from .._mechanisms.contributions import Unit, bounded_groups
from .._mechanisms.groups import GroupPlan
from ._columns import Layout, key_column
from ._jobs import Secret, apply_in_buckets


@dataclass(frozen=True)
class Worker:
    layout: Layout
    secret: Secret
    unit: Unit | None
    public: list[Label] | None = None

    def bounded(self, frame: DataFrame) -> DataFrame:
        """The rows that each person keeps. They are the same however often it is computed."""
        if self.layout.person is None:
            return frame
        return apply_in_buckets(frame, [self.layout.person], self.bound, frame.schema)

    def bound(self, bucket: int, table: pa.Table) -> pa.Table:
        """``table`` holds every row of its people."""
        rows, (numbers, _) = self.layout.rows(table), self._groups(table)
        rng = self.secret.rng("people", bucket)
        return table.take(bounded_groups(rows, numbers, self._people(table), self.unit, rng)[0])

    def draw(self, plan: GroupPlan, bucket: int, table: pa.Table) -> pa.Table:
        """``table`` holds every bounded row of its groups. Only released values leave."""
        rows, (numbers, labels) = self.layout.rows(table), self._groups(table)
        # The rows are bounded already, so this only counts each group's people.
        rng = self.secret.rng("members", bucket)
        used, members = bounded_groups(rows, numbers, self._people(table), self.unit, rng)
        present, people = np.unique(members, return_counts=True)
        pieces = np.split(rows[used], np.searchsorted(numbers[used], present[1:]))
        answers = []
        for group, count, own in zip(present.tolist(), people.tolist(), pieces, strict=False):
            rng = self.secret.rng("group", labels[group])
            if plan.selection is None or plan.selection.keeps(count, rng.split()):
                answers.append(pickle.dumps((labels[group], plan.task.draw(own, rng))))
        return pa.table({"answer": pa.array(answers, pa.binary())})

    def _groups(self, table: pa.Table) -> tuple[Codes, list[Label]]:
        if not self.layout.keys:
            return np.zeros(len(table), np.int64), [()]
        return labels_of_rows([key_column(table[name]) for name in self.layout.keys], self.public)

    def _people(self, table: pa.Table) -> Codes | None:
        return None if self.unit is None else key_column(table[self.layout.person]).codes
