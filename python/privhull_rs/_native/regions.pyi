from collections.abc import Sequence
from fractions import Fraction
from typing import TypeAlias, final

import numpy as np
from numpy.typing import NDArray

from .random import Base, Lattice, Rng

__all__ = ["Polytope", "all_regions", "deepest", "region", "sample"]

_Table: TypeAlias = NDArray[np.float64] | tuple[int, list[int]]

@final
class Polytope:
    """An exact bounded polytope. Points are homogeneous: ``[w, w * x1, ..., w * xd]``."""

    @property
    def dimension(self) -> int:
        """The dimension of its affine hull, or -1 if it is empty."""
    def vertices(self) -> list[list[int]]: ...
    def halfspaces(self) -> list[list[int]]:
        """Each ``[b, a1, ..., ad]`` means ``b + a·x >= 0``."""
    def contains(self, point: Sequence[int]) -> bool: ...
    def volume(self) -> tuple[int, int]:
        """A numerator and a denominator in lowest terms."""
    def tiles(self) -> tuple[list[list[int]], list[float]]:
        """A triangulation, as indices of vertices, and the simplices' relative volumes."""

def region(table: _Table, k: int) -> Polytope:
    """The points of depth at least ``k >= 1``."""

def deepest(table: _Table) -> tuple[int, Polytope]:
    """The greatest depth, and its region."""

def all_regions(table: _Table) -> list[tuple[int, int, Polytope]]:
    """Each depth region with an interior, after the first and last level that it is."""

def sample(
    table: _Table, lattice: Lattice, refinement: int, base: Base, refusal: Fraction, rng: Rng
) -> list[int] | None:
    """One draw of the exponential mechanism, on the lattice shrunk by ``2**refinement``."""
