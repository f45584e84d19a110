"""Finds sums of columns that are constant in many rows, such as a total less its parts.

Just off such a relation, a point is no deeper than the rows that break it on that side. So the sum
becomes a further column, in which the relation is an ordinary tie. One of its terms is set aside,
and is solved for at the end.
"""

from collections.abc import Sequence
from fractions import Fraction
from itertools import product

import numpy as np

from ..._domain import policy
from ..._domain.prior import ANY_NUMBER
from ..._domain.scales import draw_medians
from ..._inputs.grid import Grid, power_of_ten_above
from ..._inputs.quantities import nearest_float
from ..._privacy import PrivacyFilter
from ..request import GridPoint
from . import equations, measure
from .equations import Terms
from .frame import Chart, Floats
from .passes import Passes
from .pick import pick
from .sums import STEPS, Relation, in_units, step_for

_NAME = "relations"

# A ratio is read to so many digits, if it lies among these powers of ten.
_RATIO_DIGITS, _POWERS = 8, 10.0 ** np.arange(-12, 13)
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
    # Close relations come last, so that none takes the place of an exact one.
    for closely in (False, True) if needed < policy.MOST_CLOSE_NEED else (False,):
        while options and privacy.left - (5 if closely else 3) * share > floor:
            terms = pick(passes, chart, spreads, options, closely, privacy.share(share))
            relation = terms and _confirmed(passes, terms, spreads, closely, share, privacy)
            if not relation:
                break
            terms, solved = relation.terms, {own.solved for own in found}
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
    passes: Passes,
    terms: Terms,
    spreads: Sequence[Fraction],
    closely: bool,
    share: float,
    privacy: PrivacyFilter,
) -> Relation | None:
    """With its constant and any factor, unless a count shows that only noise picked it."""
    if not equations.kind(terms):
        terms = _with_factor(passes, terms, privacy.guess(share, risk=Fraction(1)))
    least = min(spreads[j] for j, _ in terms)
    step = step_for(least)
    constant = _median(passes, terms, step, privacy.guess(share, risk=Fraction(1)))
    excess = np.abs(Relation(terms, step, constant).column(passes.sample, passes.grid))

    def share_beyond(reach: float) -> float:
        count = int(np.count_nonzero(excess > reach))
        return max(privacy.noisy_count(_NAME, share / 2, count) / passes.sampled, 0)

    if (off := share_beyond(0)) > policy.MOST_OFF:
        reach = float(least / step) * policy.CLOSE_SUMS
        far = share_beyond(reach) if closely else 1
        # If all rows are close they are only thin, and the sum's rounding could hide a true flat.
        if not policy.LEAST_BREAKING < far <= policy.MOST_OFF:
            return None
        # Nor is it a relation if the far rows are only the tail of the close ones.
        doubt = 2 * privacy.cost.deviation(share / 2) / passes.sampled
        if share_beyond(policy.CLEAR_BREAK * reach) + doubt < policy.CLEARLY_BREAKING * far:
            return None
    return Relation(terms, step, constant, untied=off)


def _with_factor(passes: Passes, terms: Terms, privacy: PrivacyFilter) -> Terms:
    """One of the two columns, less the other times their median ratio."""
    (j, _), (k, _) = terms
    top, bottom = in_units(passes.sample, passes.grid, [j, k])
    with np.errstate(all="ignore"):
        ratios = np.where((top != 0) & (bottom != 0), top / bottom, np.nan)
        # Without the errors of floats, equal ratios are a tie, which the draw hits.
        scales = 10**_RATIO_DIGITS / _POWERS.take(_POWERS.searchsorted(abs(ratios)), mode="clip")
        ratios = np.rint(ratios * scales) / scales
    drawn = draw_medians(_NAME, [ratios], [ANY_NUMBER], privacy)
    assert drawn is not None
    size = float(np.clip(abs(nearest_float(drawn[0])), _POWERS[0], _POWERS[-1]))
    ratio = size if drawn[0] > 0 else -size
    # A rate such as 0.37 is a short decimal only one way round.
    for digits, (own, other, exact) in product(range(6), [(j, k, ratio), (k, j, 1 / ratio)]):
        if abs(float(text := f"{exact:.{digits}e}") / exact - 1) < 6 / 10**_RATIO_DIGITS:
            return (own, 1), (other, -Fraction(text))
    # A factor that is all but right would make the sum look tied, on a flat that no row is on.
    return (j, 1), (k, -Fraction(f"{ratio:.3e}"))


def _median(passes: Passes, terms: Terms, step: Fraction, privacy: PrivacyFilter) -> Fraction:
    """Of a sum, with every digit that the grid has: a centred column differs by a long mean."""
    steps, unit = [passes.grid.steps[j] for j, _ in terms], step * STEPS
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


def rows_for_proof(passes: Passes, point: GridPoint, chart: Chart) -> Passes:
    """The rows on each relation that the point is on: beside the others, their slab is too thin
    for the proof's floats to see. Sums are rounded, so it gets only the table's own columns."""
    d, rows, part = len(passes.grid.axes), passes.sample, 1.0
    for j, relation in enumerate(passes.relations, d):
        if point[j] == 0 and j in chart.free and relation.untied <= policy.MOST_OFF:
            rows, part = rows[rows[:, j] == 0], part * (1 - relation.untied)
    return passes.of_sample(rows[:, :d], part)


def solve(point: GridPoint, relations: Sequence[Relation], chart: Chart, grid: Grid) -> GridPoint:
    """A point with a coordinate for each relation, as a point of the table's own columns."""
    d = len(grid.axes)
    values = [(axis.origin + x) * axis.step for axis, x in zip(grid.axes, point[:d], strict=True)]
    # A total's coordinate must stay short enough for an exact proof, so its terms lose the digits
    # that it has no room for. A tied value stays.
    room = max(grid.steps[relation.solved] for relation in relations)
    for relation in relations:
        for j, weight in relation.terms:
            unit = room * weight.denominator
            if point[j] != chart.origins[j] and unit * abs(Fraction(weight)) < 1000 * relation.step:
                values[j] = round(values[j] / unit) * unit
    # No solved column depends on itself through others, so each turn settles at least one more.
    for relation, excess in list(zip(relations, point[d:], strict=True)) * len(relations):
        gap = relation.constant + round(excess) * relation.step
        gap -= sum(weight * values[j] for j, weight in relation.terms)
        values[relation.solved] += gap / dict(relation.terms)[relation.solved]
    placed = (x / axis.step - axis.origin for axis, x in zip(grid.axes, values, strict=True))
    return tuple(min(max(x, -_UNPROVABLE), _UNPROVABLE) for x in placed)
