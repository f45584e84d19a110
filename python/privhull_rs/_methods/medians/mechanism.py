"""The columns' medians: one joint draw, or several if some columns are far sparser than others."""

from collections.abc import Sequence
from fractions import Fraction

from ..._domain import policy
from ..._domain.prior import Floats, Prior
from ..._domain.ranks import HALF
from ..._domain.scales import draw_medians
from ..._privacy import PrivacyFilter
from .tiers import Counts, count_cells, draw_in_tiers

_NAME, _COUNTS = "medians", "counts of cells"


def draw(
    columns: Sequence[Floats], priors: Sequence[Prior], privacy: PrivacyFilter
) -> tuple[Fraction | None, ...] | None:
    """A median for each column, or ``None`` for one with too few cells; ``None`` to refuse."""
    privacy = privacy.rest()
    cells = [count_cells(column) for column in columns]
    if len(columns) == 1 or not _looks_uneven(cells, privacy):
        return draw_medians(_NAME, columns, priors, privacy.rest())
    share = policy.TIER_COUNTS_SHARE
    deviation = privacy.cost.counts_deviation(float(share), len(cells))
    counts = Counts(privacy.noisy_counts(_COUNTS, share, cells), deviation)
    found = draw_in_tiers(_NAME, columns, priors, [HALF], counts, privacy.rest())
    return tuple(values[0] if values else None for values in found) if any(found) else None


def _looks_uneven(cells: Sequence[int], privacy: PrivacyFilter) -> bool:
    """Whether the fullest column has clearly over twice the cells of the sparsest."""
    # A new row moves the excess by -2 to 1, and a replaced one by -3 to 3.
    share, sensitivity = policy.UNEVEN_SHARE, privacy.neighbours.sensitivity + 1
    excess = privacy.noisy_count(_COUNTS, share, max(cells) - 2 * min(cells), sensitivity)
    return excess > policy.UNEVEN_DEVIATIONS * privacy.cost.deviation(float(share), sensitivity)
