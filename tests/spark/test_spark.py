"""`privhull_rs.spark` on real Spark. One local session serves the whole file."""

import datetime as dt
import itertools
import math
import sys
from collections import Counter
from decimal import Decimal
from fractions import Fraction

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

pytest.importorskip("pyspark")

from pyspark import TaskContext
from pyspark.logger import PySparkLogger

import privhull_rs as ph
from audit.catalogue import CASES
from privhull_rs import geometry, spark
from privhull_rs._calls.groups.call import draw_group
from privhull_rs._domain import policy
from privhull_rs._domain.rows import Rows
from privhull_rs._inputs.tables import read_table
from privhull_rs._methods import auto, depth_bound, groups, medians
from privhull_rs.spark import _buckets, _groups, _jobs, _packing, _parquet, _rows
from tests.support.meter import Meter, spying
from tests.support.quick_audit import audit_quickly

BOUNDS = (-1000, 1000)

# PySpark 4.0 leaves the socket of each result to the garbage collector.
pytestmark = pytest.mark.filterwarnings("ignore:unclosed <socket:ResourceWarning")


@pytest.fixture(scope="module")
def session(own_session):
    quick_start = {"spark.driver.extraJavaOptions": "-XX:TieredStopAtLevel=1"}
    with own_session({"spark.master": "local[2,4]", **quick_start}) as started:
        yield started


@pytest.fixture(scope="module")
def visits():
    """1,200 people with six rows each, over three shops."""
    rng = np.random.default_rng(0)
    shop = rng.integers(3, size=7200)
    x, y = (rng.normal(size=(7200, 2)) + 10 * shop[:, None]).round(2).T
    who = np.arange(7200) // 6
    return pa.table({"shop": np.array(["a", "b", "c"])[shop], "who": who, "x": x, "y": y})


def to_spark(session, table):
    with _jobs.arrow_only():
        return session.createDataFrame(table)


def by_person(frame, **options):
    limits = {"privacy_unit": "who", "rows_per_unit": 2, "groups_per_unit": 2}
    return spark.median_by(frame, "shop", 2, BOUNDS, delta=1e-6, **limits, **options)


def assert_rate(hits, chance):
    """Fails by chance about once in 10**5."""
    assert abs(np.mean(hits) - chance) < 4.5 * math.sqrt(chance * (1 - chance) / len(hits))


def test_the_session_is_local_quiet_and_runs_this_python(session):
    context = session.sparkContext
    assert context.getConf().get("spark.driver.bindAddress") == "127.0.0.1"
    assert context.uiWebUrl is None
    assert context.pythonExec == sys.executable
    assert spark.local_session() is session


def test_a_missing_java_is_named(monkeypatch, tmp_path):
    monkeypatch.setenv("JAVA_HOME", str(tmp_path))
    with pytest.raises(RuntimeError, match="Java 17"):
        spark.local_session()


def test_public_groups_get_deep_points_in_their_order(session, visits):
    table, budget = visits.drop_columns("who"), ph.Budget(1, neighbours="add_remove")
    options = {"groups": ["c", "nowhere", "a"], "depth_confidence": 0.99, "seed": 1}
    result = spark.median_by(to_spark(session, table), "shop", 1, BOUNDS, budget=budget, **options)
    assert result.columns == ph.median_by(table, "shop", 1, BOUNDS, **options).column_names
    c, nowhere, a = result.collect()
    assert tuple(nowhere) == ("nowhere", None, None, False, 0, 0)
    for row, shop in ((c, "c"), (a, "a")):
        own = table.filter(np.array(table["shop"]) == shop).drop_columns("shop")
        assert row.shop == shop
        assert geometry.depth([row.x, row.y], own) >= row.min_depth > 0.4 * len(own)
    with pytest.raises(ph.BudgetError):
        spark.median(session.range(9), 1, BOUNDS, neighbours="add_remove", budget=budget)


def test_large_text_types_change_nothing(session, visits):
    setting, frame = "spark.sql.execution.arrow.useLargeVarTypes", to_spark(session, visits)
    session.conf.set(setting, "true")
    budget = ph.Budget(2, 1e-6, neighbours="add_remove")
    try:
        found = by_person(frame, seed=0, budget=budget).collect()
    except RuntimeError as error:
        assert session.version < "4.1" and setting in str(error) and budget.spent == (0, 0)
        return
    finally:
        session.conf.unset(setting)
    assert [(row.shop, round(row.x, -1)) for row in found] == [("a", 0), ("b", 10), ("c", 20)]


