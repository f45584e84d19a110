"""What `median_by` returns and rejects. Its privacy is tested in test_groups_privacy.py."""

import array
import contextlib
import datetime as dt
import inspect
import os
import pickle
import signal
import subprocess
import sys
import threading
import time
import uuid
from decimal import Decimal
from fractions import Fraction

import narwhals as nw
import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest

import privhull_rs as ph
from privhull_rs import geometry
from privhull_rs._calls.groups import call

pytestmark = pytest.mark.filterwarnings("ignore::privhull_rs.RefusalWarning")

FRAMES = [pd.DataFrame, pl.DataFrame, pa.table]
CENTRES = {"b": (10, -20), "a": (-30, 40)}


def shops(size=400):
    rng = np.random.default_rng(0)
    rows = np.vstack([rng.normal(centre, 1, (size, 2)) for centre in CENTRES.values()])
    return {"shop": [key for key in CENTRES for _ in range(size)], "x": rows[:, 0], "y": rows[:, 1]}


def columns(frame):
    return nw.from_native(frame).to_dict(as_series=False)


@pytest.mark.parametrize("make", FRAMES)
def test_public_keys_keep_their_order_and_each_point_is_deep_in_its_own_group(make):
    data = shops()
    result = ph.median_by(make(data), "shop", 1, (-1e6, 1e6), groups=["b", "none", "a"], seed=1)
    assert type(result) is type(make(data))
    got = columns(result)
    assert list(got) == ["shop", "x", "y", "found"]
    assert got["shop"] == ["b", "none", "a"] and got["found"] == [True, False, True]
    assert nw.from_native(result)["x"].is_null().to_list() == [False, True, False]
    rows = np.column_stack([data["x"], data["y"]])
    assert geometry.depth([got["x"][0], got["y"][0]], rows[:400]) > 160
    assert geometry.depth([got["x"][2], got["y"][2]], rows[400:]) > 160


def test_chosen_keys_are_sorted_and_leave_out_rare_and_missing_ones():
    data = {"k": ["z"] * 300 + ["rare"] + [None] * 300 + ["m"] * 300 + ["gaps"] * 300}
    data["x"] = [1] * 300 + [2] + [3] * 300 + [4] * 300 + [None] * 300
    result = ph.median_by(data, "k", 1, (0, 9), delta=1e-6, seed=0)
    assert result["k"].tolist() == ["gaps", "m", "z"] and result["x"][1:].tolist() == [4, 1]
    assert not result["found"][0]


def test_groups_with_many_columns():
    rows = np.random.default_rng(0).normal(size=(4000, 8)) + np.repeat([[0], [50]], 2000, axis=0)
    data = {"k": np.repeat([0, 1], 2000), **dict(enumerate(rows.T))}
    result = ph.median_by(data, "k", 5, (-99, 99), groups=[1, 0, 2], seed=0)
    assert result["found"].tolist() == [True, True, False]
    assert all(result[j][:2] == pytest.approx([50, 0], abs=1) for j in range(8))


def test_several_key_columns():
    pairs = [("a", 2), ("b", 1), ("a", 1)]
    rows = [(*pair, x) for x, pair in enumerate(pairs) for _ in range(200)] + [("b", None, 7)] * 200
    frame = pl.DataFrame(rows, schema=["s", "t", "x"], orient="row")
    chosen = ph.median_by(frame, ["s", "t"], 2, (0, 9), delta=1e-6, seed=0)
    assert chosen.rows() == [("a", 1, 2, True), ("a", 2, 0, True), ("b", 1, 1, True)]
    listed = ph.median_by(frame, ["s", "t"], 2, (0, 9), groups=[("b", 2), ("b", 1.0)], seed=0)
    assert listed.rows() == [("b", 2, None, False), ("b", 1, 1, True)]


def test_columns_without_names_go_by_position():
    rows = np.array([[5, 1, 7]] * 300)
    result = ph.median_by(rows, 1, 1, {0: (0, 9), 2: (0, 9)}, groups=[1], seed=0)
    assert {name: v.tolist() for name, v in result.items()} == {
        1: [1],
        0: [5],
        2: [7],
        "found": [True],
    }


