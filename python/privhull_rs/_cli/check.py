"""``check``: how a file is read, for its owner. It is not private."""

import json
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field
from fractions import Fraction
from typing import Any

import click
import numpy as np
from numpy.typing import NDArray

from .._inputs.files.cells import has_two_readings, is_number, read_time
from .._inputs.files.formats import open_source
from .._inputs.files.header import Layout
from .._inputs.files.source import Block, RowSource, Source, key_text
from .._inputs.grid import Grid
from .._inputs.quantities import Kind
from .._inputs.tables import Column
from .._native.grid import Axis
from . import options
from .output import NOT_PRIVATE, note, progress

_SHOWN = 10


@dataclass
class Findings:
    rows: int = 0
    # Each finding is a line number and a cause.
    lost: list[tuple[int, str]] = field(default_factory=list)
    doubtful: list[tuple[int, str]] = field(default_factory=list)
    clamped: dict[str, int] = field(default_factory=dict)
    # The complete rows of each group.
    groups: Counter[tuple[str | None, ...]] = field(default_factory=Counter)

    def scan(
        self, names: Sequence[str], columns: Sequence[Column], grid: Grid | None
    ) -> list[NDArray[np.bool_]]:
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
        return missing


def _examine(source: Source, grid: Grid | None, by: int) -> Findings:
    """The first ``by`` key columns make the groups."""
    findings = Findings()
    kinds: list[Kind] = [a.kind for a in grid.axes] if grid else ["number"] * len(source.names)
    names = source.names + source.key_names

    def gaps(columns: Sequence[Column], keys: list[list[str | None]]) -> list[int]:
        """Each row's first missing cell, or -1."""
        missing = findings.scan(source.names, columns, grid)
        missing += [np.array([key is None for key in column], dtype=bool) for column in keys]
        first: list[int] = np.where(np.any(missing, 0), np.argmax(missing, 0), -1).tolist()
        labels = zip(*keys[:by], strict=True)
        findings.groups.update(label for label, j in zip(labels, first, strict=False) if j < 0)
        return first

    if not isinstance(source, RowSource):
        table, keys = source.read(kinds)
        if grid is not None:
            grid.check_kinds(table)
        first = gaps(table.columns, keys)
        findings.lost = [(i, f"{names[j]} is missing") for i, j in enumerate(first, 1) if j >= 0]
        return findings
    positions = source.positions + source.key_positions
    with progress("rows") as bar:
        for block in source.blocks([0, *positions]):
            columns = [Column(cells) for cells in source.coordinates(block, kinds)]
            keys = [list(map(key_text, block.cells[j])) for j in source.key_positions]
            doubts = _doubts(block, source)
            for i, (line, j) in enumerate(zip(block.lines, gaps(columns, keys), strict=True)):
                if i in block.faults:
                    findings.lost.append((line, block.faults[i]))
                elif j >= len(kinds):
                    findings.lost.append((line, f"{names[j]} is empty"))
                elif j >= 0:
                    cause = _cause(block.cells[positions[j]][i], kinds[j])
                    findings.lost.append((line, f"{names[j]} {cause}"))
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
    doubts = {
        i: f"a quoted cell runs on to line {last}; if those lines are rows, pass --line-per-row"
        for i, last in block.last_lines.items()
    }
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
@options.bounds_option
@options.step_option
@options.by_option
@options.unit_option
@click.option("--all", "everything", is_flag=True, help="List every finding, not the first ten.")
@options.json_option
@options.file_options
def check(
    file: str,
    bounds: Any,
    step: Any,
    by: tuple[str, ...],
    privacy_unit: str | None,
    everything: bool,
    as_json: bool,
    **reading: Any,
) -> None:
    """Show how a file is read and which rows are lost. Not private."""
    keys = by if privacy_unit is None else (*by, privacy_unit)
    with open_source(
        file, Layout(keys=keys, dimension=options.count_of(bounds), **reading)
    ) as source:
        names = source.names
        grid = None if bounds is None else Grid.from_bounds(bounds, step, len(names), names)
        findings = _examine(source, grid, len(by))
    note(NOT_PRIVATE)
    complete = findings.rows - len(findings.lost)
    lists = {"lost": findings.lost, "doubtful": findings.doubtful}
    if as_json:
        report = {"private": False, "format": source.description, "columns": names}
        report |= {"rows": findings.rows, "complete": complete, "clamped": findings.clamped}
        for name, found in lists.items():
            report[name] = [{"line": line, "cause": cause} for line, cause in found]
        report["groups"] = [{"key": key, "rows": n} for key, n in findings.groups.most_common()]
        click.echo(json.dumps(report))
        return
    click.echo(f"format: {source.description}\ncolumns: {', '.join(names)}")
    click.echo(f"rows: {findings.rows}, of which {complete} are complete")
    for name, count in findings.clamped.items():
        click.echo(f"outside the bounds of {name}: {count}")
    texts = {name: [f"line {n}: {cause}" for n, cause in found] for name, found in lists.items()}
    texts["group"] = [
        f"{', '.join(map(repr, k))}: {n} rows" for k, n in findings.groups.most_common()
    ]
    for name, lines in texts.items():
        shown = lines if everything else lines[:_SHOWN]
        for text in shown:
            click.echo(f"{name}: {text}")
        if len(shown) < len(lines):
            click.echo(f"{name}: {len(lines) - len(shown)} more; --all lists them")
