"""A private lower bound on the depth of a released point. docs/proofs/groups.md has the proof."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from fractions import Fraction
from typing import NamedTuple

from .._native.depth import depths
from .._native.directions import Groups
from .._native.random import Rng
from .adaptive.plan import AUTO_ROWS, MAX_COLUMNS
from .contributions import is_complete
from .costs import Cost, Pure
from .directions.mechanism import MAX_CERTIFIED_COLUMNS, refinements
from .flats import homogeneous
from .isotropic.certificate import draw_depth
from .isotropic.passes import Passes
from .noise import discrete_laplace
from .purse import Purse, Radial
from .request import GridRows, Outcome, Request
from .sampling import rate_for
from .tails import laplace_margin, log_above

# The share of a point's cost that buys the bound.
DEPTH_SHARE = Fraction(1, 5)

# No table has more, and the noise of a minute ε could overflow a frame's integers.
_MAX_ROWS = 1 << 62

# A group has so many rows for each column. Its exact proof takes about d**4 steps.
_GROUP_ROWS, _PROOF_WORK, _LEAST_GROUPS = 5, 10**8, 40


class DepthBound(NamedTuple):
    rows: int
    share: float


@dataclass(frozen=True)
class DepthQuery:
    """Costs ``cost``. Its count and share both hold, except with probability ``failure``."""

    cost: Cost
    failure: Fraction

    def draw(
        self,
        request: Request,
        outcome: Outcome,
        rows: GridRows,
        rng: Rng,
        every_row: Callable[[], GridRows] | None = None,
    ) -> DepthBound:
        """The share is of ``every_row``, which has those that a chosen grid left out too."""
        count = len(rows)
        if not request.neighbours.count_is_public:
            count = int(is_complete(every_row() if every_row else rows).sum())
        return self.draw_by_passes(request, outcome, count, Passes.over(rows, rng), rng)

    def draw_by_passes(
        self, request: Request, outcome: Outcome, rows: int, passes: Passes, rng: Rng
    ) -> DepthBound:
        """For the outcome's point, which must not depend on the coins of further samples."""
        epsilon, failure, most_rows = self.cost.epsilon, self.failure, rows
        if not request.neighbours.count_is_public:
            epsilon, failure = (self.cost / 2).epsilon, failure / 2
            noisy_rows = rows + discrete_laplace(rng, epsilon)
            most_rows = min(max(1, noisy_rows + laplace_margin(epsilon, failure)), _MAX_ROWS)
        if request.dimension <= MAX_COLUMNS:
            count = _by_exact_depth(request, outcome, most_rows, passes, epsilon, failure, rng)
        elif outcome.witness is not None:
            purse = Purse(Radial(Pure(epsilon)), request.neighbours, rng)
            count = draw_depth(passes.sums(*outcome.witness, True), 1, failure, purse)
        else:
            count = _noisy_below(
                _by_groups(request, outcome, most_rows, passes, rng), epsilon, failure, rng
            )
        count = min(count, most_rows)
        return DepthBound(count, _float_below(Fraction(count, max(most_rows, 1))))


def _by_exact_depth(
    request: Request,
    outcome: Outcome,
    rows: int,
    passes: Passes,
    epsilon: Fraction,
    failure: Fraction,
    rng: Rng,
) -> int:
    point, cap = outcome.point, passes.most_sampled
    assert point is not None
    if not request.method.every_row:
        cap = min(cap, AUTO_ROWS[request.dimension])
    rate = rate_for(cap, rows)
    sample = passes.sample(rate)
    sample = sample[is_complete(sample)]
    depth = depths([homogeneous(point)], sample)[0] if len(sample) else 0
    if rate == 1:
        return _noisy_below(depth, epsilon, failure, rng)
    return _scaled_up(_noisy_below(depth, epsilon, failure / 2, rng), rate, failure / 2)


def _by_groups(request: Request, outcome: Outcome, rows: int, passes: Passes, rng: Rng) -> int:
    """Each of some disjoint groups whose hull holds the point has a row in every halfspace."""
    d, scales = request.dimension, refinements(request)
    assert outcome.point is not None
    point = [x * scale for x, scale in zip(outcome.point, scales, strict=True)]
    assert all(x.denominator == 1 for x in point)
    if d > MAX_CERTIFIED_COLUMNS:
        # Only groups of one row can be proved in good time.
        sample = passes.sample(rate_for(passes.most_sampled, rows)) * scales
        return int((sample == [float(x) for x in point]).all(axis=1).sum())
    size = _GROUP_ROWS * d
    wanted = min(max(rows, 1), passes.most_sampled, size * max(_PROOF_WORK // d**4, _LEAST_GROUPS))
    sample = passes.sample(rate_for(wanted, rows)) * scales
    return Groups(sample, max(wanted // size, 1), rng).holding([int(x) for x in point])


def _noisy_below(count: int, epsilon: Fraction, failure: Fraction, rng: Rng) -> int:
    return max(0, count + discrete_laplace(rng, epsilon) - laplace_margin(epsilon, failure))


def _scaled_up(sampled: int, rate: Fraction, failure: Fraction) -> int:
    """Chernoff's bound on the rows in a halfspace, from those of them in a Poisson sample."""
    slack = math.isqrt(math.ceil(2 * sampled * log_above(1 / failure))) + 1
    return max(0, (sampled - slack) // rate)


def _float_below(value: Fraction) -> float:
    nearest = float(value)
    return nearest if nearest <= value else math.nextafter(nearest, 0)
