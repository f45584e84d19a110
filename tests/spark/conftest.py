from contextlib import contextmanager

import pytest


@pytest.fixture(scope="session")
def own_session():
    """Starts Spark, and ends its JVM, so that a later session can have other settings."""
    from pyspark import SparkContext

    from privhull_rs import spark

    @contextmanager
    def running(settings):
        session = spark.local_session(settings)
        try:
            yield session
        finally:
            session.stop()
            gateway = SparkContext._gateway
            gateway.shutdown()
            SparkContext._gateway = SparkContext._jvm = None
            # The JVM ends when its standard input does.
            gateway.proc.stdin.close()
            gateway.proc.wait(30)

    return running
