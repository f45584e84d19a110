"""Stata, SPSS and SAS files.

pyreadstat gives up at the first text or date that it cannot convert. So it is asked for bytes and
plain numbers, and each cell is converted by itself here.
"""

import datetime as dt
import math
import re
from collections.abc import Collection, Sequence
from fractions import Fraction
from typing import Any, BinaryIO, NamedTuple

import numpy as np

from ..quantities import Kind, restore
from ..tables import Column, Table
from .cells import errors_of
from .header import Layout
from .keys import key_text
from .source import Source, library

_READERS = {"Stata": "dta", "SPSS": "sav", "SAS": "sas7bdat", "SAS transport": "xport"}
_DAY = 86_400
_1960, _1582 = (
    (dt.date(*day) - dt.date(1970, 1, 1)).days * _DAY for day in [(1960, 1, 1), (1582, 10, 14)]
)


class _Scale(NamedTuple):
    """A stored number x stands for ``origin + x * unit`` seconds."""

    kind: Kind = "number"
    unit: Fraction | int = 1
    origin: int = 0
    # If not 0, the file counts so many periods to the year, and x is the first day of one.
    periods: int = 0


_PERIODS = {"H": 2, "Q": 4, "M": 12, "W": 52}
# The first display format that matches says what a number measures.
_SAS = {
    r"DATETIME|DATEAMPM|[EB]8601D[TNZ]|NLDATM": _Scale("date", 1, _1960),
    r"DATE|DDMMYY|MMDDYY|YYMM|MONYY|WEEKDAT|WORDDAT|[EB]8601DA|NLDATE": _Scale("date", _DAY, _1960),
    r"TIME|HHMM|TOD|[EB]8601TM": _Scale("time of day"),
}
_SCALES = {
    "dta": {
        r"%-?TCHH": _Scale("time of day", Fraction(1, 1000)),
        r"%-?TC": _Scale("date", Fraction(1, 1000), _1960),
        r"%-?T?D": _Scale("date", _DAY, _1960),
        **{f"%-?T{letter}": _Scale("date", _DAY, _1960, n) for letter, n in _PERIODS.items()},
    },
    "sav": {
        r"[AEJS]?DATE|YMDHMS|MOYR|QYR|WKYR": _Scale("date", 1, _1582),
        r"TIME": _Scale("time of day"),
        r"[DM]TIME": _Scale("duration"),
    },
    "sas7bdat": _SAS,
    "xport": _SAS,
}


def _first_day(period: Any, periods: int) -> float | None:
    """Days from 1960 to the start of one of Stata's periods. Its weeks start anew each year."""
    try:
        years, part = divmod(math.floor(period), periods)
        month, days = (1, 7 * part) if periods == 52 else (1 + part * 12 // periods, 0)
        return float((dt.date(1960 + years, month, 1) - dt.date(1960, 1, 1)).days + days)
    except (TypeError, ValueError, OverflowError):
        return None


class StatisticsFile(Source):
    def __init__(self, file: BinaryIO, layout: Layout, form: str) -> None:
        self._file, self._form, self._encoding = file, form, layout.encoding or "utf-8"
        self._errors = errors_of(self._encoding)
        self._about = about = self._load(metadataonly=True)[1]
        super().__init__(list(map(self._decoded, about.column_names)), layout, form)
        self._listed: dict[int, Collection[str]] = {}
        for k, j in enumerate(self.key_positions):
            if not (self._is_text(j) or self._labels(j)):
                self.key_kinds[k] = self._scale(j).kind

    def _load(self, **options: Any) -> Any:
        with library(self._form, "statistics"):
            import pyreadstat

            self._file.seek(0)
            read = getattr(pyreadstat, f"read_{_READERS[self._form]}")
            plain = {"encoding": "ISO-8859-1", "disable_datetime_conversion": True}
            return read(self._file, output_format="dict", **plain, **options)

    def _decoded(self, cell: Any) -> Any:
        if not isinstance(cell, str):
            return cell
        return cell.encode("latin-1", "replace").decode(self._encoding, self._errors)

    def _is_text(self, j: int) -> bool:
        return bool(self._about.readstat_variable_types[self._about.column_names[j]] == "string")

    def _labels(self, j: int) -> Any:
        return self._about.variable_value_labels.get(self._about.column_names[j], {})

    def _scale(self, j: int) -> _Scale:
        shown = (self._about.original_variable_types[self._about.column_names[j]] or "").upper()
        scales = _SCALES[_READERS[self._form]].items()
        return next((scale for form, scale in scales if re.match(form, shown)), _Scale())

    def kinds(self, stated: Sequence[Kind | None]) -> list[Kind | None]:
        pairs = zip(self.positions, stated, strict=True)
        return [kind if self._is_text(j) else self._scale(j).kind for j, kind in pairs]

    def expect(self, column: int, keys: Collection[str]) -> None:
        super().expect(column, keys)
        self._listed[column] = set(keys)

    def read(self, kinds: Sequence[Kind]) -> tuple[Table, list[list[str | None]]]:
        names = [self._about.column_names[j] for j in self.positions + self.key_positions]
        stored, _ = self._load(usecols=names)
        cells = [list(stored[name]) for name in names]
        for k, j in enumerate(self.positions + self.key_positions):
            if (periods := self._scale(j).periods) and not self._is_text(j):
                cells[k] = [_first_day(cell, periods) for cell in cells[k]]
        columns = tuple(map(self._column, self.positions, cells, kinds))
        keys = [self._keys(k, column) for k, column in enumerate(cells[len(columns) :])]
        return Table(columns, len(cells[0]), self.names), keys

    def _column(self, j: int, cells: list[Any], kind: Kind) -> Column:
        if self._is_text(j):
            return self.column(list(map(self._decoded, cells)), kind)
        measures, unit, origin, _ = self._scale(j)
        # One format serves both for a time of day and for a length of time.
        measures = kind if (measures, kind) == ("time of day", "duration") else measures
        with np.errstate(all="ignore"):
            return Column(np.array(cells, float) + float(origin / unit), measures, Fraction(unit))

    def _keys(self, k: int, cells: list[Any]) -> list[str | None]:
        """A cell with a label goes by it, unless its code is a public key."""
        j = self.key_positions[k]
        (kind, unit, origin, _), labels = self._scale(j), self._labels(j)

        def spell(cell: Any) -> str | None:
            value = self._decoded(cell)
            if kind != "number" and not isinstance(cell, str):
                try:
                    value = restore(origin + Fraction(cell) * unit, kind)
                except (TypeError, ValueError, OverflowError):
                    return None
            text = self.spellers[k](value)
            by_label = cell in labels and text not in self._listed.get(k, ())
            return key_text(self._decoded(labels[cell])) if by_label else text

        return list(map({cell: spell(cell) for cell in set(cells)}.__getitem__, cells))
