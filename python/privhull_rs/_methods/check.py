"""Whether every estimated region lies between two exact ones, told by one noisy count.

docs/proofs/groups.md has the proof.
"""

import math
from collections.abc import Iterable
from dataclasses import dataclass
from fractions import Fraction

import numpy as np

from .._domain import policy
from .._privacy import PrivacyFilter
from .scaling import count_beyond
from .sketch import Floats


@dataclass(frozen=True, eq=False)
class Probes:
    """Public places in and around one region, as ``heights[place, direction]``."""

    directions: Floats
    # Each of these must be deep, or the region is too large there.
    inside: Floats
    # None of these may be, or it is too small.
    outside: Floats


def excess(z: Floats, probes: Probes, beyond: Fraction) -> int:
    """The most rows by which a probe's depth is out of the range allowed around ``beyond``."""
    heights = np.vstack([probes.inside, probes.outside])
    depths = count_beyond(z, probes.directions, heights).min(axis=1)
    inside, outside = np.split(depths, [len(probes.inside)])
    low, high = math.ceil(beyond / policy.LEVEL_RATIO), math.floor(beyond * policy.LEVEL_RATIO)
    return max(low - int(inside.min()), int(outside.max()) - high)


def draw_verdict(
    z: Floats, regions: Iterable[tuple[Probes, Fraction]], risk: Fraction, privacy: PrivacyFilter
) -> bool:
    """Whether all pass, each given the rows that should be beyond it. It spends ``privacy``."""
    worst = max(excess(z, *region) for region in regions)
    margin = privacy.cost.margin(risk)
    return privacy.noisy_count("check of the regions", 1, worst) + margin <= 0
