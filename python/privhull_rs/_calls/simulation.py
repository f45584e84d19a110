"""Rehearses a private call on rows that need no protection. Nothing here is private."""

import inspect
from collections.abc import Callable, Hashable, Iterable, Iterator, Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from .._domain.rows import is_complete
from .._inputs.arguments import check_count
from .._inputs.tables import Table
from .._inputs.tables.keys import Codes, KeyColumn, KeyType
from .._inputs.tables.shapes import named_columns
from .._inputs.tables.split import split_keys
from .groups.call import median_by, release_groups, rows_of_groups
from .groups.frame import FrameColumn, keyed_frame, make_frame
from .groups.labels import Label, key_names, labels_of_rows, public_labels
from .options import Options
from .pipeline import Bound, check
from .point import interior_point, median, read_people, release_point
from .quantiles import rehearsal
from .quantiles.call import quantiles, quantiles_by
from .quantiles.frame import Line, check_names, line_columns
from .regions.call import check_levels, depth_regions, release_regions
from .release import Release

_Floats = NDArray[np.float64]
# One run of a call: the release of each group that it shows.
Run = Callable[[Bound], Iterable[tuple[Label, Release]]]


class Summary(NamedTuple):
    labels: list[Label]
    # A value for each label, or for each line.
    columns: dict[str, NDArray[Any]]
    # Those of a table of quantiles.
    lines: list[Line] | None = None

    def frame(self, call: Bound, library: Any, keys: dict[Hashable, KeyType]) -> Any:
        if self.lines is None:
            return keyed_frame(library, keys, self.labels, self.columns)
        columns = line_columns(call, keys, self.labels, self.lines)
        columns.update((name, FrameColumn(values)) for name, values in self.columns.items())
        return make_frame(library, columns)


def simulate(
    call: Callable[..., Any], stand_in: object, *args: Any, runs: int = 100, **kwargs: Any
) -> Any:
    """Run a private call many times on public or synthetic rows, and report how well it does.

    **This is not private.** It charges nothing, and its result shows ``stand_in``. Never pass it
    the private table: a choice that is made from the result would leak too.

    Args:
        call: `interior_point`, `median`, `median_by`, `quantiles`, `quantiles_by`, or
            `depth_regions` for its centre.
        stand_in: A table of the private one's shape, such as last year's public release.
        args, kwargs: The call's other arguments. A ``budget`` is left alone, and a ``seed`` fixes
            all the runs.
        runs: How many times to run it. Each takes as long as the real call.

    Returns:
        A frame of the kind of ``stand_in``, or a dict of arrays, with a row for each group. After
        any keys come the group's complete ``rows``, and ``found``, the share of runs that gave it
        a point. ``NAME_error`` and ``NAME_error_95`` are the median and the 95th percentile, over
        those runs, of the distance from the median of that column's own cells. They are in
        the data's units, or seconds. With ``confidence``, ``NAME_half_width`` is that of the
        median interval, and ``covered`` the share of those runs whose intervals all held. With a
        ``privacy_unit``, ``people`` counts those who have such rows.

        A table of quantiles has a row for each of its own. ``rows`` then counts the column's cells.
        ``count_error``, ``p50_error`` and ``p50_relative_error`` are means over the runs that show
        it. ``lost`` is the share of runs that hide a cell of ``min_count`` rows or more, and
        ``spurious`` that of runs that show one of fewer, or of none. Each is missing for the other
        cells, so its mean is the share of such cells.

    Examples:
        >>> rows = np.random.default_rng(0).normal(size=(2000, 2))
        >>> simulate(median, rows, epsilon=1, bounds=(-1e6, 1e6), runs=10)["found"]
        array([1.])
    """
    known = quantiles, quantiles_by, median, median_by, interior_point, depth_regions
    if not any(call is each for each in known):
        raise TypeError(
            "call must be the function interior_point, median, median_by, quantiles, quantiles_by "
            f"or depth_regions of privhull_rs, not {call!r}; to rehearse a call on Spark, pass its "
            "namesake"
        )
    times = range(check_count(runs, "runs"))
    arguments = inspect.signature(call).bind(stand_in, *args, **kwargs)
    arguments.apply_defaults()
    given: dict[str, Any] = arguments.arguments | {"budget": None, "call": call.__name__}
    own = {name: given.pop(name, None) for name in ("data", "by", "levels")}
    if call is median_by or call is quantiles_by:
        checked, by = check(Options(neighbours="add_remove", **given)), key_names(own["by"])
        split = split_keys(stand_in, by if checked.unit is None else [*by, checked.unit.column])
        bound = checked.bind(split.table)
        summary = rehearse_groups(bound, split.table, by, split.keys, times)
        types = {name: column.type for name, column in zip(by, split.keys, strict=False)}
        return summary.frame(bound, split.library, types)

    checked = check(Options(membership=call is interior_point or call is depth_regions, **given))
    table, people = read_people(stand_in, checked)

    def run(bound: Bound) -> list[tuple[Label, Release]]:
        if call is not depth_regions:
            return [((), release_point(bound, table, people))]
        result = release_regions(bound, table, people, check_levels(own["levels"]))
        return [((), result.centre if result else replace(result.centre, exact=None))]

    _, library = named_columns(stand_in) or (None, None)
    bound = checked.bind(table)
    return rehearse(bound, table, people, run, times).frame(bound, library, {})


