"""The cells that are drawn: a noisy count, one joint draw of the quantiles, and a test for gaps."""

import math
from collections.abc import Sequence
from fractions import Fraction

import numpy as np

from ..._domain import policy
from ..._domain.prior import Floats, Prior
from ..._domain.shapes import Shape
from ..._privacy import PrivacyFilter
from ..medians.tiers import Counts, draw_in_tiers
from .cell import Cell
from .gaps import gap_test_share, misplaced
from .sketches import RoughHistogram, levels_for_sketch, with_sketch

_COUNTS = "counts of cells"


def draw_cells(
    columns: Sequence[Floats],
    priors: Sequence[Prior],
    counts: Counts,
    rate: Fraction,
    levels: Sequence[Fraction],
    rough: Sequence[RoughHistogram | None] | None,
    privacy: PrivacyFilter,
) -> list[Cell]:
    """For the rest of ``privacy``. The columns are a sample at ``rate`` of those counted. With
    ``rough``, which has any histogram of each, the cells get sketches."""
    seen = Counts([math.floor(rate * n) for n in counts.cells], float(rate) * counts.deviation)
    for_draw = privacy.rest(kept=gap_test_share(privacy.cost, seen.cells, levels))
    every = levels_for_sketch(for_draw.allowance, seen.cells, levels) if rough else levels
    drawn = draw_in_tiers("quantiles", columns, priors, every, seen, for_draw)
    found = {j: tuple(x[every.index(q)] for q in levels) for j, x in enumerate(drawn) if x}
    for j in misplaced(found, columns, priors, levels, privacy.rest()) if found else ():
        del found[j]
    cells = [Cell(count, counts.deviation, found.get(j)) for j, count in enumerate(counts.cells)]
    for j, values in enumerate(drawn):
        if rough and values and j in found:
            cells[j] = with_sketch(cells[j], rough[j], priors[j], every, values)
    return cells


def _first_counts(cells: Sequence[int], count_is_public: bool) -> tuple[list[int], Fraction]:
    """What is counted first, and the share of each count: every column if they are few, or else
    the sparsest and the fullest. A public number of rows stands in for the fullest."""
    if len(cells) <= 2:
        return list(cells), policy.CELL_COUNT_SHARE / len(cells)
    return [min(cells)] if count_is_public else [min(cells), max(cells)], policy.EXTREME_COUNT_SHARE


def count_share(columns: int, count_is_public: bool) -> Fraction:
    """What `draw_counts` takes for columns that are equally full."""
    counts, each = _first_counts([0] * columns, count_is_public)
    return len(counts) * each


def draw_counts(cells: Sequence[int], public_rows: int | None, privacy: PrivacyFilter) -> Counts:
    """Noisy counts. Columns that are about equally full get one for all, which costs less."""
    width, cost, share = len(cells), privacy.cost, policy.EACH_COUNT_SHARE
    exact, each = _first_counts(cells, public_rows is not None)
    first = [privacy.noisy_count(_COUNTS, each, count) for count in exact]
    noise = (each * cost).count_deviation()
    if len(first) == width:
        return Counts(first, noise)
    fewest, most = first[0], first[1] if public_rows is None else public_rows
    deviation = cost.counts_deviation(float(share), width)
    if most - fewest <= max(2 * noise, min(deviation, 4 * noise)):
        return Counts([(fewest + most) // 2] * width, noise)
    noisy = privacy.noisy_counts(_COUNTS, share, cells)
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
