"""``median`` and ``point``. Nothing they print depends on the rows, except through the release."""

import json
from typing import Any

import click

from .._budget import Budget
from .._call import check_terms, refusal_advice, release_point
from .._grid import Grid
from .._release import Release
from . import options
from .formats import open_source
from .header import Layout
from .output import REFUSED, note, plain, spinner

_private_options = options.together(
    options.flag(
        "--epsilon", parse=options.number, required=True, metavar="E", help="The whole cost."
    ),
    options.bounds_option(required=True),
    options.step_option,
    click.option(
        "--method", default="auto", help="auto (the default), adaptive, exact or cooling."
    ),
    options.flag("--delta", parse=options.number, default=0, metavar="D", help="[default: 0]"),
    options.neighbours_option,
    options.risk_option,
    click.option("--ledger", metavar="FILE", help="Charge the budget in this file."),
    click.option("--seed", type=int, help="For tests only: whoever knows it can undo the privacy."),
    options.json_option,
    options.file_options,
)


@click.command()
@_private_options
def median(**flags: Any) -> int:
    """Release a private centre of a table.

    FILE is CSV, Parquet or .xlsx, or - for standard input.
    """
    return _run(membership=False, **flags)


@click.command()
@_private_options
def point(**flags: Any) -> int:
    """Release a private point in a table's convex hull.

    FILE is CSV, Parquet or .xlsx, or - for standard input.
    """
    return _run(membership=True, **flags)


def _run(
    *,
    membership: bool,
    file: str,
    epsilon: object,
    bounds: Any,
    step: Any,
    method: str,
    delta: object,
    neighbours: str | None,
    risk: object,
    ledger: str | None,
    seed: int | None,
    as_json: bool,
    **reading: Any,
) -> int:
    terms = check_terms(
        epsilon, delta, neighbours or "replace", risk, method, membership=membership
    )
    budget = None if ledger is None else Budget.load(ledger)
    terms.check_budget(budget)
    layout = Layout(dimension=options.count_of(bounds), **reading)
    with spinner(), open_source(file, layout) as source:
        grid = Grid.from_bounds(bounds, step, len(source.names), source.names)
        terms.request(grid, None)  # Refuses too many columns before a long read.
        table, _ = source.read([axis.kind for axis in grid.axes])
        release = release_point(table, terms, bounds, step, seed, budget)
    for caveat in source.caveats():
        note(f"note: {caveat}")
    _show(release, as_json)
    if release.found:
        return 0
    note(
        f"Refused: {refusal_advice(release)}. "
        "`privhull check` shows the file's owner which rows could not be read."
    )
    return REFUSED


def _show(release: Release, as_json: bool) -> None:
    coordinates = {str(name): plain(value) for name, value in release.to_dict().items()}
    cost = {"epsilon": release.epsilon, "delta": release.delta, "neighbours": release.neighbours}
    if as_json:
        point = list(coordinates.values()) if release.found else None
        result = {"found": release.found, "point": point, "columns": list(coordinates)}
        click.echo(json.dumps(result | cost))
        return
    width = max(map(len, coordinates))
    lines = [f"{name:<{width}}  {value}" for name, value in coordinates.items()]
    terms = cost | {"method": release.method, "rows_used": release.rows_used}
    click.echo("\n".join(lines) if release.found else "no point")
    click.echo(" ".join(f"{name}={value}" for name, value in terms.items() if value is not None))
