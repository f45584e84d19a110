"""Where to look for a fault in an estimated region. Nothing here sees the data: floats are safe."""

import numpy as np

from ..._domain import policy
from ..._methods.check import Probes
from ..._methods.sketch import Floats, sector_directions
from .outlines import room


def probes_of(corners: Floats, shape: Floats, slack: list[float]) -> Probes:
    """Points just inside the hull of these corners, and shadows that cover all but its margin.

    The corners are in round coordinates, where a row is off by up to ``slack`` steps of a column.
    """
    d = len(slack)
    middle, blur = corners.mean(axis=0), np.linalg.solve(shape, np.diag(slack))
    spokes = corners - middle
    # Along these axes the hull is round, however thin the shape has left it.
    axes, sizes, _ = np.linalg.svd(np.c_[spokes.T, blur], False)
    own, plain = (sector_directions(d, 1, n).reshape(-1, d) for n in policy.CHECK_PER_EDGE[d])
    # A flat hull's own directions are nearly all across it. Only a column's shows a tie.
    ways = np.vstack([own / sizes @ axes.T, plain, shape, -shape])
    reaches, give = spokes @ ways.T, np.abs(ways @ blur).sum(axis=1)
    inwards, outwards = np.outer(policy.CHECK_MARGINS, np.ptp(reaches, axis=0))
    inside = reaches * (1 - np.minimum(room(spokes, ways, inwards + give), 1))[:, None]

    # A shadow is what a patch of the margin's surface hides from the middle.
    rays = sector_directions(d, policy.SHADOWS_PER_EDGE[d], 2, inset=0) * sizes @ axes.T
    tops = reaches.max(axis=0) + outwards + 2 * give
    outside = np.min(
        [edge @ ways.T * room(edge, ways, tops)[:, None] for edge in rays.swapaxes(0, 1)], axis=0
    )
    # No halfspace that faces the middle holds a whole shadow.
    outside[outside < 0] = -np.inf
    base = ways @ middle
    return Probes(ways, base + inside - give, base + outside)
