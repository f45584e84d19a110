from collections.abc import Callable, Iterator, Sequence
from typing import Any, final

__all__ = ["Records", "read_numbers", "split_line"]

def split_line(line: str, separator: str) -> list[str] | None:
    """The cells of one line; ``None`` if a quote does not close where its cell ends."""

@final
class Records:
    def __new__(
        cls, separator: str, multiline: bool, lone_returns: bool, lines_done: int
    ) -> Records: ...
    def read(
        self, lines: Iterator[str], most: int, width: int, positions: Sequence[int]
    ) -> tuple[list[int], list[list[str]], list[tuple[int, int | None]], list[tuple[int, int]]]:
        """Up to ``most`` more rows: first lines, cells at ``positions``, faults and long rows.

        A fault is a row without ``width`` cells (empty ones past that do not count). It gives empty
        cells, and is listed by index with its number of cells, or ``None`` if its quotes are
        broken. A row of several lines is listed by index with its last line.
        """

def read_numbers(cells: Sequence[Any], marks: str, otherwise: Callable[[str], Any]) -> list[Any]:
    """Text with at most one of the decimal ``marks``, written with a point.

    Text that holds anything else goes to ``otherwise``. A cell that is not text stays as it is.
    """
