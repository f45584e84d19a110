"""What the commands show: results on stdout, and all else on stderr."""

import csv
import datetime as dt
import itertools
import sys
import threading
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from typing import Any

import click

BAD_INPUT = 2
REFUSED = 3
INTERRUPTED = 130

_TICK_SECONDS = 0.2


def note(message: str) -> None:
    click.echo(message, err=True)


def plain(value: object) -> object:
    """A coordinate as JSON and CSV hold it: a date in ISO 8601, a duration in seconds."""
    if isinstance(value, dt.datetime | dt.time):
        return value.isoformat()
    return value.total_seconds() if isinstance(value, dt.timedelta) else value


def write_csv(rows: Iterable[Sequence[object]]) -> None:
    csv.writer(sys.stdout, lineterminator="\n").writerows(rows)


def inert(name: str) -> str:
    """A column's name, such that a spreadsheet does not run it as a formula."""
    return f"'{name}" if name.startswith(("=", "+", "-", "@")) else name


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
