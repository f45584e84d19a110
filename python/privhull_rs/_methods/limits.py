"""Each column's value at one rank from either end, all in one draw.

A depth region lies between these values. The draw lands exactly on a tie, such as wages of zero or
the top of a scale, where counts in cells would blur it. docs/proofs/groups.md has the proof.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from fractions import Fraction

import numpy as np
from numpy.typing import NDArray

from .._domain import policy
from .._domain.prior import Floats, Places, Prior
from .._domain.ranks import own_cells
from .._inputs.space import Interval
from .._inputs.tables import Column
from .._privacy import Bits, PrivacyFilter
from .misses import draw_by_miss, nats_per_row


@dataclass(frozen=True, eq=False)
class End:
    """One end of a column: a public prior for its limit, and its private cells from that end in."""

    prior: Prior
    is_upper: bool
    inwards: Floats

    def within(self, rank: int, miss: float) -> Places:
        """The places that are at most ``miss`` cells from the one of this rank."""
        cells, far = self.inwards, math.inf if self.is_upper else -math.inf
        if rank - miss > len(cells):
            return 0, 0
        outer = cells.item(rank - int(miss) - 1) if rank > miss else far
        inner = cells.item(rank + int(miss)) if rank + miss < len(cells) else -far
        return self.prior.covered(min(outer, inner))[0], self.prior.covered(max(outer, inner))[1]


def ends_of(
    column: Column,
    kept: NDArray[np.bool_],
    prior: Prior,
    centre: Fraction,
    guess: Interval,
    step: Fraction,
) -> list[End]:
    """Each is looked for up to twice as far from the centre as a released guess puts it.

    In so short a range every round value has much of the prior, and a tie on one needs few rows.
    """
    (least, most), room, ends = prior.extent.limits, prior.step or step, []
    for is_upper, guessed in zip((False, True), guess, strict=True):
        low, high = sorted([centre, 2 * guessed - centre])
        limits = max(low - room, least), min(high + room, most)
        likeliest = min(centre, guessed) - room, max(centre, guessed) + room
        narrow = Prior(replace(prior.extent, limits=limits), (likeliest,))
        cells = own_cells(narrow.cells(column)[kept])
        ends.append(End(narrow, is_upper, cells[::-1] if is_upper else cells))
    return ends


def draw_limits(ends: Sequence[End], rank: int, privacy: PrivacyFilter) -> list[Fraction]:
    """For each end, a value with about ``rank`` cells beyond it. It spends all of ``privacy``.

    The score is minus the most cells by which any of the values misses its rank.
    """
    rank += round(policy.INWARD_NATS / nats_per_row(privacy.allowance))

    def weight(miss: float) -> int:
        return math.prod(end.prior.weight(*end.within(rank, miss)) for end in ends)

    def pick(miss: float, bits: Bits) -> list[Fraction]:
        return [end.prior.value(end.prior.draw(*end.within(rank, miss), bits)) for end in ends]

    return draw_by_miss("limits of the columns", weight, pick, privacy)
