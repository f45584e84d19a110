import numpy as np
from numpy.typing import NDArray

__all__ = ["distinct", "renumber", "sort_rows", "tally"]

def distinct(words: NDArray[np.uint64]) -> tuple[NDArray[np.int32], NDArray[np.uint64]]:
    """Each word's place among the distinct ones, and those in the order that they first occur."""

def renumber(numbers: NDArray[np.int32], places: NDArray[np.int32]) -> NDArray[np.int32]:
    """Each number's entry in ``places``, or -1 if it is negative."""

def tally(numbers: NDArray[np.int32], groups: int) -> NDArray[np.uint32]:
    """How often each number occurs that is not negative."""

def sort_rows(numbers: NDArray[np.int32], groups: int) -> tuple[NDArray[np.int32], list[int]]:
    """The rows in a stable order of their numbers, without the negative ones, and where each
    group starts in that order. The last start is the end."""
