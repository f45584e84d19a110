"""The file of ``--near-by``: a public guess for each group."""

from collections.abc import Callable, Sequence
from contextlib import AbstractContextManager
from decimal import Decimal
from functools import partial
from typing import Any

from .._inputs.files.cells import Notation
from .._inputs.files.header import folded
from .._inputs.files.source import Source
from .._inputs.files.times import read_time
from .._inputs.quantities import Kind
from .public_files import filled_rows, open_public, rereadable

_ENDS = ("low", "high")


def read_near_by(
    path: str, by: Sequence[str], kinds: dict[str, Kind], private_path: str
) -> dict[Any, Any]:
    """A box for each key. A column whose two ends are absent or empty has no guess."""
    with rereadable(path, private_path) as copy:
        opened = partial(open_public, "--near-by", path, private_path=private_path, copy=copy)
        return _read(opened, by, kinds)


def _read(
    opened: Callable[[Sequence[str]], AbstractContextManager[Source]],
    by: Sequence[str],
    kinds: dict[str, Kind],
) -> dict[Any, Any]:
    with opened(by) as source:
        header = source.header
    # Names that differ only in their case must be spelled exactly.
    spell: Callable[[str], str] = (
        folded if len(set(map(folded, kinds))) == len(kinds) else str.strip
    )
    spelled = set(map(spell, header))
    present = [name for name in kinds if spelled & {spell(f"{name}_{end}") for end in _ENDS}]
    guessed = present or list(kinds)
    ends = [f"{name}_{end}" for name in guessed for end in _ENDS]
    boxes: dict[Any, Any] = {}
    with opened([*by, *ends]) as source:
        for line, cells in filled_rows(source):
            key, rest = cells[: len(by)], cells[len(by) :]
            if key in boxes or None in key:
                raise ValueError(f"line {line}: its key is empty, or is that of an earlier line")
            boxes[key] = {
                name: [_end(text or "", kinds[name], source.notation, line) for text in pair]
                for name, *pair in zip(guessed, rest[::2], rest[1::2], strict=True)
                if any(pair)
            }
        if not boxes:
            raise ValueError("no guess is listed under the header")
    return boxes


def _end(text: str, kind: Kind, notation: Notation, line: int) -> object:
    value = notation.read(kind, text) if kind == "number" else read_time(text, kind)
    try:
        if value is not None:
            return Decimal(value) if isinstance(value, str) else value
    except ArithmeticError:
        pass
    example = " such as 2024-01-31" if kind == "date" else ""
    raise ValueError(f"line {line}: {text!r} is not a {kind}{example}")
