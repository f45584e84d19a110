"""Tables of quantiles, as a user gets them."""

import datetime as dt
import pickle
import warnings
from fractions import Fraction
from functools import reduce
from itertools import product

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest

import privhull_rs as ph
from privhull_rs._privacy import Concentrated, Pure

LEVELS, FIGURES = np.array([0.25, 0.5, 0.75]), ["p25", "p50", "p75"]


def rank_error(cells, values, levels=LEVELS):
    cells, values = np.asarray(cells, float)[:, None], np.asarray(values, float)
    cells = cells[~np.isnan(cells[:, 0])]
    assert not np.isnan(values).any()
    return max(
        (cells < values).mean(0).__sub__(levels).max(), (levels - (cells <= values).mean(0)).max()
    )


def wages(sizes, seed=0):
    """Groups keyed by two columns, with log-normal wages that rise a little with the first."""
    g, keys = np.random.default_rng(seed), list(product(range(len(sizes) // 2), "fm"))
    rows = [
        (*key, x) for key, n in zip(keys, sizes, strict=True) for x in g.normal(key[0] / 20, 0.6, n)
    ]
    table = pd.DataFrame(rows, columns=["grade", "sex", "wage"])
    return table.assign(wage=np.exp(10 + table.wage)), keys


def test_each_column_gets_its_own_count_and_ordered_quantiles():
    g = np.random.default_rng(0)
    data = {"a": g.lognormal(9, 2, 9000), "b": g.integers(1, 6, 9000), "c": g.normal(0, 1e-9, 9000)}
    data["c"][3000:] = np.nan
    data["d"] = np.full(9000, np.nan)
    table = ph.quantiles(pd.DataFrame(data), 1, seed=0).set_index("column")
    assert list(table) == ["count", *FIGURES, "found"] and list(table.found) == [1, 1, 1, 0]
    assert table.loc["d"].drop("found").isna().all() and list(table.loc["b", FIGURES]) == [2, 3, 4]
    assert np.abs(table["count"][:3] - [9000, 9000, 3000]).max() < 150
    assert all(rank_error(data[name], table.loc[name, FIGURES]) < 0.02 for name in "abc")


def test_counts_are_noisy_even_where_the_rows_are_public():
    counts = {ph.quantiles(np.zeros(500), 1, seed=seed)["count"][0] for seed in range(8)}
    assert len(counts) > 4


def test_ratings_of_no_declared_type_get_whole_quartiles():
    data = {"shop": ["a", "b"] * 2500, "rating": [1.0, 2, 3, 4, 5] * 1000}
    for seed in range(20):
        table = ph.quantiles_by(data, "shop", epsilon=1, groups=["a", "b"], seed=seed)
        assert [*table["p25"], *table["p50"], *table["p75"]] == [2, 2, 3, 3, 4, 4]


def test_tied_deciles_become_exact():
    cells, levels = (
        np.random.default_rng(0).lognormal(6, 1, 5001).round(-1) / 1.07,
        np.arange(0.1, 1, 0.1),
    )
    truth = np.quantile(cells, levels, method="inverted_cdf")
    tables = [ph.quantiles(cells, epsilon, q=levels, seed=0) for epsilon in (1, 300)]
    rough, exact = ([table[f"p{k}0"][0] for k in range(1, 10)] for table in tables)
    assert rough == sorted(rough) and rank_error(cells, rough, levels) < 0.02
    assert exact == list(truth)


def test_small_cells_are_near_and_hidden_ones_show_nothing():
    sizes = [0, 3, 20, 22, *[45] * 20, *[120] * 20, 600, 9000]
    data, keys = wages(sizes)
    table = ph.quantiles_by(data, ["grade", "sex"], 1.5, groups=keys, min_count=35, seed=0)
    assert not table.found[:4].any() and table[["count", *FIGURES]][:4].isna().all(axis=None)
    assert table.found[4:].mean() > 0.95 and np.abs(table["count"] - sizes).mean() < 4.5
    shown, groups = table[table.found], data.groupby(["grade", "sex"]).wage
    ranks = [
        row.count * rank_error(groups.get_group((row.grade, row.sex)), [row.p25, row.p50, row.p75])
        for row in shown.itertuples()
    ]
    assert np.mean(ranks) < 4 and (np.diff(shown[FIGURES]) >= 0).all()


@pytest.mark.parametrize("rows", [40, 100, 400, 2000])
@pytest.mark.parametrize("kind", ["band", "equal", "far", "far with zeros", "tiny"])
def test_a_group_unlike_the_others_is_right_or_refused(kind, rows):
    g = np.random.default_rng(rows)
    odd = {
        "band": g.uniform(30_000, 31_000, rows),
        "equal": np.full(rows, 23_456.0),
        "far": g.lognormal(25, 0.3, rows),
        "far with zeros": np.where(g.random(rows) < 0.3, 0, g.lognormal(25, 0.3, rows)),
        "tiny": g.lognormal(-9, 0.3, rows),
    }[kind]
    data = {"k": [0] * rows + [1] * 30_000, "x": [*odd, *g.lognormal(10, 0.7, 30_000)]}
    data = {name: np.array(cells) for name, cells in data.items()}
    for seed in range(2):
        table = ph.quantiles_by(data, "k", 1.5, groups=[0, 1], seed=seed)
        assert table["found"][0] or rows < 400
        if table["found"][0]:
            values = [table[name][0] for name in FIGURES]
            assert odd.min() <= values[0] <= values[2] <= odd.max()
            assert rank_error(odd, values) < 0.02 + 12 / rows


@pytest.mark.parametrize("dtype", [int, float])
def test_heavy_ties_are_hit_in_small_cells(dtype):
    g = np.random.default_rng(0)
    ratings = g.choice(5, 6000, p=[0.1, 0.3, 0.2, 0.3, 0.1]).astype(dtype) + 1
    spent = np.where(g.random(6000) < 0.4, 0, g.lognormal(5, 1, 6000))
    data = pd.DataFrame({"k": np.arange(6000) % 40, "rating": ratings, "spent": spent})
    table = ph.quantiles_by(data, "k", 2, groups=range(40), seed=0)
    rating, spent = (table[table.column == name] for name in ("rating", "spent"))
    assert (rating[FIGURES] == [2, 3, 4]).mean(axis=None) > 0.97 and spent.found.mean() > 0.9
    assert (spent.p25[spent.found] == 0).all()


def study(seed):
    g = np.random.default_rng(seed)
    normal = g.normal([50, 170, 0.9, 7.4, 120, 0], [12, 9, 0.2, 0.05, 15, 1], (5400, 6))
    skewed = g.lognormal([0, 3, 5, 10], [1, 0.5, 0.8, 0.7], (5400, 4))
    rows = np.column_stack([normal, skewed, g.poisson([2, 30], (5400, 2))])
    rows[g.random(rows.shape) < 0.1] = np.nan
    rows[:1800, 7] = np.nan
    return pd.DataFrame(rows, columns=list("abcdefghijkl")).assign(arm=np.repeat(range(6), 900))


@pytest.mark.parametrize("seed", range(4))
def test_a_study_of_twelve_columns_fills_every_cell_that_has_rows(seed):
    data = study(seed)
    table = ph.quantiles_by(data, "arm", 1, groups=range(6), seed=seed)
    # In about one run of ten, noise refuses a further cell.
    assert {7, 19} <= set(table.index[~table.found]) and (~table.found).sum() <= 3
    errors = [
        rank_error(data[data.arm == row.arm][row.column], [row.p25, row.p50, row.p75])
        for row in table[table.found].itertuples()
    ]
    assert np.mean(errors) < 0.07


@pytest.mark.parametrize("sizes", [[60, 200, 900, 45, 70, 8000], [5000] * 6])
def test_margins_add_up_and_lie_among_their_cells(sizes):
    data, keys = wages(sizes)
    terms = {"groups": keys, "margins": [["grade"], ["sex"], []], "seed": 0}
    table = ph.quantiles_by(data, ["grade", "sex"], 1.5, **terms)
    assert table.found.all() and len(table) == 6 + 3 + 2 + 1
    for _, margin in table[6:].iterrows():
        kept = margin[["grade", "sex"]].dropna()
        cells, rows = (x[(x[kept.index] == kept).all(axis=1)] for x in (table[:6], data))
        assert cells["count"].sum() == margin["count"]
        assert all(cells[p].min() <= margin[p] <= cells[p].max() for p in FIGURES)
        assert rank_error(rows.wage, margin[FIGURES]) < 0.02 + 5 / len(rows)


def test_a_margin_includes_its_hidden_cells_and_not_the_noise_of_empty_ones():
    data, keys = wages([2000, 2000, *[6] * 98, *[0] * 300])
    table = ph.quantiles_by(data, ["grade", "sex"], 1.5, groups=keys, margins=True, seed=0)
    # In about one run of thirty, noise shows one of the 398 small cells.
    assert table.found[[0, 1, 400, 600]].all() and table.found.sum() <= 5
    assert abs(table["count"][600] - len(data)) < 220 and table.grade[600] is pd.NA


@pytest.mark.parametrize(
    "convert", [lambda x: x, pl.from_pandas, pa.table, lambda x: x.to_dict("list")]
)
def test_the_frame_is_of_the_inputs_kind_with_missing_keys_in_margins(convert):
    data, keys = wages([500, 0, 500, 500])
    data = convert(data)
    table = ph.quantiles_by(data, ["grade", "sex"], 2, groups=keys, margins=True, seed=0)
    assert type(table) is type(data)
    found = pa.table({k: list(v) for k, v in table.items()} if isinstance(table, dict) else table)
    assert found["grade"].to_pylist() == [0, 0, 1, 1, 0, 1, None]
    assert found["sex"].to_pylist() == [*"fmfm", None, None, None]
    assert list(np.isnan(np.array(found["count"].to_pylist(), float))) == [0, 1, 0, 0, 0, 0, 0]
    assert pickle.loads(pickle.dumps(table)) is not None


def test_dates_come_back_as_dates():
    days = pd.Timestamp("2024-01-01") + pd.to_timedelta(np.arange(6000) % 365, "D")
    data = pd.DataFrame({"k": np.arange(6000) % 7, "day": days})
    whole = ph.quantiles(data[["day"]], 1, confidence=0.9, seed=0)
    for table in (whole, ph.quantiles_by(data, "k", 1, groups=range(7), seed=0)):
        assert (abs(table.p50 - dt.datetime(2024, 6, 28)) < dt.timedelta(days=10)).all()
    assert whole.p25_low[0] <= np.quantile(days, 0.25) <= whole.p25_high[0] < whole.p50[0]


def test_intervals_hold_and_keep_to_the_bounds():
    data, keys = wages([70] * 10 + [200] * 20 + [3000] * 2)
    terms = {"groups": keys, "confidence": 0.9, "seed": 0}
    table = ph.quantiles_by(data, ["grade", "sex"], 1.5, (0, 1e7), **terms)
    truth = data.groupby(["grade", "sex"]).wage.quantile(LEVELS).to_numpy().reshape(-1, 3)
    lows, highs = (table[[f"{p}_{end}" for p in FIGURES]].to_numpy() for end in ("low", "high"))
    held = ((lows <= truth) & (truth <= highs)).all(axis=1)
    assert held[table.found].mean() >= 0.9 and np.nanmin(lows) >= 0 and table.found[10:].all()
    assert np.median((highs / truth)[10:30]) < 1.7 and (highs[30:] / lows[30:]).max() < 1.15


@pytest.mark.parametrize("cost", [{"epsilon": 4, "delta": 1e-6}, {"rho": 2, "delta": 1e-6}])
def test_people_are_limited_and_keys_chosen_for_one_charge(cost):
    data, _ = wages([900] * 4)
    data["who"] = np.arange(len(data)) // 3
    data.loc[0, "grade"] = 99
    budget = ph.Budget(**cost, neighbours="add_remove")
    terms = {"privacy_unit": "who", "rows_per_unit": 2, "budget": budget, "margins": True}
    table = ph.quantiles_by(data, ["grade", "sex"], **cost, **terms, seed=0)
    assert len(table) == 7 and table.found.all() and (abs(table["count"][:4] - 600) < 25).all()
    assert [charge.call for charge in budget.charges] == ["quantiles_by"]


def test_a_hopeless_call_is_free():
    budget = ph.Budget(1)
    with pytest.warns(ph.RefusalWarning, match="nothing is spent"):
        assert not ph.quantiles([1, 2, 3], 1, budget=budget)["found"].any()
    assert not budget.charges


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"q": [25, 50]}, "level of q"),
        ({"q": 0}, "level of q"),
        ({"q": None}, "level of q"),
        ({"q": "0.5"}, "level of q"),
        ({"q": []}, "q is empty"),
        ({"min_count": 2.5}, "min_count"),
        ({"margins": ["k"]}, "list of lists"),
        ({"margins": [["x"]]}, "not among the keys"),
        ({"margins": True, "pooled": False}, "pooled=True"),
        ({"by": "count"}, "own column 'count'"),
        ({"data": {"k": [0], "x": [1], "t": np.array(["2024"], "M8[D]")}}, "for each kind"),
    ],
)
def test_a_wrong_argument_costs_nothing(arguments, message):
    budget = ph.Budget(1, neighbours="add_remove")
    given = {"data": {"k": [0], "count": [0]}, "by": "k", "groups": [0], "budget": budget}
    with pytest.raises((TypeError, ValueError), match=message):
        ph.quantiles_by(epsilon=1, **given | arguments)
    assert not budget.charges


