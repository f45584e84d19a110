"""What the commands show: results on stdout, and all else on stderr."""

import datetime as dt
import itertools
import re
import sys
import threading
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from typing import Any

import click

SYSTEM_FAULT = 1
BAD_INPUT = 2
REFUSED = 3
FLAWED = 4
INTERRUPTED = 130

NOT_PRIVATE = "Not private: this shows the data. Do not publish it."

_TICK_SECONDS = 0.2
# A semicolon or a tab ends a cell in some spreadsheets.
_NEEDS_QUOTES = re.compile(r'[",;\t\r\n]')
# What a spreadsheet would run, and the apostrophe itself, so that removing one restores any key.
_FORMULA = re.compile(r"\s*[=@'＝＠＋－]|\s*[-+](?![0-9]+(\.[0-9]+)?\Z)|[\t\r\n]")


def note(message: str) -> None:
    click.echo(message, err=True)


def plain(value: object) -> object:
    """A coordinate as JSON and CSV hold it: a date in ISO 8601, a duration in seconds."""
    if isinstance(value, dt.datetime | dt.time):
        return value.isoformat()
    return value.total_seconds() if isinstance(value, dt.timedelta) else value


def write_csv(rows: Iterable[Sequence[object]]) -> None:
    sys.stdout.writelines(",".join(map(_csv_cell, row)) + "\n" for row in rows)


def _csv_cell(value: object) -> str:
    text = "" if value is None else str(value)
    return '"' + text.replace('"', '""') + '"' if _NEEDS_QUOTES.search(text) else text


def as_text(text: str) -> str:
    """``text``, after an apostrophe if a spreadsheet would take it for a formula."""
    return f"'{text}" if _FORMULA.match(text) else text


@contextmanager
def spinner() -> Iterator[None]:
    """Turns with the clock on a terminal. A progress bar would tell of the data."""
    if not sys.stderr.isatty():
        yield
        return
    done = threading.Event()

    def turn() -> None:
        frames = itertools.cycle("|/-\\")
        while not done.wait(_TICK_SECONDS):
            click.echo(f"\r{next(frames)} working", err=True, nl=False)
        click.echo("\r" + " " * 9 + "\r", err=True, nl=False)

    thread = threading.Thread(target=turn, daemon=True)
    thread.start()
    try:
        yield
    finally:
        done.set()
        thread.join()


def progress(unit: str, total: int | None = None) -> Any:
    """A bar on a terminal, for work that is not private and lasts over a second."""
    from tqdm import tqdm

    return tqdm(total=total, unit=f" {unit}", delay=1, leave=False, disable=None)
