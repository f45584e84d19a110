"""The test for gaps, against docs/proofs/quantiles.md and NumPy's quantiles."""

import math
import warnings
from collections import Counter
from fractions import Fraction
from itertools import product

import numpy as np
import pytest

import privhull_rs as ph
from privhull_rs._methods.quantiles.gaps import misplaced
from privhull_rs._methods.quantiles.nearness import cells_to_spare
from privhull_rs._privacy import Pure
from tests.support.columns import filters, prior_of
from tests.support.enumerated_law import fit

PRIOR = prior_of()
QUARTILES = [Fraction(k, 4) for k in (1, 2, 3)]
VALUES = [-999, -1.5, 0, 0.5, 2, 2.5, 7, 1e300]


@pytest.mark.parametrize("levels", [QUARTILES, QUARTILES[:1], QUARTILES[1:2], [Fraction(9, 10)]])
def test_one_cell_moves_the_statistic_by_at_most_one(levels):
    rng, moves = np.random.default_rng(0), set()
    for size in range(40):
        shared = rng.choice(VALUES, size, p=rng.dirichlet([0.5] * len(VALUES))).tolist()
        drawn = sorted(map(Fraction, rng.choice(VALUES, len(levels))))
        tables = [shared, *([*shared, last] for last in VALUES)]
        spare = [cells_to_spare(np.sort(np.array(x, float)), PRIOR, levels, drawn) for x in tables]
        moves |= {np.ptp(spare[1:]), *(abs(own - spare[0]) for own in spare)}
    assert max(moves) == 1


@pytest.mark.parametrize("power", [1, 2])
def test_the_verdicts_follow_their_law(power):
    # These columns have 5, 2 and 7 cells to spare. At ε = 1 the margins are these.
    columns = [np.repeat([-999.0, 5.0], [codes, 40 - codes]) for codes in (5, 8, 3)]
    margins = [4, 7, 9, 9]
    drawn, fresh = {j: [Fraction(5)] * 3 for j in range(3)}, filters(Pure(Fraction(1)))
    weights = {}
    for fails in product([False, True], repeat=3):
        each = zip(fails, (5, 2, 7), strict=True)
        scores = (4 - t if failed else t - margins[sum(fails)] for failed, t in each)
        weights[tuple(np.flatnonzero(fails))] = math.exp(power * min(scores) / 2)
    runs = (misplaced(drawn, columns, [PRIOR] * 3, QUARTILES, next(fresh)) for _ in range(800))
    law = {verdicts: weight / sum(weights.values()) for verdicts, weight in weights.items()}
    assert (fit(Counter(map(tuple, runs)), law) > 1e-4) == (power == 1)


@pytest.mark.parametrize("levels", [(0.25, 0.5, 0.75), (0.25,)])
@pytest.mark.parametrize("rows", [150, 250, 400])
def test_a_short_column_with_a_code_is_right_or_refused(rows, levels):
    wrong = shown = 0
    for seed, code in product(range(30), (-999, -9999, 9.97e36)):
        rng = np.random.default_rng(seed)
        cells = np.where(rng.random(rows) < seed / 70, code, rng.normal(15, 5, rows).round(1))
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", ph.RefusalWarning)
            table = ph.quantiles({"x": cells}, 1, q=levels, seed=seed)
        if table["found"][0]:
            values = np.array([table[f"p{100 * q:.0f}"][0] for q in levels])
            low, high = (np.quantile(cells, levels, method=end) for end in ("lower", "higher"))
            off = np.maximum(low - values, values - high)
            shown, wrong = shown + 1, wrong + (off > np.maximum(15, np.abs(values) / 4)).any()
    assert wrong <= 1
    assert shown >= 20 * (rows > 200)


@pytest.mark.filterwarnings("ignore::privhull_rs.RefusalWarning")
def test_many_columns_beside_one_gap_do_not_outvote_the_test():
    cells = np.random.default_rng(0).normal(15, 5, (6000, 12)).round(1)
    cells[:1530] = -999
    assert not any((ph.quantiles(cells, 1, seed=seed)["p25"] > -900).any() for seed in range(10))


@pytest.mark.filterwarnings("ignore::privhull_rs.RefusalWarning")
@pytest.mark.parametrize("levels", [(0.25, 0.5, 0.75), (0.5,)])
@pytest.mark.parametrize("codes", [450, 480, 520])
def test_a_median_is_not_shown_inside_a_gap(codes, levels):
    cells = np.r_[[-999] * codes, np.random.default_rng(0).normal(15, 5, 1000 - codes)]
    medians = np.array([ph.quantiles(cells, 1, q=levels, seed=s)["p50"][0] for s in range(15)])
    assert not (np.abs(medians - np.median(cells)) > 100).any()
    assert codes > 450 or np.isfinite(medians).sum() >= 10


def test_a_long_table_shows_sparse_columns_close_levels_and_a_quartile_near_a_tie():
    rng, places = np.random.default_rng(0), np.arange(100_000)
    table = {
        "sparse": np.where(places < 2000, rng.lognormal(8, 0.6, len(places)), np.nan),
        "money": np.where(places < 76_000, 0, rng.lognormal(6, 1, len(places))),
        "term": np.where(places < 74_000, 36, 60),
    }
    assert ph.quantiles(table, 1, seed=0)["found"].all()
    assert ph.quantiles(rng.normal(size=len(places)), 1, q=(0.49, 0.51), seed=0)["found"].all()


@pytest.mark.filterwarnings("ignore::privhull_rs.RefusalWarning")
@pytest.mark.parametrize("rows", [2000, 8000])
@pytest.mark.parametrize("shares", [(0.05, 0.1, 0.35, 0.4), (0.03, 0.17, 0.4, 0.6)])
@pytest.mark.parametrize(("low", "high"), [(0, 52_000), (-999, 15), (np.arange(18, 23), 200)])
def test_a_margin_is_not_shown_inside_a_gap_that_its_cells_are_clear_of(low, high, shares, rows):
    rng, keys = np.random.default_rng(0), np.repeat(range(4), rows)
    is_low = rng.random(len(keys)) < np.array(shares)[keys]
    lows, highs = rng.choice(np.ravel(low), len(keys)), rng.normal(high, high / 6, len(keys))
    table = {"key": keys, "x": np.where(is_low, lows, highs.round(1))}
    terms = {"groups": range(4), "margins": True}
    totals = [ph.quantiles_by(table, "key", 1, seed=seed, **terms)["p25"][4] for seed in range(10)]
    off = np.abs(np.array(totals) - np.quantile(table["x"], 0.25))
    assert not (off > abs(high - np.mean(low)) / 6).any()
    assert sum(shares) < 1 or np.isfinite(off).sum() >= 5


def test_a_sub_total_of_groups_that_lie_beyond_the_pool_is_right():
    rng, keys = np.random.default_rng(0), np.repeat(range(4), [20_000, 20_000, 1500, 1000])
    cells = rng.lognormal(np.array([3, 3, 8, 8.5])[keys], 0.7)
    table, groups = {"a": keys // 2, "b": keys % 2, "x": cells}, list(product(range(2), repeat=2))
    for seed in range(5):
        found = ph.quantiles_by(table, ["a", "b"], 1, q=0.5, groups=groups, margins=True, seed=seed)
        assert abs(np.mean(cells[keys > 1] < found["p50"][5]) - 0.5) < 0.03
