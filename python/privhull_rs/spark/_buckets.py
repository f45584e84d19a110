"""What a worker does with one bucket of rows. Each step is a function of those rows and the key."""

import pickle
from collections.abc import Iterable, Iterator
from dataclasses import dataclass

import numpy as np
import pyarrow as pa
from pyspark.sql import DataFrame

from .._calls.groups.labels import Label, labels_of_rows
from .._calls.groups.looking import Drawer
from .._inputs.tables.keys import Codes
from .._mechanisms.contributions import Unit, bounded_groups
from .._mechanisms.groups import Selection
from .._native.random import Rng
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
        return table.take(self._used(table, self.secret.rng("people", bucket))[0])

    def listed(self, batches: Iterator[pa.RecordBatch]) -> Iterator[pa.RecordBatch]:
        """The rows of the public groups."""
        return (b.filter(self._groups(pa.Table.from_batches([b]))[0] >= 0) for b in batches)

    def select(self, selection: Selection, bucket: int, table: pa.Table) -> pa.Table:
        """``table`` holds every bounded row of its groups. Only the keys that are kept leave."""
        # The rows are bounded already, so this only counts each group's people.
        _, members, _, labels = self._used(table, self.secret.rng("members", bucket))
        counts = np.bincount(members, minlength=len(labels)).tolist()
        return _pickled(
            label
            for label, count in zip(labels, counts, strict=True)
            if selection.keeps(count, self.secret.rng("key", label))
        )

    def draw(self, drawer: Drawer, bucket: int, table: pa.Table) -> pa.Table:
        """``table`` holds every bounded row of its groups. Only released values leave."""
        used, _, numbers, labels = self._used(table, self.secret.rng("members", bucket))
        present, starts = np.unique(numbers[used], return_index=True)
        cells = self.layout.table(table)
        return _pickled(
            (
                labels[g],
                drawer.draw(labels[g], cells.take(own), self.secret.rng("group", labels[g])),
            )
            for g, own in zip(present.tolist(), np.split(used, starts[1:]), strict=False)
        )

    def _used(self, table: pa.Table, rng: Rng) -> tuple[Codes, Codes, Codes, list[Label]]:
        """The results of `bounded_groups`, and then those of `labels_of_rows`."""
        cells = self.layout.space.floats(self.layout.table(table))
        numbers, labels = self._groups(table)
        used, members = bounded_groups(cells, numbers, self._people(table), self.unit, rng)
        return used, members, numbers, labels

    def _groups(self, table: pa.Table) -> tuple[Codes, list[Label]]:
        if not self.layout.keys:
            return np.zeros(len(table), np.int64), [()]
        return labels_of_rows([key_column(table[name]) for name in self.layout.keys], self.public)

    def _people(self, table: pa.Table) -> Codes | None:
        return None if self.unit is None else key_column(table[self.layout.person]).codes


def _pickled(values: Iterable[object]) -> pa.Table:
    return pa.table({"answer": pa.array([pickle.dumps(value) for value in values], pa.binary())})
