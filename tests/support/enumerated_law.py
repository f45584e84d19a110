"""The default mechanism's law on a tiny grid in the plane, written out from its definition."""

from collections import Counter, defaultdict
from fractions import Fraction
from functools import cache
from itertools import combinations, permutations, product
from math import gcd

import numpy as np
from scipy import stats

from privhull_rs._native.random import Lattice
from tests.support import brute_force

MISSING = (np.nan, np.nan)


def vote(rows, j):
    """The fewest rows to delete so that the rest no longer span j dimensions."""
    return next(
        len(rows) - size
        for size in range(len(rows), -1, -1)
        if any(brute_force.affine_dimension(kept) < j for kept in combinations(rows, size))
    )


def shuffles(rows, kept):
    """Every equally likely deal of the rows into slots, as pairs of a slot and a row."""
    return [tuple(enumerate(order)) for order in permutations(rows, kept)]


def scatters(rows, slots, kept):
    picks = product(range(slots), repeat=len(rows))
    return [tuple(pair for pair in zip(p, rows, strict=True) if pair[0] < kept) for p in picks]


class Plane:
    """All outcomes on the grid 0..side squared. Those of the whole space are pooled by cell."""

    def __init__(self, side):
        self.side = side
        self.grid = list(product(range(side + 1), repeat=2))
        self.walls = np.array(
            [(p * s - q * r, q - s, r - p) for (p, q), (r, s) in combinations(self.grid, 2)]
        )
        lattice = Lattice([side, side])
        values = np.array([lattice.point([m, m]) for m in range(side << lattice.fineness)])
        self.denominator = int(values[0, 0])
        points = np.array(list(product([self.denominator], values[:, 1], values[:, 2])))
        assert (points @ self.walls.T).all(), "a lattice point lies on a line of the grid"
        _, first, counts = np.unique(self._signs(points), return_index=True, return_counts=True)
        self.cells = [
            (tuple(Fraction(int(x), self.denominator) for x in points[i, 1:]), count / len(points))
            for i, count in zip(first, counts, strict=True)
        ]
        self.lines = [line for chart in (0, 1) for line in self._lines(chart)]
        self.labels = [self.label(point) for point, _ in self.cells]

    def _signs(self, points):
        return (points @ self.walls.T > 0) @ (1 << np.arange(len(self.walls)))

    def _lines(self, chart):
        """Each line with a code: its prior, its chart, its grid points and its lattice points."""
        lattice = Lattice([self.side])
        ticks = [Fraction(*lattice.point([m])[::-1]) for m in range(self.side << lattice.fineness)]
        for h in range((self.side - 1).bit_length() + 1):
            top, reach = 2**h, 2 * 2**h * self.side
            prior = 1 / (8 * 2 * (h + 1) * (h + 2) * top * (2 * top + 1) * (2 * reach + 1))
            codes = product(range(1, top + 1), range(-top, top + 1), range(-reach, reach + 1))
            for divisor, a, b in codes:
                if gcd(divisor, a, b) == 1 and 2 * max(divisor, abs(a)) > top and not (chart and a):
                    on = {p for p in self.grid if divisor * p[1 - chart] == b + a * p[chart]}
                    points = [(t, (b + a * t) / divisor)[:: 1 - 2 * chart] for t in ticks]
                    inside = [p for p in points if all(0 <= x <= self.side for x in p)]
                    yield prior / len(ticks), chart, on, inside

    def label(self, point):
        """The finest mesh is pooled with the lattice. About 1 in 10^5 of it is on a line."""
        denominators = [x.denominator for x in point or ()]
        if self.denominator not in denominators and not any((3 << 99) % q for q in denominators):
            return point
        return int(self._signs(np.array([1, *point], float) + np.array([0, 1e-9, 3e-10])))

    def law(self, deals, base, refusal_weight):
        """The chance of each label, over equally likely deals."""
        law = defaultdict(float)
        for blocks, count in Counter(map(_blocks, deals)).items():
            weights = _weights(self, blocks, float(base))
            total = sum(weights.values()) + refusal_weight
            for label, weight in weights.items():
                law[label] += (
                    (weight + refusal_weight * (label is None)) / total * count / len(deals)
                )
        return law


def _blocks(deal):
    blocks = defaultdict(list)
    for slot, row in deal:
        if row is not MISSING:
            blocks[slot // 3].append(row)
    return tuple(sorted(tuple(sorted(block)) for block in blocks.values()))


_depth = cache(brute_force.depth)
_vote = cache(vote)


@cache
def _weights(plane, blocks, base):
    rows = tuple(sorted(row for block in blocks for row in block))
    # The whole space has 1/2 of the prior, each of three meshes 1/12, and points and lines 1/8.
    weights, spent = defaultdict(float), 3 / 4
    for label, (point, share) in zip(plane.labels, plane.cells, strict=True):
        weights[label] += share * (1 / 2 + 1 / 12) * base ** _depth(point, rows)
    for parts in (1, 6):
        ticks = [Fraction(m, parts) for m in range(parts * plane.side + 1)]
        for point in product(ticks, repeat=2):
            weights[point] += base ** _depth(point, rows) / (12 * len(ticks) ** 2)
    for point in plane.grid:
        weights[point] += base ** rows.count(point) / (8 * len(plane.grid))
        spent += 1 / (8 * len(plane.grid))
    for share, chart, on, points in plane.lines:
        votes = sum(_vote(tuple(row for row in block if row in on), 1) for block in blocks)
        along = [row[chart] for row in rows if row in on]
        for point in points:
            below = sum(x < point[chart] for x in along) if votes else 0
            weights[point] += share * base ** min(votes, below, len(along) - below)
            spent += share
    weights[None] = 1 - spent
    return weights


def fit(counts, law):
    """The p-value of Pearson's test, with rare outcomes pooled into bins that expect 20."""
    assert set(counts) <= set(law), "an outcome has no place in the law"
    draws, bins = sum(counts.values()), [[0, 0.0]]
    for label in sorted(law, key=law.get, reverse=True):
        if bins[-1][1] >= 20:
            bins.append([0, 0.0])
        bins[-1][0] += counts[label]
        bins[-1][1] += law[label] * draws
    if bins[-1][1] < 20:
        bins[-2:] = [np.sum(bins[-2:], axis=0)]
    return stats.chisquare(*np.transpose(bins)).pvalue
