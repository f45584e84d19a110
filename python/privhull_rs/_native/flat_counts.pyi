from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

__all__ = ["heavy_flats", "largest_count", "on_flat"]

def largest_count(rows: NDArray[np.float64], j: int) -> int:
    """The most of these complete grid rows on one flat of at most ``j`` dimensions."""

def heavy_flats(rows: NDArray[np.float64], j: int, above: int) -> list[tuple[list[list[int]], int]]:
    """Each ``j``-flat that the rows span and that holds more than ``above`` of them.

    It is given as its equations, as `Flat.from_equations` takes them, and its number of rows.
    """

def on_flat(rows: NDArray[np.float64], equations: Sequence[Sequence[int]]) -> NDArray[np.bool_]:
    """For each row ``x``, whether ``e · (1, x) = 0`` for every equation ``e``."""
