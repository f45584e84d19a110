"""``depth``: exact Tukey depths in a file. It is not private."""

import json
import time
from decimal import Decimal
from fractions import Fraction
from typing import Any

import click
import numpy as np
from numpy.typing import NDArray

from .. import geometry
from .._inputs.bounds import per_column
from .._inputs.files.formats import open_source
from .._inputs.files.header import Layout
from .._inputs.grid import round_to_step
from .._inputs.quantities import nearest_float, quantity
from .._inputs.tables import Column
from . import options
from .output import NOT_PRIVATE, as_text, note, progress, write_csv

_MOST_DECIMALS = 40
_BATCH_SECONDS = 0.25


def _finest_step(column: Column) -> Fraction:
    """A step at which rounding changes none of the column's decimals."""
    if isinstance(column.cells, np.ndarray):
        if column.cells.dtype.kind != "f":
            return column.unit
        cells = column.cells.tolist()
    else:
        cells = list(column.cells)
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
    given = per_column(options.by_column(step, names), "step", len(names), names)
    steps = [_finest_step(c) if s is None else s for c, s in zip(table.columns, given, strict=True)]
    rows, sizes = round_to_step(table, steps)
    if len(rows) == 0:
        raise ValueError("no row is complete; `privhull check` shows why")
    note(NOT_PRIVATE)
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
        write_csv([[*map(as_text, names), "depth"]])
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
