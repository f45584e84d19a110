"""The change to a table that a guarantee hides."""

from enum import Enum


class Neighbours(Enum):
    """Each value is the name that users give and see."""

    REPLACE = "replace"
    ADD_REMOVE = "add_remove"

    @property
    def count_is_public(self) -> bool:
        """Whether neighbouring tables have the same number of rows."""
        return self is Neighbours.REPLACE

    @property
    def sensitivity(self) -> int:
        """The rows that come or go: to replace one is to remove one and add one.

        So a histogram moves by this much in all. And an exponential mechanism of base b on a score
        that rises with the rows, as depth does, costs this many times ln b.
        """
        return 2 if self is Neighbours.REPLACE else 1
