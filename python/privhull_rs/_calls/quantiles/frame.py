"""The result of a quantile call: a line for each group and column, and then for each margin."""

from collections.abc import Hashable, Sequence
from dataclasses import replace
from fractions import Fraction
from typing import Any, NamedTuple

import numpy as np

from ..._domain import policy
from ..._inputs.tables import label
from ..._inputs.tables.keys import KeyType
from ..._methods.intervals import widest
from ..._methods.quantiles import Cell, without_flukes
from ..groups.frame import FrameColumn, Frames, coordinate_column, key_columns, make_frame
from ..groups.labels import Label
from ..pipeline import Bound, warn
from ..release import AccuracyWarning, RefusalWarning, Release, end_names
from .margins import check_margins, settle_hidden, total

NO_CELL = "no quantile was released"


class Line(NamedTuple):
    # The groups that it covers, by their places among the released ones.
    groups: Sequence[int]
    # The places in `by` of the keys that it shows. Its groups agree on those.
    keys: Sequence[int]
    column: int
    # `None` if it is refused or suppressed.
    cell: Cell | None


def level_names(levels: Sequence[Fraction]) -> list[str]:
    return [f"p{float(100 * level):.12g}" for level in levels]


def check_names(call: Bound, by: Sequence[Hashable]) -> None:
    figures, extents = level_names(call.goal.levels), call.domain.space.extents
    for name in ("column", "count", "found", *figures, *end_names(figures)):
        if name in by:
            raise ValueError(f"the result has its own column {name!r}; rename that of the data")
    for j, extent in enumerate(extents):
        if extent.kind != extents[0].kind:
            raise TypeError(
                f"{label(call.grid.names, 0)} holds a {extents[0].kind} and "
                f"{label(call.grid.names, j)} a {extent.kind}, but the quantiles of all columns "
                "stand under one another; make a call for each kind"
            )
    if call.allowance.cost.amount < policy.LEAST_COST_OF_COUNTS:
        raise ValueError(
            f"a cost below {policy.LEAST_COST_OF_COUNTS} makes the counts' noise too large for a "
            "float; give a larger epsilon or rho"
        )
    if by and check_margins(call.options.margins, by) and not call.options.pooled:
        raise ValueError("margins are read from the pooled rows, so they need pooled=True")


def lines_of(
    call: Bound, by: Sequence[Hashable], released: Sequence[tuple[Label, Release]]
) -> list[Line]:
    width, least = call.domain.dimension, call.options.min_count or 1
    drawn = (release._cells or [Cell(0, 0)] * width for _, release in released)
    rows = list(zip(*map(without_flukes, zip(*drawn, strict=True)), strict=True))

    def shown(cell: Cell) -> Cell | None:
        return cell if cell.values and cell.count >= least else None

    lines = [
        Line([g], range(len(by)), j, shown(cell))
        for g, cells in enumerate(rows)
        for j, cell in enumerate(cells)
    ]
    margins = check_margins(call.options.margins, by) if by else []
    columns = [
        settle_hidden(x, [bool(shown(c)) for c in x]) for x in zip(*rows, strict=True) if margins
    ]
    in_table = [sum(cell.count for cell in column) for column in columns]
    for kept in margins:
        members: dict[Label, list[int]] = {}
        for g, (key, _) in enumerate(released):
            members.setdefault(tuple(key[k] for k in kept), []).append(g)
        for groups in members.values():
            for j, prior in enumerate(call.domain.priors):
                cell = total([columns[j][g] for g in groups], prior, call.goal.levels, in_table[j])
                cell = replace(cell, ends=(widest(prior.extent),) * len(call.goal.levels))
                lines.append(Line(groups, kept, j, shown(cell)))
    return lines


def line_columns(
    call: Bound, keys: dict[Hashable, KeyType], labels: Sequence[Label], lines: Sequence[Line]
) -> dict[Hashable, FrameColumn]:
    """The keys and `column`, which say what each line is about."""
    columns: dict[Hashable, FrameColumn] = {}
    for k, (name, column) in enumerate(key_columns(keys, labels).items()):
        rows = np.array([line.groups[0] if k in line.keys else -1 for line in lines], np.int64)
        columns[name] = column._replace(rows=rows, has_gaps=bool(call.options.margins))
    places = np.array([line.column for line in lines], np.int64)
    if call.grid.names is None:
        return columns | {"column": FrameColumn(places)}
    names = np.array([str(name) for name in call.grid.names], object)
    return columns | {"column": FrameColumn(names[places], "text")}


def build_frame(
    call: Bound, library: Any, keys: dict[Hashable, KeyType], released: list[tuple[Label, Release]]
) -> Any:
    """A frame of ``library``, or a dict of arrays if that is ``None``."""
    lines = lines_of(call, list(keys), released)
    if not any(line.cell for line in lines):
        warn(call.refusal(NO_CELL, paid=not released or released[0][1].rho > 0), RefusalWarning)
    for caution in cautions(call, lines):
        warn(caution, AccuracyWarning)
    columns = line_columns(call, keys, [key for key, _ in released], lines)
    cells, axis = [line.cell for line in lines], call.grid.axes[0]
    found = np.array([cell is not None for cell in cells], bool)
    counts = np.array([cell.count if cell else 0 for cell in cells], np.int64)
    if library is None:
        columns["count"] = FrameColumn(np.where(found, counts, np.nan))
    else:
        rows = np.where(found, np.arange(len(cells)), -1)
        columns["count"] = FrameColumn(counts, rows=rows, has_gaps=True)
    names = level_names(call.goal.levels)
    for k, name in enumerate(names):
        columns[name] = coordinate_column(axis, [c and c.values and c.values[k] for c in cells])
    columns["found"] = FrameColumn(found)
    for place, name in enumerate(end_names(names) if call.goal.confidence else ()):
        k, end = divmod(place, 2)
        columns[name] = coordinate_column(axis, [c and c.ends and c.ends[k][end] for c in cells])
    return make_frame(library, columns)


def cautions(call: Bound, lines: Sequence[Line]) -> list[str]:
    """What a reader of these lines must know."""
    names, extents = call.grid.names or range(call.domain.dimension), call.domain.space.extents
    shown = ((line.column, line.cell.values or ()) for line in lines if line.cell)
    places = sorted({j for j, values in shown if any(map(extents[j].is_on_bound, values))})
    note = (
        f"a result lies on a bound of {[names[j] for j in places]}. Cells beyond a bound are "
        "clamped to it, so the true quantile may lie further out"
    )
    return [note] if places else []


QUANTILES = Frames(check_names, build_frame)
