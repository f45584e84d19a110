"""What the spreadsheet formats share: a zip archive of XML, and a sheet as rows."""

import codecs
import io
import re
import zipfile
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import IO, Any, NamedTuple

# What XML forbids and writers let through: a character, or a reference that may be to one.
_FORBIDDEN = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]")
_REFERENCE = re.compile("&#(?:x([0-9a-fA-F]{1,8})|([0-9]{1,10}));")


def _allowed(reference: re.Match[str]) -> str:
    code = int(reference[1], 16) if reference[1] else int(reference[2])
    return "\ufffd" if code > 0x10FFFF or _FORBIDDEN.match(chr(code)) else reference[0]


class Archive(zipfile.ZipFile):
    """Its members hold no character that would stop an XML parser."""

    def open(self, *arguments: Any, **options: Any) -> IO[bytes]:
        with super().open(*arguments, **options) as member:
            raw = member.read()
        wide = raw.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE))
        declared = re.match(rb"<\?xml[^>]*encoding=.([\w-]+)", raw)
        encoding = declared[1].decode() if declared else "utf-16" if wide else "utf-8"
        text = _FORBIDDEN.sub("\ufffd", _REFERENCE.sub(_allowed, raw.decode(encoding, "replace")))
        return io.BytesIO(text.encode(encoding, "xmlcharrefreplace"))


@dataclass
class Contents:
    """Lines are numbered from 1, and positions from 0."""

    rows: list[dict[int, Any]] = field(default_factory=list)
    hidden: set[int] = field(default_factory=set)
    # What each formula has stored, by line and position.
    formulas: dict[tuple[int, int], Any] = field(default_factory=dict)
    # The lines and positions of each block of merged cells.
    merged: list[tuple[range, range]] = field(default_factory=list)


class Sheet(NamedTuple):
    title: str
    visible: bool
    read: Callable[[], Contents]
