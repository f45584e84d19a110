"""Each column's distribution in all groups together, from which small groups take their bins.

A median and a spread find the cells. If there are enough, the halves are split in turn at their own
medians. One noisy histogram then weighs pieces about those *knots*, and finds the heavy ties.
A poor shape costs accuracy or a refusal, and breaks no promise.
"""

import math
from collections.abc import Iterator, Mapping, Sequence
from fractions import Fraction
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from .._inputs.quantities import nearest_float
from .._privacy import Allowance, PrivacyFilter
from . import policy
from .levels import draw_jointly
from .prior import Floats, Prior
from .ranks import HALF, Ranks, gap_margin, own_cells
from .scales import draw_medians, draw_spreads

_NAME = "pooling"


class Shape(NamedTuple):
    """A distribution function that is linear between ``edges``, in the floats of `Prior.cells`.

    A *piece* holds the values above one edge and up to the next. A heavy tie has one of its own.
    """

    edges: Floats
    # The share of the cells up to each edge. It rises strictly, from 0 to 1.
    shares: Floats
    is_tie: NDArray[np.bool_]


def _share_at(cells: Floats, edges: Floats, shares: Floats) -> Floats:
    """As `np.interp`, whose slope overflows between edges that are very close."""
    k = np.clip(edges.searchsorted(cells, "right") - 1, 0, len(edges) - 2)
    low, high = edges[k], edges[k + 1]
    part = np.divide(
        np.clip(cells, low, high) - low, high - low, out=1.0 * (cells >= high), where=high > low
    )
    return np.asarray(np.minimum(shares[k] + part * (shares[k + 1] - shares[k]), shares[k + 1]))


def pool_share(allowance: Allowance, columns: int, people: int) -> Fraction:
    """Enough for a rough shape, and for a fine one where that is cheap. 0 if none is affordable."""

    def share(nats: int) -> Fraction:
        return columns * allowance.cost.share_for_range(Fraction(nats, max(people, 1)))

    if share(policy.LEAST_SHAPE_NATS) > policy.MOST_SHAPE_SHARE:
        return Fraction(0)
    rough = min(share(policy.ROUGH_SHAPE_NATS), policy.MOST_SHAPE_SHARE)
    return max(rough, min(share(policy.FINE_SHAPE_NATS), policy.FINE_SHAPE_SHARE))


def draw_shapes(
    columns: Sequence[Floats], priors: Sequence[Prior], rows: int, privacy: PrivacyFilter
) -> tuple[Shape | None, ...]:
    """For the whole of ``privacy``, which must hide a row's presence. ``rows`` is released."""
    each = Fraction(1, len(columns))
    return tuple(
        _draw_shape(own_cells(column), prior, rows, privacy.share(each))
        for column, prior in zip(columns, priors, strict=True)
    )


def _draw_shape(cells: Floats, prior: Prior, rows: int, privacy: PrivacyFilter) -> Shape | None:
    for_centre, for_spread, *for_rounds = _shares(privacy.allowance, rows)
    # Without these two there is no shape, so a wild one is no worse than a refusal.
    even = Fraction(1, 2)
    centre = draw_medians(_NAME, [cells], [prior], privacy.guess(for_centre, even))
    found = centre and draw_spreads(
        _NAME, [cells], centre, [prior], privacy.guess(for_spread, even)
    )
    if not centre or not found:
        return None
    spread = nearest_float(found[0])
    # Each knot, and the round of splits that drew it.
    knots = {nearest_float(centre[0] - prior.origin): 0}
    for depth, share in enumerate(for_rounds, 1):
        drawn = _split(cells, sorted(knots), spread, prior, privacy.share(share))
        knots |= dict.fromkeys(drawn, depth)
    deviation = (privacy.left * privacy.cost).count_deviation()
    with np.errstate(all="ignore"):
        marks, aimed = _aims(knots, spread)
        edges, is_single = _pieces(marks, aimed, rows / deviation, prior)
        aims = np.diff(_share_at(edges, marks, aimed))
    counts = np.diff(cells.searchsorted(edges, "right")).tolist()
    noisy = np.array(privacy.noisy_histogram(_NAME, privacy.left, counts), float)
    return _weighed(edges, aims, is_single, noisy, deviation) if counts else None


def _shares(allowance: Allowance, rows: int) -> list[Fraction]:
    """Of the centre, the spread, and as many rounds of splits as the rows pay for."""
    needs = [
        allowance.cost.share_for_range(Fraction(nats, max(rows, 1))) for nats in policy.KNOT_NATS
    ]
    while len(needs) > 2 and sum(needs) > policy.KNOTS_SHARE:
        needs.pop()
    whole = min(max(sum(needs), policy.KNOTS_SHARE), policy.MOST_KNOTS_SHARE)
    return [whole * need / sum(needs) for need in needs]


def _split(
    cells: Floats, knots: Sequence[float], spread: float, prior: Prior, privacy: PrivacyFilter
) -> Iterator[float]:
    """A median of the cells between each two knots, and of those beyond each end."""
    parts = privacy.partition(_NAME, len(knots) + 1)
    below, above = (3 * gap for gap in _outer_gaps(knots, spread))
    guesses = pairwise(map(prior.rounded, [knots[0] - below, *knots, knots[-1] + above]))
    for k, (low, high) in enumerate(pairwise([-math.inf, *knots, math.inf])):
        inside = cells[cells.searchsorted(low, "right") : cells.searchsorted(high)]
        own, part = Prior.of(prior.extent, [next(guesses)]), parts.filter_for(k).guess(1)
        ranks = Ranks(inside, own, HALF, part.neighbours, gap_margin(part.allowance))
        drawn = draw_jointly(_NAME, [ranks], part)
        if drawn and low < (knot := nearest_float(drawn[0] - prior.origin)) < high:
            yield knot


