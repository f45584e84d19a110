"""Section 4 of the paper: descend into a flat that holds most rows, while there is one.

docs/proofs/paper.md has the proof, and says where this departs from the paper.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from fractions import Fraction
from typing import TypeAlias

from ..._native.flat_counts import heavy_flats, largest_count, on_flat
from ..._native.random import Base, Rng
from ..flats import Flat, codes_per_draw, draw_flat
from ..noise import discrete_laplace, exp_below
from ..request import GridPoint, GridRows

# Spends the given ε on complete rows in a cube with the given sides. It must return a point
# outside their hull with probability at most the caller's risk.
BaseCase: TypeAlias = Callable[[GridRows, Sequence[int], Fraction], GridPoint | None]

# Flats of low score are not listed but drawn from the prior, in at most e**this rounds on average.
_UNLISTED_EXPONENT = 3
# No table has this many rows, so no score is above it.
_MAX_FLOOR = 2**30


def budget_of_test(epsilon: Fraction, d: int) -> Fraction:
    """A third of ε, shared by the most tests that a run can make."""
    return epsilon / 3 / (d * (d + 1) // 2)


def budget_of_choice(epsilon: Fraction, d: int) -> Fraction:
    """A third of ε, shared by the most flats that a run can choose."""
    return epsilon / 3 / d


def choice_exponent(epsilon: Fraction, j: int) -> Fraction:
    """The ``ln b`` of an ε-private choice among ``j``-flats. Past 1 it would only cost time."""
    sensitivity = 2 if j else 1
    return min(epsilon / (2 * sensitivity), Fraction(1))


@dataclass
class Spending:
    """What a run has spent, and on what. A finished run has spent exactly ``total``."""

    total: Fraction
    entries: list[tuple[str, Fraction]] = field(default_factory=list)

    def spend(self, purpose: str, epsilon: Fraction) -> Fraction:
        self.entries.append((purpose, epsilon))
        return epsilon

    def spend_rest(self, purpose: str) -> Fraction:
        return self.spend(purpose, self.total - sum(epsilon for _, epsilon in self.entries))


@dataclass(frozen=True)
class Recursion:
    """One run. ``n`` and ``d`` are the public shape of the whole table."""

    n: int
    d: int
    refusal_weight: Fraction
    base_case: BaseCase
    spending: Spending
    rng: Rng

    def find_point(self, rows: GridRows, sides: Sequence[int]) -> GridPoint | None:
        """A point in the hull of complete ``rows``, or ``None``. Their number is private."""
        if not sides:
            return self._keep_point(len(rows), self.spending.spend_rest("point"))
        j = self._heavy_dimension(rows)
        if j is None:
            return self.base_case(rows, sides, self.spending.spend_rest("base case"))
        epsilon = self.spending.spend("choice", budget_of_choice(self.spending.total, self.d))
        flat = choose_flat(rows, sides, j, epsilon, self.rng)
        if flat is None:
            self.spending.spend_rest("forfeited")
            return None
        # A flat of score 0 is entered like any other: stopping would show that its score is 0.
        projected = rows[on_flat(rows, flat.equations())][:, list(flat.chart)]
        point = self.find_point(projected, [sides[column] for column in flat.chart])
        return None if point is None else flat.lift(point, sides)

    def _heavy_dimension(self, rows: GridRows) -> int | None:
        """The least ``j`` for which some ``j``-flat seems to miss few enough rows."""
        dimension, k = rows.shape[1], Fraction(self.n, 4 * self.d)
        for j in range(dimension):
            epsilon = self.spending.spend("test", budget_of_test(self.spending.total, self.d))
            missed = len(rows) - largest_count(rows, j)
            if missed + discrete_laplace(self.rng, epsilon) <= (dimension - j + 1) * k:
                return j
        return None

    def _keep_point(self, count: int, epsilon: Fraction) -> GridPoint | None:
        """The base case in dimension 0, where the only point has depth ``count``."""
        refusal = (self.refusal_weight.numerator, self.refusal_weight.denominator, 0)
        _, kept = self.rng.choose([Base(exp_below(epsilon)).masses([refusal, (1, 1, count)])])
        return () if kept else None


def choose_flat(
    rows: GridRows, sides: Sequence[int], j: int, epsilon: Fraction, rng: Rng
) -> Flat | None:
    """The exponential mechanism on the score ``max(0, c(f) - M_(j-1))``, weighted by the prior.

    ``None`` stands for the codes that the prior draws but that are no flat. They score 0.
    """
    exponent = choice_exponent(epsilon, j)
    lower = largest_count(rows, j - 1) if j else 0
    floor = min(int(_UNLISTED_EXPONENT / exponent), _MAX_FLOOR)
    listed = [
        (Flat.from_equations(equations), count - lower)
        for equations, count in heavy_flats(rows, j, lower + floor)
    ]
    terms = [(1, codes_per_draw(j, flat.height, sides), score) for flat, score in listed]
    powers = Base(exp_below(exponent))
    masses = powers.masses([*terms, (1, 1, floor)])
    while True:
        _, index = rng.choose([masses])
        if index < len(listed):
            return listed[index][0]
        flat = draw_flat(j, sides, rng)
        count = 0 if flat is None else int(on_flat(rows, flat.equations()).sum())
        score = max(0, count - lower)
        # A level is at most `score` with probability b**(score - floor).
        if score <= floor and powers.level(rng, floor) <= score:
            return flat
