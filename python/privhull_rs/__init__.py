"""A differentially private point inside the convex hull of a data set."""

from ._release import RefusalWarning, Release

__all__ = [
    "RefusalWarning",
    "Release",
]
