"""Sub-totals of a table of quantiles. They are made from released cells, and so cost nothing."""

import math
from collections.abc import Hashable, Sequence
from dataclasses import replace
from fractions import Fraction

import numpy as np

from ..._domain import policy
from ..._domain.prior import Floats, Prior
from ..._inputs.quantities import nearest_float
from ..._methods.quantiles import Cell, least_spacing

_TWENTIETHS = np.arange(1, 20) / 20


def check_margins(margins: object, by: Sequence[Hashable]) -> list[tuple[int, ...]]:
    """For each margin, the places in ``by`` of the keys that it keeps."""
    if isinstance(margins, bool | np.bool_):
        return [tuple(range(kept)) for kept in reversed(range(len(by)))] if margins else []
    if not isinstance(margins, list | tuple) or not all(
        isinstance(m, list | tuple) for m in margins
    ):
        raise TypeError(
            f"margins must be True, False or a list of lists of key columns, not {margins!r}; "
            f"[[{by[0]!r}], []] would give totals by {by[0]!r} and the grand total"
        )
    for name in (name for margin in margins for name in margin):
        if name not in by:
            raise ValueError(f"margins names {name!r}, which is not among the keys {list(by)}")
    places = (tuple(k for k, name in enumerate(by) if name in margin) for margin in margins)
    return [kept for kept in dict.fromkeys(places) if len(kept) < len(by)]


def settle_hidden(cells: Sequence[Cell], shown: Sequence[bool]) -> list[Cell]:
    """One column's cells, with the hidden counts raised or lowered until none is negative.

    Their total is kept, if it is not negative. To clip them would count the noise of empty groups.
    """
    counts = [0 if is_shown else cell.count for cell, is_shown in zip(cells, shown, strict=True)]
    order, settled = sorted(range(len(counts)), key=counts.__getitem__), [0] * len(counts)
    debt = 0
    for done, k in enumerate(order):
        # Each count pays an equal part of what the smaller ones could not.
        paid = min(counts[k], -(-debt // (len(order) - done)))
        settled[k], debt = counts[k] - paid, debt - paid
    triples = zip(cells, shown, settled, strict=True)
    return [cell if is_shown else replace(cell, count=n) for cell, is_shown, n in triples]


def total(cells: Sequence[Cell], prior: Prior, levels: Sequence[Fraction], in_table: int) -> Cell:
    """The cells' counts added up, and the quantiles of their sketches mixed by those counts.

    ``in_table`` is the count of their column in all groups.
    """
    count = sum(cell.count for cell in cells)
    deviation = math.hypot(*(cell.deviation for cell in cells))
    known = [(cell, cell.sketch.points) for cell in cells if cell.sketch and cell.count > 0]
    judged = sum(cell.count for cell in cells if cell.values)
    has_rows = judged > 0 or count > policy.MARGIN_DEVIATIONS * deviation
    is_judged = (
        judged >= policy.JUDGED_IN_MARGIN * count or count >= policy.JUDGED_IN_MARGIN * in_table
    )
    if (
        not (has_rows and is_judged)
        or sum(cell.count for cell, _ in known) <= policy.KNOWN_IN_MARGIN * count
    ):
        return Cell(count, deviation)
    points = np.concatenate([sketch for _, sketch in known])
    order = np.argsort(points, kind="stable")
    weights = np.repeat([float(cell.count) for cell, _ in known], len(known[0][1]))
    ends, values = np.cumsum(weights[order]), []
    for k, level in enumerate(levels):
        place = int(order[min(ends.searchsorted(float(level) * ends[-1]), len(ends) - 1)])
        source, within = divmod(place, len(known[0][1]))
        own = [
            cell.values[k] if cell.values else prior.rounded(sketch.item(int(level * len(sketch))))
            for cell, sketch in known
        ]
        value = prior.rounded(_shortened(known[source][1], within))
        values.append(min(max(value, min(own)), max(own)))
    values.sort()
    noise = math.hypot(*(cell.sketch.deviation for cell in cells if cell.sketch)) / count
    mixture = points[order], ends / ends[-1]
    is_steady = _is_steady(*mixture, noise, prior, levels, values)
    return Cell(count, deviation, tuple(values) if is_steady else None)


def _is_steady(
    points: Floats,
    shares: Floats,
    noise: float,
    prior: Prior,
    levels: Sequence[Fraction],
    values: Sequence[Fraction],
) -> bool:
    """Whether the ``values`` stay near if the mixture's ranks are a little off, as they do not in
    or beside a gap. ``shares`` has the part of the mixture that is up to each of its ``points``."""
    steps = np.diff(points[shares.searchsorted(_TWENTIETHS)])
    # What a quarter of the values usually spans. Unlike the quartiles' range, it crosses no gap.
    usual = float(min(5 * np.median(steps[steps > 0]), steps.sum() / 2)) if steps.any() else 0
    step = nearest_float(prior.step or Fraction(all(x.denominator == 1 for x in values)))
    least = float(policy.SPARE_IN_MARGIN * least_spacing(levels))
    for level, value in zip(map(float, levels), values, strict=True):
        variance = level * (1 - level)
        doubt = max(policy.STEADY_DEVIATIONS * noise * math.sqrt(variance), least)
        moved = points[shares.searchsorted([level - doubt, min(level + doubt, 1)])]
        # Values thin out towards the ends, even with no gap.
        reach = max(usual / (4 * variance), nearest_float(policy.NEAR_IN_SIZE * abs(value)))
        if np.abs(moved - nearest_float(value - prior.origin)).max() > max(reach, step):
            return False
    return True


def _shortened(sketch: Floats, k: int) -> float:
    """Point ``k``, to a tenth of the way to its nearer neighbour. A tie stays as it is."""
    gap = float(np.diff(sketch[max(k - 1, 0) : k + 2]).min())
    return round(sketch.item(k), 1 - math.floor(math.log10(gap))) if gap > 0 else sketch.item(k)
