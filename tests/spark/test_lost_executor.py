"""Two executor processes on this machine, of which one is killed during a job. Needs --thorough."""

import os
import pickle
import signal
import sys
import tempfile
from collections import defaultdict
from pathlib import Path

import pytest

pyspark = pytest.importorskip("pyspark")

from privhull_rs import spark  # noqa: E402
from privhull_rs.spark import _groups, _packing  # noqa: E402

GROUPS = 64
QUICK_START = "-XX:TieredStopAtLevel=1"


@pytest.fixture(scope="module")
def cluster(request, own_session, tmp_path_factory):
    if not request.config.getoption("--thorough") or sys.platform != "linux":
        pytest.skip("it takes minutes, and needs --thorough and Linux")
    # The executors keep their files under Spark's home, which must not be the installed package.
    home = tmp_path_factory.mktemp("home")
    for part in ("bin", "jars", "python"):
        (home / part).symlink_to(Path(pyspark.__file__).with_name(part))
    (home / "RELEASE").touch()
    settings = {
        "spark.master": "local-cluster[2,1,1024]",
        "spark.driver.extraJavaOptions": QUICK_START,
        "spark.executor.extraJavaOptions": QUICK_START,
    }
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("SPARK_HOME", str(home))
        with own_session(settings) as session:
            yield session


@pytest.mark.parametrize("unit", [None, "who"])
def test_no_group_is_lost_or_drawn_with_other_noise(cluster, tmp_path, monkeypatch, unit):
    cells = [f"id % {GROUPS} as k", "sin(id) as x", "cos(2 * id) as y", "id div 3 as who"]
    frame = cluster.range(GROUPS * 1500, numPartitions=4).selectExpr(cells[: 4 if unit else 3])
    options = {"delta": 1e-6, "privacy_unit": unit, "seed": 0}
    expected = spark.median_by(frame, "k", 1, (-9, 9), **options).collect()
    assert [row.k for row in expected if row.found] == list(range(GROUPS))
    jobs, owner = [], os.getpid()

    def kill_own_executor():
        lineage = [os.getpid()]
        while lineage[-1] != owner:
            stat = Path(f"/proc/{lineage[-1]}/stat").read_text()
            lineage.append(int(stat.rpartition(")")[2].split()[1]))
        commands = {pid: Path(f"/proc/{pid}/cmdline").read_bytes() for pid in lineage}
        os.kill(next(p for p in lineage if b"ExecutorBackend" in commands[p]), signal.SIGKILL)

    def dying_once(packed, step, schema):
        folder = tmp_path / str(len(jobs))
        folder.mkdir()
        jobs.append(folder)

        def attempt(bucket, table):
            result = step(bucket, table)
            with tempfile.NamedTemporaryFile(dir=folder, suffix=".out", delete=False) as file:
                pickle.dump((bucket, result.to_pylist()), file)
            # By now Spark has accepted some answers, and this one is lost after its draw.
            if len(list(folder.glob("*.out"))) > 6:
                try:
                    (folder / "killed").touch(exist_ok=False)
                except FileExistsError:
                    return result
                kill_own_executor()
            return result

        return _packing.apply_in_buckets(packed, attempt, schema)

    monkeypatch.setattr(_groups, "apply_in_buckets", dying_once)
    assert spark.median_by(frame, "k", 1, (-9, 9), **options).collect() == expected
    # The choice of keys, without a unit the pool's sample, and the draws.
    assert len(jobs) == (2 if unit else 3)
    for folder in jobs:
        attempts = defaultdict(list)
        for path in folder.glob("*.out"):
            bucket, answers = pickle.loads(path.read_bytes())
            attempts[bucket].append(answers)
        assert (folder / "killed").exists() and max(map(len, attempts.values())) > 1
        assert all(answers == own[0] for own in attempts.values() for answers in own)