def test_actions_on_the_result_neither_draw_nor_read_again(session, visits, tmp_path):
    folder = tmp_path / "visits"
    to_spark(session, visits).write.parquet(str(folder))
    result = by_person(session.read.parquet(str(folder)))
    first = result.collect()
    folder.rename(tmp_path / "gone")
    assert [row.shop for row in first if row.found] == ["a", "b", "c"]
    assert sorted(result.repartition(3).collect()) == first
    assert by_person(session.read.parquet(str(tmp_path / "gone"))).collect() != first


def test_retried_tasks_repeat_their_draws_whatever_the_order(
    session, visits, tmp_path, monkeypatch
):
    expected = by_person(to_spark(session, visits), seed=2).collect()
    jobs = itertools.count()

    def failing_once(packed, step, schema):
        job = next(jobs)

        def attempt(bucket, table):
            number = TaskContext.get().attemptNumber()
            shuffled = table.take(np.random.default_rng().permutation(len(table)))
            result = step(bucket, shuffled)
            (tmp_path / f"{job}-{bucket}.{number}").write_text(repr(result.to_pylist()))
            if number == 0:
                raise OSError("the task is lost after its draw")
            return result

        return _packing.apply_in_buckets(packed, attempt, schema)

    monkeypatch.setattr(_buckets, "apply_in_buckets", failing_once)
    monkeypatch.setattr(_groups, "apply_in_buckets", failing_once)
    reordered = to_spark(session, visits[::-1]).repartition(5)
    assert by_person(reordered, seed=2).collect() == expected
    lost = list(tmp_path.glob("*.0"))
    # People are bounded for the groups and for the pool; keys are chosen; points are drawn.
    assert len({path.name.split("-")[0] for path in lost}) == 4
    assert all(path.read_text() == path.with_suffix(".1").read_text() for path in lost)


def test_a_bucket_has_one_order_whatever_its_ties():
    rng = np.random.default_rng(0)
    # Integers this large have equal hashes, and text has none.
    cells = {"k": ["a", "b"], "who": [2**62, 2**62 + 1], "x": [0.0, -0.0, 1.0, np.inf]}
    table = pa.table({name: rng.choice(own, 300) for name, own in cells.items()})
    table = table.append_column("y", pa.array(np.maximum(np.arange(300), 200), "timestamp[us]"))
    orders = [_packing.in_order(table.take(rng.permutation(300))).to_pylist() for _ in range(3)]
    assert len(set(map(repr, orders))) == 1
    assert Counter(map(repr, orders[0])) == Counter(map(repr, table.to_pylist()))


def test_packing_keeps_every_row_in_its_bucket(monkeypatch):
    monkeypatch.setattr(_packing, "_GATHERED", 1000)
    table = pa.table({"k": list(map(str, range(999))), "bucket": np.arange(999) ** 2 % 300})
    batches = [table.to_batches()[0][:0], *table.to_batches(40)]
    packed = pa.Table.from_batches(_packing._blocks(pa.binary(), iter(batches)))
    for bucket in set(table["bucket"].to_pylist()):
        rows = _packing._unpack(packed.filter(np.array(packed["bucket"]) == bucket)["rows"])
        own = [k for k in range(999) if k**2 % 300 == bucket]
        assert sorted(map(int, rows["k"].to_pylist())) == own


@pytest.mark.parametrize("keys", [{"groups": range(20)}, {"delta": 1e-9}])
def test_the_pool_counts_and_samples_the_released_groups_alone(session, monkeypatch, keys):
    seen, pool = [], groups.pool

    def spy(rows, domain, privacy):
        samples = (rows.sample(rate, privacy) for rate in (Fraction(1), Fraction(1, 4)))
        seen.extend([sum(rows.sizes()), *samples])
        return pool(rows, domain, privacy)

    monkeypatch.setattr(groups, "pool", spy)
    # The last 500 rows have a key each.
    frame = session.range(4500).selectExpr("if(id < 4000, id % 20, id) as k", "id as x")
    assert spark.median_by(frame, "k", 2, (0, 5000), seed=0, **keys).count() == 20
    count, whole, quarter = seen
    assert count == 4000 and sorted(whole.columns[0].cells) == list(range(4000))
    assert_rate(np.isin(range(4000), quarter.columns[0].cells), 1 / 4)
    assert session._jsparkSession.sharedState().cacheManager().isEmpty()