def rehearse_groups(
    call: Bound,
    table: Table,
    by: Sequence[Hashable],
    keys: Sequence[KeyColumn],
    times: Iterable[object],
) -> Summary:
    """The arguments are those of `release_groups`. Without public keys, it lists all that occur."""
    columns, groups, public = keys[: len(by)], call.options.groups, None
    if groups is not None:
        # Every run reads them again.
        groups = list(groups) if isinstance(groups, Iterator) else groups
        public = public_labels(groups, by, [column.type for column in columns])
    call = replace(call, options=replace(call.options, groups=groups))
    grouping = labels_of_rows(columns, public)
    return rehearse(
        call,
        table,
        keys[-1].codes if call.unit else None,
        lambda bound: release_groups(bound, table, by, keys),
        times,
        grouping,
        by,
    )


def rehearse(
    call: Bound,
    table: Table,
    people: Codes | None,
    run: Run,
    times: Iterable[object],
    grouping: tuple[Codes, list[Label]] | None = None,
    by: Sequence[Hashable] = (),
) -> Summary:
    """One run for each of ``times``. ``grouping`` has each row's number among the labels."""
    numbers, labels = grouping or (np.zeros(table.rows, np.int64), [()])
    header = rehearsal.header(call) if call.goal.levels else _header(call)
    if call.goal.levels:
        check_names(call, by)
    for name in header:
        if name in by or header.count(name) > 1:
            raise ValueError(f"the result has its own column {name!r}; rename that of the data")

    seed = call.options.seed
    seed = np.random.default_rng(abs(int(seed)) if isinstance(seed, int | np.integer) else seed)
    call = replace(call, options=replace(call.options, budget=None, seed=seed))
    runs = (list(run(call)) for _ in times)
    groups, lines = _groups(call, table, people, numbers, len(labels)), None
    if call.goal.levels:
        lines, figures = rehearsal.summarise(call, by, labels, groups, runs)
    else:
        figures = _summarise(call, labels, groups, runs)
    columns = dict(zip(header, np.reshape(figures, (len(figures), len(header))).T, strict=True))
    counts = {name: columns[name].astype(np.int64) for name in header[: header.index("found")]}
    return Summary(labels, columns | counts, lines)


def _header(call: Bound) -> list[str]:
    names = call.grid.names or range(call.domain.dimension)
    measures = ["error", "error_95", *(["half_width"] if call.goal.confidence else [])]
    return [
        *("rows", *(["people"] if call.unit else []), "found"),
        *(f"{name}_{each}" for each in measures for name in names),
        *(["covered"] if call.goal.confidence else []),
    ]


def _summarise(
    call: Bound,
    labels: Sequence[Label],
    groups: Sequence[tuple[_Floats, Codes]],
    runs: Iterable[list[tuple[Label, Release]]],
) -> list[list[float]]:
    found: dict[Label, list[_Floats]] = {label: [] for label in labels}
    count, figures = 0, []
    for released in runs:
        count += 1
        for label, release in released:
            if release:
                ends = () if release.interval is None else release.interval.T
                found[label].append(np.array([release.point, *ends]))
    for label, (rows, people) in zip(labels, groups, strict=True):
        complete = people[is_complete(rows)]
        first = [
            len(complete),
            *([len(set(complete))] if call.unit else []),
            len(found[label]) / count,
        ]
        figures.append([*first, *_errors(rows, found[label], len(_header(call)) - len(first))])
    return figures


def _groups(
    call: Bound, table: Table, people: Codes | None, numbers: Codes, groups: int
) -> list[tuple[_Floats, Codes]]:
    """Each group's rows and their people. Nothing is clamped, so tight bounds show as error."""
    cells = np.full((table.rows, call.domain.dimension), np.nan)
    for j, (column, axis) in enumerate(zip(table.columns, call.grid.axes, strict=False)):
        cells[:, j] = column.floats(axis.kind)
    people = np.arange(table.rows) if people is None else people
    numbers = np.where(people >= 0, numbers, -1)
    return [(cells[own], people[own]) for own in rows_of_groups(numbers, groups)]


@np.errstate(all="ignore")
def _errors(rows: _Floats, found: list[_Floats], size: int) -> list[float]:
    """The columns after `found`. Each of ``found`` is a point, and then any lows and highs."""
    if not found or not len(rows):
        return [np.nan] * size
    own = (column[~np.isnan(column)] for column in rows.T)
    medians = np.array([np.median(cells) if len(cells) else np.nan for cells in own])
    points, *ends = np.transpose(found, (1, 0, 2))
    errors = np.quantile(np.abs(points - medians), [0.5, 0.95], axis=0, method="higher").ravel()
    if not ends:
        return list(errors)
    lows, highs = ends
    covered = ((lows <= medians) & (medians <= highs)).all(axis=1)
    return [*errors, *np.median(highs / 2 - lows / 2, axis=0), covered.mean()]
