from collections.abc import Sequence
from fractions import Fraction
from typing import final

import numpy as np
from numpy.typing import NDArray

from .random import Base, Lattice, Rng
from .regions import Polytope

__all__ = ["Estimates", "Rounded"]

@final
class Estimates:
    """Depth regions in the lattice's cube, each with an estimate of its volume.

    Each comes after its first and last level, as `all_regions` lists them.
    """

    def __new__(
        cls,
        lattice: Lattice,
        regions: Sequence[tuple[int, int, Polytope]],
        deviation: float,
        rng: Rng,
    ) -> Estimates: ...
    def log_volumes(self) -> list[float]: ...
    def draw(self, base: Base, refusal: Fraction, rng: Rng) -> list[int] | None:
        """A homogeneous point of density about ``b**depth``, or ``None`` with that weight."""

@final
class Rounded:
    """A polytope in nearly isotropic position. A row ``(b, a...)`` means ``b + a·x >= 0``.

    The rows are floats, or ``(columns, row-major integers)``. An empty, flat or unbounded
    polytope raises ``ValueError``.
    """

    def __new__(
        cls, halfspaces: NDArray[np.float64] | tuple[int, Sequence[int]], rng: Rng
    ) -> Rounded: ...
    def log_volume(self, deviation: float, rng: Rng) -> float:
        """The log of the volume, with an estimated standard error of at most ``deviation``."""
    def sample(self, count: int, rng: Rng) -> NDArray[np.float64]:
        """``count`` nearly uniform points, row-major."""