ALONE = {"bounds": (0, 1), "step": 1, "risk": 0.01, "pooled": False}


def chance_of_the_point(rows, epsilon):
    """For equal rows on the grid {0, 1}², where refusing weighs 99. The point's prior is a quarter
    of the single points' 1/8, and of the meshes' 1/12 each, 1/4, 1/49 and next to nothing."""
    prior, rate = 1 / 32 + (1 / 4 + 1 / 49) / 12, 0.95 * epsilon
    weight = math.exp(rate * (rows - math.ceil(math.log(4e9 / 99) / rate))) * prior
    return weight / (weight + 100 - prior)


def test_each_group_has_the_law_of_its_epsilon(session):
    frame = session.range(1000 * 27).selectExpr("id div 27 as k", "1 as x", "1 as y")
    result = spark.median_by(frame, "k", 1, groups=range(1100), seed=3, **ALONE)
    rows = result.collect()
    assert_rate([row.x == row.y == 1 for row in rows[:1000]], chance_of_the_point(27, 1))
    assert len(rows) == 1100 and not any(row.found for row in rows[1000:])


def test_a_listed_group_with_no_rows_gets_a_draw_too(session, monkeypatch):
    # The driver draws these, so this reaches them.
    monkeypatch.setattr(policy, "EMPTY_ODDS", 1)
    frame = session.range(0).selectExpr("id as k", "1 as x", "1 as y")
    result = spark.median_by(frame, "k", 1, groups=range(300), seed=3, **ALONE | {"risk": 0.5})
    assert 0.3 < np.mean([row.found for row in result.collect()]) < 0.55


def test_people_are_bounded_and_keys_are_chosen_with_their_noise(session):
    # Each group has 15 people with three rows each, and each person is in two groups.
    frame = session.range(1000 * 45).selectExpr(
        "id div 45 as k", "id div 90 * 15 + id % 15 as who", "1 as x", "1 as y"
    )
    limits = {"privacy_unit": "who", "rows_per_unit": 2, "groups_per_unit": 2}
    rows = spark.median_by(frame, "k", 4.6, delta=6e-4, seed=4, **ALONE, **limits).collect()
    rate = 4.6 / 2 / 4
    margin = math.ceil(math.log(1 / (3e-4 * (2 - rate))) / rate) - 1
    kept = math.exp(-rate * (1 + margin - 15 + 1)) / (1 + math.exp(-rate))
    assert_rate(np.isin(range(1000), [row.k for row in rows]), kept)
    assert_rate([row.x == row.y == 1 for row in rows], chance_of_the_point(30, 4.6 / 2 * 0.75 / 2))


def test_a_point_needs_no_bounds_and_its_grid_is_paid_for(session, monkeypatch):
    costs, draw = [], auto.draw_by_depth
    monkeypatch.setattr(
        auto, "draw_by_depth", lambda *a, **k: costs.append(a[2].cost.epsilon) or draw(*a, **k)
    )
    cells = "3e-9 + sin(id) * 1e-10 as x", "timestamp_seconds(1700000000 + id % 601) as at"
    release = spark.median(session.range(5000).selectExpr(*cells), 1, seed=0)
    assert release.point - [3e-9, 1.7e9] == pytest.approx([0, 300], abs=60)
    assert release.point[0] == pytest.approx(3e-9, rel=0.01, abs=0)
    # A replaced row is two.
    spent = dict(release.spending)
    assert costs == [pytest.approx(spent["point"] / 2)] and 0.6 < spent["point"] < 0.95
    assert sum(spent.values()) == pytest.approx(1)