@pytest.mark.parametrize(
    ("spellings", "spelled"),
    [
        ([1.0, True, Decimal("1.00"), Fraction(1), np.float32(1), np.int8(1)], 1),
        ([-0.0, False], 0),
        ([Decimal("0.5"), Fraction(1, 2), np.float16(0.5)], 0.5),
        ([np.str_("a")], "a"),
        ([uuid.UUID(int=5)], uuid.UUID(int=5)),
        (
            [dt.date(2020, 1, 2), np.datetime64("2020-01-02"), pd.Timestamp("2020-01-02T01+01")],
            dt.datetime(2020, 1, 2),
        ),
    ],
)
def test_no_row_decides_how_its_key_is_spelled(spellings, spelled):
    for odd in spellings:
        for cells in ([odd] + [spelled] * 99, [spelled] * 99 + [odd], [odd] * 100):
            frame = pd.DataFrame({"k": pd.Series(cells, dtype=object), "x": 1})
            keys = ph.median_by(frame, "k", 8, (0, 9), delta=1e-6, seed=0)["k"]
            assert keys.dtype == object and repr(keys.tolist()) == repr([spelled])


def test_a_float_column_never_shows_the_sign_of_a_zero():
    data = {"k": np.full(100, -0.0), "x": np.ones(100)}
    assert repr(ph.median_by(data, "k", 8, (0, 9), delta=1e-6, seed=0)["k"].tolist()) == "[0.0]"


MOMENT = dt.datetime(2020, 1, 2, tzinfo=dt.timezone.utc)
PANDAS_TYPES = [
    ("a", "str"),
    ("a", "string"),
    ("a", "category"),
    ("a", object),
    (2**60 + 1, "Int64"),
    (2**60 + 1, "int64[pyarrow]"),
    (True, "boolean"),
    (0.5, "float32"),
    (0.5, "Float64"),
    (MOMENT, "datetime64[ns, Europe/Paris]"),
    (dt.timedelta(1), "timedelta64[s]"),
    (MOMENT.date(), "date32[pyarrow]"),
]
POLARS_TYPES = [
    ("a", pl.String),
    ("a", pl.Categorical),
    ("a", pl.Enum(["a", "secret"])),
    (b"a", pl.Binary),
    (2**63 + 1, pl.UInt64),
    (True, pl.Boolean),
    (MOMENT.date(), pl.Date),
    (MOMENT, pl.Datetime("ms", "Europe/Paris")),
]
ARROW_TYPES = [
    ("a", pa.large_string()),
    ("a", pa.dictionary(pa.int8(), pa.string())),
    (3, pa.int8()),
    (MOMENT.date(), pa.date32()),
    (MOMENT, pa.timestamp("s", "Europe/Paris")),
]


@pytest.mark.parametrize(
    ("make", "series", "key", "dtype"),
    [(pd.DataFrame, pd.Series, *case) for case in PANDAS_TYPES]
    + [(pl.DataFrame, pl.Series, *case) for case in POLARS_TYPES]
    + [(pa.table, lambda cells, dtype: pa.array(cells, dtype), *case) for case in ARROW_TYPES],
)
def test_the_types_of_the_result_do_not_depend_on_the_rows(make, series, key, dtype):
    def run(cells, **how):
        data = make({"k": series(cells, dtype=dtype), "x": np.ones(len(cells))})
        return ph.median_by(data, "k", 8, (0, 9), depth_confidence=0.9, seed=0, **how)

    tables = [[key] * 100, [None] + [key] * 100, [key], [None], []]
    results = [run(cells, delta=1e-6) for cells in tables] + [run(t, groups=[key]) for t in tables]
    assert len({str(r.schema if make is pa.table else list(r.dtypes)) for r in results}) == 1
    assert [len(r) for r in results] == [1, 1, 0, 0, 0] + [1] * 5
    assert columns(results[1])["found"] == columns(results[6])["found"] == [True]
    (got,) = columns(results[1])["k"]
    assert got == key or got.date() == key
    if key == "a":
        assert b"secret" not in pickle.dumps(run([key] * 100 + ["secret"], delta=1e-6))


