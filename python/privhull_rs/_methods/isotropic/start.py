"""Where the method starts: a sample, the columns that are pinned, and a scale for the others."""

import math
from fractions import Fraction

import numpy as np

from ..._domain import policy
from ..._domain.rows import Rows
from ..._privacy import PrivacyFilter
from ..._privacy.coins import rate_for
from ..request import Request
from . import measure, relations, ties
from .frame import SPREAD_LIMITS, Chart, Floats, Frame
from .passes import Passes

# A spread may be sharpened by so many doublings.
_DOUBLINGS = np.arange(-24, 25)


def start(rows: Rows, request: Request, privacy: PrivacyFilter) -> tuple[Passes, Frame, Floats]:
    """The frame is about the domain's centres. Last come the shares of the rows that are not at
    each column's centre."""
    domain, d, count = request.domain, request.dimension, max(request.rows, 1)
    grid = domain.grid
    ample = policy.SAMPLE_ROWS * max(d, 16) / min(privacy.cost.loss_range, Fraction(1))
    rate = rate_for(min(math.ceil(ample), policy.SAMPLE_CELLS // d, rows.most_held), count)
    centres = zip(grid.to_steps(domain.centres), grid.sides, strict=True)
    chart = Chart(tuple(min(max(round(x), 0), side) for x, side in centres), tuple(range(d)))
    sample = chart.on_flat(grid.rows(rows.sample(rate, privacy)))
    passes = Passes(rows, grid, sample, count, max(float(count * rate), 1))

    untied = ties.untied_shares(passes, chart, privacy)
    found = tuple(relations.find(passes, chart, domain.spreads, untied, privacy))
    solved, untied = {own.solved for own in found}, np.append(untied, [own.untied for own in found])
    free = tuple(j for j in range(len(untied)) if j not in solved)
    passes, chart = passes.with_relations(found), Chart(chart.origins + (0,) * len(found), free)
    passes, chart = ties.pin(passes, chart, untied, privacy)

    steps = [*grid.steps, *(own.step for own in found)]
    # A sum's spread starts as that of its least term.
    sizes = [*domain.spreads, *(min(domain.spreads[j] for j, _ in own.terms) for own in found)]

    def in_steps(sizes: list[Fraction]) -> Floats:
        low, high = map(Fraction, SPREAD_LIMITS)
        return np.array([float(min(max(sizes[j] / steps[j], low), high)) for j in chart.free])

    spreads, ones = in_steps(sizes), in_steps([Fraction(1)] * len(sizes))
    deviations = _deviations(passes, chart, spreads, ones, untied[list(chart.free)], privacy)
    return passes, Frame.shaped(chart, np.zeros(len(spreads)), np.diag(deviations)), untied


def _deviations(
    passes: Passes,
    chart: Chart,
    spreads: Floats,
    ones: Floats,
    untied: Floats,
    privacy: PrivacyFilter,
) -> Floats:
    """Sharpens the spreads, which are right only to a factor of 4 or so. A mean's noise is in
    proportion to the frame, and would drown a column whose spread is too large there.

    Each row speaks for one of its cells that are not tied, so that one draw serves all columns.
    """
    if not (d := len(spreads)):
        return spreads
    untied = np.maximum(untied, policy.LEAST_UNTIED)
    needed = measure.share_to_choose(privacy.allowance, policy.SCALES_NATS, passes.sampled / d)
    if needed > policy.MOST_SCALES_NEED:
        return np.asarray(policy.DEVIATIONS * spreads * np.sqrt(untied))
    distances = np.abs(chart.coordinates(passes.sample))
    # A row prefers the columns that have few such cells.
    luck = privacy.coins().uniform(distances.size).reshape(distances.shape) * untied
    picks = np.where(distances > 0, luck, np.inf).argmin(axis=1)
    picked = distances[np.arange(len(picks)), picks]

    def options(j: int) -> tuple[list[int], list[int]]:
        own = picked[(picks == j) & (picked > 0)]
        scores = measure.median_scores(own, spreads[j] * 2.0 ** (_DOUBLINGS[:-1] + 0.5))
        # A small change is likelier than a large one, and a tied column is likely a 0/1 flag.
        prior = 1 / np.maximum(np.abs(_DOUBLINGS) - 1, 1) ** 3
        is_one = np.abs(_DOUBLINGS - math.log2(ones[j] / spreads[j])) <= 0.5
        prior += policy.FLAG_ODDS * is_one * (untied[j] < policy.MOSTLY_TIED)
        return [math.ceil(10**5 * weight) for weight in prior], scores

    share = measure.within(needed, (policy.LEAST_STEP_SHARE, policy.MOST_SCALES_SHARE))
    drawn = measure.choose_each("spreads", share, [*map(options, range(d))], privacy)
    return np.asarray(policy.DEVIATIONS * spreads * 2.0 ** _DOUBLINGS[drawn] * np.sqrt(untied))
