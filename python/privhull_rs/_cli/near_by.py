"""The file of ``--near-by``. It is public, so unlike the data a bad row of it is an error."""

import csv
from collections.abc import Sequence
from typing import Any

from .._inputs.files.cells import errors_of
from .._inputs.files.keys import key_text
from . import options

_ENDS = ("low", "high")


def read_near_by(path: str, by: Sequence[str], names: Sequence[str]) -> dict[Any, Any]:
    """A box for each key. A column whose two ends are absent or empty has no guess."""
    with open(path, encoding="utf-8-sig", errors=errors_of("utf-8"), newline="") as file:
        lines = csv.reader(file, skipinitialspace=True)
        try:
            header = [name.strip() for name in next(lines, [])]
            guessed = [name for name in names if any(f"{name}_{end}" in header for end in _ENDS)]
            for name in (*by, *(f"{name}_{end}" for name in guessed or names for end in _ENDS)):
                if header.count(name) != 1:
                    raise ValueError(f"the header needs one column {name!r}, with commas between")
            boxes: dict[Any, Any] = {}
            for cells in filter(any, lines):
                if len(cells) != len(header):
                    raise ValueError(f"it has {len(cells)} cells, and the header {len(header)}")
                row = dict(zip(header, map(str.strip, cells), strict=True))
                key = tuple(key_text(row[name]) for name in by)
                if key in boxes or None in key:
                    raise ValueError("its key is empty, or is that of an earlier line")
                ends = {name: [row[f"{name}_{end}"] for end in _ENDS] for name in guessed}
                boxes[key] = {n: [*map(options.value, two)] for n, two in ends.items() if any(two)}
        except (ValueError, csv.Error) as error:
            raise ValueError(f"--near-by {path}, line {max(lines.line_num, 1)}: {error}") from None
    return boxes
