"""Flags that several commands share, and the syntax of their values."""

import csv
from collections.abc import Callable
from decimal import Decimal, InvalidOperation
from typing import Any, TypeAlias

import click

from .._inputs.files.cells import read_time, repair
from .._inputs.quantities import Kind

Command: TypeAlias = Callable[..., Any]
Option: TypeAlias = Callable[[Command], Command]

_TIMES: tuple[Kind, ...] = ("duration", "date", "time of day")
DEFAULT_RISK = 0.01
_SEPARATORS = {"tab": "\t", "\\t": "\t", "space": " ", "comma": ",", "semicolon": ";"}


def flag(*names: str, parse: Callable[[str], Any], default: Any = None, **settings: Any) -> Option:
    """An option whose text goes through ``parse``. Given twice it is an error, not the last."""

    def convert(context: click.Context, option: click.Parameter, texts: tuple[str, ...]) -> Any:
        if len(texts) > 1:
            raise click.BadParameter("give it once; separate several values with commas")
        try:
            return parse(texts[0]) if texts else default
        except ValueError as error:
            raise click.BadParameter(str(error)) from None

    return click.option(*names, callback=convert, multiple=True, **settings)


def together(*options: Option) -> Option:
    def apply(command: Command) -> Command:
        for option in reversed(options):
            command = option(command)
        return command

    return apply


def number(text: str) -> Decimal:
    try:
        return Decimal(text)
    except InvalidOperation:
        raise ValueError(f"{text!r} is not a number; write it like 0.5 or 1e-6") from None


def value(text: str) -> Any:
    """A number, an ISO date or time of day, or a duration."""
    try:
        return number(text)
    except ValueError:
        for kind in _TIMES:
            if (time := read_time(text, kind)) is not None:
                return time
    raise ValueError(
        f"{text!r} is not a number, a date such as 2024-01-31 or a duration such as 6h"
    )


def values(text: str) -> list[Any]:
    return [value(part) for part in text.split(",")]


def one_or_each(text: str) -> Any:
    """One value for all columns, or a list with one for each."""
    parts = values(text)
    return parts if len(parts) > 1 else parts[0]


def box(text: str) -> Any:
    """A column whose place between the commas is empty has none."""
    pairs = [part.split(".." if ".." in part else ":") for part in text.split(",")]
    if pairs == [[""]] or any(len(pair) != 2 and pair != [""] for pair in pairs):
        raise ValueError(
            "write low:high, or one for each column with commas between, as in 0:10,-5:5. "
            "Times that hold a colon take low..high"
        )
    bounds = [None if pair == [""] else tuple(map(value, pair)) for pair in pairs]
    return bounds if len(bounds) > 1 else bounds[0]


def names(text: str) -> tuple[str, ...]:
    """Names between commas. One that holds a comma goes in double quotes."""
    try:
        found = tuple(repair(n).strip() for n in next(csv.reader([text], skipinitialspace=True)))
    except csv.Error:
        found = ()
    if not found or not all(found):
        raise ValueError("write names with commas between, and none empty")
    return found


def _separator(text: str) -> str:
    separator = _SEPARATORS.get(text, text)
    if len(separator) != 1 or separator in '"\r\n':
        raise ValueError("give one character, or tab or space")
    return separator


def _decimal(text: str) -> str:
    mark = {"point": ".", "comma": ","}.get(text, text)
    if mark not in (".", ","):
        raise ValueError("give point or comma")
    return mark


bounds_option = flag(
    "--bounds",
    parse=box,
    metavar="LOW:HIGH[,...]",
    help="Public limits: one pair for all columns, or one for each.  [default: none]",
)
near_option = flag(
    "--near", parse=box, metavar="LOW:HIGH[,...]", help="A public guess at where the centre is."
)


def count_of(bounds: object) -> int:
    """The fewest columns that a parsed flag implies."""
    return len(bounds) if isinstance(bounds, list) else 1


def cost_options(what: str) -> Option:
    return together(
        flag("--epsilon", parse=number, metavar="E", help=what),
        flag("--rho", parse=number, metavar="R", help="The same in zCDP, in place of --epsilon."),
    )


step_option = flag(
    "--step", parse=one_or_each, metavar="STEP[,...]", help="The spacing that rows are rounded to."
)
neighbours_option = click.option(
    "--neighbours",
    type=click.Choice(["replace", "add_remove"]),
    help="What is hidden: a change to one row (the default), or its presence (with --by).",
)
risk_option = flag(
    "--risk",
    parse=number,
    metavar="P",
    help="The greatest chance of a point outside the hull.  [default: 0.01; 0.05 for all groups]",
)
by_option = flag("--by", parse=names, default=(), metavar="A,B", help="The key columns of groups.")
unit_option = click.option(
    "--privacy-unit", metavar="COLUMN", help="The column that says whose each row is."
)
depth_option = flag(
    "--depth-confidence",
    parse=number,
    metavar="P",
    help="Add a lower bound on the point's depth that holds with this probability.",
)
json_option = click.option("--json", "as_json", is_flag=True, help="Print one JSON object.")

# Apart from FILE, these are the fields of `Layout`.
file_options = together(
    click.argument("file"),
    flag("--columns", parse=names, default=(), metavar="A,B", help="Columns.  [default: all]"),
    click.option(
        "--skip", type=click.IntRange(0, 10**9), metavar="N", help="Lines above the header."
    ),
    flag("--names", parse=names, default=(), metavar="A,B", help="For a file with no header."),
    flag("--separator", parse=_separator, metavar="CHAR", help="[default: from the header]"),
    flag("--decimal", parse=_decimal, metavar="point|comma", help="[default: either]"),
    click.option("--encoding", metavar="NAME", help="[default: UTF-8, UTF-16 or Windows-1252]"),
    click.option("--date-format", metavar="FORMAT", help="Such as %d/%m/%Y.  [default: ISO 8601]"),
    click.option("--sheet", metavar="NAME", help="The sheet of a workbook that has several."),
    click.option(
        "--line-per-row",
        is_flag=True,
        help="End a row at every line break, for text whose writer does not escape quotes.",
    ),
)
