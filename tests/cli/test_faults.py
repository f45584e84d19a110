"""When the machine fails, the command says so in one line."""

import os
import subprocess
import sys
from pathlib import Path

import pytest

pytestmark = pytest.mark.skipif(
    sys.platform != "linux", reason="it needs Linux's limits and devices"
)

MEDIAN = ["median", "-", "--epsilon=9", "--bounds=0:9"]
TEXT = b"x\n" + b"1\n" * 100


def assert_one_line(done, cause):
    assert done.returncode == 1
    assert done.stderr.decode().splitlines() == [f"Error: {cause}"]


def run(stdout):
    command = [sys.executable, "-m", "privhull_rs", *MEDIAN]
    return subprocess.run(command, input=TEXT, stdout=stdout, stderr=subprocess.PIPE)


def test_a_full_disk():
    with Path("/dev/full").open("wb") as full:
        assert_one_line(run(full), "[Errno 28] No space left on device")


def test_a_closed_pipe():
    reader, writer = os.pipe()
    os.close(reader)
    with open(writer, "wb") as pipe:
        assert_one_line(run(pipe), "[Errno 32] Broken pipe")


def test_a_file_too_long_for_memory():
    script = f"""
import resource, pathlib
from privhull_rs._cli import main
size = int(pathlib.Path("/proc/self/statm").read_text().split()[0]) * resource.getpagesize()
resource.setrlimit(resource.RLIMIT_AS, (size + 2**25,) * 2)
main({MEDIAN})
"""
    rows = TEXT + b"1\n" * 10**7
    done = subprocess.run([sys.executable, "-c", script], input=rows, capture_output=True)
    assert_one_line(done, "out of memory")
