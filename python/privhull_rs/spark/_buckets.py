"""What a worker does with one bucket of rows. Each step is a function of those rows and the key."""

import pickle
from dataclasses import dataclass

import numpy as np
import pyarrow as pa
from pyspark.sql import DataFrame

from .._calls.groups.call import contributions
from .._calls.groups.labels import Label, labels_of_rows, renumber
from .._calls.groups.plan import GroupPlan
from .._inputs.tables.keys import Codes
from .._mechanisms.contributions import Unit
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
        numbers, _ = self._groups(table)
        rng = self.secret.rng("people", bucket)
        used, _ = contributions(self.layout.rows(table), numbers, self._people(table), rng)
        return table.take(used)

    def draw(self, plan: GroupPlan, bucket: int, table: pa.Table) -> pa.Table:
        """``table`` holds every bounded row of its groups. Only released values leave."""
        rows, (numbers, labels) = self.layout.rows(table), self._groups(table)
        # The rows are bounded already, so this only counts each group's people.
        rng = self.secret.rng("members", bucket)
        used, members = contributions(rows, numbers, self._people(table), rng)
        used = used[np.argsort(numbers[used], kind="stable")]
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
        numbers, labels = labels_of_rows([key_column(table[name]) for name in self.layout.keys])
        if self.public is None:
            return numbers, labels
        return renumber(numbers, labels, self.public), self.public

    def _people(self, table: pa.Table) -> tuple[Unit, Codes] | None:
        if self.unit is None:
            return None
        return self.unit, key_column(table[self.layout.person]).codes
