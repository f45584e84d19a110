"""Text as people write numbers and dates. Each cell is read by itself, and none raises."""

import codecs
import datetime as dt
import re
from fractions import Fraction
from typing import Any

from ..._native.text import read_numbers
from ..quantities import Kind

_NUMBER = re.compile(r"[+-]?([0-9]+(\.[0-9]*)?|\.[0-9]+)(e[+-]?[0-9]+)?", re.ASCII | re.IGNORECASE)
_TWO_READINGS = re.compile(r"[+-]?[1-9][0-9]{0,2}[.,][0-9]{3}")
_GROUPED = {
    mark: re.compile(
        rf"([+-]?[1-9][0-9]{{0,2}}([{other} '’\xa0\u202f])(?:[0-9]{{2,3}}\2)*[0-9]{{3}})"
        rf"(?:[{mark}]([0-9]*))?"
    )
    for mark, other in (".,", ",.")
}
# The minus sign, and the full-width forms.
_TO_ASCII = {ord("−"): ord("-")} | {0xFEE0 + code: code for code in range(0x21, 0x7F)}
_WORDS = {"true": "1", "false": "0"} | {
    sign + word: sign + "inf" for sign in ("", "+", "-") for word in ("inf", "infinity")
}
_DURATION = re.compile(r"(-?[0-9]{1,20}(?:\.[0-9]{1,9})?) ?(ms|s|min|h|d)")
_MILLISECONDS = {"ms": 1, "s": 1000, "min": 60_000, "h": 3_600_000, "d": 86_400_000}


def _as_windows_1252(error: Any) -> tuple[str, int]:
    return error.object[error.start : error.end].decode("cp1252", "replace"), error.end


# Only the bytes that are not UTF-8 are read otherwise, so they change no quote or cell beside them.
OR_WINDOWS_1252 = "privhull_rs.cp1252"
codecs.register_error(OR_WINDOWS_1252, _as_windows_1252)


def repair(argument: str) -> str:
    """A command-line argument, decoded as a file's text is."""
    return argument.encode("utf-8", "surrogateescape").decode("utf-8", OR_WINDOWS_1252)


def has_two_readings(text: str) -> bool:
    """True for ``1,234`` and ``1.234``, whose mark may set off decimals or thousands."""
    return _TWO_READINGS.fullmatch(text.strip()) is not None


def _with_mark(text: str, mark: str) -> str | None:
    if (mark == "." or "." not in text) and _NUMBER.fullmatch(plain := text.replace(mark, ".")):
        return plain
    grouped = _GROUPED[mark].fullmatch(text)
    return grouped and f"{grouped[1].replace(grouped[2], '')}.{grouped[3] or ''}"


def read_number(text: str, decimal: str | None, separator: str | None) -> str | None:
    """``text`` as a plain decimal, or ``None``.

    With no ``decimal`` mark given, either will do. Where both would, as in ``1,234``, a point is
    a decimal point and a comma is what the ``separator`` suggests.
    """
    text = text.strip()
    if not text.isascii():
        text = text.translate(_TO_ASCII)
    if text.startswith("(") and text.endswith(")"):
        text = "-" + text[1:-1]
    if decimal is None and "," in text and has_two_readings(text):
        decimal = {";": ",", ",": "."}.get(separator or "")
        if decimal is None:
            return None
    plain = _with_mark(text, decimal or ".")
    if plain is None and decimal is None:
        plain = _with_mark(text, ",")
    return plain or _WORDS.get(text.lower())


def is_number(text: str) -> bool:
    return read_number(text, None, ",") is not None and any(map(str.isdigit, text))


def read_time(
    text: str, kind: Kind, date_format: str | None = None
) -> dt.datetime | dt.time | dt.timedelta | None:
    """An ISO 8601 date or time of day, or a duration such as ``90min``; else ``None``."""
    text = text.strip()
    try:
        if kind == "duration":
            match = _DURATION.fullmatch(text)
            if match is None:
                return None
            microseconds = Fraction(match[1]) * _MILLISECONDS[match[2]] * 1000
            return dt.timedelta(microseconds=round(microseconds))
        if kind == "time of day":
            return dt.time.fromisoformat(text.zfill(len(text) + (text[1:2] == ":")))
        if date_format is not None:
            return dt.datetime.strptime(text, date_format)
        return dt.datetime.fromisoformat(re.sub(r"(Z| UTC)$", "+00:00", text.replace("/", "-")))
    except (ValueError, OverflowError):
        return None


def read_cells(
    cells: list[Any],
    kind: Kind,
    decimal: str | None,
    separator: str | None,
    date_format: str | None,
) -> list[Any]:
    """Some cells of one column, as values that a `Column` takes."""
    if kind != "number":
        return [read_time(c, kind, date_format) if isinstance(c, str) else c for c in cells]
    marks = decimal or (".," if separator == ";" else ".")
    return read_numbers(cells, marks, lambda text: read_number(text, decimal, separator))
