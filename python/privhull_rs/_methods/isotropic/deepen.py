"""Moves the centre to a deeper point, where skew, ties or bad rows have left it shallow.

A candidate's score is its depth along a public list of normals: the fewest rows on one side of it.
One draw is among about a hundred thousand candidates, of which few need their whole score.
Rows, normals and candidates are all whole numbers, so each row's products are exact.
"""

import math
from fractions import Fraction

import numpy as np
from numpy.typing import NDArray

from ..._domain import policy
from ..._native.candidates import draw_deep
from ..._native.random import Base
from ..._privacy import Allowance, Bits, PrivacyFilter
from ..._privacy.coins import rate_for
from . import certificate, measure
from .chance import Chance, unit
from .frame import Floats, Frame, typical_length
from .passes import Passes, Window, sums_of

# Some normals, and the rows' rising heights along each.
Block = tuple[Floats, NDArray[np.float32]]

_NAME = "deeper point"
# A spread is so many units. A row is at most `_REACH` units out, and the sizes of a normal's
# entries add up to at most 2**52 over that.
_UNITS, _REACH = 2.0**22, 2.0**33


def share_needed(passes: Passes, allowance: Allowance) -> float:
    """For one step."""
    lead = policy.DEEPEN_ERROR * min(passes.sampled, policy.DEEPEN_ROWS)
    needed = measure.share_to_choose(allowance, policy.DEEPEN_NATS, lead)
    return max(needed, policy.LEAST_DEEPEN_SHARE)


def draw(
    points: Floats, favour: tuple[int, int], blocks: list[Block], privacy: PrivacyFilter
) -> int:
    """The place of a deep point, for all that is left. `draw_deep` explains the arguments."""

    def sampler(base: Fraction, bits: Bits) -> int:
        return draw_deep(points, favour, blocks, Base(base), bits)

    return privacy.exponential(_NAME, privacy.left, sampler)


