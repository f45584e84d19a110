"""What a `Survey` would find and spend on bell-shaped rows. The planners ask; it sees no data."""

import math
from collections.abc import Sequence
from dataclasses import replace
from fractions import Fraction

from .._mechanisms.planning import log_of
from .._mechanisms.priors import blur, shares, sizes
from .._mechanisms.request import Request
from .._mechanisms.task import Task
from .survey import Survey, size_of

# With no guess, a centre is taken to be so many deviations from zero.
_DISTANCE = 10
# The share of the rows that the draw of sizes scores, and the deviation in steps that is blurred.
_SCORED, _BLURRED = 0.85, 2


def rows_with_survey(
    survey: Survey, request: Request, failure: Fraction, spreads: Sequence[Fraction] | None
) -> int:
    """The rows for the survey and the point together. ``spreads`` are in the data's units."""
    spent, least = Fraction(0), 0.0
    check = shares.check(request, None)
    if survey.grid is not None and not survey.space.is_fixed:
        spent += check
    if survey.grid is None or (spreads and _blurs(survey, spreads)):
        if spreads is None:
            raise ValueError("with no bounds, no number of rows is proved enough; give a spread")
        noticed = _rows_to_notice(request, failure)
        least = 0 if survey.grid is None else noticed
        risk, failure = shares.SIZES_RISK * request.risk, failure / 2
        centre = _centre(survey, spreads)
        reaches = [
            abs(x) + spread or Fraction(1) for x, spread in zip(centre, spreads, strict=True)
        ]
        nats = sum(map(_size_nats, survey.size_hints, reaches)) - log_of(risk * failure)
        share = shares.sizes(request, 0)
        least = max(least, nats / (_SCORED * _rate(request, share)))
        spent += share + check + (0 if request.neighbours.count_is_public else shares.COUNT)
        survey = survey.around([Fraction(0)] * len(centre), [2 * reach for reach in reaches])
        if _blurs(survey, spreads):
            spent += shares.centre(request, 0) + shares.spreads(request, 0)
            nats = 30 * request.dimension - log_of(failure)
            least = max(least, noticed, 2 * nats / _rate(request, shares.centre(request, 0)))
            survey = survey.around(centre, [spread or Fraction(1) for spread in spreads])
        request = replace(request, risk=request.risk - risk)
    grid, request = survey.site(replace(request, cost=(1 - spent) * request.cost))
    point = Task.plan(request).point
    pairs = zip(spreads or (), grid.axes, strict=False)
    in_steps = [float(min(spread / a.step, Fraction(a.side))) for spread, a in pairs] or None
    return max(math.ceil(least), point.method.rows_needed(point, failure, in_steps))


def _rate(request: Request, share: Fraction) -> float:
    return float((share * request.cost).rate(request.neighbours))


def _blurs(survey: Survey, spreads: Sequence[Fraction]) -> bool:
    assert survey.grid is not None
    pairs = zip(survey.grid.axes, spreads, strict=True)
    return any(axis.keeps_digits and 0 < spread < _BLURRED * axis.step for axis, spread in pairs)


def _rows_to_notice(request: Request, failure: Fraction) -> float:
    epsilon = (shares.check(request, None) * request.cost).epsilon
    return blur.Check(epsilon, blur.FALSE_ALARM).margin - log_of(failure) / float(epsilon)


def _centre(survey: Survey, spreads: Sequence[Fraction]) -> list[Fraction]:
    guess = survey.given[0] if survey.given else [None] * len(spreads)
    pairs = zip(guess, spreads, strict=True)
    return [(own[0] + own[1]) / 2 if own else _DISTANCE * spread for own, spread in pairs]


def _size_nats(hints: tuple[int, ...], reach: Fraction) -> float:
    prior = sizes.prior(hints)
    place = min(max(size_of(reach), sizes.LEAST), sizes.MOST - 1) - sizes.LEAST
    return math.log(prior.firsts[-1] / prior.count(range(place, place + 2)))
