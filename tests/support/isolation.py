"""Checks that changing one cell changes no other row, no error and no warning."""

import datetime as dt
import random
import warnings

import numpy as np

from tests.support.grid import on_grid

BOUNDS = {
    "number": ((-99, 99), 1),
    "huge": ((2**63, 2**63 + 99), 1),
    "date": ((dt.date(1960, 1, 1), dt.date(1980, 1, 1)), 1),
    "duration": ((dt.timedelta(0), dt.timedelta(99)), 1),
    "time": ((dt.time(0), dt.time(23)), 1),
}


def outcome(read, data, without):
    """All that a caller sees, apart from one row. ``read`` gives a list with an item per row."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        try:
            rows = read(data)
            seen = [repr(row) for i, row in enumerate(rows) if i != without], len(rows)
        except (ValueError, TypeError) as error:
            seen = repr(error)
    return seen, [str(warning.message) for warning in caught]


def assert_isolated(read, build, cells, odd_cells):
    """Puts each odd cell first, last and in between. Returns what the sound table gave."""
    rng, sound = random.Random(0), build(cells)
    places = (0, len(cells) - 1, *rng.sample(range(1, len(cells) - 1), 1))
    for at in places:
        expected = outcome(read, sound, at)
        for odd in odd_cells:
            got = outcome(read, build([*cells[:at], odd, *cells[at + 1 :]]), at)
            assert got == expected, f"{odd!r:.200} in row {at}"
    return expected[0]


def coordinates(kind):
    return lambda data: on_grid(data, *BOUNDS[kind]).tolist()


def spelled(column):
    """Each row's key, and the type in which keys are released."""
    keys = [None if code < 0 else column.key(code) for code in np.asarray(column.codes)]
    return [(key, column.type) for key in keys]