def test_pooling_and_guesses_reach_the_workers(session):
    # Each person has two rows in one group. Group 0 is small and far away, and group 1 is large.
    frame = session.range(60 * 80 + 600).selectExpr(
        "if(id < 4800, id div 80, 1) as k", "id div 2 as who", "9 + sin(id) as x"
    )
    frame = frame.selectExpr(
        "k", "who", "x * (case k when 0 then 300 when 1 then 1e20 else 1 end) x"
    )
    options = {"groups": range(60), "privacy_unit": "who", "near_by": {0: (2400, 3000)}, "seed": 0}
    rows = spark.median_by(frame, "k", 1.5, method="directions", **options).collect()
    assert [rows[0].x / 300, rows[1].x / 1e20] == pytest.approx([9, 9], abs=1)
    assert np.mean([row.found and abs(row.x - 9) < 1 for row in rows]) > 0.9


def test_one_person_cannot_show_a_key_or_fill_many_groups(session):
    # 400 people are in all of four groups, and one more has a large group to themselves.
    frame = session.range(2600).selectExpr(
        "if(id < 1600, id % 4, 9) as k", "least(id div 4, 400) as who", "1 as x"
    )
    options = {"privacy_unit": "who", "delta": 1e-6, "depth_confidence": 0.9, "seed": 5}
    rows = spark.median_by(frame, "k", 200, (0, 1), step=1, **options).collect()
    assert [row.k for row in rows] == [0, 1, 2, 3]
    assert sum(row.min_depth for row in rows) == 400


ODD_ROWS = """
    (null, 1d, 1.5, 5d, 2.5), ('a', double('nan'), 1.5, 5d, 2.5), ('a', 0d, null, 5d, 2.5),
    (cast(x'ff' as string), 0d, 1.5, 5d, 2.5), ('a', 0d, 1.5, double('nan'), null),
    ('a', 0d, 1.5, double('inf'), 99999999999999999999999999999999999.99),
    ('A', double('-inf'), 0.000000001, -1e308d, -0.01)
"""


@pytest.mark.parametrize("ansi", ["true", "false"])
def test_odd_values_neither_raise_nor_split_a_group(session, ansi):
    session.conf.set("spark.sql.ansi.enabled", ansi)
    try:
        plain = session.range(60).selectExpr(
            "'a'", "if(id % 2 = 0, 0d, -0d)", "1.5", "5d", "cast(2.5 as decimal(37, 2))"
        )
        frame = plain.union(session.sql(f"values {ODD_ROWS}")).toDF("a.b", "f`", "d", "x", "y")
        keys = {"delta": 1e-9} if ansi == "true" else {"groups": [("a", -0.0, 1.5)]}
        result = spark.median_by(frame, ["a.b", "f`", "d"], 9, BOUNDS, seed=6, **keys)
        assert repr([tuple(row) for row in result.collect()]) == repr(
            [("a", 0.0, Decimal("1.500000000"), 5.0, 2.5, True)]
        )
    finally:
        session.conf.unset("spark.sql.ansi.enabled")


def test_dates_and_durations_keep_their_types_even_at_their_limits(session):
    extreme = "if(id < 3, element_at(array({}, {}, {}), try_cast(id as int) + 1), {})".format
    micros = f"timestamp_micros({extreme(-(2**63), 2**63 - 1, -(2**63) + 1, 86_400_000_000)})"
    days = f"date_from_unix_date({extreme(-(2**31), 2**31 - 1, 0, 2)})"
    span = "interval 90 seconds"
    frame = session.range(80).selectExpr(
        *(
            f"{cell} as {name}"
            for cell, name in zip([micros, days, span] * 2, "abcxyz", strict=True)
        )
    )
    year = (dt.datetime(1970, 1, 1), dt.datetime(1971, 1, 1))
    bounds = [year, year, (dt.timedelta(0), dt.timedelta(hours=1))]
    session.conf.set("spark.sql.session.timeZone", "UTC+05:30")
    try:
        result = spark.median_by(frame, ["a", "b", "c"], 9, bounds, step=1, delta=1e-9, seed=7)
        cells = result.selectExpr(
            "unix_seconds(a)", "b", "c", "unix_seconds(x)", "y", "z"
        ).collect()
    finally:
        session.conf.unset("spark.sql.session.timeZone")
    day, length = dt.datetime(1970, 1, 3), dt.timedelta(seconds=90)
    assert [tuple(row) for row in cells] == [(86_400, day.date(), length, 86_400, day, length)]


