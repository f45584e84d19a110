"""The terms of the exact-depth draw: its sample, its base, and the scores that guard it."""

from fractions import Fraction
from typing import NamedTuple

from ..._domain import policy
from ..._domain.domain import Cube
from ..._domain.levels import empty_margin
from ..._domain.rows import MAX_ROWS, GridRows, Rows
from ..._native.grid import count_beyond
from ..._privacy import Allowance, Bits, PrivacyFilter
from ..._privacy.coins import rate_for
from ..._privacy.rounding import exp_below
from ..request import GridPoint, Outcome, Request
from .mechanism import Terms, sample


class Sampling(NamedTuple):
    """Each row takes part with chance ``rate``, and is then dealt into one of ``slots`` slots."""

    rate: Fraction
    slots: int
    # A limit on ln b, if time matters more than the last row of depth.
    most_rate: Fraction | None

    @classmethod
    def of(
        cls, allowance: Allowance, columns: int, rows: int, every_row: bool, most: int = MAX_ROWS
    ) -> "Sampling":
        """For about so many complete rows, of which at most ``most`` can be held."""
        if not every_row:
            most = min(most, policy.AUTO_ROWS[columns])
        # A noisy count may be far too low, and too few slots would crowd the blocks of votes.
        least = int(20 * columns / allowance.cost.loss_range) + 1
        slots = min(max(rows, least), most)
        limit = max(policy.AUTO_RATE, policy.AUTO_NATS // slots)
        return cls(rate_for(most, rows), slots, None if every_row else Fraction(limit))

    def limited(self, base: Fraction) -> Fraction:
        return min(base, exp_below(self.most_rate)) if self.most_rate else base


def draw(rows: Rows, request: Request, privacy: PrivacyFilter, every_row: bool) -> Outcome:
    domain, columns = request.domain, request.dimension
    sampling = Sampling.of(privacy.allowance, columns, request.rows, every_row, rows.most_held)
    placed = rows.placed(rows.sample(sampling.rate, privacy), domain.space, domain.grid)
    # The refusal stands for the points that the grid lacks: beyond its box, or between its steps.
    lacking = max(*placed.beyond, placed.blurred if domain.may_blur else 0)
    if is_sample := sampling.rate != 1:
        # About what a full sample gives the refusal anyway. So a sample that only a wild count
        # asked for is refused, however far it raises b.
        lacking = max(lacking, sampling.slots // policy.ROWS_PER_REFUSAL_POINT)
    privacy = privacy.on_sample(sampling.rate)
    point = draw_in_cube(placed.rows, domain.cube, sampling, privacy, lacking)
    return Outcome(point, "adaptive", sampling.slots if is_sample else None)


def draw_in_cube(
    rows: GridRows, cube: Cube, sampling: Sampling, privacy: PrivacyFilter, lacking: int = 0
) -> GridPoint | None:
    """Spends all of ``privacy``. A new row must raise the score ``lacking`` by 0 or 1."""
    weight = privacy.allowance.refusal_weight

    def sampler(base: Fraction, bits: Bits) -> GridPoint | None:
        base = sampling.limited(base)
        margin = empty_margin(base, weight)
        if margin > MAX_ROWS:
            return None
        count, _ = count_beyond(rows, cube.sides)
        # No point scores above `count - margin`. The sampler takes no negative score, so where that
        # is negative, the refusal's is raised in its place.
        cap, refusal = count - margin, max(count // policy.ROWS_PER_REFUSAL_POINT, lacking)
        terms = Terms(base, max(cap, 0), weight, refusal + max(-cap, 0))
        return sample(rows, cube, sampling.slots, terms, bits, privacy.ticket)

    return privacy.exponential("point", privacy.left, sampler)
