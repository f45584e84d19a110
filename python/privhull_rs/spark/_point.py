"""One private point from a Spark frame that is too large to collect."""

from contextlib import closing
from fractions import Fraction

from pyspark.sql import DataFrame

from .._accounting.budget import Accountant
from .._calls.pipeline import Call, check
from .._calls.release import Release
from .._calls.route import settle_sampled
from .._calls.survey import Drawn
from .._inputs.arguments import NeighboursName, Seed, check_count
from .._inputs.bounds import Bounds, Step
from .._inputs.quantities import Number
from .._inputs.tables import Table
from .._mechanisms.task import Task, for_each_row
from ._buckets import Worker
from ._columns import read_source
from ._jobs import Secret, check_workers, run, sample_frame
from ._packing import check_large_types
from ._sums import WorkerSums

# The default sample is at most 80 MB of floats.
_SAMPLE_ROWS = 1_000_000
_SAMPLE_CELLS = 10_000_000


def interior_point(
    data: DataFrame,
    epsilon: Number | None = None,
    bounds: Bounds | None = None,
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
    delta: Number = 0.0,
    depth_confidence: Number | None = None,
    rho: Number | None = None,
    label: str | None = None,
    near: Bounds | None = None,
    confidence: Number | None = None,
    population: bool = False,
) -> Release:
    """Release a differentially private point in the convex hull of a Spark frame's rows.

    ``"isotropic"`` uses every row, as sums on the workers. For the other methods the workers take
    a secret random sample, and the driver draws one point from it. The guarantee and the other
    arguments are those of `privhull_rs.interior_point`. ``depth_confidence`` takes a pass or a
    sample of its own, and its bound is about the whole frame.

    Args:
        sample_rows: About how many rows the driver collects. The default is a million, and fewer
            above ten columns. It must not be chosen from the data.

    Raises:
        RuntimeError: Spark failed. The message says whether the budget is spent.
    """
    return _point(
        data,
        sample_rows,
        check(locals(), "data", "sample_rows", membership=True, call="spark.interior_point"),
    )


def median(
    data: DataFrame,
    epsilon: Number | None = None,
    bounds: Bounds | None = None,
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
    delta: Number = 0.0,
    depth_confidence: Number | None = None,
    rho: Number | None = None,
    label: str | None = None,
    near: Bounds | None = None,
    confidence: Number | None = None,
    population: bool = False,
) -> Release:
    """Release a differentially private centre of a Spark frame's rows.

    It is `interior_point`, except that the draw is that of `privhull_rs.median`.
    """
    return _point(
        data,
        sample_rows,
        check(locals(), "data", "sample_rows", membership=False, call="spark.median"),
    )


def _point(data: DataFrame, sample_rows: int | None, call: Call) -> Release:
    source = read_source(data, [], call)
    bound, layout = source.call, source.layout
    wanted = min(_SAMPLE_ROWS, _SAMPLE_CELLS // bound.request.dimension)
    if sample_rows is not None:
        wanted = check_count(sample_rows, "sample_rows")
    request = for_each_row(bound.request, call.unit.rows if call.unit else 1)
    Task.plan(request)
    check_workers(data.sparkSession)
    if call.unit is not None:
        check_large_types(data)
    rng = call.pay()

    frame = Worker(layout, Secret.draw(rng), call.unit).bounded(source.frame)
    frame = frame.select(*layout.coordinates)

    def sample(rate: Fraction) -> Table:
        return layout.table(run(sample_frame(frame, rate, Secret.draw(rng)).toArrow))

    rows, drawn = run(frame.count), bound.survey.refusal(request)
    if (site := settle_sampled(bound.survey, request, rows, sample, rng)) is not None:
        grid, task = site.grid, Task.plan(site.request)
        with closing(WorkerSums(frame, layout, grid)) as sums:
            answer = task.draw_sampled(
                rows,
                lambda q: grid.rows(sample(q)),
                wanted,
                rng,
                sums,
                lambda q: grid.every_row(sample(q)),
            )
        drawn = Drawn(grid, answer)
    return call.warn_if_refused(bound.release(drawn))
