from collections.abc import Callable, Iterator, Sequence
from typing import final

import numpy as np
from numpy.typing import NDArray

__all__ = ["Collector", "Decimals", "Records", "split_line"]

def split_line(line: str, separator: str) -> list[str] | None:
    """The cells of one record; ``None`` if a quote does not close where its cell ends."""

@final
class Decimals:
    """A column of exact decimals, for the rounding kernel. It iterates as text."""

    def __len__(self) -> int: ...
    def __getitem__(self, rows: slice | NDArray[np.int64], /) -> Decimals: ...
    def __iter__(self) -> Iterator[str]: ...

@final
class Collector:
    """Gathers text as `Decimals`.

    A plain number with one of the decimal ``marks`` is taken as it is. Any other cell, and every
    cell if ``marks`` is ``None``, is what ``otherwise`` makes of it: a decimal, or ``None``.
    """

    def __new__(cls, marks: str | None, otherwise: Callable[[str], str | None]) -> Collector: ...
    def extend(self, cells: Sequence[str]) -> None: ...
    def take(self) -> Decimals: ...

@final
class Records:
    def __new__(
        cls, separator: str, width: int, multiline: bool, lone_returns: bool, lines_done: int
    ) -> Records: ...
    def read(
        self,
        more: Callable[[], str],
        most: int,
        positions: Sequence[int],
        collectors: Sequence[tuple[int, Collector]],
    ) -> tuple[
        NDArray[np.uintp],
        list[list[str]],
        list[tuple[int, int | None, bool]],
        list[tuple[int, int]],
    ]:
        """Up to ``most`` more rows: first lines, cells at ``positions``, uneven rows and long rows.

        ``more`` gives the next piece of text, or nothing at the end. Each collector gets the cells
        at its position. A row without ``width`` cells (empty ones past that do not count) is listed
        by index, with its number of cells or ``None`` if its quotes are broken, and whether it was
        used: if not, its cells are empty. A row of several lines is listed with its last line.
        """
