"""The file that keeps an account and its charges between runs: docs/reference/ledger.md.

It is one JSON object that ends in its totals and a checksum. While the checksum holds, the totals
are read and the charges are only copied, so that a long ledger stays quick.
"""

import json
import re
import zlib
from collections import Counter
from datetime import datetime, timezone
from fractions import Fraction
from functools import lru_cache, reduce
from pathlib import Path
from typing import Any, NamedTuple

from .._inputs.arguments import Measure, check_neighbours
from . import storage
from .account import Account, Amount, Charge

_FORMAT = "privhull-ledger"
_VERSION = 2
_AMOUNT = re.compile(r"[0-9]+(\.[0-9]+|/[0-9]+)?")
# JSON holds no line break inside a string, so no label can imitate these.
_OPEN, _CLOSE, _SEAL = b'\n "charges": [\n', b"\n ],\n", b',\n "checksum": '
# Python refuses to read or write much longer integers. Such a total is added up at every read.
_MAX_BITS = 10_000


class _Contents(NamedTuple):
    account: Account
    # One line of JSON for each, with commas between.
    charges: bytes | memoryview


class _VersionError(Exception):
    pass


def create(path: Path, account: Account) -> None:
    """Starts the ledger, unless it exists."""
    if not path.exists():
        with storage.locked(path):
            if not path.exists():
                storage.write(path, None, _written(account))


def read(path: Path, expected: Account | None = None) -> Account:
    """The account. With ``expected``, a `ValueError` unless it has the same limit."""
    try:
        return _parsed(path, _content(path), expected).account
    except (PermissionError, ValueError) as error:
        # A charge may be under way: Windows then refuses readers, and some writes are not atomic.
        if not Path(f"{path}.lock").exists():
            raise
        try:
            with storage.locked(path):
                return _parsed(path, _content(path), expected).account
        except OSError:
            raise error from None


def add(path: Path, expected: Account, charge: Charge) -> None:
    """Records a charge if it fits, in today's version of the format."""
    try:
        with storage.locked(path):
            old = _content(path)
            account, charges = _parsed(path, old, expected)
            after = account.after(charge)
            line = json.dumps(_entry(charge, account.price(charge))).encode()
            storage.write(path, old, _written(after, charges, b",\n" if charges else b"", line))
    except storage.UnsettledError as error:
        raise OSError(
            f"the ledger {path} could not be made safe on its disk ({error}); nothing was "
            "released, but the charge may stand"
        ) from error
    except OSError as error:
        kind = type(error) if type(error).__module__ == "builtins" else OSError
        hint = ". Each of its users must be able to write it" if kind is PermissionError else ""
        raise kind(
            f"the ledger {path} could not be charged ({error}); nothing was spent{hint}"
        ) from error


def _content(path: Path) -> bytes:
    try:
        return path.read_bytes()
    except FileNotFoundError:
        raise FileNotFoundError(
            f"there is no ledger at {path}; start one with `privhull budget FILE --epsilon E` "
            "or Budget(epsilon, ledger=path)"
        ) from None


def _parsed(path: Path, content: bytes, expected: Account | None) -> _Contents:
    try:
        contents = _by_totals(content) or _by_charges(content)
    except _VersionError as error:
        raise ValueError(
            f"{path} has format version {error}, and this privhull-rs reads versions 1 to "
            f"{_VERSION}; upgrade it"
        ) from None
    except (ValueError, TypeError, KeyError, ZeroDivisionError, RecursionError) as error:
        cause = f"it lacks {error}" if isinstance(error, KeyError) else error
        raise ValueError(
            f"{path} is not a ledger, or is damaged ({cause}); restore it or name another file"
        ) from None
    held = contents.account
    if expected and (held.limit, held.neighbours) != (expected.limit, expected.neighbours):
        raise ValueError(
            f"the ledger {path} holds another budget: {held.limit}, "
            f"neighbours={held.neighbours!r}. Use it as it is, or name a new file"
        )
    return contents


