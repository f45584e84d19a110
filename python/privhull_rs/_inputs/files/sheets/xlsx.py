"""An .xlsx workbook. openpyxl gives up at the first odd cell, so each is read by itself here."""

from functools import partial
from typing import Any, BinaryIO

from openpyxl.reader.excel import ExcelReader
from openpyxl.worksheet._reader import FORMULA_TAG, WorkSheetParser

from .contents import Archive, Contents, Sheet


class _Parser(WorkSheetParser):  # type: ignore[misc]
    col_counter: int

    def parse_cell(self, element: Any) -> Any:
        column = self.col_counter
        try:
            cell = super().parse_cell(element)
        except (ValueError, TypeError, LookupError, ArithmeticError):
            self.col_counter, element[:] = column, []
            cell = super().parse_cell(element)
        # A formula whose result is empty text has stored it.
        cell["formula"] = element.find(FORMULA_TAG) is not None and element.get("t") != "str"
        return cell


def read_sheets(file: BinaryIO) -> list[Sheet]:
    reader = ExcelReader(file, read_only=True, data_only=True)
    reader.archive = Archive(file)
    reader.read()
    sheets = reader.wb.worksheets
    return [Sheet(s.title, s.sheet_state == "visible", partial(_contents, s)) for s in sheets]


def _contents(sheet: Any) -> Contents:
    """The size that a sheet records may be wrong, and is not used."""
    book, found = sheet.parent, Contents()
    dates = (book.epoch, book._date_formats, book._timedelta_formats)
    parser = _Parser(sheet._get_source(), sheet._shared_strings, True, *dates)
    for line, cells in parser.parse():
        found.rows += [{}] * (line - 1 - len(found.rows))
        found.rows.append({cell["column"] - 1: cell["value"] for cell in cells})
        found.formulas |= {(line, c["column"] - 1): c["value"] for c in cells if c["formula"]}
        if parser.row_dimensions.get(str(line), {}).get("hidden") in ("1", "true"):
            found.hidden.add(line)
    for block in parser.merged_cells.mergeCell if parser.merged_cells else ():
        lines = range(block.min_row, block.max_row + 1)
        found.merged.append((lines, range(block.min_col - 1, block.max_col)))
    return found
