"""One private point for each group of a Spark frame."""

import pickle
import warnings
from collections.abc import Hashable, Iterable
from functools import partial
from typing import Any

import numpy as np
import pyarrow as pa
from pyspark.sql import DataFrame

from .._accounting.budget import Accountant
from .._calls.groups.call import no_group_advice
from .._calls.groups.frame import build_frame, check_names
from .._calls.groups.labels import Label
from .._calls.groups.plan import GroupPlan, plan_groups
from .._calls.pipeline import check_confidence, check_terms, check_unit, release_answer
from .._calls.release import RefusalWarning
from .._inputs.bounds import Bounds, Step
from .._inputs.quantities import Number
from .._inputs.seeds import Seed, make_rng
from .._mechanisms.request import Request
from .._mechanisms.task import Answer
from ._buckets import Worker
from ._columns import read_source, to_frame
from ._jobs import Secret, apply_in_buckets, check_workers, run


def median_by(
    data: DataFrame,
    by: str | list[str],
    epsilon: Number,
    bounds: Bounds,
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
    terms = check_terms(epsilon, delta, "add_remove", risk, method, membership=False)
    unit = check_unit(privacy_unit, rows_per_unit, groups_per_unit)
    confidence = check_confidence(depth_confidence)
    secret = Secret.draw(make_rng(seed))
    terms.check_budget(budget, unit)
    names: list[Hashable] = [*by] if isinstance(by, list) else [by]
    if not names:
        raise ValueError("by must name at least one column")
    source = read_source(data, names, privacy_unit, bounds, step)
    check_names([f.name for f in (*source.keys, *source.coordinates)], confidence is not None)
    grid = source.layout.grid
    public = None if groups is None else source.labels(groups)
    plan = plan_groups(terms, grid, None if public is None else len(public), unit, confidence)
    check_workers(data.sparkSession)
    terms.charge(budget, unit)

    answers = _draw(source.frame, Worker(source.layout, secret, unit, public), plan)
    whole = Request(sides=grid.sides, **vars(terms))
    released = [
        (label, release_answer(answer, whole, grid, unit, confidence, terms.delta))
        for label, answer in answers.items()
    ]
    if not any(release.found for _, release in released):
        warnings.warn(
            no_group_advice(terms),
            RefusalWarning,
            stacklevel=2,
        )
    table = build_frame(pa, source.key_types, grid, released, confidence is not None)
    return to_frame(source, table, sort=public is None)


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
