"""Spreadsheets: the sheet, its header, and what its owner sees that it does not store."""

from collections.abc import Iterator, Sequence
from importlib import import_module
from typing import Any, BinaryIO

from ...quantities import Kind
from ...tables import Table
from ..header import Layout, find_header
from ..keys import key_text
from ..source import Block, RowSource, library

_RECALCULATE = "open the workbook in a spreadsheet program, and save it"


class Spreadsheet(RowSource):
    def __init__(self, file: BinaryIO, layout: Layout, open_document: bool) -> None:
        form = "ods" if open_document else "xlsx"
        with library(f"an .{form} workbook", "excel"):
            sheets = import_module(f".{form}", __name__).read_sheets(file)
        if layout.sheet is None:
            chosen = [sheet for sheet in sheets if sheet.visible]
        else:
            chosen = [s for s in sheets if s.title.casefold() == layout.sheet.casefold()]
        if len(chosen) != 1:
            titles = [sheet.title for sheet in sheets]
            raise ValueError(f"pass --sheet with one of the workbook's sheets: {titles}")
        with library(f"an .{form} workbook", "excel"):
            self._sheet = chosen[0].read()
        self._line, header = find_header(iter(self._sheet.rows), _names, layout)
        super().__init__(header, layout, f"sheet {chosen[0].title!r}, header in row {self._line}")
        if layout.sheet_rows is not None:
            self._end_after(layout.sheet_rows)

    def _end_after(self, count: int) -> None:
        """If ``count`` is right, no row's content can raise here."""
        rows, end = self._sheet.rows, self._line + count
        used = self.positions + self.key_positions
        if any(key_text(row.get(j)) for row in rows[end:] for j in used):
            raise ValueError(f"the sheet has more rows under its header than --sheet-rows {count}")
        rows[end:] = [{}] * (end - len(rows))

    def _block(self, positions: Sequence[int]) -> Block:
        rows, start = self._sheet.rows[self._line :], self._line + 1
        cells = {j: [row.get(j) for row in rows] for j in positions}
        return Block(range(start, start + len(rows)), cells)

    def read(self, kinds: Sequence[Kind]) -> tuple[Table, list[list[str | None]]]:
        return self.contents(self._block(self.positions + self.key_positions), kinds)

    def blocks(self, positions: Sequence[int]) -> Iterator[Block]:
        block, sheet, start = self._block(positions), self._sheet, self._line + 1
        used = self.positions + self.key_positions
        for line in sheet.hidden:
            block.doubts[line - start] = "it is hidden or filtered out, and counts as data"
        # Some writers store a zero for each formula that they cannot work out.
        zeros = not any(sheet.formulas.values())
        for (line, j), stored in sheet.formulas.items():
            if stored is None:
                block.unstored[line - start, j] = f"is a formula with no result; {_RECALCULATE}"
            elif zeros and j in used:
                block.doubts[line - start] = f"every formula has the result 0; {_RECALCULATE}"
        for lines, places in sheet.merged:
            for j in filter(places.__contains__, used):
                for line in lines[: len(sheet.rows)]:
                    block.unstored[line - start, j] = (
                        "is in merged cells, of which only the first is stored; unmerge and "
                        "fill them"
                    )
        yield block

    def caveats(self) -> list[str]:
        if self.layout.sheet_rows is not None:
            return super().caveats()
        return [
            *super().caveats(),
            "a workbook does not store empty rows at its end, so under --neighbours replace the "
            "result may show that the last row is empty; pass the public number of rows as "
            "--sheet-rows, or use add_remove",
        ]


def _names(row: dict[int, Any]) -> list[str]:
    return [key_text(row.get(j)) or "" for j in range(max(row, default=-1) + 1)]
