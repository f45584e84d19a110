"""``check`` and ``depth``: for a file's owner. Neither is private."""

import json
import time
from collections.abc import Sequence
from dataclasses import dataclass, field
from decimal import Decimal
from fractions import Fraction
from typing import Any

import click
import numpy as np
from numpy.typing import NDArray

from .. import geometry
from .._bounds import column_steps
from .._grid import Grid, round_to_step
from .._native.grid import Axis
from .._quantities import Kind, nearest_float, quantity
from .._tables import Column
from . import options
from .cells import has_two_readings, is_number, read_time
from .formats import open_source
from .header import Layout
from .output import inert, note, progress, write_csv
from .source import Block, RowSource, Source

_WARNING = "Not private: this shows the data. Do not publish it."
_SHOWN = 10
_MOST_DECIMALS = 40
_BATCH_SECONDS = 0.25


@dataclass
class Findings:
    rows: int = 0
    # Each finding is a line number and a cause.
    lost: list[tuple[int, str]] = field(default_factory=list)
    doubtful: list[tuple[int, str]] = field(default_factory=list)
    clamped: dict[str, int] = field(default_factory=dict)

    def scan(
        self, names: Sequence[str], columns: Sequence[Column], grid: Grid | None
    ) -> NDArray[np.bool_]:
        """Counts some rows and their cells outside the bounds, and says which cells are missing."""
        missing = []
        for j, column in enumerate(columns):
            if grid is None:
                indices = column.indices(
                    Axis(Fraction(1), 0, 0, 1), slice(None), column.kind or "number"
                )
            else:
                axis = grid.axes[j]
                # From one below the grid, so that 0 means too low.
                kernel = Axis(
                    axis.step / column.unit, axis.origin - 1, 0, min(axis.side + 2, 2**53)
                )
                indices = column.indices(kernel, slice(None), axis.kind)
                outside = int(np.sum((indices == 0) | (indices > axis.side + 1)))
                self.clamped[names[j]] = self.clamped.get(names[j], 0) + outside
            missing.append(np.isnan(indices))
        self.rows += len(missing[0])
        return np.column_stack(missing)


def _examine(source: Source, grid: Grid | None) -> Findings:
    findings = Findings()
    kinds: list[Kind] = [a.kind for a in grid.axes] if grid else ["number"] * len(source.names)
    if not isinstance(source, RowSource):
        table, _ = source.read(kinds)
        if grid is not None:
            grid.check_kinds(table)
        missing = findings.scan(source.names, table.columns, grid)
        for i in np.flatnonzero(missing.any(axis=1)).tolist():
            findings.lost.append((i + 1, f"{source.names[missing[i].argmax()]} is missing"))
        return findings
    with progress("rows") as bar:
        for block in source.blocks([0, *source.positions]):
            columns = [Column(cells) for cells in source.coordinates(block, kinds)]
            missing = findings.scan(source.names, columns, grid)
            causes = np.where(missing.any(axis=1), missing.argmax(axis=1), -1).tolist()
            doubts = _doubts(block, source)
            for i, (line, j) in enumerate(zip(block.lines, causes, strict=True)):
                if i in block.faults:
                    findings.lost.append((line, block.faults[i]))
                elif j >= 0:
                    cause = _cause(block.cells[source.positions[j]][i], kinds[j])
                    findings.lost.append((line, f"{source.names[j]} {cause}"))
                elif i in doubts:
                    findings.doubtful.append((line, doubts[i]))
            bar.update(len(block.lines))
    return findings


def _cause(cell: object, kind: Kind) -> str:
    text = "" if cell is None else str(cell).strip()
    if not text:
        return "is empty"
    if kind == "date":
        advice = "; see --date-format"
    elif kind == "number" and is_number(text):
        advice = "; see --decimal"
    elif kind == "number" and read_time(text, "date"):
        advice = "; give it dates as --bounds"
    else:
        advice = ""
    return f"is {text[:40]!r}, not a {kind}{advice}"


def _doubts(block: Block, source: RowSource) -> dict[int, str]:
    """Why some rows of the block may not mean what they were taken to."""
    doubts = {}
    # The mark that would usually set off thousands in such a file.
    mark, taken = (",", "sets off thousands") if source.separator == "," else (".", "is decimal")
    for j in source.positions if source.layout.decimal is None else ():
        for i, cell in enumerate(block.cells[j]):
            if isinstance(cell, str) and mark in cell and has_two_readings(cell):
                doubts[i] = f"the mark in {cell.strip()} {taken} here; --decimal settles it"
    for i, cell in enumerate(block.cells[0]):
        if isinstance(cell, str) and cell.strip(" :").casefold() in ("total", "totals", "sum"):
            doubts[i] = "it looks like a row of totals, and counts as data; delete it"
    return doubts


