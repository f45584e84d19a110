"""The two private calls."""

from collections.abc import Hashable

import numpy as np

from .._accounting.budget import Accountant
from .._domain.rows import Rows
from .._inputs.arguments import NeighboursName, Seed
from .._inputs.bounds import Bounds, Step
from .._inputs.quantities import Number
from .._inputs.tables import Table, read_table
from .._inputs.tables.keys import Codes
from .._inputs.tables.split import split_keys
from .._methods.answer import draw_answer
from .._privacy import PrivacyFilter
from .options import Options
from .pipeline import Bound, Call, check
from .release import Release


def interior_point(
    data: object,
    epsilon: Number | None = None,
    bounds: Bounds | None = None,
    *,
    step: Step = None,
    method: str = "auto",
    delta: Number = 0.0,
    neighbours: NeighboursName = "replace",
    risk: Number = 0.001,
    privacy_unit: Hashable | None = None,
    rows_per_unit: int = 1,
    depth_confidence: Number | None = None,
    seed: Seed = None,
    budget: Accountant | None = None,
    rho: Number | None = None,
    label: str | None = None,
    near: Bounds | None = None,
    confidence: Number | None = None,
    population: bool = False,
) -> Release:
    """Release a differentially private point in the convex hull of the rows.

    The point comes from the exponential mechanism on Tukey depth, after Kaplan, Sharir and
    Stemmer (2020), so it tends to lie deep inside the data. On every input, rows on a line or a
    plane included, the chance that ``.exact`` is a point outside the hull of the rounded rows is
    at most ``risk``. The running time depends on the data and is not private.

    Args:
        data: Rows by columns: an array, a list of rows, a dict of columns, or a pandas, Polars
            or Arrow frame. A one-dimensional input is one column. No value raises, and no row is
            dropped for its size. A point in the hull ignores a row with a NaN or a null.
        epsilon: The whole cost of the call. Give this or ``rho``.
        bounds: Public limits, never taken from the data: one ``(low, high)`` for all columns, a
            list with a pair for each, or ``{name or index: (low, high)}``. Cells are clamped to
            them, and a column of dates takes dates. If a column has none, a part of
            ``epsilon`` finds its scale, and nothing is clamped.
        step: The public spacing to which rows are rounded: one for all columns, a list or a dict.
            A float means its shortest decimal. The default is a power of ten, 13 digits below the
            bounds or the scale. Up to 4% of ``epsilon`` checks that it is fine enough.
        method: ``"adaptive"`` uses exact depth on every row, for up to six columns.
            ``"isotropic"`` finds a deep point in up to 1,000 columns and any number of rows.
            ``"auto"`` chooses between them by the table's size. It ends in seconds, but 0/1
            columns with tiny noise added take far longer. ``"directions"`` is for `median` alone.
            ``"exact"`` and ``"cooling"`` follow the paper and need far more rows. ``"cooling"``
            needs ``delta > 0``, and warns: its guarantee rests on the mixing of a random walk,
            which is measured and not proved.
        delta: The most δ that the call may spend. With any, ``"isotropic"`` may use Gaussian
            noise, and needs far fewer rows in many columns.
        neighbours: ``"replace"`` hides a change to one row, and takes the number of rows as
            public. ``"add_remove"`` hides whether a row is there at all.
        risk: The greatest chance of a point outside the hull. Less risk needs more rows.
        privacy_unit: The column that says whose each row is. It is not a coordinate. With it,
            ``neighbours`` is about a person and all of their rows.
        rows_per_unit: The most rows of one person that are used, chosen at random. Each row
            gets this much less of ``epsilon``, so the call needs that many times the rows.
        depth_confidence: A probability such as 0.95. If given, a fifth of ``epsilon`` buys
            ``.min_depth`` and ``.min_share``: with this confidence, at least so many rows lie
            on every side of the point.
        seed: An integer or a NumPy generator, for tests only: whoever knows it can undo the
            privacy. ``None`` takes fresh randomness from the operating system.
        budget: A `Budget`, or any accountant with ``check`` and ``spend``, such as
            diffprivlib's. It is charged the whole cost before the draw.
        rho: The whole cost in zero-concentrated DP, in place of ``epsilon``. It buys more where
            costs add up: over many calls, a person's groups or a method's rounds.
        label: Text that a ledger keeps with the charge.
        near: A public guess at where the centre is, in any form that ``bounds`` takes. A right
            one saves rows. A wrong one costs a few, and never clamps or moves the data.
        confidence: A probability such as 0.9. If given, half of the cost buys ``.interval``:
            with this probability, every column's interval holds the median of that column's own
            cells, as clamped to the bounds.
        population: With ``confidence``, widens the intervals to hold the medians of the
            population from which the rows were drawn independently.

    Returns:
        A `Release`. With too few rows it is a refusal: ``.found`` is false, ``epsilon`` is spent
        all the same, and a `RefusalWarning` is issued. If the public number of rows shows that
        there is no hope, nothing is spent.

    Raises:
        ValueError, TypeError: An argument, or the table's shape or a column's type, is wrong.
            Nothing is spent.
        BudgetError: The call does not fit ``budget``. Nothing is spent.

    Examples:
        >>> rows = [[3, 4]] * 500
        >>> interior_point(rows, epsilon=1, bounds=(-1e6, 1e6)).point
        array([3., 4.])
    """
    options = Options(
        call="interior_point", membership=True, epsilon=epsilon, rho=rho, bounds=bounds, step=step,
        near=near, risk=risk, privacy_unit=privacy_unit, rows_per_unit=rows_per_unit,
        confidence=confidence, population=population, delta=delta, neighbours=neighbours,
        method=method, depth_confidence=depth_confidence, seed=seed, budget=budget, label=label,
    )  # fmt: skip
    return _point(data, check(options))