def _by_totals(content: bytes) -> _Contents | None:
    """``None`` unless the file is just as `_written` left it."""
    seal, view = content.rfind(_SEAL), memoryview(content)
    if seal < 0 or content[seal:] != _seal(view[:seal]):
        return None
    start, end = content.index(_OPEN) + len(_OPEN), content.rindex(_CLOSE)
    record = json.loads(content[:start] + content[end:])
    limit = _limit(record)
    if record["spent"] is None:
        return None
    return _Contents(_account(record, _amount(record["spent"], limit.measure)), view[start:end])


# A version 1 file is read several times before its first charge.
@lru_cache(maxsize=1)
def _by_charges(content: bytes) -> _Contents:
    """Any version, however it is laid out. Version 2 only added keys, so no charge changes."""
    record = json.loads(content, object_pairs_hook=_unique)
    measure, charges = _limit(record).measure, record["charges"]
    if not isinstance(charges, list):
        raise TypeError("the charges are not a list")
    spent = Amount(measure, _total(charges, measure), _total(charges, "delta"))
    if record["version"] > 1 and record["spent"] is not None:
        stated = _amount(record["spent"], measure)
        if spent.size < stated.size or spent.delta < stated.delta:
            raise ValueError("its charges add up to less than it has spent")
    lines = json.dumps(charges, separators=(",\n", ": "))[1:-1].replace(',\n"', ', "')
    return _Contents(_account(record, spent), lines.encode())


def _limit(record: dict[str, Any]) -> Amount:
    if record["format"] != _FORMAT:
        raise ValueError("another format")
    if record["version"] not in range(1, _VERSION + 1):
        raise _VersionError(repr(record["version"]))
    if "rho" in record and "epsilon" in record:
        raise ValueError("it has two limits")
    return _amount(record, "rho" if "rho" in record else "epsilon")


def _account(record: dict[str, Any], spent: Amount) -> Account:
    if record["protects"] not in (None, "rows", "people"):
        raise ValueError("it protects neither rows nor people")
    neighbours = check_neighbours(record["neighbours"])
    return Account(_limit(record), neighbours, spent, record["protects"])


def _total(charges: list[Any], key: str) -> Fraction:
    counts = Counter(charge[key] for charge in charges)
    return sum((_number(text) * count for text, count in counts.items()), Fraction(0))


def _amount(record: dict[str, Any], measure: Measure) -> Amount:
    return Amount(measure, _number(record[measure]), _number(record["delta"]))


def _number(text: str) -> Fraction:
    if not _AMOUNT.fullmatch(text):
        raise ValueError(f"{text!r} is not an amount")
    return Fraction(text)


def _unique(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    """JSON lets a repeated key hide the first, and with it charges."""
    if len(record := dict(pairs)) < len(pairs):
        raise ValueError("a key is repeated")
    return record


def _written(account: Account, *charges: bytes | memoryview) -> bytes:
    spent = account.spent
    short = max(x.denominator.bit_length() for x in (spent.size, spent.delta)) <= _MAX_BITS
    head = {"format": _FORMAT, "version": _VERSION, **_fields(account.limit)}
    head["neighbours"] = account.neighbours
    tail = {"protects": account.protects, "spent": _fields(spent) if short else None}
    first, last = (json.dumps(part)[1:-1].encode() for part in (head, tail))
    parts = (b"{", first, b",", _OPEN, *charges, _CLOSE, b" ", last)
    return b"".join((*parts, _seal(*parts)))


def _seal(*parts: bytes | memoryview) -> bytes:
    return _SEAL + b'"%08x"}\n' % reduce(lambda crc, part: zlib.crc32(part, crc), parts, 0)


def _entry(charge: Charge, price: Amount) -> dict[str, str]:
    now = datetime.now(timezone.utc).isoformat(timespec="seconds")
    notes = {"time": now, "call": charge.call, "method": charge.method, "label": charge.label}
    given = {name: note for name, note in notes.items() if note is not None}
    return _fields(charge.amount) | _fields(price) | given


def _fields(amount: Amount) -> dict[str, str]:
    return {amount.measure: _text(amount.size), "delta": _text(amount.delta)}


def _text(number: Fraction) -> str:
    decimal = repr(float(number))
    return decimal if _AMOUNT.fullmatch(decimal) and Fraction(decimal) == number else str(number)
