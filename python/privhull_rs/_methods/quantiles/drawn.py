"""The cells that are drawn: a noisy count, one joint draw of the quantiles, and a test for gaps."""

import math
from collections.abc import Sequence
from fractions import Fraction
from statistics import NormalDist

import numpy as np

from ..._domain import policy
from ..._domain.prior import Floats, Prior
from ..._domain.scales import quantiles_share
from ..._domain.shapes import Shape
from ..._inputs.quantities import nearest_float
from ..._privacy import Allowance, PrivacyFilter
from ..medians.tiers import Counts, draw_in_tiers
from .cell import SKETCH_LEVELS, Cell
from .gaps import gap_test_share, misplaced

_COUNTS = "counts of cells"
_NORMAL_SCORES = np.array([NormalDist().inv_cdf(level) for level in SKETCH_LEVELS])


def draw_cells(
    columns: Sequence[Floats],
    priors: Sequence[Prior],
    exact: Sequence[int],
    rows: int,
    rate: Fraction,
    levels: Sequence[Fraction],
    sketches: bool,
    privacy: PrivacyFilter,
) -> list[Cell]:
    """For all of ``privacy``. With ``sketches``, the cells can be added into margins.

    The columns are a sample at ``rate``, and ``exact`` has their numbers of cells, and ``rows``
    that of the rows, before it.
    """
    counts = draw_counts(exact, rows, privacy)
    seen = Counts([math.floor(rate * n) for n in counts.cells], float(rate) * counts.deviation)
    kept = gap_test_share(privacy.cost, seen.cells, levels)
    for_draw = privacy.rest(kept)
    every = _levels_for_sketch(for_draw.allowance, seen, levels) if sketches else levels
    drawn = draw_in_tiers("quantiles", columns, priors, every, seen, for_draw)
    found = {j: tuple(x[every.index(q)] for q in levels) for j, x in enumerate(drawn) if x}
    if found:
        for j in misplaced(found, columns, priors, levels, privacy.rest()):
            drawn[j] = None
    return [
        Cell(
            count,
            counts.deviation,
            found[j] if values else None,
            sketch=_sketch(prior, every, values) if values and sketches else None,
        )
        for j, (count, prior, values) in enumerate(zip(counts.cells, priors, drawn, strict=True))
    ]


def draw_counts(cells: Sequence[int], rows: int, privacy: PrivacyFilter) -> Counts:
    """Noisy counts. Columns that are about equally full get one for all, which costs less."""
    width, cost = len(cells), privacy.cost
    if width <= 2:
        share = policy.CELL_COUNT_SHARE / width
        noisy = [privacy.noisy_count(_COUNTS, share, count) for count in cells]
        return Counts(noisy, (share * cost).count_deviation())
    ends_share, share = policy.EXTREME_COUNT_SHARE, policy.EACH_COUNT_SHARE
    fewest, most = privacy.noisy_count(_COUNTS, ends_share, min(cells)), rows
    if not privacy.neighbours.count_is_public:
        most = privacy.noisy_count(_COUNTS, ends_share, max(cells))
    noise = (ends_share * cost).count_deviation()
    deviation = cost.deviation(float(share), math.sqrt(width), width)
    if most - fewest <= max(2 * noise, min(deviation, 4 * noise)):
        return Counts([(fewest + most) // 2] * width, noise)
    noisy = privacy.noisy_vector(_COUNTS, share, cells, width)
    if deviation > noise:
        noisy = [min(max(count, fewest), most) for count in noisy]
    return Counts(noisy, deviation)


def with_pool(prior: Prior, shape: Shape | None) -> Prior:
    """Favours the pool's heavy ties, and the span of its other values."""
    if shape is None:
        return prior
    edges, shares = shape.edges.tolist(), np.diff(shape.shares)
    is_heavy = shape.is_tie & (shares > policy.POOL_TIE)
    others = np.cumsum(np.where(is_heavy, 0, shares))
    first, last = others.searchsorted(others[-1] * np.array(policy.POOL_GUESS))
    # Without a step, a tie's piece holds its upper edge alone. With one, its middle is the tie.
    pieces = [edges[k : k + 2] for k in np.flatnonzero(is_heavy)]
    ties = [low / 2 + high / 2 if prior.step else high for low, high in pieces]
    guesses = [(edges[first], edges[last + 1]), *zip(ties, ties, strict=True)]
    rounded = [(prior.rounded(low), prior.rounded(high)) for low, high in guesses]
    return Prior.of(prior.extent, [*prior.guesses, *rounded])


def _levels_for_sketch(
    allowance: Allowance, counts: Counts, levels: Sequence[Fraction]
) -> Sequence[Fraction]:
    """With as many more as the fullest columns can spare the cells for."""
    for more, share in policy.FOR_SKETCHES:
        every = sorted({*levels, *more})
        if quantiles_share(allowance, len(counts.cells), max(counts.cells), every) < share:
            return every
    return levels


def _sketch(prior: Prior, levels: Sequence[Fraction], values: Sequence[Fraction]) -> Floats:
    """Through the drawn quantiles, and between and beyond them as a normal column would lie."""
    cells = np.array([nearest_float(value - prior.origin) for value in values])
    cells = np.clip(cells, -policy.LARGEST_EDGE, policy.LARGEST_EDGE)
    scores = np.array([NormalDist().inv_cdf(float(level)) for level in levels])
    sketch = np.interp(_NORMAL_SCORES, scores, cells)
    if len(levels) > 1:
        slopes = np.diff(cells) / np.diff(scores)
        sketch += slopes[0] * np.minimum(_NORMAL_SCORES - scores[0], 0)
        sketch += slopes[-1] * np.maximum(_NORMAL_SCORES - scores[-1], 0)
    if len(levels) > 2:
        # A rise that is far steeper than those beside it crosses a gap, in which no value lies.
        beside = np.maximum([0, *slopes[:-1]], [*slopes[1:], 0])
        in_gap = (slopes > policy.TAIL_FACTOR * beside)[scores[1:-1].searchsorted(_NORMAL_SCORES)]
        nearest = (scores[1:] / 2 + scores[:-1] / 2).searchsorted(_NORMAL_SCORES)
        sketch = np.where(in_gap, cells[nearest], sketch)
    return np.asarray(sketch)
