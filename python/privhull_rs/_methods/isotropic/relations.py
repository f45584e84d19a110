"""Finds sums of columns that are constant in many rows, such as a total less its parts.

Just off such a relation, a point is no deeper than the rows that break it on that side. So the sum
becomes a further column, in which the relation is an ordinary tie. One of its terms is set aside,
and is solved for at the end.
"""

from collections.abc import Sequence
from fractions import Fraction
from itertools import groupby

import numpy as np

from ..._domain import policy
from ..._domain.prior import ANY_NUMBER
from ..._domain.scales import draw_medians
from ..._inputs.grid import Grid, power_of_ten_above
from ..._inputs.quantities import nearest_float
from ..._privacy import PrivacyFilter
from ..._privacy.coins import rate_for
from ..request import GridPoint
from . import equations, measure
from .equations import Terms
from .frame import Chart, Floats
from .passes import Passes
from .sums import Relation, in_units, sums_in_steps

_NAME = "relations"

# A sum is rounded to about this part of its least spread, which hides the errors of floats.
_STEPS = 10**6
# Sums are counted in 2**9 buckets, by the leading bits of their product with this odd number.
_BUCKET_BITS, _MIXER = 9, np.uint64(0x9E3779B97F4A7C15)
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
    steps = [power_of_ten_above(spread) / _STEPS for spread in spreads]
    sizes = [spread * Fraction(own) for spread, own in zip(spreads, untied, strict=True)]
    options, floor = equations.prior(d), privacy.left - Fraction(policy.MOST_RELATIONS_SHARE)
    # Columns that relations link have one label.
    labels = list(range(d))
    while options and privacy.left - 3 * share > floor:
        if not (terms := pick(passes, chart, steps, options, privacy.share(share))):
            break
        step = min(steps[j] for j, _ in terms)
        constant = _median(passes, terms, step, privacy.guess(share, risk=Fraction(1)))
        excess = Relation(terms, step, constant).column(passes.sample, passes.grid)
        off = privacy.noisy_count(_NAME, share / 2, int(np.count_nonzero(excess))) / passes.sampled
        if off > policy.MOST_OFF:
            break
        solved = {relation.solved for relation in found}
        if not (unsolved := [j for j, _ in terms if j not in solved]):
            break
        column = max(unsolved, key=lambda j: (_is_total(terms, j), sizes[j]))
        found.append(Relation(terms, step, constant, column, max(off, 0)))
        # A sum of columns that are linked already could just repeat what is known.
        linked = {labels[j] for j, _ in terms}
        labels = [min(linked) if label in linked else label for label in labels]
        options = {
            own: x for own, x in options.items() if len({labels[j] for j, _ in own}) == len(own)
        }
    return found


def pick(
    passes: Passes,
    chart: Chart,
    steps: Sequence[Fraction],
    options: dict[Terms, int],
    privacy: PrivacyFilter,
) -> Terms | None:
    """A sum that has one value in many rows, if there is one."""
    rate = rate_for(policy.PICK_ROWS, int(passes.sampled))
    rows = passes.sample[privacy.coins().sample(len(passes.sample), rate)]
    privacy = privacy.on_sample(rate)
    scores = [int(policy.SCORE_FOR_NONE * passes.sampled * rate)]
    cells = in_units(rows, passes.grid, range(len(steps)))
    varies = (rows != chart.origins).T.astype(np.uint8, order="C")
    sizes = np.array([nearest_float(step) for step in steps])
    for _, same_size in groupby(options, len):
        every = np.array(list(same_size))
        for part in np.array_split(every, len(every) // 32 + 1):
            columns, weights = part.T
            sums = sums_in_steps(cells, columns, weights, sizes[columns].min(axis=0))
            tenths = np.take(
                policy.ROW_TENTHS, varies[columns].sum(axis=0, dtype=np.uint8), mode="clip"
            )
            scores += (_fullest_buckets(sums, tenths) // 10).tolist()
    odds = list(options.values())
    [place] = measure.choose_each(
        _NAME, 1, [([policy.ODDS_FOR_NONE * sum(odds), *odds], scores)], privacy
    )
    return list(options)[place - 1] if place else None


def _fullest_buckets(sums: Floats, weights: Floats) -> Floats:
    """For each line, the weight of its commonest value, and of the few that share its bucket."""
    buckets = (sums.view(np.uint64) * _MIXER >> np.uint64(64 - _BUCKET_BITS)).view(np.int64)
    buckets += np.arange(len(sums))[:, None] << _BUCKET_BITS
    totals = np.bincount(buckets.ravel(), weights.ravel(), len(sums) << _BUCKET_BITS)
    return np.asarray(totals.reshape(len(sums), -1).max(axis=1), int)


def _median(passes: Passes, terms: Terms, step: Fraction, privacy: PrivacyFilter) -> Fraction:
    """Of a sum, with every digit that the grid has: a centred column differs by a long mean."""
    steps, unit = [passes.grid.steps[j] for j, _ in terms], step * _STEPS
    # Any finer than the last two, and the errors of floats would show.
    fine = min(power_of_ten_above(max(min(steps), max(steps) / 100, step / 10**9)), step)
    sums = Relation(terms, fine).column(passes.sample, passes.grid)
    # This draw need never refuse: few rows are on a wild value, and they are counted next.
    drawn = draw_medians(_NAME, [sums / float(unit / fine)], [ANY_NUMBER], privacy)
    assert drawn is not None
    return round(drawn[0] * unit / fine) * fine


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
    # The links between relations form no ring, so each turn settles at least one more of them.
    for relation, excess in list(zip(relations, point[d:], strict=True)) * len(relations):
        gap = relation.constant + round(excess) * relation.step
        gap -= sum(weight * values[j] for j, weight in relation.terms)
        values[relation.solved] += gap / dict(relation.terms)[relation.solved]
    placed = (x / axis.step - axis.origin for axis, x in zip(grid.axes, values, strict=True))
    return tuple(min(max(x, -_UNPROVABLE), _UNPROVABLE) for x in placed)
