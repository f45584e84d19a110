"""One private point for each group of a Spark frame."""

import pickle
from collections.abc import Callable, Iterable, Mapping
from dataclasses import replace
from fractions import Fraction
from functools import cache, partial
from typing import Any

import numpy as np
import pyarrow as pa
from pyspark.sql import DataFrame

from .._accounting.budget import Accountant
from .._calls.groups.call import draw_groups, pay_for_groups, plan_groups, release_each
from .._calls.groups.frame import POINTS, Frames
from .._calls.groups.labels import Label, key_names
from .._calls.options import Options
from .._calls.pipeline import check
from .._domain.rows import Rows
from .._inputs.arguments import Seed
from .._inputs.bounds import Bounds, Step
from .._inputs.quantities import Number
from .._inputs.tables import Table
from .._methods.groups import KeySelection
from .._privacy import PrivacyFilter
from .._privacy.people import Unit
from ._buckets import Worker
from ._columns import read_source, to_frame
from ._jobs import binary_type, check_workers, map_batches, run
from ._packing import apply_in_buckets, check_large_types, pack
from ._rows import WorkerRows


def median_by(
    data: DataFrame,
    by: str | list[str],
    epsilon: Number | None = None,
    bounds: Bounds | None = None,
    *,
    groups: Iterable[Any] | None = None,
    delta: Number = 0.0,
    step: Step = None,
    method: str = "auto",
    risk: Number | None = None,
    privacy_unit: str | None = None,
    rows_per_unit: int = 1,
    groups_per_unit: int = 1,
    depth_confidence: Number | None = None,
    seed: Seed = None,
    budget: Accountant | None = None,
    rho: Number | None = None,
    label: str | None = None,
    near: Bounds | None = None,
    near_by: Mapping[Any, Bounds] | None = None,
    pooled: bool = True,
    confidence: Number | None = None,
    population: bool = False,
) -> DataFrame:
    """Release a differentially private centre for each group of a Spark frame.

    The arguments, the guarantee and the result's columns are those of `privhull_rs.median_by`.
    The workers draw the points, so each group must fit in the memory of one.

    Returns:
        A Spark frame of the released values. The call is not lazy: it runs its jobs at once, and no
        action on the result draws again.

    Raises:
        RuntimeError: Spark failed. The message says whether the budget is spent.
    """
    options = Options(
        call="spark.median_by", neighbours="add_remove", epsilon=epsilon, rho=rho, bounds=bounds,
        step=step, near=near, risk=risk, privacy_unit=privacy_unit, rows_per_unit=rows_per_unit,
        confidence=confidence, population=population, delta=delta, method=method,
        depth_confidence=depth_confidence, groups=groups, groups_per_unit=groups_per_unit,
        near_by=near_by, pooled=pooled, seed=seed, budget=budget, label=label,
    )  # fmt: skip
    return frame_by(data, by, options, POINTS)


def frame_by(data: DataFrame, by: str | list[str], options: Options, frames: Frames) -> DataFrame:
    """The whole of a grouped call on Spark."""
    groups, pooled = options.groups, options.pooled
    source = read_source(data, key_names(by), check(options))
    call, layout = source.call, source.layout
    frames.check_names(call, key_names(by))
    public = None if groups is None else source.labels(groups)
    grouping = plan_groups(call, public, partial(source.labels, argument="near_by"))
    check_workers(data.sparkSession)
    check_large_types(data)
    privacy, selection = pay_for_groups(call, key_names(by), public is not None)

    worker = Worker(layout, privacy.secret(), call.goal, call.unit, public)
    packed = pack(worker.bounded(source.frame), layout.keys)
    try:
        # Only the draws read the buckets if the keys are public and nothing is pooled from them.
        if public is None or (pooled and call.unit is None):
            run(packed.persist)
        census = cache(partial(_census, packed, worker, selection))
        labels = census()[0] if public is None else public
        worker = replace(worker, public=labels)

        def one_row_each() -> Rows:
            if call.unit is None:
                return _PackedRows(packed, source.frame, worker, census()[1])
            # Each person's row is chosen as if the groups were all one.
            once = Worker(replace(layout, keys=[]), privacy.secret(), call.goal, Unit(None))
            ones = once.bounded(map_batches(source.frame, worker.listed))
            return WorkerRows(ones, layout, Rows.most_held)

        mechanism = grouping.mechanism(labels, call.domain, one_row_each, privacy)
        drawn = dict(_collect(packed, partial(worker.draw, mechanism)))
    finally:
        run(packed.unpersist)
    # To skip a listed group that no worker saw would tell that it is empty. So would an error that
    # differs from a worker's.
    empty = [key for key in labels if key not in drawn]
    no_rows = Table((), 0), [np.empty(0, np.int32)] * len(empty)
    answers = run(lambda: draw_groups(mechanism, empty, *no_rows), Exception)
    drawn.update(zip(empty, answers, strict=True))
    released = release_each(call, labels, [drawn[key] for key in labels], privacy)
    return to_frame(source, frames.build(call, pa, source.key_types, released), sort=public is None)


def _collect(packed: DataFrame, step: Callable[[int, pa.Table], list[Any]]) -> list[Any]:
    """What ``step`` releases from the buckets of groups."""
    binary = binary_type(packed)

    def pickled(bucket: int, table: pa.Table) -> pa.Table:
        return pa.table({"answers": pa.array([pickle.dumps(step(bucket, table))], binary)})

    rows = run(apply_in_buckets(packed, pickled, "answers binary").collect)
    return [answer for row in rows for answer in pickle.loads(row.answers)]


def _census(
    packed: DataFrame, worker: Worker, selection: KeySelection | None
) -> tuple[list[Label], int]:
    """The keys that are kept, and their groups' total of people."""
    parts = _collect(packed, partial(worker.select, selection))
    return sorted(label for labels, _ in parts for label in labels), sum(n for _, n in parts)


class _PackedRows(Rows):
    """The ``count`` rows of the worker's groups, read from their buckets to save a pass."""

    def __init__(self, packed: DataFrame, frame: DataFrame, worker: Worker, count: int) -> None:
        self._packed, self._worker, self._count = packed, worker, count
        self._schema = frame.select(*worker.layout.coordinates).schema

    def sizes(self) -> tuple[int, int]:
        """Pooling takes each column's own cells, so it counts all rows alike."""
        return self._count, 0

    def sample(self, rate: Fraction, privacy: PrivacyFilter) -> Table:
        step = partial(self._worker.sample, rate, privacy.secret())
        drawn = apply_in_buckets(self._packed, step, self._schema)
        return self._worker.layout.table(run(drawn.toArrow))
