import numpy as np
from numpy.typing import NDArray

__all__ = ["distinct", "sort_rows"]

def distinct(words: NDArray[np.uint64]) -> tuple[NDArray[np.int32], NDArray[np.uint64]]:
    """Each word's place among the distinct ones, and those in the order that they first occur."""

def sort_rows(numbers: NDArray[np.int32], groups: int) -> tuple[NDArray[np.int32], list[int]]:
    """The rows in a stable order of their numbers, without the negative ones, and where each
    group starts in that order. The last start is the end."""
