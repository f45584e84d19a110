import datetime as dt
from decimal import Decimal
from fractions import Fraction

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
from numpy.testing import assert_array_equal

from privhull_rs._inputs.tables import read_table
from tests.support.grid import on_grid

NAN = np.nan
ROWS = np.array([[0, 1], [1, 1], [1, 0]], dtype=float)


def read_only(array):
    array = array.copy()
    array.flags.writeable = False
    return array


def unaligned(array):
    return np.frombuffer(b"\0" + array.tobytes(), offset=1).reshape(array.shape)


@pytest.mark.parametrize(
    "data",
    [
        *(ROWS.astype(t) for t in ["i8", "u1", "f4", "f2", "?", ">f8", ">i4", "g", "O"]),
        np.asfortranarray(ROWS),
        read_only(ROWS),
        unaligned(ROWS),
        ROWS[::-1].copy()[::-1],
        np.rec.fromarrays(ROWS.T, names="a,b", formats="u1,f8"),
        ROWS.tolist(),
        list(ROWS),
        {"a": ROWS[:, 0], "b": [1, True, Decimal(0)]},
        pd.DataFrame(ROWS),
        pd.DataFrame(ROWS).astype("Sparse[float]"),
        pl.DataFrame(ROWS),
        pa.table({"a": ROWS[:, 0], "b": ROWS[:, 1]}),
        pa.record_batch([ROWS[:, 0], ROWS[:, 1]], names=["a", "b"]),
    ],
)
def test_every_form_gives_the_same_rows(data):
    rows = on_grid(data, (-1, 1), 0.5)
    assert rows.flags.c_contiguous
    assert_array_equal(rows, ROWS * 2 + 2)


class Hostile(float):
    @property
    def __class__(self):
        raise RuntimeError


@pytest.mark.parametrize(
    "bad",
    [None, NAN, "x", "", "\ud800", b"1", 1j, pd.NA, pd.NaT, Decimal("sNaN"), dt.date.min, [1]],
)
def test_a_bad_cell_is_missing_and_changes_no_other(bad):
    cells = [bad, 2**60 + 1, "1152921504606846978"]
    for data in ([[c] for c in cells], pd.DataFrame({"a": pd.Series(cells, dtype=object)})):
        assert_array_equal(on_grid(data, (2**60, 2**60 + 5), 1).ravel(), [NAN, 1, 2])


def test_a_cell_whose_methods_raise_is_missing():
    assert_array_equal(on_grid([[Hostile(1)], [2]], (0, 5), 1).ravel(), [NAN, 2])


def test_odd_floats_raise_no_warning():
    signalling = np.array([0x7F800001], dtype=np.uint32).view(np.float32)
    assert np.isnan(on_grid(signalling, (0, 1), 1)).all()
    assert on_grid(np.array([np.finfo("g").max]), (0, 1), 1) == 1


def test_masked_cells_and_null_rows_are_missing():
    masked = np.ma.array([[1, 2], [3, 4]], mask=[[0, 1], [0, 0]])
    assert_array_equal(on_grid(masked, (0, 9), 1), [[1, NAN], [3, 4]])
    assert_array_equal(on_grid([None, (3, 4)], (0, 9), 1), [[NAN, NAN], [3, 4]])


def test_an_empty_list_takes_its_columns_from_the_bounds():
    assert on_grid([], [(0, 1)] * 3).shape == (0, 3)
    assert on_grid([None], [(0, 1)] * 2).shape == (1, 2)
    assert on_grid(np.empty((0, 2)), (0, 1)).shape == (0, 2)


def frames(values, arrow_type):
    table = pa.table({"a": pa.array(values, arrow_type)})
    return [table, table["a"], pl.from_arrow(table), table.to_pandas(types_mapper=pd.ArrowDtype)]


DAY, HOUR = dt.timedelta(days=1), dt.timedelta(hours=1)
START = dt.datetime(2020, 1, 1)
DATES = (START.date(), START + 9 * DAY)
BIG = 2**60


