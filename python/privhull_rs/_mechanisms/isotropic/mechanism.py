"""Method "isotropic": make the rows round about a centre, and prove that the centre is deep.

Each value that depends on the rows passes through the purse before anything else sees it, and the
purse cannot be overdrawn. docs/proofs/isotropic.md has the proofs.
"""

from dataclasses import replace
from fractions import Fraction

from ..._native.random import Rng
from ..purse import Purse
from ..request import GridPoint, GridRows, Outcome, Request
from ..sampling import rate_for
from . import certificate, measure, relations, update
from .frame import Form
from .passes import Passes, Window
from .plan import Plan
from .start import Estimate, settle, start

NAME = "isotropic"


def draw_planned(request: Request, passes: Passes, slots: int, plan: Plan, rng: Rng) -> Outcome:
    """Costs what the plan's law says. ``slots`` is the number of rows, or its private stand-in."""
    spent = Fraction(0) if type(plan.law.cost) is type(request.cost) else request.delta
    refusal = Outcome(None, NAME, delta=spent)
    if plan.hopeless(slots):
        return refusal
    purse = Purse(plan.law, plan.neighbours, rng)
    rate = rate_for(min(plan.sample_rows(request.sides), passes.most_sampled), slots)
    sample = passes.sample(rate)

    first = start(sample, request, float(slots * rate), float(rate), plan, purse)
    estimate = _make_round(passes, sample, first, plan, purse)
    last = min(plan.verdict(estimate.rows, estimate.sampled, estimate.dimension), purse.left / 2)
    estimate, window = _centre(passes, sample, estimate, last, plan, purse)

    frame = estimate.frame
    point, shape = _clamped(frame.point(), request.sides), frame.scatter(window.median)
    found = replace(refusal, point=point, shape=shape, witness=(frame, window))
    if plan.certified:
        sums = passes.sums(frame, window, True)
        return found if certificate.draw_depth(sums, last, plan.risk, purse) > 0 else refusal
    for outcome in (found, replace(refusal, point=first.frame.point())):
        assert outcome.point is not None
        if certificate.in_box(sample, outcome.point, last / 2, plan.risk / 2, purse):
            return outcome
    return refusal


def _make_round(
    passes: Passes, sample: GridRows, estimate: Estimate, plan: Plan, purse: Purse
) -> Estimate:
    """Rounds, until the rows look round or their part of the cost is spent."""
    shares = plan.rounds(purse.left, estimate.rows, estimate.sampled, max(estimate.dimension, 1))

    def pick(forms: list[Form]) -> int:
        share = min(plan.median(len(forms), estimate.sampled), purse.left / 50)
        return measure.most_tied(sample, estimate.frame.chart, forms, share, purse)

    guesser, age = relations.Guesser(), 0
    while estimate.dimension and not estimate.round and shares.fit(purse.left, estimate.thin):
        window = measure.window(sample, estimate.frame, age, shares.window, purse)
        sums = passes.sums(estimate.frame, window, True)
        first, second = measure.moments(sums, shares.moments, purse)
        blur = plan.blur(shares.moments, estimate.dimension)
        estimate = update.whitened(estimate, window, first, second, blur)

        if plan.relations(purse.left, shares):
            chart, priors = guesser.guess(estimate, pick)
            if priors and (part := plan.relations(purse.left, shares)):
                estimate = settle(sample, estimate, chart, priors, part, plan, purse)
        age += 1
    return estimate


def _centre(
    passes: Passes, sample: GridRows, estimate: Estimate, kept: float, plan: Plan, purse: Purse
) -> tuple[Estimate, Window]:
    """Moves the centre in the last frame, for all but ``kept`` of the cost."""
    if not estimate.dimension:
        return estimate, Window(1, 1, 1)
    share = min(plan.window(estimate.sampled), purse.left / 8)
    window = measure.window(sample, estimate.frame, None, share, purse)
    for share in plan.moves(purse.left - kept, estimate.rows, estimate.dimension):
        first = measure.first_moment(passes.sums(estimate.frame, window, False), share, purse)
        estimate = update.moved(estimate, window, first)
    return update.snapped(estimate), window


def _clamped(point: GridPoint, sides: tuple[int, ...]) -> GridPoint:
    """A point that this moves was outside the hull and the bounding box."""
    return tuple(min(max(x, Fraction(0)), Fraction(s)) for x, s in zip(point, sides, strict=True))
