"""The law of the draw on columns, written out from docs/proofs/columns.md, on a tiny grid."""

import math
from collections import Counter, defaultdict
from fractions import Fraction
from functools import cache
from itertools import pairwise, product

import numpy as np
import pytest

from privhull_rs._domain import policy
from privhull_rs._domain.decimals import place_of
from privhull_rs._domain.scales import draw_medians, draw_quantiles, draw_spreads
from privhull_rs._privacy import Pure
from tests.support.columns import filters, prior_of
from tests.support.enumerated_law import fit

PRIOR, RISK, NAN = prior_of((-1, 24), 1), Fraction(1, 5), math.nan
VALUES = (-1.0, 0.0, 1.0, 3.0, 24.0, NAN)
MEDIAN, OUTER = (Fraction(1, 2),), (Fraction(1, 4), Fraction(2, 3))


@pytest.fixture(autouse=True)
def small_margins(monkeypatch):
    """So that a few rows can pass the cap, and reach both sides of the gap's margin."""
    monkeypatch.setattr(policy, "GAP_NATS", 1)
    monkeypatch.setattr("privhull_rs._domain.levels.empty_margin", lambda *_: 2)
    monkeypatch.setattr(policy, "WINDOWS", [(Fraction(7, 10), [(Fraction(1), Fraction(3))])])
    monkeypatch.setattr("privhull_rs._domain.windows._windows", _uncached_windows())


def _uncached_windows():
    from privhull_rs._domain.windows import _windows

    return cache(_windows.__wrapped__)


@cache
def pieces():
    """Runs of places in which no count changes: a place of each, its value and its chance."""
    gaps = [place_of(abs(x) / 8) for x in VALUES[:-1]]
    ends = [end for x in range(-1, 25) for end in PRIOR.covered(float(x))]
    edges = sorted({0, 1, *ends, *gaps, *(1 - gap for gap in gaps)})
    edges = [edge for edge in edges if min(ends) <= edge <= max(ends)]
    runs = pairwise(edges)
    return [(a, PRIOR.value(a), PRIOR.weight(a, b) / PRIOR.whole_weight) for a, b in runs]


def column_law(cells, levels, points, margin):
    """The prior's chance of each pair of sorted values and score."""
    cells, found = [x for x in cells if x == x], defaultdict(float)

    def score(q, place, value):
        left, right = sum(x <= value for x in cells), sum(x >= value for x in cells)
        far_left = sum(place_of(x / 8) <= abs(place) for x in cells) - margin
        far_right = sum(place_of(-x / 8) <= abs(place) for x in cells) - margin
        zeros = cells.count(0) if place == 0 else 0
        left, right = min(left, max(far_left, zeros)), min(right, max(far_right, zeros))
        return math.floor(points(q) * min(left - q * len(cells), right - (1 - q) * len(cells)))

    windows = [(0.3, -1, 24), (0.7, 1, 3)] if len(levels) > 1 else [(1, -1, 24)]
    for share, low, high in windows:
        inside = [piece for piece in pieces() if low <= piece[1] <= high]
        whole = sum(chance for *_, chance in inside)
        each = [[(y, score(q, p, y), c / whole) for p, y, c in inside] for q in levels]
        for picks in product(*each):
            values, scores, chances = zip(*picks, strict=True)
            found[tuple(sorted(values)), min(scores)] += share * math.prod(chances)
    return found


def law(rows, levels, neighbours, epsilon, power=1):
    replaces = neighbours == "replace"
    rate, margin = epsilon / (4 if replaces else 2), math.ceil((1 + replaces) / epsilon)

    def points(q):
        return 2 if replaces else 1 / max(q, 1 - q)

    columns = list(zip(*rows, strict=True))
    counts = [sum(x == x for x in cells) for cells in columns]
    wild = max(math.floor(-points(q) * min(q, 1 - q) * m) for q in levels for m in counts)
    floor = max(min(math.floor(-points(q) * max(q, 1 - q) * m) for q in levels) for m in counts)
    weights = defaultdict(float)
    for picks in product(*(column_law(x, levels, points, margin).items() for x in columns)):
        score = max(min(s for (_, s), _ in picks), floor)
        chance = math.prod(chance for _, chance in picks)
        outcome = tuple(y for (y, _), _ in picks)
        weights[outcome] += chance * math.exp(power * rate * min(score, -floor - 2))
        weights[None] += chance * float(1 / RISK - 1) * math.exp(power * rate * min(score, wild))
    total = sum(weights.values())
    return {outcome: weight / total for outcome, weight in weights.items()}