def test_odd_cells_in_a_key_column_neither_raise_nor_warn():
    class Unhashable:
        def __eq__(self, other):
            raise RuntimeError

    odd = [Unhashable(), [1], {}, np.nan, pd.NA, pd.NaT, Decimal("sNaN"), Decimal("1e999999999")]
    odd += [1j, np.datetime64(2**60, "D"), np.timedelta64("NaT"), np.ones(2)]
    cells = [*odd, "a", b"a", 2, np.inf, dt.time(1)] * 60
    result = ph.median_by({"k": cells, "x": [1] * len(cells)}, "k", 8, (0, 9), delta=1e-6, seed=0)
    assert result["k"].tolist() == [b"a", 2, np.inf, "a", dt.time(1)]


@pytest.mark.parametrize("make", FRAMES)
def test_dates_and_durations_come_back_as_such(make):
    data = make({"k": [1] * 300, "at": [MOMENT] * 300, "for": [dt.timedelta(2)] * 300})
    year = dt.timedelta(365)
    bounds = {"at": (MOMENT - year, MOMENT + year), "for": (-year, year)}
    got = columns(ph.median_by(data, "k", 2, bounds, groups=[1, 2], seed=0))
    assert (got["at"][0], got["for"][0]) == (MOMENT, dt.timedelta(2))
    assert pd.isna(got["at"][1]) and pd.isna(got["for"][1])


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ({"groups": None}, "list public ones"),
        ({"groups": []}, "empty"),
        ({"groups": "ab"}, "list of keys"),
        ({"groups": ["a", "a"]}, "twice"),
        ({"groups": [None]}, "missing key"),
        ({"groups": [1]}, "cannot hold"),
        ({"groups": [("a", 1)]}, "one key for each"),
        ({"by": "x", "groups": ["a"], "data": pl.DataFrame({"x": [1], "y": [1]})}, "cannot hold"),
        ({"by": "x", "groups": [1.5], "data": pl.DataFrame({"x": [1], "y": [1]})}, "cannot hold"),
        ({"by": "Shop"}, "the names are"),
        ({"by": np.ones(3)}, "not the name"),
        ({"by": []}, "at least one"),
        ({"by": ["shop", "x", "y"]}, "column of coordinates"),
        ({"privacy_unit": "shop"}, "must all differ"),
        ({"rows_per_unit": 2}, "needs privacy_unit"),
        ({"privacy_unit": "x", "groups_per_unit": 0}, "at least 1"),
        ({"privacy_unit": "x", "rows_per_unit": 1.5}, "integer"),
        ({"depth_confidence": 95}, "below 1"),
        ({"method": "cooling"}, "cooling"),
        ({"data": {"shop": ["a"], "found": [1]}}, "rename"),
        ({"data": {"shop": ["a"], "x": [1, 2]}}, "same length"),
        ({"data": pl.DataFrame({"shop": [[1]], "x": [1]})}, "convert it to text"),
        ({"data": pd.DataFrame({"shop": pd.cut([1], [0, 2]), "x": [1]})}, "cannot hold"),
        ({"data": pl.LazyFrame(shops(1))}, "collect"),
        ({"data": [["a", 1]], "by": 0}, "dict of columns"),
        ({"budget": ph.Budget(9)}, "neighbours"),
    ],
)
def test_bad_arguments_are_named_and_cost_nothing(change, words):
    budget = ph.Budget(1, 1e-5, neighbours="add_remove")
    call = {"data": pl.DataFrame(shops(1)), "by": "shop", "groups": ["a"], "budget": budget}
    with pytest.raises((TypeError, ValueError), match=words):
        ph.median_by(epsilon=1, bounds=(0, 9), **{**call, **change})
    assert budget.spent == (0, 0)


def test_all_groups_together_are_charged_once_and_only_a_total_refusal_warns():
    budget = ph.Budget(2, 1e-5, neighbours="add_remove")
    with pytest.warns(ph.RefusalWarning, match="no group") as caught:
        ph.median_by(shops(), "shop", 1, (-99, 99), delta=1e-6, budget=budget, seed=0)
        ph.median_by(shops(2), "shop", 1, (-99, 99), delta=1e-6, budget=budget, seed=0)
    assert [warning.filename for warning in caught] == [__file__]
    assert budget.spent == (2, 2e-6)


def test_results_do_not_depend_on_the_threads(monkeypatch):
    data = {"k": np.arange(3000) % 12, "x": np.random.default_rng(0).normal(size=3000)}
    data["x"] += data["k"] / 2

    def run():
        return ph.median_by(data, "k", 1, (-9, 9), groups=range(12), seed=3)["x"].tolist()

    monkeypatch.setattr(call, "usable_threads", lambda: 4)
    threaded = run()
    monkeypatch.setattr(call, "usable_threads", lambda: 1)
    assert run() == threaded and len(set(threaded)) == 12


