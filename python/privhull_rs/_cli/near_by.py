"""The file of ``--near-by``: a public guess for each group."""

from collections.abc import Sequence
from decimal import Decimal
from typing import Any

from .._inputs.files.cells import Notation
from .._inputs.files.header import folded
from .._inputs.files.times import read_time
from .._inputs.quantities import Kind
from .public_files import filled_rows, open_public

_ENDS = ("low", "high")


def read_near_by(
    path: str, by: Sequence[str], kinds: dict[str, Kind], private_path: str
) -> dict[Any, Any]:
    """A box for each key. A column whose two ends are absent or empty has no guess."""
    with open_public("--near-by", path, by, private_path) as source:
        header = set(map(folded, source.header))
    present = [name for name in kinds if header & {folded(f"{name}_{end}") for end in _ENDS}]
    guessed = present or list(kinds)
    ends = [f"{name}_{end}" for name in guessed for end in _ENDS]
    boxes: dict[Any, Any] = {}
    with open_public("--near-by", path, [*by, *ends], private_path) as source:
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