TWO_COLUMNS = [(0.0, 1.0), (0.0, NAN), (24.0, 3.0), (24.0, -1.0), (24.0, 3.0), (3.0, 3.0)]
ONE_COLUMN = [(x,) for x in (-1.0, 0.0, 0.0, 0.0, 1.0, 3.0, 3.0, 24.0, 24.0, 24.0, NAN)]


@pytest.mark.parametrize("neighbours", ["replace", "add_remove"])
@pytest.mark.parametrize(
    ("rows", "levels"),
    [(TWO_COLUMNS, MEDIAN), (ONE_COLUMN, OUTER), (ONE_COLUMN, OUTER[:1]), (ONE_COLUMN[3:6], OUTER)],
)
def test_the_sampler_follows_the_law_and_not_that_of_b_squared(rows, levels, neighbours):
    columns, fresh = list(np.transpose(rows)), filters(Pure(Fraction(2)), neighbours, RISK)

    def draw():
        if levels is MEDIAN:
            found = draw_medians("", columns, [PRIOR] * 2, next(fresh))
            return found and tuple((x,) for x in found)
        found = draw_quantiles("", columns, [PRIOR], levels, next(fresh))
        return found and tuple(map(tuple, found))

    counts = Counter(draw() for _ in range(1500))
    assert fit(counts, law(rows, levels, neighbours, 2)) > 1e-4
    assert fit(counts, law(rows, levels, neighbours, 2, power=2)) < 1e-6


@pytest.mark.parametrize("neighbours", ["replace", "add_remove"])
@pytest.mark.parametrize("levels", [MEDIAN, OUTER[:1], OUTER])
def test_the_law_keeps_to_epsilon_and_would_not_with_b_squared(levels, neighbours):
    def loss(power):
        worst = 0
        for shared in ([], [0.0] * 3, [24.0] * 4 + [0.0], [1.0, 1.0, 3.0, 3.0, 3.0], [-1.0] * 2):
            added = [[(x,) for x in (*shared, last)] for last in VALUES]
            laws = [list(law(rows, levels, neighbours, 2, power).values()) for rows in added]
            # A missing cell is as good as no row.
            others = laws if neighbours == "replace" else laws[-1:]
            worst = max(worst, *(np.abs(np.log(p) - np.log(q)).max() for p in laws for q in others))
        return worst

    assert loss(1) <= 2 + 1e-9 < loss(2)


@pytest.mark.parametrize("levels", [MEDIAN, OUTER])
def test_a_value_out_of_range_is_no_likelier_than_the_risk(levels):
    for rows in ([(3.0,)] * n for n in range(1, 8)):
        chances = law(rows, levels, "replace", 2)
        assert 1 - chances[None] - chances[((3,) * len(levels),)] <= RISK


@pytest.mark.parametrize("power", [1, 2])
def test_the_spreads_follow_their_law(power):
    cells = np.array([0.0, 0.0, 0.3, 1.0, 1.5, 3.0, 40.0, NAN])
    fresh, sizes = filters(Pure(Fraction(1)), "add_remove", RISK), np.frexp(cells[2:-1])[1]
    weights = {None: float(1 / RISK - 1)}
    for t in range(-1073, 1025):
        score = min(2 * min(sum(sizes <= t), sum(sizes > t - 4)) + 2, 2 * 7 - 2)
        weights[t] = math.exp(power * score / 2) / (abs(t - 3) + 8) ** 3
    whole = sum((abs(t - 3) + 8) ** -3 for t in range(-1073, 1025))
    weights[None] *= whole
    drawn = (draw_spreads("", [cells], [0], [prior_of()], next(fresh)) for _ in range(1000))
    counts = Counter(found and round(math.log2(found[0])) + 2 for found in drawn)
    total = sum(weights.values())
    assert (fit(counts, {t: w / total for t, w in weights.items()}) > 1e-4) == (power == 1)
