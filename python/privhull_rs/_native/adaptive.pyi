from collections.abc import Sequence
from fractions import Fraction
from typing import final

from .._domain.rows import GridRows
from .random import Base, Lattice, Masses, Rng

__all__ = ["Ballots", "Envelope", "Section", "WeightedMesh"]

@final
class Ballots:
    """The complete rows, each secretly dealt into one of so many slots.

    Cells are whole numbers of either sign up to `grid.FARTHEST`, inside the cube or not.
    """

    def __new__(cls, rows: GridRows, slots: int, rng: Rng) -> Ballots: ...
    def most_votes(self) -> int:
        """A bound on the votes of every flat but the whole space."""
    def count_zeros(self, columns: Sequence[tuple[int, int]]) -> list[list[int]]:
        """For each column's ``(shift, most)``, the rows in which ``shift + cell`` ends in 0, 1, ...
        zeros. The last count is for ``most`` zeros or more."""
    def flats_above(self, floor: int) -> list[tuple[list[list[int]], int]]:
        """The equations of every flat with more votes, and of some others, perhaps repeated.

        The largest number beside a flat bounds its votes.
        """
    def section(self, equations: Sequence[Sequence[int]], chart: Sequence[int]) -> Section:
        """The rows ``x`` with ``e · (1, x) = 0`` for each equation, in the chart's columns."""

@final
class Section:
    """The rows on one flat. A point's score is its depth among them, capped by the votes."""

    @property
    def votes(self) -> int: ...
    def reaches(self, point: Sequence[int], score: int) -> bool:
        """Whether a homogeneous point of the chart has at least this score."""
    def envelope(self, lattice: Lattice, base: Base, prior: Fraction, cap: int) -> Envelope:
        """No lattice point scores above ``cap`` either. Each added mesh has a cap of its own."""

@final
class WeightedMesh:
    """Points that share a prior. An axis ``(first, spacing, count)`` has the values
    ``(first + spacing * z) / parts`` for ``z`` in ``range(count)``."""

    def __new__(
        cls, axes: Sequence[tuple[int, int, int]], parts: int, prior: Fraction
    ) -> WeightedMesh: ...

@final
class Envelope:
    """Bounds ``prior * b**score(y) / lattice size`` from above, and tightens as it is used."""

    def masses(self) -> Masses:
        """The mass of each band of levels."""
    def add_mesh(self, mesh: WeightedMesh, cap: int) -> None:
        """Covers more points, scored by their depth up to ``cap``."""
    def attempt(self, band: int, rng: Rng) -> list[int] | None:
        """One attempt in a band that was chosen by its mass: a lattice point, or a rejection."""
    def rounds(
        self, others: Sequence[Masses], rng: Rng
    ) -> tuple[tuple[int, int] | None, list[int] | None]:
        """Rounds against ``others``, until one picks a mass of theirs or keeps a point. Gives that
        pick or that point, or now and then neither."""
    def work(self) -> tuple[int, int, int, int, int]:
        """Draws, fits, probes, full searches and rows visited. Not private; for benchmarks."""
