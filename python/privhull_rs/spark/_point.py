"""One private point from a Spark frame that is too large to collect."""

import numbers
from dataclasses import replace

from pyspark.sql import DataFrame

from .._accounting.budget import Accountant
from .._calls.pipeline import (
    Terms,
    check_terms,
    check_unit,
    release_answer,
    rows_changed,
    warn_if_refused,
)
from .._calls.release import Release
from .._inputs.arguments import NeighboursName
from .._inputs.bounds import Bounds, Step
from .._inputs.quantities import Number
from .._inputs.seeds import Seed, make_rng
from .._mechanisms.contributions import Unit
from .._mechanisms.request import Request
from .._mechanisms.task import Task
from ._buckets import Worker
from ._columns import read_source
from ._jobs import Secret, check_workers, run
from ._sampling import Sampling

# The default sample is at most 80 MB of floats.
_SAMPLE_ROWS = 1_000_000
_SAMPLE_CELLS = 10_000_000


def interior_point(
    data: DataFrame,
    epsilon: Number,
    bounds: Bounds,
    *,
    step: Step = None,
    method: str = "auto",
    neighbours: NeighboursName = "replace",
    risk: Number = 0.01,
    privacy_unit: str | None = None,
    rows_per_unit: int = 1,
    sample_rows: int | None = None,
    seed: Seed = None,
    budget: Accountant | None = None,
) -> Release:
    """Release a differentially private point in the convex hull of a Spark frame's rows.

    The workers take a secret random sample, and the driver draws one point from it. The guarantee
    is pure, and it and the other arguments are those of `privhull_rs.interior_point`.

    Args:
        sample_rows: About how many rows the driver collects. The default is a million, and fewer
            above ten columns. It must not be chosen from the data.

    Raises:
        RuntimeError: Spark failed. The message says whether the budget is spent.
    """
    terms = check_terms(epsilon, 0, neighbours, risk, method, membership=True)
    unit = check_unit(privacy_unit, rows_per_unit)
    return warn_if_refused(_release(data, terms, bounds, step, unit, sample_rows, seed, budget))


def median(
    data: DataFrame,
    epsilon: Number,
    bounds: Bounds,
    *,
    step: Step = None,
    method: str = "auto",
    neighbours: NeighboursName = "replace",
    risk: Number = 0.01,
    privacy_unit: str | None = None,
    rows_per_unit: int = 1,
    sample_rows: int | None = None,
    seed: Seed = None,
    budget: Accountant | None = None,
) -> Release:
    """Release a differentially private centre of a Spark frame's rows.

    It is `interior_point`, except that the draw on the sample is that of `privhull_rs.median`.
    """
    terms = check_terms(epsilon, 0, neighbours, risk, method, membership=False)
    unit = check_unit(privacy_unit, rows_per_unit)
    return warn_if_refused(_release(data, terms, bounds, step, unit, sample_rows, seed, budget))


def _release(
    data: DataFrame,
    terms: Terms,
    bounds: Bounds,
    step: Step,
    unit: Unit | None,
    sample_rows: int | None,
    seed: Seed,
    budget: Accountant | None,
) -> Release:
    rng = make_rng(seed)
    terms.check_budget(budget, unit)
    source = read_source(data, [], unit and unit.column, bounds, step)
    grid = source.layout.grid
    wanted = _check_sample(sample_rows, len(grid.axes))
    whole = Request(sides=grid.sides, **vars(terms))
    changed = rows_changed(unit or Unit(None, 1, 1), terms.neighbours)
    each_row = Task.for_many_rows(whole, None, changed).point
    check_workers(data.sparkSession)
    terms.charge(budget, unit)

    secret = Secret.draw(rng)
    frame = Worker(source.layout, secret, unit).bounded(source.frame)
    frame = frame.select(*source.layout.coordinates)
    sampling = Sampling.choose(each_row.epsilon, run(frame.count), wanted, rng)
    rows = source.layout.rows(run(sampling.sample(frame, secret).toArrow))
    answer = Task(replace(each_row, epsilon=sampling.epsilon), None).draw(rows, rng)

    release = release_answer(answer, whole, grid, unit, None)
    if sampling.rate == 1:
        return release
    return replace(release, rows_used=min(wanted, release.rows_used or wanted))


def _check_sample(rows: object, dimension: int) -> int:
    if rows is None:
        return min(_SAMPLE_ROWS, _SAMPLE_CELLS // dimension)
    if isinstance(rows, bool) or not isinstance(rows, numbers.Integral):
        raise TypeError(f"sample_rows must be an integer, not {type(rows).__name__}")
    if int(rows) < 1:
        raise ValueError(f"sample_rows must be at least 1, not {rows}")
    return int(rows)
