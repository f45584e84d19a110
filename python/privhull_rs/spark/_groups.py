"""One private point for each group of a Spark frame."""

import pickle
from collections.abc import Iterable
from functools import partial
from typing import Any

import numpy as np
import pyarrow as pa
from pyspark.sql import DataFrame

from .._accounting.budget import Accountant
from .._calls.groups.frame import build_frame, check_names
from .._calls.groups.labels import Label, key_names
from .._calls.pipeline import check
from .._inputs.arguments import Seed
from .._inputs.bounds import Bounds, Step
from .._inputs.quantities import Number
from .._mechanisms.groups import GroupPlan, plan_groups
from .._mechanisms.task import Answer
from ._buckets import Worker
from ._columns import read_source, to_frame
from ._jobs import Secret, apply_in_buckets, check_workers, run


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
    risk: Number = 0.01,
    privacy_unit: str | None = None,
    rows_per_unit: int = 1,
    groups_per_unit: int = 1,
    depth_confidence: Number | None = None,
    seed: Seed = None,
    budget: Accountant | None = None,
    rho: Number | None = None,
    label: str | None = None,
) -> DataFrame:
    """Release a differentially private centre for each group of a Spark frame.

    The arguments, the guarantee and the result's columns are those of `privhull_rs.median_by`.
    The workers draw the points, so each group must fit in the memory of one.

    Returns:
        A Spark frame of the released values. The call is not lazy: it runs the job once, and no
        action on the result draws again.

    Raises:
        RuntimeError: Spark failed. The message says whether the budget is spent.
    """
    call = check(
        locals(),
        "data",
        "by",
        "groups",
        neighbours="add_remove",
        membership=False,
        call="spark.median_by",
    )
    source = read_source(data, key_names(by), call)
    bound = source.call
    check_names(bound, key_names(by))
    public = None if groups is None else source.labels(groups)
    plan = plan_groups(bound.request, call.unit, None if public is None else len(public))
    check_workers(data.sparkSession)
    worker = Worker(source.layout, Secret.draw(call.pay()), call.unit, public)

    answers = _draw(source.frame, worker, plan)
    released = [(key, bound.release(answers[key], chose_keys=public is None)) for key in answers]
    return to_frame(source, build_frame(bound, pa, source.key_types, released), sort=public is None)


def _draw(frame: DataFrame, worker: Worker, plan: GroupPlan) -> dict[Label, Answer]:
    """The call's one action."""
    step = partial(worker.draw, plan)
    drawn = apply_in_buckets(worker.bounded(frame), worker.layout.keys, step, "answer binary")
    answers: dict[Label, Answer] = dict(pickle.loads(row.answer) for row in run(drawn.collect))
    if worker.public is None:
        return answers
    # To skip a listed group that no worker saw would tell that it is empty.
    nothing = np.empty((0, len(worker.layout.coordinates)))
    return {
        label: answers.get(label) or plan.task.draw(nothing, worker.secret.rng("group", label))
        for label in worker.public
    }
