"""Sums over every row of a frame, added up on the workers. docs/proofs/spark.md has the proof."""

import pickle
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from functools import reduce

import numpy as np
import pyarrow as pa
from pyspark.sql import DataFrame

from .._inputs.grid import Grid
from .._mechanisms.isotropic.frame import Frame
from .._mechanisms.isotropic.passes import Sums, Window, sums_of
from .._mechanisms.request import GridRows
from ._columns import Layout
from ._jobs import map_batches, run

_SCHEMA = pa.schema([("sums", pa.binary())])


class WorkerSums:
    """A `Summer`. From its first call to `close`, Spark keeps the rows for the next pass."""

    def __init__(self, rows: DataFrame, layout: Layout, grid: Grid) -> None:
        self._rows, self._layout, self._grid, self._kept = rows, layout, grid, False

    def __call__(self, frame: Frame, window: Window, second: bool) -> Sums:
        # A cache that the user made of the same rows is theirs to drop.
        if not self._kept and not self._is_cached():
            self._rows, self._kept = self._rows.persist(), True
        step = _Pass(self._layout, self._grid, frame, window, second)
        parts = run(map_batches(self._rows, step.over_partition, "sums binary").collect)
        return step.total(pickle.loads(part.sums) for part in parts)

    def _is_cached(self) -> bool:
        level = self._rows.storageLevel
        return bool(level.useMemory or level.useDisk)

    def close(self) -> None:
        if self._kept:
            self._rows.unpersist()


@dataclass(frozen=True)
class _Pass:
    """All that a worker is sent. It is public or has been released."""

    layout: Layout
    grid: Grid
    frame: Frame
    window: Window
    second: bool

    def over_partition(self, batches: Iterable[pa.RecordBatch]) -> Iterator[pa.RecordBatch]:
        tables = (self.layout.table(pa.Table.from_batches([batch])) for batch in batches)
        total = self.total(self._sums(self.grid.rows(table)) for table in tables)
        yield pa.RecordBatch.from_pydict({"sums": [pickle.dumps(total)]}, _SCHEMA)

    def total(self, parts: Iterable[Sums]) -> Sums:
        return reduce(Sums.plus, parts, self._sums(np.empty((0, len(self.grid.axes)))))

    def _sums(self, rows: GridRows) -> Sums:
        return sums_of(rows, self.frame, self.window, self.second)
