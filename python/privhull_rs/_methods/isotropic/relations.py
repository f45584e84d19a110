"""Finds sums of columns that are constant in many rows, such as a total less its parts.

Just off such a relation, a point is no deeper than the rows that break it on that side. So the sum
becomes a further column, in which the relation is an ordinary tie. One of its terms is set aside,
and is solved for at the end.
"""

from collections.abc import Sequence
from fractions import Fraction

import numpy as np

from ..._domain import policy
from ..._inputs.grid import Grid, power_of_ten_above
from ..._privacy import PrivacyFilter
from ..request import GridPoint
from . import equations, measure
from .equations import Terms
from .frame import Chart, Floats
from .passes import Passes
from .pick import pick
from .sums import STEPS, Relation, step_for

_NAME = "relations"

# A wild coordinate is cut off here, where every certificate fails and no float overflows.
_UNPROVABLE = Fraction(2**60)


def find(
    passes: Passes,
    chart: Chart,
    spreads: Sequence[Fraction],
    untied: Floats,
    privacy: PrivacyFilter,
) -> list[Relation]:
    """``spreads`` are in the data's units."""
    d, found = len(spreads), list[Relation]()
    needed = measure.share_to_choose(
        privacy.allowance, policy.PICK_NATS, policy.PICK_LEAD * passes.sampled
    )
    if needed > policy.MOST_PICK_NEED or d > policy.GROUP_COLUMNS:
        return []
    # On a sample, a pick that is paid for in ρ needs up to 4 times as much.
    share = max(needed, min(4 * needed, policy.CHEAP_PICK))
    share = measure.within(share, (policy.LEAST_STEP_SHARE, policy.MOST_PICK_SHARE))
    sizes = [spread * Fraction(own) for spread, own in zip(spreads, untied, strict=True)]
    options, floor = equations.prior(d), privacy.left - Fraction(policy.MOST_RELATIONS_SHARE)
    # Columns that relations link have one label.
    labels = list(range(d))
    while options and privacy.left - 3 * share > floor:
        terms = pick(passes, chart, spreads, options, privacy.share(share))
        if not terms or not (relation := _confirmed(passes, terms, spreads, share, privacy)):
            break
        solved = {own.solved for own in found}
        if not (unsolved := [j for j, _ in terms if j not in solved]):
            break
        column = max(unsolved, key=lambda j: (_is_total(terms, j), sizes[j]))
        found.append(relation._replace(solved=column))
        # A sum of linked columns could just repeat what is known, if one of them is solved for.
        linked = {labels[j] for j, _ in terms}
        labels = [min(linked) if label in linked else label for label in labels]
        solved.add(column)
        options = {
            own: odds
            for own, odds in options.items()
            if len({labels[j] for j, _ in own}) == len(own) or solved.isdisjoint(dict(own))
        }
    return found


def _confirmed(
    passes: Passes, terms: Terms, spreads: Sequence[Fraction], share: float, privacy: PrivacyFilter
) -> Relation | None:
    """With its constant, unless a count shows that only noise picked it."""
    step = step_for(min(spreads[j] for j, _ in terms))
    constant = _median(passes, terms, step, privacy.share(share))
    excess = Relation(terms, step, constant).column(passes.sample, passes.grid)
    off = privacy.noisy_count(_NAME, share / 2, int(np.count_nonzero(excess))) / passes.sampled
    return Relation(terms, step, constant, untied=max(off, 0)) if off <= policy.MOST_OFF else None


def _median(passes: Passes, terms: Terms, step: Fraction, privacy: PrivacyFilter) -> Fraction:
    """Of a sum, with every digit that the grid has: a centred column differs by a long mean."""
    steps, unit = [passes.grid.steps[j] for j, _ in terms], step * STEPS
    # Any finer than the last two, and the errors of floats would show.
    fine = min(power_of_ten_above(max(min(steps), max(steps) / 100, step / 10**9)), step)
    sums = Relation(terms, fine).column(passes.sample, passes.grid)
    # Few rows are on a wild value, and they are counted next.
    return measure.whole_median(_NAME, sums, int(unit / fine), [], privacy) * fine


def _is_total(terms: Terms, column: int) -> bool:
    """A total is solved for, or else the largest term: the others' noise is small beside it."""
    own = dict(terms)[column]
    return abs(own) == 1 and sum(own * weight > 0 for _, weight in terms) == 1


def solve(point: GridPoint, relations: Sequence[Relation], chart: Chart, grid: Grid) -> GridPoint:
    """A point with a coordinate for each relation, as a point of the table's own columns."""
    d = len(grid.axes)
    values = [(axis.origin + x) * axis.step for axis, x in zip(grid.axes, point[:d], strict=True)]
    # A total's coordinate must stay short enough for an exact proof, so its terms lose the digits
    # that it has no room for. A tied value stays.
    room = max(grid.steps[relation.solved] for relation in relations)
    for relation in relations:
        for j, _ in relation.terms:
            if point[j] != chart.origins[j] and room < 1000 * relation.step:
                values[j] = round(values[j] / room) * room
    # No solved column depends on itself through others, so each turn settles at least one more.
    for relation, excess in list(zip(relations, point[d:], strict=True)) * len(relations):
        gap = relation.constant + round(excess) * relation.step
        gap -= sum(weight * values[j] for j, weight in relation.terms)
        values[relation.solved] += gap / dict(relation.terms)[relation.solved]
    placed = (x / axis.step - axis.origin for axis, x in zip(grid.axes, values, strict=True))
    return tuple(min(max(x, -_UNPROVABLE), _UNPROVABLE) for x in placed)
