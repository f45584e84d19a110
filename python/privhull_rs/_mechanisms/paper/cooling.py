"""The base case of Section 5 of the paper: depth regions whose volumes are only estimated.

Its guarantee rests on an assumption about random walks. docs/proofs/paper.md states it, and
proves the rest.
"""

import math
from collections.abc import Sequence
from fractions import Fraction

from ..._native.cooling import Estimates
from ..._native.random import Base, Lattice, Rng
from ..._native.regions import all_regions
from ..flats import coordinates
from ..noise import exp_below
from ..request import GridPoint, GridRows

# Every inexact step costs 1 + e^ε times its size in δ. With these two limits the steps whose size
# is fixed, dithering and rounding, take less than half of δ.
MAX_EPSILON = Fraction(4)
LEAST_DELTA = Fraction(1, 10**9)

ASSUMPTION = (
    'method="cooling" is (epsilon, delta)-private only if its random walks mix. That is measured, '
    'not proved: proven walks would be far too long. Use method="auto" or "exact" for a proved '
    "guarantee."
)

# A coarser estimate would come from too few chains to judge its own error.
_MAX_DEVIATION = 0.01


def split_epsilon(epsilon: Fraction) -> tuple[Fraction, Fraction]:
    """The base b, and the error ``a`` allowed in each log volume: ``2 ln b + 4 a <= epsilon``."""
    epsilon = min(epsilon, MAX_EPSILON)
    return exp_below(epsilon * 3 / 8), epsilon / 16


def deviation_needed(epsilon: Fraction, delta: Fraction, n: int) -> float:
    """The standard error at which ``n`` log volumes all keep their bound, but for a share of δ."""
    failure = delta / (4 * (1 + math.exp(min(epsilon, MAX_EPSILON))) * max(n, 1))
    # A normal error needs the factor 2. The rest allows for a standard error that is estimated.
    standard_errors = math.sqrt(2.6 * math.log(2 / failure))
    return min(split_epsilon(epsilon)[1] / standard_errors, _MAX_DEVIATION)


def estimate_regions(rows: GridRows, sides: Sequence[int], deviation: float, rng: Rng) -> Estimates:
    """Round each depth region that has an interior, and estimate its volume by cooling."""
    return Estimates(Lattice(sides), all_regions(rows), deviation, rng)


def sample_cooling(
    rows: GridRows,
    sides: Sequence[int],
    base: Fraction,
    refusal_weight: Fraction,
    rng: Rng,
    *,
    deviation: float,
) -> GridPoint | None:
    """`sample_exact`, with estimated volumes and a point that comes from a random walk.

    A point drawn for a level above 0 is certainly in the hull, whether or not the walks mix.
    """
    point = estimate_regions(rows, sides, deviation, rng).draw(Base(base), refusal_weight, rng)
    return None if point is None else coordinates(point)
