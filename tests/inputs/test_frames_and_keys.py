"""Each type that frames have, as a key and as a coordinate, against the frame's own grouping."""

import datetime as dt
from decimal import Decimal

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
from dateutil import tz

import privhull_rs as ph

ROWS = 60
X = np.repeat([3.0, 7.0], ROWS)
DAYS = pd.to_datetime(["2024-01-05", "2024-07-05"])
ZONES = [dt.timezone(dt.timedelta(hours=2), "CEST"), tz.gettz("Europe/Paris"), tz.tzoffset("", 60)]
OPTIONS = {"epsilon": 9, "bounds": (0, 9), "step": 1, "seed": 0, "pooled": False}

PANDAS_KEYS = {
    "cut": pd.cut([1, 15], [0, 10, 20, 30]),
    "cut floats": pd.cut([0.1, 1.5], [0, 0.3, np.inf], right=False),
    "cut dates": pd.cut(DAYS, pd.to_datetime(["2024-01-01", "2024-06-01", "2025-01-01"])),
    "labels": pd.cut([1, 15], [0, 10, 20], labels=["low", "high"]),
    "intervals": pd.interval_range(0, 2),
    "zoned intervals": pd.interval_range(DAYS.tz_localize("Asia/Tokyo")[0], periods=2),
    "months": DAYS.to_period("M"),
    "categorical quarters": pd.Categorical(DAYS.to_period("Q")),
    "categorical integers": pd.Categorical([0, 1]),
    "categorical truths": pd.Categorical([False, True]),
    "categorical dates": pd.Categorical(DAYS.tz_localize("Asia/Tokyo")),
    "boolean": pd.array([False, True], "boolean"),
    "dates": DAYS.date,
    "times": [dt.time(1), dt.time(2)],
    "durations": DAYS - DAYS[0],
    "decimals": [Decimal("1.10"), Decimal(2)],
    **{f"zone {k}": DAYS.tz_localize(zone) for k, zone in enumerate(ZONES)},
}


@pytest.mark.parametrize("name", PANDAS_KEYS)
def test_the_keys_of_pandas_group_as_groupby_does(name):
    frame = pd.DataFrame({"k": pd.Series(PANDAS_KEYS[name]).repeat(ROWS), "x": X})
    expected = frame.groupby("k", observed=True)["x"].median()
    for keys in ({"groups": expected.index}, {"groups": list(expected.index)}, {"delta": 1e-6}):
        found = ph.median_by(frame, "k", **OPTIONS, **keys)
        if name == "dates" and "delta" in keys:  # Among objects, a row's own type may not show.
            found["k"] = [moment.date() for moment in found["k"]]
        assert dict(zip(found["k"], found["x"], strict=True)) == expected.to_dict()


DECIMALS = [getattr(pa, f"decimal{bits}", None) for bits in (32, 64, 128, 256)]
ARROW_KEYS = [
    *(pa.array([Decimal("1.10"), Decimal(2)], make(5, 2)) for make in DECIMALS if make),
    pa.array(DAYS.date, pa.date64()),
    pa.array(DAYS.date, pa.date32()),
    pa.array([dt.time(1), dt.time(2)], pa.time32("s")),
    pa.array([1, 2]).dictionary_encode(),
    pa.array(["a", "b"]).dictionary_encode(),
    pa.array([0, 10**6], pa.timestamp("ms", "+02:00")),
]


@pytest.mark.parametrize("library", ["arrow", "polars", "pandas"])
@pytest.mark.parametrize("known", ARROW_KEYS, ids=lambda known: str(known.type))
def test_the_keys_of_arrow(library, known):
    table = pa.table({"k": known.take(np.repeat([0, 1], ROWS)), "x": X})
    if library == "polars" and "decimal" in str(known.type) and known.type.bit_width != 128:
        pytest.skip("Polars has one decimal type")
    if library == "polars" and pa.types.is_dictionary(known.type) and known[0].as_py() == 1:
        pytest.skip("the categories of Polars are text")
    convert = {"polars": pl.from_arrow, "pandas": lambda t: t.to_pandas(types_mapper=pd.ArrowDtype)}
    frame = convert[library](table) if library in convert else table
    keys = frame["k"].to_pylist() if library == "arrow" else list(frame["k"])
    for given in ({"groups": [keys[0], keys[-1]]}, {"delta": 1e-6}):
        found = ph.median_by(frame, "k", **OPTIONS, **given)
        found = pa.table(dict(found.items())) if library == "pandas" else found
        found = found.to_arrow() if library == "polars" else found
        assert found["x"].to_pylist() == [3, 7]
        spelled = found["k"].cast(getattr(known, "dictionary", known).type)
        assert spelled.to_pylist() == known.to_pylist()


