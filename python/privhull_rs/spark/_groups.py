"""One private point for each group of a Spark frame."""

import pickle
from collections.abc import Callable, Iterable, Mapping
from dataclasses import replace
from fractions import Fraction
from functools import partial
from typing import Any

import pyarrow as pa
from pyspark.sql import DataFrame

from .._accounting.budget import Accountant
from .._calls.groups.frame import build_frame, check_names
from .._calls.groups.labels import key_names
from .._calls.groups.looking import Looking, check_grouped
from .._calls.survey import TableSampler
from .._inputs.arguments import Seed
from .._inputs.bounds import Bounds, Step
from .._inputs.quantities import Number
from .._inputs.tables import Table
from .._mechanisms.groups import plan_groups
from .._native.random import Rng
from ._buckets import Worker
from ._columns import read_source, to_frame
from ._jobs import Secret, apply_in_buckets, check_workers, map_batches, run, sample_frame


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
    rng = call.pay()

    worker = Worker(layout, Secret.draw(rng), call.unit, public)
    frame, labels = worker.bounded(source.frame), public or []
    if plan.selection is not None:
        labels = sorted(_collect(frame, worker, partial(worker.select, plan.selection)))
    worker = replace(worker, public=labels)
    drawer = looking.drawer(plan, labels, partial(_pool, source.frame, worker, rng), rng)
    drawn = dict(_collect(frame, worker, partial(worker.draw, drawer)))
    released = []
    for key in labels:
        # To skip a listed group that no worker saw would tell that it is empty.
        own = drawn.get(key) or drawer.draw(key, Table((), 0), rng)
        released.append((key, bound.release(own, chose_keys=public is None)))
    return to_frame(source, build_frame(bound, pa, source.key_types, released), sort=public is None)


def _collect(
    frame: DataFrame, worker: Worker, step: Callable[[int, pa.Table], pa.Table]
) -> list[Any]:
    """What ``step`` releases from the buckets of groups."""
    # With this setting, Spark takes no other kind of bytes from a worker.
    large = frame.sparkSession.conf.get("spark.sql.execution.arrow.useLargeVarTypes", "false")
    schema = pa.schema(
        {"answer": pa.large_binary() if str(large).lower() == "true" else pa.binary()}
    )
    answers = apply_in_buckets(
        frame, worker.layout.keys, lambda *bucket: step(*bucket).cast(schema), "answer binary"
    )
    return [pickle.loads(row.answer) for row in run(answers.collect)]


def _pool(frame: DataFrame, worker: Worker, rng: Rng) -> tuple[int, TableSampler]:
    """One row of each person in the worker's groups, chosen as if they were all one group."""
    layout = replace(worker.layout, keys=[])
    once = Worker(layout, Secret.draw(rng), worker.unit and worker.unit.once)
    ones = once.bounded(map_batches(frame, worker.listed)).select(*layout.coordinates)

    def sample(rate: Fraction) -> Table:
        return layout.table(run(sample_frame(ones, rate, Secret.draw(rng)).toArrow))

    return run(ones.count), sample
