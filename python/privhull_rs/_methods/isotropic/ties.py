"""Columns that are mostly one value, such as rare flags, and which of them to pin.

Off its tied value, a point is no deeper than the rows on that side of it. On it, the point can be
deep among the rows that share the value. To *pin* a column is to give the point that value, and to
leave the other rows out.
"""

import numpy as np
from numpy.typing import NDArray

from ..._domain import policy
from ..._privacy import Allowance, PrivacyFilter
from . import deepen
from .frame import Chart, Floats
from .measure import choose, share_to_choose, within
from .passes import Passes


def untied_shares(passes: Passes, chart: Chart, privacy: PrivacyFilter) -> Floats:
    """For each column, about the share of the rows that differ from its origin."""
    counts = np.count_nonzero(chart.coordinates(passes.sample), axis=0).tolist()
    error = privacy.cost.counts_deviation(1, len(counts)) / passes.sampled
    needed = privacy.cost.share_to_divide(error / policy.TIES_ERROR)
    share = within(needed, (policy.LEAST_STEP_SHARE, policy.MOST_TIES_SHARE))
    noisy = privacy.noisy_counts("ties", share, counts)
    return np.asarray(np.clip(np.array(noisy, float) / passes.sampled, 0, 1))


def pin(
    passes: Passes, chart: Chart, untied: Floats, privacy: PrivacyFilter
) -> tuple[Passes, Chart]:
    """Pins the most tied columns, as many as promise the deepest point."""
    # The others keep their order, since a column tends to come after those that it depends on.
    order = sorted(chart.free, key=lambda j: min(untied[j], policy.MOSTLY_TIED))
    d, most = len(order), _most_pins(passes, untied[order], privacy.allowance)
    chart = chart._replace(free=tuple(order))
    if not most:
        return passes, chart
    signs = np.sign(chart.coordinates(passes.sample))
    # A row stays on the flat until the first column in which it differs is pinned.
    stays = np.logical_and.accumulate(signs[:, :most] == 0, axis=1).sum(axis=1)

    def on_flats(rows: NDArray[np.bool_]) -> NDArray[np.intp]:
        """How many of these rows stay, for each number of pins."""
        return np.asarray(np.bincount(stays[rows], minlength=most + 1)[::-1].cumsum()[::-1])

    counts = on_flats(np.ones(len(stays), bool))
    # A flat promises a part of its rows, but no more than the larger side of any free column.
    depths = np.where(np.arange(most + 1) < d, counts // policy.ROWS_PER_DEPTH, counts)
    for place, column in enumerate(signs.T[: most + 1]):
        larger_side = np.maximum(on_flats(column < 0), on_flats(column > 0))
        depths[: place + 1] = np.minimum(depths, larger_side)[: place + 1]

    needed = share_to_choose(privacy.allowance, 1, policy.PIN_ERROR * passes.sampled)
    share = within(needed, (policy.LEAST_STEP_SHARE, policy.MOST_PIN_SHARE))
    pins = choose("ties", share, depths.tolist(), privacy)
    chart = Chart(chart.origins, tuple(order[pins:]), tuple(order[:pins]))
    left = privacy.noisy_count("ties", share / 4, int(counts[pins])) if pins else passes.sampled
    return passes.on_flat(chart, min(left / passes.sampled, 1)), chart


def _most_pins(passes: Passes, untied: Floats, allowance: Allowance) -> int:
    """Pins stop at a column that is seldom tied. The shares are too noisy to say more."""
    has_search = deepen.share_needed(passes, allowance) < policy.CHEAP_STEP
    most_untied = policy.MOST_UNTIED_WITH_SEARCH if has_search else policy.MOST_UNTIED_PIN
    return int(np.count_nonzero(untied <= most_untied))
