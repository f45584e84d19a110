"""How many rows the default mechanism needs. Nothing here sees the data or affects privacy.

Everything that is not a point in the hull weighs at most ``1 / risk``. So a call fails with
probability at most ``failure`` once the points of one flat weigh ``1 / (risk * failure)``.
docs/proofs/adaptive.md proves the bound that holds for every input.
"""

import math
from collections.abc import Sequence
from fractions import Fraction
from itertools import accumulate, product

import numpy as np

from ..counting import COUNT_SHARE, MAX_ROWS, slots_for
from ..flats import max_height
from ..planning import least_rows, log_of
from ..request import Request
from .plan import plan
from .prior import PARTS, Mesh, Prior


def _bell_shaped_suffices(
    request: Request, n: int, failure: Fraction, spread: Sequence[float]
) -> bool:
    """An estimate, for independent Gaussian columns with deviations ``spread`` in grid steps."""
    slots = slots_for(request, n)
    chosen = plan(request, slots)
    rows, rate = n * chosen.kept / slots, log_of(chosen.base)
    # A column that hardly leaves one grid value is constant, and puts the rows on a flat.
    varies, prior = [s > 0.2 for s in spread], Prior.of(request)
    j = sum(varies)
    score, peak = rows, 0.0
    if j:
        # The greatest depth, as measured. Around it, depth falls by n / √(2π) per deviation.
        score = math.floor(rows / 2 - 0.38 * (j - 1) ** 0.85 * math.sqrt(rows))
        slope = rate * rows / math.sqrt(2 * math.pi)
        ball = j / 2 * math.log(math.pi) - math.lgamma(j / 2 + 1)
        peak = ball + min(0, math.lgamma(j + 1) - j * math.log(slope))

    def deep_share(box: Sequence[tuple[int, int]], constant: int) -> float:
        """Its logarithm. A constant column must hit one of ``constant`` values to a step."""
        widths = [high - low + 1 for low, high in box]
        pairs = list(zip(spread, widths, varies, strict=True))
        volume = sum(math.log(min(s / width, 0.5)) for s, width, free in pairs if free)
        ties = sum(math.log(max(1, constant * width)) for _, width, free in pairs if not free)
        return min(peak + volume, 0) - ties

    # A guess is taken to be right, and no value to be round.
    routes = [log_of(prior.of_flat(j, 0)) + deep_share(prior.boxes[0].box, 0)]
    for box, parts in product(prior.boxes, PARTS):
        mesh = Mesh((0,) * len(spread), parts)
        routes.append(log_of(box.prior(mesh)) + deep_share(box.box, parts))
    weight = rate * score + float(np.logaddexp.reduce(routes))
    return score >= 1 and weight >= log_of((1 - failure) / (request.risk * failure))


def _spanning_chances(gaps: Sequence[float], draws: int) -> list[float]:
    """After 0, 1, ... ``draws`` rows, the least chance that they span a flat, where a row escapes
    the span of ``i`` independent ones with chance at least ``gaps[i]``."""
    ranks, chances = [1.0] + [0.0] * len(gaps), [0.0]
    for _ in range(draws):
        for i in reversed(range(len(gaps))):
            ranks[i + 1] += ranks[i] * gaps[i]
            ranks[i] *= 1 - gaps[i]
        chances.append(ranks[-1])
    return chances


def _least_votes(
    gaps: Sequence[float], n: int, slots: tuple[int, int] | None, tail: float
) -> float:
    """A flat's votes, but for a chance ``exp(-tail)``. ``slots`` bounds the noisy count."""
    width = 2 * len(gaps) - 1
    if slots is None:
        return n // width * _spanning_chances(gaps, width)[-1] - math.sqrt(2 * n * tail)
    share = min(width / slots[1], 0.999)
    spanning = sum(
        chance * math.comb(n, size) * share**size * math.exp((n - size) * math.log1p(-share))
        for size, chance in enumerate(_spanning_chances(gaps, min(n, 3 * width)))
    )
    return slots[0] // width * spanning - math.sqrt(n * tail / 2)


def _lattice_cost(j: int, sides: Sequence[int]) -> float:
    """Minus the logarithm of the least share of a lattice that a region with an interior holds."""
    fineness = math.log(2 * (j + 1) / 3) + j * j / 2 * math.log(max(j, 1))
    return j * (fineness + j * j * math.log(max(sides)))


def _any_input_suffices(request: Request, n: int, failure: Fraction) -> bool:
    d, tail = request.dimension, -log_of(failure / 4)
    slots = None
    if request.neighbours.count_is_public:
        chosen = plan(request, n)
        n = chosen.kept
    else:
        reach = math.ceil(Fraction(tail + math.log(2)) / (COUNT_SHARE * request.cost).epsilon)
        slots = slots_for(request, n - reach), slots_for(request, n + reach)
        chosen = plan(request, slots[1])
        if chosen.kept < chosen.slots:
            return False

    prior = Prior.of(request)

    def suffices(j: int, quotas: Sequence[float]) -> bool:
        # Of the rows on the best j-flat, each (i - 1)-flat in it misses gaps[i] * n or more.
        gaps = [quotas[j + 1] - quota for quota in quotas[: j + 1]]
        score = n * (gaps[0] if j == 0 else min(gap / (j - i + 2) for i, gap in enumerate(gaps)))
        if 0 < j < d:
            score = min(score, _least_votes(gaps, n, slots, tail))
        cost = -log_of(prior.of_flat(j, max_height(j, request.sides)))
        needed = cost + _lattice_cost(j, request.sides) - log_of(request.risk * failure / 2)
        return log_of(chosen.base) * math.floor(score) >= needed

    def quotas(power: float) -> list[float]:
        steps = [(i + 1) ** power for i in range(d + 1)]
        return [total / sum(steps) for total in accumulate(steps, initial=0.0)]

    # Any increasing quotas give a proof; these few come close to the best.
    return any(all(suffices(j, quotas(p / 4)) for j in range(d + 1)) for p in range(7))


def rows_needed_adaptive(
    request: Request, failure: Fraction, spread: Sequence[float] | None
) -> int:
    def suffices(n: int) -> bool:
        if spread is None:
            return _any_input_suffices(request, n, failure)
        return _bell_shaped_suffices(request, n, failure, spread)

    rows = least_rows(suffices, MAX_ROWS)
    if rows is None:
        advice = "" if request.method.every_row else 'use method="adaptive", '
        raise ValueError(
            f'no number of rows is known to be enough for method="{request.method.name}" '
            f"here; {advice}raise epsilon, give a spread, or use tighter bounds or a coarser step"
        )
    return rows
