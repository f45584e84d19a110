"""What a worker does with one bucket of rows. Each step is a function of those rows and the key."""

from collections.abc import Iterator
from dataclasses import dataclass
from fractions import Fraction
from typing import Any

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray
from pyspark.sql import DataFrame

from .._calls.groups.labels import Label, labels_of_rows
from .._calls.groups.looking import Drawer
from .._calls.groups.threads import draw_groups
from .._inputs.tables.keys import Codes
from .._mechanisms.contributions import Unit, bounded_groups, is_complete
from .._mechanisms.groups import Selection
from .._mechanisms.sampling import coins
from .._native.random import Rng
from ._columns import Layout, key_column
from ._jobs import Secret
from ._packing import apply_in_buckets, in_order, pack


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
        return apply_in_buckets(pack(frame, [self.layout.person]), self.bound, frame.schema)

    def bound(self, bucket: int, table: pa.Table) -> pa.Table:
        """``table`` holds every row of its people."""
        table = in_order(table)
        return table.take(self._used(table, self.secret.rng("people", bucket))[0])

    def listed(self, batches: Iterator[pa.RecordBatch]) -> Iterator[pa.RecordBatch]:
        """The rows of the public groups."""
        return (b.filter(self._groups(pa.Table.from_batches([b]))[0] >= 0) for b in batches)

    def select(self, selection: Selection | None, bucket: int, table: pa.Table) -> list[Any]:
        """``table`` holds every bounded row of its groups.

        Only the keys that are kept leave, and their groups' total of people.
        """
        if self.unit is None:
            numbers, labels = self._groups(table)
            members = numbers[is_complete(self._cells(table)) & (numbers >= 0)]
        else:
            # The rows are bounded already, so this only counts each group's people.
            _, members, _, labels = self._used(table, self.secret.rng("members", bucket))
        kept = {
            label: count
            for label, count in zip(labels, np.bincount(members).tolist(), strict=False)
            if count and (not selection or selection.keeps(count, self.secret.rng("key", label)))
        }
        return [(list(kept), sum(kept.values()))]

    def sample(self, rate: Fraction, secret: Secret, bucket: int, table: pa.Table) -> pa.Table:
        """The coordinates of a secret sample of the public groups' rows."""
        drawn = table.filter(coins(len(table), rate, secret.rng("sample", bucket)))
        return drawn.filter(self._groups(drawn)[0] >= 0).select(self.layout.coordinates)

    def draw(self, drawer: Drawer, bucket: int, table: pa.Table) -> list[Any]:
        """``table`` holds every bounded row of its groups. Only released values leave."""
        table = in_order(table)
        used, _, numbers, labels = self._used(table, self.secret.rng("members", bucket))
        starts = np.searchsorted(numbers[used], np.arange(len(labels) + 1)).tolist()
        cells = self.layout.table(table)
        present = [g for g in range(len(labels)) if starts[g] < starts[g + 1]]
        labels, own = (
            [labels[g] for g in present],
            [used[starts[g] : starts[g + 1]] for g in present],
        )
        keys = b"".join(self.secret.key_for("group", label) for label in labels)
        # Spark runs a task on every core already.
        drawn = draw_groups(
            drawer, labels, list(map(len, own)), lambda k: cells.take(own[k]), keys, 1
        )
        return list(zip(labels, drawn, strict=True))

    def _cells(self, table: pa.Table) -> NDArray[np.float64]:
        return self.layout.space.floats(self.layout.table(table))

    def _used(self, table: pa.Table, rng: Rng) -> tuple[Codes, Codes, Codes, list[Label]]:
        """The results of `bounded_groups`, and then those of `labels_of_rows`."""
        cells, (numbers, labels) = self._cells(table), self._groups(table)
        used, members = bounded_groups(cells, numbers, self._people(table), self.unit, rng)
        return used, members, numbers, labels

    def _groups(self, table: pa.Table) -> tuple[Codes, list[Label]]:
        if not self.layout.keys:
            return np.zeros(len(table), np.int64), [()]
        return labels_of_rows([key_column(table[name]) for name in self.layout.keys], self.public)

    def _people(self, table: pa.Table) -> Codes | None:
        return None if self.unit is None else key_column(table[self.layout.person]).codes
