"""``plan`` and ``budget``, which read no data."""

import json
from typing import Any

import click

from .._accounting.budget import Budget
from .._calls.planning import epsilon_needed, rows_needed
from . import options
from .output import note


@click.command()
@click.option("--dimension", type=click.IntRange(1), help="Columns.  [default: one for each pair]")
@options.bounds_option
@options.near_option
@options.flag("--epsilon", parse=options.number, metavar="E", help="Ask for the rows needed.")
@click.option("--rows", type=click.IntRange(1), help="Ask for the epsilon needed.")
@options.flag(
    "--spread",
    parse=options.one_or_each,
    metavar="S[,...]",
    help="A guess at each column's standard deviation. Without it the answer holds for any table.",
)
@options.step_option
@click.option("--method", default="adaptive", show_default=True)
@options.neighbours_option
@options.risk_option
@options.flag(
    "--failure",
    parse=options.number,
    default=0.05,
    metavar="P",
    help="The chance of no good point that you accept.  [default: 0.05]",
)
@options.confidence_options
@options.flag("--delta", parse=options.number, default=0, metavar="D", help="[default: 0]")
@options.json_option
def plan(
    dimension: int | None,
    bounds: Any,
    epsilon: Any,
    rows: int | None,
    neighbours: Any,
    as_json: bool,
    **settings: Any,
) -> None:
    """Say how many rows, or how much epsilon, a release needs."""
    if (epsilon is None) == (rows is None):
        raise click.UsageError("pass either --epsilon or --rows")
    # With no table, names only count the columns.
    named = [own for own in (bounds, *settings.values()) if isinstance(own, options.ByName)]
    if columns := list(dict.fromkeys(name for own in named for name in own)):
        bounds = options.in_order(bounds, columns)
        settings = {name: options.in_order(own, columns) for name, own in settings.items()}
    lists = [own for own in (bounds, settings["near"], settings["spread"]) if isinstance(own, list)]
    if dimension is None and not lists:
        raise click.UsageError("pass --dimension, or one pair of bounds for each column")
    dimension = dimension or len(lists[0])
    settings["risk"] = options.DEFAULT_RISK if settings["risk"] is None else settings["risk"]
    settings["neighbours"] = neighbours or "replace"
    if rows is None:
        rows = rows_needed(dimension, epsilon, bounds, **settings)
    else:
        epsilon = epsilon_needed(dimension, rows, bounds, **settings)
    answer = {"rows": rows, "epsilon": float(epsilon), "neighbours": settings["neighbours"]}
    _show(answer, as_json)


@click.command()
@click.argument("ledger")
@options.cost_options("Start it with this total.")
@options.flag("--delta", parse=options.number, metavar="D", help="Its total delta.  [default: 0]")
@options.neighbours_option
@options.json_option
def budget(ledger: str, epsilon: Any, rho: Any, delta: Any, neighbours: Any, as_json: bool) -> None:
    """Start a ledger file, or show what is left in one."""
    if epsilon is not None or rho is not None:
        relation: Any = neighbours or "replace"
        held = Budget(epsilon, delta or 0, neighbours=relation, ledger=ledger, rho=rho)
        if neighbours is None:
            note(
                "note: this ledger cannot pay for --by. For that, start one with --neighbours "
                "add_remove, and with a --delta unless you will list the --groups"
            )
    elif delta is None and neighbours is None:
        held = Budget.load(ledger)
    else:
        raise click.UsageError("--delta and --neighbours start a ledger, with --epsilon or --rho")
    measure = held.spent._fields[0]
    state = {measure: getattr(held, measure), "delta": held.delta, "neighbours": held.neighbours}
    for name, cost in (("spent", held.spent), ("remaining", held.remaining)):
        state |= {f"{name}_{part}": amount for part, amount in cost._asdict().items()}
    _show(state, as_json)


def _show(fields: dict[str, Any], as_json: bool) -> None:
    text = " ".join(f"{name}={value}" for name, value in fields.items())
    click.echo(json.dumps(fields) if as_json else text)
