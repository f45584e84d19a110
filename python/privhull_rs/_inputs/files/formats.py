"""Opens a file by its first bytes, whatever its name: text, gzip, Parquet or an Excel workbook."""

import gzip
import io
import sys
import warnings
import zlib
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager
from typing import Any, BinaryIO, cast

from ..quantities import Kind
from ..tables import Table, read_table
from .delimited import Delimited, decode
from .header import Layout, find_header
from .source import Block, RowSource, Source, key_text


@contextmanager
def open_source(path: str, layout: Layout) -> Iterator[Source]:
    """The file at ``path``, or standard input for ``-``."""
    with ExitStack() as stack:
        file: BinaryIO = sys.stdin.buffer if path == "-" else stack.enter_context(open(path, "rb"))
        if path == "-" or not file.seekable():
            file = io.BytesIO(file.read())
        try:
            if _start(file).startswith(b"\x1f\x8b"):
                file = cast(BinaryIO, stack.enter_context(gzip.open(file)))
            yield _open(file, layout, stack)
        except (EOFError, zlib.error, gzip.BadGzipFile):
            raise ValueError("the gzip file is damaged or cut short") from None


def _start(file: BinaryIO) -> bytes:
    start = file.read(8)
    file.seek(0)
    return start


def _open(file: BinaryIO, layout: Layout, stack: ExitStack) -> Source:
    start = _start(file)
    if start.startswith((b"PAR1\x15", b"PAR1\x19")):
        return Parquet(file, layout)
    if start.startswith(b"PK\x03\x04"):
        return Workbook(file, layout)
    if start.startswith(b"\xd0\xcf\x11\xe0"):
        raise ValueError("this is an .xls or encrypted workbook; save it as plain .xlsx or CSV")
    return Delimited(stack.enter_context(decode(file, start, layout)), layout)


@contextmanager
def _library(name: str, extra: str) -> Iterator[None]:
    """Silences a reader's warnings and errors, which may quote private cells."""
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            yield
    except ImportError:
        raise ValueError(f"to read {name}, run: pip install 'privhull-rs[{extra}]'") from None
    except MemoryError:
        raise
    except Exception:
        raise ValueError(f"the file is damaged, or is not {name}") from None


class Parquet(Source):
    def __init__(self, file: BinaryIO, layout: Layout) -> None:
        with _library("Parquet", "parquet"):
            import pyarrow.parquet

            self._file = pyarrow.parquet.ParquetFile(file)
            names = self._file.schema_arrow.names
        # pandas stores an index that has no name under this one.
        header = ["" if name.startswith("__index_level_") else name for name in names]
        super().__init__(header, layout, "Parquet")

    def read(self, kinds: Sequence[Kind]) -> tuple[Table, list[list[str | None]]]:
        with _library("Parquet", "parquet"):
            table = self._file.read(list(dict.fromkeys(self.names + self.key_names)))
            keys = [_arrow_keys(table[name]) for name in self.key_names]
        return read_table(table.select(self.names)), keys


def _arrow_keys(column: Any) -> list[str | None]:
    import pyarrow

    # A time that Python cannot hold would raise.
    if pyarrow.types.is_temporal(column.type):
        column = column.cast(pyarrow.string())
    return [key_text(cell) for cell in column.to_pylist()]


class Workbook(RowSource):
    def __init__(self, file: BinaryIO, layout: Layout) -> None:
        with _library("an .xlsx workbook", "excel"):
            import openpyxl

            book = openpyxl.load_workbook(file, read_only=True, data_only=True)
        titles = [sheet.title for sheet in book.worksheets]
        if layout.sheet is None:
            chosen = [sheet for sheet in book.worksheets if sheet.sheet_state == "visible"]
        else:
            chosen = [s for s in book.worksheets if s.title.casefold() == layout.sheet.casefold()]
        if len(chosen) != 1:
            raise ValueError(f"pass --sheet with one of the workbook's sheets: {titles}")
        with _library("an .xlsx workbook", "excel"):
            # Some programs record a wrong size, which would cut rows off.
            chosen[0].reset_dimensions()
            self._rows: Iterator[Sequence[Any]] = iter(list(chosen[0].iter_rows(values_only=True)))
        self._line, header = find_header(self._rows, _names, layout)
        super().__init__(header, layout, f"sheet {chosen[0].title!r}, header in row {self._line}")

    def blocks(self, positions: Sequence[int]) -> Iterator[Block]:
        rows, start = list(self._rows), self._line + 1
        cells = {j: [row[j] if j < len(row) else None for row in rows] for j in positions}
        yield Block(range(start, start + len(rows)), cells, {})


def _names(row: Sequence[Any]) -> list[str]:
    return [key_text(cell) or "" for cell in row]
