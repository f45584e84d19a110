"""A table as a private call reads it."""

from privhull_rs._inputs.grid import Grid
from privhull_rs._inputs.tables import read_table


def on_grid(data, bounds, step=None):
    table = read_table(data)
    return Grid.for_table(table, bounds, step).rows(table)
