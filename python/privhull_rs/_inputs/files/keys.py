"""A file's keys as text. A text cell is itself, and a typed one is what its owner would type."""

import datetime as dt
import unicodedata
from collections.abc import Callable, Iterable
from functools import lru_cache

from ..tables.keys import key_of
from .cells import Notation


def key_text(cell: object) -> str | None:
    """A key as text, whatever its type in the file; ``None`` if it is empty."""
    if isinstance(cell, bytes):
        cell = cell.decode("utf-8", "backslashreplace")
    if isinstance(cell, str):
        # Exports of fixed width may pad with NUL.
        return unicodedata.normalize("NFC", cell).strip().rstrip("\0 ") or None
    if isinstance(cell, float) and cell.is_integer():
        return str(int(cell))
    text = None if cell is None or cell != cell else str(cell)
    return text.removesuffix(" 00:00:00") if text and isinstance(cell, dt.datetime) else text


def meanings(cell: object) -> list[object]:
    """What a typed cell may be listed as. A zoned time is an instant, or what its clock shows."""
    if isinstance(cell, dt.datetime) and cell.tzinfo is not None:
        return [("instant", key_of(cell)), key_of(cell.replace(tzinfo=None))]
    return [key_of(cell)]


def could_hold(kind: str | None, cells: Iterable[object]) -> bool:
    keys = filter(None, map(key_of, cells))
    if kind == "whole number":
        return any(found == "number" and isinstance(value, int) for found, value in keys)
    return any(found == kind for found, _ in keys)


def speller(listed: Iterable[str], notation: Notation) -> Callable[[object], str | None]:
    """`key_text`, but a typed cell that means one of the ``listed`` keys is spelled as that."""
    keys = dict.fromkeys(listed)

    @lru_cache(1)
    def by_meaning() -> dict[object, str]:
        pairs = ((meanings(cell)[0], key) for key in reversed(keys) for cell in notation.key(key))
        return {meaning: key for meaning, key in pairs if meaning is not None}

    def spell(cell: object) -> str | None:
        text = key_text(cell)
        if text is None or text in keys or not keys or isinstance(cell, str | bytes):
            return text
        return next(filter(None, map(by_meaning().get, meanings(cell))), text)

    # Equal keys share one string. Equal cells of other types can differ in their spelling.
    shared = lru_cache(1 << 14)(spell)
    return lambda cell: shared(cell) if type(cell) is str else spell(cell)
