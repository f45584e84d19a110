"""Starts Spark on this machine."""

import os
import shutil
import sys
from collections.abc import Iterator, Mapping
from contextlib import contextmanager

from pyspark.sql import SparkSession

from ._jobs import arrow_only

_LOOPBACK = "127.0.0.1"

_SETTINGS = {
    # Every core, and four attempts for each task as on a cluster.
    "spark.master": "local[*,4]",
    "spark.app.name": "privhull-rs",
    "spark.driver.host": _LOOPBACK,
    "spark.driver.bindAddress": _LOOPBACK,
    "spark.driver.memory": "2g",
    "spark.sql.shuffle.partitions": "16",
    # Any lower limit has Spark measure a batch after each row, which doubles the time of a pass.
    "spark.sql.execution.arrow.maxBytesPerBatch": str(2**31 - 1),
    # Blocks of rows are large and brief, which Java's default collector handles badly.
    "spark.driver.extraJavaOptions": "-XX:+UseParallelGC",
    "spark.shuffle.compress": "false",
    # Each of these would show something of the rows.
    "spark.ui.enabled": "false",
    "spark.ui.showConsoleProgress": "false",
    "spark.log.level": "OFF",
}


@arrow_only()
def local_session(settings: Mapping[str, str] | None = None) -> SparkSession:
    """Start Spark on this machine's cores, or return the session that is already running.

    A new session listens on 127.0.0.1 alone, has no web UI, progress bar or log, and runs its
    workers with this Python.

    Args:
        settings: Spark properties that replace the defaults, such as
            ``{"spark.driver.memory": "8g"}``.
    """
    home = os.environ.get("JAVA_HOME")
    if not shutil.which("java", path=os.path.join(home, "bin") if home else None):
        where = f"under JAVA_HOME ({home})" if home else "on PATH"
        raise RuntimeError(
            f"Spark needs Java 17 or later, and there is no java {where}; install it, or set "
            "JAVA_HOME to its folder"
        )
    builder = SparkSession.builder.config(map={**_SETTINGS, **(settings or {})})
    with _environment(
        PYSPARK_PYTHON=sys.executable,
        PYSPARK_DRIVER_PYTHON=sys.executable,
        SPARK_LOCAL_IP=_LOOPBACK,
    ):
        return SparkSession.getActiveSession() or builder.getOrCreate()


@contextmanager
def _environment(**values: str) -> Iterator[None]:
    """PySpark takes these from the environment alone, and only as it starts."""
    before = {name: os.environ[name] for name in values if name in os.environ}
    os.environ.update(values)
    try:
        yield
    finally:
        for name in values:
            del os.environ[name]
        os.environ.update(before)
