"""CSV and its relatives. The header and the flags fix the dialect; `src/text.rs` finds the rows."""

import codecs
import io
import re
from collections.abc import Iterator, Sequence
from itertools import chain
from typing import BinaryIO

from ..._native.text import Records, split_line
from .cells import OR_WINDOWS_1252
from .header import Layout, find_header
from .source import BLOCK_ROWS, Block, RowSource

# The rarest in a column's name comes first.
_SEPARATORS = "\t;|,"
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_OPEN_QUOTE = "a quote does not close where its cell ends"
_DECLARATION = re.compile(r'"?sep=(.)"?\s*', re.IGNORECASE)
# In these, some bytes switch how all later ones are read, or spell a quote or a line break.
_ESCAPING = ("iso2022", "hz", "utf-7", "unicode-escape", "raw-unicode-escape")


def _encoding(start: bytes, layout: Layout) -> str:
    for mark, name in _MARKS:
        if start.startswith(mark):
            return name
    # With no header, the second byte may be a row's.
    if 0 in start[:2] and not layout.names:
        return "utf-16-be" if start[0] == 0 else "utf-16-le"
    return "utf-8"


def decode(file: BinaryIO, start: bytes, layout: Layout) -> io.TextIOWrapper:
    """The file's lines. No byte raises."""
    encoding = layout.encoding or _encoding(start, layout)
    errors = OR_WINDOWS_1252 if encoding == "utf-8" else "replace"
    try:
        return io.TextIOWrapper(file, encoding, errors, newline="")
    except LookupError:
        raise ValueError(f"--encoding {encoding} is not a known text encoding") from None


class Delimited(RowSource):
    separator: str

    def __init__(self, text: io.TextIOWrapper, layout: Layout) -> None:
        first = next(text, "").lstrip("\ufeff")
        declared = None if layout.names else _DECLARATION.fullmatch(first)
        self._lines = chain(["" if declared else first] if first else [], text)
        given = layout.separator or (declared[1] if declared else None)
        self.separator = given or ","
        lone_returns = True

        def split(line: str) -> list[str]:
            nonlocal lone_returns
            # Writers that end lines with a line feed often leave a carriage return unquoted.
            lone_returns = layout.line_per_row or not line.endswith("\n")
            line = line.rstrip("\r\n")
            if re.search("[\x00-\x08]", line):
                raise ValueError("the file is not text, Parquet or .xlsx, or needs --encoding")
            self.separator = given or _choose_separator(line, layout)
            return split_line(line, self.separator) or [line]

        line, header = find_header(self._lines, split, layout)
        while len(header) > 1 and not header[-1]:
            header.pop()
        self._width, self._encoding = len(header), codecs.lookup(text.encoding).name
        self._records = Records(self.separator, not layout.line_per_row, lone_returns, line)
        where = "no header" if layout.names else f"header on line {line}"
        description = f"text, {text.encoding}, separator {self.separator!r}, {where}"
        super().__init__(header, layout, description)

    def blocks(self, positions: Sequence[int]) -> Iterator[Block]:
        width = self._width
        while (found := self._records.read(self._lines, BLOCK_ROWS, width, positions))[0]:
            lines, columns, faults, long = found
            causes = {
                i: f"{count} cells where the header has {width}" if count else _OPEN_QUOTE
                for i, count in faults
            }
            yield Block(lines, dict(zip(positions, columns, strict=True)), causes, dict(long))

    def caveats(self) -> list[str]:
        found = super().caveats()
        if self.layout.starts_with_row and self.layout.encoding is None:
            found.append(
                "with --names, the file is read as UTF-8 text whatever its first bytes; pass "
                "--encoding for UTF-16, and let the name of a .gz or .xlsx file say what it is"
            )
        if self._encoding.startswith(_ESCAPING):
            found.append(
                f"in {self._encoding} one row can change how the next are read, which the "
                "guarantee does not cover; have the file written as UTF-8"
            )
        return found


def _choose_separator(line: str, layout: Layout) -> str:
    """The first separator that yields the named columns, or else the first that splits the line."""
    splits = {mark: split_line(line, mark) or [] for mark in _SEPARATORS + " "}
    named = [mark for mark, cells in splits.items() if len(cells) > 1 and layout.is_named_in(cells)]
    if named and (named[0] != " " or len(layout.columns + layout.keys) > 1):
        return named[0]
    if layout.is_named_in([line]):
        return next((mark for mark in ",;\t" if mark not in line), ",")
    return next((mark for mark in _SEPARATORS if len(splits[mark]) > 1), ",")
