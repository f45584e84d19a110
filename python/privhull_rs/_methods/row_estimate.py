"""The rows that `draw_answer` needs, for the planners. It follows the steps, and sees no data."""

import math
from collections.abc import Sequence
from dataclasses import replace
from fractions import Fraction

from .._domain import policy
from .._domain.domain import Domain
from .._domain.estimate import scale_shares
from .._domain.rows import MAX_ROWS, counting_share
from .._domain.scales import medians_share, spreads_share
from .._domain.shapes import pool_share
from .._privacy import Allowance
from . import medians, quantiles
from .goal import Goal
from .groups import Grouping, key_threshold
from .planning import least_rows
from .request import Request

# With no guess, a centre is taken to be so many deviations from zero.
DISTANCE = 1000
# Groups are taken to lie within so many deviations of each other.
APART = 10
# A deviation of fewer steps than this is blurred by the grid.
_BLURRED = 2


def assumption(domain: Domain, goal: Goal) -> str:
    """What an estimate from spreads takes for granted."""
    if domain.dimension > policy.EXACT_COLUMNS and goal.membership:
        return (
            "assumes that no column is fixed, or all but fixed, by the others; a table with one "
            "needs more rows, and may be refused at any size"
        )
    place = "" if domain.has_scale or domain.guesses else f", within {DISTANCE:,} spreads of zero"
    return f"assumes independent bell-shaped columns{place}; real tables often need more"


def rows_for_answer(
    domain: Domain,
    goal: Goal,
    allowance: Allowance,
    failure: Fraction,
    spreads: Sequence[Fraction] | None,
) -> int:
    """``spreads`` are the columns' deviations in the data's units. Without them it is proved."""
    allowance, columns = allowance.share(goal.point_share), domain.dimension
    centres = None if spreads is None else _centres(domain, spreads)
    if goal.levels:
        assert spreads is not None and centres is not None
        terms = domain.priors, goal.levels, failure, centres, spreads
        return quantiles.rows_for_draw(allowance, *terms)
    if goal.is_by_column(columns):
        return medians.rows_needed(allowance, domain.priors, failure, spreads, centres)

    left, risk, least = 1 - counting_share(allowance, 0), Fraction(1), 0
    if columns > policy.EXACT_COLUMNS or goal.method.name == "isotropic":
        # That method counts in the draws of its own centres and spreads, whatever the grid is.
        request, rest = Request(domain, goal.membership), allowance.share(left)
        return goal.method.rows_needed(request, rest, failure, [1] * columns if spreads else None)
    if not domain.space.is_fixed:
        left -= policy.GRID_TEST_SHARE if domain.has_scale else 0
        if not domain.has_scale or (spreads and _blurs(domain, spreads)):
            if spreads is None or centres is None:
                raise ValueError(
                    "with no bounds, no number of rows is proved enough; give a spread"
                )
            # So few rows draw no centres, and take the greatest share for the spreads about zero.
            share = scale_shares(allowance, columns, 1)[1]
            plain = allowance.guess(share)
            least = (
                least_rows(lambda n: spreads_share(plain, columns, n) <= 1, MAX_ROWS) or MAX_ROWS
            )
            sizes = [abs(x) + s or Fraction(1) for x, s in zip(centres, spreads, strict=True)]
            if domain.has_scale:
                # The test of the bounds' grid must notice that it blurs the rows.
                noise = policy.GRID_TEST_SHARE * allowance.cost
                least = max(least, noise.margin(policy.FALSE_ALARM) + noise.margin(failure / 2))
            domain, left = domain.around((), sizes), left - share
        if spreads is not None and centres is not None and _blurs(domain, spreads):
            # Only a grid about the centres resolves such a spread.
            least = (
                least_rows(lambda n: bool(scale_shares(allowance, columns, n)[0]), MAX_ROWS) or 0
            )
            domain = domain.around(centres, [s or Fraction(1) for s in spreads])
            left, risk = left - 2 * policy.MOST_CENTRE_SHARE, 1 - 2 * policy.SCALE_RISK

    pairs = zip(spreads or (), domain.grid.axes, strict=False)
    in_steps = [float(min(spread / a.step, Fraction(a.side))) for spread, a in pairs] or None
    request, rest = Request(domain, goal.membership), allowance.share(left, risk)
    return max(least, goal.method.rows_needed(request, rest, failure, in_steps))


