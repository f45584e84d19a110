import os
from pathlib import Path

import pytest


@pytest.fixture(scope="session")
def shared_data():
    """The folder of real tables and reference depths, which is not part of the repository."""
    beside = Path(__file__).resolve().parents[2] / "shared" / "data"
    folder = Path(os.environ.get("PRIVHULL_TEST_DATA", beside))
    if not (folder / "MANIFEST.json").exists():
        pytest.skip("the reference tables are absent; PRIVHULL_TEST_DATA names their folder")
    return folder


def pytest_addoption(parser):
    parser.addoption("--thorough", action="store_true", help="add the slow tests")
