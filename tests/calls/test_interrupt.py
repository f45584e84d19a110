"""Ctrl-C stops each long call, and the process can go on. benches/interrupt.py times it."""

import sys

import pytest

from tests.support.interrupt import LONG_CALLS, seconds_to_stop


@pytest.mark.skipif(sys.platform == "win32", reason="Windows cannot send SIGINT to one process")
@pytest.mark.parametrize("name", LONG_CALLS)
def test_ctrl_c_ends_a_call_long_before_its_work_would(name):
    assert seconds_to_stop(name, delay=0.3, patience=20) is not None