@click.command()
@options.bounds_option(required=False)
@options.step_option
@click.option("--all", "everything", is_flag=True, help="List every finding, not the first ten.")
@options.json_option
@options.file_options
def check(
    file: str, bounds: Any, step: Any, everything: bool, as_json: bool, **reading: Any
) -> None:
    """Show how a file is read and which rows are lost. Not private."""
    with open_source(file, Layout(dimension=options.count_of(bounds), **reading)) as source:
        names = source.names
        grid = None if bounds is None else Grid.from_bounds(bounds, step, len(names), names)
        findings = _examine(source, grid)
    note(_WARNING)
    complete = findings.rows - len(findings.lost)
    lists = {"lost": findings.lost, "doubtful": findings.doubtful}
    if as_json:
        report = {"private": False, "format": source.description, "columns": names}
        report |= {"rows": findings.rows, "complete": complete, "clamped": findings.clamped}
        for name, found in lists.items():
            report[name] = [{"line": line, "cause": cause} for line, cause in found]
        click.echo(json.dumps(report))
        return
    click.echo(f"format: {source.description}\ncolumns: {', '.join(names)}")
    click.echo(f"rows: {findings.rows}, of which {complete} are complete")
    for name, count in findings.clamped.items():
        click.echo(f"outside the bounds of {name}: {count}")
    for name, found in lists.items():
        shown = found if everything else found[:_SHOWN]
        for line, cause in shown:
            click.echo(f"{name}: line {line}: {cause}")
        if len(shown) < len(found):
            click.echo(f"{name}: {len(found) - len(shown)} more; --all lists them")


def _finest_step(column: Column) -> Fraction:
    """A step at which rounding changes none of the column's decimals."""
    if isinstance(column.cells, np.ndarray):
        if column.cells.dtype.kind != "f":
            return column.unit
        cells = column.cells.tolist()
    else:
        cells = column.cells
    decimals = 0
    for cell in set(cells):
        if isinstance(cell, str | float):
            try:
                exponent = Decimal(str(cell)).as_tuple().exponent
            except ArithmeticError:
                continue
            decimals = max(decimals, -exponent if isinstance(exponent, int) else 0)
        elif not isinstance(cell, int | None):
            decimals = max(decimals, 6)
    if decimals > _MOST_DECIMALS:
        raise ValueError(f"a cell has more than {_MOST_DECIMALS} decimals; pass --step")
    return Fraction(1, 10**decimals)


@click.command()
@options.flag("--point", parse=options.values, metavar="X,Y", help="[default: every row, as CSV]")
@options.step_option
@options.json_option
@options.file_options
def depth(file: str, point: list[Any] | None, step: Any, as_json: bool, **reading: Any) -> None:
    """Compute the exact Tukey depth of a point or of every row. Not private."""
    with open_source(file, Layout(dimension=options.count_of(point), **reading)) as source:
        names = source.names
        query = [quantity(x, "--point") for x in point or [0] * len(names)]
        if len(query) != len(names):
            raise ValueError(f"--point has {len(query)} values for the columns {list(names)}")
        table, _ = source.read([kind for _, kind in query])
    given = column_steps(step, len(names), names)
    steps = [_finest_step(c) if s is None else s for c, s in zip(table.columns, given, strict=True)]
    rows, sizes = round_to_step(table, steps)
    if len(rows) == 0:
        raise ValueError("no row is complete; `privhull check` shows why")
    note(_WARNING)
    if len(rows) < table.rows:
        note(f"note: {table.rows - len(rows)} rows are left out; `privhull check` shows why")
    result: dict[str, object] = {"private": False, "columns": names, "rows": len(rows)}
    if point is not None:
        scaled = [x / size for (x, _), size in zip(query, sizes, strict=True)]
        count = int(geometry.depth(scaled, rows))
        text = f"depth={count} rows={len(rows)}"
        click.echo(json.dumps(result | {"depth": count}) if as_json else text)
    elif as_json:
        click.echo(json.dumps(result | {"depth": _all_depths(rows)}))
    else:
        counts = _all_depths(rows)
        write_csv([[*map(inert, names), "depth"]])
        write_csv(
            [*(nearest_float(int(x) * size) for x, size in zip(row, sizes, strict=True)), count]
            for row, count in zip(rows, counts, strict=True)
        )


def _all_depths(rows: NDArray[Any]) -> list[int]:
    counts: list[int] = []
    batch = 8
    with progress("rows", len(rows)) as bar:
        while len(counts) < len(rows):
            started, points = time.monotonic(), rows[len(counts) : len(counts) + batch]
            counts += np.atleast_1d(geometry.depth(points, rows)).tolist()
            bar.update(len(points))
            if time.monotonic() - started < _BATCH_SECONDS:
                batch *= 2
    return counts
