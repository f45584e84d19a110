"""Method "isotropic": a weighted mean of the rows, made deeper, and then proved to be in the hull.

Each value that depends on the rows passes through the privacy filter before anything else sees it.
The proof of the hull comes last and trusts nothing before it, so every other step can only cost
accuracy. docs/proofs/isotropic.md has the proofs.
"""

from dataclasses import replace
from fractions import Fraction
from functools import partial

from ..._domain import policy
from ..._domain.estimate import Estimation
from ..._domain.rows import Rows
from ..._inputs.grid import Grid
from ..._privacy import PrivacyFilter
from ..request import GridPoint, Outcome, Request
from . import centre, certificate, dependent, forecasts, planes, relations
from .measure import generous
from .start import start
from .voters import Voters

NAME = "isotropic"


def centred(rows: Rows, request: Request, privacy: PrivacyFilter) -> Request | None:
    """The request with these rows' own centres and spreads, or ``None`` if they are refused."""
    domain = request.domain
    if domain.is_centred:
        return request
    found = Estimation(rows, request.rows, domain, privacy).centred(domain)
    return None if found is None else replace(request, domain=replace(found, grid=domain.grid))


def draw(rows: Rows, request: Request, privacy: PrivacyFilter) -> Outcome:
    privacy = privacy.as_concentrated()
    ready = centred(rows, request, privacy)
    return _draw(rows, ready, privacy.rest()) if ready else Outcome(None, NAME)


def _draw(rows: Rows, request: Request, privacy: PrivacyFilter) -> Outcome:
    passes, scaled, untied = start(rows, request, privacy)
    d, allowance = scaled.dimension, privacy.allowance
    noise = centre.mean_noise(allowance, policy.USUAL_MEAN_SHARE, passes.count, d)
    # Past six columns `median` promises only the bounding box, whose test needs little.
    in_hull = request.membership or request.dimension <= policy.EXACT_COLUMNS
    # Moments are of all rows, and the other proofs see only the sample.
    must_balance = in_hull and d > policy.GROUP_COLUMNS
    seen = passes.count if must_balance else passes.sampled
    for_proof = certificate.share_needed(allowance, seen, d if in_hull else 2)

    # Planes come first: least squares may find such a column too, but forecasts it badly.
    voters, essential = Voters(passes, scaled), centre.share_needed(allowance, passes.count, d)
    on_planes, free, central = planes.find(voters, for_proof + essential, privacy)
    fixed = dependent.find(voters, free, noise, privacy) + on_planes
    others = [j for j in free if j not in {own.column for own in fixed}]

    for_dependent = forecasts.share_needed(voters, allowance, fixed)
    for_mean = centre.share_needed(allowance, passes.count, len(others))
    spare = float(privacy.left) - for_dependent - for_mean
    # A false alarm refuses, so the proof's noise falls by as much under ρ as under ε.
    for_proof = generous(
        for_proof, min(policy.CHEAP_PROOF, spare), privacy.cost.share_to_divide(policy.GENEROSITY)
    )
    # Where the three need more than is left, they all go short alike.
    last = for_proof + for_dependent
    kept = min(last / float(privacy.left), last / (last + for_mean), 0.99)
    for_centre = privacy.share(privacy.left * (1 - Fraction(kept)))
    found = centre.find_centre(
        central, scaled.only(others), untied[others], must_balance, for_centre
    )

    frame = found.frame.on_lattice()
    point = frame.point()
    if fixed:
        own = privacy.share(privacy.left * Fraction(for_dependent / last))
        point = forecasts.complete(voters, frame, found.noise, fixed, own)
    by_moments = partial(certificate.by_moments, passes, frame)
    is_whole = not fixed and not passes.relations
    has_moments = is_whole and (found.is_balanced or not 0 < d <= policy.GROUP_COLUMNS)
    if passes.relations:
        point = relations.solve(point, passes.relations, frame.chart, passes.grid)
        # Sums are rounded, so the proof gets only the table's own columns.
        passes = passes.of_sample(passes.sample[:, : request.dimension], 1)
    test = privacy.rest()
    if not in_hull:
        if not certificate.in_box(passes.sample, point, test):
            # The draw of the centres has promised that they are in the box.
            return Outcome(request.domain.grid.to_steps(request.domain.centres), NAME)
    elif has_moments and d > policy.QUICK_GROUP_COLUMNS:
        if not by_moments(certificate.NAME, test, test.risk):
            return Outcome(None, NAME)
    elif not certificate.by_groups(passes, point, d, test):
        return Outcome(None, NAME)
    proof = partial(by_moments, "bound on depth") if has_moments else None
    return Outcome(_clamped(point, passes.grid), NAME, shape=found.shape, depth_proof=proof)


def _clamped(point: GridPoint, grid: Grid) -> GridPoint:
    """Within the user's bounds. A point that this moves was outside the hull already."""
    clamped = []
    for x, axis in zip(point, grid.axes, strict=True):
        x = x if axis.open_ends[0] else max(x, Fraction(0))
        clamped.append(x if axis.open_ends[1] else min(x, Fraction(axis.side)))
    return tuple(clamped)
