"""A private lower bound on the depth of a released point. docs/proofs/groups.md has the proof."""

import math
from dataclasses import dataclass
from fractions import Fraction
from typing import NamedTuple

from .._native.depth import depths
from .._native.random import Rng
from .adaptive.plan import AUTO_ROWS, MAX_COLUMNS
from .contributions import is_complete
from .noise import discrete_laplace
from .request import GridPoint, GridRows, Request
from .sampling import Sampler, coins, rate_for
from .tails import laplace_margin, log_above

# The share of a point's ε that buys the bound.
DEPTH_SHARE = Fraction(1, 5)

# No table has more, and the noise of a minute ε could overflow a frame's integers.
_MAX_ROWS = 1 << 62


class DepthBound(NamedTuple):
    rows: int
    share: float


def check(request: Request) -> None:
    if request.dimension > MAX_COLUMNS:
        raise ValueError(
            f"depth_confidence takes at most {MAX_COLUMNS} columns, not {request.dimension}, "
            "because exact depth costs about n**(d/2); leave it out"
        )


@dataclass(frozen=True)
class DepthQuery:
    """Costs ``epsilon``. Its count and share both hold, except with probability ``failure``."""

    epsilon: Fraction
    failure: Fraction

    def draw(self, request: Request, point: GridPoint, rows: GridRows, rng: Rng) -> DepthBound:
        complete = rows[is_complete(rows)]
        count = len(rows if request.neighbours.count_is_public else complete)

        def sample(rate: Fraction) -> GridRows:
            return complete[coins(len(complete), rate, rng)]

        return self.draw_sampled(request, point, count, sample, _MAX_ROWS, rng)

    def draw_sampled(
        self, request: Request, point: GridPoint, rows: int, sample: Sampler, cap: int, rng: Rng
    ) -> DepthBound:
        """From about ``cap`` of the ``rows`` at most. The point must not depend on their coins."""
        epsilon, failure, most_rows = self.epsilon, self.failure, rows
        if not request.neighbours.count_is_public:
            epsilon, failure = epsilon / 2, failure / 2
            noisy_rows = rows + discrete_laplace(rng, epsilon)
            most_rows = min(max(1, noisy_rows + laplace_margin(epsilon, failure)), _MAX_ROWS)
        if not request.method.every_row:
            cap = min(cap, AUTO_ROWS[request.dimension])
        rate = rate_for(cap, most_rows)
        if rate == 1:
            count = _depth_below(point, sample(rate), epsilon, failure, rng)
        else:
            sampled = _depth_below(point, sample(rate), epsilon, failure / 2, rng)
            count = _scaled_up(sampled, rate, failure / 2)
        count = min(count, most_rows)
        return DepthBound(count, _float_below(Fraction(count, max(most_rows, 1))))


def _depth_below(
    point: GridPoint, rows: GridRows, epsilon: Fraction, failure: Fraction, rng: Rng
) -> int:
    common = math.lcm(*(x.denominator for x in point))
    homogeneous = [common, *(x.numerator * (common // x.denominator) for x in point)]
    depth = depths([homogeneous], rows)[0] if len(rows) else 0
    return max(0, depth + discrete_laplace(rng, epsilon) - laplace_margin(epsilon, failure))


def _scaled_up(sampled: int, rate: Fraction, failure: Fraction) -> int:
    """Chernoff's bound on the rows in a halfspace, from those of them in a Poisson sample."""
    slack = math.isqrt(math.ceil(2 * sampled * log_above(1 / failure))) + 1
    return max(0, (sampled - slack) // rate)


def _float_below(value: Fraction) -> float:
    nearest = float(value)
    return nearest if nearest <= value else math.nextafter(nearest, 0)