class Search:
    """Points and moves are in units of each column's spread, and ties are at 0."""

    def __init__(
        self,
        passes: Passes,
        frame: Frame,
        tied: NDArray[np.bool_],
        skews: Floats,
        odds: float,
        privacy: PrivacyFilter,
    ) -> None:
        """``tied`` marks the coordinates in which many rows are at 0, and ``skews`` are whitened
        directions in which the rows are known to be lopsided. A step's prior gives the centre those
        ``odds`` against all other candidates."""
        coins, self.frame, self._tied, self._odds = privacy.coins(), frame, tied, odds
        rate = rate_for(policy.DEEPEN_ROWS, int(passes.sampled))
        self._sample = passes.sample[coins.sample(len(passes.sample), rate)]
        self._cells = _whole(frame.chart.coordinates(self._sample) / frame.spreads)
        self._root = frame.root / frame.spreads[:, None]
        self._rows = passes.sampled * float(rate)
        self._chance = Chance(privacy.coins())

        pull = _pull(passes, frame, policy.PULL_SHARES[bool(tied.any())], privacy)
        # For each column, the side that its far cells are on.
        tails = np.clip(3 * _boxed(self._root @ pull), -1, 1)
        self._lines = [tails, self._root @ pull, *(skews @ self._root.T)]
        self._lasting = len(self._lines)
        self._pull, self._tails, self._blocks = pull, tails, list[Block]()
        principal = np.linalg.svd(self._root)[0].T
        # A cluster that hides among the rows draws the columns' medians, the origin, to itself.
        skews = np.array([*skews, pull, frame.whitening @ frame.centre])
        known = [self._unwhitened(skews), tails, np.eye(frame.dimension), principal]
        self._add(np.vstack([self._fresh_normals(), *known]))
        if more := int(min(policy.MORE_HEIGHTS / self._rows, policy.MORE_NORMALS) / 3):
            self._add(np.vstack([self._of_few(terms, more) for terms in (2, 3, 4)]))

    def step(self, reach: float, privacy: PrivacyFilter) -> bool:
        """Whether a candidate, about ``reach`` deviations away at most, replaced the centre."""
        candidates = self._candidates(reach)
        lead = int(policy.STAY_LEAD * math.sqrt(self.frame.dimension * self._rows))
        copies = int(self._odds * len(candidates))
        place = draw(_whole(candidates), (copies, lead), self._blocks, privacy)
        self.frame = self.frame.at(candidates[place] * self.frame.spreads) if place else self.frame
        return place > 0

    def is_shallow(self, privacy: PrivacyFilter) -> bool:
        depth = int(self._probe()[1].min())
        return privacy.noisy_count(_NAME, 1, depth) < policy.SHALLOW * self._rows

    def _probe(self) -> tuple[Floats, NDArray[np.intp]]:
        """Many normals, and the rows on one side of the centre along each. One point needs no
        sort, so these can be far more than a step uses."""
        fresh = (self._fresh_normals() for _ in range(policy.PROBES))
        normals = np.vstack([*(own for own, _ in self._blocks), *fresh])
        centre = _whole((self.frame.centre / self.frame.spreads)[None])
        return normals, _sides(_whole_normals(normals), centre, self._cells)

    def finish(self, step_share: float, privacy: PrivacyFilter) -> Frame | None:
        """Takes more steps, of about that share. ``None`` if they seem to have left the hull."""
        d = self.frame.dimension
        groups = min(self._rows / (policy.AMPLE_GROUP_ROWS * d), certificate.most_groups(d))
        check = max(privacy.cost.share_for_deviation(groups / 6), policy.LEAST_STEP_SHARE)
        if check < policy.MOST_CHECK_SHARE and d <= policy.QUICK_GROUP_COLUMNS:
            check = measure.generous(check, policy.CHEAP_CHECK)
        else:
            check = 0
        steps = int(measure.within(1 / step_share / 2, (1, policy.MOST_STEPS)))
        each = (1 - Fraction(check)) / (2 * steps)
        for number in range(1, steps + 1):
            self._look(privacy.share(each))
            self.step(policy.FIRST_REACH * policy.REACH_FACTOR**number, privacy.share(each))
        if not check:
            return self.frame
        # A thin corner of the hull can lie between all the normals. Random groups miss none.
        frame = self.frame.on_lattice()
        cells, point = frame.chart.coordinates(self._sample), tuple(map(Fraction, frame.centre))
        holding = certificate.runs_holding(cells, point, int(groups) + 1, privacy)
        return frame if privacy.noisy_count(_NAME, check, holding) > groups / 2 else None

    def _look(self, privacy: PrivacyFilter) -> None:
        """Finds the emptiest side of the centre, and adds normals and moves that suit it."""
        frame, chance = self.frame, self._chance
        centre, d = frame.centre / frame.spreads, frame.dimension
        normals, sides = self._probe()
        others = (len(self._cells) - sides).tolist()
        place = measure.choose(_NAME, policy.EMPTIEST_SHARE, others, privacy)
        normal = _whole_normals(normals[place])
        way = self._root.T @ normal
        # Without the rows that are far out along that normal, the mean is that of the main cluster.
        heights = self._cells @ normal / _UNITS - centre @ normal
        near = self._sample[np.abs(heights) < policy.TRIM * np.linalg.norm(way)]
        length = typical_length(d)
        sums = sums_of(near, frame, Window(length, length, policy.FADE * length), False)
        ways = np.array([unit(way), unit(measure.direction(_NAME, sums.first, privacy))])

        count = policy.NORMALS // 4
        turned = ways[0] + chance.sizes(count, 1) * chance.vectors(count, d) / 2
        self._add(self._unwhitened(np.vstack([turned, ways])))
        self._lines[self._lasting :] = [*(ways @ self._root.T)]

    def _fresh_normals(self) -> Floats:
        """Where an empty halfspace may lie: at random in the whitened frame, or with a few columns
        that outweigh the rest. A slight tilt shuts out the far rows as well."""
        chance, d, count = self._chance, self.frame.dimension, policy.NORMALS
        even = chance.vectors(count, d)
        against = even[::2] + chance.sizes(count // 2, 1) * self._pull
        even = self._unwhitened(np.vstack([even, against]))
        lopsided = chance.vectors(count, d) * chance.sizes(count, d)
        axes = chance.among(np.vstack([np.eye(d), -np.eye(d)]), count // 2)
        tilted = _boxed(np.vstack([even[:count:4], lopsided[::4], axes]))
        tilted += chance.sizes(len(tilted), 1) * self._tails
        return np.vstack([even, lopsided, tilted, *(self._of_few(k, count) for k in (2, 4))])

    def _of_few(self, terms: int, count: int) -> Floats:
        """Normals that are at random once so many columns alone are whitened. Real columns bound
        each other a few at a time, as hits do home runs."""
        d = self.frame.dimension
        columns = self._chance.uniform(0, 1, count, d).argsort()[:, :terms]
        roots = np.linalg.qr(self._root[columns].transpose(0, 2, 1)).R
        weights = np.linalg.solve(roots, self._chance.vectors(count, min(terms, d))[..., None])
        normals = np.zeros((count, d))
        np.put_along_axis(normals, columns, weights[..., 0], axis=1)
        return normals

    def _candidates(self, reach: float) -> Floats:
        """The centre, and then points about it: at random, along the known lines, and on ties."""
        chance, d = self._chance, self.frame.dimension
        centre, scatter = self.frame.centre / self.frame.spreads, self._root @ self._root.T
        # Sums of pairs are about as varied as fresh vectors, and far quicker to make.
        some = math.isqrt(policy.CANDIDATE_CELLS // d)
        first, second = (chance.vectors(some, d) @ self._root.T / math.sqrt(2) for _ in range(2))
        count = some * some // 4 * 4
        moves = (first[:, None] + second).reshape(-1, d)[:count] * chance.sizes(count, 1) ** 0.75
        lines = chance.among(np.array([centre, *self._lines]), count // 4)
        lengths = policy.FURTHEST_LINE ** np.square(chance.uniform(0, 1, count // 4, 1))
        moves[::4] = lines * lengths * chance.uniform(-1, 1, count // 4, 1)
        points = centre + reach * moves
        # The last quarter may leave every tie.
        for number, batch in enumerate(np.array_split(points, 40)[:30]):
            tied = self._tied & (chance.uniform(0, 1, d) < chance.uniform(0, 1.3, 1))
            on_tie = centre == 0 if number % 2 else tied
            # The other coordinates follow as their correlations say.
            slopes = np.linalg.lstsq(scatter[on_tie][:, on_tie], scatter[on_tie])[0]
            batch -= batch[:, on_tie] @ slopes
            batch[:, on_tie] = 0
        return np.vstack([centre, points])

    def _unwhitened(self, normals: Floats) -> Floats:
        return np.asarray(np.linalg.solve(self._root.T, normals.T).T, np.float64)

    def _add(self, normals: Floats) -> None:
        for part in np.array_split(_whole_normals(normals), 20):
            # Short floats halve the memory. Each exact height is rounded on its own.
            self._blocks.append((part, np.sort((part @ self._cells.T).astype(np.float32))))


def _pull(passes: Passes, frame: Frame, share: float, privacy: PrivacyFilter) -> Floats:
    """If every row pulls alike, however near or far, the rows that the mean treats otherwise stand
    out: clusters, long tails and bad cells."""
    d, length = frame.dimension, typical_length(frame.dimension)
    if privacy.cost.deviation(share, 2, d) * math.sqrt(d) > policy.MOST_PULL_NOISE * passes.count:
        # The columns' medians, at the origin, count every row alike too.
        return -unit(frame.whitening @ frame.centre)
    sums = passes.sums(frame, Window(length, length / 4, math.inf), False)
    return unit(measure.direction(_NAME, sums.first, privacy.share(share)))


def _sides(normals: Floats, points: Floats, cells: Floats) -> NDArray[np.intp]:
    """For each normal, the fewer of the rows on the two sides of its point. All are whole."""
    heights = (normals * points).sum(axis=1, keepdims=True)
    columns, sides = np.ascontiguousarray(cells.T), []
    # A few at a time, so that the rows' heights stay in the cache.
    for at in range(0, len(normals), 8):
        rows, edge = normals[at : at + 8] @ columns, heights[at : at + 8]
        sides.append(np.minimum(measure.counts(rows >= edge), measure.counts(rows <= edge)))
    return np.concatenate(sides)


def _whole(points: Floats) -> Floats:
    """In whole units. A point that is too far out is drawn in along its own line."""
    cells = points * _UNITS
    excess = np.maximum(np.abs(cells).max(axis=1, keepdims=True) / _REACH, 1)
    return np.asarray(np.rint(cells / excess))


def _whole_normals(normals: Floats) -> Floats:
    return np.ascontiguousarray(np.trunc(_boxed(normals) * (2.0**52 / _REACH / normals.shape[-1])))


def _boxed(vectors: Floats) -> Floats:
    """Scaled so that the largest entry of each has the size 1."""
    return np.asarray(vectors / np.maximum(np.abs(vectors).max(axis=-1, keepdims=True), 1e-300))
