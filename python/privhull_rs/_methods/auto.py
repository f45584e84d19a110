"""Method "auto": exact depth while it can see enough of the rows, and "isotropic" from there on.

Up to six columns, a share is kept back for exact depth on a sample, in case "isotropic" refuses.
docs/proofs/isotropic.md has the proof.
"""

from collections.abc import Sequence
from dataclasses import replace
from fractions import Fraction

import numpy as np

from .._domain import policy
from .._domain.rows import Rows, is_complete
from .._privacy import Allowance, PrivacyFilter
from .._privacy.coins import rate_for
from .adaptive.draw import Sampling
from .adaptive.draw import draw as draw_by_depth
from .adaptive.rows import rows_needed as rows_for_depth
from .isotropic import ISOTROPIC, centred
from .request import Method, Outcome, Request


def draw(rows: Rows, request: Request, privacy: PrivacyFilter) -> Outcome:
    if request.dimension > policy.EXACT_COLUMNS:
        return ISOTROPIC.draw(rows, request, privacy)
    kept = _share_to_keep(request, privacy.allowance, rows.most_held)
    if kept and (ready := centred(rows, request, privacy)):
        if not _is_tied(rows, ready, privacy):
            first_try = privacy.share(privacy.left - kept, privacy.risk_left / 2)
            if (outcome := ISOTROPIC.draw(rows, ready, first_try)).point is not None:
                return outcome
        # The centres serve exact depth as a guess.
        request = replace(ready, domain=replace(ready.domain, may_blur=request.domain.may_blur))
    return draw_by_depth(rows, request, privacy.rest(), every_row=False)


def _is_tied(rows: Rows, request: Request, privacy: PrivacyFilter) -> bool:
    """Whether exact depth would gain more from heavy ties than it loses by its sample."""
    if request.dimension > policy.TIED_COLUMNS:
        return False
    grid, seen = request.domain.grid, min(request.rows, policy.DEEPEN_ROWS, rows.most_held)
    sample = grid.rows(rows.sample(rate_for(seen, request.rows), privacy))
    centres = [float(round(x)) for x in grid.to_steps(request.domain.centres)]
    most = int(np.count_nonzero(sample[is_complete(sample)] == centres, axis=0).max())
    needed = privacy.cost.share_for_noise(Fraction(policy.TIES_ERROR * seen))
    share = min(max(needed, Fraction(policy.LEAST_STEP_SHARE)), privacy.left / 20)
    return privacy.noisy_count("test for ties", share, most) > policy.HEAVY_TIE * seen


def _share_to_keep(request: Request, allowance: Allowance, most_held: int) -> Fraction | None:
    """What exact depth on a sample needs, or ``None`` if exact depth should have it all."""
    d, rows = request.dimension, request.rows
    if d not in policy.ROUNDS_FROM or rows <= policy.AUTO_ROWS[d]:
        return None
    if rows * allowance.cost.loss_range < policy.ROUNDS_FROM[d]:
        return None
    for share in policy.KEPT_SHARES:
        spare = allowance.share(share)
        sampling = Sampling.of(spare, d, rows, False, most_held)
        if spare.on_sample(sampling.rate).rate() * sampling.slots >= policy.KEPT_NATS * d:
            return share
    return None


def rows_needed(
    request: Request, allowance: Allowance, failure: Fraction, spread: Sequence[float] | None
) -> int:
    if request.dimension > policy.EXACT_COLUMNS:
        return ISOTROPIC.rows_needed(request, allowance, failure, spread)
    return rows_for_depth(request.domain.cube, allowance, failure, spread, every_row=False)


AUTO = Method("auto", ISOTROPIC.check, draw, rows_needed)
