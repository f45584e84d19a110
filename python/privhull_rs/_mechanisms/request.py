"""What a method is asked, what it answers, and what it says of itself."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from fractions import Fraction
from functools import cached_property
from typing import TYPE_CHECKING, NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

from .._native.random import Generators, Rng
from .costs import Cost
from .neighbours import Neighbours

if TYPE_CHECKING:
    from .isotropic.frame import Frame
    from .isotropic.passes import Passes, Window

# The private table on the public grid: n × d, C-ordered. Column j holds whole numbers from 0 to
# sides[j], and a row that holds a NaN is missing.
GridRows: TypeAlias = NDArray[np.float64]

GridPoint: TypeAlias = tuple[Fraction, ...]


class Ruler(NamedTuple):
    """Where a column's round values are: grid value ``x`` is ``shift + x`` steps from one."""

    shift: int = 0
    # Multiples of up to 10**zeros steps count as round.
    zeros: int = 0

    @classmethod
    def of(cls, step: Fraction, origin: int, side: int) -> "Ruler":
        """Up to whole numbers. To favour thousands would gain little, and zero is all of them."""
        zeros = len(str(max(1, min(1 // step, side)))) - 1
        return cls(origin % 10**zeros, zeros)


class Guess(NamedTuple):
    """A public box that holds ``share`` of a prior. A wrong one costs rows, and moves none."""

    share: Fraction
    # Each column's least and greatest grid value, inside the cube.
    box: tuple[tuple[int, int], ...]


@dataclass(frozen=True)
class Request:
    """The public arguments of one private call."""

    # Empty until the call is bound to a table.
    sides: tuple[int, ...]
    cost: Cost
    delta: Fraction
    neighbours: Neighbours
    risk: Fraction
    method: "Method"
    # True for `interior_point`, which promises membership of the hull; false for `median`.
    membership: bool
    # If given, a share of the cost buys a bound on depth that holds with this probability.
    depth_confidence: Fraction | None = None
    # One for each column, or none if no value is rounder than another.
    rulers: tuple[Ruler, ...] = ()
    # Their shares sum to less than 1, and the whole cube has the rest of the prior.
    guesses: tuple[Guess, ...] = ()
    # If given, a share of the cost buys intervals that hold the medians with this probability.
    confidence: Fraction | None = None
    # Whether those are the medians of the population from which the rows were drawn.
    population: bool = False
    # Each column's spread in grid steps, if one is public or released. It only shapes intervals.
    spreads: tuple[int, ...] = ()

    @property
    def dimension(self) -> int:
        return len(self.sides)

    @cached_property
    def refusal_weight(self) -> Fraction:
        """The weight W of refusing, where all outcomes of score 0 together weigh at most 1."""
        return 1 / self.risk - 1


@dataclass(frozen=True)
class Outcome:
    """All that a mechanism lets out. `point` is `None` on a refusal."""

    point: GridPoint | None
    method: str
    rows_used: int | None = None
    delta: Fraction = Fraction(0)
    # A private scatter matrix, in grid steps.
    shape: NDArray[np.float64] | None = field(default=None, compare=False)
    # A released frame about the point, in which sums over the rows can prove its depth.
    witness: "tuple[Frame, Window] | None" = field(default=None, compare=False)


@dataclass(frozen=True, eq=False)
class Method:
    """One row of the table of methods. It is pickled for Spark, so it holds no lambdas."""

    name: str
    # Raises `ValueError` if the request is beyond the method. It sees public values alone: the
    # number of rows is `None` where it is private or not known.
    check: Callable[[Request, int | None], None]
    # The private step, at the request's whole cost. No value in the rows makes it raise.
    draw: Callable[[Request, GridRows, Rng], Outcome]
    # The complete rows at which it fails with at most the given chance, or a `ValueError`. Given
    # each column's deviation in grid steps it is an estimate, and otherwise proved.
    rows_needed: Callable[[Request, Fraction, Sequence[float] | None], int]

    # `draw` for rows that stay where they are, given their number or its private stand-in. It
    # costs what that count leaves. `None` from it says, from those alone, to draw on a sample.
    draw_by_sums: "Callable[[Request, Passes, int, Rng], Outcome | None] | None" = None
    # For tables of so many rows: the refusal that `draw` would give with each of the generators,
    # whatever the rows hold, or `None` where that is not sure. It only saves time.
    foresee: Callable[[Request, Sequence[int], Generators], list[Outcome | None]] | None = None
    # What it costs: it cannot run on less δ. `Outcome.delta` says what it used.
    least_delta: Fraction = Fraction(0)
    # What it promises: exact depth on every row, however long that takes.
    every_row: bool = False
    # What its privacy rests on without proof. Every call warns of it.
    assumption: str | None = None
    # What it needs to be public: the number of rows, which groups, people and samples all hide.
    needs_count: bool = False
    # Up to so many rows, by the number of columns, a draw takes a fraction of a second.
    quick_rows: Mapping[int, int] = field(default_factory=dict)