def rows_for_each_group(
    domain: Domain,
    goal: Goal,
    allowance: Allowance,
    failure: Fraction,
    spreads: Sequence[Fraction] | None,
    grouping: Grouping,
    groups: int,
    keys_are_public: bool,
) -> int:
    unit, least, pool = grouping.unit, 0, None
    if not keys_are_public:
        failure /= 2
        for_key = allowance.share(policy.KEYS_SHARE).for_each_group(unit.groups, unit.groups)
        least = (key_threshold(for_key) + 1 + for_key.cost.margin(failure)) * unit.rows
        allowance = replace(allowance.share(1 - policy.KEYS_SHARE), delta=Fraction(0))
    elif goal.prefers_rho(domain.dimension):
        allowance = allowance.as_concentrated()
    if goal.levels:
        terms = failure, spreads, grouping, groups
        return max(least, _rows_for_quantile_cells(domain, goal, allowance, *terms))
    if grouping.pools(domain, range(groups)):
        pool = allowance.guess(policy.POOL_SHARE * policy.POOL_CENTRE_SHARE)
        allowance = allowance.share(1 - policy.POOL_SHARE)
    each = grouping.for_each_group(allowance, groups)
    if pool is not None and spreads is None:
        # The pooled guesses may all be wrong, and leave the bounds this much of the prior.
        each = each.share(Fraction(1), (1 - policy.FIRST_GUESS_SHARE) / policy.MOST_GUESSES)
    rows = rows_for_answer(domain, goal, each, failure, spreads)
    if pool is not None and spreads is not None:
        # Pooling helps only once all groups together have the people for it.
        people = least_rows(lambda n: medians_share(pool, domain.dimension, n) <= 1, MAX_ROWS)
        filled = math.ceil((people or MAX_ROWS) * unit.rows * min(unit.groups, groups) / groups)
        apart = [APART * spread or Fraction(1) for spread in spreads]
        pooled = domain.around(_centres(domain, spreads), apart)
        rows = min(rows, max(rows_for_answer(pooled, goal, each, failure, spreads), filled))
    return max(least, rows)


def _rows_for_quantile_cells(
    domain: Domain,
    goal: Goal,
    allowance: Allowance,
    failure: Fraction,
    spreads: Sequence[Fraction] | None,
    grouping: Grouping,
    groups: int,
) -> int:
    """Groups of one size are binned once they can pay for a rough shape together, else drawn."""
    unit, columns = grouping.unit, domain.dimension
    pools = grouping.pools(domain, range(groups))
    left = 1 - policy.SHAPE_COUNT_SHARE if pools else Fraction(1)

    def for_each(share: Fraction) -> Allowance:
        return grouping.for_each_group(allowance.share(left - share), groups)

    def binned(rows: int) -> bool:
        share = pool_share(
            allowance, columns, rows * groups // unit.rows // min(unit.groups, groups)
        )
        own = for_each(share).share(goal.point_share)
        is_sure = 0 < share < policy.MOST_SHAPE_SHARE
        return is_sure and rows >= quantiles.rows_for_bins(own, columns, goal.levels, failure)

    drawn = rows_for_answer(domain, goal, for_each(Fraction(0)), failure, spreads)
    return (pools and least_rows(binned, drawn)) or drawn


def usual_spreads(domain: Domain) -> list[Fraction]:
    """For an estimate that must assume some: a hundredth of any guess or bounds, or else 1."""
    guess = domain.guesses[0] if domain.guesses else [None] * domain.dimension
    boxes = (
        own or (e.axis and e.limits) for own, e in zip(guess, domain.space.extents, strict=True)
    )
    return [(box[1] - box[0]) / 100 if box else Fraction(1) for box in boxes]


def _centres(domain: Domain, spreads: Sequence[Fraction]) -> list[Fraction]:
    """Within each column's guess, or else its bounds, or else far from zero. The middle would
    often be a round number, which the prior favours, and so promise too few rows."""
    guess = domain.guesses[0] if domain.guesses else [None] * len(spreads)
    boxes = (
        own or (extent.limits if extent.axis else (0, DISTANCE * spread))
        for own, extent, spread in zip(guess, domain.space.extents, spreads, strict=True)
    )
    return [low + (high - low) * Fraction(873, 1000) for low, high in boxes]


def _blurs(domain: Domain, spreads: Sequence[Fraction]) -> bool:
    columns = zip(domain.space.extents, domain.grid.steps, spreads, strict=True)
    return any(not extent.step and 0 < spread < _BLURRED * step for extent, step, spread in columns)