@pytest.mark.parametrize(
    ("keys", "groups"),
    [
        (pd.Categorical([0, 1]), ["0", "1"]),
        (pd.Categorical(DAYS), ["2024-01-05"]),
        (PANDAS_KEYS["cut"], ["(0, 10]"]),
        (PANDAS_KEYS["cut"], [pd.Interval(0, 10, "left")]),
        (PANDAS_KEYS["cut"], [pd.Interval(0.5, 10.5)]),
        (PANDAS_KEYS["months"], [pd.Period("2024")]),
        (PANDAS_KEYS["times"], [pd.Period("2024")]),
        (pd.arrays.ArrowExtensionArray(ARROW_KEYS[0]), [1.105]),
        (pd.arrays.ArrowExtensionArray(ARROW_KEYS[0]), [1000]),
    ],
)
def test_a_key_that_the_type_cannot_hold_costs_nothing(keys, groups):
    budget = ph.Budget(9, neighbours="add_remove")
    with pytest.raises(ValueError, match="cannot hold"):
        ph.median_by(
            {"k": pd.Series(keys), "x": [1, 2]}, "k", **OPTIONS, groups=groups, budget=budget
        )
    assert budget.spent == ph.Budget(9).spent


def test_a_float_lists_the_decimal_that_it_prints_as():
    table = pa.table({"k": ARROW_KEYS[0].take([0] * ROWS), "x": X[:ROWS]})
    assert ph.median_by(table, "k", **OPTIONS, groups=[1.1])["x"].to_pylist() == [3]


@pytest.mark.parametrize(
    "column",
    [
        *(pa.array([Decimal("1.00")] * ROWS, make(5, 2)) for make in DECIMALS if make),
        pd.array([True] * ROWS + [None], "boolean"),
    ],
)
def test_coordinates(column):
    assert ph.median({"x": column}, 9, (0, 9), step=1, seed=0).point == [1]


@pytest.mark.parametrize("zone", ZONES)
def test_dates_in_any_zone(zone):
    days = DAYS.tz_localize(zone)
    frame = pd.DataFrame({"k": "a", "at": days[[1] * 200]})
    for bounds in (None, (days[0], days[1] + dt.timedelta(9))):
        options = OPTIONS | {"bounds": bounds}
        assert ph.median_by(frame, "k", **options, groups=["a"])["at"][0] == days[1]
        assert ph.median(frame["at"], 9, bounds, step=1, seed=0).to_dict()["at"] == days[1]


class Stream:
    def __init__(self, table):
        self.table = table

    def __arrow_c_stream__(self, requested_schema=None):
        return self.table.__arrow_c_stream__(requested_schema)


def relation(table):
    return pytest.importorskip("duckdb").from_arrow(table)


@pytest.mark.parametrize(
    "wrap", [Stream, relation, pa.Table.to_reader, lambda t: t.to_batches()[0]]
)
def test_any_arrow_stream(wrap):
    table = pa.table({"k": ["a"] * ROWS, "x": X[:ROWS]})
    assert ph.median(wrap(table.select(["x"])), 9, (0, 9), step=1, seed=0).to_dict() == {"x": 3}
    assert ph.median_by(wrap(table), "k", **OPTIONS, groups=["a"])["x"].to_pylist() == [3]


def test_a_query_that_fails_quotes_no_cell():
    query = relation(pa.table({"x": ["secret"]})).project("x::int as x")
    with pytest.raises(ValueError, match=r"^(?!.*secret).*query behind data failed"):
        ph.median(query, 1, (0, 9))
