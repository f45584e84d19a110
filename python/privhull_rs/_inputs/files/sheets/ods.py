"""An .ods workbook. The libraries that read one give up at the first odd cell."""

from collections.abc import Iterator
from functools import partial
from typing import BinaryIO
from xml.etree.ElementTree import Element, parse

from ..times import read_time
from .contents import Archive, Contents, Sheet

_TABLE, _OFFICE, _TEXT, _STYLE = (
    f"{{urn:oasis:names:tc:opendocument:xmlns:{name}:1.0}}"
    for name in ("table", "office", "text", "style")
)
_MOST_ROWS, _MOST_COLUMNS = 1 << 24, 1 << 14


def read_sheets(file: BinaryIO) -> list[Sheet]:
    root = parse(Archive(file).open("content.xml")).getroot()
    hidden = {
        style.get(f"{_STYLE}name")
        for style in root.iter(f"{_STYLE}style")
        if any(part.get(f"{_TABLE}display") == "false" for part in style)
    }
    return [
        Sheet(
            table.get(f"{_TABLE}name", ""),
            table.get(f"{_TABLE}style-name") not in hidden,
            partial(_contents, table),
        )
        for table in root.iterfind(f"*/*/{_TABLE}table")
    ]


def _count(element: Element, what: str) -> int:
    return int(element.get(f"{_TABLE}number-{what}", 1))


def _contents(table: Element) -> Contents:
    """Empty rows fill a sheet to its end, so those after the last value are left out."""
    found, line = Contents(), 1
    for row in table.iter(f"{_TABLE}table-row"):
        cells, at, copies = {}, 0, min(_count(row, "rows-repeated"), _MOST_ROWS)
        for cell in row:
            value, end = _value(cell), at + _count(cell, "columns-repeated")
            if value is not None:
                cells.update(dict.fromkeys(range(at, min(end, _MOST_COLUMNS)), value))
            down, across = _count(cell, "rows-spanned"), _count(cell, "columns-spanned")
            if down * across > 1:
                found.merged.append((range(line, line + down), range(at, at + across)))
            at = end
        if cells:
            found.rows += [{}] * (line - 1 - len(found.rows)) + [cells] * copies
            if row.get(f"{_TABLE}visibility", "visible") != "visible":
                found.hidden.update(range(line, line + copies))
        line += copies
    return found


def _value(cell: Element) -> object:
    kind = cell.get(f"{_OFFICE}value-type")
    stored = cell.get(f"{_OFFICE}{kind}-value", cell.get(f"{_OFFICE}value", ""))
    if kind in ("float", "percentage", "currency"):
        try:
            return int(stored) if stored.isdecimal() and len(stored) < 40 else float(stored)
        except ValueError:
            return ""
    if kind == "boolean":
        return stored == "true"
    if kind in ("date", "time"):
        time = read_time(stored, "date" if kind == "date" else "duration")
        return "" if time is None else time
    return stored or "\n".join("".join(_text(p)) for p in cell.iterfind(f"{_TEXT}p")) or None


def _text(paragraph: Element) -> Iterator[str]:
    for part in paragraph.iter(f"{_TEXT}s"):
        part.text = " " * min(int(part.get(f"{_TEXT}c", 1)), 1 << 15)
    return paragraph.itertext()
