"""The public keys of ``--by``, from the flags or from a file."""

import itertools
import os
from collections.abc import Sequence
from typing import TypeAlias

import click

from .._inputs.files.formats import open_source
from .._inputs.files.header import Layout
from .._inputs.files.keys import key_text
from .._inputs.files.source import RowSource, Source
from . import options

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
        paths = (path, private_path)
        if path == private_path or (all(map(os.path.isfile, paths)) and os.path.samefile(*paths)):
            raise click.UsageError("the keys in FILE are private, so it cannot be --groups-file")
        try:
            return _from_file(path, by)
        except ValueError as error:
            raise ValueError(f"in --groups-file {path}: {error}") from None
    if len(lists) != len(by):
        raise click.UsageError("pass --groups once for each column of --by, as in --groups x,y")
    listed = [[key_text(key) or key for key in options.names(text)] for text in lists]
    groups = list(itertools.islice(itertools.product(*listed), _MOST_GROUPS + 1))
    if len(groups) > _MOST_GROUPS:
        raise ValueError(f"--groups makes over {_MOST_GROUPS:,} groups, which is the limit")
    return groups


def _from_file(path: str, by: Sequence[str]) -> list[Group]:
    """The file is public, so a fault in it is an error. Empty and repeated rows are not."""
    rows: list[tuple[int, tuple[str | None, ...]]] = []
    with open_source(path, Layout(keys=tuple(by), dimension=0)) as source:
        if not isinstance(source, RowSource):
            rows += enumerate(zip(*source.read([])[1], strict=True), 1)
        else:
            for block in source.blocks(source.key_positions):
                for i, cause in block.faults.items():
                    raise ValueError(f"line {block.lines[i]}: {cause}")
                labels = zip(*source.contents(block, [])[1], strict=True)
                rows += zip(block.lines, labels, strict=True)
    for line, label in rows:
        if any(label) and not all(label):
            raise ValueError(f"line {line} has no {by[label.index(None)]}; fill it in")
    groups = dict.fromkeys(tuple(filter(None, label)) for _, label in rows if any(label))
    if not groups:
        raise ValueError("no key is listed under the header")
    return list(groups)


def expect(source: Source, groups: Sequence[Group] | None) -> None:
    for column, keys in enumerate(zip(*groups or (), strict=True)):
        source.expect(column, dict.fromkeys(keys))
