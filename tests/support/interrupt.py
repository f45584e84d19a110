"""Long calls, and a child process that is sent Ctrl-C during one."""

import signal
import subprocess
import sys
import time
import warnings
from functools import partial

import numpy as np

import privhull_rs as ph
from privhull_rs import geometry
from privhull_rs._calls.groups import call as grouped_call

BOUNDS = (-1e6, 1e6)


def cloud(n, d):
    return np.random.default_rng(0).normal(size=(n, d))


def private(call, n, d, **options):
    return partial(call, cloud(n, d), epsilon=1, bounds=BOUNDS, **options)


def grouped():
    table = np.column_stack([np.arange(100_000) % 4, cloud(100_000, 6)])
    return partial(ph.median_by, table, 0, 1, BOUNDS, groups=range(4), method="adaptive")


def slow_groups():
    """Groups that are small enough for threads of their own. Each draw is made to take hours."""
    grouped_call.draw_group = lambda *_: geometry.depth(np.zeros(8), cloud(5_000, 8))
    return partial(ph.median_by, np.ones((99, 2)), 0, 1, BOUNDS, groups=range(4))


def drawn_cells():
    """Many small draws, which never wait for the pool."""
    table = np.column_stack([np.arange(6_000_000) % 30_000, cloud(6_000_000, 1)])
    return partial(ph.quantiles_by, table, 0, 1, groups=range(30_000), pooled=False)


def cube(d):
    return np.vstack([np.eye(d), -np.eye(d)]), np.ones(2 * d)


# Each prepares a call that would run for about a minute at the least.
LONG_CALLS = {
    "adaptive": lambda: private(ph.interior_point, 50_000, 6, method="adaptive"),
    "exact": lambda: private(ph.interior_point, 650, 3, method="exact"),
    "cooling": lambda: private(ph.median, 400, 3, method="cooling", delta=1e-9),
    "median_by": grouped,
    "quantiles_by": drawn_cells,
    "depth": lambda: partial(geometry.depth, np.zeros(8), cloud(5_000, 8)),
    "slow groups": slow_groups,
    "depth, 50 columns": lambda: partial(geometry.depth, np.zeros(50), cloud(200, 50)),
    "depth, 200 columns": lambda: partial(geometry.depth, np.zeros(200), cloud(400, 200)),
    "many depths": lambda: partial(geometry.depth, cloud(200_000, 2), cloud(200_000, 2)),
    "region": lambda: partial(geometry.region, cloud(200, 5), 60),
    "tukey_median": lambda: partial(geometry.tukey_median, cloud(100_000, 3)),
    "volume": lambda: partial(geometry.volume, *cube(60), error=0.001),
    "sample": lambda: partial(geometry.sample, *cube(200), 100_000),
}
# These end within seconds, so only a timing can tell whether they were stopped.
SHORTER_CALLS = {
    "auto": lambda: private(ph.interior_point, 5_000_000, 2),
    "directions": lambda: private(ph.median, 2_000_000, 20),
    "depth_regions": lambda: private(ph.depth_regions, 2_000_000, 3),
    "certificate": lambda: private(ph.interior_point, 300_000, 60),
}
CALLS = LONG_CALLS | SHORTER_CALLS


def run_until_interrupted(name):
    # A process that was started in the background inherits an ignored SIGINT.
    signal.signal(signal.SIGINT, signal.default_int_handler)
    warnings.simplefilter("ignore")
    call = CALLS[name]()
    try:
        print("started", flush=True)
        call()
        signal.signal(signal.SIGINT, signal.SIG_IGN)
        print("finished", flush=True)
    except KeyboardInterrupt:
        print(time.monotonic(), flush=True)
    # The same process must still be able to work.
    assert ph.median(cloud(20_000, 2), 1, BOUNDS, seed=0).found


def seconds_to_stop(name, delay, patience=60):
    """From the signal to the `KeyboardInterrupt`; `None` if the call ran to its end."""
    command = [sys.executable, __file__, name]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as child:
        try:
            assert child.stdout.readline() == "started\n"
            time.sleep(delay)
            sent = time.monotonic()
            child.send_signal(signal.SIGINT)
            assert child.wait(patience) == 0
        finally:
            child.kill()
        answer = child.stdout.read().strip()
    return None if answer == "finished" else float(answer) - sent


if __name__ == "__main__":
    run_until_interrupted(sys.argv[1])
