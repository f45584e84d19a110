"""Excel workbooks. openpyxl gives up at the first odd cell, so each is read by itself here."""

import codecs
import io
import re
import zipfile
from typing import IO, Any, BinaryIO

from openpyxl.reader.excel import ExcelReader
from openpyxl.worksheet._reader import WorkSheetParser

# What XML forbids and writers let through: a character, or a reference that may be to one.
_FORBIDDEN = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]")
_REFERENCE = re.compile("&#(?:x([0-9a-fA-F]{1,8})|([0-9]{1,10}));")


def _allowed(reference: re.Match[str]) -> str:
    code = int(reference[1], 16) if reference[1] else int(reference[2])
    return "\ufffd" if code > 0x10FFFF or _FORBIDDEN.match(chr(code)) else reference[0]


class _Archive(zipfile.ZipFile):
    def open(self, *arguments: Any, **options: Any) -> IO[bytes]:
        with super().open(*arguments, **options) as member:
            raw = member.read()
        wide = raw.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE))
        declared = re.match(rb"<\?xml[^>]*encoding=.([\w-]+)", raw)
        encoding = declared[1].decode() if declared else "utf-16" if wide else "utf-8"
        text = _FORBIDDEN.sub("\ufffd", _REFERENCE.sub(_allowed, raw.decode(encoding, "replace")))
        return io.BytesIO(text.encode(encoding, "xmlcharrefreplace"))


class _Parser(WorkSheetParser):  # type: ignore[misc]
    col_counter: int

    def parse_cell(self, element: Any) -> Any:
        column = self.col_counter
        try:
            return super().parse_cell(element)
        except (ValueError, TypeError, LookupError, ArithmeticError):
            self.col_counter, element[:] = column, []
            return super().parse_cell(element)


def read_sheets(file: BinaryIO) -> list[Any]:
    reader = ExcelReader(file, read_only=True, data_only=True)
    reader.archive = _Archive(file)
    reader.read()
    return list(reader.wb.worksheets)


def read_rows(sheet: Any) -> list[dict[int, Any]]:
    """Each row's cells by position. The size that a sheet records may be wrong, and is not used."""
    book = sheet.parent
    dates = (book.epoch, book._date_formats, book._timedelta_formats)
    rows: list[dict[int, Any]] = []
    for number, cells in _Parser(sheet._get_source(), sheet._shared_strings, True, *dates).parse():
        rows += [{}] * (number - 1 - len(rows))
        rows.append({cell["column"] - 1: cell["value"] for cell in cells})
    return rows
