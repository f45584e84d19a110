"""How a prior is divided between guesses and the whole cube."""

from collections.abc import Sequence
from fractions import Fraction

from ..request import Guess

GridBox = tuple[tuple[int, int], ...]

FIRST_SHARE = Fraction(3, 4)
# Each guess costs a draw a little time.
MAX_GUESSES = 4


def weigh(boxes: Sequence[GridBox], sides: Sequence[int]) -> tuple[Guess, ...]:
    """The first box gets most of the prior. The others and the cube share the rest equally."""
    cube = tuple((0, side) for side in sides)
    kept = [box for box in dict.fromkeys(boxes) if box != cube][:MAX_GUESSES]
    return tuple(
        Guess((1 - FIRST_SHARE) / len(kept) if k else FIRST_SHARE, box)
        for k, box in enumerate(kept)
    )
