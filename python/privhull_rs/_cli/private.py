"""``median`` and ``point``. Nothing they print depends on the rows, except through the release."""

import itertools
from dataclasses import dataclass, fields
from fractions import Fraction
from typing import Any

import click

from .._accounting.budget import Budget
from .._calls.groups.call import no_group_advice, release_groups
from .._calls.pipeline import (
    Terms,
    check_confidence,
    check_terms,
    check_unit,
    refusal_advice,
    release_point,
)
from .._inputs.files.formats import open_source
from .._inputs.files.header import Layout
from .._inputs.files.source import Source, key_text
from .._inputs.grid import Grid
from .._inputs.seeds import make_rng
from .._inputs.tables import Table
from .._inputs.tables.keys import read_keys
from .._mechanisms.contributions import Unit
from . import options, report
from .output import REFUSED, note, spinner

_private_options = options.together(
    options.flag(
        "--epsilon", parse=options.number, required=True, metavar="E", help="The whole cost."
    ),
    options.bounds_option(required=True),
    options.step_option,
    click.option(
        "--method",
        default="auto",
        help="auto (the default), adaptive, directions, exact or cooling.",
    ),
    options.flag("--delta", parse=options.number, default=0, metavar="D", help="[default: 0]"),
    options.neighbours_option,
    options.risk_option,
    options.by_option,
    click.option(
        "--groups",
        multiple=True,
        metavar="X,Y",
        help="The public keys, once for each column of --by. Or pass --delta to choose privately.",
    ),
    options.unit_option,
    click.option(
        "--rows-per-unit", default=1, help="A person's most rows in a group.  [default: 1]"
    ),
    click.option("--groups-per-unit", default=1, help="A person's most groups.  [default: 1]"),
    options.flag(
        "--depth-confidence",
        parse=options.number,
        metavar="P",
        help="Add a lower bound on the point's depth that holds with this probability.",
    ),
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
    return _run(flags, membership=False)


@click.command()
@_private_options
def point(**flags: Any) -> int:
    """Release a private point in a table's convex hull.

    FILE is CSV, Parquet or .xlsx, or - for standard input.
    """
    return _run(flags, membership=True)


@dataclass(frozen=True)
class _Job:
    """A command's checked flags."""

    terms: Terms
    bounds: Any
    step: Any
    unit: Unit | None
    confidence: Fraction | None
    groups: list[tuple[str | None, ...]] | None
    budget: Budget | None
    seed: int | None
    as_json: bool


def _run(flags: dict[str, Any], *, membership: bool) -> int:
    job = _check(flags, membership)
    by, person = flags["by"], flags["privacy_unit"]
    layout = Layout(
        keys=by if person is None else (*by, person),
        dimension=options.count_of(job.bounds),
        **{field.name: flags[field.name] for field in fields(Layout) if field.name in flags},
    )
    with open_source(flags["file"], layout) as source:
        grid = Grid.from_bounds(job.bounds, job.step, len(source.names), source.names)
        job.terms.request(grid, None)  # Refuses too many columns before a long read.
        for caveat in source.caveats():
            note(f"note: {caveat}")
        refusal = (_release_groups if by else _release_point)(job, source, grid)
    if refusal is None:
        return 0
    note(
        f"Refused: {refusal}. `privhull plan` estimates the rows needed, and `privhull check` "
        "shows the file's owner which rows were not read."
    )
    return REFUSED


def _check(flags: dict[str, Any], membership: bool) -> _Job:
    by, lists = flags["by"], flags["groups"]
    neighbours = flags["neighbours"] or ("add_remove" if by else "replace")
    terms = check_terms(
        flags["epsilon"],
        flags["delta"],
        neighbours,
        flags["risk"],
        flags["method"],
        membership=membership,
    )
    if not by and (lists or flags["groups_per_unit"] != 1):
        raise click.UsageError("--groups and --groups-per-unit need --by")
    if lists and len(lists) != len(by):
        raise click.UsageError("pass --groups once for each column of --by, as in --groups x,y")
    if by and neighbours != "add_remove":
        raise click.UsageError("--by needs --neighbours add_remove: group sizes are private")
    if by and bool(lists) == bool(terms.delta):
        raise click.UsageError(
            "the keys in the file are private, so --by needs either public ones as --groups x,y, "
            "or a --delta such as 1e-6 to choose them privately"
        )
    keys = [map(key_text, options.names(text)) for text in lists]
    budget = None if flags["ledger"] is None else Budget.load(flags["ledger"])
    unit = check_unit(flags["privacy_unit"], flags["rows_per_unit"], flags["groups_per_unit"])
    terms.check_budget(budget, unit)
    return _Job(
        terms,
        flags["bounds"],
        flags["step"],
        unit,
        check_confidence(flags["depth_confidence"]),
        list(itertools.product(*keys)) if keys else None,
        budget,
        flags["seed"],
        flags["as_json"],
    )


def _release_point(job: _Job, source: Source, grid: Grid) -> str | None:
    """Prints the release, and returns advice if it is a refusal."""
    with spinner():
        table, keys = source.read([axis.kind for axis in grid.axes])
        data: dict[Any, object] = {
            name: Table((column,), table.rows)
            for name, column in zip(source.names, table.columns, strict=True)
        }
        if job.unit is not None:
            data[job.unit.column] = keys[0]
        release = release_point(
            data, job.terms, job.bounds, job.step, job.seed, job.budget, job.unit, job.confidence
        )
    report.show_point(release, source.names, job.as_json)
    return None if release.found else refusal_advice(release)


def _release_groups(job: _Job, source: Source, grid: Grid) -> str | None:
    """Prints the groups, and returns advice if none has a point."""
    by = source.key_names if job.unit is None else source.key_names[:-1]
    stated = {
        "epsilon": float(job.terms.epsilon),
        "delta": float(job.terms.delta),
        "neighbours": job.terms.neighbours.value,
        "privacy_unit": job.unit and job.unit.column,
        "depth_confidence": job.confidence and float(job.confidence),
    }
    if not job.as_json:
        report.group_header(by, source.names, stated)  # Raises before anything is spent.
    with spinner():
        table, cells = source.read([axis.kind for axis in grid.axes])
        grid.check_kinds(table)
        keys = [read_keys(column, "a key column") for column in cells]
        released = release_groups(
            table,
            grid,
            dict(zip(by, keys, strict=False)),
            job.groups,
            job.terms,
            make_rng(job.seed),
            job.budget,
            people=None if job.unit is None else (job.unit, keys[-1].codes),
            confidence=job.confidence,
        )
    spelled = [([text for _, text in label], release) for label, release in released]
    report.show_groups(spelled, by, source.names, stated, job.as_json)
    if any(release.found for _, release in released):
        return None
    return no_group_advice(job.terms)
