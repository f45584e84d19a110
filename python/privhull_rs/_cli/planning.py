"""``budget``, which reads no data."""

import json
from typing import Any

import click

from .._budget import Budget
from . import options


@click.command()
@click.argument("ledger")
@options.flag("--epsilon", parse=options.number, metavar="E", help="Start it with this total.")
@options.flag("--delta", parse=options.number, metavar="D", help="Its total delta.  [default: 0]")
@options.neighbours_option
@options.json_option
def budget(ledger: str, epsilon: Any, delta: Any, neighbours: Any, as_json: bool) -> None:
    """Start a ledger file, or show what is left in one."""
    if epsilon is not None:
        held = Budget(epsilon, delta or 0, neighbours=neighbours or "replace", ledger=ledger)
    elif delta is None and neighbours is None:
        held = Budget.load(ledger)
    else:
        raise click.UsageError("--delta and --neighbours start a ledger, which needs --epsilon")
    state = {"epsilon": held.epsilon, "delta": held.delta, "neighbours": held.neighbours}
    for name, cost in (("spent", held.spent), ("remaining", held.remaining)):
        state |= {f"{name}_epsilon": cost.epsilon, f"{name}_delta": cost.delta}
    _show(state, as_json)


def _show(fields: dict[str, Any], as_json: bool) -> None:
    text = " ".join(f"{name}={value}" for name, value in fields.items())
    click.echo(json.dumps(fields) if as_json else text)