@pytest.mark.parametrize(("limit", "is_shared"), [("1", False), ("2", True)])
def test_groups_take_turns_in_python_unless_one_thread_is_asked_for(limit, is_shared, monkeypatch):
    monkeypatch.setenv("RAYON_NUM_THREADS", limit)
    real, inside, seen = call.draw_group, [], []

    def draw_group(*given):
        inside.append(1)
        time.sleep(0.001)  # It frees the GIL, and must not free the turn.
        seen.append((threading.get_ident(), len(inside)))
        inside.pop()
        return real(*given)

    monkeypatch.setattr(call, "draw_group", draw_group)
    data = {"k": np.arange(6000) % 20, "x": np.arange(6000) % 7, "y": np.arange(6000) % 11}
    assert ph.median_by(data, "k", 1, (0, 11), groups=range(20), seed=0)["found"].all()
    threads, at_once = map(set, zip(*seen, strict=True))
    assert at_once == {1} and (len(threads) > 1) == is_shared


def test_an_error_in_one_group_reaches_the_caller():
    drawn = []

    def draw(group):
        drawn.append(group)
        return 1 / (group - 3)

    with pytest.raises(ZeroDivisionError):
        call.map_groups(draw, dict.fromkeys(range(50), 1), 2, 2)
    assert len(drawn) == len(set(drawn))


def test_an_error_in_one_job_stops_another_at_its_next_result():
    def failing():
        ph.geometry.depth(np.zeros(3), np.eye(3))  # It waits for the pool, and so passes the turn.
        yield 1 / 0

    def long():
        for _ in range(500):
            with contextlib.suppress(KeyboardInterrupt):
                ph.geometry.depth(np.zeros(3), np.eye(3))
            yield time.sleep(0.01)

    unfinished = long()
    with pytest.raises(ZeroDivisionError):
        call.take_turns([failing(), unfinished], 2)
    assert inspect.getgeneratorstate(unfinished) != inspect.GEN_CLOSED


@pytest.mark.skipif(os.name != "posix", reason="needs SIGINT")
def test_ctrl_c_stops_every_thread():
    script = """if True:
        import signal, threading, privhull_rs as ph
        from privhull_rs._calls.groups import call
        signal.signal(signal.SIGINT, signal.default_int_handler)
        draw, drawn = call.draw_group, []
        def counted(*arguments):
            drawn.append(1)
            if len(drawn) == 20:
                print("busy", flush=True)
            return draw(*arguments)
        call.draw_group = counted
        try:
            data = {"k": [0], "x": [0], "y": [0]}
            ph.median_by(data, "k", 1, (0, 9), groups=range(100_000), method="adaptive")
        except KeyboardInterrupt:
            print(threading.active_count(), len(drawn) < 100_000)
    """
    with subprocess.Popen([sys.executable, "-c", script], stdout=subprocess.PIPE) as child:
        assert child.stdout.readline() == b"busy\n"
        child.send_signal(signal.SIGINT)
        assert child.stdout.read() == b"1 True\n"


def test_keys_that_cannot_be_read_are_missing():
    text = pa.array([b"a"] * 300 + [b"\xff"], pa.binary()).view(pa.string())
    tables = [
        (pa.table({"g": text, "x": [5] * 301}), "a"),
        (pd.DataFrame({"g": pd.arrays.ArrowStringArray(text), "x": 5}), "a"),
        ({"g": array.array("d", [1.0] * 300 + [np.nan]), "x": [5] * 301}, 1.0),
    ]
    for table, key in tables:
        found = ph.median_by(table, "g", 1, (0, 9), groups=[key], seed=0)
        assert np.asarray(found["x"]).tolist() == [5]


@pytest.mark.parametrize("risk", [None, 0.01])
def test_many_groups_of_complete_rows_get_no_warning_of_incomplete_ones(risk):
    data = {"k": np.arange(80_000) % 800, "x": np.ones(80_000), "y": np.ones(80_000)}
    terms = {"step": 1, "groups": range(800), "risk": risk, "seed": 0}
    assert ph.median_by(data, "k", 1, (0, 2), **terms)["found"].all()
