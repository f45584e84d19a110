"""``budget``, which reads no data."""

from typing import Any

import click

from .._accounting.budget import Budget
from . import options
from .output import note
from .report import show_fields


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
    show_fields(state, as_json)