@pytest.mark.parametrize("people", [{}, {"privacy_unit": "who"}])
def test_times_pass_through_buckets_whatever_the_sessions_zone(session, people):
    columns = ["id % 2 as k", "timestamp_seconds(86400) as t", *(["id as who"] if people else [])]
    year = (dt.datetime(1970, 1, 1), dt.datetime(1971, 1, 1))
    session.conf.set("spark.sql.session.timeZone", "Europe/Paris")
    try:
        frame = session.range(160).selectExpr(*columns)
        result = spark.median_by(frame, "k", 9, year, step=1, groups=[0, 1], seed=7, **people)
        assert [row[0] for row in result.selectExpr("unix_seconds(t)").collect()] == [86_400] * 2
    finally:
        session.conf.unset("spark.sql.session.timeZone")


def test_public_keys_of_every_type_find_their_rows(session):
    moment = dt.datetime(2020, 1, 2, 3, 4, 5, 6)
    keys = {
        "true": True,
        "-3y": -3,
        "9223372036854775807": 2**63 - 1,
        "0.5f": 0.5,
        "x'ff00'": b"\xff\x00",
        "'é'": "é",
        "cast(0.0000001 as decimal(38, 9))": Decimal("1e-7"),
        f"{10**37 + 1}": 10**37 + 1,
        "date'1500-01-02'": dt.date(1500, 1, 2),
        f"timestamp_ntz'{moment}'": moment,
        "interval 2 days": dt.timedelta(2),
    }
    names = [f"k{j}" for j in range(len(keys))]
    frame = session.range(60).selectExpr(*keys, "true").toDF(*names, "x")
    group = tuple(keys.values())
    result = spark.median_by(frame, names, 9, (0, 1), groups=[group], seed=12)
    assert result.dtypes[:-2] == frame.dtypes[:-1]
    assert [tuple(row) for row in result.collect()] == [(*group, 1, True)]


def test_workers_without_the_package_cost_nothing(session, monkeypatch):
    monkeypatch.setattr(_jobs, "_checked", set())
    monkeypatch.setattr(session.sparkContext, "pythonExec", "no-such-python")
    budget = ph.Budget(1)
    with pytest.raises(RuntimeError, match="PYSPARK_PYTHON"):
        spark.median(session.range(9), 1, BOUNDS, budget=budget)
    budget.check(1)


def test_a_frame_with_no_rows_is_refused_like_any_small_one(session):
    empty = session.range(0).selectExpr("string(id) as k", "id as x")
    with pytest.warns(ph.RefusalWarning):
        result = spark.median_by(empty, "k", 1, BOUNDS, delta=1e-6)
    assert result.dtypes == [("k", "string"), ("x", "double"), ("found", "boolean")]
    assert result.collect() == []
    with pytest.warns(ph.RefusalWarning):
        assert not spark.median(empty.drop("k"), 1, BOUNDS, seed=8)


def test_a_cast_that_could_raise_is_refused_and_try_cast_is_not(session):
    text = session.range(99).selectExpr("if(id = 0, 'n/a', '7') as x")
    with pytest.raises(ValueError, match="try_cast"):
        spark.median(text.where("x > 0").selectExpr("1 as x").distinct(), 9, BOUNDS)
    for hidden in ("cast(array(x) as array<double>)[0]", f"greatest({'0d, ' * 40}double(x))"):
        with pytest.raises(ValueError, match="try_cast"):
            spark.median(text.selectExpr(f"{hidden} as x"), 9, BOUNDS)
    safe = text.selectExpr("try_cast(x as int) + double('0.5') as x")
    assert spark.median(safe, 9, BOUNDS, seed=11).point == [7.5]


def test_a_failed_job_quotes_no_row(session, capfd, caplog, monkeypatch):
    monkeypatch.setattr(
        PySparkLogger.getLogger("SQLQueryContextLogger"), "handlers", [caplog.handler]
    )
    frame = session.range(5).selectExpr("element_at(array(1), try_cast(id as int) + 77700) as x")
    budget = ph.Budget(1)
    with pytest.raises(RuntimeError, match="the budget is spent") as caught:
        spark.median(frame, 1, BOUNDS, budget=budget)
    assert "7770" not in f"{caught.value} {capfd.readouterr()} {caplog.text}"
    assert caught.value.__context__ is None
    with pytest.raises(ph.BudgetError):
        budget.check(1)