@pytest.mark.parametrize(
    ("value", "arrow_type", "bounds", "step"),
    [
        (BIG + 3, pa.int64(), (BIG, BIG + 9), 1),
        (2**63 + 3, pa.uint64(), (2**63, 2**63 + 9), 1),
        (True, pa.bool_(), (-2, 5), 1),
        (3.0, pa.float32(), (0, 9), 1),
        (np.float16(3), pa.float16(), (0, 9), 1),
        (Decimal("2.50000000000000000001"), pa.decimal128(30, 20), (0, 9), 1),
        (dt.date(2020, 1, 4), pa.date32(), DATES, DAY),
        (dt.date(2020, 1, 4), pa.date64(), DATES, DAY),
        (START + 3 * DAY, pa.timestamp("s"), DATES, DAY),
        (START + 3 * HOUR, pa.timestamp("ns", "Asia/Tokyo"), DATES, HOUR),
        (3 * HOUR, pa.duration("ms"), (0 * DAY, DAY), 3600),
        (dt.time(3), pa.time32("s"), (dt.time(0), dt.time(23)), HOUR),
        (dt.time(3), pa.time64("us"), (dt.time(0), dt.time(23)), HOUR),
    ],
)
def test_typed_columns_read_alike_with_and_without_nulls(value, arrow_type, bounds, step):
    for values, expected in [([value], [3]), ([None, value], [NAN, 3]), ([None], [NAN]), ([], [])]:
        for data in [*frames(values, arrow_type), values]:
            assert_array_equal(on_grid(data, bounds, step).ravel(), expected)


def test_pandas_own_types():
    frame = pd.DataFrame(
        {
            "i": pd.array([None, BIG + 3], dtype="Int64"),
            "f": pd.array([None, 3], dtype="Float32"),
            "b": pd.array([None, True], dtype="boolean"),
            "t": pd.to_datetime([None, "2020-01-01 12:00"]).tz_localize("Asia/Tokyo"),
            "o": pd.Series([pd.NaT, pd.Timestamp(START) + pd.Timedelta(3)], dtype=object),
        }
    )
    bounds = [(BIG, BIG + 9), (0, 9), (-2, 5), DATES, DATES]
    rows = on_grid(frame, bounds, [1, 1, 1, HOUR, Fraction(1, 10**9)])
    assert_array_equal(rows, [[NAN] * 5, [3] * 5])
    assert read_table(frame).names == tuple("ifbto")


@pytest.mark.parametrize("arrow_type", [pa.timestamp("ms"), pa.timestamp("us", "Asia/Tokyo")])
def test_dates_past_the_calendar_clamp(arrow_type):
    for data in frames([2**62, -(2**62)], arrow_type):
        assert_array_equal(on_grid(data, DATES, DAY).ravel(), [9, 0])


def test_times_of_day_keep_their_nanoseconds():
    for data in frames([3], pa.time64("ns")):
        assert on_grid(data, (dt.time(0), dt.time(1)), Fraction(1, 10**9)) == 3


def test_a_column_of_the_null_type_is_missing():
    for data in frames([None], pa.null()):
        assert_array_equal(on_grid(data, (0, 1)), [[NAN]])


@pytest.mark.skipif(not hasattr(pl, "Int128"), reason="this Polars has no such type")
def test_polars_wide_integers_and_objects():
    wide = pl.Series([None, 2**100 + 3], dtype=pl.Int128)
    for data in (wide, pl.Series(["x", Fraction(2**100 + 3)], dtype=pl.Object)):
        assert_array_equal(on_grid(data, (2**100, 2**100 + 9), 1).ravel(), [NAN, 3])


def test_a_frame_is_not_taken_for_bounds():
    with pytest.raises(TypeError, match="not DataFrame"):
        on_grid(ROWS, pd.DataFrame([[-9, 9], [-9, 9]]))


def test_numpy_months_are_dates():
    months = np.array(["2020-01", "NaT", "2021-01"], dtype="datetime64[M]")
    assert_array_equal(on_grid(months, DATES, DAY).ravel(), [0, NAN, 9])


@pytest.mark.parametrize(
    ("data", "error", "message"),
    [
        (np.array(["1"]), TypeError, "column 0 has type"),
        (np.array([1j]), TypeError, "complex"),
        (pl.DataFrame({"a": [1], "s": ["x"]}), TypeError, "column 's' has type String"),
        (pd.DataFrame({"c": pd.Categorical([1])}), TypeError, "column 'c'"),
        (pd.Series(pd.period_range("2020", periods=1)), TypeError, "type period"),
        (pl.LazyFrame({"a": [1]}), TypeError, "collect"),
        (np.array(["2020"], dtype="datetime64[D]"), TypeError, "bounds must be a date"),
        ("file.csv", TypeError, "not str"),
        ([{"a": 1}], TypeError, "list of dicts"),
        (np.zeros((2, 2, 2)), ValueError, "3 dimensions"),
        (np.zeros((2, 0)), ValueError, "no columns"),
        (np.float64(1), ValueError, "0 dimensions"),
        ([[1, 2], [3]], ValueError, "same number of cells"),
        ([[1, 2], 3], ValueError, "same number of cells"),
        ({"a": [1], "b": [1, 2]}, ValueError, "same length"),
        (pd.DataFrame([[1, 2]], columns=["a", "a"]), ValueError, "unique"),
    ],
)
def test_bad_types_and_shapes_name_the_cause(data, error, message):
    with pytest.raises(error, match=message):
        on_grid(data, (0, 1))
