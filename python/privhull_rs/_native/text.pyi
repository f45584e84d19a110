from collections.abc import Callable, Sequence
from typing import Any

__all__ = ["read_numbers", "split_columns", "split_line"]

def split_line(line: str, separator: str) -> list[str] | None:
    """The cells of one line; ``None`` if a quote does not close where its cell ends."""

def split_columns(
    lines: Sequence[str], separator: str, width: int, positions: Sequence[int]
) -> tuple[list[list[str]], list[tuple[int, int | None]]]:
    """The cells at ``positions``, by column, and the lines that do not have ``width`` cells.

    Such a line gives empty cells, and is listed with its index and its number of cells, or
    ``None`` if its quotes are broken. Empty cells past ``width`` do not count.
    """

def read_numbers(cells: Sequence[Any], marks: str, otherwise: Callable[[str], Any]) -> list[Any]:
    """Text with at most one of the decimal ``marks``, written with a point.

    Text that holds anything else goes to ``otherwise``. A cell that is not text stays as it is.
    """
