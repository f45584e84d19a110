"""The result of a private call."""

import datetime as dt
import sys
from collections.abc import Hashable, Iterable
from dataclasses import dataclass, field
from fractions import Fraction
from typing import Any

import numpy as np
from numpy.typing import DTypeLike, NDArray

from .._accounting.account import decimal_above
from .._inputs.arguments import NeighboursName
from .._inputs.grid import Grid
from .._inputs.quantities import exact_number, restore
from .._methods.intervals import Ends
from .._methods.quantiles import Cell

_HUGE = Fraction(sys.float_info.max)


class RefusalWarning(UserWarning):
    """A private call released no point, or left a part of its result out."""


class AccuracyWarning(UserWarning):
    """A released point, or a prediction, may not be what was meant: see the message."""


class MixingWarning(UserWarning):
    """The privacy of `method="cooling"` is assumed in part, not proved."""


@dataclass(frozen=True, repr=False, kw_only=True)
class Release:
    """A private point, or a refusal, with its cost. All of it may be published.

    Attributes:
        exact: The point as fractions in the data's units, or ``None`` on a refusal. Dates count
            seconds since 1970 in UTC; durations and times of day count seconds. A column that
            was left out has ``None``.
        epsilon: The total ε of the call, which a refusal spends too, unless public values
            showed the call to be hopeless. It is ``None`` if the call was given ``rho``.
        delta: The δ that the method spent: 0 for a pure one.
        neighbours: The change to the table that ε and δ hide.
        method: The method that ran.
        rows_used: About the size of the subsample, if the point comes from one; else ``None``.
        incomplete: For a point that needs complete rows, a noisy share of the rows that lack a
            cell. It is 0 unless they stand out from the noise. Otherwise it is ``None``.
        spending: Each private step's name and its part of the cost, in ε or in ρ as the call was.
            They add up to at most the whole.
        privacy_unit: The column whose people ε and δ protect, or ``None`` if they protect rows.
        min_depth: A private lower bound on the rows in every closed halfspace that holds
            ``exact``. It is ``None`` on a refusal, and unless ``depth_confidence`` was given.
        min_share: The same bound as a share of the rows.
        depth_confidence: The least probability that both bounds hold.
        confidence: The least probability that `interval` holds every column's median.
        population: True if those are the medians of the population, and otherwise ``None``.
    """

    exact: tuple[Fraction | None, ...] | None
    epsilon: float | None
    delta: float
    neighbours: NeighboursName
    method: str
    rows_used: int | None
    privacy_unit: Hashable | None = None
    min_depth: int | None = None
    min_share: float | None = None
    depth_confidence: float | None = None
    confidence: float | None = None
    population: bool | None = None
    incomplete: float | None = None
    spending: tuple[tuple[str, float], ...] = ()
    _grid: Grid = field(repr=False)
    _ends: Ends | None = None
    # Little-endian floats, in grid steps. Bytes keep a release hashable.
    _shape: bytes | None = field(default=None, repr=False)
    _rho: float | None = None
    # A table of quantiles is made from these. No release that a user gets has any.
    _cells: tuple[Cell, ...] = ()

    @property
    def rho(self) -> float:
        """The call's cost in zero-concentrated DP: its ``rho``, or else ε²/2."""
        if self._rho is not None:
            return self._rho
        return decimal_above(exact_number(self.epsilon, "epsilon") ** 2 / 2)

    @property
    def found(self) -> bool:
        """False on a refusal. ``bool(release)`` is the same."""
        return self.exact is not None

    @property
    def left_out(self) -> tuple[Hashable, ...]:
        """The names or indices of the columns that had too few cells for a median of their own."""
        names = self.columns or range(len(self._grid.axes))
        return tuple(name for name, x in zip(names, self.exact or (), strict=False) if x is None)

    @property
    def point(self) -> NDArray[np.float64]:
        """The floats nearest to ``exact``, in a new array; NaN on a refusal."""
        if self.exact is None:
            return np.full(len(self._grid.axes), np.nan)
        return np.array([np.nan if x is None else float(x) for x in self.exact])

    @property
    def interval(self) -> NDArray[np.float64] | None:
        """A ``(low, high)`` for each column, in the units of `point`, if ``confidence`` was given.

        It always holds the point. On a refusal, or with too few rows, it is the bounds, or
        infinite where there are none.
        """
        return None if self._ends is None else np.array(self._ends, dtype=np.float64)

    @property
    def shape(self) -> NDArray[np.float64] | None:
        """The private covariance of the rows that are not far out, in the data's units.

        Only ``"isotropic"`` gives one, and only where it can be measured well in every direction.
        It is ``None`` on too few rows, with a long tail, with a pinned or dependent column, or
        with a relation between columns that most rows obey.
        """
        if self._shape is None:
            return None
        steps = np.array([float(min(step, _HUGE)) for step in self.step])
        matrix = np.frombuffer(self._shape, "<f8").reshape(len(steps), -1)
        with np.errstate(over="ignore"):
            return np.asarray(matrix * steps * steps[:, None])

    @property
    def step(self) -> tuple[Fraction, ...]:
        """The spacing to which each column's rows were rounded."""
        return self._grid.steps

    @property
    def columns(self) -> tuple[Hashable, ...] | None:
        """The names of the columns, or ``None`` if the data had none."""
        return self._grid.names

    def to_dict(self) -> dict[Hashable, float | dt.datetime | dt.timedelta | dt.time | None]:
        """The point by column name or index; every value is ``None`` on a refusal.

        Dates, durations and times come back as such, to the microsecond. A date is in the time
        zone of its low bound.
        """
        keys = self.columns or range(len(self._grid.axes))
        if self.exact is None:
            return dict.fromkeys(keys)
        coordinates = zip(keys, self.exact, self._grid.axes, strict=True)
        return {
            key: None if x is None else restore(x, axis.kind, axis.zone)
            for key, x, axis in coordinates
        }

    def _restored_ends(self) -> list[tuple[Any, Any]]:
        """`interval`, with dates and times as such."""
        pairs = zip(self._ends or (), self._grid.axes, strict=False)
        return [(restore(a, x.kind, x.zone), restore(b, x.kind, x.zone)) for (a, b), x in pairs]

    def __bool__(self) -> bool:
        return self.found

    def __array__(self, dtype: DTypeLike | None = None, copy: bool | None = None) -> NDArray[Any]:
        return np.asarray(self.point, dtype=dtype)

    def __repr__(self) -> str:
        point = self.to_dict() if self.columns else list(self.to_dict().values())
        parts = [f"point={point}" if self.found else "found=False"]
        measure = "rho" if self.epsilon is None else "epsilon"
        cost = (measure, "delta", "neighbours", "privacy_unit", "method", "rows_used")
        for name in (*cost, "min_depth", "min_share", "depth_confidence"):
            if (value := getattr(self, name)) is not None:
                parts.append(f"{name}={value!r}")
        if self.incomplete:
            parts.append(f"incomplete={self.incomplete:.2f}")
        if self._ends is not None:
            parts.append(f"interval={self._restored_ends()}, confidence={self.confidence}")
        if self.population:
            parts.append("population=True")
        return f"Release({', '.join(parts)})"


def end_names(columns: Iterable[Hashable]) -> list[str]:
    """The names that a table gives to the ends of these columns' intervals."""
    return [f"{name}_{end}" for name in columns for end in ("low", "high")]