def _outer_gaps(knots: Sequence[float], spread: float) -> tuple[float, float]:
    """The scale of the cells below the first knot, and of those above the last."""
    if len(knots) < 3:
        return spread, spread
    below, above = (max(abs(a - b), abs(a - c) / 2) for a, b, c in (knots[:3], knots[:-4:-1]))
    return below, above


def _aims(depths: Mapping[float, int], spread: float) -> tuple[Floats, Floats]:
    """The knots, with marks ever further beyond them, and the share that should be up to each."""
    knots = sorted(depths)
    rounds, (below, above) = [depths[x] for x in knots], _outer_gaps(knots, spread)
    reaches, fading = np.array(policy.TAIL_REACHES), np.array(policy.TAIL_SHARES)
    marks = np.array([*knots[0] - below * reaches[::-1], *knots, *knots[-1] + above * reaches])
    between = 0.5 ** np.maximum([0, *rounds], [*rounds, 0])
    aimed = np.cumsum([0, *between[0] * fading[::-1], *between[1:-1], *between[-1] * fading])
    return np.clip(marks, -policy.LARGEST_EDGE, policy.LARGEST_EDGE), aimed / aimed[-1]


def _pieces(
    marks: Floats, aimed: Floats, signal: float, prior: Prior
) -> tuple[Floats, NDArray[np.bool_]]:
    """The edges, and whether each piece holds a single value.

    ``signal`` is the cells over the deviation of a count: the more, the finer the pieces. Each cut
    is a round number with a piece of its own, in case the cells tie there.
    """
    parts = int(min(signal / policy.PIECE_DEVIATIONS, policy.MOST_PIECES)) + 1
    even = np.interp(np.linspace(0, 1, parts + 1), aimed, marks).tolist()
    rounded = (_round_cut(low, high) for low, high in pairwise(even) if high > low)
    cuts = np.clip([*marks, *rounded, 0], marks[0], marks[-1])
    cuts = np.unique(np.clip(cuts, *prior.float_limits))
    lows, highs = np.nextafter(cuts, -np.inf), cuts
    if step := nearest_float(prior.step or Fraction(0)):
        steps = np.round(cuts / step)
        is_resolved = np.abs(steps) < 2.0**50
        lows = np.where(is_resolved, (steps - 0.5) * step, lows)
        highs = np.where(is_resolved, (steps + 0.5) * step, highs)
    edges = np.unique(np.clip([*lows, *highs], -policy.LARGEST_EDGE, policy.LARGEST_EDGE))
    return edges, np.isin(edges[:-1], lows)


def _round_cut(low: float, high: float) -> float:
    """A round number near ``high``, unless a rounder one lies above ``low``: ratings tie at 4."""
    digits = -math.floor(math.log10(high - low))
    rounder = round(low / 2 + high / 2, digits - 1)
    return rounder if low < rounder <= high else round(high, digits)


def _weighed(
    edges: Floats, aims: Floats, is_single: NDArray[np.bool_], noisy: Floats, deviation: float
) -> Shape:
    """A noisy count is believed as far as it stands out, or its noise is below the aim."""
    # Where most cells are at round numbers, to drop the lighter ties would lose most of the shape.
    is_discrete = noisy[is_single].sum() > max(noisy[~is_single].sum(), 0)
    least = policy.DISCRETE_TIE_DEVIATIONS if is_discrete else policy.TIE_DEVIATIONS
    is_tie = is_single & (noisy > least * deviation)
    is_plain = ~is_tie & (aims > 1e-9)
    # Few columns have negative cells, so no quantile is negative unless the counts show some.
    is_negative = (edges[1:] < 0) & (is_plain | is_tie)
    doubt = min(2 * deviation * math.sqrt(is_negative.sum()), policy.FEW_NEGATIVE * noisy.sum())
    if noisy[is_negative].sum() < doubt and edges[-1] > 0:
        first = int(edges[1:].searchsorted(0))
        edges, aims, noisy = edges[first:], aims[first:], noisy[first:]
        is_tie, is_plain = is_tie[first:], is_plain[first:]
    aims = np.where(is_plain, aims, 0)
    aims *= max(noisy[is_plain].sum(), deviation) / max(aims.sum(), 1e-9)
    excess = np.maximum((noisy - aims) ** 2 - (policy.TIE_DEVIATIONS * deviation) ** 2, 0)
    variance = is_plain * ((policy.AIM_ERROR * aims) ** 2 + excess)
    weights = aims + (noisy - aims) * variance / (variance + deviation**2)
    weights = np.where(is_tie, noisy, np.maximum(weights, aims / 20))
    ends = np.cumsum(weights + 1e-9 * (weights.sum() + 1))
    # A single value that is no tie joins the piece after it.
    kept = is_tie | is_plain | np.append(is_tie[1:], True)
    return Shape(edges[[True, *kept]], np.array([0, *ends[kept] / ends[-1]]), is_tie[kept])
