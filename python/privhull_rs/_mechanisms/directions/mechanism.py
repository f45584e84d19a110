"""Method "directions": depth along one direction for each column, for wide or long tables.

`median` is one draw. `interior_point` draws a candidate and releases it if a private certificate
passes. docs/proofs/directions.md has the proofs. The floats here size groups and shares from
public values, and every choice that they could make is private.
"""

import math
from dataclasses import dataclass
from fractions import Fraction

import numpy as np

from ..._native.random import Rng
from ..boxes import draw_in_boxes
from ..costs import Cost
from ..counting import MAX_ROWS, after_count, noisy_slots
from ..noise import MAX_EXPONENT
from ..request import GridRows, Guess, Outcome, Request
from ..tails import log_above
from .candidate import median_of_forecasts, median_of_means
from .certificate import Certificate

MAX_COLUMNS = 1000
# The exact proofs of the certificate cost about d**5.
MAX_CERTIFIED_COLUMNS = 100

CERTIFICATE_SHARE = Fraction(1, 5)

# A mean falls between the points of a coarse grid, so candidates lie on one this much finer.
REFINEMENT = 2**12
_COARSE_SIDE = 2**32


def check(request: Request, rows: int | None) -> None:
    if request.dimension > MAX_COLUMNS and not request.membership:
        raise ValueError(
            f"median takes at most {MAX_COLUMNS} columns, not {request.dimension}; "
            "pass fewer columns"
        )
    if request.dimension > MAX_CERTIFIED_COLUMNS and request.membership:
        raise ValueError(
            f"interior_point takes at most {MAX_CERTIFIED_COLUMNS} columns, not "
            f"{request.dimension}; pass fewer columns, or call median, which takes {MAX_COLUMNS} "
            "but does not promise a point in the hull"
        )


def draw(request: Request, rows: GridRows, rng: Rng) -> Outcome:
    if not request.membership:
        return draw_median(request, rows, request.cost, rng)
    slots = noisy_slots(request, len(rows), rng)
    return draw_certified(request, rows, plan_certified(request, slots), rng)


def draw_median(request: Request, rows: GridRows, cost: Cost, rng: Rng) -> Outcome:
    """All columns' medians in one draw that costs ``cost``."""
    base = cost.base(request.neighbours)
    point = draw_in_boxes(rows, request.sides, base, request.refusal_weight, rng, request.guesses)
    return Outcome(None if point is None else tuple(map(Fraction, point)), "directions")


@dataclass(frozen=True)
class CertifiedPlan:
    """What each step costs. With no ``anchor``, the candidate is a median of means."""

    anchor: Cost | None
    candidate: Cost
    groups: int
    certificate: Certificate


def plan_certified(request: Request, slots: int) -> CertifiedPlan:
    """``slots`` is the number of rows, or under "add_remove" its private stand-in."""
    d, total = request.dimension, after_count(request)
    certificate = Certificate.sized((CERTIFICATE_SHARE * total).epsilon, request.risk, slots, d)
    rest = (1 - CERTIFICATE_SHARE) * total
    sizes = [math.log(side + 1) for side in fine_sides(request)]
    nats = Fraction(sum(sizes) + float(log_above(1 / request.risk)) + 5)

    # Half of the rows, or of the groups, must outweigh the whole grid and the refusal.
    share = rest.share_for_range(2 * request.neighbours.sensitivity * nats / max(slots, 1))
    if share < Fraction(1, 4):
        anchor = share * rest
        # A tie of all groups must outweigh the rest of its column.
        least = 2 * Fraction(max(sizes) + 7) / ((rest - anchor) / d).loss_range
        most = Fraction(2 * slots, 3 * d + 4)
        if least <= most:
            # Spare rows go equally to more groups, which cuts noise, and to better fits.
            groups = math.ceil(least * Fraction(math.sqrt(min(most / least, Fraction(16)))))
            return CertifiedPlan(anchor, rest - anchor, groups, certificate)
    groups = min(math.ceil(4 * nats / min(rest.loss_range, Fraction(MAX_EXPONENT))), MAX_ROWS)
    return CertifiedPlan(None, rest, groups, certificate)


def draw_certified(request: Request, rows: GridRows, chosen: CertifiedPlan, rng: Rng) -> Outcome:
    scales = refinements(request)
    if max(scales) > 1:
        rows = rows * np.array(scales, dtype=np.float64)
    point = _candidate(request, rows, chosen, rng)
    if point is None or not chosen.certificate.passes(rows, point, rng):
        return Outcome(None, "directions")
    return Outcome(tuple(map(Fraction, point, scales)), "directions")


def _candidate(
    request: Request, rows: GridRows, chosen: CertifiedPlan, rng: Rng
) -> tuple[int, ...] | None:
    sides, refusal = fine_sides(request), request.refusal_weight
    guesses = fine_guesses(request)
    if chosen.anchor is None:
        return median_of_means(rows, sides, chosen.groups, chosen.candidate, refusal, rng, guesses)
    base = chosen.anchor.base(request.neighbours)
    anchor = draw_in_boxes(rows, sides, base, refusal, rng, guesses)
    if anchor is None:
        return None
    return median_of_forecasts(rows, sides, anchor, chosen.groups, chosen.candidate, rng)


def refinements(request: Request) -> list[int]:
    return [REFINEMENT if side <= _COARSE_SIDE else 1 for side in request.sides]


def fine_sides(request: Request) -> list[int]:
    return [side * scale for side, scale in zip(request.sides, refinements(request), strict=True)]


def fine_guesses(request: Request) -> list[Guess]:
    scales = refinements(request)
    return [
        Guess(share, tuple((low * k, high * k) for (low, high), k in zip(box, scales, strict=True)))
        for share, box in request.guesses
    ]