@pytest.mark.parametrize(
    ("columns", "options", "message"),
    [
        (["id k", "string(id) x"], {}, "try_cast"),
        (["array(id) k", "id x"], {}, "keys must be text"),
        (["collate(string(id), 'UTF8_LCASE') k", "id x"], {}, "collation"),
        (["id k", "id x", "id x"], {}, "different names"),
        (["id K", "id x"], {}, "not the name of a column"),
        (["id k", "double(string(id)) + 1 x"], {}, "casts string to double"),
        (["int(id) k", "id x"], {}, "casts bigint to int"),
        (["id k", "(select max(int(id)) from range(2)) x"], {}, "casts bigint to int"),
        (["id k"], {}, "column of coordinates"),
        (["id k", "id found"], {}, "its own column"),
        (["id k", "id x"], {"groups": None}, "keys that occur in the data are private"),
        (["id k", "id x"], {"groups": ["1"]}, "cannot hold"),
        (["1.5 k", "id x"], {"groups": [0.25]}, "cannot hold"),
        (["1.5 k", "id x"], {"groups": [Decimal("0.01")]}, "cannot hold"),
        (["1.5 k", "id x"], {"groups": [10]}, "cannot hold"),
        (["1.5 k", "id x"], {"groups": [math.inf]}, "cannot hold"),
        (["1.5 k", "id x"], {"groups": [0.1, Decimal("0.1")]}, "twice"),
        (["id k", "id x"], {"privacy_unit": "k"}, "must all differ"),
    ],
)
def test_bad_arguments_spend_nothing(session, columns, options, message):
    budget = ph.Budget(1, neighbours="add_remove")
    frame = session.range(3).selectExpr(*columns)
    with pytest.raises((TypeError, ValueError), match=message):
        spark.median_by(frame, "k", 1, BOUNDS, budget=budget, **{"groups": [1], **options})
    budget.check(1)


@pytest.fixture
def draws(monkeypatch):
    """The allowance and the cells of each draw on one column, on the driver."""
    seen, draw = [], medians.draw

    def spy(columns, priors, privacy):
        seen.append((privacy.allowance, columns[0]))
        return draw(columns, priors, privacy)

    monkeypatch.setattr(medians, "draw", spy)
    return seen


@pytest.mark.parametrize(
    ("options", "changed", "rows"),
    [
        ({"neighbours": "add_remove"}, 1, 200_000),
        ({"neighbours": "replace"}, 2, 200_000),
        ({"privacy_unit": "who", "rows_per_unit": 3}, 6, 60_000),
    ],
)
def test_the_sample_that_arrives_pays_for_the_draw(session, draws, options, changed, rows):
    frame = session.range(200_000, numPartitions=2).selectExpr("id as x", "id div 10 as who")
    frame = frame if "privacy_unit" in options else frame.drop("who")
    release = spark.interior_point(
        frame, 1, (0, 10**6), step=1, sample_rows=10_000, seed=9, **options
    )
    [(allowance, sample)] = draws
    assert allowance.neighbours.value == "add_remove" and len(np.unique(sample)) == len(sample)
    assert abs(len(sample) - 10_000) < 450
    loss = math.log1p(len(sample) / rows * math.expm1(allowance.cost.epsilon))
    assert loss == pytest.approx(0.95 / changed, rel=0.04)
    # The two partitions' coins are independent, so few rows share a position.
    assert len(np.unique(sample % 100_000)) > 0.9 * len(sample)
    assert (release.epsilon, release.delta, release.rows_used) == (1, 0, 10_000)
    assert release.point[0] == pytest.approx(100_000, abs=5000)


def test_a_retried_sample_is_drawn_from_once(session, draws, tmp_path):
    def even_on_retry(batches):
        task = TaskContext.get()
        (tmp_path / f"{task.stageId()}.{task.attemptNumber()}").touch()
        for batch in batches:
            yield batch[::2] if task.attemptNumber() else batch
        if task.attemptNumber() == 0:
            raise OSError("the task is lost after its last row")

    frame = _jobs.map_batches(session.range(40_000, numPartitions=1), even_on_retry)
    assert spark.median(frame, 1, (0, 10**6), step=1, sample_rows=4000).found
    [(_, sample)] = draws
    assert len(list(tmp_path.glob("*.1"))) == 2
    assert not (sample % 2).any() and abs(len(sample) - 4000) < 400


