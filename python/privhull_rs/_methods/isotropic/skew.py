"""Finds the direction in which rows that look round are most lopsided, if there is one.

The rounds shrink a cluster that lies along a thin direction until it is as near as any other row.
No length then tells it apart, but the rows are skewed along that direction.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..._domain import policy
from ..._native.moments import UNIT
from ..._privacy import PrivacyFilter
from . import measure
from .chance import Chance, unit
from .frame import Floats, Frame, typical_length
from .passes import Passes, Window

_NAME = "skew"


# Normal rows are half as dense so many deviations out as at their centre, and this part of them
# is nearer.
_TAIL, _BODY = math.sqrt(2 * math.log(2)), 0.76


class Skew(NamedTuple):
    # The whitened direction of the skew, if there is one, and the rows that a mean should see.
    ways: Floats
    body: Passes
    # Whether neither a skew nor many far rows were found.
    is_even: bool = False


def measure_skew(
    passes: Passes,
    frame: Frame,
    window: Window,
    flags: NDArray[np.bool_],
    spare: float,
    privacy: PrivacyFilter,
) -> Skew:
    """It finds nothing, at no cost, unless the share ``spare`` pays for a clear view. ``flags``
    marks the coordinates in which most rows are at 0."""
    d, rows, native = frame.dimension, passes.sampled, frame.native()
    test = measure.share_to_choose(
        privacy.allowance, math.log(20 * policy.SKEW_NORMALS), policy.SKEW_ERROR * rows
    )
    needed = privacy.cost.share_for_deviation(policy.WAY_ERROR * rows / math.sqrt(d), 2, d)
    test, each = max(test, policy.WAY_SHARES[0]), measure.within(needed, policy.WAY_SHARES)
    is_wide, nothing = d > policy.BLIND_COLUMNS, Skew(np.empty((0, d)), passes)
    # Many columns need one pull for a hint, and two or three to sharpen the normal.
    (fewest, most), affordable = (3, 4) if is_wide else (1, 1), (spare - 1.25 * test) / each
    if needed > policy.MOST_WAY_NEED or affordable < fewest:
        return nothing

    lengths, chance = native.lengths(passes.sample), Chance(privacy.coins())
    # A row's weight is a half at this length.
    is_near = lengths < 1.5 * window.fade
    # On many columns nearly all rows have one length, and a tight cluster is far shorter. It shows
    # best if it is drawn out to that length.
    core = window.median / 3 if is_wide else window.median
    # These and the normals are whole numbers, so that all their products are exact.
    vectors = native.vectors(passes.sample[is_near], core, math.inf).reshape(-1, d)
    tail = _TAIL * UNIT**2 / typical_length(d)

    def pull(chosen: NDArray[np.bool_]) -> Floats:
        """The direction of the chosen rows, as seen from the others."""
        total = (np.where(chosen, 1.0, -1.0) @ vectors).astype(np.int64).tolist()
        return unit(measure.direction(_NAME, total, privacy.share(each)))

    def in_tails(way: Floats) -> NDArray[np.bool_]:
        return np.abs(vectors @ np.trunc(UNIT * way)) > tail

    # A cluster hides best along a thin axis, so some normals mix axes of about one thickness.
    axes = np.linalg.svd(frame.root)[2]
    nearby = np.exp(-np.abs(np.arange(d) - chance.uniform(0, d, policy.SKEW_NORMALS, 1)) / 2)
    kinds = [
        chance.vectors(policy.SKEW_NORMALS, d),
        chance.vectors(policy.SKEW_NORMALS, d) * nearby @ axes,
        axes,
    ]
    if is_wide:
        hint, count = pull(lengths[is_near] > window.median), policy.SKEW_NORMALS // 10
        kinds.append(hint + chance.sizes(count, 1) * chance.vectors(count, d))
    normals = unit(np.vstack(kinds))
    parts = np.array_split(np.trunc(UNIT * normals), 100)
    leans = np.concatenate([_leaning(part @ vectors.T, tail) for part in parts])

    # Each score is about half of the rows, or more if its claim is true.
    seen, near = len(lengths), len(vectors)
    for_even = seen // 2 + int(
        max(policy.EVEN_LEAD * math.sqrt(rows), 0 if is_wide else policy.CLEAR_LEAD * rows)
    )
    for_far = seen - math.ceil(near / (2 - 2 * policy.MANY_FAR))
    scores = [for_even, for_far, *((seen + np.abs(leans)) // 2).tolist()]
    place = measure.choose(_NAME, test, scores, privacy, 20 * len(scores))
    if place < 2:
        return nothing._replace(is_even=not place)
    # The tails lie mostly on the side of the skew, so their direction is nearer to it.
    way = normals[place - 2]
    for _ in range(min(int(affordable), most) - is_wide):
        way = pull(in_tails(way))
    if np.square(frame.root @ way / frame.spreads)[flags].sum() > policy.FLAG_SKEW:
        return Skew(way[None], passes)
    # A mean without the wrong tails would give a cluster more weight than it had. And if the frame
    # is off centre, most rows lean one way and are in a tail.
    [lean] = _leaning(np.trunc(UNIT * way[None]) @ vectors.T, tail)
    body = passes.sample[is_near][~in_tails(way)]
    score = min((seen + abs(int(lean))) // 2, len(body))
    if privacy.noisy_count(_NAME, test / 4, score) < policy.STRONG_SKEW * rows:
        return Skew(way[None], passes)
    return Skew(way[None], passes.of_sample(body, _BODY))


def _leaning(heights: Floats, tail: float) -> Floats:
    """For each normal, the rows in the upper tail or just below the centre, less their mirror
    images. A small error in the centre hardly changes that, for normal rows."""
    above = [measure.counts(heights > edge) for edge in (tail, 0, -tail)]
    return np.asarray(2 * (above[0] - above[1] + above[2]) - heights.shape[1])
