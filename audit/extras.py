"""The calls that need an optional package, which is imported only when they run."""

from collections.abc import Hashable, Iterator
from dataclasses import replace
from fractions import Fraction
from math import nan
from types import SimpleNamespace
from typing import Any
from unittest.mock import patch

import numpy as np

from privhull_rs._mechanisms.task import Task
from privhull_rs._native.random import Rng

from .bound import Outcome
from .calls import UNIT_GRID
from .case import SHORT_RUNS, Case, Sampler, neighbours, observe, place
from .groups import ONE_OR_NONE, grouped
from .steps import request, step


def _opendp(table: Any, runs: int) -> Iterator[Outcome]:
    import opendp.prelude as dp

    from privhull_rs.opendp import make_tukey_median

    dp.enable_features("contrib", "honest-but-curious")
    space = dp.vector_domain(dp.atom_domain(T=float)), dp.symmetric_distance()
    measurement = make_tukey_median(*space, 1.0, (0, 7), step=1, risk=0.9)
    assert measurement.map(1) == 1
    return (observe(measurement(table)) for _ in range(runs))


def _fitted(name: str, **options: Any) -> Sampler:
    def sample(table: Any, runs: int) -> Iterator[Outcome]:
        from privhull_rs import estimators

        model = getattr(estimators, name)(epsilon=1, parts=2, risk=0.9, **options)
        for _ in range(runs):
            model.fit(table[:, :1], table[:, 1])
            drawn = np.append(model.coef_, model.intercept_)
            yield (model.found_, *np.digitize(drawn, [-1e22, 0, 1e22]).tolist())

    return sample


def _first_coefficient(slopes: Any, rng: Rng) -> Hashable:
    from privhull_rs._mechanisms.learning.aggregate import draw_sequentially
    from privhull_rs._mechanisms.learning.fits import Fit

    # The intercepts are far apart, so that the second draw hardly ever refuses.
    models = np.column_stack([slopes, np.resize([-1e20, 1e20], len(slopes))])
    fits = {part: Fit(model, np.eye(2)) for part, model in enumerate(models)}
    drawn = draw_sequentially(fits, len(fits), 2, Fraction(2), Fraction(9, 10), rng)
    return None if drawn is None else int(np.digitize(drawn[0], [-1e22, 0, 1e22]))


def _on_spark(columns: dict[str, Any]) -> Any:
    import pyarrow as pa

    from privhull_rs import spark
    from privhull_rs.spark._jobs import arrow_only

    with arrow_only():
        return spark.local_session().createDataFrame(pa.table(columns))


def _spark_median_by(columns: dict[str, Any], *arguments: Any, **options: Any) -> Any:
    from privhull_rs import spark

    return spark.median_by(_on_spark(columns), *arguments, **options).toArrow().to_pydict()


def _spark_point(table: Any, runs: int) -> Iterator[Outcome]:
    from privhull_rs import spark

    frame = _on_spark({"x": table[:, 0]})
    options = {"neighbours": "add_remove", "sample_rows": 20, **UNIT_GRID}
    return (observe(spark.median(frame, 0.25, **options)) for _ in range(runs))


def _spark_sample(rows: Any, rng: Rng) -> Hashable:
    """The count, a worker's coins and the amplified draw, without the cost of a Spark job."""
    import pyarrow as pa

    from privhull_rs.spark import _jobs

    batch = pa.record_batch({"x": rows[:, 0]})

    def sample(rate: Fraction) -> Any:
        (kept,) = _jobs._keep(rate, _jobs.Secret.draw(rng), iter([batch]))
        return np.array(kept["x"])[:, None]

    task = Task.plan(replace(request("1", "add_remove"), sides=(7,)))
    return place(task.draw_sampled(len(rows), sample, 30, rng).outcome.point)


def _one_task() -> Any:
    task = SimpleNamespace(partitionId=lambda: 0)
    return patch("privhull_rs.spark._jobs.TaskContext.get", lambda: task)


CASES = [
    Case("opendp", "The OpenDP measurement, symmetric distance", "is the only row",
         ([], [7.0]), _opendp, runs=SHORT_RUNS, needs="opendp"),
    Case("regression", "`PrivateLinearRegression`, replace", "throws one of two fits far out",
         neighbours([(0, 0), (1, 0), (2, 0)], (-1, 0), (-1, -1e21)),
         _fitted("PrivateLinearRegression"), runs=SHORT_RUNS, needs="sklearn"),
    Case("classifier", "`PrivateLinearClassifier`, replace", "flips its label",
         neighbours([(0, 0), (1, 1), (2, 1)], (-1, 0), (-1, 1)),
         _fitted("PrivateLinearClassifier", classes=(0, 1)), runs=5_000, needs="sklearn"),
    Case("spark/median_by", "`spark.median_by`, public keys", "is a group of one", ONE_OR_NONE,
         grouped(public=True, median_by=_spark_median_by, per_call=10_000),
         runs=SHORT_RUNS, needs="pyspark"),
    Case("spark/median", "`spark.median`, add_remove", "is the only row",
         neighbours([], None, 1), _spark_point, epsilon=0.25, runs=40, needs="pyspark"),
    step("coefficient", "One of an estimator's two coefficients, ε/2", "moves one part's fit",
         neighbours([-1e22] * 4 + [0] * 5, -1e22, 1e22), _first_coefficient, needs="sklearn"),
    step("spark_sample", "Spark's sample and amplified draw, ε", "is the only complete row",
         neighbours([nan] * 60, None, 7), _spark_sample, setting=_one_task, needs="pyspark"),
]  # fmt: skip
