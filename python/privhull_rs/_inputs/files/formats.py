"""Opens a file as what it is: text, gzip, Parquet or an Excel workbook."""

import gzip
import io
import os
import sys
import warnings
import zlib
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager
from typing import Any, BinaryIO, cast

from ..quantities import Kind
from ..tables import Table, read_table
from ..tables.storage import each
from .delimited import Delimited, decode
from .header import Layout, find_header
from .source import Block, RowSource, Source, key_text

_GZIP, _ZIP = b"\x1f\x8b", b"PK\x03\x04"
_BY_NAME = {".gz": _GZIP, ".xlsx": _ZIP, ".xlsm": _ZIP, ".parquet": b"PAR1\x15"}


@contextmanager
def open_source(path: str, layout: Layout) -> Iterator[Source]:
    """The file at ``path``, or standard input for ``-``."""
    with ExitStack() as stack:
        file: BinaryIO = sys.stdin.buffer if path == "-" else stack.enter_context(open(path, "rb"))
        if path == "-" or not file.seekable():
            file = io.BytesIO(file.read())
        name = path.lower()
        try:
            if _start(file, name, layout).startswith(_GZIP):
                file = cast(BinaryIO, stack.enter_context(gzip.open(file)))
            yield _open(file, _start(file, name.removesuffix(".gz"), layout), layout, stack)
        except (EOFError, zlib.error, gzip.BadGzipFile):
            raise ValueError("the gzip file is damaged or cut short") from None


def _start(file: BinaryIO, name: str, layout: Layout) -> bytes:
    """The file's first bytes. If they may be a row's, those that its name and the flags imply."""
    if layout.starts_with_row:
        return _BY_NAME.get(os.path.splitext(name)[1], _ZIP if layout.sheet else b"")
    start = file.read(8)
    file.seek(0)
    return start


def _open(file: BinaryIO, start: bytes, layout: Layout, stack: ExitStack) -> Source:
    if start.startswith((b"PAR1\x15", b"PAR1\x19")):
        return Parquet(file, layout)
    if start.startswith(_ZIP):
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

    if pyarrow.types.is_dictionary(column.type):
        column = column.cast(column.type.value_type)
    if not pyarrow.types.is_temporal(column.type):
        return each(lambda part: list(map(key_text, part.to_pylist())), column)
    if pyarrow.types.is_timestamp(column.type):
        pyarrow.array([0], column.type).cast("string")  # An unknown zone is the type's fault.
    return each(lambda part: part.cast("string").to_pylist(), column)


class Workbook(RowSource):
    def __init__(self, file: BinaryIO, layout: Layout) -> None:
        with _library("an .xlsx workbook", "excel"):
            from .workbook import read_rows, read_sheets

            sheets = read_sheets(file)
        if layout.sheet is None:
            chosen = [sheet for sheet in sheets if sheet.sheet_state == "visible"]
        else:
            chosen = [s for s in sheets if s.title.casefold() == layout.sheet.casefold()]
        if len(chosen) != 1:
            titles = [sheet.title for sheet in sheets]
            raise ValueError(f"pass --sheet with one of the workbook's sheets: {titles}")
        with _library("an .xlsx workbook", "excel"):
            self._rows = iter(read_rows(chosen[0]))
        self._line, header = find_header(self._rows, _names, layout)
        super().__init__(header, layout, f"sheet {chosen[0].title!r}, header in row {self._line}")

    def blocks(self, positions: Sequence[int]) -> Iterator[Block]:
        rows, start = list(self._rows), self._line + 1
        cells = {j: [row.get(j) for row in rows] for j in positions}
        yield Block(range(start, start + len(rows)), cells, {}, {})

    def caveats(self) -> list[str]:
        return [
            *super().caveats(),
            "a workbook does not store empty rows at its end, so under --neighbours replace the "
            "result may show that the last row is empty; keep one column filled in every row, or "
            "use add_remove",
        ]


def _names(row: dict[int, Any]) -> list[str]:
    return [key_text(row.get(j)) or "" for j in range(max(row, default=-1) + 1)]