def test_the_rounds_add_up_every_row_on_the_workers(session, monkeypatch, tmp_path):
    rows = np.random.default_rng(0).normal(size=(40_000, 8)).round(3)
    for name, part in (("a", rows[:15_000]), ("b", rows[15_000:])):
        pq.write_table(pa.table(list(part.T), names=list("abcdefgh")), tmp_path / name)
    frame = session.read.parquet(str(tmp_path))
    passes, add = [], _rows.WorkerRows.total
    monkeypatch.setattr(
        _rows.WorkerRows, "total", lambda s, *a: passes.append((a, add(s, *a))) or passes[-1][1]
    )
    options = {"sample_rows": 4000, "depth_confidence": 0.99, "delta": 1e-6, "seed": 0}
    release = spark.interior_point(frame, 8, BOUNDS, step=0.001, **options)
    assert (release.method, release.rows_used, release.delta) == ("isotropic", None, 1e-6)
    assert np.abs(release.point).max() < 0.03 and release.min_depth > 1500
    in_memory = Rows(read_table(rows), None)
    assert passes and all(sums == in_memory.total(*asked) for asked, sums in passes)
    assert session._jsparkSession.sharedState().cacheManager().isEmpty()


def test_a_depth_bound_is_about_the_whole_frame_and_takes_its_own_sample(
    session, draws, monkeypatch
):
    seen, below = [], depth_bound.depths
    monkeypatch.setattr(depth_bound, "depths", lambda *a: seen.append(a) or below(*a))
    frame, budget = session.range(200_000, numPartitions=2), ph.Budget(1, 1e-6)
    options = {"sample_rows": 10_000, "depth_confidence": 0.99, "delta": 1e-6, "budget": budget}
    release = spark.median(frame, 1, (0, 10**6), step=1, seed=11, **options)
    [(_, first)], [(_, second, *_)] = draws, seen
    assert len(np.intersect1d(first, second)) < 0.07 * len(second)
    depth = min(math.floor(release.exact[0]) + 1, 200_000 - math.ceil(release.exact[0]))
    assert 0.85 * depth < release.min_depth <= depth and release.min_share <= depth / 200_000
    assert (release.depth_confidence, release.delta, budget.remaining) == (0.99, 0, (0, 0))


@pytest.mark.parametrize("zone", [None, "UTC"])
def test_a_stored_time_that_spark_cannot_hold_is_clamped(session, tmp_path, zone):
    day = 86_400_000
    times = pa.array([day + 1] * 300 + [2**62, -(2**63), None], pa.timestamp("ms", zone))
    (tmp_path / "a b" / "part=1").mkdir(parents=True)
    for name in ("one", "two"):
        table = pa.table({"t.1": times, "n": range(303)})
        pq.write_table(table, tmp_path / "a b" / "part=1" / name)
    stored = session.read.parquet(str(tmp_path / "a b"))
    joined = stored.where("part = 1 and n >= 0").join(session.range(303).toDF("n"), "n")
    frame = joined.selectExpr("`t.1` as t")
    ticks = _parquet.clamp_times(frame).toArrow()["t"].cast("int64").to_pylist()
    assert Counter(ticks) == {(day + 1) * 1000: 600, 9 * 10**18: 2, -9 * 10**18: 2, None: 2}
    bounds = (dt.date(1970, 1, 1), dt.date(1971, 1, 1))
    assert spark.median(frame, 1, bounds, step=1, seed=0).point == [86_400]


def test_files_whose_times_differ_in_unit_are_read_rightly_with_a_warning(session, tmp_path):
    for unit in ("ms", "us"):
        times = pa.array([dt.datetime(2020, 1, 1)], pa.timestamp(unit))
        pq.write_table(pa.table({"t": times}), tmp_path / unit)
    with pytest.warns(UserWarning, match="in microseconds"):
        frame = _parquet.clamp_times(
            session.read.parquet(str(tmp_path / "ms"), str(tmp_path / "us"))
        )
    assert [row.t for row in frame.collect()] == [dt.datetime(2020, 1, 1)] * 2


