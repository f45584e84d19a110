from collections.abc import Sequence

from .regions import Polytope

__all__ = ["clip_box"]

def clip_box(sides: Sequence[tuple[int, int]], halfspaces: Sequence[Sequence[int]]) -> Polytope:
    """The points of the box with ``b + a·x >= 0`` for each ``[b, a1, ..., ad]``."""
