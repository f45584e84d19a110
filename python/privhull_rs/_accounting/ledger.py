"""A budget's limit and charges, and the file that keeps them between runs."""

import json
import os
import re
import shutil
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from datetime import datetime, timezone
from fractions import Fraction
from pathlib import Path
from typing import Any, Literal, TypeAlias

from .._inputs.arguments import NeighboursName, check_neighbours

Protected: TypeAlias = Literal["rows", "people"]

_FORMAT = "privhull-ledger"
_VERSION = 1
_LOCK_SECONDS = 60
_AMOUNT = re.compile(r"[0-9]+(\.[0-9]+|/[0-9]+)?")


@dataclass(frozen=True)
class Charge:
    epsilon: Fraction
    delta: Fraction
    # `None` for a charge made by hand.
    protects: Protected | None = None


@dataclass
class Account:
    """Exact sums, so that ten charges of 0.1 make 1."""

    epsilon: Fraction
    delta: Fraction
    neighbours: NeighboursName
    spent_epsilon: Fraction = Fraction(0)
    spent_delta: Fraction = Fraction(0)
    charges: list[dict[str, Any]] = field(default_factory=list)
    # Whom the calls so far have protected; `None` until one has said.
    protects: Protected | None = None

    def add(self, charge: Charge) -> None:
        now = datetime.now(timezone.utc).isoformat(timespec="seconds")
        amounts = {"epsilon": _text(charge.epsilon), "delta": _text(charge.delta)}
        self.charges.append({**amounts, "time": now})
        self.protects = self.protects or charge.protects
        self.spent_epsilon += charge.epsilon
        self.spent_delta += charge.delta


def _text(amount: Fraction) -> str:
    decimal = repr(float(amount))
    return decimal if _AMOUNT.fullmatch(decimal) and Fraction(decimal) == amount else str(amount)


def _amount(text: str) -> Fraction:
    if not _AMOUNT.fullmatch(text):
        raise ValueError(f"{text!r} is not an amount")
    return Fraction(text)


def _unique(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    """JSON lets a repeated key hide the first, and with it charges."""
    if len(dict(pairs)) < len(pairs):
        raise ValueError("a key is repeated")
    return dict(pairs)


@contextmanager
def locked(path: Path) -> Iterator[None]:
    """Excludes every other thread and process. The system frees the lock if this one dies."""
    from filelock import FileLock  # Slow to import, and most calls have no ledger.

    if not path.parent.is_dir():
        raise FileNotFoundError(f"the ledger's folder {path.parent} does not exist")
    with FileLock(f"{path}.lock", timeout=_LOCK_SECONDS):
        yield


def read(path: Path) -> Account:
    """Needs no lock: the file is only ever replaced whole."""
    try:
        content = path.read_bytes()
    except FileNotFoundError:
        raise FileNotFoundError(
            f"there is no ledger at {path}; start one with `privhull budget FILE --epsilon E` "
            "or Budget(epsilon, ledger=path)"
        ) from None
    try:
        record = json.loads(content, object_pairs_hook=_unique)
        if record["format"] != _FORMAT:
            raise ValueError("another format")
        if record["version"] == _VERSION:
            return _account(record)
    except (ValueError, TypeError, KeyError, ZeroDivisionError, RecursionError) as error:
        cause = f"it lacks {error}" if isinstance(error, KeyError) else error
        raise ValueError(
            f"{path} is not a ledger, or is damaged ({cause}); restore it or name another file"
        ) from None
    raise ValueError(
        f"{path} has format version {record['version']!r}, and this privhull-rs reads version "
        f"{_VERSION}; upgrade it"
    )


def _account(record: dict[str, Any]) -> Account:
    charges = record["charges"]
    if not isinstance(charges, list):
        raise TypeError("the charges are not a list")
    if record["protects"] not in (None, "rows", "people"):
        raise ValueError("it protects neither rows nor people")
    return Account(
        _amount(record["epsilon"]),
        _amount(record["delta"]),
        check_neighbours(record["neighbours"]),
        sum((_amount(charge["epsilon"]) for charge in charges), Fraction(0)),
        sum((_amount(charge["delta"]) for charge in charges), Fraction(0)),
        charges,
        record["protects"],
    )


def write(path: Path, account: Account) -> None:
    """Replaces the file, under the lock. A crash leaves the old file or the new one."""
    record = {
        "format": _FORMAT,
        "version": _VERSION,
        "epsilon": _text(account.epsilon),
        "delta": _text(account.delta),
        "neighbours": account.neighbours,
        "protects": account.protects,
        "charges": account.charges,
    }
    draft = Path(f"{path}.new")
    draft.unlink(missing_ok=True)
    with draft.open("x", encoding="utf-8") as file:
        if path.exists():
            shutil.copymode(path, draft)
        file.write(json.dumps(record, indent=1) + "\n")
        file.flush()
        os.fsync(file.fileno())
    os.replace(draft, path)
    if os.name == "posix":
        # The renaming must be on the disk before anything is released.
        folder = os.open(path.parent, os.O_RDONLY)
        try:
            os.fsync(folder)
        finally:
            os.close(folder)