def median(
    data: object,
    epsilon: Number | None = None,
    bounds: Bounds | None = None,
    *,
    step: Step = None,
    method: str = "auto",
    delta: Number = 0.0,
    neighbours: NeighboursName = "replace",
    risk: Number = 0.001,
    privacy_unit: Hashable | None = None,
    rows_per_unit: int = 1,
    depth_confidence: Number | None = None,
    seed: Seed = None,
    budget: Accountant | None = None,
    rho: Number | None = None,
    label: str | None = None,
    near: Bounds | None = None,
    confidence: Number | None = None,
    population: bool = False,
) -> Release:
    """Release a differentially private centre of the rows.

    Up to six columns it is a point of nearly the greatest Tukey depth, as from `interior_point`,
    whose arguments, cost and errors it shares. On more columns, or with ``"directions"``, it is
    each column's own median, from that column's own cells. Those need not be in the hull, and
    ``risk`` is then the chance that any is outside its column's range. ``method="isotropic"``
    gives the deep centre of a wide table.

    Returns:
        A `Release`, which is a refusal if the rows are too few.

    Examples:
        >>> import numpy as np
        >>> rows = np.random.default_rng(0).normal([10, 20], 1, size=(5000, 2))
        >>> median(rows, epsilon=1).point.round()
        array([10., 20.])
    """
    options = Options(
        call="median", epsilon=epsilon, rho=rho, bounds=bounds, step=step, near=near, risk=risk,
        privacy_unit=privacy_unit, rows_per_unit=rows_per_unit, confidence=confidence,
        population=population, delta=delta, neighbours=neighbours, method=method,
        depth_confidence=depth_confidence, seed=seed, budget=budget, label=label,
    )  # fmt: skip
    return _point(data, check(options))


def _point(data: object, call: Call) -> Release:
    table, people = read_people(data, call)
    bound = call.bind(table)
    return bound.warn_of(release_point(bound, table, people))


def read_people(data: object, call: Call) -> tuple[Table, Codes | None]:
    """The coordinates, and with a privacy unit, the number of each row's person."""
    if call.unit is None:
        return read_table(data), None
    split = split_keys(data, [call.unit.column])
    return split.table, split.keys[0].codes


def pay_for_table(
    call: Bound, table: Table, people: Codes | None
) -> tuple[Rows, PrivacyFilter] | None:
    """Plans and pays, and limits each person's rows. ``None``, at no cost, if there is no hope."""
    if call.goal.is_hopeless(call.domain.dimension, call.plan(table.rows), table.rows):
        return None
    privacy = call.pay_for_rows()
    if call.unit is not None and people is not None:
        one_group = np.zeros(table.rows, np.int64)
        table = table.where(call.limit_rows(table, one_group, people, call.unit, privacy)[0] >= 0)
    return Rows(table, call.domain.space), privacy


def release_point(call: Bound, table: Table, people: Codes | None) -> Release:
    """Plans, pays and draws. It warns of nothing."""
    if (paid := pay_for_table(call, table, people)) is None:
        return call.free_refusal()
    rows, privacy = paid
    answer = draw_answer(rows, call.domain, call.goal, privacy)
    return call.release(answer, privacy.used_delta, call.spending(privacy))