@pytest.mark.parametrize("cost", [{"epsilon": 8}, {"rho": 8}])
def test_a_sampled_point_spends_what_it_claims(session, visits, cost):
    options = {"neighbours": "replace", "confidence": 0.9, "seed": 0, **cost}
    frame = to_spark(session, visits.select(["x"]))
    meter = Meter(options, hidden=True)
    with meter.watching(), spying("spark._rows.WorkerRows.sample", meter.sample_at(1)):
        release = spark.median(frame, sample_rows=500, **options)
    meter.check(release.spending)
    assert meter.reached["on_sample"] and meter.total() == pytest.approx(8)


def test_groups_spend_what_they_claim(session, visits):
    """The meter cannot see the workers, so what the driver sends them is run here again."""
    options = {"epsilon": 8, "delta": 1e-6, "seed": 0}
    options |= {"privacy_unit": "who", "rows_per_unit": 2, "groups_per_unit": 2}
    steps = []
    with Meter(options).watching() as meter:
        with spying("spark._groups._collect", lambda f, *a: steps.append(a[1]) or f(*a)):
            result = spark.median_by(to_spark(session, visits.drop("y")), "shop", **options)
        assert result.count() == 3
        [selection], [mechanism] = (step.args for step in steps)
        worker, rows = steps[1].func.__self__, read_table(visits.select(["x"]))
        for key in worker.public:
            assert (
                selection.keeps(key, 1000) and draw_group(mechanism, worker.goal, key, rows).point
            )
    meter.check()
    assert meter.reached["pooling"] and meter.total() == pytest.approx(8, rel=0.03)


@pytest.mark.parametrize("name", [name for name in CASES if name.startswith("spark/")])
def test_the_quick_audit_passes_and_catches_each_planted_fault(session, name):
    audit_quickly(CASES[name])


def test_rho_and_intervals_reach_groups_and_a_sampled_point(session, visits):
    budget, frame = ph.Budget(rho=3, neighbours="add_remove"), to_spark(session, visits.drop("who"))
    terms = {"confidence": 0.99, "budget": budget, "seed": 0}
    cells = spark.median_by(frame, "shop", rho=1, groups=["c", "z"], depth_confidence=0.9, **terms)
    found, refused = cells.collect()
    medians = visits.to_pandas().groupby("shop").median().loc["c"]
    assert found.x_low <= medians.x <= found.x_high < found.x_low + 1 and found.min_depth > 500
    assert (refused.found, refused.y_low, refused.y_high) == (False, -math.inf, math.inf)

    one = frame.where("shop = 'c'").select("x", "y")
    release = spark.median(one, rho=2, neighbours="add_remove", sample_rows=400, **terms)
    low, high = release.interval.T
    assert (low <= medians[["x", "y"]]).all() and (medians[["x", "y"]] <= high).all()
    # The allowance for a sample of 400 is far more than the noise.
    assert (high - low > 0.3).all() and (high - low < 2).all() and budget.remaining.rho == 0


def test_quantiles_by_has_the_cells_and_margins_of_the_call_in_memory(session, visits):
    terms = {"delta": 1e-6, "privacy_unit": "who", "groups_per_unit": 3, "margins": True, "seed": 0}
    ours = spark.quantiles_by(to_spark(session, visits), "shop", 6, **terms).toArrow()
    local = ph.quantiles_by(visits, "shop", 6, **terms)
    assert ours.schema.names == local.schema.names and all(ours["found"].to_pylist())
    assert (
        ours.select(["shop", "column"]).to_pylist() == local.select(["shop", "column"]).to_pylist()
    )
    assert np.allclose(ours["count"], local["count"], rtol=0.05)
    assert all(np.allclose(ours[name], local[name], atol=0.5) for name in ("p25", "p50", "p75"))


def test_quantiles_count_every_row_and_draw_from_a_sample(session, visits):
    frame = to_spark(session, visits.select(["x", "y"]))
    table = spark.quantiles(frame, 8, q=0.5, sample_rows=2000, confidence=0.99, seed=0).toArrow()
    assert np.abs(np.array(table["count"]) - 7200).max() < 30
    for row in table.to_pylist():
        assert 8 < row["p50_low"] <= np.median(visits[row["column"]]) <= row["p50_high"] < 12
