"""What every file format gives the commands."""

import unicodedata
from abc import ABC, abstractmethod
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import lru_cache
from typing import Any

from ..quantities import Kind
from ..tables import Column, Table
from .cells import read_cells
from .header import Layout, select

BLOCK_ROWS = 1 << 14


@dataclass(frozen=True)
class Block:
    """Some rows of a file."""

    lines: Sequence[int]
    # The cells of each wanted column, by its position in the file.
    cells: dict[int, list[Any]]
    # Why a row has no cells, by its index in the block.
    faults: dict[int, str]
    # The last line of each row that has several, by its index.
    last_lines: dict[int, int]


class Source(ABC):
    """An open file whose header has been read. Its rows can be read once."""

    def __init__(self, header: Sequence[str], layout: Layout, description: str) -> None:
        self.layout = layout
        self.description = description
        self.positions, self.key_positions = select(header, layout)
        self.names = tuple(header[j] for j in self.positions)
        self.key_names = tuple(header[j] for j in self.key_positions)

    def caveats(self) -> list[str]:
        """What the header and the flags left to a guess, and what the format cannot hide."""
        return []

    @abstractmethod
    def read(self, kinds: Sequence[Kind]) -> tuple[Table, list[list[str | None]]]:
        """The coordinates, and each key column as text. No row's content raises."""


class RowSource(Source):
    """A file of rows whose cells have no declared type."""

    separator: str | None = None

    @abstractmethod
    def blocks(self, positions: Sequence[int]) -> Iterator[Block]:
        """The rows, with their cells at ``positions``."""

    def read(self, kinds: Sequence[Kind]) -> tuple[Table, list[list[str | None]]]:
        columns: list[list[Any]] = [[] for _ in self.positions]
        keys: list[list[str | None]] = [[] for _ in self.key_positions]
        # Equal keys share one string.
        shared_key = lru_cache(BLOCK_ROWS, typed=True)(key_text)
        for block in self.blocks(self.positions + self.key_positions):
            for column, cells in zip(columns, self.coordinates(block, kinds), strict=True):
                column += cells
            for key, j in zip(keys, self.key_positions, strict=True):
                key += map(shared_key, block.cells[j])
        return Table(tuple(map(Column, columns)), len(columns[0]), self.names), keys

    def coordinates(self, block: Block, kinds: Sequence[Kind]) -> Iterator[list[Any]]:
        decimal, date_format = self.layout.decimal, self.layout.date_format
        for j, kind in zip(self.positions, kinds, strict=True):
            yield read_cells(block.cells[j], kind, decimal, self.separator, date_format)

    def caveats(self) -> list[str]:
        if self.layout.decimal is not None or self.separator == ",":
            return []
        comma = "as a decimal too" if self.separator == ";" else "as missing"
        return [f"text like 1.234 is read as a decimal, and 1,234 {comma}; --decimal settles it"]


def key_text(cell: object) -> str | None:
    """A key as text, whatever its type in the file; ``None`` if it is empty."""
    if isinstance(cell, str):
        return unicodedata.normalize("NFC", cell).strip() or None
    if isinstance(cell, float) and cell.is_integer():
        return str(int(cell))
    return None if cell is None or cell != cell else str(cell)
