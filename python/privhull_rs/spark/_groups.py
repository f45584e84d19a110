"""One private point for each group of a Spark frame."""

import pickle
from collections.abc import Callable, Iterable, Mapping
from dataclasses import replace
from fractions import Fraction
from functools import cache, partial
from typing import Any

import pyarrow as pa
from pyspark.sql import DataFrame

from .._accounting.budget import Accountant
from .._calls.groups.frame import build_frame, check_names, release_each
from .._calls.groups.labels import Label, key_names
from .._calls.groups.looking import Looking, check_grouped
from .._calls.groups.threads import draw_groups
from .._calls.survey import TableSampler
from .._inputs.arguments import Seed
from .._inputs.bounds import Bounds, Step
from .._inputs.quantities import Number
from .._inputs.tables import Table
from .._mechanisms.groups import Selection, plan_groups
from .._native.random import Rng
from ._buckets import Worker
from ._columns import read_source, to_frame
from ._jobs import Secret, binary_type, check_workers, map_batches, run, sample_frame
from ._packing import apply_in_buckets, check_large_types, pack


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
    given = dict(locals())
    call = check_grouped(given, "data", "by", "groups", call="spark.median_by")
    source = read_source(data, key_names(by), call)
    bound, layout = source.call, source.layout
    check_names(bound, key_names(by))
    public = None if groups is None else source.labels(groups)
    looking = Looking.of(bound, given, partial(source.labels, argument="near_by"))
    plan = plan_groups(bound.request, call.unit, None if public is None else len(public))
    check_workers(data.sparkSession)
    check_large_types(data)
    rng = call.pay()

    worker = Worker(layout, Secret.draw(rng), call.unit, public)
    packed = pack(worker.bounded(source.frame), layout.keys)
    try:
        # Only the draws read the buckets if the keys are public and nothing is pooled from them.
        if public is None or (pooled and call.unit is None):
            run(packed.persist)
        census = cache(partial(_census, packed, worker, plan.selection))
        labels = census()[0] if public is None else public
        worker = replace(worker, public=labels)

        def pool() -> tuple[int, TableSampler]:
            if call.unit is not None:
                return _pool_people(source.frame, worker, rng)
            return census()[1], partial(_sample, packed, source.frame, worker, rng)

        drawer = looking.drawer(plan, labels, pool, rng)
        drawn = dict(_collect(packed, partial(worker.draw, drawer)))
    finally:
        run(packed.unpersist)
    # To skip a listed group that no worker saw would tell that it is empty.
    empty = [label for label in labels if label not in drawn]
    unseen = draw_groups(
        drawer, empty, [0] * len(empty), lambda _: Table((), 0), rng.keys(len(empty))
    )
    drawn.update(zip(empty, unseen, strict=True))
    released = release_each(
        bound, labels, [drawn[key] for key in labels], chose_keys=public is None
    )
    return to_frame(source, build_frame(bound, pa, source.key_types, released), sort=public is None)


def _collect(packed: DataFrame, step: Callable[[int, pa.Table], list[Any]]) -> list[Any]:
    """What ``step`` releases from the buckets of groups."""
    binary = binary_type(packed)

    def pickled(bucket: int, table: pa.Table) -> pa.Table:
        return pa.table({"answers": pa.array([pickle.dumps(step(bucket, table))], binary)})

    rows = run(apply_in_buckets(packed, pickled, "answers binary").collect)
    return [answer for row in rows for answer in pickle.loads(row.answers)]


def _census(
    packed: DataFrame, worker: Worker, selection: Selection | None
) -> tuple[list[Label], int]:
    """The keys that are kept, and their groups' total of people."""
    parts = _collect(packed, partial(worker.select, selection))
    return sorted(label for labels, _ in parts for label in labels), sum(n for _, n in parts)


def _sample(packed: DataFrame, frame: DataFrame, worker: Worker, rng: Rng, rate: Fraction) -> Table:
    step = partial(worker.sample, rate, Secret.draw(rng))
    schema = frame.select(*worker.layout.coordinates).schema
    return worker.layout.table(run(apply_in_buckets(packed, step, schema).toArrow))


def _pool_people(frame: DataFrame, worker: Worker, rng: Rng) -> tuple[int, TableSampler]:
    """One row of each person in the worker's groups, chosen as if they were all one group."""
    layout = replace(worker.layout, keys=[])
    once = Worker(layout, Secret.draw(rng), worker.unit and worker.unit.once)
    ones = once.bounded(map_batches(frame, worker.listed)).select(*layout.coordinates)

    def sample(rate: Fraction) -> Table:
        return layout.table(run(sample_frame(ones, rate, Secret.draw(rng)).toArrow))

    return run(ones.count), sample
