"""CSV and its relatives. One line is one row, so that no stray quote can swallow another row."""

import codecs
import io
import re
from collections.abc import Iterator, Sequence
from itertools import chain, islice
from typing import BinaryIO

from ..._native.text import split_columns, split_line
from .cells import repair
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


def _encoding(start: bytes, layout: Layout) -> str:
    for mark, name in _MARKS:
        if start.startswith(mark):
            return name
    # With no header, the first bytes are a row's.
    if 0 in start[:2] and not layout.names:
        return "utf-16-be" if start[0] == 0 else "utf-16-le"
    return "utf-8"


def decode(file: BinaryIO, start: bytes, layout: Layout) -> io.TextIOWrapper:
    """The file's lines. No byte raises."""
    encoding = layout.encoding or _encoding(start, layout)
    # A line that is not UTF-8 keeps its bytes, for `repair`.
    errors = "surrogateescape" if encoding == "utf-8" else "replace"
    try:
        return io.TextIOWrapper(file, encoding, errors)
    except LookupError:
        raise ValueError(f"--encoding {encoding} is not a known text encoding") from None


class Delimited(RowSource):
    separator: str

    def __init__(self, text: io.TextIOWrapper, layout: Layout) -> None:
        lines = map(repair, text) if text.errors == "surrogateescape" else text
        first = next(lines, "").lstrip("\ufeff")
        declared = None if layout.names else _DECLARATION.fullmatch(first)
        self._lines = chain(["" if declared else first], lines)
        given = layout.separator or (declared[1] if declared else None)
        self.separator = given or ","

        def split(line: str) -> list[str]:
            line = line.rstrip("\n")
            if re.search("[\x00-\x08]", line):
                raise ValueError("the file is not text, Parquet or .xlsx, or needs --encoding")
            self.separator = given or _choose_separator(line, layout)
            return split_line(line, self.separator) or [line]

        self._line, header = find_header(self._lines, split, layout)
        while len(header) > 1 and not header[-1]:
            header.pop()
        self._width = len(header)
        where = "no header" if layout.names else f"header on line {self._line}"
        description = f"text, {text.encoding}, separator {self.separator!r}, {where}"
        super().__init__(header, layout, description)

    def blocks(self, positions: Sequence[int]) -> Iterator[Block]:
        start, width = self._line + 1, self._width
        while lines := list(islice(self._lines, BLOCK_ROWS)):
            # With one column, a blank line is an empty cell.
            numbers = [n for n, line in enumerate(lines, start) if width == 1 or line.strip(" \n")]
            rows = lines if len(numbers) == len(lines) else [lines[n - start] for n in numbers]
            columns, faults = split_columns(rows, self.separator, width, positions)
            causes = {
                i: f"{count} cells where the header has {width}" if count else _OPEN_QUOTE
                for i, count in faults
            }
            yield Block(numbers, dict(zip(positions, columns, strict=True)), causes)
            start += len(lines)


def _choose_separator(line: str, layout: Layout) -> str:
    """The first separator that yields the named columns, or else the first that splits the line."""
    splits = {mark: split_line(line, mark) or [] for mark in _SEPARATORS + " "}
    named = [mark for mark, cells in splits.items() if len(cells) > 1 and layout.is_named_in(cells)]
    if named and (named[0] != " " or len(layout.columns) > 1):
        return named[0]
    if layout.is_named_in([line]):
        return next((mark for mark in ",;\t" if mark not in line), ",")
    return next((mark for mark in _SEPARATORS if len(splits[mark]) > 1), ",")
