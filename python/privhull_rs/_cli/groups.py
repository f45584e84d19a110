"""The public keys of ``--by``, from the flags or from a file."""

import itertools
from collections.abc import Sequence
from typing import TypeAlias

import click

from .._inputs.files.keys import key_text
from .._inputs.files.source import Source
from . import options
from .public_files import filled_rows, open_public

Group: TypeAlias = tuple[str, ...]

_MOST_GROUPS = 10**7

group_options = options.together(
    click.option(
        "--groups",
        multiple=True,
        metavar="X,Y",
        help="The public keys, once for each column of --by. Or pass --delta to choose privately.",
    ),
    click.option(
        "--groups-file", metavar="FILE", help="The same as a table, with a row for each group."
    ),
)


def public_groups(
    by: Sequence[str], lists: Sequence[str], path: str | None, private_path: str
) -> list[Group] | None:
    if not lists and path is None:
        return None
    if not by:
        raise click.UsageError("--groups and --groups-file need --by")
    if path is not None:
        if lists:
            raise click.UsageError("pass --groups or --groups-file, not both")
        with open_public("--groups-file", path, by, private_path) as source:
            return _listed_in(source, by)
    if len(lists) != len(by):
        raise click.UsageError("pass --groups once for each column of --by, as in --groups x,y")
    listed = [[key_text(key) or key for key in options.names(text)] for text in lists]
    groups = list(itertools.islice(itertools.product(*listed), _MOST_GROUPS + 1))
    if len(groups) > _MOST_GROUPS:
        raise ValueError(f"--groups makes over {_MOST_GROUPS:,} groups, which is the limit")
    return groups


def _listed_in(source: Source, by: Sequence[str]) -> list[Group]:
    """A row may be repeated."""
    groups: dict[Group, None] = {}
    for line, label in filled_rows(source):
        if None in label:
            raise ValueError(f"line {line} has no {by[label.index(None)]}; fill it in")
        groups[tuple(filter(None, label))] = None
    if not groups:
        raise ValueError("no key is listed under the header")
    return list(groups)


def expect(source: Source, groups: Sequence[Group] | None) -> None:
    for column, keys in enumerate(zip(*groups or (), strict=True)):
        source.expect(column, dict.fromkeys(keys))