@pytest.mark.filterwarnings("ignore::privhull_rs.RefusalWarning")
@pytest.mark.parametrize("seed", range(25))
def test_no_value_raises_or_warns(seed):
    g = np.random.default_rng(seed)
    pool = [0, 1, -1, 5e-324, -1e-310, 1e308, -1.7e308, np.inf, -np.inf, np.nan, 1e15, 2.0**53]
    rows = int(g.choice([0, 300, 3000]))
    cells = g.choice(g.choice(pool, 3), rows) * np.where(
        g.random(rows) < seed % 3 / 2, g.random(rows), 1
    )
    terms = [
        {},
        {"step": 0.1},
        {"bounds": (-1, 1)},
        {"step": 1e300},
        {"bounds": (10**18, 10**18 + 9), "step": 1},
    ]
    table = ph.quantiles_by(
        {"k": g.integers(0, 5, rows), "x": cells},
        "k",
        g.choice([Fraction(1, 10**9), 2, 5, 1000]),
        groups=range(6),
        margins=True,
        confidence=g.choice([None, 0.9]),
        seed=seed,
        **terms[seed % 5],
    )
    assert not table["found"][5] and not (table["p25"] > table["p75"]).any()


@pytest.mark.filterwarnings("ignore::privhull_rs.RefusalWarning")
@pytest.mark.parametrize(
    ("columns", "q", "groups"),
    [(4, LEVELS, None), (2, [0.1, 0.5], None), (1, LEVELS, 20), (4, LEVELS, 3), (2, [0.1], 20)],
)
def test_the_planned_rows_are_enough_and_not_far_too_many(columns, q, groups):
    rows, g = ph.rows_needed(columns, 1, q=q, groups=groups), np.random.default_rng(0)

    def found(rows, seed):
        cells = g.normal(655.4, 1, (rows * (groups or 1), columns))
        if groups is None:
            return ph.quantiles(cells, 1, q=q, seed=seed)["found"].mean()
        data = np.column_stack([np.arange(len(cells)) % groups, cells])
        return ph.quantiles_by(data, 0, 1, q=q, groups=range(groups), seed=seed)["found"].mean()

    assert np.mean([found(rows, seed) for seed in range(4)]) >= 0.9 and found(rows // 4, 0) < 0.5
    assert ph.epsilon_needed(columns, rows, q=q, groups=groups) == pytest.approx(1, 0.05)


def test_simulate_counts_people_and_lost_and_spurious_cells():
    data, keys = wages([0, 118, 122, 8, 4000, 4000])
    data["who"] = np.arange(len(data)) // 2
    terms = {"groups": keys, "min_count": 60, "privacy_unit": "who", "margins": [[]], "seed": 0}
    table = ph.simulate(ph.quantiles_by, data, ["grade", "sex"], 1.5, runs=20, **terms)
    assert list(table.people) == [0, 59, 61, 4, 2000, 2000, 4124] == list(table.rows // 2)
    assert list(table.lost.isna()) == [1, 1, 0, 1, 0, 0, 0] == list(table.spurious.notna())
    assert 0.1 < table.spurious[1] == table.found[1] < 0.9 and 0.1 < table.lost[2] < 0.9
    assert table.spurious[0] == table.lost[4] == 0 and table.count_error[4] < 8
    relative = table.p50_error[4] / data[(data.grade == 2) & (data.sex == "f")].wage.median()
    assert table.p50_relative_error[4] == pytest.approx(relative) and 0 < relative < 0.03
    whole = ph.simulate(ph.quantiles, data[["wage"]], 1, confidence=0.9, runs=5, seed=0)
    assert whole.covered[0] == 1 and whole.p50_error[0] < whole.p50_half_width[0]


@pytest.mark.parametrize("rows", [6000, 24_000])
def test_groups_that_lie_apart_and_their_margin_are_right_or_refused(rows):
    g = np.random.default_rng(0)
    keys = g.integers(40, size=rows)
    data = pd.DataFrame({"k": keys, "x": g.normal(10 * keys)})
    truth = data.groupby("k").x.quantile(LEVELS).unstack().to_numpy()
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", ph.RefusalWarning)
        table = ph.quantiles_by(data, "k", 1, groups=range(40), margins=True, seed=0)
    assert not (np.abs(table[FIGURES][:40] - truth) > 0.5).any(axis=None)
    assert not table.found[40] or rank_error(data.x, table.iloc[40][FIGURES]) < 0.005
    assert rows == 6000 or table.found.all()


@pytest.mark.parametrize("counts", [1, 12, 60])
@pytest.mark.parametrize(
    "cost", [Pure(Fraction(1, 4)), Pure(Fraction(3)), Concentrated(Fraction(1, 9))]
)
def test_the_margin_of_a_sum_holds_by_exact_convolution(cost, counts):
    z = np.arange(-150, 151)
    one = np.exp(-float(cost.amount) * (np.abs(z) if isinstance(cost, Pure) else z**2))
    law = reduce(np.convolve, [one / one.sum()] * counts)
    margin = 150 * counts + cost.margin_of_sum(Fraction(1, 10**5), counts)
    assert 1e-10 < law[margin + 1 :].sum() <= 1e-5
    assert law[margin:].sum() > 1e-5 or isinstance(cost, Concentrated)


@pytest.mark.parametrize("zeros", [0, 0.3])
@pytest.mark.parametrize("size", [1e3, 1e6, -1e6, 1e-4])
def test_small_groups_on_another_scale_are_not_read_across_the_gap(size, zeros):
    g = np.random.default_rng(0)
    odd = np.where(g.random(2000) < zeros, 0, size * g.lognormal(0, 0.4, 2000))
    keys = np.repeat(range(21), [30_000, *[100] * 20])
    data = {"k": keys, "x": np.r_[g.lognormal(3.4, 0.5, 30_000), odd]}
    for seed in range(2):
        table = ph.quantiles_by(data, "k", 1.5, groups=range(21), seed=seed)
        ratios = table["p50"][1:][table["found"][1:]] / np.median(odd)
        assert table["found"][0] and ((ratios > 0.4) & (ratios < 2)).all()


def by_key(keys, cells, seed, groups=None, **options):
    table = pd.DataFrame({"key": keys, "x": cells})
    groups = range(groups or keys.max() + 1)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", ph.RefusalWarning)
        return ph.quantiles_by(table, "key", 1, groups=groups, seed=seed, **options)


@pytest.mark.parametrize("rows", [400, 1000, 4000])
@pytest.mark.parametrize(
    ("code", "centre", "spread"), [(-9999, 37, 0.5), (-999, 7.4, 0.05), (9.96921e36, 15, 5)]
)
def test_quartiles_beside_a_code_for_missing_are_right_or_refused(code, centre, spread, rows):
    keys, places = np.divmod(np.arange(10 * rows), rows)
    cells = np.where(
        places < 0.31 * rows, code, np.random.default_rng(0).normal(centre, spread, len(keys))
    )
    found = pd.concat([by_key(keys, cells, seed, pooled=seed > 0) for seed in range(3)])
    truth = np.quantile(cells, LEVELS)
    is_wrong = ((found[FIGURES] - truth).abs() > np.abs(truth) / 2).any(axis=1)
    assert is_wrong.sum() <= (1 if rows == 400 else 0) and (rows < 4000 or found.found.all())


def test_only_the_columns_with_a_gap_at_a_quartile_are_refused():
    cells = np.random.default_rng(0).normal(15, 5, (3000, 4))
    cells[:780, 1], cells[:450, 2] = 9.96921e36, 9.96921e36
    for seed in range(5):
        table = ph.quantiles(cells, 1, seed=seed)
        assert table["found"][[0, 2, 3]].all() and not table["p75"][1] < 1e36


def test_a_margin_of_groups_on_two_scales_keeps_the_digits_of_the_smaller():
    keys = np.repeat([0, 1], [7000, 3000])
    cells = np.random.default_rng(0).lognormal(np.where(keys, 9, 3), 0.3)
    total = by_key(keys, cells, 0, margins=True).iloc[-1]
    assert rank_error(cells, total[["p25", "p50"]], LEVELS[:2]) < 0.02


@pytest.mark.parametrize("seed", range(4))
def test_the_smallest_floats_raise_nothing(seed):
    g, keys = np.random.default_rng(seed), np.arange(2000) % 2
    for cells in (g.normal(size=2000) * 1e-310, g.integers(-9, 99, 2000) * 5e-324):
        table = by_key(keys, cells, seed, groups=3, margins=True)
        assert not table.found[2] and rank_error(cells, table.iloc[-1][FIGURES]) < 0.1


def test_a_binned_median_beside_a_gap_keeps_its_digits():
    g, keys = np.random.default_rng(0), np.repeat(range(60), 120)
    cells = np.where(g.random(len(keys)) < 0.3, -9999, g.normal(37, 0.5, len(keys)))
    medians = pd.concat([by_key(keys, cells, seed, q=0.5).p50 for seed in range(4)]).dropna()
    assert len(medians) > 100 and (medians - 36.7).abs().max() < 2


def test_a_cost_whose_noise_overflows_is_an_error_and_free():
    budget, table = ph.Budget(1, neighbours="add_remove"), {"key": [0, 1] * 9, "x": [1.5] * 18}
    with pytest.raises(ValueError, match="larger epsilon"):
        ph.quantiles_by(table, "key", 1e-320, groups=[0, 1], budget=budget)
    assert budget.spent.epsilon == 0


def test_cells_that_bins_would_refuse_are_drawn():
    g, keys = np.random.default_rng(0), np.repeat(range(30), 200)
    medians = by_key(keys, g.normal(10 * keys, 1), 0, q=0.5).p50
    assert ((medians - 10 * np.arange(30)).abs() < 1).sum() >= 26
    # The pool sees one row of each person, and so few of the cells near 100.
    people = np.r_[np.arange(3000), np.repeat(3000 + np.arange(600), 40)]
    table = {"key": people % 3, "who": people, "x": g.normal(np.where(people < 3000, 10, 100))}
    options = {"groups": range(3), "privacy_unit": "who", "rows_per_unit": 5}
    found = [ph.quantiles_by(table, "key", 1, q=(0.25, 0.75), seed=s, **options) for s in range(4)]
    values = np.concatenate([np.column_stack([own["p25"], own["p75"]]) for own in found])
    errors = np.abs(values - [10, 100]).max(axis=1)
    assert (errors < 2).sum() >= 8 and not (errors >= 2).any()


def test_among_many_narrow_groups_none_passes_for_wide():
    keys = np.repeat(range(20), 100)
    cells = np.random.default_rng(0).normal(10 * keys + 100, 2)
    for seed in range(25):
        table = by_key(keys, cells, seed)
        assert not (table[FIGURES].sub(10 * table.key + 100, axis=0).abs() > 6).any(axis=None)


def test_a_group_gets_the_same_cells_in_any_batch_on_any_thread(monkeypatch):
    data, keys = wages([0, 3, 50, 60, 300, 400, 2000, 9000])
    data["other"] = data.wage.where(data.grade != 2, 7.0)
    terms = {"groups": keys, "margins": True, "seed": 0}
    together = ph.quantiles_by(data, ["grade", "sex"], 3, **terms)
    monkeypatch.setattr("privhull_rs._calls.groups.call._BATCH_ROWS", 1)
    for threads in "1", "2":
        monkeypatch.setenv("RAYON_NUM_THREADS", threads)
        assert together.equals(ph.quantiles_by(data, ["grade", "sex"], 3, **terms))
    assert together.found.sum() == 20


def test_the_margin_of_many_wide_noises_is_near_the_normal_one():
    cost = Pure(Fraction(1, 10**8))
    deviations = cost.margin_of_sum(Fraction(1, 1000), 700) / cost.count_deviation() / 700**0.5
    assert deviations == pytest.approx(3.09, abs=0.01)


@pytest.mark.parametrize(("cells", "rows"), [(2, 40), (20, 15)])
@pytest.mark.parametrize(("centre", "spread"), [(5000, 500), (0.05, 0.005), (52, 0.05)])
def test_a_sub_total_of_small_cells_unlike_the_pool_is_right_or_refused(
    centre, spread, cells, rows
):
    g, keys = np.random.default_rng(0), list(product("uv", range(cells)))
    data = pd.DataFrame(
        {"x": np.r_[g.normal(50, 10, 6000), g.normal(centre, spread, cells * rows)]}
    )
    data = data.assign(a=np.where(data.index < 6000, "u", "v"), b=data.index % cells)
    for seed in range(3):
        table = ph.quantiles_by(data, ["a", "b"], 1, groups=keys, margins=True, seed=seed)
        assert (
            table.found.iloc[[-3, -1]].all() and not abs(table.p50.iloc[-2] - centre) > 2 * spread
        )


@pytest.mark.filterwarnings("ignore::privhull_rs.RefusalWarning")
def test_a_gap_among_years_is_seen():
    g = np.random.default_rng(0)
    years = np.where(np.arange(1000) < 230, 1900, g.integers(2015, 2021, 1000))
    assert not any(1900 < ph.quantiles(years, 1, seed=s)["p25"][0] < 2005 for s in range(15))


def test_a_binned_quartile_beside_a_gap_is_seldom_shown_across_it():
    keys, places = np.divmod(np.arange(6000), 60)
    cells = np.where(places < 47, 0, np.random.default_rng(0).lognormal(8, 1, 6000).round())
    assert np.mean([by_key(keys, cells, seed).p75 > 0 for seed in range(6)]) <= 0.02
