"""A table as columns whose cells the rounding kernel can read."""

import datetime as dt
import numbers
from collections.abc import Hashable, Sequence
from dataclasses import dataclass
from decimal import Decimal
from fractions import Fraction
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from ..._native.grid import Axis, nearest
from ..._native.text import Decimals
from ..quantities import Kind, seconds

Cells: TypeAlias = NDArray[Any] | Decimals | list[Any]

# Far past what any method takes. It stops a transposed table before its columns are read.
MAX_COLUMNS = 10_000

# Small enough to stay in the cache, and for Ctrl-C to be seen between blocks.
BLOCK_ROWS = 1 << 14

_PLAIN = {float, np.float64, int, bool, str, Fraction, type(None)}
_WIDE = {"f": np.float64, "b": np.int64, "i": np.int64, "u": np.uint64}


@dataclass(frozen=True, eq=False)
class Column:
    """A numeric array, a file's decimals, or a list whose cells each have their own type."""

    cells: Cells
    # What the column's type says that it measures; `None` if it has no type.
    kind: Kind | None = None
    # A cell of 1 stands for this much, such as 10**-9 seconds.
    unit: Fraction = Fraction(1)
    missing: NDArray[np.bool_] | None = None
    # The declared time zone of dates, whose cells are in UTC.
    zone: dt.tzinfo | None = None

    @property
    def is_whole(self) -> bool:
        """Whether its declared type holds only integers."""
        is_typed = isinstance(self.cells, np.ndarray) and self.cells.dtype.kind in "iub"
        return is_typed and self.kind == "number" and self.unit == 1

    @property
    def is_single(self) -> bool:
        """Whether its declared type is float32."""
        return isinstance(self.cells, np.ndarray) and self.cells.dtype == np.float32

    def take(self, rows: NDArray[np.signedinteger[Any]]) -> "Column":
        rows = rows.astype(np.int64, copy=False)  # A file's decimals take no other type.
        cells, missing = self.cells, None if self.missing is None else self.missing[rows]
        taken = [cells[row] for row in rows.tolist()] if isinstance(cells, list) else cells[rows]
        return Column(taken, self.kind, self.unit, missing, self.zone)

    def floats(self, kind: Kind) -> NDArray[np.float64]:
        """Each cell as a float near its value; NaN if missing."""
        floats = np.empty(len(self.cells))
        # In blocks, so that Ctrl-C is seen between them.
        for start in range(0, len(floats), BLOCK_ROWS):
            rows = slice(start, start + BLOCK_ROWS)
            floats[rows] = nearest(self.block(rows, kind))
        if (per_unit := self.unit.denominator / self.unit.numerator) != 1:
            with np.errstate(all="ignore"):
                floats /= per_unit
        if self.missing is not None:
            floats[self.missing] = np.nan
        return floats

    def is_present(self, kind: Kind) -> NDArray[np.bool_]:
        """Marks the cells for which `floats` is not NaN."""
        if not isinstance(self.cells, np.ndarray):
            return ~np.isnan(self.floats(kind))
        with np.errstate(all="ignore"):
            present: NDArray[np.bool_] = self.cells == self.cells
        return present if self.missing is None else present & ~self.missing

    def block(self, rows: slice, kind: Kind | None) -> Cells:
        """Some cells, for the kernel. Those that do not measure ``kind`` become missing."""
        cells = self.cells[rows]
        if isinstance(cells, np.ndarray):
            if cells.dtype != (wide := _WIDE[cells.dtype.kind]):
                # A warning about a signalling NaN or an overflow would tell of the data.
                with np.errstate(all="ignore"):
                    cells = cells.astype(wide)
            return cells if cells.flags.aligned else cells.copy()
        if isinstance(cells, Decimals):
            return cells
        if kind in ("number", None) and _PLAIN.issuperset(map(type, cells)):
            return cells
        return [_plain(cell, kind) for cell in cells]

    def indices(self, kernel: Axis, rows: slice, kind: Kind | None) -> NDArray[np.float64]:
        """Some cells' places on an axis whose step is in this column's unit; NaN if missing."""
        indices = kernel.indices(self.block(rows, kind))
        if self.missing is not None:
            indices[self.missing[rows]] = np.nan
        return indices


@dataclass(frozen=True, eq=False)
class Table:
    """Columns of one length. A list with no rows has no columns: its bounds say how many."""

    columns: tuple[Column, ...]
    rows: int
    names: tuple[Hashable, ...] | None = None

    def take(self, rows: NDArray[np.signedinteger[Any]]) -> "Table":
        return Table(tuple(column.take(rows) for column in self.columns), len(rows), self.names)

    def where(self, marks: NDArray[np.bool_]) -> "Table":
        """The marked rows. If that is all of them, nothing is copied."""
        return self if np.count_nonzero(marks) == self.rows else self.take(np.flatnonzero(marks))


def check_width(columns: int) -> None:
    if columns > MAX_COLUMNS:
        raise ValueError(
            f"a table has at most {MAX_COLUMNS:,} columns, not {columns:,}; pass fewer columns, "
            "or transpose it if they are its rows"
        )


def label(names: Sequence[Hashable] | None, index: int) -> str:
    """A column as error messages call it."""
    return f"column {index if names is None else names[index]!r}"


def _plain(cell: Any, kind: Kind | None) -> object:
    """One cell as a float, an integer, a fraction or decimal text; ``None`` if it is none."""
    try:
        measured = seconds(cell)
        if measured is not None:
            return measured[0] if kind in (measured[1], None) else None
        if kind not in ("number", None) or isinstance(cell, np.timedelta64):
            return None
        if isinstance(cell, Decimal | str):
            return str(cell)
        if isinstance(cell, numbers.Integral | np.bool_):
            return int(cell)
        if isinstance(cell, numbers.Rational):
            return Fraction(cell)
        return float(cell) if isinstance(cell, numbers.Real) else None
    except Exception:  # Whatever a private cell's own methods raise must not get out.
        return None
