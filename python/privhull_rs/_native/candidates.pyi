from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from .random import Base, Rng

__all__ = ["draw_deep"]

def draw_deep(
    points: NDArray[np.float64],
    favour: tuple[int, int],
    blocks: Sequence[tuple[NDArray[np.float64], NDArray[np.float32]]],
    base: Base,
    rng: Rng,
) -> int:
    """The place of a point, with probability exactly proportional to ``base**depth``.

    A block has some normals, and the rows' rising heights along each. A depth is the fewest rows on
    one side along any. The ``favour`` is the first point's further copies, and its added depth."""
